"""Linear and Gaussian kernels on dense rows, a band of columns at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv2d

from hwl_torch.engine.basics import ops

# A band has so many columns, or more if that many cells allow it. It stays in the cache.
_BAND, _CELLS = 512, 2**18
_FEW_ROWS = 128  # which do not repay setting up a convolution


@dataclass
class Points:
    rows: Tensor

    @cached_property
    def offsets(self) -> Tensor:
        """Minus half the square of each row."""
        return torch.linalg.vector_norm(self.rows, dim=1).square_().div_(-2)


def add_kernels(
    total: Tensor, weight: float, pairs: Sequence[tuple[Points, Points]], is_linear: bool
) -> None:
    """Add the weighted values of each pair. If its sides are one, `total` is symmetric."""
    is_symmetric = pairs[0][0] is pairs[0][1]
    for band in _bands(*total.shape):
        rows = slice(band.start if is_symmetric else 0, None)
        for a, b in pairs:
            values = a.rows[rows] @ b.rows[band].T if is_linear else _gaussian(a, rows, b, band)
            total[rows, band].add_(values, alpha=weight)
        if is_symmetric:
            total[band, band.stop :] = total[band.stop :, band].T


def gaussian_sums(a: Points, b: Points, weights: np.ndarray) -> np.ndarray:
    """The Gaussian kernel of `a` against `b`, times a weight for each of `b`. On the CPU."""
    if len(a.rows) == 1:  # as dot products, which wake no library's threads
        (row,) = a.rows.numpy()
        exponents = np.matmul(b.rows.numpy()[:, None], row).ravel()
        exponents += b.offsets.numpy() - row @ row / 2
        return (np.exp(np.minimum(exponents, 0)) * weights).sum(keepdims=True)
    total, alike = np.zeros(len(a.rows)), torch.from_numpy(weights).to(a.rows.dtype)
    for band in _bands(len(a.rows), len(b.rows)):
        total += _gaussian(a, slice(None), b, band).mul_(alike[band]).sum(1).numpy()
    return total


def _bands(height: int, width: int) -> list[slice]:
    return ops.slices(width, max(_BAND, _CELLS // max(height, 1)))


def _gaussian(a: Points, of_a: slice, b: Points, of_b: slice) -> Tensor:
    rows, columns, offsets = a.rows[of_a], b.rows[of_b], b.offsets[of_b]
    if rows.is_cpu and rows.dtype is torch.float32 and len(rows) > _FEW_ROWS and _is_conv_precise():
        # Torch convolves with oneDNN, which on AMD's processors is twice as fast as its BLAS.
        pixels = rows.view(1, len(rows), 1, -1).permute(0, 3, 1, 2)
        exponents = conv2d(pixels, columns[:, :, None, None], offsets)[0, :, :, 0].T
    else:
        exponents = torch.addmm(offsets, rows, columns.T)
    return exponents.add_(a.offsets[of_a, None]).clamp_(max=0).exp_()


def _is_conv_precise() -> bool:
    """A global switch, which older versions of torch lack, may round its inputs."""
    switch = getattr(torch.backends.mkldnn, "conv", None)
    return getattr(switch, "fp32_precision", "none") in ("none", "ieee")
