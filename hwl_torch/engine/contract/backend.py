"""The steps that the engine asks of a back end. Every back end gives the same bits."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import ClassVar

import torch
from torch import Tensor

from hwl_torch.engine.basics.ops import Groups
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.arrays import Arrays
from hwl_torch.engine.contract.counts import Comparison, Counts
from hwl_torch.engine.contract.messages import (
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
    is_strict: bool = False  # whether the caller chose that budget

    arrays: ClassVar[Arrays]

    # Memory

    @abstractmethod
    def costs(self, num_levels: int) -> tuple[int, int]:
        """Generous bytes of scratch space for refining an item, and an incidence."""

    def chunk_budget(self, to_merge: int = 0) -> int:
        """The bytes for each chunk of work that is past the budget as a whole.

        `to_merge` is the cost of the whole, if the chunks' vocabularies would have to be merged.
        """
        return self.budget

    # Refining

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
    def hashed_rows(
        self, levels: Sequence[Tensor], width: int, ptr: Tensor, tally: bool
    ) -> Segments:
        """For each range of items, the keys modulo the width, item by item and level by level.

        With `tally`, the distinct ones in order instead, with their counts as data.
        """

    @abstractmethod
    def follow_marks(self, plain: Unmarked, kind: Kind, items: range) -> tuple[Tensor, int]:
        """For a mark on each item alone, the sum of the marked keys; and how many keys were sent.

        See `refining/individualize.py`.
        """

    # Coloring

    @abstractmethod
    def group_window(self, window: Sequence[Step], ordered: bool) -> list[Groups]:
        """`Arrays.group` for each step. It may rely on no key colliding."""

    @abstractmethod
    def has_collision(self, window: Sequence[Coloring]) -> bool:
        """Whether any item differs from its leader, the first of its group, at any of these steps.

        Own colors are compared at every level. If they all agree, the groups nest: two items that
        share a group at one level share one at each level before. So do their neighbors, and so
        multisets that are equal at one level are equal at each level before.

        Hence an item's multiset is compared once only, at the last level at which another item
        leads it. At an earlier level both are in one group, with equal multisets. That leader is a
        lower item, and by the same argument equals the leader of that group, or is it.
        """

    @abstractmethod
    def strays(self, groups: Groups, signatures: Signatures) -> Tensor:
        """The items, perhaps repeated, that differ from the first of their group."""

    def splitter(self, structure: Structure, vertex: Coloring, edge: Coloring) -> Splitter | None:
        """None where whole levels are the better way to go on."""
        return None

    def equitable_colors(self, color: Tensor, arcs: Tensor) -> Tensor:
        """Colors under which BLISS finds the same form and symmetries of a graph, but sooner.

        `arcs` is (num_arcs, 2), with each edge once. The given colors will always do.
        """
        return color

    # Counting

    @abstractmethod
    def count(self, levels: Sequence[Groups], ptr: Tensor) -> Segments:
        """For each color of each level, the hypergraphs that have it, and how often."""

    @abstractmethod
    def count_by_row(self, levels: Sequence[Groups], ptr: Tensor) -> Segments:
        """For each hypergraph, its columns in order, with their counts as data."""

    def by_row(self, counts: Counts) -> Segments | None:
        """A short cut to the same from the columns, or None to go round."""
        return None

    @abstractmethod
    def finder(self, known: Sequence[Table]) -> Finder:
        """The work of each search follows the query's size, and only the logarithm of `known`'s."""

    @abstractmethod
    def pair_columns(self, found: Sequence[Tensor], shifts: Sequence[int]) -> tuple[Tensor, Tensor]:
        """With these steps as levels: our columns that were found, and the known ones for them.

        `shifts` has the first known column of each level.
        """

    # Comparing

    @abstractmethod
    def level_sums(self, counts: Counts, match: str, columns: Tensor | None = None) -> Tensor:
        """(num_levels, num_rows) int64: each row against itself, on all columns or on these."""

    def known_level_sums(self, counts: Counts, match: str) -> Tensor:
        if (sums := counts.memo.get(match)) is None:
            sums = counts.memo[match] = self.level_sums(counts, match)
        return sums

    @abstractmethod
    def fill(self, comparison: Comparison, out: Tensor) -> None:
        """Write the kernel matrix. `out` may be on the host, and a range of a matrix's columns."""

    def matrix(self, comparison: Comparison, dtype: torch.dtype) -> Tensor:
        """The kernel matrix, on the device."""
        out = self.arrays.empty((comparison.x.num_rows, comparison.y.num_rows), dtype, self.device)
        self.fill(comparison, out)
        return out

    @abstractmethod
    def product(self, comparison: Comparison, vectors: Tensor) -> Tensor:
        """The kernel matrix times float `vectors`, in their type, without holding the matrix.

        This is the one step whose sums are rounded, and so differ between back ends.
        """

    @abstractmethod
    def top_k(
        self, comparison: Comparison, k: int, own_offset: int | None
    ) -> tuple[Tensor, Tensor]:
        """(x.num_rows, k) float64 values and columns: the largest first, ties by lowest column.

        With `own_offset`, row i leaves out the column `own_offset + i`.
        """

    @abstractmethod
    def pairs(self, comparison: Comparison, threshold: float) -> Iterator[Pairs]:
        """The values from a positive threshold up, in pieces of a bounded size and in any order.

        Where x is y, a pair comes once, either way round, and the diagonal is left out.
        """

    @abstractmethod
    def overlaps(
        self, own: Segments, other: Segments, ptr: Tensor, hub_size: int, out: Tensor
    ) -> None:
        """Fill the 7 float64 columns of `out`. `ptr` cuts the items into hypergraphs.

        An item's partners are the others with which it shares w >= 1 neighbors. With d and d' the
        two degrees, the columns are d, the number of partners, and the means over them of w, of
        w / (d + d' - w) rounded down to 30 bits, and of whether w is d, d' and 1. The sums are of
        integers, so no order of summing can change them. The first three go through `log1p`.
        """

    # Walking

    @abstractmethod
    def return_probabilities(self, walk: Walk, starts: range) -> tuple[Tensor, int]:
        """(len(starts), walk.steps) float32; and for starts that are apart, their moves."""
