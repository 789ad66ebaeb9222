"""Sharing the walks among threads, each with its own scratch space."""

import numpy as np
from torch import Tensor, from_numpy

from hwl_torch.engine.contract.messages import Walk
from hwl_torch.engine.native.threads import in_parallel
from hwl_torch.engine.native.tools.arrays import int64
from hwl_torch.engine.native.walking import _walks


def return_probabilities(walk: Walk, starts: range) -> tuple[Tensor, int]:
    result, moves = np.zeros((len(starts), walk.steps), np.float32), []
    sides = [(int64(side.ptr), int64(side.index)) for side in (walk.own, walk.other)]
    idle: list[tuple[_walks.Reach, _walks.Reach]] = []

    def walk_blocks(start: int, stop: int) -> None:
        try:
            own, other = idle.pop()
        except IndexError:
            own = _walks.Reach(*sides[0], walk.largest[0])
            other = _walks.Reach(*sides[1], walk.largest[1])
        moves.append(_walks.walk(own, other, starts.start, result, start, stop))
        idle.append((own, other))

    if len(walk.own.index):
        num_blocks = -(-len(starts) // _walks.AT_ONCE)
        in_parallel(walk_blocks, num_blocks, walk.moves_of_one * len(starts), "Walking")
    return from_numpy(result), sum(moves)
