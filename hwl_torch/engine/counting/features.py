"""From a structure to counts and a vocabulary."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from typing import Literal, NamedTuple, Self

import torch
from torch import Tensor

from hwl_torch.engine.basics.ops import MAX_ELEMENTS, Groups
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.coloring.colors import colorings
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.counts import Counts, level_ptr_of
from hwl_torch.engine.contract.messages import Finder, Kind, Recipe, Step, Table
from hwl_torch.engine.counting import vocabulary
from hwl_torch.engine.counting.merge import Merger
from hwl_torch.engine.refining.chunks import chunks, counted_ptr, fits_whole
from hwl_torch.engine.refining.refine import fewest_rules, graph_neighbors, rules, windows
from hwl_torch.support.choices import BASES
from hwl_torch.support.devices import CPU
from hwl_torch.support.memory import has_room, room_to_keep

# What the features are for: their own Gram matrix, one look-up in others, or keeping.
Purpose = Literal["gram", "query", "keep"]


class Features(NamedTuple):
    """With a vocabulary, columns follow their keys, so no chunking or batch order moves them."""

    counts: Counts
    vocabulary: list[Table]  # empty for the purpose "gram"

    def to(self, device: torch.device) -> Self:
        if self.counts.device == device:
            return self
        tables = [vocabulary.moved(table, device) for table in self.vocabulary]
        return type(self)(self.counts.to(device), tables)

    def placed(self, device: torch.device) -> Self:
        """On `device` if there is room to spare, and otherwise on the host."""
        if self.counts.device == device:
            return self
        return self.to(device if has_room(self.nbytes(), device) else CPU)

    def nbytes(self) -> int:
        tensors = self.counts.holders.tensors()
        for _, keys, row, own, segments in self.vocabulary:
            tensors += [keys, row, own, *(() if segments is None else segments.tensors())]
        return sum(tensor.nbytes for tensor in tensors)

    def finder(self, backend: Backend) -> Finder:
        """What looks other colors up in ours. It is made once."""
        if (finder := self.counts.memo.get(type(backend))) is None:
            finder = self.counts.memo[type(backend)] = backend.finder(self.vocabulary)
        return finder

    def find_colors(
        self, known: Self, labels: Tensor, backend: Backend
    ) -> dict[Kind, list[Tensor]]:
        """For each kind and level, the known color that each of ours is, or -1. On its device."""
        device, tables = known.counts.device, self.vocabulary
        if device != self.counts.device:
            tables = [vocabulary.moved(table, device) for table in tables]
        found: dict[Kind, list[Tensor]] = defaultdict(list)
        steps = known.finder(backend)(tables, labels.to(device))
        for table, colors in zip(tables, steps, strict=True):
            found[table.kind].append(colors)
        return found

    def shared_columns(
        self, known: Self, found: dict[Kind, list[Tensor]], backend: Backend
    ) -> tuple[Tensor, Tensor]:
        """Our columns that `known` has too, and its own numbers for them, each on its device."""
        levels = [colors.to(known.counts.device) for colors in found[self.vocabulary[-1].kind]]
        ours, theirs = backend.pair_columns(levels, known.counts.level_ptr[:-1])
        return ours.to(self.counts.device), theirs


def extract(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend, purpose: Purpose
) -> Features:
    """In one piece if the budget allows, and otherwise from chunks.

    Their features are merged on the device, unless they leave too little room to work there.
    """
    label_keys, room = label_keys.to(backend.device), room_to_keep(backend.device)
    waiting: list[Features] = []
    on_host = None
    for chunk in chunks(structure, recipe, backend, to_merge=True):
        if len(chunk) == len(structure):
            return extract_piece(chunk, label_keys, recipe, backend, purpose)[0]
        waiting.append(extract_piece(chunk, label_keys, recipe, backend, "keep")[0])
        room -= waiting[-1].nbytes()
        if room < 0:
            on_host = on_host or Merger(structure, recipe, choose_backend(CPU, recipe.backend))
            while waiting:
                on_host.add(*waiting.pop(0).to(CPU))
    merger = on_host or Merger(structure, recipe, backend)
    while waiting:
        merger.add(*waiting.pop(0))
    return Features(*merger.finish(keep_tables=purpose != "gram")).placed(backend.device)


def extract_piece(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend, purpose: Purpose
) -> tuple[Features, list[Groups]]:
    """The features of one chunk, and the colors of its counted items at each level."""
    colors, tables = _colors(structure, label_keys, recipe, backend, purpose, [recipe.counted])
    levels = colors[recipe.counted]
    return Features(_counts(levels, counted_ptr(structure, recipe), backend), tables), levels


def extract_both(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend, purpose: Purpose
) -> tuple[Features, Features]:
    """Those of the subtree base and of the hyperedge base, whose steps include the former's."""
    subtree, hyperedge = (recipe._replace(base=base) for base in BASES)
    if not fits_whole(structure, hyperedge, backend):
        first = extract(structure, label_keys, subtree, backend, purpose)
        return first, extract(structure, label_keys, hyperedge, backend, purpose)
    whole, label_keys = (
        structure.without_attributes().to(backend.device),
        label_keys.to(backend.device),
    )
    colors, tables = _colors(whole, label_keys, hyperedge, backend, purpose, ["vertex", "code"])
    without_codes = [table for table in tables if table.kind != "code"]
    return (
        Features(_counts(colors["vertex"], whole.vertex_ptr, backend), without_codes),
        Features(_counts(colors["code"], whole.edge_ptr, backend), tables),
    )


