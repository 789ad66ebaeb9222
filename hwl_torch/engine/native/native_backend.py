"""The native back end's steps: from tensors to arrays and back, around the loops."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
from torch import Tensor, from_numpy

from hwl_torch.engine.basics.ops import MAX_ELEMENTS, Groups
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.backend import Backend, Splitter
from hwl_torch.engine.contract.counts import Comparison, Counts
from hwl_torch.engine.contract.messages import (
    WINDOW,
    Coloring,
    Finder,
    Kind,
    Rule,
    Signatures,
    Step,
    Table,
    Unmarked,
    Walk,
)
from hwl_torch.engine.contract.pairs import Pairs
from hwl_torch.engine.native.coloring import checks, grouping, lookup
from hwl_torch.engine.native.coloring.splitting import NativeSplitter, equitable_colors
from hwl_torch.engine.native.comparing import gram, pairs
from hwl_torch.engine.native.counting import counts as counting
from hwl_torch.engine.native.native_arrays import NativeArrays
from hwl_torch.engine.native.profiling import profiles
from hwl_torch.engine.native.refining import keys, marks
from hwl_torch.engine.native.tools.arrays import int64, transpose
from hwl_torch.engine.native.walking import walks
from hwl_torch.support.memory import free_memory

_CACHED_CHUNK_BYTES = 2**27


class NativeBackend(Backend):
    arrays = NativeArrays()

    def costs(self, num_levels: int) -> tuple[int, int]:
        return 32 + 8 * min(num_levels, WINDOW) + 12 * num_levels, 8

    def chunk_budget(self, to_merge: int = 0) -> int:
        """Small chunks stay in the cache. But merging their vocabularies takes longer than making
        them, and as much memory as one piece does, which is preferred while it fits with ease."""
        if not self.is_strict and 0 < to_merge <= (free_memory(self.device) or 0) // 3:
            return to_merge
        return min(self.budget, _CACHED_CHUNK_BYTES)

    def keys(
        self,
        structure: Structure,
        label_keys: Tensor,
        rules: Sequence[Rule],
        before: Mapping[Kind, Tensor],
    ) -> Iterator[Step]:
        return keys.keys(structure, label_keys, rules, before)

    def content_keys(self, own: Tensor, segments: Segments) -> Tensor:
        return keys.content_keys(own, segments)

    def strays(self, groups: Groups, signatures: Signatures) -> Tensor:
        return from_numpy(checks.strays(groups, signatures))

    def group_window(self, window: Sequence[Step], ordered: bool) -> list[Groups]:
        return grouping.group_window(window, ordered)

    def has_collision(self, window: Sequence[Coloring]) -> bool:
        return checks.has_collision(window)

    def splitter(self, structure: Structure, vertex: Coloring, edge: Coloring) -> Splitter:
        return NativeSplitter(structure, vertex, edge)

    def equitable_colors(self, color: Tensor, arcs: Tensor) -> Tensor:
        return from_numpy(equitable_colors(int64(color), int64(arcs)))

    def count(self, levels: Sequence[Groups], ptr: Tensor) -> Segments:
        return counting.count(levels, int64(ptr))

    def count_by_row(self, levels: Sequence[Groups], ptr: Tensor) -> Segments:
        return counting.count_by_row(levels, int64(ptr))

    def by_row(self, counts: Counts) -> Segments | None:
        fits = len(counts.holders) <= MAX_ELEMENTS
        return transpose(counts.holders, counts.num_rows, as_counts=True) if fits else None

    def hashed_rows(
        self, levels: Sequence[Tensor], width: int, ptr: Tensor, tally: bool
    ) -> Segments:
        return counting.hashed_rows([level.numpy() for level in levels], width, ptr.numpy(), tally)

    def finder(self, known: Sequence[Table]) -> Finder:
        return lookup.finder(known)

    def pair_columns(self, found: Sequence[Tensor], shifts: Sequence[int]) -> tuple[Tensor, Tensor]:
        joined = np.concatenate([part.numpy() for part in found])
        shift = np.repeat(shifts, list(map(Tensor.numel, found)))
        ours = np.flatnonzero(joined >= 0)
        return from_numpy(ours), from_numpy(joined[ours] + shift[ours])

    def level_sums(self, counts: Counts, match: str, columns: Tensor | None = None) -> Tensor:
        return from_numpy(
            counting.level_sums(counts, match, None if columns is None else int64(columns))
        )

    def _prepare(self, comparison: Comparison) -> gram.Prepared:
        x, y = (self.known_level_sums(side, comparison.match).numpy() for side in comparison[:2])
        return gram.prepare(comparison, x, y, self.budget)

    def fill(self, comparison: Comparison, out: Tensor) -> None:
        shape = (comparison.x.num_rows, comparison.y.num_rows)
        if out.shape != shape or (out.numel() and shape[1] > 1 and out.stride(1) != 1):
            raise ValueError(f"the result needs the shape {shape}, with contiguous rows")
        if out.numel():
            gram.fill(comparison, self._prepare(comparison), out.numpy())

    def product(self, comparison: Comparison, vectors: Tensor) -> Tensor:
        if not (comparison.x.num_rows and comparison.y.num_rows):
            return vectors.new_zeros(comparison.x.num_rows, vectors.shape[1])
        return gram.product(comparison, self._prepare(comparison), vectors)

    def top_k(
        self, comparison: Comparison, k: int, own_offset: int | None
    ) -> tuple[Tensor, Tensor]:
        values, columns = gram.top_k(comparison, self._prepare(comparison), k, own_offset)
        return from_numpy(values), from_numpy(columns)

    def pairs(self, comparison: Comparison, threshold: float) -> Iterator[Pairs]:
        if comparison.x.num_rows and comparison.y.num_rows:
            search = pairs.by_join(comparison, threshold)
            search = search or pairs.row_by_row(comparison, self._prepare(comparison), threshold)
            yield from search.pairs()

    def follow_marks(self, plain: Unmarked, kind: Kind, items: range) -> tuple[Tensor, int]:
        return marks.follow_marks(plain, kind, items)

    def overlaps(
        self, own: Segments, other: Segments, ptr: Tensor, hub_size: int, out: Tensor
    ) -> None:
        profiles.overlaps(own, other, ptr, hub_size, out)

    def return_probabilities(self, walk: Walk, starts: range) -> tuple[Tensor, int]:
        return walks.return_probabilities(walk, starts)
