"""The rooted walk kernel, after Wachman and Khardon (2007)."""

import torch
from torch import Tensor

from hwl_torch.baselines.sampling import Samples, SamplingKernel
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.transforms import without_roles
from hwl_torch.support.checks import check_int
from hwl_torch.support.devices import DeviceLike

_MAX_LENGTH = 4


class RootedKernel(SamplingKernel):
    """Counts of the sequences of hyperedge sizes along `n_walks` random walks.

    A walk has L = 1 to 4 hyperedges, with a probability proportional to 2^L, and its matches weigh
    0.5^L. One that starts at an empty hyperedge ends there. Labels and roles are ignored. The
    other options are those of `HWLKernel`.
    """

    _weight = 0.5**_MAX_LENGTH

    def __init__(
        self,
        *,
        n_walks: int = 20,
        seed: int = 0,
        normalize: bool = True,
        unseen: str = "keep",
        device: DeviceLike = "auto",
        dtype: torch.dtype | str = "float64",
        backend: str = "auto",
        memory_budget: int | None = None,
    ) -> None:
        self.n_walks = n_walks
        self.seed = seed
        super().__init__(normalize, unseen, device, dtype, backend, memory_budget)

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
