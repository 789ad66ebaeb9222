"""Following one mark at a time, through just the items that it reaches."""

import numpy as np
from torch import Tensor, from_numpy

from hwl_torch.engine.contract.messages import Kind, Unmarked
from hwl_torch.engine.native.refining import _marks
from hwl_torch.engine.native.threads import in_parallel
from hwl_torch.engine.native.tools.arrays import int64, neighbors_of


def follow_marks(plain: Unmarked, kind: Kind, items: range) -> tuple[Tensor, int]:
    sums, sent = np.empty(len(items), np.int64), []
    idle: list[dict[Kind, _marks.Reach]] = []

    def follow(start: int, stop: int) -> None:
        try:
            reach = idle.pop()
        except IndexError:
            reach = {
                side: _marks.Reach(neighbors_of(plain.neighbors[side]), int64(keys))
                for side, keys in plain.keys.items()
            }
        sides = reach["edge"], reach["vertex"], reach[kind]
        sent.append(
            _marks.follow_marks(*sides, int64(plain.role_keys), items.start, sums, start, stop)
        )
        idle.append(reach)

    in_parallel(follow, len(items), plain.work_of_one * len(items))
    return from_numpy(sums), sum(sent)
