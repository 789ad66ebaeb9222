"""Colors hashed to a fixed number of columns, for the vectorizer, the embedding and encodings."""

from typing import NamedTuple

import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, packed_of
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.engine.refining.chunks import chunks, counted_ptr
from hwl_torch.engine.refining.refine import refine


class HashedColors(NamedTuple):
    """Columns come straight from the keys: the same in every batch, but not collision-checked."""

    recipe: Recipe
    width: int
    backend: Backend

    def rows(
        self,
        batch: HypergraphBatch,
        home: torch.device,
        per_item: bool = False,
        apart: bool = False,
    ) -> Segments:
        """For each hypergraph, its columns in ascending order with their counts, kept on `home`.

        With `per_item`, the column of each counted item at each level instead, item by item.
        With `apart`, each counted item has a row, in place of each hypergraph.
        """
        (structure, labels, *_), (recipe, width, backend) = packed_of(batch), self
        label_keys, parts = labels.keys().to(backend.device), []
        for chunk in chunks(structure, recipe, backend):
            steps = refine(chunk, label_keys, recipe, backend)
            levels = [step.keys for step in steps if step.kind == recipe.counted]
            ptr = (
                ops.arange(len(levels[0]) + 1, label_keys) if apart else counted_ptr(chunk, recipe)
            )
            rows = backend.hashed_rows(levels, width, ptr, tally=not per_item)
            parts.append(rows.apply(lambda tensor: tensor.to(home)))
        return parts[0] if len(parts) == 1 else Segments.concatenate(parts)

    def item_columns(self, batch: HypergraphBatch, home: torch.device) -> Tensor:
        """(num_items, num_levels)"""
        return self.rows(batch, home, per_item=True).index.view(-1, self.recipe.num_levels)
