"""The WL refinement. Every kernel, test, fingerprint and baseline runs this one routine.

It gives each vertex and hyperedge a 64-bit key that depends on its color alone, never on the
rest of the batch. Equal colors have equal keys; `colors.py` proves the converse.
"""

from collections.abc import Iterator
from itertools import count
from typing import Literal, NamedTuple

from torch import Tensor

from hwl_torch.engine import hashing, ops
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.structure import Structure

# A "code" is the multiset of a hyperedge's vertex colors, which the hyperedge kernel counts.
Kind = Literal["vertex", "edge", "code"]
NEIGHBOR: dict[Kind, Kind] = {"vertex": "edge", "edge": "vertex", "code": "vertex"}


class Recipe(NamedTuple):
    """The options that decide the colors."""

    base: str = "subtree"
    n_iter: int | None = 4  # None goes on until the caller stops
    init: str = "labels+degree"
    backend: str = "torch"

    @property
    def counted(self) -> Kind:
        return "vertex" if self.base == "subtree" else "code"


class Step(NamedTuple):
    """New keys for one kind of item, and what they were computed from."""

    kind: Kind
    level: int
    keys: Tensor  # (n,)
    segments: Segments | None = None  # the neighbors of each item, after the start
    start: Tensor | None = None  # (n,) label << 32 | degree, at the start


def refine(
    structure: Structure, label_keys: Tensor, recipe: Recipe, seed: int = 0
) -> Iterator[Step]:
    """Yield, level by level, the keys of the edges, of the vertices and, if counted, of codes."""
    members, memberships = structure.members, structure.memberships

    def begin(kind: Kind, label: Tensor | None, neighbors: Segments) -> Step:
        blank = ops.zeros(len(neighbors), label_keys)
        label = blank if label is None or recipe.init == "degree" else label
        degree = blank if recipe.init == "labels" else neighbors.sizes()
        salt = (2 * seed + (kind == "edge")) << 32
        own = blank if label is blank else ops.take(label_keys, label)
        keys = hashing.combine(own, degree + salt)
        return Step(kind, 0, keys, start=label << 32 | degree)

    def update(kind: Kind, level: int, own: Tensor, neighbors: Segments, seen: Step) -> Step:
        multiset = hashing.multiset_keys(neighbors, seen.keys, label_keys, recipe.backend)
        return Step(kind, level, hashing.combine(own, multiset), neighbors)

    edge = begin("edge", structure.edge_label, members)
    vertex = begin("vertex", structure.vertex_label, memberships)
    code = Step("code", -1, ops.zeros(len(members) if recipe.counted == "code" else 0, label_keys))
    for level in count() if recipe.n_iter is None else range(recipe.n_iter + 1):
        if level > 0:
            edge = update("edge", level, edge.keys, members, vertex)
            vertex = update("vertex", level, vertex.keys, memberships, edge)
        yield edge
        yield vertex
        if recipe.counted == "code":
            # A code implies the one before it, so mixing that in splits nothing more.
            code = update("code", level, code.keys, members, vertex)
            yield code
