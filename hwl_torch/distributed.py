"""Kernels over a collection that is sharded across the processes of `torch.distributed`.

Every rank calls the same function with an equal kernel and its own shard. Hypergraphs are numbered
in the order of the ranks. A rank holds its own shard, and one piece of another's at a time.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import timedelta
from hashlib import blake2b
from itertools import starmap
from typing import Any

import numpy as np
import torch
import torch.distributed as dist
from torch import Tensor

from hwl_torch.data.batch import as_batch, packed_of
from hwl_torch.data.types import Hypergraphs
from hwl_torch.engine.basics import ops
from hwl_torch.engine.comparing import gram
from hwl_torch.engine.contract.counts import Comparison
from hwl_torch.engine.refining.chunks import chunk_costs
from hwl_torch.kernel import archive
from hwl_torch.kernel.estimator import Kernel
from hwl_torch.kernel.fitted import plain_of
from hwl_torch.kernel.index import Index
from hwl_torch.kernel.plain.kernel import check_neighbors
from hwl_torch.support.checks import check_int, listed
from hwl_torch.support.devices import CPU
from hwl_torch.support.ranks import from_every_rank, wire_device

__all__ = ["gram_rows", "init", "kneighbors"]


def init(timeout: float = 600) -> torch.device:
    """Join the process group that ``torchrun`` started, with NCCL on GPUs and Gloo on CPUs.

    Parameters
    ----------
    timeout : float, default=600
        The seconds that a rank waits for another. Gloo then raises an error. NCCL ends the process,
        unless ``TORCH_NCCL_BLOCKING_WAIT=1`` is set.

    Returns
    -------
    torch.device
        This rank's device.

    Examples
    --------
    >>> device = init()  # under torchrun  # doctest: +SKIP
    """
    if "RANK" not in os.environ:
        raise RuntimeError("start this program with torchrun, such as torchrun --nproc-per-node 2")
    device = CPU
    if torch.cuda.is_available() and dist.is_nccl_available():
        rank, num_gpus = int(os.environ.get("LOCAL_RANK", 0)), torch.cuda.device_count()
        # Every rank stops, and not only those without a GPU, for which the others would wait.
        if (needed := max(rank + 1, int(os.environ.get("LOCAL_WORLD_SIZE", 0)))) > num_gpus:
            raise RuntimeError(
                f"LOCAL_RANK is {rank} of {needed} processes, but this machine has {num_gpus} "
                f"GPUs: use --nproc-per-node {num_gpus}, or CUDA_VISIBLE_DEVICES='' for the CPU"
            )
        device = torch.device("cuda", rank)
        torch.cuda.set_device(device)
    backend = "gloo" if device == CPU else "nccl"
    dist.init_process_group(backend, timeout=timedelta(seconds=timeout))
    return device


def gram_rows(kernel: Kernel, shard: Hypergraphs, *, group: Any = None) -> Tensor:
    """Compute this rank's rows of the Gram matrix of all the shards. Every rank must call it.

    Parameters
    ----------
    kernel : HWLKernel
        An equal kernel on each rank. It need not be fitted.
    shard : hypergraphs
        This rank's share of the collection, which may be empty.
    group : torch.distributed.ProcessGroup, optional
        The ranks that take part. By default, all.

    Returns
    -------
    Tensor of shape (len(shard), total)
        On the kernel's device. The columns are in the order of the ranks.

    Examples
    --------
    >>> device = init()  # under torchrun  # doctest: +SKIP
    >>> rows = gram_rows(HWLKernel(device=device), shard)  # doctest: +SKIP
    """
    ring = _Ring(kernel, shard, group)
    backend = ring.plan.backend
    with ring.together():
        gram.require_room(shape := (len(ring.own), ring.total), ring.plan.dtype, backend.device)
        out = backend.arrays.empty(shape, ring.plan.dtype, backend.device)
    for start, comparison in ring.comparisons():
        backend.fill(comparison, out[:, start : start + comparison.y.num_rows])
    return out


def kneighbors(
    kernel: Kernel, shard: Hypergraphs, k: int = 5, *, group: Any = None
) -> tuple[np.ndarray, np.ndarray]:
    """Find the most similar hypergraphs among all the shards. Every rank must call it.

    The result is this rank's rows of ``kernel.fit(all_shards).kneighbors(k=k)``.

    Parameters
    ----------
    kernel : HWLKernel
        An equal kernel on each rank. It need not be fitted.
    shard : hypergraphs
        This rank's share of the collection, which may be empty.
    k : int, default=5
        The number of neighbors.
    group : torch.distributed.ProcessGroup, optional
        The ranks that take part. By default, all.

    Returns
    -------
    similarities : ndarray of shape (len(shard), k)
        The kernel values, largest first.
    indices : ndarray of shape (len(shard), k)
        Positions among all the shards, in the order of the ranks.

    Examples
    --------
    >>> device = init()  # under torchrun  # doctest: +SKIP
    >>> similarities, indices = kneighbors(HWLKernel(device=device), shard)  # doctest: +SKIP
    """
    ring = _Ring(kernel, shard, group, k)
    k = check_neighbors(k, ring.total - 1)

    def best_in(start: int, comparison: Comparison) -> tuple[Tensor, Tensor]:
        values, indices = ring.plan.backend.top_k(comparison, k, ring.offset - start)
        return values, indices + start

    values, indices = gram.best_of(starmap(best_in, ring.comparisons()), k)
    return values.to(ring.plan.dtype).cpu().numpy(), indices.cpu().numpy()


class _Ring:
    """Each rank in turn broadcasts its colors and counts, piece by piece. No pickle is sent."""

    def __init__(self, kernel: Kernel, shard: Any, group: Any, k: Any = 1) -> None:
        if not dist.is_initialized():
            raise RuntimeError("call hwl_torch.distributed.init() first, under torchrun")
        # None stays None: a reference to the default group would outlive its teardown.
        self._group, self._rank = group, dist.get_rank(group)
        self._wire = wire_device(group)
        with self.together():
            status = self._prepare(kernel, shard, k)
        sizes, self._num_pieces, digests, ks = zip(*from_every_rank(status, group), strict=True)
        if len(set(digests)) > 1:
            raise ValueError("the ranks were given kernels with different options")
        if len(set(ks)) > 1:
            raise ValueError(f"the ranks were given different values of k: {listed(ks)}")
        self.total, self.offset = sum(sizes), sum(sizes[: self._rank])

    def _prepare(self, kernel: Kernel, shard: Any, k: Any) -> list[int]:
        k = check_int("k", k, 1, ops.MAX_ELEMENTS)
        if not isinstance(kernel, Kernel) or callable(getattr(kernel, "base", None)):
            raise TypeError("kernel must be an HWLKernel with a built-in base, or a baseline")
        batch, plain = as_batch(shard), plain_of(kernel)
        self.plan = plan = plain.plan(batch.device)
        self.own: Index = plain.encode(batch, plan, "keep")
        cost = chunk_costs(packed_of(batch).structure, plan.recipe, plan.backend) + 1
        # At most half a shard, so that not even one of two ranks sees the whole collection.
        pieces = ops.split_by_cost(cost, min(plan.backend.budget, int(cost.sum()) // 2))
        self._pieces = [
            archive.to_tensor(*plain.encode(batch[rows], plan, "keep").to_plain())
            for rows, _ in pieces
        ]
        digest = blake2b(repr(plain.portable_options()).encode(), digest_size=7).digest()
        return [len(batch), len(pieces), int.from_bytes(digest), k]

    @contextmanager
    def together(self) -> Iterator[None]:
        """If a rank fails in this block, the others stop too, and do not wait for it."""
        try:
            yield
        except Exception:
            from_every_rank([1], self._group)
            raise
        if [1] in (failures := from_every_rank([0], self._group)):
            raise RuntimeError(f"rank {failures.index([1])} failed: see its error")

    def _broadcast(self, sender: int) -> Index:
        source = sender if self._group is None else dist.get_global_rank(self._group, sender)
        data = self._pieces.pop(0) if sender == self._rank else None
        size = torch.tensor([0 if data is None else len(data)], device=self._wire)
        dist.broadcast(size, source, self._group)
        data = size.new_empty(int(size), dtype=torch.uint8) if data is None else data.to(self._wire)
        dist.broadcast(data, source, self._group)
        header, tensors = archive.from_tensor(data)
        return Index.from_plain(header, tensors, self.plan.recipe).placed(self.own.device)

    def comparisons(self) -> Iterator[tuple[int, Comparison]]:
        """Our shard against each piece in turn, and the number of the piece's first hypergraph."""
        start, (_, scoring, backend, _) = 0, self.plan
        for sender, num_pieces in enumerate(self._num_pieces):
            for _ in range(num_pieces):
                piece = self._broadcast(sender)
                # The piece looks itself up in our vocabulary; the kernel is symmetric.
                labels = piece.labels.indices_in(self.own.labels)
                found = piece.features.find_colors(self.own.features, labels, backend)
                shared = piece.features.shared_columns(self.own.features, found, backend)
                whole = scoring._replace(drop_unseen=False)
                yield (
                    start,
                    gram.compare(self.own.counts, piece.counts, shared[::-1], whole, backend),
                )
                start += len(piece)
        from_every_rank([0], self._group)  # a rank that died on the last piece fails the others
