"""What `hwl label` writes: a row for each vertex."""

from typing import Any

import numpy as np

from hwl_torch.data.batch import packed_of
from hwl_torch.data.dataset import Dataset, names_of
from hwl_torch.data.packed import vertex_ids
from hwl_torch.models.vertices.known import known_classes
from hwl_torch.models.vertices.labelling import held_out_score, label
from hwl_torch.support.devices import DeviceLike


def labelled_vertices(dataset: Dataset, device: DeviceLike) -> tuple[dict[str, Any], Any]:
    """The columns, and the held-out score."""
    batch, columns = dataset.hypergraphs, dict[str, Any]()
    known, targets = known_classes(batch, None)
    found = label(batch, known, targets, device).probabilities
    if len(batch) > 1:
        columns["hypergraph"] = list(map(names_of(dataset).__getitem__, batch.batch.tolist()))
    source = np.full(len(found), "predicted")
    source[known] = "given"
    columns |= {
        "vertex": vertex_ids(packed_of(batch)).tolist(),
        "label": np.array(targets.classes)[found.argmax(1)].tolist(),
        "probability": found.max(1).tolist(),
        "source": source.tolist(),
    }
    return columns, held_out_score(batch, known, targets, device)
