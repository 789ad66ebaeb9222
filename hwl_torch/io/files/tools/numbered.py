"""Formats whose vertices are numbered, and which may have weights."""

from typing import Any

import numpy as np

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.reading import Reading
from hwl_torch.io.building import one_hypergraph
from hwl_torch.io.coding import encode_integers
from hwl_torch.io.files.source import Source
from hwl_torch.support.checks import first_true


def numbered(
    source: Source,
    vertex: Any,
    edge: Any,
    shape: tuple[int, int],
    lines: np.ndarray,
    base: int = 1,
    **fields: Any,
) -> HypergraphBatch:
    """One hypergraph whose vertices keep their ids, from `base` up. Edge e is on `lines[e]`."""
    source.check_declared(shape[0], source.max_size)
    members, edges = np.asarray(vertex) - base, np.asarray(edge)
    ids = np.arange(base, shape[0] + base)
    if (at := first_true(members.view(np.uint64) >= shape[0])) is not None:  # negative ones too
        limits = f"they run from {base} to {shape[0] + base - 1}"
        raise source.error(
            f"the vertex {members[at] + base} is out of range: {limits}", lines[edges[at]]
        )
    return one_hypergraph(members, edges, ids, range(shape[1]), **fields)


def weight_fields(options: Reading, **weights: np.ndarray | None) -> dict[str, Any]:
    """The whole weights of each kind are attributes, and labels too if that is asked for."""
    options.check_weights(**{kind: values is not None for kind, values in weights.items()})
    fields: dict[str, Any] = {}
    for kind, values in weights.items():
        if values is not None and options.label(kind):
            is_flat = values.size == len(values)
            fields[f"{kind}_labels"] = (
                encode_integers(values.ravel()) if is_flat else values.tolist()
            )
        fields[f"{kind}_attributes"] = None if options.attributes(kind) == () else values
    return fields
