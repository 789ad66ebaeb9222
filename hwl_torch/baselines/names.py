"""Kernels by the names that the command line and `evaluate` use."""

import os
from typing import Any

from hwl_torch.baselines.directed_line import DirectedLineKernel
from hwl_torch.baselines.graph_wl import GraphWLKernel
from hwl_torch.baselines.graphlet import GraphletKernel
from hwl_torch.baselines.rooted import RootedKernel
from hwl_torch.kernel import HWLKernel
from hwl_torch.kernel.estimator import Kernel, plan_of, read_kernel
from hwl_torch.support.checks import check_choice
from hwl_torch.support.choices import BASES, KERNELS
from hwl_torch.support.devices import DeviceLike

_BASELINES: dict[str, Any] = {
    "graph_wl": GraphWLKernel,
    "graphlet": GraphletKernel,
    "rooted": RootedKernel,
    "directed_line": DirectedLineKernel,
}


def make_kernel(name: str, options: dict[str, Any]) -> Kernel:
    check_choice("kernel", name, KERNELS)
    kernel = HWLKernel(name) if name in BASES else _BASELINES[name]()
    for option in options:
        if option == "base" or option not in kernel.get_params():
            raise ValueError(f"the {name} kernel has no option {option!r}")
    plan_of(kernel.set_params(**options))
    return kernel


def load_kernel(path: str | os.PathLike[str], *, device: DeviceLike = "auto") -> Kernel:
    """A saved kernel of whichever class it is: `HWLKernel` or a baseline."""
    return read_kernel(path, [HWLKernel, *_BASELINES.values()], device)
