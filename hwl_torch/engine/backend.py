"""The steps that the engine asks of a back end. Every back end gives the same bits."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.counts import Comparison, Counts, Term
from hwl_torch.engine.ops import Groups
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.steps import Coloring, Kind, Names, Rule, Signatures, Step, Table, Unmarked
from hwl_torch.engine.structure import Structure


class Splitter(ABC):
    """Goes on from some level's colors, looking only at the neighbors of classes that split."""

    @abstractmethod
    def levels(self) -> Iterator[bool]:
        """For each level that splits a class: do the first hypergraph and the rest still agree?"""

    @abstractmethod
    def colors(self) -> tuple[Tensor, Tensor]:
        """The vertex and the edge colors so far, as int64 in any numbering."""


@dataclass(frozen=True)
class Backend(ABC):
    device: torch.device
    budget: int  # bytes of scratch space for one chunk or tile

    # Memory

    @abstractmethod
    def costs(self, num_levels: int) -> tuple[int, int]:
        """Generous bytes of scratch space for refining an item, and an incidence."""

    def chunk_budget(self) -> int:
        """The bytes for each chunk, once there have to be several."""
        return self.budget

    @abstractmethod
    def empty(self, shape: tuple[int, ...], dtype: torch.dtype, device: torch.device) -> Tensor: ...

    # Arrays

    @abstractmethod
    def int32(self, values: Tensor) -> Tensor: ...

    @abstractmethod
    def take(self, values: Tensor, index: Tensor) -> Tensor:
        """`values[index]`, in the type of the values."""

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

    def pack_lists(self, items: list[object]) -> tuple[Structure, np.ndarray | None] | None:
        """A short cut for plain lists of ints: the structure and the ids, or None to go round."""
        return None

    # Keys

    @abstractmethod
    def keys(
        self,
        structure: Structure,
        label_keys: Tensor,
        rules: Sequence[Rule],
        before: Mapping[Kind, Tensor],
    ) -> Iterator[Step]:
        """A step for each rule, in order. `before` has the latest keys of each kind so far."""

    @abstractmethod
    def content_keys(self, own: Tensor, segments: Segments) -> Tensor:
        """Keys of `own` and the multiset of (data, index) entries. They are never stored."""

    @abstractmethod
    def segment_sums(self, values: Tensor, ptr: Tensor) -> Tensor: ...

    # Colors

    @abstractmethod
    def group(self, keys: Tensor, ordered: bool = True) -> Groups:
        """Items with equal keys. If `ordered`, groups are numbered in the order of the keys."""

    @abstractmethod
    def strays(self, groups: Groups, signatures: Signatures) -> Tensor:
        """The items, perhaps repeated, that differ from the first of their group."""

    @abstractmethod
    def group_window(self, window: Sequence[Step], ordered: bool) -> list[Groups]:
        """`group` for each step, if no key collides. Unless `ordered`, any numbering will do."""

    @abstractmethod
    def has_collision(self, window: Sequence[Coloring]) -> bool:
        """Whether any item differs from the first of its group, at any of these steps.

        Once the groups are seen to nest, an item's multiset needs a look only at the last level
        at which another item leads its group.
        """

    def splitter(self, structure: Structure, vertex: Coloring, edge: Coloring) -> Splitter | None:
        """None where whole levels are the better way to go on."""
        return None

    # Counts and vocabulary

    @abstractmethod
    def count(self, levels: Sequence[Groups], ptr: Tensor) -> Segments:
        """For each color of each level, the hypergraphs that have it, and how often."""

    def by_row(self, counts: Counts) -> Segments | None:
        """A short cut to each row's columns in order, with int64 counts, or None to go round."""
        return None

    @abstractmethod
    def hashed_columns(self, levels: Sequence[Tensor], width: int) -> Tensor:
        """(n, num_levels): each key modulo the width."""

    @abstractmethod
    def tally(self, columns: Tensor, ptr: Tensor, width: int) -> Segments:
        """For each range of rows of `columns`, its distinct values in order, and their counts."""

    @abstractmethod
    def colored(
        self, segments: Segments, rows: Tensor | None, seen: Tensor, narrow: bool
    ) -> Segments:
        """These rows or all, with `seen[index]` for each index. If `narrow`, all is int32."""

    @abstractmethod
    def find(self, table: Table, known: Table, names: Names) -> Tensor:
        """The known color that each of the table's is, or -1."""

    def find_all(
        self, tables: Sequence[Table], known: Sequence[Table], labels: Tensor
    ) -> list[Tensor] | None:
        """`find` for all steps at once, or None if they have to be found one by one."""
        return None

    @abstractmethod
    def pair_columns(
        self, found: Sequence[Tensor], level_ptr: Sequence[int]
    ) -> tuple[Tensor, Tensor]:
        """The columns that were found, and their numbers among known ones with these levels."""

    # Kernel values

    @abstractmethod
    def level_sums(self, counts: Counts, match: str, columns: Tensor | None = None) -> Tensor:
        """(num_levels, num_rows) int64: each row against itself, on all columns or on these."""

    @abstractmethod
    def weigh(self, by_level: Tensor, terms: Sequence[Term]) -> Tensor:
        """(num_rows,) float64, on the back end's device."""

    @abstractmethod
    def fill(self, comparison: Comparison, out: Tensor) -> None:
        """Write the kernel matrix. `out` may be on the host, and a range of a matrix's columns."""

    @abstractmethod
    def top_k(
        self, comparison: Comparison, k: int, own_offset: int | None
    ) -> tuple[Tensor, Tensor]:
        """(x.num_rows, k) float64 values and columns: the largest first, ties by lowest column.

        With `own_offset`, row i leaves out the column `own_offset + i`.
        """

    # Marks

    @abstractmethod
    def follow_marks(self, plain: Unmarked, kind: Kind, items: range) -> tuple[Tensor, int]:
        """For a mark on each item alone, the sum of the marked keys; and how many keys were sent.

        See `individualize.py`.
        """

    # Profiles

    @abstractmethod
    def overlaps(self, own: Segments, other: Segments, hub_size: int) -> Tensor:
        """(len(own), 6) int64 sums over each item's partners. See `profiles.overlap_figures`."""

    def known_level_sums(self, counts: Counts, match: str) -> Tensor:
        if (sums := counts.memo.get(match)) is None:
            sums = counts.memo[match] = self.level_sums(counts, match)
        return sums
