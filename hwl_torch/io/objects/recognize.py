"""Recognizing other libraries' hypergraphs, without importing those libraries."""

from collections.abc import Callable
from functools import lru_cache
from inspect import unwrap
from typing import Any

from hwl_torch.data.attributes import Use
from hwl_torch.data.reading import Reading
from hwl_torch.io.arcs import from_record
from hwl_torch.io.molecules import from_rdkit
from hwl_torch.io.objects.dhg import from_dhg
from hwl_torch.io.objects.grakel import from_grakel, is_grakel_list
from hwl_torch.io.objects.hypergraphx import from_hypergraphx
from hwl_torch.io.objects.hypernetx import from_hypernetx
from hwl_torch.io.objects.igraph import from_igraph
from hwl_torch.io.objects.networkx import from_networkx
from hwl_torch.io.objects.pyg import convert_pyg, from_pyg
from hwl_torch.io.objects.xgi import from_xgi

_CONVERTERS: dict[tuple[str, str], Callable[..., Any]] = {
    ("xgi", "Hypergraph"): from_xgi,
    ("xgi", "DiHypergraph"): from_xgi,
    ("hypernetx", "Hypergraph"): from_hypernetx,
    ("hypergraphx", "Hypergraph"): from_hypergraphx,
    ("hypergraphx", "DirectedHypergraph"): from_hypergraphx,
    ("dhg", "BaseHypergraph"): from_dhg,
    ("dhg", "BaseGraph"): from_dhg,
    ("torch_geometric", "BaseData"): from_pyg,
    ("networkx", "Graph"): from_networkx,
    ("igraph", "Graph"): from_igraph,
    ("grakel", "Graph"): from_grakel,
    ("rdkit", "Mol"): from_rdkit,
}


def converter_for(value: Any) -> Callable[[Any, Use], Any] | None:
    """A function of the object, and of what the caller does with attributes."""
    if type(value) is dict and "edge_index" in value:
        return lambda record, use: from_record(record, Reading(), use)
    if type(value) in (list, tuple):
        convert = from_grakel if is_grakel_list(value) else None
    else:
        convert = _converter_of_type(value.__class__)
    if convert is from_pyg:
        return lambda data, use: convert_pyg(data, Reading(), use)
    return None if convert is None else lambda value, _: unwrap(convert)(value)


@lru_cache(maxsize=256)
def _converter_of_type(kind: type) -> Callable[..., Any] | None:
    names = ((base.__module__.partition(".")[0], base.__name__) for base in kind.__mro__)
    return next((_CONVERTERS[name] for name in names if name in _CONVERTERS), None)
