"""Named converters, for choosing labels and for inputs that cannot be recognized on sight."""

from hwl_torch.io.files.table import from_dataframe
from hwl_torch.io.objects.dhg import from_dhg
from hwl_torch.io.objects.hypernetx import from_hypernetx
from hwl_torch.io.objects.matrix import from_incidence_matrix
from hwl_torch.io.objects.networkx import from_networkx
from hwl_torch.io.objects.pyg import from_pyg
from hwl_torch.io.objects.xgi import from_xgi

__all__ = [
    "from_dataframe",
    "from_dhg",
    "from_hypernetx",
    "from_incidence_matrix",
    "from_networkx",
    "from_pyg",
    "from_xgi",
]
