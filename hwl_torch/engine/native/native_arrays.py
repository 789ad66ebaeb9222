"""The native back end's tools on arrays: from tensors to arrays and back, around the loops."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor, from_numpy

from hwl_torch.engine.basics.ops import Groups
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.arrays import Arrays
from hwl_torch.engine.contract.counts import Term
from hwl_torch.engine.native.coloring import grouping
from hwl_torch.engine.native.profiling import profiles
from hwl_torch.engine.native.tools import arrays, lists
from hwl_torch.engine.native.tools.arrays import int64


class NativeArrays(Arrays):
    def empty(self, shape: tuple[int, ...], dtype: torch.dtype, device: torch.device) -> Tensor:
        # NumPy asks for huge pages, which are far cheaper to touch first.
        return from_numpy(np.empty(shape, str(dtype).removeprefix("torch.")))

    def count_up(self, size: int, device: torch.device) -> Tensor:
        # Torch would wake its threads, which then spin against ours.
        return from_numpy(np.arange(size, dtype=np.int32))

    def int32(self, values: Tensor) -> Tensor:
        return values if values.dtype is torch.int32 else from_numpy(arrays.int32(values))

    def take(self, values: Tensor, index: Tensor) -> Tensor:
        return from_numpy(arrays.take(values.numpy(), index.numpy()))

    def group(self, keys: Tensor, ordered: bool = True) -> Groups:
        return Groups(*map(from_numpy, grouping.group(int64(keys), ordered)))

    def segment_sums(self, values: Tensor, ptr: Tensor) -> Tensor:
        return from_numpy(np.diff(arrays.offsets(values.numpy())[ptr.numpy()]))

    def neighbor_means(self, values: Tensor, neighbors: Segments, out: Tensor) -> None:
        profiles.neighbor_means(values, neighbors, out)

    def moments(self, values: Tensor, ptr: Tensor) -> tuple[Tensor, Tensor]:
        return profiles.moments(values, ptr)

    def weigh(self, by_level: Tensor, terms: Sequence[Term]) -> Tensor:
        sums, total = by_level.numpy(), np.zeros(by_level.shape[1])
        for scale, weights in terms:
            total += (np.array(weights)[:, None] * sums).sum(0) * scale
        return from_numpy(total)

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

    def pack_lists(
        self, items: list[object]
    ) -> tuple[Structure, np.ndarray | None, np.ndarray] | None:
        return lists.pack_lists(items)

    def adjacency(self, structure: Structure) -> Segments | None:
        return arrays.adjacency(structure)
