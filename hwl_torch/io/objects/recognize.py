"""Recognizing other libraries' hypergraphs, without importing those libraries."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from hwl_torch.io.objects.dhg import from_dhg
from hwl_torch.io.objects.hypernetx import from_hypernetx
from hwl_torch.io.objects.networkx import from_networkx
from hwl_torch.io.objects.pyg import from_pyg
from hwl_torch.io.objects.xgi import from_xgi

_CONVERTERS: dict[tuple[str, str], Callable[[Any], Any]] = {
    ("xgi", "Hypergraph"): from_xgi,
    ("xgi", "DiHypergraph"): from_xgi,
    ("hypernetx", "Hypergraph"): from_hypernetx,
    ("dhg", "BaseHypergraph"): from_dhg,
    ("dhg", "BaseGraph"): from_dhg,
    ("torch_geometric", "BaseData"): from_pyg,
    ("networkx", "Graph"): from_networkx,
}


def converter_for(value: Any) -> Callable[[Any], Any] | None:
    convert = _converter_of_type(value.__class__)
    return convert and (lambda value, _: convert(value))


@lru_cache(maxsize=256)
def _converter_of_type(kind: type) -> Callable[[Any], Any] | None:
    names = ((base.__module__.partition(".")[0], base.__name__) for base in kind.__mro__)
    return next((_CONVERTERS[name] for name in names if name in _CONVERTERS), None)
