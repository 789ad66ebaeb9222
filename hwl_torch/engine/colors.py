"""From the keys of the refinement to exact, dense colors."""

from collections.abc import Iterator

import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.backend import Backend
from hwl_torch.engine.refine import refine
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.steps import NEIGHBOR, WINDOW, Coloring, Kind, Recipe, Signatures, Step
from hwl_torch.engine.structure import Structure


def colorings(steps: Iterator[Step], backend: Backend, ordered: bool = True) -> Iterator[Coloring]:
    """The steps of `refine`, each proved free of collisions before it is yielded.

    If `ordered`, colors are numbered in the order of their keys.
    """
    latest: dict[Kind, Tensor] = {}
    while window := _next_window(steps):
        result = _color(window, latest, backend, backend.group_window(window, ordered))
        if backend.has_collision(result):
            result = _color(window, latest, backend, None)
        latest = {coloring.step.kind: coloring.color for coloring in result}
        window.clear()
        while result:  # each step's keys go as soon as the caller is done with them
            yield result.pop(0)


def _next_window(steps: Iterator[Step]) -> list[Step]:
    """With no look at the step after it, which would have the next window's keys made."""
    window, kinds = [], set()
    for step in steps:
        window.append(step)
        kinds.add(step.kind)
        if len(window) == WINDOW * len(kinds):
            break
    return window


def levels(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend, ordered: bool = True
) -> Iterator[tuple[Coloring, Coloring]]:
    """The (vertex, edge) colorings of each level."""
    steps = refine(structure, label_keys, recipe._replace(base="subtree"), backend)
    stream = colorings(steps, backend, ordered)
    for edge in stream:
        yield next(stream), edge


def _color(
    window: list[Step], before: dict[Kind, Tensor], backend: Backend, guess: list[ops.Groups] | None
) -> list[Coloring]:
    """Take the guessed groups, or else go forwards and split each collision as it comes."""
    latest, result = dict(before), []
    for i, step in enumerate(window):
        if step.start is not None:
            signatures = Signatures(step.start)
        else:
            own = latest[step.kind] if step.kind in latest else torch.zeros_like(step.keys)
            signatures = Signatures(own, step.segments, latest[NEIGHBOR[step.kind]])
        groups = compress(step.keys, signatures, backend) if guess is None else guess[i]
        latest[step.kind] = groups.color
        result.append(Coloring(step, groups, signatures))
    return result


def compress(
    keys: Tensor, signatures: Signatures, backend: Backend, ordered: bool = True
) -> ops.Groups:
    """Group items by signature, exactly. Equal signatures must have equal keys."""
    groups = backend.group(keys, ordered)
    while len(groups.first) < len(keys) and len(strays := backend.strays(groups, signatures)):
        moved = torch.zeros_like(keys).scatter_(0, strays, 1)
        groups = backend.group(moved.add_(groups.color, alpha=2))
    return groups


def classify(own: Tensor, segments: Segments, backend: Backend) -> ops.Groups:
    """Group rows, exactly, by `own` and the multiset of their (data, index) entries.

    How the groups are numbered depends on the back end.
    """
    color, first = compress(
        backend.content_keys(own, segments), Signatures(own, segments), backend, False
    )
    return ops.Groups(color.long(), first.long())
