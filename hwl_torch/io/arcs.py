"""A graph as an `edge_index`: a column for each direction of an edge."""

from collections import defaultdict, deque
from collections.abc import Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np

from hwl_torch.data.attributes import as_attributes, mean_by
from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.reading import Reading
from hwl_torch.io.records import frozen
from hwl_torch.support.checks import brief

_FEATURES = {"vertex": ("x", "node_feat"), "edge": ("edge_attr", "edge_feat")}
RECORD_FIELDS = set(chain.from_iterable(_FEATURES.values()))


def undirected(
    first: list[int], second: list[int], labels: list[Any] | None, attributes: Any
) -> tuple[list[tuple[int, int]], list[Any], np.ndarray | None]:
    """The edges, their labels, and the mean attributes of their arcs.

    Each arc takes one opposite arc with its label along, so parallel edges stay.
    """
    labels = [None] * len(first) if labels is None else labels
    if len(labels) != len(first):
        raise ValueError(f"there are {len(labels)} edge labels for {len(first)} edges")
    waiting: dict[Any, deque[int]] = defaultdict(deque)
    kept: list[Any] = []
    edges, edge_of_arc = [], []
    for u, v, label in zip(first, second, labels, strict=True):
        if u != v and waiting.get((v, u, label)):
            edge_of_arc.append(waiting[v, u, label].popleft())
        else:
            edge_of_arc.append(len(kept))
            waiting[u, v, label].append(len(kept))
            edges.append((u, v))
            kept.append(label)
    of_arcs = as_attributes(attributes, "edge", range(len(first)))
    means = None if of_arcs is None else mean_by(np.array(edge_of_arc, int), of_arcs, len(edges))
    return edges, kept, means


def as_labels(rows: Any) -> list[Any]:
    """A row of one value is that value, and a longer one a tuple."""
    return [row[0] if isinstance(row, tuple) and len(row) == 1 else row for row in frozen(rows)]


def declared_vertices(record: Mapping[str, Any], edges: bool = True) -> int:
    """How many a record claims, by a count or else by its largest id."""
    for count in (record[key] for key in ("num_nodes", "num_vertices") if key in record):
        if type(count) is int:
            return max(count, 0)
    with suppress(TypeError, ValueError, KeyError, OverflowError):
        return int(max(chain.from_iterable(record["edge_index"] if edges else ()))) + 1
    return 0


def from_record(record: Mapping[str, Any], options: Reading) -> Hypergraph:
    """A mapping with the fields of PyTorch Geometric's `Data`, or those of OGB's graphs."""
    index: Any = frozen(record["edge_index"]) or ((), ())
    is_even = all(type(row) is tuple and len(row) == len(index[0]) for row in index)
    if is_even and float in set(map(type, chain(*index))):
        index = [
            [int(v) if type(v) is float and v.is_integer() else v for v in row] for row in index
        ]
    if len(index) != 2 or not is_even or not set(map(type, chain(*index))) <= {int}:
        raise ValueError(
            f"edge_index must be two rows of integers, not {brief(record['edge_index'])}"
        )
    labels, attributes = {}, {}
    for kind, usual in _FEATURES.items():
        label, names = options.label(kind), options.attributes(kind)
        for name in (name for name in options.names(kind) if name not in record):
            raise ValueError(f"there is no field {brief(name)}; found {brief(list(record))}")
        if names is None:
            names = [name for name in usual if record.get(name) is not None and name != label][:1]
        parts: list[Any] = [as_attributes(record[n], kind, range(len(record[n]))) for n in names]
        labels[kind] = None if label is None else as_labels(record[label])
        attributes[kind] = np.hstack(parts) if parts and all(p is not None for p in parts) else None
    sized = (len(part) for part in (labels["vertex"], attributes["vertex"]) if part is not None)
    has_count = "num_nodes" in record or "num_vertices" in record
    size = declared_vertices(record) if has_count else next(sized, declared_vertices(record))
    edges, edge_labels, edge_attributes = undirected(
        index[0], index[1], labels["edge"], attributes["edge"]
    )
    return Hypergraph(
        edges,
        size,
        vertex_labels=labels["vertex"],
        edge_labels=edge_labels,
        vertex_attributes=attributes["vertex"],
        edge_attributes=edge_attributes,
    )
