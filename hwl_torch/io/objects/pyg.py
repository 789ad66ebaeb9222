"""PyTorch Geometric's `Data`, `HyperGraphData` and batches of them."""

from collections import Counter
from typing import Any

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.io.records import frozen
from hwl_torch.support.checks import about


def from_pyg(
    data: Any,
    *,
    vertex_label: str | None = None,
    edge_label: str | None = None,
    directed: bool = False,
) -> Hypergraph | HypergraphBatch:
    """Convert one object to a `Hypergraph`, or a `Batch` to a `HypergraphBatch` on its device.

    Labels come from the named attributes, such as "x"; a row of several values is one label. The
    two directions of a graph's edge are one hyperedge, unless `directed` makes each arc its own.
    """
    if not hasattr(data, "to_data_list"):
        return _convert(data, vertex_label, edge_label, directed)
    items = []
    for i, item in enumerate(data.to_data_list()):
        try:
            items.append(_convert(item, vertex_label, edge_label, directed))
        except (TypeError, ValueError) as error:
            raise about(f"item {i} of the batch", error) from None
    devices = (value.device for value in data.to_dict().values() if hasattr(value, "device"))
    return HypergraphBatch.from_list(items).to(next(devices, "cpu"))


def _convert(
    data: Any, vertex_label: str | None, edge_label: str | None, directed: bool
) -> Hypergraph:
    kinds = {base.__name__ for base in type(data).__mro__}
    if "Data" not in kinds:
        raise TypeError(f"{type(data).__name__} is not supported: pass a homogeneous Data object")
    stored = data.to_dict()  # the num_nodes property guesses, and can guess wrong
    is_hypergraph = "HyperGraphData" in kinds or "hyperedge_index" in stored
    index = stored.get("hyperedge_index", stored.get("edge_index"))
    if index is None and ("adj_t" in stored or "adj" in stored):
        raise ValueError("the object has a sparse adjacency matrix, but no edge_index")
    if index is not None and (index.ndim != 2 or len(index) != 2):
        raise ValueError(f"the index must have the shape (2, n), not {tuple(index.shape)}")
    first, second = ([], []) if index is None else index.tolist()
    vertex_labels, edge_labels = _column(stored, vertex_label), _column(stored, edge_label)

    if stored.get("num_nodes") is not None:
        num_vertices = int(stored["num_nodes"])
    else:
        sized = (part for part in (stored.get("x"), stored.get("pos"), vertex_labels))
        named = max(first if is_hypergraph else first + second, default=-1) + 1
        num_vertices = next((len(part) for part in sized if part is not None), named)

    edges: list[Any]
    roles = None
    if is_hypergraph:
        if min(second, default=0) < 0:
            raise ValueError(f"the index has the hyperedge {min(second)}")
        attributes = "hyperedge_attr" if "hyperedge_index" in stored else "edge_attr"
        declared = len(stored.get(attributes, ()) if edge_labels is None else edge_labels)
        if edge_labels is None and declared == len(second):  # these describe incidences
            declared = 0
        edges = [[] for _ in range(max(max(second, default=-1) + 1, declared))]
        for vertex, edge in zip(first, second, strict=True):
            edges[edge].append(vertex)
    elif directed:
        edges, roles = list(zip(first, second, strict=True)), [("tail", "head")] * len(first)
    else:
        edges, edge_labels = _undirected(first, second, edge_labels)
    return Hypergraph(
        edges, num_vertices, vertex_labels=vertex_labels, edge_labels=edge_labels, roles=roles
    )


def _column(stored: dict[str, Any], name: str | None) -> list[Any] | None:
    if name is None:
        return None
    if name not in stored:
        raise ValueError(f"the object has no attribute {name!r}; found {sorted(stored)}")
    rows = frozen(stored[name])
    return [row[0] if isinstance(row, tuple) and len(row) == 1 else row for row in rows]


def _undirected(
    first: list[int], second: list[int], labels: list[Any] | None
) -> tuple[list[tuple[int, int]], list[Any]]:
    """Each arc takes one opposite arc with its label along, so parallel edges stay."""
    labels = [None] * len(first) if labels is None else labels
    if len(labels) != len(first):
        raise ValueError(f"there are {len(labels)} edge labels for {len(first)} edges")
    waiting: Counter[Any] = Counter()
    edges, kept = [], []
    for u, v, label in zip(first, second, labels, strict=True):
        if u != v and waiting[v, u, label]:
            waiting[v, u, label] -= 1
        else:
            waiting[u, v, label] += 1
            edges.append((u, v))
            kept.append(label)
    return edges, kept
