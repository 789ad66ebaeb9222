"""Following many marks at once, as sorted pairs of a mark and an item that it has reached."""

from typing import NamedTuple

import torch
from torch import Tensor

from hwl_torch.engine.basics import keys, ops
from hwl_torch.engine.contract.messages import NEIGHBOR, Kind, Unmarked

_SENT_BYTES = 192


class _Reach(NamedTuple):
    pairs: Tensor  # (mark, item), sorted
    marked: Tensor  # the key of each


class _Route(NamedTuple):
    """Where a half step sends its keys. It holds for as long as no mark reaches further."""

    num_senders: int
    sender: Tensor
    factor: Tensor | None  # of each role
    receiver: Tensor  # a place in `pairs`
    pairs: Tensor


def follow_marks(plain: Unmarked, kind: Kind, items: range, budget: int) -> tuple[Tensor, int]:
    """Half as many marks at once, whenever their keys do not fit the budget."""
    room, parts, sent, start = budget // _SENT_BYTES, [], 0, 0
    size = max(room * len(plain.keys[kind]) // max(plain.work_of_one, 1), 1)
    while some := items[start : start + size]:
        if (found := _follow(plain, kind, some, room)) is None:
            size = len(some) // 2
        else:
            parts.append(found[0])
            sent, start = sent + found[1], start + len(some)
    return torch.cat(parts), sent


def _follow(plain: Unmarked, kind: Kind, items: range, room: int) -> tuple[Tensor, int] | None:
    mark = ops.arange(len(items), plain.role_keys)
    first = keys.mix(plain.keys[kind][0, items.start : items.stop])
    reach = {side: _Reach(mark[:0], mark[:0]) for side in plain.keys}
    reach[kind] = _Reach(ops.pair(mark, mark + items.start), first)
    routes: dict[Kind, _Route] = {}
    sent = 0
    for level in range(1, len(plain.keys[kind])):
        for side in ("edge", "vertex"):
            own, other = reach[side], reach[NEIGHBOR[side]]
            route, before = routes.get(side), own.marked
            if route is None or route.num_senders != len(other.pairs):
                route = _route(plain, side, own, other, room if len(items) > 1 else None)
                if route is None:
                    return None
                place = torch.searchsorted(route.pairs, own.pairs)
                routes[side], before = route, ops.scatter_sum(before, place, len(route.pairs))
            values = ops.take(other.marked, route.sender)
            values = values if route.factor is None else values * route.factor
            unmarked = ops.take(plain.keys[side][level], ops.low(route.pairs))
            total = unmarked.scatter_add_(0, route.receiver, values)
            reach[side], sent = _Reach(route.pairs, keys.combine(before, total)), sent + len(values)
    pairs, marked = map(torch.cat, zip(*reach.values(), strict=True))
    return ops.scatter_sum(marked, ops.high(pairs), len(items)), sent


def _route(
    plain: Unmarked, side: Kind, own: _Reach, other: _Reach, room: int | None
) -> _Route | None:
    neighbors, senders = plain.neighbors[NEIGHBOR[side]], ops.low(other.pairs)
    starts = ops.take(neighbors.ptr, senders)
    sizes = ops.take(neighbors.ptr[1:], senders) - starts
    total = int(sizes.sum())
    if room is not None and total > room:
        return None
    _, sender, position = ops.ranges(starts, sizes, total)
    arrivals = ops.take(other.pairs - senders, sender) + ops.take(neighbors.index, position)
    listed = torch.cat([arrivals, own.pairs])
    place, first = ops.group(listed)
    factor = None
    if neighbors.data is not None:
        factor = ops.take(plain.role_keys | 1, ops.take(neighbors.data, position))
    return _Route(len(senders), sender, factor, place[:total], ops.take(listed, first))
