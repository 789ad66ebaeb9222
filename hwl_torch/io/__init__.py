"""Named converters, for choosing labels and for inputs that cannot be recognized on sight."""

from hwl_torch.io.dhg import from_dhg
from hwl_torch.io.hypernetx import from_hypernetx
from hwl_torch.io.matrix import from_incidence_matrix
from hwl_torch.io.networkx import from_networkx
from hwl_torch.io.pyg import from_pyg
from hwl_torch.io.table import from_dataframe
from hwl_torch.io.xgi import from_xgi

__all__ = [
    "from_dataframe",
    "from_dhg",
    "from_hypernetx",
    "from_incidence_matrix",
    "from_networkx",
    "from_pyg",
    "from_xgi",
]
