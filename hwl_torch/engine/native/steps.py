"""The back end itself: from tensors to arrays and back, around the loops."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial

import numpy as np
import torch
from torch import Tensor, from_numpy

from hwl_torch.engine.backend import Backend, Splitter
from hwl_torch.engine.counts import Comparison, Counts, Term
from hwl_torch.engine.native import (
    arrays,
    checks,
    counting,
    gram,
    grouping,
    keys,
    lists,
    loops,
    marks,
)
from hwl_torch.engine.native.arrays import int64
from hwl_torch.engine.native.splitting import NativeSplitter
from hwl_torch.engine.native.threads import in_parallel
from hwl_torch.engine.ops import Groups
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.steps import (
    WINDOW,
    Coloring,
    Kind,
    Names,
    Rule,
    Signatures,
    Step,
    Table,
    Unmarked,
)
from hwl_torch.engine.structure import Structure

_CACHED_CHUNK_BYTES = 2**27


class NativeBackend(Backend):
    def costs(self, num_levels: int) -> tuple[int, int]:
        return 32 + 8 * min(num_levels, WINDOW) + 12 * num_levels, 8

    def chunk_budget(self) -> int:
        return min(self.budget, _CACHED_CHUNK_BYTES)  # small chunks are faster, and no worse

    def empty(self, shape: tuple[int, ...], dtype: torch.dtype, device: torch.device) -> Tensor:
        # NumPy asks for huge pages, which are far cheaper to touch first.
        return from_numpy(np.empty(shape, str(dtype).removeprefix("torch.")))

    def int32(self, values: Tensor) -> Tensor:
        return values if values.dtype is torch.int32 else from_numpy(arrays.int32(values))

    def take(self, values: Tensor, index: Tensor) -> Tensor:
        return from_numpy(arrays.take(values.numpy(), index.numpy()))

    def select(self, segments: Segments, rows: Tensor) -> Segments:
        chosen = arrays.select(segments, rows.numpy())
        return chosen.apply(self.int32) if segments.index.dtype is torch.int32 else chosen

    def transpose(self, segments: Segments, num_columns: int) -> Segments:
        return arrays.transpose(segments, num_columns)

    def join_rows(self, segments: Segments, target: Tensor, num_rows: int) -> Segments:
        bounds, order = arrays.counting_sort(target.numpy(), num_rows)
        moved = arrays.select(segments, order)
        return Segments(self.take(moved.ptr, from_numpy(bounds)), moved.index, moved.data)

    def members(
        self, vertex: Tensor, edge: Tensor, role: Tensor | None, shape: tuple[int, int]
    ) -> Segments:
        roles = None if role is None else int64(role)
        return arrays.members(int64(vertex), int64(edge), roles, shape)

    def pack_lists(self, items: list[object]) -> tuple[Structure, np.ndarray | None] | None:
        return lists.pack_lists(items)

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

    def segment_sums(self, values: Tensor, ptr: Tensor) -> Tensor:
        return from_numpy(np.diff(arrays.offsets(values.numpy())[ptr.numpy()]))

    def group(self, keys: Tensor, ordered: bool = True) -> Groups:
        return Groups(*map(from_numpy, grouping.group(int64(keys), ordered)))

    def strays(self, groups: Groups, signatures: Signatures) -> Tensor:
        return from_numpy(checks.strays(groups, signatures))

    def group_window(self, window: Sequence[Step], ordered: bool) -> list[Groups]:
        return grouping.group_window(window, ordered)

    def has_collision(self, window: Sequence[Coloring]) -> bool:
        return checks.has_collision(window)

    def splitter(self, structure: Structure, vertex: Coloring, edge: Coloring) -> Splitter:
        return NativeSplitter(structure, vertex, edge)

    def count(self, levels: Sequence[Groups], ptr: Tensor) -> Segments:
        return counting.count(levels, int64(ptr))

    def by_row(self, counts: Counts) -> Segments:
        return counting.by_row(counts)

    def hashed_columns(self, levels: Sequence[Tensor], width: int) -> Tensor:
        columns = np.stack([keys.numpy() for keys in levels], axis=1)
        # NumPy divides by one number in vectors, but takes remainders one by one.
        return from_numpy(np.subtract(columns, columns // width * width, out=columns))

    def tally(self, columns: Tensor, ptr: Tensor, width: int) -> Segments:
        return counting.tally(columns.numpy(), ptr.numpy())

    def colored(
        self, segments: Segments, rows: Tensor | None, seen: Tensor, narrow: bool
    ) -> Segments:
        return arrays.colored(segments, rows, seen)

    def find(self, table: Table, known: Table, names: Names) -> Tensor:
        return from_numpy(checks.find(table, known, names))

    def pair_columns(
        self, found: Sequence[Tensor], level_ptr: Sequence[int]
    ) -> tuple[Tensor, Tensor]:
        joined = np.concatenate([part.numpy() for part in found])
        shift = np.repeat(level_ptr[:-1], list(map(Tensor.numel, found)))
        ours = np.flatnonzero(joined >= 0)
        return from_numpy(ours), from_numpy(joined[ours] + shift[ours])

    def level_sums(self, counts: Counts, match: str, columns: Tensor | None = None) -> Tensor:
        return from_numpy(
            counting.level_sums(counts, match, None if columns is None else int64(columns))
        )

    def weigh(self, by_level: Tensor, terms: Sequence[Term]) -> Tensor:
        sums, total = by_level.numpy(), np.zeros(by_level.shape[1])
        for scale, weights in terms:
            total += (np.array(weights)[:, None] * sums).sum(0) * scale
        return from_numpy(total)

    def _prepare(self, comparison: Comparison) -> gram.Prepared:
        x, y = (self.known_level_sums(side, comparison.match).numpy() for side in comparison[:2])
        return gram.prepare(comparison, x, y, self.budget)

    def fill(self, comparison: Comparison, out: Tensor) -> None:
        shape = (comparison.x.num_rows, comparison.y.num_rows)
        if out.shape != shape or (out.numel() and shape[1] > 1 and out.stride(1) != 1):
            raise ValueError(f"the result needs the shape {shape}, with contiguous rows")
        if out.numel():
            gram.fill(comparison, self._prepare(comparison), out.numpy())

    def top_k(
        self, comparison: Comparison, k: int, own_offset: int | None
    ) -> tuple[Tensor, Tensor]:
        values, columns = gram.top_k(comparison, self._prepare(comparison), k, own_offset)
        return from_numpy(values), from_numpy(columns)

    def follow_marks(self, plain: Unmarked, kind: Kind, items: range) -> tuple[Tensor, int]:
        return marks.follow_marks(plain, kind, items)

    def overlaps(self, own: Segments, other: Segments, hub_size: int) -> Tensor:
        sums, reach = np.zeros((len(own), 6), np.int64), np.diff(other.ptr.numpy())
        sides = int64(own.ptr), int64(own.index), int64(other.ptr), int64(other.index)
        work = 8 * int(np.square(reach[reach <= hub_size]).sum())
        in_parallel(partial(loops.sum_overlaps, *sides, hub_size, sums), len(own), work)
        return from_numpy(sums)
