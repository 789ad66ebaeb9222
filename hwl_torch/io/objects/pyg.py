"""PyTorch Geometric's `Data`, `HyperGraphData` and batches of them."""

import copy
from typing import Any, NamedTuple

import torch

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.reading import Attribute, as_tuple
from hwl_torch.engine.basics import ops
from hwl_torch.exceptions import AmbiguousInputWarning, LeftOutWarning
from hwl_torch.io.arcs import as_labels, undirected
from hwl_torch.io.objects.each import converter, kinds_of, of_library
from hwl_torch.support.checks import about
from hwl_torch.support.warn import warn


class _Wanted(NamedTuple):
    vertex_label: str | None
    edge_label: str | None
    vertex_attributes: tuple[str, ...] | None
    edge_attributes: tuple[str, ...] | None
    directed: bool


@converter("PyTorch Geometric's Data", of_library("torch_geometric", "BaseData"))
def from_pyg(
    data: Any,
    *,
    vertex_label: str | None = None,
    edge_label: str | None = None,
    directed: bool = False,
    vertex_attributes: Attribute = None,
    edge_attributes: Attribute = None,
) -> Hypergraph | HypergraphBatch:
    """Convert one object to a `Hypergraph`, or a `Batch` to a `HypergraphBatch` on its device.

    Labels come from the named attributes, such as "x"; a row of several values is one label. Real
    values come from `x` and `edge_attr` unless those are labels; name others, or ``()`` for none.
    The two directions of a graph's edge are one hyperedge with their mean, unless `directed` makes
    each arc its own. A mesh's hyperedges are its faces.
    """
    names = as_tuple(vertex_attributes), as_tuple(edge_attributes)
    wanted = _Wanted(vertex_label, edge_label, *names, directed)
    if not hasattr(data, "to_data_list"):
        return _convert(data, wanted)
    items = []
    for i, item in enumerate(_separate(data)):
        try:
            items.append(_convert(item, wanted))
        except (TypeError, ValueError) as error:
            raise about(f"item {i} of the batch", error) from None
    devices = (value.device for value in data.to_dict().values() if hasattr(value, "device"))
    return HypergraphBatch.from_list(items).to(next(devices, "cpu"))


def _separate(batch: Any) -> list[Any]:
    """A `Batch` remembers where it joined its edges, which dropping or adding some makes untrue."""
    stored = batch.to_dict()
    key = "hyperedge_index" if "hyperedge_index" in stored else "edge_index"
    cuts = dict(getattr(batch, "_slice_dict", {}))
    is_graph = key == "edge_index" and ("torch_geometric", "HyperGraphData") not in kinds_of(batch)
    can_mend = key in cuts and key in stored and "batch" in stored
    # The library can miscount a hypergraph's vertices, so its `batch` is trusted only at need.
    if can_mend and (is_graph or int(cuts[key][-1]) != stored[key].shape[1]):
        owner, batch = stored["batch"][stored[key][0]], copy.copy(batch)
        order, before = owner.argsort(stable=True), cuts[key]
        now = ops.offsets(ops.histogram(owner, len(before) - 1)).cpu()
        for name in (name for name in cuts if name != key and "edge" in name and is_graph):
            if torch.equal(cuts[name], before) and len(stored.get(name, ())) == len(order):
                batch[name], cuts[name] = stored[name][order], now
            elif torch.equal(cuts[name], before):  # it was not dropped along, so it fits no edge
                del batch[name]
        batch[key], cuts[key] = stored[key][:, order], now
        vars(batch.stores[0])["_slice_dict"] = cuts  # of the copy
    try:
        return batch.to_data_list()
    except (RuntimeError, IndexError) as error:
        raise ValueError(
            f"the Batch was changed after it was made, and cannot be split: {error}"
        ) from None


def _convert(data: Any, wanted: _Wanted) -> Hypergraph:
    vertex_label, edge_label, directed = wanted.vertex_label, wanted.edge_label, wanted.directed
    kinds = {base.__name__ for base in type(data).__mro__}
    if "Data" not in kinds:
        raise TypeError(f"{type(data).__name__} is not supported: pass a homogeneous Data object")
    stored = data.to_dict()  # the num_nodes property guesses, and can guess wrong
    is_hypergraph = "HyperGraphData" in kinds or "hyperedge_index" in stored
    index = stored.get("hyperedge_index", stored.get("edge_index"))
    if index is None and ("adj_t" in stored or "adj" in stored):
        raise ValueError("the object has a sparse adjacency matrix, but no edge_index")
    if index is None and "face" in stored:
        index, is_hypergraph = _face_index(stored["face"]), True
    elif index is None:
        message = "the object has no edge_index, hyperedge_index or face, so it has no hyperedges"
        warn(AmbiguousInputWarning(f"{message}; it has {sorted(stored)}"))
    elif "face" in stored:
        message = "the object has faces as well as an index, and only the index is read"
        warn(LeftOutWarning(f"{message}: delete the one that you do not mean"))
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
        of_edges = _reals(stored, wanted.edge_attributes, attributes, edge_label, len(edges))
    else:
        of_edges = _reals(stored, wanted.edge_attributes, "edge_attr", edge_label, len(first))
        if directed:
            edges, roles = list(zip(first, second, strict=True)), [("tail", "head")] * len(first)
        else:
            edges, edge_labels, of_edges = undirected(first, second, edge_labels, of_edges)
    return Hypergraph(
        edges,
        num_vertices,
        vertex_labels=vertex_labels,
        edge_labels=edge_labels,
        roles=roles,
        vertex_attributes=_reals(stored, wanted.vertex_attributes, "x", vertex_label, num_vertices),
        edge_attributes=of_edges,
    )


def _reals(
    stored: dict[str, Any], names: tuple[str, ...] | None, usual: str, label: str | None, size: int
) -> Any:
    if names is None:
        value = stored.get(usual)
        fits = isinstance(value, torch.Tensor) and value.ndim in (1, 2) and len(value) == size
        return value if fits and usual != label else None
    parts = [torch.as_tensor(_stored(stored, name)).detach().cpu().double() for name in names]
    return torch.column_stack(parts) if parts else None


def _stored(stored: dict[str, Any], name: str) -> Any:
    if name not in stored:
        raise ValueError(f"the object has no attribute {name!r}; found {sorted(stored)}")
    return stored[name]


def _column(stored: dict[str, Any], name: str | None) -> list[Any] | None:
    return None if name is None else as_labels(_stored(stored, name))


def _face_index(faces: torch.Tensor) -> torch.Tensor:
    """A column of `face` is a hyperedge."""
    if faces.ndim != 2:
        raise ValueError(
            f"face must have a column for each face, not the shape {tuple(faces.shape)}"
        )
    edge = torch.arange(faces.shape[1], device=faces.device).repeat(len(faces))
    return torch.stack([faces.flatten(), edge])
