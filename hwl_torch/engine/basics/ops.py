"""Primitives on 1-D integer tensors, as torch operations on any device."""

from collections.abc import Sequence
from functools import reduce
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwl_torch.support import devices

MAX_ELEMENTS = 2**31 - 1  # of one CUDA sort; it also lets two indices share one int64


def index_type(bound: int) -> torch.dtype:
    """The narrower type that holds [0, bound]."""
    return torch.int32 if bound <= MAX_ELEMENTS else torch.int64


def arange(size: int, like: Tensor, dtype: torch.dtype = torch.int64) -> Tensor:
    return torch.arange(size, dtype=dtype, device=like.device)


def zeros(size: int, like: Tensor) -> Tensor:
    return torch.zeros(size, dtype=torch.int64, device=like.device)


def on_host(values: Sequence[int] | np.ndarray) -> Tensor:
    """int64 on the CPU, whatever the default device is."""
    return torch.from_numpy(np.asarray(values, np.int64))


def concatenate(parts: Sequence[Tensor], shifts: Sequence[int] | None = None) -> Tensor:
    """The parts end to end, each plus its shift."""
    dtype = reduce(torch.promote_types, (part.dtype for part in parts))
    pairs = zip(parts, shifts or [0] * len(parts), strict=True)
    return torch.cat([part.to(dtype) + shift if shift else part.to(dtype) for part, shift in pairs])


def concatenate_as(parts: Sequence[Tensor], dtype: torch.dtype) -> Tensor:
    """The parts end to end, converted on the way."""
    return torch.cat(list(parts), out=parts[0].new_empty(sum(map(len, parts)), dtype=dtype))


def slices(size: int, step: int) -> list[slice]:
    """Consecutive ones that cover `size` items. The last may end past them."""
    return [slice(start, start + step) for start in range(0, size, step)]


def cut(values: Tensor, sizes: Sequence[int]) -> list[Tensor]:
    """Views along the last dimension. `split` does the same, but not on torch's lazy devices."""
    return [values[..., start:stop] for start, stop in pairwise(accumulate(sizes, initial=0))]


def take(values: Tensor, index: Tensor) -> Tensor:
    """`values[index]` as int64."""
    return values.index_select(0, index).long()


def pick(values: Tensor, index: Tensor) -> Tensor:
    """`values[index]` in the type of the values."""
    return values.index_select(0, index)


def rows_of(values: Tensor, index: Tensor) -> Tensor:
    """`values[index]`, where the values may be attributes that have stayed on the host."""
    return values.index_select(0, index.to(values.device))


def pair(high: Tensor, low: Tensor) -> Tensor:
    """Two indices as one integer, which sorts by `high` and then by `low`."""
    return torch.add(low, high.long(), alpha=2**32)


def high(pairs: Tensor) -> Tensor:
    return pairs >> 32


def low(pairs: Tensor) -> Tensor:
    return pairs & 2**32 - 1


def nonzero(mask: Tensor) -> Tensor:
    return mask.nonzero().flatten()


def largest(values: Tensor) -> int:
    """The maximum, or 0 of nothing."""
    return int(values.max()) if len(values) else 0


def offsets(sizes: Tensor, dtype: torch.dtype | None = None) -> Tensor:
    """(n,) sizes to (n + 1,) boundaries."""
    return torch.nn.functional.pad(sizes.cumsum(0, dtype=dtype), (1, 0))


def owners(
    ptr: Tensor,
    total: int | None = None,
    sizes: Tensor | None = None,
    dtype: torch.dtype = torch.int64,
) -> Tensor:
    """For each position, the segment that it lies in. Knowing the `sizes` saves a launch."""
    total = int(ptr[-1]) if total is None else total
    if ptr.is_cuda:  # half the launches; on the CPU it is twice as slow for short segments
        sizes = ptr.diff() if sizes is None else sizes
        return torch.repeat_interleave(sizes.to(dtype), output_size=total)
    ends = ptr[1:].long()
    marks = ptr.new_zeros(total + 1, dtype=dtype)
    marks.scatter_add_(0, ends, torch.ones_like(ends, dtype=dtype))
    return marks[:total].cumsum(0, dtype=dtype)


class Ranges(NamedTuple):
    """Several ranges of integers, laid end to end."""

    ptr: Tensor  # (n + 1,)
    owner: Tensor  # (total,) the range that each element comes from
    position: Tensor  # (total,) the element


def ranges(
    starts: Tensor, sizes: Tensor, total: int | None = None, dtype: torch.dtype = torch.int64
) -> Ranges:
    """Knowing the `total` of the sizes saves a wait for the device."""
    ptr = offsets(sizes, dtype)
    owner = owners(ptr, total, sizes, dtype)
    shift = (starts - ptr[:-1]).to(dtype)
    return Ranges(ptr, owner, pick(shift, owner).add_(arange(len(owner), owner, dtype)))


def ranges_at(ptr: Tensor, rows: Tensor) -> Ranges:
    """The positions of the chosen segments."""
    starts = take(ptr, rows)
    return ranges(starts, take(ptr[1:], rows) - starts)


