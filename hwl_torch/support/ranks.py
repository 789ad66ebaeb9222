"""Small messages among the ranks of `torch.distributed`."""

from typing import Any

import torch
import torch.distributed as dist

from hwl_torch.support.devices import CPU


def wire_device(group: Any) -> torch.device:
    """Where the group's messages must be. `get_backend` is "undefined" for a plain group."""
    served = {pair.partition(":")[0] for pair in dist.get_backend_config(group).split(",")}
    return CPU if "cpu" in served else torch.device("cuda", torch.cuda.current_device())


def from_every_rank(values: list[int], group: Any) -> list[list[int]]:
    """The values of each rank in turn. Every rank must call it, with as many."""
    mine = torch.tensor(values, device=wire_device(group))
    everyones = [torch.empty_like(mine) for _ in range(dist.get_world_size(group))]
    dist.all_gather(everyones, mine, group)
    return [part.tolist() for part in everyones]
