"""The kernels that the paper compares with, each with the interface of `HWLKernel`."""

from typing import TYPE_CHECKING

from hwl_torch.support.lazy import lazy_names

if TYPE_CHECKING:
    from hwl_torch.baselines.estimators import (
        DirectedLineKernel,
        GraphletKernel,
        GraphWLKernel,
        RootedKernel,
    )
    from hwl_torch.baselines.estimators import load_kernel as load_kernel

__all__ = ["DirectedLineKernel", "GraphWLKernel", "GraphletKernel", "RootedKernel"]
__getattr__ = lazy_names(__name__, dict.fromkeys([*__all__, "load_kernel"], "estimators"))


def __dir__() -> list[str]:
    return __all__
