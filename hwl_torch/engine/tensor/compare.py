"""Comparing signatures exactly. This is the collision check."""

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
    # Entries that are equal where they stand cancel, so only the others need sorting.
    rest = ops.nonzero(left != right)
    owner = ops.take(owner, rest)
    sides = torch.stack([side.index_select(0, rest) for side in (left, right)])
    if has_roles:  # ranks leave room for the owner
        ordered, order = ops.stable_sort(sides.flatten())
        ranks = torch.empty_like(order).scatter_(0, order, ops.run_starts(ordered).cumsum(0))
        sides = ranks.view(sides.shape)
    # Each side alone, since on the CPU only a 1-D sort is a radix sort.
    sides = ops.pair(owner, sides)
    return sides[0].sort().values != sides[1].sort().values, owner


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
