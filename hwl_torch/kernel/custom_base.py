"""The general framework: the user's own base kernel, summed over the WL sequence."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch
from hwl_torch.engine.comparing.gram import Scoring
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.engine.tensor import tiles
from hwl_torch.engine.tensor.top_k import top_k
from hwl_torch.isomorphism.wl import Level, iterate_levels
from hwl_torch.support.devices import CPU

BaseKernel = Callable[[Level, Level], Any]


@dataclass(frozen=True, eq=False)
class CustomIndex:
    """Stands in for `Index`. The base may read anything, so the hypergraphs themselves are kept."""

    batch: HypergraphBatch
    base: BaseKernel
    recipe: Recipe

    def __len__(self) -> int:
        return len(self.batch)

    def placed(self, device: torch.device) -> Self:
        return self

    def to_plain(self) -> HypergraphBatch:
        return self.batch.to(CPU)

    def followed_by(self, more: Self, backend: Backend) -> Self:
        return replace(self, batch=as_batch([self.batch, more.batch.to(self.batch.device)]))

    def fill(self, known: Self | None, scoring: Scoring, backend: Backend, out: Tensor) -> None:
        tiles.fill(out, self._tiles(known, scoring, backend), mirror=False)

    def top_k(
        self, known: Self | None, scoring: Scoring, backend: Backend, k: int
    ) -> tuple[Tensor, Tensor]:
        own_offset = 0 if known is None else None
        return top_k(self._tiles(known, scoring, backend), len(self), k, own_offset, backend.device)

    def _tiles(
        self, known: Self | None, scoring: Scoring, backend: Backend
    ) -> Iterator[tiles.Tile]:
        x = self.batch.to(backend.device)
        y = x if known is None else known.batch.to(backend.device)
        if len(x) == 0 or len(y) == 0:
            return
        values = torch.zeros(len(x), len(y), dtype=torch.float64, device=backend.device)
        x_self, y_self = values.new_zeros(len(x)), values.new_zeros(len(y))
        levels = iterate_levels(x if known is None else as_batch([x, y]), self.recipe, backend)
        for weight, level in zip(scoring.level_weights, levels, strict=True):
            a, b = (level, level) if known is None else _split(level, x, y)
            values = values + weight * self._call(a, b)
            if known is not None and scoring.normalize:
                x_self = x_self + weight * self._call(a, a).diagonal()
                y_self = y_self + weight * self._call(b, b).diagonal()
        if known is None:
            x_self = y_self = values.diagonal().clone()
        if scoring.normalize:
            if bool((x_self < 0).any() | (y_self < 0).any()):
                raise ValueError("base gave a negative self-similarity, so it is no kernel")
            scaled = tiles.tanimoto if scoring.tanimoto else tiles.normalize
            values = scaled(values * (x_self[:, None] * y_self > 0), x_self, y_self)
        yield tiles.Tile(slice(0, len(x)), slice(0, len(y)), values)

    def _call(self, a: Level, b: Level) -> Tensor:
        result, shape = self.base(a, b), (len(a.batch), len(b.batch))
        try:
            values = torch.as_tensor(result, dtype=torch.float64).to(a.batch.device)
        except (TypeError, ValueError, RuntimeError):
            raise TypeError(f"base must return a matrix, not {type(result).__name__}") from None
        if values.shape != shape:
            raise ValueError(f"base must return the shape {shape}, not {tuple(values.shape)}")
        if not bool(values.isfinite().all()):
            raise ValueError("base returned NaN or infinity")
        return values


def _split(level: Level, x: HypergraphBatch, y: HypergraphBatch) -> tuple[Level, Level]:
    vertex, edge = level.vertex_colors, level.edge_colors
    v, e = x.num_vertices, x.num_edges
    return (
        replace(level, batch=x, vertex_colors=vertex[:v], edge_colors=edge[:e]),
        replace(level, batch=y, vertex_colors=vertex[v:], edge_colors=edge[e:]),
    )
