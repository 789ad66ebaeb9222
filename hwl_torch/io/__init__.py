"""Named converters, for choosing labels and for inputs that cannot be recognized on sight.

Each but `from_dataframe` also takes a collection, and then gives a `HypergraphBatch`.
"""

from typing import TYPE_CHECKING

from hwl_torch.support.lazy import lazy_names

if TYPE_CHECKING:
    from hwl_torch.io.objects.dataframe import from_dataframe
    from hwl_torch.io.objects.dhg import from_dhg
    from hwl_torch.io.objects.grakel import from_grakel
    from hwl_torch.io.objects.hypergraphx import from_hypergraphx
    from hwl_torch.io.objects.hypernetx import from_hypernetx
    from hwl_torch.io.objects.igraph import from_igraph
    from hwl_torch.io.objects.matrix import from_adjacency_matrix, from_incidence_matrix
    from hwl_torch.io.objects.networkx import from_networkx
    from hwl_torch.io.objects.pyg import from_pyg
    from hwl_torch.io.objects.to_pyg import to_pyg
    from hwl_torch.io.objects.xgi import from_xgi

__all__ = [
    "from_adjacency_matrix",
    "from_dataframe",
    "from_dhg",
    "from_grakel",
    "from_hypergraphx",
    "from_hypernetx",
    "from_igraph",
    "from_incidence_matrix",
    "from_networkx",
    "from_pyg",
    "from_xgi",
    "to_pyg",
]

_MODULES = {name: f"objects.{name.rpartition('_')[2]}" for name in __all__}
__getattr__ = lazy_names(__name__, _MODULES | {"to_pyg": "objects.to_pyg"})


def __dir__() -> list[str]:
    return __all__
