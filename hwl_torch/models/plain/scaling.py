"""Putting columns on one scale: by their deviation, or by rank."""

from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics import ops

_NOISE = 1e-8  # a deviation that is only rounding
_KNOTS = 512
_ROWS_IN_CACHE = 128


class Scale(NamedTuple):
    """What standardizes each column."""

    mean: np.ndarray
    factor: np.ndarray

    @classmethod
    def of_columns(cls, rows: np.ndarray, noise: float = _NOISE) -> Self:
        """A column that is constant, but for rounding, gets the factor 0."""
        rows = rows if len(rows) else np.zeros((1, rows.shape[1]))
        size = np.maximum(rows.max(0), -rows.min(0)).clip(min=1e-300)
        unit = rows / size
        mean = unit.mean(0)
        unit -= mean
        mean, deviation = mean * size, np.sqrt(np.einsum("ij,ij->j", unit, unit) / len(rows)) * size
        return cls._of_moments(mean, deviation, size, noise)

    @classmethod
    def of_groups(cls, sizes: np.ndarray, means: np.ndarray, variances: np.ndarray) -> Self:
        """`of_columns`, from the moments of groups of rows whose squares cannot overflow."""
        shares = sizes / max(sizes.sum(), 1)
        mean = np.einsum("i,ij->j", shares, means)
        deviation = np.sqrt(np.einsum("i,ij->j", shares, variances + np.square(means - mean)))
        return cls._of_moments(mean, deviation, np.abs(mean), _NOISE)

    @classmethod
    def _of_moments(
        cls, mean: np.ndarray, deviation: np.ndarray, size: np.ndarray, noise: float
    ) -> Self:
        varies = deviation > np.maximum(noise, 1e-12 * size).clip(min=1e-290)
        return cls(mean, np.divide(1, deviation, out=np.zeros_like(mean), where=varies))

    @classmethod
    def of_block(cls, rows: np.ndarray, by_column: bool) -> Self:
        """It gives the block a total variance of 1, and `by_column` each column an equal share."""
        if by_column:
            mean, factor = cls.of_columns(rows)
            spread = np.count_nonzero(factor) ** 0.5
        else:
            mean, factor = rows.mean(0, dtype=float), np.ones(rows.shape[1])
            bands = (rows[band] - mean for band in ops.slices(len(rows), _ROWS_IN_CACHE))
            spread = (sum(np.einsum("ij,ij", band, band) for band in bands) / len(rows)) ** 0.5
        return cls(mean, factor * (1 / spread if spread > 1e-5 else 0))

    def apply(self, rows: Tensor, limit: float) -> Tensor:
        return (
            (rows - beside(self.mean, rows)).mul_(beside(self.factor, rows)).clamp_(-limit, limit)
        )

    def apply_on_host(self, rows: np.ndarray, limit: float, dtype: type) -> np.ndarray:
        result: np.ndarray = np.empty(rows.shape, dtype)
        for band in ops.slices(len(rows), _ROWS_IN_CACHE):
            centered = rows[band] - self.mean
            centered *= self.factor
            centered.clip(-limit, limit, out=result[band])
        return result


class Ranks(NamedTuple):
    """For each column of the moments, some of the fitted values in order, and their ranks."""

    knots: np.ndarray
    ranks: np.ndarray

    @classmethod
    def fit(cls, rounded: np.ndarray) -> Self:
        """Equal values share the mean of their ranks."""
        ordered = np.sort(rounded, axis=0).T
        size = ordered.shape[1]
        knots = ordered[:, np.linspace(0, size - 1, min(size, _KNOTS)).round().astype(int)].copy()
        ranks = [
            (column.searchsorted(at, "left") + column.searchsorted(at, "right") + 1) / 2
            for column, at in zip(ordered, knots, strict=True)
        ]
        return cls(knots, np.array(ranks))

    def apply(self, rounded: np.ndarray) -> np.ndarray:
        result = np.empty(rounded.shape)
        for band in ops.slices(len(rounded), _ROWS_IN_CACHE):
            result[band] = self._interpolated(rounded[band])
        return result

    def _interpolated(self, rounded: np.ndarray) -> np.ndarray:
        """`np.interp` for each column."""
        knots, ranks = self.knots.ravel(), self.ranks.ravel()
        values = np.ascontiguousarray(rounded.T).clip(self.knots[:, :1], self.knots[:, -1:])
        ends = torch.searchsorted(*map(torch.from_numpy, (self.knots, values)), right=True).numpy()
        starts = np.arange(0, knots.size, self.knots.shape[1])[:, None]
        below, above = starts + ends - 1, starts + np.minimum(ends, self.knots.shape[1] - 1)
        low, rank = knots[below], ranks[below]
        slope = (ranks[above] - rank) / np.where(above > below, knots[above] - low, 1)
        return (slope * (values - low) + rank).T


def beside(array: Any, other: Tensor) -> Tensor:
    """A tensor on the other's device."""
    return torch.from_numpy(array).to(other.device)
