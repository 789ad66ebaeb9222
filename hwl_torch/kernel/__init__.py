"""Kernels and features, as scikit-learn transformers."""

from typing import TYPE_CHECKING

from hwl_torch.support.lazy import lazy_names

if TYPE_CHECKING:
    from hwl_torch.kernel.hwl import HWLKernel

__all__ = ["HWLKernel"]
__getattr__ = lazy_names(__name__, {"HWLKernel": "hwl"})


def __dir__() -> list[str]:
    return __all__
