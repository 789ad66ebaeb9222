"""Ridge regression on more items than a Gram matrix can hold."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.models.plain import explicit, ridge
from hwl_torch.models.plain.model import in_chunks
from hwl_torch.models.plain.spaces import KernelSpace, Mix

_LANDMARKS_OF_FEATURES, _CHOSEN_AT_ONCE = 256, 64


class Operator(NamedTuple):
    """A kernel matrix that is only ever multiplied."""

    times: Callable[[Tensor], Tensor]
    sketch: ridge.Sketch
    most_passes: int
    to_columns: Callable[[Tensor], Tensor]  # from the items' coefficients to those of the space

    @classmethod
    def of_kernel(cls, space: KernelSpace, mix: Mix, backend: Backend) -> Self:
        sketch = ridge.Sketch.of_space(space, mix, backend)
        return cls(partial(space.times, mix, backend, None), sketch, 12, lambda coef: coef)

    @classmethod
    def of_features(
        cls, space: explicit.ExplicitSpace, mix: Mix, batch: HypergraphBatch, backend: Backend
    ) -> Self:
        chunks = [list(space.parts(some, mix, backend)) for some in in_chunks(batch)]
        parts = []
        while chunks[0]:
            pieces, widths = zip(*(chunk.pop(0) for chunk in chunks), strict=True)
            parts.append(with_transpose(pieces, widths[0], backend))
        return cls.of_parts(parts, space.smooth.constants.dtype, backend.device)

    @classmethod
    def of_parts(
        cls, parts: list[tuple[Any, Any]], dtype: torch.dtype, device: torch.device
    ) -> Self:
        """The dot products of features, which come in parts, each with its transpose."""

        def to_columns(coef: Tensor) -> Tensor:
            return torch.cat([explicit.times(back, coef.to(dtype)) for _, back in parts]).double()

        def times(coef: Tensor) -> Tensor:
            total, narrow = torch.zeros_like(coef), coef.to(dtype)
            for rows, back in parts:
                total += explicit.times(rows, explicit.times(back, narrow))
            return total

        landmarks = ridge.pick_landmarks(size := len(parts[0][0]), _LANDMARKS_OF_FEATURES)
        columns = torch.zeros(size, len(landmarks), dtype=dtype, device=device)
        diagonal = torch.zeros_like(columns[:, 0], dtype=torch.float64)
        for rows, back in parts:
            diagonal += _add_columns(columns, rows, len(back), landmarks)
        return cls(times, ridge.Sketch.of(columns, diagonal, landmarks), 40, to_columns)


def with_transpose(pieces: Any, width: int, backend: Backend) -> tuple[Any, Any]:
    if isinstance(pieces[0], Tensor):
        return (dense := torch.cat(pieces)), dense.T
    rows = Segments.concatenate(pieces)
    places = backend.arrays.count_up(len(rows.index), backend.device)
    back = backend.arrays.transpose(replace(rows, data=places), width).apply(Tensor.int)
    return rows, replace(back, data=ops.pick(rows.data_or_zeros(), back.data_or_zeros()))


def _add_columns(columns: Tensor, rows: Any, width: int, landmarks: np.ndarray) -> Tensor:
    """Add the rows' dot products with those of the landmarks. Gives each row's with itself."""
    chosen = torch.from_numpy(landmarks).to(columns.device)
    if isinstance(rows, Tensor):
        columns.addmm_(rows, ops.pick(rows, chosen).T)
        return torch.linalg.vector_norm(rows, dim=1).square()
    add_sparse_columns(columns, rows, width, chosen)
    return ops.real_sums(rows.data.square(), rows.ptr.long())


def add_sparse_columns(columns: Tensor, rows: Any, width: int, chosen: Tensor) -> None:
    """Only the features that a chosen row has are made dense, and for a few of those at a time."""
    for some in ops.slices(len(chosen), _CHOSEN_AT_ONCE):
        _, which, at = ops.ranges_at(rows.ptr, chosen[some])
        used = ops.take(rows.index, at)
        place, first = ops.group(used)
        dense = columns.new_zeros(len(first) + 1, len(chosen[some]))
        dense[place + 1, which] = ops.pick(rows.data, at)
        number = ops.zeros(width, used).scatter_(
            0, ops.take(used, first), ops.arange(len(first), used) + 1
        )
        columns[:, some] += explicit.times(replace(rows, index=ops.take(number, rows.index)), dense)
