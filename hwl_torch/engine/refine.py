"""The WL refinement. Every kernel, test, fingerprint and baseline runs this one routine.

It gives each vertex and hyperedge a 64-bit key that depends on its color alone, never on the
rest of the batch. Equal colors have equal keys; `colors.py` proves the converse.
"""

from collections.abc import Iterator
from itertools import count, islice

from torch import Tensor

from hwl_torch.engine.backend import Backend
from hwl_torch.engine.steps import WINDOW, Kind, Recipe, Rule, Start, Step
from hwl_torch.engine.structure import Structure


def refine(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend, seed: int = 0
) -> Iterator[Step]:
    """Yield, level by level, the keys of the edges, of the vertices and, if counted, of codes."""
    rules = _rules(structure, recipe, seed)
    latest: dict[Kind, Tensor] = {}
    while window := list(islice(rules, WINDOW * len(recipe.kinds))):
        for step in backend.keys(structure, label_keys, window, dict(latest)):
            latest[step.kind] = step.keys
            yield step


def _rules(structure: Structure, recipe: Recipe, seed: int) -> Iterator[Rule]:
    def start(kind: Kind, label: Tensor | None) -> Start:
        salt = (2 * seed + (kind == "edge")) << 32
        return Start(None if recipe.init == "degree" else label, recipe.init != "labels", salt)

    edge, vertex = start("edge", structure.edge_label), start("vertex", structure.vertex_label)
    for level in count() if recipe.n_iter is None else range(recipe.n_iter + 1):
        yield Rule("edge", level, structure.members, None if level else edge)
        yield Rule("vertex", level, structure.memberships, None if level else vertex)
        if recipe.counted == "code":
            # A code implies the one before it, so mixing that in splits nothing more.
            yield Rule("code", level, structure.members, None)
