"""What a color stands for, compared exactly. This is the collision check."""

from typing import NamedTuple, Self

import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.segments import Segments


class Signatures(NamedTuple):
    """Item i is `own[i]` and the multiset of (role, `seen[j]`) over the j in its segment."""

    own: Tensor  # (n,)
    segments: Segments | None = None
    seen: Tensor | None = None  # None: the segments hold colors already. -1 equals no color.

    def select(self, items: Tensor) -> Self:
        """The chosen items, with colors written into their segments."""
        own = ops.take(self.own, items)
        if self.segments is None:
            return type(self)(own)
        chosen = self.segments.select(items)
        return type(self)(own, Segments(chosen.ptr, self._colors(chosen.index), chosen.data))

    def _colors(self, index: Tensor) -> Tensor:
        return index if self.seen is None else ops.take(self.seen, index)

    def entries(self, position: Tensor) -> Tensor:
        """The (role, color) pairs at these positions, each as one integer."""
        assert self.segments is not None
        colors = self._colors(ops.take(self.segments.index, position))
        if self.segments.data is None:
            return colors
        return (ops.take(self.segments.data, position) << 32) + colors


def mismatches(a: Signatures, items: Tensor, b: Signatures, partners: Tensor) -> Tensor:
    """Each i, perhaps repeated, for which `a[items[i]]` is not `b[partners[i]]`."""
    differs = ops.take(a.own, items) != ops.take(b.own, partners)
    if a.segments is None or b.segments is None:
        return ops.nonzero(differs)
    start_a, start_b = ops.take(a.segments.ptr, items), ops.take(b.segments.ptr, partners)
    size = ops.take(a.segments.ptr[1:], items) - start_a
    differs |= size != ops.take(b.segments.ptr[1:], partners) - start_b
    _, pair, position = ops.ranges(start_a, size.masked_fill_(differs, 0))
    left = a.entries(position)
    right = b.entries(ops.take(start_b - start_a, pair).add_(position))
    # Entries that are equal where they stand cancel, so only the others need sorting.
    rest = ops.nonzero(left != right)
    pair, left, right = ops.take(pair, rest), ops.take(left, rest), ops.take(right, rest)
    if a.segments.data is None and b.segments.data is None:
        left = left + 1
        right = right + 1
    else:
        ranks = ops.group(torch.cat([left, right])).color
        left, right = ranks[: len(rest)], ranks[len(rest) :]
    width = ops.largest(torch.maximum(left, right)) + 1
    base, bound = pair * width, len(items) * width
    unequal = ops.sort(base + left, bound) != ops.sort(base + right, bound)
    return torch.cat([ops.nonzero(differs), ops.take(pair, ops.nonzero(unequal))])


def strays(groups: ops.Groups, signatures: Signatures, among: Tensor | None = None) -> Tensor:
    """The items, of all or of `among`, that differ from the first of their group."""
    if among is None:
        leader = ops.take(groups.first, groups.color)
        items = followers = ops.nonzero(leader != ops.arange(len(leader), leader))
    else:
        leader = ops.take(groups.first, ops.take(groups.color, among))
        followers = ops.nonzero(leader != among)
        items = ops.take(among, followers)
    return ops.take(items, mismatches(signatures, items, signatures, ops.take(leader, followers)))


def compress(keys: Tensor, signatures: Signatures) -> ops.Groups:
    """Group items by signature, exactly. Equal signatures must have equal keys."""
    groups, suspects = ops.group(keys), None
    while len(suspects := strays(groups, signatures, suspects)):
        moved = torch.zeros_like(keys).scatter_(0, suspects, 1)
        groups, suspects = ops.group(groups.color * 2 + moved), ops.nonzero(moved > 0)
    return groups
