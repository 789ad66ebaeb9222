"""Primitives on 1-D int64 tensors. Some have a faster CPU form behind the same contract."""

from collections.abc import Sequence
from functools import reduce
from itertools import pairwise
from types import ModuleType
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwl_torch._extras import require

MAX_ELEMENTS = 2**31 - 1  # of one CUDA sort; it also lets two indices share one int64


def on_cpu(tensor: Tensor) -> bool:
    return tensor.is_cpu


def empty(shape: tuple[int, ...], dtype: torch.dtype, device: torch.device) -> Tensor:
    """Like `torch.empty`. NumPy asks for huge pages, which are far cheaper to touch first."""
    if device.type == "cpu" and 0 not in shape:
        return torch.from_numpy(np.empty(shape, str(dtype).removeprefix("torch.")))
    return torch.empty(shape, dtype=dtype, device=device)


def arange(size: int, like: Tensor) -> Tensor:
    return torch.arange(size, device=like.device)


def zeros(size: int, like: Tensor) -> Tensor:
    return torch.zeros(size, dtype=torch.int64, device=like.device)


def concatenate(parts: Sequence[Tensor], shifts: Sequence[int] | None = None) -> Tensor:
    """The parts end to end, each plus its shift, with no copy but the result."""
    dtype = reduce(torch.promote_types, (part.dtype for part in parts))
    pairs = list(zip(parts, shifts or [0] * len(parts), strict=True))
    if not on_cpu(parts[0]):
        return torch.cat(
            [part.to(dtype) + shift if shift else part.to(dtype) for part, shift in pairs]
        )
    sizes = list(map(len, parts))
    result = empty((sum(sizes),), dtype, parts[0].device)
    for place, (part, shift) in zip(result.split(sizes), pairs, strict=True):
        torch.add(part.to(dtype), shift, out=place)
    return result


def take(values: Tensor, index: Tensor) -> Tensor:
    """`values[index]` as int64, but several times as fast on the CPU."""
    result = values.index_select(0, index)
    return result if result.dtype is torch.int64 else result.long()


def nonzero(mask: Tensor) -> Tensor:
    if on_cpu(mask):
        return torch.from_numpy(np.flatnonzero(mask.numpy()))
    return mask.nonzero().flatten()


def largest(values: Tensor) -> int:
    """The maximum, or 0 of nothing."""
    return int(values.max()) if len(values) else 0


def offsets(sizes: Tensor) -> Tensor:
    """(n,) sizes to (n + 1,) boundaries."""
    if not on_cpu(sizes):
        return torch.cat([zeros(1, sizes), sizes.cumsum(0)])
    result = np.empty(len(sizes) + 1, np.int64)
    result[0] = 0
    np.cumsum(sizes.numpy(), out=result[1:])
    return torch.from_numpy(result)


def owners(ptr: Tensor, total: int | None = None) -> Tensor:
    """For each position, the segment that it lies in."""
    total = int(ptr[-1]) if total is None else total
    ends = ptr[1:].long()
    marks = zeros(total + 1, ptr).scatter_add_(0, ends, torch.ones_like(ends))
    return marks[:total].cumsum(0)


class Ranges(NamedTuple):
    """Several ranges of integers, laid end to end."""

    ptr: Tensor  # (n + 1,)
    owner: Tensor  # (total,) the range that each element comes from
    position: Tensor  # (total,) the element


def ranges(starts: Tensor, sizes: Tensor) -> Ranges:
    """Both results come from one running total of `owner << 32 | position`, with no gather."""
    ptr = offsets(sizes)
    steps = torch.ones(int(ptr[-1]) + 1, dtype=torch.int64, device=ptr.device)
    # Each range jumps to its start, and to the next owner, from the end of the one before.
    ends = torch.cat([ptr[:1] + (2**32 + 1), starts + sizes])
    steps.scatter_add_(0, ptr[:-1], (starts - ends[:-1]).add_(2**32))
    packed = steps[:-1].cumsum(0)
    return Ranges(ptr, packed >> 32, packed.bitwise_and_(2**32 - 1))


