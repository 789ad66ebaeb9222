"""The WL refinement. Every kernel, test, fingerprint and baseline runs this one routine.

It gives each vertex and hyperedge a 64-bit key that depends on its color alone, never on the
rest of the batch. Equal colors have equal keys; `coloring/colors.py` proves the converse.
"""

from collections.abc import Iterator
from itertools import chain, count, islice

from torch import Tensor

from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import WINDOW, Kind, Recipe, Rule, Start, Step


def refine(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend, seed: int = 0
) -> Iterator[Step]:
    """Yield, level by level, the keys of the edges, of the vertices and, if counted, of codes."""
    levels = rules(structure, recipe, seed)
    return chain.from_iterable(windows(structure, label_keys, levels, backend))


def rules(structure: Structure, recipe: Recipe, seed: int = 0) -> Iterator[list[Rule]]:
    """The paper's algorithm, a level at a time."""
    edge = _start("edge", structure.edge_label, recipe, seed)
    vertex = _start("vertex", structure.vertex_label, recipe, seed)
    for level in count() if recipe.n_iter is None else range(recipe.n_iter + 1):
        steps = [
            Rule("edge", level, structure.members, "vertex", None if level else edge),
            Rule("vertex", level, structure.memberships, "edge", None if level else vertex),
        ]
        if recipe.counted == "code":
            # A code implies the one before it, so mixing that in splits nothing more.
            steps.append(Rule("code", level, structure.members, "vertex"))
        yield steps


def graph_neighbors(structure: Structure, recipe: Recipe, backend: Backend) -> Segments | None:
    """The neighbors of each vertex, where the edges need no colors of their own.

    In a graph with no roles or edge labels, an edge's color is just the colors of its ends. So a
    vertex may as well see its neighbors.
    """
    has_labels = structure.edge_label is not None and recipe.init != "degree"
    is_plain = recipe.counted == "vertex" and structure.members.data is None and not has_labels
    could_be_graph = structure.members.index.numel() == 2 * len(structure.members)
    return backend.arrays.adjacency(structure) if is_plain and could_be_graph else None


def fewest_rules(structure: Structure, recipe: Recipe, backend: Backend) -> Iterator[list[Rule]]:
    """Rules that split the counted items as `rules` does, though perhaps with other keys."""
    adjacency = graph_neighbors(structure, recipe, backend)
    for steps in rules(structure, recipe):
        if adjacency is not None:
            steps = [steps[1]._replace(neighbors=adjacency, sees="vertex")]
        yield [rule._replace(is_stored=False) for rule in steps]


def _start(kind: Kind, label: Tensor | None, recipe: Recipe, seed: int) -> Start:
    salt = (2 * seed + (kind == "edge")) << 32  # above every degree
    return Start(None if recipe.init == "degree" else label, recipe.init != "labels", salt)


def windows(
    structure: Structure, label_keys: Tensor, levels: Iterator[list[Rule]], backend: Backend
) -> Iterator[Iterator[Step]]:
    """The steps of WINDOW levels at a time. Finish each window before asking for the next."""
    latest: dict[Kind, Tensor] = {}

    def noted(steps: Iterator[Step]) -> Iterator[Step]:
        for step in steps:
            latest[step.kind] = step.keys
            yield step

    while window := list(chain.from_iterable(islice(levels, WINDOW))):
        yield noted(backend.keys(structure, label_keys, window, dict(latest)))