def scatter_sum(values: Tensor, index: Tensor, size: int) -> Tensor:
    return values.new_zeros(size).scatter_add_(0, index.long(), values)


def histogram(index: Tensor, size: int) -> Tensor:
    return scatter_sum(torch.ones_like(index, dtype=torch.int64), index, size)


def bounds(ordered: Tensor, size: int, bits: int = 0, dtype: torch.dtype = torch.int64) -> Tensor:
    """(size + 1,): where each `value >> bits` begins among the sorted values."""
    if ordered.is_cuda:  # a third of the launches; on the CPU it is slower
        like: dict[str, Any] = {"dtype": ordered.dtype, "device": ordered.device}
        values = torch.arange(0, (size + 1) << bits, 1 << bits, **like)
        return torch.searchsorted(ordered, values, out_int32=dtype == torch.int32)
    return offsets(histogram(ordered >> bits if bits else ordered, size), dtype)


def segment_sum(values: Tensor, ptr: Tensor) -> Tensor:
    """Wrapping sums of consecutive runs. A running total is as fast for any run lengths."""
    return take(offsets(values), ptr).diff()


def real_sums(values: Tensor, ptr: Tensor) -> Tensor:
    """Sums of consecutive runs of floats. Unlike a scatter's, their order is fixed on a GPU too."""
    if values.numel() == 0:
        return values.new_zeros(len(ptr) - 1, *values.shape[1:])
    if values.device.type in devices.WITHOUT_FLOAT64:  # "mps", which lacks segment_reduce too
        totals = values.new_zeros(len(ptr) - 1, *values.shape[1:])
        return totals.index_add(0, owners(ptr, len(values)), values)
    return torch.segment_reduce(values, "sum", offsets=ptr, unsafe=True)


def real_means(values: Tensor, ptr: Tensor) -> Tensor:
    """Of each range of rows, and 0 for an empty one."""
    return real_sums(values, ptr) / ptr.diff().clamp(min=1)[:, None]


def narrowed(values: Tensor, bound: int) -> Tensor:
    """Values that lie in [0, bound), as int32 if they fit. Those sort faster."""
    return values.int() if bound <= MAX_ELEMENTS else values


def stable_sort(keys: Tensor) -> tuple[Tensor, Tensor]:
    """The sorted keys, and where each came from."""
    result = keys.sort(stable=True)
    return result.values, result.indices


def order_by(index: Tensor) -> Tensor:
    """The stable order of values that fit 32 bits."""
    return index.int().sort(stable=True).indices


def run_starts(ordered: Tensor) -> Tensor:
    """Whether each value differs from the one before it, along the last dimension."""
    first = torch.ones_like(ordered[..., :1], dtype=torch.bool)
    return torch.cat([first, ordered[..., 1:] != ordered[..., :-1]], dim=-1)


def distinct(values: Tensor, bound: int) -> Tensor:
    """The distinct values in ascending order. All lie in [0, bound)."""
    ordered = narrowed(values, bound).sort().values
    return take(ordered, nonzero(run_starts(ordered)))


class Groups(NamedTuple):
    """Items grouped by equal keys, numbered in the order of the keys."""

    color: Tensor  # (n,) the group of each item
    first: Tensor  # (num_groups,) the lowest item of each group


def group(keys: Tensor) -> Groups:
    ordered, order = stable_sort(keys)
    starts = run_starts(ordered)
    color = torch.empty_like(order).scatter_(0, order, starts.cumsum(0).sub_(1))
    return Groups(color, take(order, nonzero(starts)))


def in_company(color: Tensor) -> Tensor:
    """The items that share their color."""
    return nonzero(take(histogram(color, largest(color) + 1), color) > 1)


def by_first_appearance(keys: Tensor) -> Tensor:
    """Dense ids for equal keys, counted up as they first appear."""
    groups = group(keys)
    return take(group(groups.first).color, groups.color)


def components(u: Tensor, v: Tensor, size: int) -> Tensor:
    """For each of `size` items, the lowest that the links (u, v) connect it with."""
    root = arange(size, u)
    while len(apart := nonzero(u != v)):
        u, v = take(u, apart), take(v, apart)
        root = root.scatter_reduce(0, torch.maximum(u, v), torch.minimum(u, v), "amin")
        while not torch.equal(root, higher := take(root, root)):
            root = higher
        u, v = take(root, u), take(root, v)
    return root


def split_by_cost(cost: Tensor, budget: int) -> list[tuple[slice, int]]:
    """Consecutive slices, each within the budget or else of one item, and what each costs."""
    if (total := int(cost.sum())) <= budget:
        return [(slice(0, len(cost)), total)]
    spent, bounds = offsets(cost).cpu().numpy(), [0]
    while bounds[-1] < len(cost):
        stop = int(np.searchsorted(spent, spent[bounds[-1]] + budget, side="right")) - 1
        bounds.append(max(stop, bounds[-1] + 1))
    return [(slice(a, b), int(spent[b] - spent[a])) for a, b in pairwise(bounds)]
