"""The sampled graphlet kernel, after Shervashidze et al. (2009)."""

from dataclasses import dataclass
from functools import cache
from itertools import combinations, permutations

import numpy as np
import torch
from torch import Tensor

from hwl_torch.baselines.plain.sampling import Samples, SamplingKernel
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.transforms import adjacent_pairs
from hwl_torch.support.checks import check_int

_SIZE = 5
_PAIRS = list(combinations(range(_SIZE), 2))


@cache
def _canonical_masks() -> Tensor:
    """For each graph on 5 vertices, as a bit for each pair, the lowest mask of its class."""
    bits = np.arange(2 ** len(_PAIRS))[:, None] >> np.arange(len(_PAIRS)) & 1
    places = [
        [_PAIRS.index((min(p[i], p[j]), max(p[i], p[j]))) for i, j in _PAIRS]
        for p in permutations(range(_SIZE))
    ]
    return torch.from_numpy((bits @ (1 << np.array(places)).T).min(axis=1))


@dataclass(frozen=True, kw_only=True)
class PlainGraphletKernel(SamplingKernel):
    saved_as = "GraphletKernel"

    n_samples: int = 30

    def _sample(self, structure: Structure) -> tuple[Tensor, Tensor]:
        sizes = structure.vertex_ptr.diff()
        samples = Samples(
            structure, sizes >= _SIZE, check_int("n_samples", self.n_samples, 1), self.seed
        )
        size, base = ops.take(sizes, samples.owner), ops.take(structure.vertex_ptr, samples.owner)
        chosen: list[Tensor] = []
        for spare in reversed(range(_SIZE)):  # Floyd's algorithm for a uniform subset
            pick = base + samples.draw(size - spare)
            for earlier in chosen:
                pick = pick.where(pick != earlier, base + size - spare - 1)
            chosen.append(pick)

        edges, mask = adjacent_pairs(structure), torch.zeros_like(size)
        for bit, (i, j) in enumerate(_PAIRS):
            pair = torch.minimum(chosen[i], chosen[j]) << 32 | torch.maximum(chosen[i], chosen[j])
            present = torch.searchsorted(edges, pair, right=True) - torch.searchsorted(edges, pair)
            mask = mask | present << bit
        return samples.owner, ops.take(_canonical_masks().to(mask.device), mask)
