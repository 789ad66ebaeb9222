"""Formats whose vertices are numbered, and which may have weights."""

from typing import Any

import numpy as np

from hwl_torch.data.reading import Reading
from hwl_torch.io.arcs import as_labels
from hwl_torch.io.building import from_rows
from hwl_torch.io.coding import encode_integers
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import Counts
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import first_true


def numbered(source: Source, edges: Counts, size: int, base: int = 1, **fields: Any) -> Parsed:
    """One hypergraph of `size` vertices, which keep their ids, from `base` up."""
    source.check_declared(size)
    vertex, ids = edges.values - base, np.arange(base, size + base)
    if (at := first_true(vertex.view(np.uint64) >= size)) is not None:  # negative ones too
        limits = f"they run from {base} to {size + base - 1}"
        message = f"the vertex {edges.values[at]} is out of range: {limits}"
        raise source.error(message, edges.line_of(at))
    return Parsed(from_rows(vertex, edges.sizes, ids, **fields))


def weight_fields(options: Reading, **weights: np.ndarray | None) -> dict[str, Any]:
    """The whole weights of each kind are attributes, and labels too if that is asked for."""
    options.check_weights(**{kind: values is not None for kind, values in weights.items()})
    fields: dict[str, Any] = {}
    for kind, values in weights.items():
        if values is not None and options.label(kind):
            labels = encode_integers(values) if values.ndim == 1 else as_labels(values)
            fields[f"{kind}_labels"] = labels
        fields[f"{kind}_attributes"] = None if options.attributes(kind) == () else values
    return fields
