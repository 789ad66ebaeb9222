"""Linear and Gaussian kernels on dense rows, a band of columns at a time."""

from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import conv2d

from hwl_torch.engine.basics import ops

# A band has so many columns, or more if that many cells allow it. It stays in the cache.
_BAND, _CELLS = 512, 2**18
_FEW_ROWS = 128  # which do not repay setting up a convolution


class Points(NamedTuple):
    rows: Tensor
    offsets: Tensor  # minus half the square of each row

    @classmethod
    def of(cls, rows: Tensor) -> Self:
        return cls(rows, rows.square().sum(1).div_(-2))


def add_kernel(total: Tensor, weight: float, a: Points, b: Points, is_linear: bool) -> None:
    """Add the weighted values of `a` against `b`. If they are one, `total` is symmetric."""
    width = max(_BAND, _CELLS // max(len(total), 1))
    for start in range(0, total.shape[1], width):
        band, rows = slice(start, start + width), slice(start if a is b else 0, None)
        if is_linear:
            values = a.rows[rows] @ b.rows[band].T
        else:
            values = _affine(a.rows[rows], b.rows[band], b.offsets[band])
            ops.map_in_place(Tensor.exp_, values.add_(a.offsets[rows, None]).clamp_(max=0))
        total[rows, band].add_(values, alpha=weight)
        if a is b:
            total[band, band.stop :] = total[band.stop :, band].T


def _affine(rows: Tensor, weights: Tensor, bias: Tensor) -> Tensor:
    """`rows @ weights.T + bias`"""
    if rows.is_cpu and len(rows) == 1:  # as dot products, which wake no library's threads
        dots = np.matmul(weights.numpy()[:, None], rows.numpy().T)
        return torch.from_numpy(dots.reshape(1, -1) + bias.numpy())
    if rows.is_cpu and rows.dtype is torch.float32 and len(rows) > _FEW_ROWS and _is_conv_precise():
        # Torch convolves with oneDNN, which on AMD's processors is twice as fast as its BLAS.
        pixels = rows.view(1, len(rows), 1, -1).permute(0, 3, 1, 2)
        return conv2d(pixels, weights[:, :, None, None], bias)[0, :, :, 0].T
    return torch.addmm(bias, rows, weights.T)


def _is_conv_precise() -> bool:
    """A global switch, which older versions of torch lack, may round its inputs."""
    switch = getattr(torch.backends.mkldnn, "conv", None)
    return getattr(switch, "fp32_precision", "none") in ("none", "ieee")
