"""Fingerprints and hashed columns. They come straight from the keys, so they are the same in every
batch, but are not collision-checked."""

from collections import deque

import torch
from torch import Tensor

from hwl_torch.engine.basics import keys
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.engine.refining.chunks import chunks, counted_ptr
from hwl_torch.engine.refining.refine import refine


def hashed_rows(
    structure: Structure,
    label_keys: Tensor,
    recipe: Recipe,
    width: int,
    backend: Backend,
    *,
    home: torch.device,
    per_vertex: bool = False,
) -> Segments:
    """For each hypergraph, its columns in ascending order with their counts, kept on `home`.

    With `per_vertex`, the column of each vertex at each level instead, vertex by vertex.
    """
    label_keys, parts = label_keys.to(backend.device), []
    for chunk in chunks(structure, recipe, backend):
        steps = refine(chunk, label_keys, recipe, backend)
        levels = [step.keys for step in steps if step.kind == recipe.counted]
        rows = backend.hashed_rows(levels, width, counted_ptr(chunk, recipe), tally=not per_vertex)
        parts.append(rows.apply(lambda tensor: tensor.to(home)))
    return parts[0] if len(parts) == 1 else Segments.concatenate(parts)


def fingerprints(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend, seed: int
) -> Tensor:
    """64 bits for each hypergraph. The keys of the last level depend on all those before."""
    edge, vertex = deque(refine(structure, label_keys, recipe, backend, seed), maxlen=2)
    vertex_sum = backend.arrays.segment_sums(vertex.keys, structure.vertex_ptr)
    edge_sum = backend.arrays.segment_sums(edge.keys, structure.edge_ptr)
    return keys.combine(keys.mix(vertex_sum + seed), edge_sum)
