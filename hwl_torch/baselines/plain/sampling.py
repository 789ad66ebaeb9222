"""What the sampled kernels share."""

from abc import abstractmethod
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, packed_of
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.keys import combine, mix
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.kernel.plain.kernel import PlainKernel
from hwl_torch.support.checks import check_int


class Samples:
    """Random draws that depend on the seed and the hypergraph, not on its batch or device."""

    def __init__(self, structure: Structure, eligible: Tensor, n_each: int, seed: Any) -> None:
        seed = check_int("seed", seed, maximum=2**62)
        _, self.owner, number = ops.ranges(ops.zeros(len(structure), eligible), eligible * n_each)
        members = structure.members
        edge = members.owners()
        owner = ops.take(structure.edge_owners(), edge)
        local = members.index - ops.take(structure.vertex_ptr, owner)
        keys = combine(edge - ops.take(structure.edge_ptr, owner), local)
        content = ops.scatter_sum(keys, owner, len(structure)) + structure.vertex_ptr.diff()
        self._state = combine(ops.take(mix(content + seed), self.owner), number)

    def draw(self, bound: Tensor) -> Tensor:
        """For each sample, a uniform integer in [0, bound)."""
        self._state = mix(self._state)
        return self._state % bound


@dataclass(frozen=True, kw_only=True)
class SamplingKernel(PlainKernel):
    """Counts sampled tokens, as the labels of isolated vertices."""

    _weight = 1.0

    seed: int = 0

    @abstractmethod
    def _sample(self, structure: Structure) -> tuple[Tensor, Tensor]:
        """The hypergraph of each token, ascending, and the tokens: integers or rows of them."""

    def recipe(self) -> Recipe:
        return Recipe(n_iter=0, init="labels")

    def weights_and_match(self) -> tuple[Any, str]:
        return [self._weight], "dot"

    def derive(self, batch: HypergraphBatch, device: torch.device) -> HypergraphBatch:
        owner, tokens = self._sample(packed_of(batch).structure.to(device))
        ptr = ops.offsets(ops.histogram(owner, len(batch)))
        no_incidences = owner.new_zeros(2, 0)
        return HypergraphBatch.from_incidence(no_incidences, ptr, 0 * ptr, vertex_labels=tokens)
