"""Noisy tasks, in which a model has something to be unsure of."""

import numpy as np
import pytest

from hwl_torch import HypergraphBatch

SOLVERS = pytest.mark.parametrize("max_gram", ["kernel", "passes", "linear"], indirect=True)


def points(values):
    """A hypergraph of one vertex for each row of attributes."""
    values = np.reshape(values, (len(values), -1)).astype(float)
    each = np.arange(len(values))
    ptr = np.arange(len(values) + 1)
    return HypergraphBatch.from_incidence(
        np.stack([each, each]), ptr, ptr, vertex_attributes=values
    )


def overlapping(shares, size, seed):
    """Classes that are normal about 0, 2, 4 and so on, and their true probabilities."""
    rng, centers = np.random.default_rng(seed), 2.0 * np.arange(len(shares))
    y = rng.choice(len(shares), size, p=shares)
    x = rng.normal(centers[y])
    odds = shares * np.exp(-np.square(x[:, None] - centers) / 2)
    return points(x), y, odds / odds.sum(1, keepdims=True)


def noisy_line(size, seed):
    rng = np.random.default_rng(seed)
    x = rng.uniform(-2, 2, size)
    return points(x), 3 * x + rng.normal(size=size)
