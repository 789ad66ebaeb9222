"""Random Fourier features of rows, averaged over each hypergraph."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.backend import Backend

_ROWS_IN_CACHE, _FEW_ROWS = 1024, 128


def distinct_rows(rows: Tensor, backend: Backend) -> tuple[Tensor, Tensor | None]:
    """The distinct float64 rows and which of them each row is, or all the rows and None.

    In molecules and other sparse data few rows differ, and the sines are most of the work.
    """
    if len(rows) <= _ROWS_IN_CACHE or not rows.is_cpu:
        return rows, None
    digest = rows @ (ops.arange(rows.shape[1], rows) + 1).double().sin()
    which, first = backend.arrays.group(digest.view(torch.int64), ordered=False)
    if 2 * len(first) > len(rows):
        return rows, None
    # Rows that differ in their last bits may share a digest. Those stay on their own.
    gaps = rows.index_select(0, first).index_select(0, which).sub_(rows)
    apart = ops.nonzero(gaps.abs_().sum(1))
    which = which.long().scatter(0, apart, ops.arange(len(apart), apart) + len(first))
    return rows.index_select(0, torch.cat([first, apart])), which


def mean_waves(
    rows: Tensor,
    waves: Tensor,
    ptr: Tensor,
    shifts: tuple[Tensor, Tensor] | None = None,
    which: Tensor | None = None,
) -> list[Tensor]:
    """The mean cosine and sine for each hypergraph.

    `shifts` has each row's label key, and odd numbers that make it a phase for the first waves.
    `which` has the row of each item, if the rows are from `distinct_rows`.
    """
    waves = waves.to(rows.dtype)
    is_one = len(ptr) == 2 and len(rows) <= _FEW_ROWS and shifts is None and which is None
    if is_one and rows.is_cpu and rows.dtype is torch.float32:
        return _of_one(rows, waves)
    sizes = ptr.diff()
    divisor = sizes.clamp(min=1)[:, None]
    if which is not None:
        phase = (rows @ waves).float()
        return [_sums(values, which, ptr[:-1]) / divisor for values in (phase.cos(), phase.sin_())]
    parts, start = [], 0
    for some, count in ops.split_by_cost(sizes, _ROWS_IN_CACHE if rows.is_cpu else len(rows)):
        items = slice(start, start + count)
        phase = (rows[items] @ waves).float()
        if shifts is not None:
            turns = (shifts[0][items, None] * shifts[1]).float() * (2 * math.pi / 2**64)
            phase = torch.cat([phase[:, : turns.shape[1]] + turns, phase[:, turns.shape[1] :]], 1)
        bags = ops.arange(count, ptr), ptr[some] - start
        parts.append([_sums(values, *bags) for values in (phase.cos(), phase.sin_())])
        start += count
    return [torch.cat(sums) / divisor for sums in zip(*parts, strict=True)]


def _of_one(rows: Tensor, waves: Tensor) -> list[Tensor]:
    """For one small hypergraph. A row at a time in NumPy wakes no library's threads.

    Its sines round otherwise than torch's, which would show in a model that computes in float64.
    """
    phase = np.matmul(rows.numpy()[:, None], waves.numpy())[:, 0]
    sums = (wave(phase).sum(0, keepdims=True) for wave in (np.cos, np.sin))
    return [torch.from_numpy(each / max(len(phase), 1)) for each in sums]


def _sums(values: Tensor, index: Tensor, offsets: Tensor) -> Tensor:
    if 0 in (len(values), len(offsets)):
        return values.new_zeros(len(offsets), values.shape[1])
    return embedding_bag(index, values, offsets, mode="sum")
