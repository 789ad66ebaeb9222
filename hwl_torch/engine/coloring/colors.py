"""From the keys of the refinement to exact, dense colors."""

from collections.abc import Iterable, Iterator

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import (
    Coloring,
    Kind,
    Recipe,
    Signatures,
    Step,
)
from hwl_torch.engine.refining.refine import rules, windows


def colorings(
    windows: Iterable[Iterable[Step]], backend: Backend, ordered: bool = True
) -> Iterator[Coloring]:
    """The steps of the refinement, each proved free of collisions before it is yielded.

    If `ordered`, colors are numbered in the order of their keys.
    """
    latest: dict[Kind, Tensor] = {}
    for window in map(list, windows):
        result = _color(window, latest, backend, backend.group_window(window, ordered))
        if backend.has_collision(result):
            result = _color(window, latest, backend, None)
        latest = {coloring.step.kind: coloring.color for coloring in result}
        window.clear()
        while result:  # each step's keys go as soon as the caller is done with them
            yield result.pop(0)


def levels(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend, ordered: bool = True
) -> Iterator[tuple[Coloring, Coloring]]:
    """The (vertex, edge) colorings of each level."""
    steps = windows(
        structure, label_keys, rules(structure, recipe._replace(base="subtree")), backend
    )
    stream = colorings(steps, backend, ordered)
    for edge in stream:
        yield next(stream), edge


def _color(
    window: list[Step], before: dict[Kind, Tensor], backend: Backend, guess: list[ops.Groups] | None
) -> list[Coloring]:
    """Take the guessed groups, or else go forwards and split each collision as it comes."""
    latest, result = dict(before), []
    for i, step in enumerate(window):
        if step.sees is None:
            assert step.start is not None
            signatures = Signatures(step.start)
        else:
            own = latest[step.kind] if step.kind in latest else torch.zeros_like(step.keys)
            signatures = Signatures(own, step.segments, latest[step.sees])
        groups = compress(step.keys, signatures, backend) if guess is None else guess[i]
        latest[step.kind] = groups.color
        result.append(Coloring(step, groups, signatures))
    return result


def compress(
    keys: Tensor, signatures: Signatures, backend: Backend, ordered: bool = True
) -> ops.Groups:
    """Group items by signature, exactly. Equal signatures must have equal keys."""
    groups = backend.arrays.group(keys, ordered)
    while len(groups.first) < len(keys) and len(strays := backend.strays(groups, signatures)):
        moved = torch.zeros_like(keys).scatter_(0, strays, 1)
        groups = backend.arrays.group(moved.add_(groups.color, alpha=2))
    return groups


def classify(own: Tensor, segments: Segments, backend: Backend) -> ops.Groups:
    """Group rows, exactly, by `own` and the multiset of their (data, index) entries.

    How the groups are numbered depends on the back end.
    """
    color, first = compress(
        backend.content_keys(own, segments), Signatures(own, segments), backend, False
    )
    return ops.Groups(color.long(), first.long())
