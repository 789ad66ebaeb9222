"""The WL refinement. Every kernel, test, fingerprint and baseline runs this one routine.

It gives each vertex and hyperedge a 64-bit key that depends on its color alone, never on the
rest of the batch. Equal colors have equal keys; `colors.py` proves the converse.
"""

from collections.abc import Iterator
from itertools import count

from torch import Tensor

from hwl_torch.engine.backend import Backend
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.steps import Kind, Recipe, Step
from hwl_torch.engine.structure import Structure


def refine(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend, seed: int = 0
) -> Iterator[Step]:
    """Yield, level by level, the keys of the edges, of the vertices and, if counted, of codes."""
    members, memberships = structure.members, structure.memberships

    def begin(kind: Kind, label: Tensor | None, neighbors: Segments) -> Step:
        label = None if recipe.init == "degree" else label
        ptr = None if recipe.init == "labels" else neighbors.ptr
        salt = (2 * seed + (kind == "edge")) << 32
        keys, start = backend.start_keys(len(neighbors), label, ptr, label_keys, salt)
        return Step(kind, 0, keys, start=start)

    def update(kind: Kind, level: int, own: Step | None, neighbors: Segments, seen: Step) -> Step:
        keys = backend.next_keys(own and own.keys, neighbors, seen.keys, label_keys)
        return Step(kind, level, keys, neighbors)

    edge = begin("edge", structure.edge_label, members)
    vertex = begin("vertex", structure.vertex_label, memberships)
    code = None
    for level in count() if recipe.n_iter is None else range(recipe.n_iter + 1):
        if level > 0:
            edge = update("edge", level, edge, members, vertex)
            vertex = update("vertex", level, vertex, memberships, edge)
        yield edge
        yield vertex
        if recipe.counted == "code":
            # A code implies the one before it, so mixing that in splits nothing more.
            code = update("code", level, code, members, vertex)
            yield code
