"""From a structure to counts and a vocabulary, in chunks under a memory budget."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

import torch
from torch import Tensor

from hwl_torch._progress import track
from hwl_torch.engine import ops
from hwl_torch.engine.colors import WINDOW, colorings
from hwl_torch.engine.counts import Counts, tally
from hwl_torch.engine.merge import SegmentPile, TablePile
from hwl_torch.engine.refine import Kind, Recipe, refine
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.settled import LevelColors, counted_colors
from hwl_torch.engine.structure import Structure
from hwl_torch.engine.vocabulary import Table, look_up

# Once there have to be chunks, small ones are faster on the CPU, since they stay in its cache.
_CPU_CHUNK_BYTES = 2**27


class Features(NamedTuple):
    """With a vocabulary, columns follow their keys, so no chunking or batch order moves them."""

    counts: Counts
    vocabulary: list[Table]  # empty if it was not asked for

    def to(self, device: torch.device) -> Self:
        return type(self)(self.counts.to(device), [table.to(device) for table in self.vocabulary])

    def shared_columns(self, known: Self, labels: Tensor) -> tuple[Tensor, Tensor]:
        """Our columns that `known` has too, and its own numbers for them."""
        device, counted = known.counts.device, self.vocabulary[-1].kind
        tables = [table.to(device) for table in self.vocabulary]
        steps = zip(tables, look_up(tables, known.vocabulary, labels.to(device)), strict=True)
        levels = [found for table, found in steps if table.kind == counted]
        shifts = known.counts.level_ptr
        found = torch.cat(
            [(part + shifts[i]).where(part >= 0, -1) for i, part in enumerate(levels)]
        )
        ours = ops.nonzero(found >= 0)
        return ours.to(self.counts.device), ops.take(found, ours)


def chunk_costs(structure: Structure, recipe: Recipe) -> Tensor:
    """A generous estimate of the bytes that refining each hypergraph takes."""
    num_levels = WINDOW if recipe.n_iter is None else recipe.n_iter + 1
    edge_steps = 2 if recipe.counted == "code" else 1
    items = structure.vertex_ptr.diff() + edge_steps * structure.edge_ptr.diff()
    per_item = 64 + 32 * min(num_levels, 2 * WINDOW) + 16 * num_levels
    return items * per_item + structure.incidence_counts() * (96 + 8 * num_levels)


def chunks(
    structure: Structure, recipe: Recipe, device: torch.device, budget: int
) -> Iterator[Structure]:
    """Consecutive pieces of the collection, each moved to `device` when its turn comes."""
    cost = chunk_costs(structure, recipe)
    if device.type == "cpu" and int(cost.sum()) > budget:
        budget = min(budget, _CPU_CHUNK_BYTES)
    for rows in track(ops.split_by_cost(cost, budget), "Refining"):
        yield structure.slice(rows).to(device)


def counted_owners(structure: Structure, recipe: Recipe) -> Tensor:
    return structure.vertex_owners() if recipe.counted == "vertex" else structure.edge_owners()


def extract(
    structure: Structure,
    label_keys: Tensor,
    recipe: Recipe,
    device: torch.device,
    budget: int,
    keep_vocabulary: bool = True,
) -> Features:
    """The features stay on `device` if one chunk holds the collection, else go to the CPU."""
    label_keys = label_keys.to(device)
    max_rows = max(len(structure.members), len(structure.memberships))
    max_entries = len(structure.members.index)
    level_piles: list[SegmentPile] = []
    table_piles: list[TablePile] = []
    num_done = 0
    for chunk in chunks(structure, recipe, device, budget):
        whole = len(chunk) == len(structure)
        if whole and not keep_vocabulary:
            return Features(
                count_levels(chunk, counted_colors(chunk, label_keys, recipe), recipe), []
            )
        levels, tables = _extract_chunk(chunk, label_keys, recipe)
        if whole:
            return Features(Counts.from_levels(levels, len(chunk)), tables)
        if not table_piles:
            level_piles = [SegmentPile(max_rows, max_rows) for _ in levels]
            table_piles = [TablePile(table, max_rows, max_entries) for table in tables]
        for i in range(len(levels)):
            level_piles[i].add(levels[i], num_done)
        for i in range(len(tables)):
            table_piles[i].add(tables[i])
        num_done += len(chunk)
        del chunk, levels, tables

    levels, tables = [], []
    latest: dict[Kind, list[Tensor]] = {}
    for _ in track(range(len(table_piles)), "Merging"):
        table, renumbered = table_piles.pop(0).union(latest)
        if keep_vocabulary:
            tables.append(table)
        if table.kind == recipe.counted:
            levels.append(_join_columns(level_piles.pop(0).whole(), renumbered, len(table.keys)))
    return Features(Counts.from_levels(levels, len(structure)), tables)


def count_levels(structure: Structure, levels: Iterable[LevelColors], recipe: Recipe) -> Counts:
    everyone, size = counted_owners(structure, recipe), len(structure)
    columns, owner = [], everyone
    for color, num_colors, items in levels:
        owner = everyone if items is None else ops.take(everyone, items)
        columns.append(tally(color, owner, (num_colors, size), recipe.backend))
    counts = Counts.from_levels(columns, size)
    if owner is not everyone:
        counts.lone = structure.vertex_ptr.diff() - ops.histogram(owner, size)
    return counts


def _extract_chunk(
    chunk: Structure, label_keys: Tensor, recipe: Recipe
) -> tuple[list[Segments], list[Table]]:
    owner = counted_owners(chunk, recipe)
    levels, tables = [], []
    for coloring in colorings(refine(chunk, label_keys, recipe)):
        tables.append(Table.of(coloring))
        if coloring.step.kind == recipe.counted:
            shape = (coloring.num_colors, len(chunk))
            levels.append(tally(coloring.color, owner, shape, recipe.backend))
    return levels, tables


def _join_columns(level: Segments, renumbered: Tensor, num_columns: int) -> Segments:
    return level.regrouped(ops.take(renumbered, level.owners()), num_columns).apply(Tensor.int)
