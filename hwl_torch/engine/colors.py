"""From the keys of the refinement to exact, dense colors."""

from collections.abc import Iterator
from itertools import groupby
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


def colorings(steps: Iterator[Step]) -> Iterator[Coloring]:
    """The steps of `refine`, each proved free of collisions before it is yielded."""
    latest: dict[Kind, Tensor] = {}
    for _, group in groupby(steps, lambda step: step.level // WINDOW):
        window = list(group)
        result = _color(window, latest, _group_backwards(window))
        if _has_collision(result):
            result = _color(window, latest, None)
        latest = {coloring.step.kind: coloring.color for coloring in result}
        yield from result


def levels(
    structure: Structure, label_keys: Tensor, recipe: Recipe
) -> Iterator[tuple[Coloring, Coloring]]:
    """The (vertex, edge) colorings of each level."""
    stream = colorings(refine(structure, label_keys, recipe._replace(base="subtree")))
    for edge in stream:
        yield next(stream), edge


def _group_backwards(window: list[Step]) -> list[ops.Groups]:
    """Group by key. Items that agree at one level agree at all those before it, so below the
    last level only the first item of each later color needs sorting."""
    later: dict[Kind, ops.Groups] = {}
    result = []
    for step in reversed(window):
        if step.kind in later:
            color, first = later[step.kind]
            coarse = ops.group(ops.take(step.keys, first))
            groups = ops.Groups(ops.take(coarse.color, color), ops.take(first, coarse.first))
        else:
            groups = ops.group(step.keys)
        later[step.kind] = groups
        result.append(groups)
    return result[::-1]


def _color(
    window: list[Step], before: dict[Kind, Tensor], guess: list[ops.Groups] | None
) -> list[Coloring]:
    """Take the guessed groups, or else go forwards and split each collision as it comes."""
    latest, result = dict(before), []
    for i, step in enumerate(window):
        if step.start is not None:
            signatures = Signatures(step.start)
        else:
            own = latest[step.kind] if step.kind in latest else torch.zeros_like(step.keys)
            signatures = Signatures(own, step.segments, latest[NEIGHBOR[step.kind]])
        groups = compress(step.keys, signatures) if guess is None else guess[i]
        latest[step.kind] = groups.color
        result.append(Coloring(step, groups, signatures))
    return result


def _has_collision(window: list[Coloring]) -> bool:
    """Check groups made backwards, comparing an item once in all and not once for each level.

    Those groups nest. So an item's own color needs a look only at the window's first level, and
    its multiset only at the last level at which another item leads its group.
    """
    earliest = {coloring.step.kind: coloring for coloring in reversed(window)}
    if any(len(strays(c.groups, Signatures(c.signatures.own))) for c in earliest.values()):
        return True
    leaders: dict[Kind, Tensor] = {}
    for step, groups, signatures in reversed(window):
        among = leaders.get(step.kind)
        leaders[step.kind] = groups.first
        all_alone = len(groups.first) == len(groups.color if among is None else among)
        if step.segments is None or all_alone:
            continue
        if len(strays(groups, signatures._replace(own=None), among)):
            return True
    return False
