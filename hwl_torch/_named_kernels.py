"""Kernels by the names that the command line and `evaluate` use."""

from typing import Any

from hwl_torch._checks import check_choice
from hwl_torch._choices import BASES, KERNELS
from hwl_torch._estimator import Kernel
from hwl_torch.baselines import DirectedLineKernel, GraphletKernel, GraphWLKernel, RootedKernel
from hwl_torch.kernel import HWLKernel

_BASELINES: dict[str, Any] = {
    "graph_wl": GraphWLKernel,
    "graphlet": GraphletKernel,
    "rooted": RootedKernel,
    "directed_line": DirectedLineKernel,
}
KERNEL_CLASSES = (HWLKernel, *_BASELINES.values())


def make_kernel(name: str, options: dict[str, Any]) -> Kernel:
    check_choice("kernel", name, KERNELS)
    kernel = HWLKernel(name) if name in BASES else _BASELINES[name]()
    for option in options:
        if option == "base" or option not in kernel.get_params():
            raise ValueError(f"the {name} kernel has no option {option!r}")
    kernel.set_params(**options)._plan()
    return kernel
