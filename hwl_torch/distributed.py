"""Kernels over a collection that is sharded across the processes of `torch.distributed`.

Every rank calls the same function with an equal kernel and its own shard. Hypergraphs are numbered
in the order of the ranks. A rank holds its own shard, and one piece of another's at a time.
"""

import os
from collections.abc import Iterator
from datetime import timedelta
from hashlib import blake2b
from typing import Any

import numpy as np
import torch
import torch.distributed as dist
from torch import Tensor

from hwl_torch import _storage
from hwl_torch._estimator import Kernel, check_neighbors
from hwl_torch._index import Index
from hwl_torch.engine import gram, ops
from hwl_torch.engine.device import CPU
from hwl_torch.engine.features import chunk_costs
from hwl_torch.engine.matrix import allocate, fill
from hwl_torch.engine.neighbors import top_k
from hwl_torch.io.convert import as_batch

__all__ = ["gram_rows", "init", "kneighbors"]


def init(timeout: float = 600) -> torch.device:
    """Join the group that `torchrun` started: NCCL on GPUs, else Gloo. Returns this rank's device.

    A rank that has waited `timeout` seconds for another raises an error.
    """
    if "RANK" not in os.environ:
        raise RuntimeError("start this program with torchrun, such as torchrun --nproc-per-node 2")
    device = CPU
    if torch.cuda.is_available() and dist.is_nccl_available():
        device = torch.device("cuda", int(os.environ.get("LOCAL_RANK", 0)))
        torch.cuda.set_device(device)
    backend = "gloo" if device == CPU else "nccl"
    dist.init_process_group(backend, timeout=timedelta(seconds=timeout))
    return device


def gram_rows(kernel: Kernel, shard: Any, *, group: Any = None) -> Tensor:
    """This rank's (len(shard), total) rows of the Gram matrix, on the kernel's device."""
    ring = _Ring(kernel, shard, group)
    plan = ring.plan
    out = allocate((len(ring.own), ring.total), plan.dtype, plan.scoring.device)
    return fill(out, ring.tiles())


def kneighbors(
    kernel: Kernel, shard: Any, k: int = 5, *, group: Any = None
) -> tuple[np.ndarray, np.ndarray]:
    """For each of this rank's hypergraphs, the `k` most similar others among all shards.

    These are this rank's rows of ``kernel.fit(all_shards).kneighbors(k=k)``.
    """
    ring = _Ring(kernel, shard, group)
    k = check_neighbors(k, ring.total - 1)
    values, indices = top_k(ring.tiles(), len(ring.own), k, own_offset=ring.offset)
    return values.to(ring.plan.dtype).numpy(), indices.numpy()


class _Ring:
    """Each rank in turn broadcasts its colors and counts, piece by piece. No pickle is sent."""

    def __init__(self, kernel: Kernel, shard: Any, group: Any) -> None:
        if not dist.is_initialized():
            raise RuntimeError("call hwl_torch.distributed.init() first, under torchrun")
        # None stays None: a reference to the default group would outlive its teardown.
        self._group, self._rank = group, dist.get_rank(group)
        on_gpus = "nccl" in dist.get_backend(group)
        self._wire = torch.device("cuda", torch.cuda.current_device()) if on_gpus else CPU
        try:
            status = self._prepare(kernel, shard)
        except Exception:
            self._exchange([-1, 0, 0])  # so that the others stop too, and do not wait
            raise
        sizes, self._num_pieces, digests = zip(*self._exchange(status), strict=True)
        if -1 in sizes:
            raise RuntimeError(f"rank {sizes.index(-1)} failed on its shard: see its error")
        if len(set(digests)) > 1:
            raise ValueError("the ranks were given kernels with different options")
        self.total, self.offset = sum(sizes), sum(sizes[: self._rank])

    def _prepare(self, kernel: Kernel, shard: Any) -> list[int]:
        if not isinstance(kernel, Kernel) or callable(getattr(kernel, "base", None)):
            raise TypeError("kernel must be an HWLKernel with a built-in base, or a baseline")
        batch = as_batch(shard)
        self.plan = kernel._plan(batch.device)
        self.own: Index = kernel._encode(batch, self.plan)
        cost = chunk_costs(batch._structure, self.plan.recipe) + 1
        # At most half a shard, so that not even one of two ranks sees the whole collection.
        pieces = ops.split_by_cost(cost, min(self.plan.scoring.budget, int(cost.sum()) // 2))
        self._pieces = [
            _storage.to_tensor(*kernel._encode(batch[rows], self.plan).to_plain())
            for rows in pieces
        ]
        digest = blake2b(repr(kernel._portable_options()).encode(), digest_size=7).digest()
        return [len(batch), len(pieces), int.from_bytes(digest)]

    def _exchange(self, values: list[int]) -> list[list[int]]:
        mine = torch.tensor(values, device=self._wire)
        everyones = [torch.empty_like(mine) for _ in range(dist.get_world_size(self._group))]
        dist.all_gather(everyones, mine, self._group)
        return [part.tolist() for part in everyones]

    def _broadcast(self, sender: int) -> Index:
        source = sender if self._group is None else dist.get_global_rank(self._group, sender)
        data = self._pieces.pop(0) if sender == self._rank else None
        size = torch.tensor([0 if data is None else len(data)], device=self._wire)
        dist.broadcast(size, source, self._group)
        data = (torch.empty(int(size), dtype=torch.uint8) if data is None else data).to(self._wire)
        dist.broadcast(data, source, self._group)
        return Index.from_plain(*_storage.from_tensor(data))

    def tiles(self) -> Iterator[gram.Tile]:
        start = 0
        for sender, num_pieces in enumerate(self._num_pieces):
            for _ in range(num_pieces):
                piece = self._broadcast(sender)
                # The piece looks itself up in our vocabulary; the kernel is symmetric.
                for rows, columns, values, _ in piece.tiles(self.own, self.plan.scoring):
                    yield gram.Tile(columns, slice(start + rows.start, start + rows.stop), values.T)
                start += len(piece)
        self._exchange([0])  # a rank that died on the last piece fails the others too
