"""Results taken straight from the keys: the same in every batch, but not collision-checked."""

from collections import deque
from collections.abc import Iterator

import torch
from torch import Tensor

from hwl_torch.engine import hashing, ops
from hwl_torch.engine.counts import tally
from hwl_torch.engine.features import counted_owners
from hwl_torch.engine.refine import Kind, Recipe, refine
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.structure import Structure


def hashed_columns(
    structure: Structure, label_keys: Tensor, recipe: Recipe, width: int
) -> Iterator[tuple[Kind, Tensor]]:
    """For each step, the column in [0, width) of each item."""
    for step in refine(structure, label_keys, recipe):
        yield step.kind, step.keys % width


def hashed_counts(structure: Structure, label_keys: Tensor, recipe: Recipe, width: int) -> Segments:
    """For each hypergraph, its columns in ascending order, with the counts as data."""
    steps = hashed_columns(structure, label_keys, recipe, width)
    columns = [column for kind, column in steps if kind == recipe.counted]
    rows = counted_owners(structure, recipe).repeat(len(columns))
    return tally(rows, torch.cat(columns), (len(structure), width), recipe.backend)


def fingerprints(structure: Structure, label_keys: Tensor, recipe: Recipe, seed: int) -> Tensor:
    """64 bits for each hypergraph. The keys of the last level depend on all those before."""
    edge, vertex = deque(refine(structure, label_keys, recipe, seed), maxlen=2)
    vertex_sum = ops.segment_sum(vertex.keys, structure.vertex_ptr)
    edge_sum = ops.segment_sum(edge.keys, structure.edge_ptr)
    return hashing.combine(hashing.mix(vertex_sum + seed), edge_sum)
