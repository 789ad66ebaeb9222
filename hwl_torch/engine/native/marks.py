"""Following one mark at a time, through just the items that it reaches."""

import numpy as np
from torch import Tensor, from_numpy

from hwl_torch.engine.native import loops
from hwl_torch.engine.native.arrays import int64, neighbors_of
from hwl_torch.engine.native.threads import in_parallel
from hwl_torch.engine.steps import Kind, Unmarked


def follow_marks(plain: Unmarked, kind: Kind, items: range) -> tuple[Tensor, int]:
    sums, sent = np.empty(len(items), np.int64), []
    idle: list[dict[Kind, loops.Reach]] = []

    def follow(start: int, stop: int) -> None:
        try:
            reach = idle.pop()
        except IndexError:
            reach = {
                side: loops.Reach(neighbors_of(plain.neighbors[side]), int64(keys))
                for side, keys in plain.keys.items()
            }
        sides = reach["edge"], reach["vertex"], reach[kind]
        sent.append(
            loops.follow_marks(*sides, int64(plain.role_keys), items.start, sums, start, stop)
        )
        idle.append(reach)

    in_parallel(follow, len(items), plain.work_of_one * len(items))
    return from_numpy(sums), sum(sent)
