"""What a color stands for, compared exactly. This is the collision check."""

from typing import NamedTuple

import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.segments import Segments


class Signatures(NamedTuple):
    """Item i is `own[i]` and the multiset of (role, `seen[j]`) over the j in its segment."""

    own: Tensor | None  # (n,)
    segments: Segments | None = None
    seen: Tensor | None = None  # None: the segments hold colors already. -1 equals no color.
    row: Tensor | None = None  # where each item is in `own` and `segments`; None: item i is at i

    def _colors(self, index: Tensor) -> Tensor:
        return index if self.seen is None else ops.take(self.seen, index)

    def entries(self, position: Tensor | None = None) -> Tensor:
        """The (role, color) pairs, each as one integer: all, or those at these positions."""
        assert self.segments is not None
        colors = self._colors(_at(self.segments.index, position))
        if self.segments.data is None:
            return colors
        return (_at(self.segments.data, position) << 32) + colors

    def pairs(self, items: Tensor | None) -> Tensor:
        """Multisets of two colors, each as one integer. They need no sort."""
        assert self.segments is not None
        index = self.segments.index
        u, v = (self._colors(_at(index[side::2], items)) for side in (0, 1))
        return (torch.minimum(u, v) << 32).add_(torch.maximum(u, v))


def _at(values: Tensor, index: Tensor | None) -> Tensor:
    return values.long() if index is None else ops.take(values, index)


def mismatches(a: Signatures, items: Tensor | None, b: Signatures, partners: Tensor) -> Tensor:
    """Each i, perhaps repeated, for which `a[items[i]]` is not `b[partners[i]]`.

    `items=None` stands for all the items in order, which saves most of the gathering.
    """
    items = items if a.row is None else _at(a.row, items)
    partners = partners if b.row is None else ops.take(b.row, partners)
    differs = torch.zeros_like(partners, dtype=torch.bool)
    if a.own is not None and b.own is not None:
        differs = _at(a.own, items) != ops.take(b.own, partners)
    if a.segments is None or b.segments is None:
        return ops.nonzero(differs)
    if a is b and a.segments.are_pairs:
        left = a.pairs(items)
        right = ops.take(left, partners) if items is None else a.pairs(partners)
        return ops.nonzero(differs | (left != right))
    start_a, start_b = _at(a.segments.ptr[:-1], items), ops.take(b.segments.ptr, partners)
    size = _at(a.segments.ptr[1:], items) - start_a
    differs = differs | (size != ops.take(b.segments.ptr[1:], partners) - start_b)
    obvious = ops.nonzero(differs)

    _, pair, position = ops.ranges(start_b, size.scatter_(0, obvious, 0))
    if items is None and a is b and len(obvious) == 0:
        left = a.entries()
        right = ops.take(left, position)
    else:
        right = b.entries(position)
        left = a.entries(ops.take(start_a - start_b, pair).add_(position))
    # Entries that are equal where they stand cancel, so only the others need sorting.
    rest = ops.nonzero(left != right)
    if len(rest) == 0:
        return obvious
    pair, left, right = ops.take(pair, rest), ops.take(left, rest), ops.take(right, rest)
    if a.segments.data is not None or b.segments.data is not None:
        ranks = ops.group(torch.cat([left, right])).color
        left, right = ranks[: len(rest)], ranks[len(rest) :]
    width = ops.largest(torch.maximum(left, right)) + 2
    base, bound = (pair * width).add_(1), len(partners) * width
    unequal = ops.sort(base + left, bound) != ops.sort(base + right, bound)
    return torch.cat([obvious, ops.take(pair, ops.nonzero(unequal))])


def strays(groups: ops.Groups, signatures: Signatures, among: Tensor | None = None) -> Tensor:
    """The items, of all or of `among`, that differ from the first of their group."""
    color, first = groups
    leader = ops.take(first, _at(color, among))
    if among is None and 2 * len(first) < len(color):
        return mismatches(signatures, None, signatures, leader)
    followers = ops.nonzero(leader != (ops.arange(len(color), color) if among is None else among))
    items = followers if among is None else ops.take(among, followers)
    if len(items) == 0:
        return items
    return ops.take(items, mismatches(signatures, items, signatures, ops.take(leader, followers)))


def compress(keys: Tensor, signatures: Signatures) -> ops.Groups:
    """Group items by signature, exactly. Equal signatures must have equal keys."""
    groups, suspects = ops.group(keys), None
    if len(groups.first) == len(keys):
        return groups
    while len(suspects := strays(groups, signatures, suspects)):
        moved = torch.zeros_like(keys).scatter_(0, suspects, 1)
        groups, suspects = ops.group(groups.color * 2 + moved), ops.nonzero(moved > 0)
    return groups
