"""The steps of a profile, shared among threads."""

from functools import partial

import numpy as np
from torch import Tensor, from_numpy

from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.native.profiling import _means, _overlaps
from hwl_torch.engine.native.threads import in_parallel
from hwl_torch.engine.native.tools.arrays import int64

_SERIAL_SIZE = 2048  # the most logarithms for which torch leaves its threads asleep


def overlaps(own: Segments, other: Segments, ptr: Tensor, hub_size: int, out: Tensor) -> None:
    sides = int64(own.ptr), int64(own.index), int64(other.ptr), int64(other.index)
    degrees = (sides[0][1:] - sides[0][:-1]).astype(np.int32)
    counts, columns = np.empty((3, len(own))), out.numpy()
    reach = np.minimum(sides[2][1:] - sides[2][:-1], hub_size)
    loop = partial(
        _overlaps.fill_overlaps, *sides, degrees, int64(ptr), hub_size, counts, columns[:, 3:]
    )
    in_parallel(loop, len(own), 20 * len(own) + 2 * int(reach @ reach))
    for start in range(0, counts.size, _SERIAL_SIZE):
        from_numpy(counts.ravel()[start : start + _SERIAL_SIZE]).log1p_()  # torch's, for its bits
    for k, column in enumerate(counts):
        columns[:, k] = column


def neighbor_means(values: Tensor, neighbors: Segments, out: Tensor) -> None:
    ptr, index = int64(neighbors.ptr), int64(neighbors.index)
    if len(index) == 0:
        out.zero_()
        return
    rows = values if values.stride(1) == 1 else values.contiguous()
    loop = partial(_means.neighbor_means, rows.numpy(), ptr, index, out.numpy())
    in_parallel(loop, len(out), out.shape[1] * (len(out) + len(index)))


def moments(values: Tensor, ptr: Tensor) -> tuple[Tensor, Tensor]:
    means, variances = np.zeros((2, len(ptr) - 1, values.shape[1]))
    loop = partial(_means.moments, values.contiguous().numpy(), int64(ptr), means, variances)
    in_parallel(loop, len(means), values.numel())
    return from_numpy(means), from_numpy(variances)
