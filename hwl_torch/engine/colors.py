"""From the keys of the refinement to exact, dense colors."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.refine import NEIGHBOR, Kind, Recipe, Step, refine
from hwl_torch.engine.signatures import Signatures, compress, strays
from hwl_torch.engine.structure import Structure

WINDOW = 6  # levels that are checked together, and so are in memory together


class Coloring(NamedTuple):
    """One step's colors. They are numbered in the order of their keys."""

    step: Step
    groups: ops.Groups
    signatures: Signatures

    @property
    def color(self) -> Tensor:
        return self.groups.color

    @property
    def num_colors(self) -> int:
        return len(self.groups.first)


def colorings(structure: Structure, label_keys: Tensor, recipe: Recipe) -> Iterator[Coloring]:
    """The steps of `refine`, each proved free of collisions before it is yielded."""
    steps = refine(structure, label_keys, recipe)
    steps_per_level = 3 if recipe.counted == "code" else 2
    latest: dict[Kind, Tensor] = {}
    while window := list(islice(steps, WINDOW * steps_per_level)):
        result = _color(window, latest, trust_keys=True)
        if _has_collision(result):
            result = _color(window, latest, trust_keys=False)
        latest = {coloring.step.kind: coloring.color for coloring in result}
        yield from result


def levels(
    structure: Structure, label_keys: Tensor, recipe: Recipe
) -> Iterator[tuple[Coloring, Coloring]]:
    """The (vertex, edge) colorings of each level."""
    stream = colorings(structure, label_keys, recipe._replace(base="subtree"))
    for edge in stream:
        yield next(stream), edge


def _color(window: list[Step], before: dict[Kind, Tensor], trust_keys: bool) -> list[Coloring]:
    latest, result = dict(before), []
    for step in window:
        if step.start is not None:
            signatures = Signatures(step.start)
        else:
            own = latest[step.kind] if step.kind in latest else torch.zeros_like(step.keys)
            signatures = Signatures(own, step.segments, latest[NEIGHBOR[step.kind]])
        groups = ops.group(step.keys) if trust_keys else compress(step.keys, signatures)
        latest[step.kind] = groups.color
        result.append(Coloring(step, groups, signatures))
    return result


def _has_collision(window: list[Coloring]) -> bool:
    """Check backwards: items that agree at one level agree at all those before it.

    So below the last level only the first item of each later color needs a look, and an item is
    compared about once in all, not once for each level.
    """
    leaders: dict[Kind, Tensor] = {}
    for step, groups, signatures in reversed(window):
        if len(strays(groups, signatures, leaders.get(step.kind))):
            return True
        leaders[step.kind] = groups.first
    return False
