"""The random hypergraphs of the paper's runtime sweeps."""

from math import comb

import numpy as np
import torch

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.support.checks import check_int
from hwl_torch.support.choices import MAX_GENERATED

_MAX_RANDOM_SIZE = 24  # a larger hyperedge has a chance of 1e-11
_EDGES_AT_ONCE = 2**18


def random_hypergraphs(
    size: int = 500,
    num_vertices: int = 50,
    num_edges: int = 250,
    *,
    edge_size: int | None = None,
    seed: int = 0,
) -> HypergraphBatch:
    """Draw hypergraphs whose hyperedges have uniformly random vertices.

    Parameters
    ----------
    size : int, default=500
        The number of hypergraphs.
    num_vertices : int, default=50
        The number of vertices in each.
    num_edges : int, default=250
        The number of distinct hyperedges in each. One that repeats is drawn again.
    edge_size : int, optional
        The size of every hyperedge. By default a size s >= 2 is drawn with a probability
        proportional to 3^-s.
    seed : int, default=0
        The seed of the random numbers.

    Returns
    -------
    HypergraphBatch
        The hypergraphs, with no labels.

    Examples
    --------
    >>> random_hypergraphs(3, num_vertices=5, num_edges=4).num_edges
    12
    """
    size, num_edges = (
        check_int("size", size, maximum=10 * MAX_GENERATED),
        check_int("num_edges", num_edges),
    )
    sizes = range(2, min(check_int("num_vertices", num_vertices), _MAX_RANDOM_SIZE) + 1)
    if edge_size is not None:
        sizes = range(check_int("edge_size", edge_size, 1), edge_size + 1)
    if num_edges > (possible := sum(comb(num_vertices, s) for s in sizes)):
        raise ValueError(f"{num_vertices} vertices allow only {possible} distinct hyperedges")
    rng = np.random.default_rng(check_int("seed", seed))
    step = max(_EDGES_AT_ONCE // max(num_edges, 1), 1)
    parts = []
    for count in [min(step, size - start) for start in range(0, size, step)] or [0]:
        members = _distinct_edges(rng, count, num_vertices, num_edges, sizes)
        edge, place = np.nonzero(members >= 0)
        vertex = members[edge, place] + edge // max(num_edges, 1) * num_vertices
        index, ptr = torch.from_numpy(np.stack([vertex, edge])), np.arange(count + 1)
        parts.append(HypergraphBatch.from_incidence(index, ptr * num_vertices, ptr * num_edges))
    return HypergraphBatch.from_list(parts)


def _distinct_edges(
    rng: np.random.Generator, count: int, num_vertices: int, num_edges: int, sizes: range
) -> np.ndarray:
    """(count * num_edges, largest size) vertices, padded with -1."""
    members = np.full((count * num_edges, max(sizes, default=0)), -1, np.int32)
    keys = np.zeros((count, num_edges), np.int64)
    vertex_keys = rng.integers(-(2**63), 2**63, num_vertices)
    odds = 3.0 ** -np.arange(len(sizes))
    todo = np.arange(len(members))
    while len(todo):
        size = rng.choice(sizes, len(todo), p=odds / odds.sum())
        members[todo], keys.flat[todo] = -1, 0
        for place in range(size.max()):  # Floyd's algorithm for a uniform subset
            rows, top = todo[size > place], num_vertices - size[size > place] + place
            pick = rng.integers(0, top + 1)
            pick = np.where((members[rows, :place] == pick[:, None]).any(axis=1), top, pick)
            members[rows, place] = pick
            keys.flat[rows] += vertex_keys[pick]
        unsettled = np.unique(todo // num_edges)
        order = keys[unsettled].argsort(axis=1, kind="stable") + unsettled[:, None] * num_edges
        todo = order[:, 1:][np.diff(keys.reshape(-1)[order], axis=1) == 0]
    return members
