"""Telling by its form what an object is, and naming those that must not be iterated blindly."""

from collections.abc import Iterable
from typing import Any

from torch.utils.data import Dataset

_GRAPH_MEMBERS = {"edges", "hyperedges", "get_edges", "edge_list", "iterEdges", "num_edges"}
_GRAPH_MEMBERS |= {"skeleton"}  # of a complex, whose cells have ranks


def is_collection(value: Any) -> bool:
    """Whether `value` can be a hyperedge. Strings are ids."""
    if isinstance(value, str | bytes) or getattr(value, "ndim", None) == 0:
        return False
    return isinstance(value, Iterable)


def is_matrix(value: Any) -> bool:
    """Others have a `shape` too, such as a dataset of records, by its rows and fields."""
    shape = getattr(value, "shape", None)
    is_array = any(hasattr(type(value), name) for name in ("ndim", "__array__", "columns"))
    return isinstance(shape, tuple) and len(shape) > 1 and is_array


def refuse_matrix(value: Any) -> None:
    if not is_matrix(value):
        return
    what = f"a {type(value).__name__} of shape {tuple(value.shape)} is ambiguous"
    if hasattr(value, "columns"):
        raise TypeError(f"{what}: use hwl_torch.io.from_dataframe for a table")
    raise TypeError(
        f"{what}: use hwl_torch.io.from_adjacency_matrix for a graph's adjacency matrix, "
        "from_incidence_matrix for a row for each vertex and a column for each hyperedge, or "
        ".tolist() if its rows are lists of vertex ids"
    )


def is_graph_object(value: Any) -> bool:
    """What iterating one gives is anybody's guess: vertices, pairs, or pairs with an index."""
    if type(value).__module__ == "builtins" or isinstance(value, Dataset):
        return False
    kind, own = type(value), getattr(value, "__dict__", ())
    has_edges = any(hasattr(kind, name) or name in own for name in _GRAPH_MEMBERS)
    return has_edges or kind.__name__.lower().endswith("graph")


def refuse_graph_object(value: Any) -> None:
    if is_graph_object(value):
        kind = type(value)
        raise TypeError(
            f"a {kind.__module__.partition('.')[0]} {kind.__name__} is not understood here: pass a "
            "list of its hyperedges, or use a converter from hwl_torch.io"
        )
