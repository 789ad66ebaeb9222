"""From a structure to counts and a vocabulary."""

from itertools import accumulate
from typing import Literal, NamedTuple, Self

import torch
from torch import Tensor

from hwl_torch.engine.basics.ops import Groups
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.coloring.colors import colorings
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.counts import Counts
from hwl_torch.engine.contract.messages import Recipe, Table
from hwl_torch.engine.counting import vocabulary
from hwl_torch.engine.counting.merge import Merger
from hwl_torch.engine.refining.chunks import chunks, counted_ptr
from hwl_torch.engine.refining.refine import fewest_rules, rules, windows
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
        device, tables = known.counts.device, self.vocabulary
        if device != self.counts.device:
            tables = [vocabulary.moved(table, device) for table in tables]
        ours, theirs = backend.shared_columns(tables, known.vocabulary, labels.to(device))
        return ours.to(self.counts.device), theirs


def extract(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend, purpose: Purpose
) -> Features:
    """In one piece if the budget allows. Otherwise the chunks' features are merged on the host."""
    label_keys, merger = label_keys.to(backend.device), None
    for chunk in chunks(structure, recipe, backend, to_merge=True):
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
    is_gram = purpose == "gram"
    chosen = fewest_rules(structure, recipe, backend) if is_gram else rules(structure, recipe)
    definer, levels, tables = vocabulary.Definer(backend.arrays, purpose == "keep"), [], []
    for coloring in colorings(
        windows(structure, label_keys, chosen, backend), backend, not is_gram
    ):
        if not is_gram:
            tables.append(definer.define(coloring))
        if coloring.step.kind == recipe.counted:
            levels.append(coloring.groups)
    holders = backend.count(levels, counted_ptr(structure, recipe))
    level_ptr = list(accumulate((groups.first.numel() for groups in levels), initial=0))
    return Features(Counts(holders, len(structure), level_ptr), tables), levels
