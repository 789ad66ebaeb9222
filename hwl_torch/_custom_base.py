"""The general framework: the user's own base kernel, summed over the WL sequence."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, Self

import torch
from torch import Tensor

from hwl_torch.batch import HypergraphBatch
from hwl_torch.engine import gram
from hwl_torch.engine.device import CPU
from hwl_torch.engine.matrix import fill
from hwl_torch.engine.refine import Recipe
from hwl_torch.io.convert import as_batch
from hwl_torch.wl import Level, iterate_levels

BaseKernel = Callable[[Level, Level], Any]


@dataclass(frozen=True, eq=False)
class CustomIndex:
    """Stands in for `Index`. The base may read anything, so the hypergraphs themselves are kept."""

    batch: HypergraphBatch
    base: BaseKernel
    recipe: Recipe

    def __len__(self) -> int:
        return len(self.batch)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.batch.to(CPU), self.base, self.recipe)

    def square(self, scoring: gram.Scoring, out: Tensor) -> Tensor:
        return fill(out, self.tiles(None, scoring))

    def tiles(
        self, known: Self | None, scoring: gram.Scoring, drop_unseen: bool = False
    ) -> Iterator[gram.Tile]:
        x = self.batch.to(scoring.device)
        y = x if known is None else known.batch.to(scoring.device)
        if len(x) == 0 or len(y) == 0:
            return
        values = torch.zeros(len(x), len(y), dtype=torch.float64, device=scoring.device)
        x_self, y_self = values.new_zeros(len(x)), values.new_zeros(len(y))
        levels = iterate_levels(x if known is None else as_batch([x, y]), self.recipe)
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
            values = gram.normalize(values * (x_self[:, None] * y_self > 0), x_self, y_self)
        yield gram.Tile(slice(0, len(x)), slice(0, len(y)), values)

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
