"""Dense features, in which near counts as near."""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from scipy.stats import rankdata
from torch import Tensor
from torch.nn.functional import embedding_bag

from hwl_torch.data.batch import HypergraphBatch, parts_of
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.comparing import profiles
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.transforms import without_roles
from hwl_torch.kernel.attributes import KINDS
from hwl_torch.models.constants import Constants

Blocks = dict[str, np.ndarray]
# These shape a fit. What a prediction needs of them is among the fitted arrays.
_FREQUENCIES, _DEVIATION, _KNOTS, _COMMON_LABELS = 256, 2.0, 512, 16
_ROWS_IN_CACHE = 1024


class _Chunk(NamedTuple):
    structure: Structure  # with standardized attributes
    profiles: tuple[Tensor, Tensor]  # a row for each vertex, and for each edge
    label_keys: Tensor


@dataclass
class Smooth:
    """Features in blocks, each with a total variance of 1 on the fitted set.

    "moments" is the standardized profile, in which the commonest labels count as attributes.
    "ranks" is the same by rank, which no outlier can stretch. "fourier" is the mean of random
    Fourier features of the vertices' and hyperedges' own profiles, and so describes their whole
    distribution. "attributes" is like it, but of the attributes alone, if there are any.
    """

    arrays: dict[str, np.ndarray]
    constants: Constants

    @classmethod
    def fit(
        cls, batch: HypergraphBatch, constants: Constants, backend: Backend
    ) -> tuple[Self, Blocks]:
        """The fitted scales, and the batch's features under them."""
        self, rng = cls({}, constants), np.random.default_rng(0)
        self._note_inputs(batch)
        chunks = list(self._chunks(batch, backend))
        for i, kind in enumerate(KINDS):
            rows = torch.cat([chunk.profiles[i] for chunk in chunks]).cpu().numpy()
            used = int(np.count_nonzero(self._note_scale(kind, rows)))
            self.arrays[f"{kind}.waves"] = _waves(rng, rows.shape[1], used)
        if any(f"{kind}_attributes.mean" in self.arrays for kind in KINDS):
            for kind, own in zip(KINDS, _attribute_rows(chunks[0].structure), strict=True):
                self.arrays[f"{kind}.attribute_waves"] = _waves(rng, own.shape[1], own.shape[1])
            self.arrays["label_phases"] = rng.integers(2**62, size=_FREQUENCIES // 2) * 2 + 1

        raw = self._pooled(chunks)
        ordered = np.sort(raw["moments"].round(constants.decimals), axis=0)
        at = np.linspace(0, len(ordered) - 1, min(len(ordered), _KNOTS)).round().astype(int)
        self.arrays |= {
            "knots": ordered[at].T.copy(),
            "knot_ranks": rankdata(ordered, axis=0)[at].T.copy(),
        }
        raw["ranks"] = self._ranks(raw["moments"])
        for name, block in raw.items():
            if name in ("moments", "ranks"):
                spread = np.count_nonzero(self._note_scale(name, block)) ** 0.5
            else:
                self.arrays[f"{name}.factor"] = np.ones(block.shape[1])
                self.arrays[f"{name}.mean"] = block.mean(0, dtype=float)
                spread = float(torch.from_numpy(block).var(0, correction=0).sum()) ** 0.5
            self.arrays[f"{name}.factor"] *= 1 / spread if spread > 1e-5 else 0
        return self, self._blocks(raw)

    @property
    def dtype(self) -> torch.dtype:
        """That of the dense products. A global switch may make float32 too coarse for them."""
        with suppress(RuntimeError):  # it was set in two ways at once
            if self.constants.float32 and torch.get_float32_matmul_precision() == "highest":
                return torch.float32
        return torch.float64

    def transform(self, batch: HypergraphBatch, backend: Backend) -> Blocks:
        raw = self._pooled(self._chunks(batch, backend))
        return self._blocks(raw | {"ranks": self._ranks(raw["moments"])})

    def _note_inputs(self, batch: HypergraphBatch) -> None:
        structure, labels, _ = parts_of(batch)
        for kind in KINDS:
            if (values := getattr(structure, f"{kind}_attributes")) is not None:
                self._note_scale(f"{kind}_attributes", values.cpu().numpy(), noise=0)
            if (codes := getattr(structure, f"{kind}_label")) is not None:
                counts = np.bincount(codes.cpu().numpy(), minlength=len(labels))
                keys = labels.keys().numpy()[counts > 0]
                if len(keys) > 1:
                    order = np.lexsort((keys, -counts[counts > 0]))
                    self.arrays[f"{kind}.labels"] = keys[order[:_COMMON_LABELS]]

    def _note_scale(self, name: str, rows: np.ndarray, noise: float = 1e-8) -> np.ndarray:
        """A column that is constant, but for rounding, gets the factor 0."""
        rows = rows if len(rows) else np.zeros((1, rows.shape[1]))
        size = np.maximum(rows.max(0), -rows.min(0)).clip(min=1e-300)
        unit = rows / size
        mean = unit.mean(0)
        unit -= mean
        mean, deviation = mean * size, np.sqrt(np.einsum("ij,ij->j", unit, unit) / len(rows)) * size
        varies = deviation > np.maximum(noise, 1e-12 * size).clip(min=1e-290)
        factor = np.divide(1, deviation, out=np.zeros_like(mean), where=varies)
        self.arrays |= {f"{name}.mean": mean, f"{name}.factor": factor}
        return factor

    def _tensor(self, name: str, like: Tensor) -> Tensor:
        return torch.from_numpy(self.arrays[name]).to(like.device)

    def _scaled(self, name: str, rows: Tensor) -> Tensor:
        mean, factor = (self._tensor(f"{name}.{part}", rows) for part in ("mean", "factor"))
        limit = self.constants.max_score
        return (rows - mean).mul_(factor).clamp_(-limit, limit)

    def _chunks(self, batch: HypergraphBatch, backend: Backend) -> Iterator[_Chunk]:
        structure, labels, _ = parts_of(batch)
        keys = labels.keys().to(backend.device)
        for chunk in profiles.profile_chunks(structure, _FREQUENCIES // 2, backend):
            scaled: dict[str, Any] = {
                name: self._scaled(name, getattr(chunk, name))
                for name in ("vertex_attributes", "edge_attributes")
                if f"{name}.mean" in self.arrays
            }
            wider = dict(scaled)
            for kind in (kind for kind in KINDS if f"{kind}.labels" in self.arrays):
                name, own = f"{kind}_attributes", _keys_of(chunk, kind, keys)
                marks = (own[:, None] == self._tensor(f"{kind}.labels", keys)).double()
                wider[name] = torch.cat([scaled[name], marks], 1) if name in scaled else marks
            levels, hub_size = self.constants.profile_levels, self.constants.hub_size
            rows = profiles.item_profiles(replace(chunk, **wider), levels, backend, hub_size)
            yield _Chunk(replace(chunk, **scaled), rows, keys)

    def _pooled(self, chunks: Any) -> Blocks:
        parts = [self._of_chunk(chunk) for chunk in chunks]
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}

    def _of_chunk(self, chunk: _Chunk) -> Blocks:
        structure, waves = chunk.structure, []
        ptrs = structure.vertex_ptr, structure.edge_ptr
        for kind, rows, ptr in zip(KINDS, chunk.profiles, ptrs, strict=True):
            scaled = self._scaled(kind, rows).to(self.dtype)
            waves += _mean_waves(scaled, self._tensor(f"{kind}.waves", ptr), ptr)
        found = {
            "moments": profiles.pooled(structure, *chunk.profiles),
            "fourier": torch.cat(waves, 1),
        }
        if "label_phases" in self.arrays:
            waves = []
            for kind, rows, ptr in zip(KINDS, _attribute_rows(structure), ptrs, strict=True):
                shifts = (
                    _keys_of(structure, kind, chunk.label_keys),
                    self._tensor("label_phases", ptr),
                )
                waves += _mean_waves(
                    rows, self._tensor(f"{kind}.attribute_waves", ptr), ptr, shifts
                )
            found["attributes"] = torch.cat(waves, 1)
        return {name: block.cpu().numpy() for name, block in found.items()}

    def _ranks(self, moments: np.ndarray) -> np.ndarray:
        rounded = moments.round(self.constants.decimals).T
        columns = zip(rounded, self.arrays["knots"], self.arrays["knot_ranks"], strict=True)
        return np.stack([np.interp(*column) for column in columns], axis=1)

    def _blocks(self, raw: Blocks) -> Blocks:
        dtype = torch.float32 if self.constants.float32 else torch.float64
        return {
            n: self._scaled(n, torch.from_numpy(rows)).to(dtype).numpy() for n, rows in raw.items()
        }


def _waves(rng: np.random.Generator, width: int, used: int) -> np.ndarray:
    return rng.normal(0, _DEVIATION / max(used, 1) ** 0.5, (width, _FREQUENCIES))


def _keys_of(structure: Structure, kind: str, label_keys: Tensor) -> Tensor:
    """The key of each item's label, which is 0 for none."""
    codes, items = getattr(structure, f"{kind}_label"), _items_of(structure, kind)
    return ops.zeros(len(items), label_keys) if codes is None else ops.take(label_keys, codes)


def _items_of(structure: Structure, kind: str) -> Any:
    return structure.memberships if kind == "vertex" else structure.members


def _attribute_rows(structure: Structure) -> tuple[Tensor, Tensor]:
    """A vertex has its own and its edges' mean. An edge has its members' mean and deviation too."""
    bare, vertex, edge = without_roles(structure), [], []
    if (own := structure.vertex_attributes) is not None:
        mean = profiles.neighbor_means(own, bare.members)
        variance = profiles.neighbor_means(own.square(), bare.members) - mean.square()
        vertex.append(own)
        edge += [mean, variance.clamp_(min=0).sqrt_()]
    if (own := structure.edge_attributes) is not None:
        vertex.append(profiles.neighbor_means(own, bare.memberships))
        edge.append(own)
    return torch.cat(vertex, 1), torch.cat(edge, 1)


def _mean_waves(
    rows: Tensor, waves: Tensor, ptr: Tensor, shifts: tuple[Tensor, Tensor] | None = None
) -> list[Tensor]:
    """The mean cosine and sine for each hypergraph.

    `shifts` has each row's label key, and odd numbers that make it a phase for the first waves.
    """
    parts, sizes, waves = [], ptr.diff(), waves.to(rows.dtype)
    at_once = _ROWS_IN_CACHE if rows.device.type == "cpu" else len(rows)
    start = 0
    for some, count in ops.split_by_cost(sizes, at_once):
        items, start = slice(start, start + count), start + count
        phase = (rows[items] @ waves).float()
        if shifts is not None:
            turns = (shifts[0][items, None] * shifts[1]).float() * (2 * math.pi / 2**64)
            phase = torch.cat([phase[:, : turns.shape[1]] + turns, phase[:, turns.shape[1] :]], 1)
        bags = {"offsets": ptr[some] - items.start, "mode": "sum"}
        both = phase.cos(), phase.sin_()
        parts.append([_sums(values, bags) for values in both])
    return [torch.cat(sums) / sizes.clamp(min=1)[:, None] for sums in zip(*parts, strict=True)]


def _sums(values: Tensor, bags: dict[str, Any]) -> Tensor:
    if 0 in (len(values), len(bags["offsets"])):
        return values.new_zeros(len(bags["offsets"]), values.shape[1])
    return embedding_bag(ops.arange(len(values), values), values, **bags)
