"""The tools on arrays, as torch operations."""

from collections.abc import Sequence
from types import ModuleType

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.arrays import Arrays
from hwl_torch.engine.contract.counts import Term
from hwl_torch.engine.tensor import tiles
from hwl_torch.support.extras import require


class TensorArrays(Arrays):
    def empty(self, shape: tuple[int, ...], dtype: torch.dtype, device: torch.device) -> Tensor:
        return torch.empty(shape, dtype=dtype, device=device)

    def count_up(self, size: int, device: torch.device) -> Tensor:
        return torch.arange(size, dtype=torch.int32, device=device)

    def int32(self, values: Tensor) -> Tensor:
        return values.int()

    def take(self, values: Tensor, index: Tensor) -> Tensor:
        return values.index_select(0, index)

    def group(self, keys: Tensor, ordered: bool = True) -> ops.Groups:
        return ops.group(keys)

    def segment_sums(self, values: Tensor, ptr: Tensor) -> Tensor:
        return ops.segment_sum(values, ptr)

    def padded_sums(self, values: Tensor, ptr: Tensor) -> Tensor:
        """`segment_sums` of all but the first value. That cancels, in place of a leading 0."""
        return ops.take(values.cumsum(0), ptr).diff()

    def add_at(self, totals: Tensor, index: Tensor, values: Tensor) -> Tensor:
        """Only integers are added this way, so the order cannot matter."""
        return totals.scatter_add_(0, index, values)

    def neighbor_means(self, values: Tensor, neighbors: Segments, out: Tensor) -> None:
        if len(neighbors.index) == 0:
            out.zero_()
            return
        bags = neighbors.index, values.contiguous(), neighbors.ptr
        out.copy_(embedding_bag(*bags, mode="mean", include_last_offset=True))

    def moments(self, values: Tensor, ptr: Tensor) -> tuple[Tensor, Tensor]:
        mean = ops.real_means(values, ptr)
        centered = values - mean.index_select(0, ops.owners(ptr, len(values)))
        return mean, ops.real_means(centered.square_(), ptr)

    def weigh(self, by_level: Tensor, terms: Sequence[Term]) -> Tensor:
        weighted = (
            by_level if set(weights) == {1} else by_level.new_tensor(weights)[:, None] * by_level
            for _, weights in terms
        )
        return tiles.total(terms, (part.sum(0) for part in weighted))

    def select(self, segments: Segments, rows: Tensor) -> Segments:
        return segments.select(rows).apply(lambda tensor: tensor.to(segments.index.dtype))

    def transpose(self, segments: Segments, num_columns: int) -> Segments:
        return segments.transpose(num_columns)

    def join_rows(self, segments: Segments, target: Tensor, num_rows: int) -> Segments:
        return segments.regrouped(ops.take(target, segments.owners()), num_rows).apply(Tensor.int)

    def members(
        self, vertex: Tensor, edge: Tensor, role: Tensor | None, shape: tuple[int, int]
    ) -> Segments:
        bits = shape[0].bit_length()
        pairs = edge << bits | vertex  # as narrow as it can be, to sort faster
        if role is None:
            pairs = ops.distinct(pairs, shape[1] << bits)
        else:
            distinct = ops.group(ops.pair(ops.group(pairs).color, role)).first
            pairs, role = ops.take(pairs, distinct), ops.take(role, distinct)
        ptr = ops.offsets(ops.histogram(pairs >> bits, shape[1]))
        return Segments(ptr, pairs & (1 << bits) - 1, role)

    def adjacency(self, structure: Structure) -> Segments | None:
        members, memberships = structure.members, structure.memberships
        if bool((members.sizes() != 2).any()):
            return None
        both_ends = members.index[0::2] + members.index[1::2]
        return Segments(
            memberships.ptr, ops.take(both_ends, memberships.index) - memberships.owners()
        )


class ScatterArrays(TensorArrays):
    """The same, with its sums through the package torch-scatter."""

    @staticmethod
    def package() -> ModuleType:
        return require("torch_scatter", "scatter", "backend='torch_scatter'")

    def segment_sums(self, values: Tensor, ptr: Tensor) -> Tensor:
        return self.package().segment_sum_csr(values, ptr)

    def padded_sums(self, values: Tensor, ptr: Tensor) -> Tensor:
        return self.segment_sums(values[1:], ptr)

    def add_at(self, totals: Tensor, index: Tensor, values: Tensor) -> Tensor:
        return self.package().scatter_sum(values, index, dim=0, out=totals)
