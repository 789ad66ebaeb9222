"""Sharing the walks among threads, each with its own scratch space."""

import numpy as np
from torch import Tensor, from_numpy

from hwl_torch.engine.contract.messages import Walk
from hwl_torch.engine.native.threads import in_parallel
from hwl_torch.engine.native.tools.arrays import int64, other_ends
from hwl_torch.engine.native.walking import _walks

# Some walks may be far longer than the mean. Short ranges let Ctrl-C through even among those.
_SOME_MAY_TAKE = 2**16


def return_probabilities(walk: Walk, starts: range) -> tuple[Tensor, int]:
    result, moves = np.zeros((len(starts), walk.steps), np.float32), []
    sides = [(int64(side.ptr), int64(side.index)) for side in (walk.own, walk.other)]
    at_once = _walks.AT_ONCE if starts.step == 1 else 1  # together, walks share their moves
    ends = other_ends(walk.own, walk.other) if starts.step == 1 else None
    largest = walk.largest
    if ends is not None:
        sides, largest = [(sides[0][0], ends)] * 2, (largest[0], largest[0])
    idle: list[tuple[_walks.Reach, _walks.Reach]] = []

    def walk_blocks(start: int, stop: int) -> None:
        try:
            own, other = idle.pop()
        except IndexError:
            own = _walks.Reach(*sides[0], largest[0])
            other = _walks.Reach(*sides[1], largest[1])
        moves.append(
            _walks.walk(
                own,
                other,
                ends is not None,
                starts.start,
                starts.step,
                at_once,
                result,
                start,
                stop,
            )
        )
        idle.append((own, other))

    if len(walk.own.index):
        work = max(walk.moves_of_one, min(walk.largest[0] * walk.steps, _SOME_MAY_TAKE))
        in_parallel(walk_blocks, -(-len(starts) // at_once), work * len(starts), "Walking")
    return from_numpy(result), sum(moves)
