"""Refining until the colors are stable, which can take as many levels as there are vertices."""

from collections import deque
from collections.abc import Iterator
from itertools import islice

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.coloring import colors
from hwl_torch.engine.contract.backend import Backend, Splitter
from hwl_torch.engine.contract.messages import WINDOW, Coloring, Recipe
from hwl_torch.support.progress import track

_Stage = tuple[Coloring, Coloring] | Splitter


def _stages(
    structure: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend
) -> Iterator[_Stage]:
    """Whole levels while they split a color. After the first window, a splitter may take over."""
    before = None
    for level, (vertex, edge) in enumerate(
        colors.levels(structure, label_keys, recipe, backend, ordered=False)
    ):
        if before == (now := (vertex.num_colors, edge.num_colors)):
            return
        before = now
        yield vertex, edge
        if level == WINDOW - 1 != recipe.n_iter and (
            splitter := backend.splitter(structure, vertex, edge)
        ):
            yield splitter
            return


def _later_levels(splitter: Splitter, recipe: Recipe) -> Iterator[tuple[int, bool]]:
    for level, agree in enumerate(splitter.levels(), WINDOW):
        yield level, agree
        if level == recipe.n_iter:
            return


def stable_colors(
    structure: Structure,
    label_keys: Tensor,
    recipe: Recipe,
    backend: Backend,
    most_levels: int | None = None,
) -> tuple[Tensor, Tensor]:
    """The vertex and the edge colors once they are stable, or else at the recipe's last level.

    `most_levels` bounds the whole levels alone, since a splitter's are cheap.
    """
    stages = islice(_stages(structure, label_keys, recipe, backend), most_levels)
    (last,) = deque(track(stages, "Refining"), maxlen=1)
    if isinstance(last, Splitter):
        deque(track(_later_levels(last, recipe), "Refining"), maxlen=0)
        return last.colors()
    return last[0].color.long(), last[1].color.long()


def first_difference(
    pair: Structure, label_keys: Tensor, recipe: Recipe, backend: Backend
) -> int | None:
    """The first level at which two hypergraphs have different multisets of colors."""
    cuts = int(pair.vertex_ptr[1]), int(pair.edge_ptr[1])

    def differ(coloring: Coloring, cut: int) -> bool:
        halves = coloring.color[:cut], coloring.color[cut:]
        return not torch.equal(*(ops.histogram(half, coloring.num_colors) for half in halves))

    for level, stage in enumerate(_stages(pair, label_keys, recipe, backend)):
        if isinstance(stage, Splitter):
            return next((i for i, agree in _later_levels(stage, recipe) if not agree), None)
        if any(map(differ, stage, cuts)):
            return level
    return None
