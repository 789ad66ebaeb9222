"""Which back end serves a call."""

import os
from functools import cache
from importlib import import_module
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import ModuleType

import torch

from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.tensor import ScatterBackend, TensorBackend
from hwl_torch.exceptions import FallbackWarning
from hwl_torch.support.checks import check_choice
from hwl_torch.support.choices import BACKENDS
from hwl_torch.support.devices import CPU
from hwl_torch.support.memory import working_budget
from hwl_torch.support.warn import warn

_REMEDY = "Install a C compiler and Python's headers, then install hwl-torch again"


@cache
def _load_native() -> ModuleType | str:
    """The package, or the reason why it cannot be had."""
    try:
        return import_module("hwl_torch.engine.native")
    except ImportError as error:
        if not any(Path(__file__).parent.glob(f"native/**/*{EXTENSION_SUFFIXES[0]}")):
            return "its compiled loops were not built at install"
        return f"its compiled loops do not load ({error})"


def has_native() -> bool:
    return not isinstance(_load_native(), str)


@cache
def _say_slower() -> None:
    message = f"hwl_torch is on its slower torch back end, because {_load_native()}. {_REMEDY}"
    warn(FallbackWarning(f"{message}; or set HWL_BACKEND=torch to accept it"))


def choose_backend(device: torch.device, name: str = "auto", budget: int | None = None) -> Backend:
    """`HWL_BACKEND` stands in for "auto". There, "native" speaks for the CPU alone."""
    if name == "native" and device != CPU:
        raise ValueError(f"backend='native' runs on the CPU, not on '{device}': use 'auto'")
    if name == "auto":
        name = check_choice("HWL_BACKEND", os.environ.get("HWL_BACKEND") or "auto", BACKENDS)
    given = device, working_budget(device, budget), budget is not None
    if name == "torch_scatter":
        return ScatterBackend(*given)
    if name == "torch" or device != CPU:
        return TensorBackend(*given)
    if not isinstance(native := _load_native(), str):
        return native.NativeBackend(*given)
    if name == "native":
        raise ImportError(f"the native back end is missing, because {native}. {_REMEDY}")
    _say_slower()
    return TensorBackend(*given)
