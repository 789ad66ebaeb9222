"""Gaussian kernels on dense rows, a band of rows at a time."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops

# On the CPU a band has so many rows, or more if that many cells allow it, to stay in the cache.
_BAND, _CELLS, _CELLS_ON_A_GPU = 256, 2**19, 2**26


@dataclass
class Points:
    rows: Tensor

    @cached_property
    def offsets(self) -> Tensor:
        """Minus half the square of each row."""
        return torch.linalg.vector_norm(self.rows, dim=1).square_().div_(-2)


def add_gaussians(total: Tensor, weight: float, pairs: Sequence[tuple[Points, Points]]) -> None:
    """Add the weighted values of each pair. If its sides are one, `total` is symmetric."""
    is_symmetric = pairs[0][0] is pairs[0][1]
    for band in _bands(*pairs[0]):
        columns = slice(band.start if is_symmetric else 0, None)
        for a, b in pairs:
            total[band, columns].add_(_gaussian(a, band, b, columns), alpha=weight)
        if is_symmetric:
            total[band.stop :, band] = total[band, band.stop :].T


def gaussian_product(a: Points, b: Points, vectors: Tensor) -> Tensor:
    """The kernel of `a` against `b`, times `vectors`."""
    total = vectors.new_empty(len(a.rows), vectors.shape[1])
    for band in _bands(a, b):
        total[band] = _gaussian(a, band, b, slice(None)) @ vectors
    return total


def _bands(a: Points, b: Points) -> list[slice]:
    cells = _CELLS if a.rows.is_cpu else _CELLS_ON_A_GPU
    return ops.slices(len(a.rows), max(_BAND, cells // max(len(b.rows), 1)))


def _gaussian(a: Points, of_a: slice, b: Points, of_b: slice) -> Tensor:
    exponents = torch.addmm(b.offsets[of_b], a.rows[of_a], b.rows[of_b].T)
    return exponents.add_(a.offsets[of_a, None]).clamp_(max=0).exp_()
