"""PyTorch Geometric's `Data`, `HyperGraphData` and batches of them."""

import copy
import warnings
from contextlib import suppress
from typing import Any

import torch

from hwl_torch.data.attributes import Use
from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.hypergraph import Hypergraph, with_left_out
from hwl_torch.data.left_out import ONE_WAY, counted
from hwl_torch.data.reading import Attribute, Reading
from hwl_torch.exceptions import AmbiguousInputWarning, LeftOutWarning
from hwl_torch.io.arcs import as_labels, graph_edges, unread_tensors
from hwl_torch.io.objects.each import converter, kinds_of, of_library
from hwl_torch.io.objects.pyg_batch import separate
from hwl_torch.io.records import asking, label_advice
from hwl_torch.support.checks import about
from hwl_torch.support.warn import warn

_ADVICE = label_advice("from_pyg", "{kind}_label")


@converter("PyTorch Geometric's Data", of_library("torch_geometric", "BaseData"))
def from_pyg(
    data: Any,
    *,
    vertex_label: Attribute = None,
    edge_label: Attribute = None,
    directed: bool = False,
    vertex_attributes: Attribute = None,
    edge_attributes: Attribute = None,
) -> Hypergraph | HypergraphBatch:
    """Convert the objects of PyTorch Geometric.

    It reads ``hyperedge_index``, else ``edge_index``, else the faces of a mesh. Fields that look
    like labels get a warning unless they are named, or declined with ``()``.

    Parameters
    ----------
    data : Data, HyperGraphData or Batch
        The object, or a dataset or list of them.
    vertex_label : str or list of str, optional
        The field that holds the vertices' labels, such as "x". A row of several values is one
        label.
    edge_label : str or list of str, optional
        The same for the hyperedges' labels.
    directed : bool, default=False
        Whether each arc is its own hyperedge, with the roles "tail" and "head". If not, an arc and
        its opposite are one edge, with the mean of their attributes.
    vertex_attributes : str or list of str, optional
        The fields that hold the vertices' real values. By default ``x``, unless that is the label.
        ``()`` reads none.
    edge_attributes : str or list of str, optional
        The same for the hyperedges, by default ``edge_attr``.

    Returns
    -------
    Hypergraph or HypergraphBatch
        A batch if a collection was given. That of a ``Batch`` is on its device.

    Examples
    --------
    >>> from torch_geometric.data import Data
    >>> from_pyg(Data(edge_index=torch.tensor([[0, 1], [1, 0]]), num_nodes=2)).edges
    ((0, 1),)
    """
    asked = asking(vertex_label, edge_label, vertex_attributes, edge_attributes)
    return convert_pyg(data, asked, "keep", directed)


def convert_pyg(
    data: Any, asked: Reading, use: Use, directed: bool = False
) -> Hypergraph | HypergraphBatch:
    if not hasattr(data, "to_data_list"):
        return _convert(data, asked, use, directed)
    items = []
    for i, item in enumerate(separate(data)):
        try:
            items.append(_convert(item, asked, use, directed))
        except (TypeError, ValueError) as error:
            raise about(f"item {i} of the batch", error) from None
    devices = (value.device for value in data.to_dict().values() if hasattr(value, "device"))
    return HypergraphBatch.from_list(items).to(next(devices, "cpu"))