def extract_rows(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend
) -> tuple[Segments, list[int]] | None:
    """The counts of `extract` by row, and their `level_ptr`, without the work of a vocabulary.

    None if it would take chunks, which only their vocabularies can merge.
    """
    ptr = counted_ptr(structure, recipe)
    most_columns = recipe.num_levels * max(len(structure.members), len(structure.memberships))
    if most_columns > MAX_ELEMENTS or not fits_whole(structure, recipe, backend):
        return None
    whole, label_keys = (
        structure.without_attributes().to(backend.device),
        label_keys.to(backend.device),
    )
    steps: Iterable[Iterable[Step]] = windows(whole, label_keys, rules(whole, recipe), backend)
    # The stored keys order the columns. But the edges of a graph need no colors for the check.
    if (adjacency := graph_neighbors(whole, recipe, backend)) is not None:
        steps = (_vertex_steps(window, adjacency) for window in steps)
    levels = [each.groups for each in colorings(steps, backend) if each.step.kind == recipe.counted]
    return backend.count_by_row(levels, ptr.to(backend.device)), level_ptr_of(levels)


def _vertex_steps(window: Iterable[Step], adjacency: Segments) -> Iterator[Step]:
    for step in window:
        if step.kind == "vertex":
            yield step._replace(segments=adjacency, sees="vertex") if step.level else step


def _colors(
    structure: Structure,
    label_keys: Tensor,
    recipe: Recipe,
    backend: Backend,
    purpose: Purpose,
    kinds: list[Kind],
) -> tuple[dict[Kind, list[Groups]], list[Table]]:
    """Those of these kinds at each level, and the vocabulary."""
    is_gram = purpose == "gram"
    chosen = fewest_rules(structure, recipe, backend) if is_gram else rules(structure, recipe)
    steps = windows(structure, label_keys, chosen, backend)
    definer, tables = vocabulary.Definer(backend.arrays, purpose == "keep"), []
    colors: dict[Kind, list[Groups]] = {kind: [] for kind in kinds}
    for coloring in colorings(steps, backend, ordered=not is_gram):
        if not is_gram:
            tables.append(definer.define(coloring))
        if coloring.step.kind in colors:
            colors[coloring.step.kind].append(coloring.groups)
    return colors, tables


def _counts(levels: list[Groups], ptr: Tensor, backend: Backend) -> Counts:
    return Counts(backend.count(levels, ptr), len(ptr) - 1, level_ptr_of(levels))
