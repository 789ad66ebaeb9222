"""Similarity by profiles: near counts as near."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import torch
from scipy.stats import rankdata
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, parts_of
from hwl_torch.engine import profiles
from hwl_torch.engine.backend import Backend
from hwl_torch.engine.structure import Structure

_KINDS = ("vertex", "edge")
_FREQUENCIES, _DEVIATION = 256, 2.0
_KNOTS, _DECIMALS = 512, 9
_MAX_SCORE = 1e6  # standard deviations; it keeps a wild value finite
BLOCKS = ("ranks", "fourier", "moments")


@dataclass
class Smooth:
    """Dense features in three blocks, each with a total variance of 1 on the fitted set.

    "moments" is the standardized profile, and "ranks" the same by rank, which no outlier can
    stretch. "fourier" is the mean of random Fourier features of the vertices' and hyperedges' own
    profiles, and so describes their whole distribution.
    """

    arrays: dict[str, np.ndarray]

    @classmethod
    def fit(cls, batch: HypergraphBatch, backend: Backend) -> tuple[Self, dict[str, np.ndarray]]:
        """The fitted scales, and the batch's features under them."""
        self, structure = cls({}), parts_of(batch).structure
        for kind in _KINDS:
            if (values := getattr(structure, f"{kind}_attributes")) is not None:
                self._note_scale(f"{kind}_attributes", values.cpu().numpy(), noise=0)
        rng, chunks = np.random.default_rng(0), list(self._item_profiles(batch, backend))
        for kind, parts in zip(_KINDS, list(zip(*chunks, strict=True))[1:], strict=True):
            rows = torch.cat(parts).cpu().numpy()
            used = max(int(np.count_nonzero(self._note_scale(kind, rows))), 1)
            self.arrays[f"{kind}.waves"] = rng.normal(
                0, _DEVIATION / used**0.5, (rows.shape[1], _FREQUENCIES)
            )

        moments, fourier = map(np.concatenate, zip(*map(self._pooled, chunks), strict=True))
        ordered = np.sort(moments.round(_DECIMALS), axis=0)
        at = np.linspace(0, len(ordered) - 1, min(len(ordered), _KNOTS)).round().astype(int)
        self.arrays |= {"knots": ordered[at].T, "knot_ranks": rankdata(ordered, axis=0)[at].T}
        self._note_scale("moments", moments)
        self._note_scale("ranks", self._ranks(moments))
        self.arrays |= {
            "fourier.mean": fourier.mean(0),
            "fourier.factor": np.ones(fourier.shape[1]),
        }
        for name, block in self._blocks(moments, fourier).items():
            spread = float(block.var(0).sum()) ** 0.5
            self.arrays[f"{name}.factor"] *= 1 / spread if spread > 1e-5 else 0
        return self, self._blocks(moments, fourier)

    def transform(self, batch: HypergraphBatch, backend: Backend) -> dict[str, np.ndarray]:
        parts = map(self._pooled, self._item_profiles(batch, backend))
        return self._blocks(*map(np.concatenate, zip(*parts, strict=True)))

    def _note_scale(self, name: str, rows: np.ndarray, noise: float = 1e-8) -> np.ndarray:
        """A column that is constant, but for rounding, gets the factor 0."""
        rows = rows if len(rows) else np.zeros((1, rows.shape[1]))
        size = np.abs(rows).max(0).clip(min=1e-300)
        mean, deviation = (rows / size).mean(0) * size, (rows / size).std(0) * size
        varies = deviation > np.maximum(noise, 1e-12 * size).clip(min=1e-290)
        factor = np.divide(1, deviation, out=np.zeros_like(mean), where=varies)
        self.arrays |= {f"{name}.mean": mean, f"{name}.factor": factor}
        return factor

    def _scaled(self, name: str, rows: Tensor) -> Tensor:
        mean, factor = (
            torch.from_numpy(self.arrays[f"{name}.{part}"]).to(rows.device)
            for part in ("mean", "factor")
        )
        return ((rows - mean) * factor).clamp_(-_MAX_SCORE, _MAX_SCORE)

    def _item_profiles(
        self, batch: HypergraphBatch, backend: Backend
    ) -> Iterator[tuple[Structure, Tensor, Tensor]]:
        for chunk in profiles.profile_chunks(parts_of(batch).structure, _FREQUENCIES // 2, backend):
            attributes: dict[str, Any] = {
                name: self._scaled(name, getattr(chunk, name))
                for name in ("vertex_attributes", "edge_attributes")
                if f"{name}.mean" in self.arrays
            }
            scaled = replace(chunk, **attributes)
            yield scaled, *profiles.item_profiles(scaled, 1, backend)

    def _pooled(self, chunk: tuple[Structure, Tensor, Tensor]) -> tuple[np.ndarray, np.ndarray]:
        structure, waves = chunk[0], []
        for kind, rows, ptr in zip(
            _KINDS, chunk[1:], (structure.vertex_ptr, structure.edge_ptr), strict=True
        ):
            phase = (
                self._scaled(kind, rows)
                @ torch.from_numpy(self.arrays[f"{kind}.waves"]).to(rows.device)
            ).float()
            waves += [profiles.means(phase.cos(), ptr), profiles.means(phase.sin_(), ptr)]
        return profiles.pooled(*chunk).cpu().numpy(), torch.cat(waves, 1).double().cpu().numpy()

    def _ranks(self, moments: np.ndarray) -> np.ndarray:
        columns = zip(
            moments.round(_DECIMALS).T, self.arrays["knots"], self.arrays["knot_ranks"], strict=True
        )
        return np.stack([np.interp(*column) for column in columns], axis=1)

    def _blocks(self, moments: np.ndarray, fourier: np.ndarray) -> dict[str, np.ndarray]:
        blocks = zip(BLOCKS, (self._ranks(moments), fourier, moments), strict=True)
        return {name: self._scaled(name, torch.from_numpy(rows)).numpy() for name, rows in blocks}


def closeness(x: dict[str, np.ndarray], y: dict[str, np.ndarray]) -> np.ndarray:
    """The mean of exp(-s / mean s) for ranks and for Fourier means; s is the squared distance."""
    parts = []
    for name in ("ranks", "fourier"):
        a, b = torch.from_numpy(x[name]), torch.from_numpy(y[name])
        exponent = torch.addmm(b.square().sum(1) / -2, a, b.T).sub_(a.square().sum(1)[:, None] / 2)
        parts.append(exponent.clamp_(max=0).exp_())
    return parts[0].lerp_(parts[1], 0.5).numpy()
