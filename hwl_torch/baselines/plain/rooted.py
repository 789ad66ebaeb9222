"""The rooted walk kernel, after Wachman and Khardon (2007)."""

from dataclasses import dataclass

import torch
from torch import Tensor

from hwl_torch.baselines.plain.sampling import Samples, SamplingKernel
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.transforms import without_roles
from hwl_torch.support.checks import check_int

_MAX_LENGTH = 4


@dataclass(frozen=True, kw_only=True)
class PlainRootedKernel(SamplingKernel):
    saved_as = "RootedKernel"
    _weight = 0.5**_MAX_LENGTH

    n_walks: int = 20

    def _sample(self, structure: Structure) -> tuple[Tensor, Tensor]:
        structure = without_roles(structure)
        num_edges, sizes = structure.edge_ptr.diff(), structure.members.sizes()
        walks = Samples(structure, num_edges > 0, check_int("n_walks", self.n_walks, 1), self.seed)
        edge = ops.take(structure.edge_ptr, walks.owner)
        edge = edge + walks.draw(ops.take(num_edges, walks.owner))
        # The lots 2..31 have floor(log2) = L just 2^L times.
        lot = walks.draw(torch.full_like(edge, 2 ** (_MAX_LENGTH + 1) - 2)) + 2

        def step(segments: Segments, row: Tensor) -> Tensor:
            """A uniform entry of each row. An empty row gives any entry, which is not used."""
            size = ops.take(segments.sizes(), row)
            at = ops.take(segments.ptr, row) + walks.draw(size.clamp(min=1))
            return ops.take(segments.index, at.clamp(max=len(segments.index) - 1))

        sequence = [ops.take(sizes, edge)]
        copies = torch.full_like(edge, 2 ** (_MAX_LENGTH - 1))
        for length in range(2, _MAX_LENGTH + 1):
            goes_on = (lot >= 2**length) & (sequence[0] > 0)
            if len(structure.members.index):
                edge = step(structure.memberships, step(structure.members, edge))
            sequence.append(ops.take(sizes, edge).where(goes_on, -1))
            copies = (copies // 2).where(goes_on, copies)
        # 2^(4 - L) distinct tokens for a walk, each of weight 0.5^4, give it the weight 0.5^L.
        _, walk, copy = ops.ranges(torch.zeros_like(copies), copies)
        tokens = torch.stack([copy, *(ops.take(size, walk) for size in sequence)], dim=1)
        return ops.take(walks.owner, walk), tokens
