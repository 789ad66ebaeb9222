"""Many walks at once, as sorted pairs of a walk and an item that it has reached."""

from typing import NamedTuple

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.contract.messages import Walk

_MOVE_BYTES = 256


class _Route(NamedTuple):
    """The moves of a half step."""

    sender: Tensor  # (num_moves,) a place in the pairs before it
    receiver: Tensor  # (num_moves,) a place in `pairs`
    pairs: Tensor


def return_probabilities(walk: Walk, starts: range, budget: int) -> tuple[Tensor, int]:
    """Half as many walks at once when their moves do not fit the budget, and later more again."""
    room, done, moves = budget // _MOVE_BYTES, 0, 0
    size = max(room * ((walk.steps + 1) // 2) // walk.moves_of_one, 1)
    result = torch.zeros(len(starts), walk.steps, dtype=torch.float32, device=walk.own.ptr.device)
    while some := starts[done : done + size]:
        if (taken := _walk(walk, some, room, result[done : done + size])) is None:
            size = len(some) // 2
        else:
            done, moves = done + len(some), moves + taken
            if taken < room:
                size *= 2
    return result, moves


def _rounded(values: Tensor) -> Tensor:
    """To multiples of 2^-51, which is the spacing of float64 from 2 to 4."""
    return values.add_(2).sub_(2)


def _walk(walk: Walk, starts: range, room: int, out: Tensor) -> int | None:
    """Fill `out`, and give the number of moves. None if they do not fit."""
    limit = room if len(starts) > 1 else None
    degree, size = walk.own.sizes().double(), walk.other.sizes().double()
    start_degree = degree[starts.start : starts.stop : starts.step]
    which = ops.nonzero(start_degree > 0)
    pairs = ops.pair(which, which * starts.step + starts.start)
    # The probability of being at an item and leaving it by one given neighbor.
    leaving = _rounded(1 / start_degree.index_select(0, which))
    moves, has_grown = 0, True
    for column in range(0, walk.steps, 2):
        if has_grown:
            there = _route(pairs, walk.own, limit)
            back = None if there is None else _route(there.pairs, walk.other, limit)
            if there is None or back is None:
                return None
            has_grown = len(back.pairs) > len(pairs)
            place, pairs = torch.searchsorted(back.pairs, pairs), back.pairs
            sender = ops.take(place, there.sender)
            leaving = ops.scatter_sum(leaving, place, len(pairs))
            others = size.index_select(0, ops.take(ops.low(there.pairs), back.sender)) - 1
            share, has_others = 1 / others.clamp(min=1), others > 0
            inverse_degree, owner = 1 / degree.index_select(0, ops.low(pairs)), ops.high(pairs)
            factor = start_degree.index_select(0, owner)
            receiver, num_neighbors, (source, target, _) = there.receiver, len(there.pairs), back
        arrived = ops.scatter_sum(leaving.index_select(0, sender), receiver, num_neighbors)
        from_others = arrived.index_select(0, source) - leaving.index_select(0, target) * has_others
        being = ops.scatter_sum(_rounded(from_others * share), target, len(pairs))
        before, leaving = leaving, _rounded(being * inverse_degree)
        weighted = being * factor
        for at, second_half in zip(range(column, walk.steps), (before, leaving), strict=False):
            out[:, at] = ops.scatter_sum(_rounded(weighted * second_half), owner, len(starts))
        moves += len(source)
    return moves


def _route(pairs: Tensor, neighbors: Segments, limit: int | None) -> _Route | None:
    items = ops.low(pairs)
    firsts = ops.take(neighbors.ptr, items)
    sizes = ops.take(neighbors.ptr[1:], items) - firsts
    total = int(sizes.sum())
    if limit is not None and total > limit:
        return None
    _, sender, position = ops.ranges(firsts, sizes, total)
    arrivals = ops.take(pairs - items, sender) + ops.take(neighbors.index, position)
    receiver, first = ops.group(arrivals)
    return _Route(sender, receiver, ops.take(arrivals, first))
