"""Layers that were built from data must be built from the same data on each rank."""

from hashlib import blake2b
from weakref import WeakSet

import torch
from torch import nn
from torch.nn.parallel import DistributedDataParallel

from hwl_torch.support.ranks import from_every_rank

_compared: WeakSet[nn.Module] = WeakSet()


def compare_ranks(layer: nn.Module, description: str, what: str) -> None:
    """At the first training step under `DistributedDataParallel`, which copies tensors alone."""
    wrapper = getattr(DistributedDataParallel, "_active_ddp_module", None)
    if wrapper is None or layer in _compared or not torch.is_grad_enabled():
        return
    if wrapper.find_unused_parameters and wrapper.module is not layer:
        return  # another rank may skip this layer, and never answer
    digest = int.from_bytes(blake2b(description.encode(), digest_size=7).digest())
    digests = from_every_rank([digest], wrapper.process_group)
    if others := [rank for rank, each in enumerate(digests) if each != digests[0]]:
        raise ValueError(
            f"ranks 0 and {others[0]} built {type(layer).__name__} from different {what}: give "
            "every rank the same, and split only the training steps among them"
        )
    _compared.add(layer)
