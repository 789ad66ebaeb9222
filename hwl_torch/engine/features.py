"""From a structure to counts and a vocabulary."""

from itertools import accumulate
from typing import Literal, NamedTuple, Self

import torch
from torch import Tensor

from hwl_torch.engine import vocabulary
from hwl_torch.engine.backend import Backend
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.chunks import chunks, counted_ptr
from hwl_torch.engine.colors import colorings
from hwl_torch.engine.counts import Counts
from hwl_torch.engine.merge import Merger
from hwl_torch.engine.ops import Groups
from hwl_torch.engine.refine import refine
from hwl_torch.engine.steps import Recipe, Table
from hwl_torch.engine.structure import Structure
from hwl_torch.support.devices import CPU
from hwl_torch.support.memory import has_room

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
        tensors = self.counts.holders.tensors()
        for _, keys, row, own, segments in self.vocabulary:
            tensors += [keys, row, own, *(() if segments is None else segments.tensors())]
        return self.to(device if has_room(sum(t.nbytes for t in tensors), device) else CPU)

    def shared_columns(
        self, known: Self, labels: Tensor, backend: Backend
    ) -> tuple[Tensor, Tensor]:
        """Our columns that `known` has too, and its own numbers for them, each on its device."""
        device, counted = known.counts.device, self.vocabulary[-1].kind
        tables = self.vocabulary
        if device != self.counts.device:
            tables = [vocabulary.moved(table, device) for table in tables]
        found = vocabulary.look_up(tables, known.vocabulary, labels.to(device), backend)
        levels = [part for part, table in zip(found, tables, strict=True) if table.kind == counted]
        ours, theirs = backend.pair_columns(levels, known.counts.level_ptr)
        return ours.to(self.counts.device), theirs


def extract(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend, purpose: Purpose
) -> Features:
    """In one piece if the budget allows. Otherwise the chunks' features are merged on the host."""
    label_keys, merger = label_keys.to(backend.device), None
    for chunk in chunks(structure, recipe, backend):
        if len(chunk) == len(structure):
            return extract_piece(chunk, label_keys, recipe, backend, purpose)[0]
        merger = merger or Merger(structure, recipe, choose_backend(CPU, recipe.backend))
        merger.add(*extract_piece(chunk, label_keys, recipe, backend, "keep")[0].to(CPU))
    assert merger is not None
    return Features(*merger.finish(keep_tables=purpose != "gram")).placed(backend.device)


def extract_piece(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend, purpose: Purpose
) -> tuple[Features, list[Groups]]:
    """The features of one chunk, and the colors of its counted items at each level."""
    steps = refine(structure, label_keys, recipe, backend)
    levels, tables = [], []
    for coloring in colorings(steps, backend, ordered=purpose != "gram"):
        if purpose != "gram":
            tables.append(vocabulary.define(coloring, backend, to_keep=purpose == "keep"))
        if coloring.step.kind == recipe.counted:
            levels.append(coloring.groups)
    holders = backend.count(levels, counted_ptr(structure, recipe))
    level_ptr = list(accumulate((groups.first.numel() for groups in levels), initial=0))
    return Features(Counts(holders, len(structure), level_ptr), tables), levels
