"""Results taken straight from the keys: the same in every batch, but not collision-checked."""

from collections import deque

import torch
from torch import Tensor

from hwl_torch.engine import hashing, ops
from hwl_torch.engine.counts import tally
from hwl_torch.engine.features import chunks, counted_owners
from hwl_torch.engine.refine import Recipe, refine
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.structure import Structure


def _columns(structure: Structure, label_keys: Tensor, recipe: Recipe, width: int) -> list[Tensor]:
    """For each level, the column in [0, width) of each counted item."""
    steps = refine(structure, label_keys, recipe)
    return [step.keys % width for step in steps if step.kind == recipe.counted]


def _counts(structure: Structure, label_keys: Tensor, recipe: Recipe, width: int) -> Segments:
    """For each hypergraph, its columns in ascending order, with the counts as data."""
    columns = _columns(structure, label_keys, recipe, width)
    rows = counted_owners(structure, recipe).repeat(len(columns))
    return tally(rows, torch.cat(columns), (len(structure), width), recipe.backend)


def _vertices(structure: Structure, label_keys: Tensor, recipe: Recipe, width: int) -> Segments:
    """For each hypergraph, the column of each vertex at each level, vertex by vertex."""
    columns = _columns(structure, label_keys, recipe, width)
    return Segments(structure.vertex_ptr * len(columns), torch.stack(columns, dim=1).flatten())


def hashed_rows(
    structure: Structure,
    label_keys: Tensor,
    recipe: Recipe,
    width: int,
    *,
    device: torch.device,
    budget: int,
    home: torch.device,
    per_vertex: bool = False,
) -> Segments:
    """Hashed columns for each hypergraph, made in chunks on `device` and kept on `home`."""
    compute, label_keys = _vertices if per_vertex else _counts, label_keys.to(device)
    parts = [
        compute(chunk, label_keys, recipe, width).apply(lambda tensor: tensor.to(home))
        for chunk in chunks(structure, recipe, device, budget)
    ]
    return Segments.concatenate(parts)


def fingerprints(structure: Structure, label_keys: Tensor, recipe: Recipe, seed: int) -> Tensor:
    """64 bits for each hypergraph. The keys of the last level depend on all those before."""
    edge, vertex = deque(refine(structure, label_keys, recipe, seed), maxlen=2)
    vertex_sum = ops.segment_sum(vertex.keys, structure.vertex_ptr)
    edge_sum = ops.segment_sum(edge.keys, structure.edge_ptr)
    return hashing.combine(hashing.mix(vertex_sum + seed), edge_sum)
