"""Splitting one kernel value into its parts."""

from collections.abc import Hashable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch

from hwl_torch.data.batch import HypergraphBatch, packed_of
from hwl_torch.data.packed import vertex_ids
from hwl_torch.engine.comparing.gram import Scoring
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.kernel.index import Index
from hwl_torch.kernel.patterns import Patterns

_NUM_PATTERNS, _PATTERN_LENGTH = 10, 200


class Pattern(NamedTuple):
    level: int
    share: float
    count_a: int
    count_b: int
    text: str


@dataclass(frozen=True)
class Explanation:
    """A kernel value, split exactly in three ways. `levels`, `a` and `b` each sum to `value`.

    Attributes
    ----------
    value : float
        The kernel value of the two hypergraphs.
    levels : tuple of float
        The share of each level.
    a : dict
        The share of each vertex of the first hypergraph, by id. With the base "hyperedge", that of
        each hyperedge, by position. Items of one color share equally.
    b : dict
        The same for the second hypergraph.
    patterns : tuple of (level, share, count_a, count_b, text)
        The ten colors that count most.
    base : str
        The kernel's base.
    """

    value: float
    levels: tuple[float, ...]
    a: dict[Hashable, float]
    b: dict[Hashable, float]
    patterns: tuple[Pattern, ...]
    base: str


def explain(
    a: HypergraphBatch, b: HypergraphBatch, recipe: Recipe, scoring: Scoring, backend: Backend
) -> Explanation:
    known = Index.build(b, recipe, backend, "keep")
    comparison = Index.build(a, recipe, backend, "query").against(known, scoring, backend)
    value = backend.arrays.empty((1, 1), torch.float64, backend.device)
    backend.fill(comparison, value)

    # Only b's colors can count. One more column, at -1, stands for those that b lacks.
    level_ptr = known.counts.level_ptr
    columns = [known.columns_of(side, recipe, backend).cpu().numpy() for side in (a, b)]
    counts = [np.bincount(c[c >= 0], minlength=level_ptr[-1] + 1) for c in columns]
    level = np.append(np.repeat(np.arange(recipe.num_levels), np.diff(level_ptr)), 0)
    matches = counts[0] * counts[1] if scoring.match == "dot" else np.minimum(*counts)
    share = matches * np.array(scoring.level_weights)[level]
    own, other = float(comparison.x_self), float(comparison.y_self)
    if scoring.normalize:
        share /= (own + other - share.sum() if scoring.tanimoto else (own * other) ** 0.5) or 1

    def by_item(side: int, batch: HypergraphBatch) -> dict[Hashable, float]:
        shares = (share / counts[side].clip(min=1))[columns[side]].sum(1)
        is_vertex = recipe.counted == "vertex"
        names = vertex_ids(packed_of(batch)).tolist() if is_vertex else range(len(shares))
        return dict(zip(names, shares.tolist(), strict=True))

    def pattern(column: int) -> Pattern:
        at = int(level[column])
        text = Patterns(known, recipe).describe(at, column - level_ptr[at], _PATTERN_LENGTH)
        return Pattern(
            at, float(share[column]), int(counts[0][column]), int(counts[1][column]), text
        )

    largest = np.argsort(-share, kind="stable")[:_NUM_PATTERNS]
    return Explanation(
        float(value),
        tuple(np.bincount(level, share, recipe.num_levels).tolist()),
        by_item(0, a),
        by_item(1, b),
        tuple(map(pattern, largest[share[largest] > 0].tolist())),
        recipe.base,
    )
