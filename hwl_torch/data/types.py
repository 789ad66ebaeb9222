"""The types of the arguments that take hypergraphs."""

from collections.abc import Hashable, Iterable
from typing import Any, Protocol, TypeAlias

from typing_extensions import TypeAliasType

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.dataset import Dataset
from hwl_torch.data.hypergraph import Hypergraph


# The libraries are optional, so those whose objects are not iterable are known by one method.
class _IGraph(Protocol):
    def vcount(self) -> int: ...


class _RDKitMol(Protocol):
    def GetNumAtoms(self) -> int: ...


class _DHG(Protocol):
    @property
    def num_v(self) -> int: ...


class _HypergraphX(Protocol):
    def get_nodes(self) -> Any: ...


class _GraKeL(Protocol):
    def get_vertices(self) -> Any: ...


_OtherLibrary: TypeAlias = Iterable[Any] | _IGraph | _RDKitMol | _DHG | _HypergraphX | _GraKeL

# `help()` shows an alias of this kind by its name, and any other written out in full.
#: One hypergraph: our own, a list of hyperedges, a batch or dataset of one, or another library's.
HypergraphLike = TypeAliasType(
    "HypergraphLike",
    Hypergraph | Iterable[Iterable[Hashable]] | HypergraphBatch | Dataset | _OtherLibrary,
)
#: What every `X` takes: a batch, a dataset, an iterable of hypergraphs, or a single one.
Hypergraphs = TypeAliasType(
    "Hypergraphs", HypergraphBatch | Dataset | Iterable[HypergraphLike] | HypergraphLike
)
