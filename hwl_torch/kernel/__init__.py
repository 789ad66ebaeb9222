"""Kernels and features, as scikit-learn transformers."""

from hwl_torch.kernel.hwl import HWLKernel

__all__ = ["HWLKernel"]
