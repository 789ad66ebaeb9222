"""Comparing signatures exactly. This is the collision check."""

from collections.abc import Sequence

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.messages import Signatures


def unequal_entries(
    owner: Tensor, left: Tensor, right: Tensor, has_roles: bool
) -> tuple[Tensor, Tensor]:
    """Entry i belongs to the ascending `owner[i]` on both sides.

    Gives flags for some of the entries, and their owners. An owner has a raised flag exactly if
    its two multisets differ.
    """
    owner, *sides = _rest(owner, left, right, has_roles)
    # Each side alone, since on the CPU only a 1-D sort is a radix sort.
    left, right = (ops.pair(owner, side).sort().values for side in sides)
    return left != right, owner.long()


def any_unequal(owner: Tensor, left: Tensor, right: Tensor, has_roles: bool) -> list[Tensor]:
    """Flags, of which one is raised if any owner's multisets differ. That takes narrower sorts."""
    owner, *sides = _rest(owner, left, right, has_roles)
    (left, left_order), (right, right_order) = (ops.stable_sort(side.int()) for side in sides)
    return [left != right, ops.pick(owner, left_order) != ops.pick(owner, right_order)]


def _rest(owner: Tensor, left: Tensor, right: Tensor, has_roles: bool) -> Sequence[Tensor]:
    """Entries that are equal where they stand cancel. The others, as values of 32 bits."""
    rest = ops.nonzero(left != right)
    owner, left, right = (ops.pick(values, rest) for values in (owner, left, right))
    if has_roles:
        ordered, order = ops.stable_sort(torch.cat([left, right]))
        ranks = torch.empty_like(order).scatter_(0, order, ops.run_starts(ordered).cumsum(0))
        left, right = ops.cut(ranks, [len(rest)] * 2)
    return owner, left, right


def entries(signatures: Signatures, position: Tensor) -> Tensor:
    """The (role, color) pairs at these positions, each as one integer."""
    segments, seen = signatures.segments, signatures.seen
    assert segments is not None
    colors = segments.index.index_select(0, position)
    colors = colors if seen is None else ops.take(seen, colors)
    return colors if segments.data is None else ops.pair(ops.take(segments.data, position), colors)


def mismatches(a: Signatures, items: Tensor, b: Signatures, partners: Tensor) -> Tensor:
    """Each i, perhaps repeated, for which `a[items[i]]` is not `b[partners[i]]`."""
    items = items if a.row is None else ops.take(a.row, items)
    partners = partners if b.row is None else ops.take(b.row, partners)
    differs = ops.take(a.own, items) != ops.take(b.own, partners)
    if a.segments is None or b.segments is None:
        return ops.nonzero(differs)
    start_a, start_b = ops.take(a.segments.ptr, items), ops.take(b.segments.ptr, partners)
    size = ops.take(a.segments.ptr[1:], items) - start_a
    differs = differs | (size != ops.take(b.segments.ptr[1:], partners) - start_b)
    _, pair, position = ops.ranges(start_b, size.masked_fill(differs, 0))
    left = entries(a, ops.take(start_a - start_b, pair) + position)
    has_roles = a.segments.data is not None or b.segments.data is not None
    unequal, pair = unequal_entries(pair, left.long(), entries(b, position).long(), has_roles)
    return torch.cat([ops.nonzero(differs), ops.take(pair, ops.nonzero(unequal))])


def strays(groups: ops.Groups, signatures: Signatures) -> Tensor:
    leader = ops.take(groups.first, groups.color)
    followers = ops.nonzero(leader != ops.arange(len(leader), leader))
    wrong = mismatches(signatures, followers, signatures, ops.take(leader, followers))
    return ops.take(followers, wrong)
