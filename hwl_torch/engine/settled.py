"""Skipping vertices that are alone in their color, since they stay alone.

In irregular hypergraphs that is most of them after one level. Only the others, and the
hyperedges that they are in, need refining and checking any further.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import NamedTuple

import torch
from torch import Tensor

from hwl_torch.engine import hashing, ops
from hwl_torch.engine.colors import colorings
from hwl_torch.engine.refine import Recipe, Step, refine
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.signatures import Signatures, compress
from hwl_torch.engine.structure import Structure

_SAMPLE, _WORTH_SORTING = 1024, 2 / 3  # the distinct keys in a sample, as a share of it
_WORTH_SKIPPING = 0.25  # the incidences of unsettled vertices, as a share of all


class LevelColors(NamedTuple):
    """Exact colors, in any numbering. An item that is left out is alone in its color."""

    color: Tensor
    num_colors: int
    items: Tensor | None = None  # None: all of them


def counted_colors(
    structure: Structure, label_keys: Tensor, recipe: Recipe
) -> Iterator[LevelColors]:
    """The colors of the counted items, level by level."""
    steps = refine(structure, label_keys, recipe)
    early = list(islice(steps, 4))
    active = kept = None
    if recipe.counted == "vertex" and len(early) == 4:
        active = _unsettled(early[3].keys, structure.memberships)
    if active is None:
        steps = chain(early, steps)
    else:
        start = compress(early[1].keys, Signatures(early[1].start))
        yield LevelColors(start.color, len(start.first))
        rest, kept, num_labels = _remainder(structure, active, start, early[0], len(label_keys))
        keys = hashing.mix(ops.arange(num_labels, active))
        steps = refine(rest, keys, recipe._replace(init="labels"))
    for coloring in colorings(steps):
        if coloring.step.kind == recipe.counted and (kept is None or coloring.step.level > 0):
            yield LevelColors(coloring.color, coloring.num_colors, kept)


def _unsettled(keys: Tensor, memberships: Segments) -> Tensor | None:
    """The vertices that share their key, if those are few. A key of one's own needs no check."""
    sample = keys[:: len(keys) // _SAMPLE + 1]
    if len(ops.group(sample).first) <= _WORTH_SORTING * len(sample):
        return None
    active = ops.in_company(ops.group(keys).color)
    work = int(ops.take(memberships.sizes(), active).sum())
    return active if work <= _WORTH_SKIPPING * len(memberships.index) else None


def _remainder(
    structure: Structure, active: Tensor, start: ops.Groups, edge_start: Step, num_labels: int
) -> tuple[Structure, Tensor, int]:
    """A smaller structure in which the active vertices have the same colors at each level.

    Returns it, the old number of each of its vertices, and a bound on its labels. Settled
    vertices stay where they share a hyperedge with an active one. Each of them hears only a
    stand-in hyperedge with a label of its own, which sets it apart at level 1 as before.
    """
    num_vertices, num_edges = len(structure.memberships), len(structure.members)
    memberships = structure.memberships.select(active)
    edges = ops.nonzero(ops.histogram(memberships.index, num_edges) > 0)
    members = structure.members.select(edges)
    bordering = ops.histogram(members.index, num_vertices).scatter_(0, active, 0)
    border = ops.nonzero(bordering > 0)
    kept, stand_ins = torch.cat([active, border]), ops.arange(len(border), border)

    def renumbered(segments: Segments, old: Tensor, size: int) -> Segments:
        new = ops.zeros(size, old).scatter_(0, old, ops.arange(len(old), old))
        return replace(segments, index=ops.take(new, segments.index))

    assert edge_start.start is not None
    one_each = Segments(ops.arange(len(border) + 1, border), stand_ins)
    no_members = Segments(ops.zeros(len(border) + 1, border), stand_ins[:0])
    rest = Structure(
        vertex_ptr=kept.new_tensor([0, len(kept)]),
        edge_ptr=kept.new_tensor([0, len(edges) + len(border)]),
        members=Segments.concatenate([renumbered(members, kept, num_vertices), no_members]),
        memberships=Segments.concatenate(
            [renumbered(memberships, edges, num_edges), one_each], [0, len(edges)]
        ),
        vertex_label=ops.take(start.color, kept),
        edge_label=torch.cat([ops.take(edge_start.start, edges) >> 32, stand_ins + num_labels]),
    )
    return rest, kept, max(num_labels + len(border), len(start.first))
