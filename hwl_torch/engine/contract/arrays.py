"""The tools on arrays that a back end brings. They know nothing of colors or kernels."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics.ops import Groups
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.counts import Term


class Arrays(ABC):
    @abstractmethod
    def empty(self, shape: tuple[int, ...], dtype: torch.dtype, device: torch.device) -> Tensor: ...

    @abstractmethod
    def count_up(self, size: int, device: torch.device) -> Tensor:
        """0 to `size` - 1, as int32."""

    @abstractmethod
    def int32(self, values: Tensor) -> Tensor: ...

    @abstractmethod
    def take(self, values: Tensor, index: Tensor) -> Tensor:
        """`values[index]`, in the type of the values."""

    @abstractmethod
    def group(self, keys: Tensor, ordered: bool = True) -> Groups:
        """Items with equal keys. If `ordered`, groups are numbered in the order of the keys."""

    @abstractmethod
    def segment_sums(self, values: Tensor, ptr: Tensor) -> Tensor: ...

    @abstractmethod
    def neighbor_means(self, values: Tensor, neighbors: Segments, out: Tensor) -> None:
        """Write the mean of the float64 rows that each segment names, and 0 for an empty one."""

    @abstractmethod
    def moments(self, values: Tensor, ptr: Tensor) -> tuple[Tensor, Tensor]:
        """The mean and the variance of each range of float64 rows, and 0 for an empty one."""

    @abstractmethod
    def weigh(self, by_level: Tensor, terms: Sequence[Term]) -> Tensor:
        """(num_levels, n) integers to their (n,) weighted sums, in float64."""

    @abstractmethod
    def select(self, segments: Segments, rows: Tensor) -> Segments: ...

    @abstractmethod
    def transpose(self, segments: Segments, num_columns: int) -> Segments:
        """For each column, the rows that hold it in ascending order, with their data."""

    @abstractmethod
    def join_rows(self, segments: Segments, target: Tensor, num_rows: int) -> Segments:
        """Row r becomes part of the row `target[r]`. Entries keep their order."""

    @abstractmethod
    def members(
        self, vertex: Tensor, edge: Tensor, role: Tensor | None, shape: tuple[int, int]
    ) -> Segments:
        """The distinct (vertex, role) pairs of each edge, sorted. `shape` counts both kinds."""

    @abstractmethod
    def adjacency(self, structure: Structure) -> Segments | None:
        """For each vertex, the other end of each of its edges. None unless all edges have two."""

    def pack_lists(
        self, items: list[object]
    ) -> tuple[Structure, np.ndarray | None, np.ndarray] | None:
        """A short cut for plain lists of ints, or None to go round.

        The structure, the ids, and the length of each list of members.
        """
        return None
