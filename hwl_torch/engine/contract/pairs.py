"""Pairs of rows whose kernel value reaches a threshold."""

import math
from typing import NamedTuple

from torch import Tensor

from hwl_torch.engine.contract.counts import Comparison

SLACK = 1 - 1e-9  # a bound is loosened by this, so that no rounding can rule a true pair out


class Pairs(NamedTuple):
    rows: Tensor  # int32
    columns: Tensor  # int32
    values: Tensor  # float64


def least_ratio(comparison: Comparison, threshold: float) -> float:
    """Of the smaller self-similarity to the larger, in a pair that reaches the threshold."""
    low = threshold * SLACK
    if not comparison.normalize:
        return 0
    if comparison.match == "min":  # the sum is at most the smaller one
        return low if comparison.tanimoto else low**2
    if not comparison.tanimoto:
        return 0
    # The sum is at most the root of their product, which gives a quadratic in the ratio's root.
    return (2 * low / (1 + low + math.sqrt((1 - low) * (1 + 3 * low)))) ** 2
