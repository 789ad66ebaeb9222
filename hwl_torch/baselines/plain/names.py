"""Kernels by the names that the command line and `evaluate` use."""

import os
from dataclasses import fields
from typing import Any

from hwl_torch.baselines.plain.directed_line import PlainDirectedLineKernel
from hwl_torch.baselines.plain.graph_wl import PlainGraphWLKernel
from hwl_torch.baselines.plain.graphlet import PlainGraphletKernel
from hwl_torch.baselines.plain.rooted import PlainRootedKernel
from hwl_torch.kernel.plain import saved
from hwl_torch.kernel.plain.hwl import PlainHWLKernel
from hwl_torch.kernel.plain.kernel import PlainKernel
from hwl_torch.support.checks import check_choice
from hwl_torch.support.choices import BASES, KERNELS
from hwl_torch.support.devices import DeviceLike

_KINDS: dict[str, Any] = dict.fromkeys(BASES, PlainHWLKernel) | {
    "graph_wl": PlainGraphWLKernel,
    "graphlet": PlainGraphletKernel,
    "rooted": PlainRootedKernel,
    "directed_line": PlainDirectedLineKernel,
}


def make_kernel(name: str, options: dict[str, Any]) -> PlainKernel:
    kind = _KINDS[check_choice("kernel", name, KERNELS)]
    for option in options:
        if option == "base" or option not in {each.name for each in fields(kind)}:
            raise ValueError(f"the {name} kernel has no option {option!r}")
    kernel = kind(**options, base=name) if name in BASES else kind(**options)
    kernel.plan(work=0)  # which checks the values
    return kernel


def load_index(path: str | os.PathLike[str], device: DeviceLike) -> saved.SavedKernel:
    """A saved kernel of whichever kind it is."""
    return saved.load(path, {kind.saved_as: kind for kind in _KINDS.values()}, device)