def ranges_at(ptr: Tensor, rows: Tensor) -> Ranges:
    """The positions of the chosen segments."""
    starts = take(ptr, rows)
    return ranges(starts, take(ptr[1:], rows) - starts)


def torch_scatter() -> ModuleType:
    return require("torch_scatter", "scatter", "backend='torch_scatter'")


def scatter_sum(values: Tensor, index: Tensor, size: int, backend: str = "torch") -> Tensor:
    if backend == "torch_scatter":
        return torch_scatter().scatter_sum(values, index.long(), dim=0, dim_size=size)
    return values.new_zeros(size).scatter_add_(0, index.long(), values)


def histogram(index: Tensor, size: int, backend: str = "torch") -> Tensor:
    return scatter_sum(torch.ones_like(index, dtype=torch.int64), index, size, backend)


def segment_sum(values: Tensor, ptr: Tensor, backend: str = "torch") -> Tensor:
    """Wrapping sums of consecutive runs. A running total is as fast for any run lengths."""
    if backend == "torch_scatter":
        return torch_scatter().segment_sum_csr(values, ptr)
    return take(offsets(values), ptr).diff()


def sort(values: Tensor, bound: int) -> Tensor:
    """The sorted values, all of which lie in [0, bound)."""
    if bound <= MAX_ELEMENTS:
        values = values.int()
    if on_cpu(values):
        return torch.from_numpy(np.sort(values.numpy())).long()
    return values.sort().values.long()


def stable_sort(keys: Tensor) -> tuple[Tensor, Tensor]:
    """The sorted keys, and where each came from."""
    if on_cpu(keys):
        # NumPy sorts bare values fastest, so each position rides in its key's lowest bits.
        values, mask = keys.numpy(), (1 << len(keys).bit_length()) - 1
        order = values & ~mask
        order |= np.arange(len(values))
        order.sort()
        order &= mask
        ordered = values.take(order)
        if (ordered[1:] < ordered[:-1]).any():  # keys that differ in those bits alone
            mended = ordered.argsort(kind="stable")
            ordered, order = ordered[mended], order[mended]
        return torch.from_numpy(ordered), torch.from_numpy(order)
    result = keys.sort(stable=True)
    return result.values, result.indices


def order_by(index: Tensor, bound: int) -> Tensor:
    """The stable order of values in [0, bound)."""
    if not on_cpu(index):
        return index.int().sort(stable=True).indices
    if bound <= 2**16:  # a radix sort
        return torch.from_numpy(index.numpy().astype(np.uint16).argsort(kind="stable"))
    bits = len(index).bit_length()
    packed = (index.long() << bits).bitwise_or_(arange(len(index), index))
    return sort(packed, bound << bits).bitwise_and_((1 << bits) - 1)


def run_starts(ordered: Tensor) -> Tensor:
    """Whether each value differs from the one before it."""
    if on_cpu(ordered):
        values, starts = ordered.numpy(), np.ones(len(ordered), bool)
        np.not_equal(values[1:], values[:-1], out=starts[1:])
        return torch.from_numpy(starts)
    return torch.cat([torch.ones_like(ordered[:1], dtype=torch.bool), ordered[1:] != ordered[:-1]])


class Groups(NamedTuple):
    """Items grouped by equal keys, numbered in the order of the keys."""

    color: Tensor  # (n,) the group of each item
    first: Tensor  # (num_groups,) an item of each group; from `group`, the lowest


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


def split_by_cost(cost: Tensor, budget: int) -> list[slice]:
    """Consecutive slices, each within the budget or else of one item."""
    if int(cost.sum()) <= budget:
        return [slice(0, len(cost))]
    spent, bounds = offsets(cost).cpu().numpy(), [0]
    while bounds[-1] < len(cost):
        stop = int(np.searchsorted(spent, spent[bounds[-1]] + budget, side="right")) - 1
        bounds.append(max(stop, bounds[-1] + 1))
    return [slice(*pair) for pair in pairwise(bounds)]