def _convert(data: Any, asked: Reading, use: Use, directed: bool) -> Hypergraph:
    stored = data.to_dict()
    index, is_hypergraph, key = index_of(data, stored)
    read = {key, "num_nodes", "num_hyperedges", *asked.names("vertex"), *asked.names("edge")}
    first, second = index.tolist()
    vertex_labels, edge_labels = (_column(stored, asked.label(kind)) for kind in ("vertex", "edge"))
    num_vertices = vertex_count(data, stored, index, is_hypergraph, len(vertex_labels or ()))

    def reals(kind: str, usual: str, size: int) -> Any:
        if (names := asked.attributes(kind)) is not None:
            parts = [torch.as_tensor(_stored(stored, n)).detach().cpu().double() for n in names]
            return torch.column_stack(parts) if parts else None
        value = stored.get(usual)
        fits = isinstance(value, torch.Tensor) and value.ndim in (1, 2) and len(value) == size
        if not fits or usual in read or use == "ignore":
            return None
        read.add(usual)
        return value

    if is_hypergraph:
        if min(second, default=0) < 0:
            raise ValueError(f"the index has the hyperedge {min(second)}")
        attributes = "hyperedge_attr" if "hyperedge_index" in stored else "edge_attr"
        declared = len(stored.get(attributes, ()) if edge_labels is None else edge_labels)
        if edge_labels is None and declared == len(second):  # these describe incidences
            declared = 0
        declared = max(declared, int(stored.get("num_hyperedges", 0)))  # as `to_pyg` gives it
        rows: list[list[int]] = [[] for _ in range(max(max(second, default=-1) + 1, declared))]
        for vertex, edge in zip(first, second, strict=True):
            rows[edge].append(vertex)
        size, num_one_way = len(rows), 0
        fields: dict[str, Any] = {"edges": rows, "edge_labels": edge_labels}
        fields["edge_attributes"] = reals("edge", attributes, size)
    else:
        of_arcs = reals("edge", "edge_attr", size := len(first))
        fields, num_one_way = graph_edges(first, second, edge_labels, of_arcs, directed)
    fields["vertex_attributes"] = reals("vertex", "x", num_vertices)
    hypergraph = Hypergraph(num_vertices=num_vertices, vertex_labels=vertex_labels, **fields)
    sizes = {"vertex": num_vertices, "edge": size}
    left_out = unread_tensors(stored, sizes, read, asked, use, _ADVICE)
    advice = "keep them with hwl_torch.io.from_pyg(X, directed=True), or list each edge both ways"
    return with_left_out(hypergraph, left_out + counted(ONE_WAY, num_one_way, advice))


def index_of(data: Any, stored: dict[str, Any]) -> tuple[torch.Tensor, bool, str]:
    """The (2, n) index, whether it holds incidences and not arcs, and the field that gave it."""
    kinds = {name for _, name in kinds_of(data)}
    if "Data" not in kinds:
        raise TypeError(f"{type(data).__name__} is not supported: pass a homogeneous Data object")
    key = "hyperedge_index" if "hyperedge_index" in stored else "edge_index"
    index, is_hypergraph = stored.get(key), "HyperGraphData" in kinds or key == "hyperedge_index"
    if index is None and ("adj_t" in stored or "adj" in stored):
        raise ValueError("the object has a sparse adjacency matrix, but no edge_index")
    if index is None and "face" in stored:
        return _face_index(stored["face"]), True, "face"
    if index is None:
        message = "the object has no edge_index, hyperedge_index or face, so it has no hyperedges"
        warn(AmbiguousInputWarning(f"{message}; it has {sorted(stored)}"))
        return torch.zeros(2, 0, dtype=torch.int64), is_hypergraph, key
    if "face" in stored:
        message = "the object has faces as well as an index, and only the index is read"
        warn(LeftOutWarning(f"{message}: delete the one that you do not mean"))
    if index.ndim != 2 or len(index) != 2:
        raise ValueError(f"the index must have the shape (2, n), not {tuple(index.shape)}")
    return torch.as_tensor(index), is_hypergraph, key


def vertex_count(
    data: Any, stored: dict[str, Any], index: torch.Tensor, is_hypergraph: bool, at_least: int = 0
) -> int:
    """PyG's own count, but never its guess from an index, which is wrong for a hypergraph."""
    if stored.get("num_nodes") is not None:
        return int(stored["num_nodes"])
    for name in ("x", "pos"):
        if name in stored:
            return len(stored[name])
    if index.numel():
        at_least = max(at_least, int((index[0] if is_hypergraph else index).max()) + 1)
    is_graph = ("torch_geometric", "HyperGraphData") not in kinds_of(data)
    if not is_graph and "edge_index" in stored:
        data = copy.copy(data)
        del data.edge_index
    with warnings.catch_warnings(action="ignore"), suppress(IndexError):  # it says that it guesses
        return max(int(data.num_nodes or 0), at_least)
    return at_least


def _stored(stored: dict[str, Any], name: str) -> Any:
    if name not in stored:
        raise ValueError(f"the object has no attribute {name!r}; found {sorted(stored)}")
    return stored[name]


def _column(stored: dict[str, Any], name: Attribute) -> list[Any] | None:
    """Several names give a tuple."""
    if name is None or isinstance(name, str):
        return None if name is None else as_labels(_stored(stored, name))
    return list(zip(*(as_labels(_stored(stored, each)) for each in name), strict=True))


def _face_index(faces: torch.Tensor) -> torch.Tensor:
    """A column of `face` is a hyperedge."""
    if faces.ndim != 2:
        shape = tuple(faces.shape)
        raise ValueError(f"face must have a column for each face, not the shape {shape}")
    edge = torch.arange(faces.shape[1], device=faces.device).repeat(len(faces))
    return torch.stack([faces.flatten(), edge])
