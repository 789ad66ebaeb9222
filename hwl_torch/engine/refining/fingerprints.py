"""Fingerprints. They come straight from the keys, so they are the same in every batch, but are not
collision-checked."""

from collections import deque

from torch import Tensor

from hwl_torch.engine.basics import keys
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.engine.refining.refine import refine


def fingerprints(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend, seed: int
) -> Tensor:
    """64 bits for each hypergraph. The keys of the last level depend on all those before."""
    edge, vertex = deque(refine(structure, label_keys, recipe, backend, seed), maxlen=2)
    vertex_sum = backend.arrays.segment_sums(vertex.keys, structure.vertex_ptr)
    edge_sum = backend.arrays.segment_sums(edge.keys, structure.edge_ptr)
    return keys.combine(keys.mix(vertex_sum + seed), edge_sum)
