"""Dealing whole clusters into parts of given sizes, with each class in the same shares."""

from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from hwl_torch.support.checks import brief

_TOLERANCE = 0.02  # of all the items, for the size of a part
ONE_BY_ONE = 2000  # clusters; the smaller ones are dealt in bulk


def wanted_sizes(shares: Any, total: int) -> np.ndarray:
    given = shares.tolist() if isinstance(shares, np.ndarray) else shares
    is_list = isinstance(given, list | tuple) and all(isinstance(s, Real) for s in given)
    if not (is_list and len(given) > 1 and min(given) > 0 and abs(sum(given) - 1) < 1e-6):
        raise ValueError(
            f"the shares must be two or more, above 0, and sum to 1, not {brief(shares)}"
        )
    if total < len(given):
        raise ValueError(f"{total} hypergraphs are too few for {len(given)} parts")
    return np.round(np.array(given, float) * total, 6)


def is_near(part: np.ndarray, wanted: np.ndarray) -> bool:
    sizes = np.bincount(part, minlength=len(wanted))
    return bool(sizes.all() and np.abs(sizes - wanted).max() <= max(1, _TOLERANCE * len(part)))


def deal(cluster: np.ndarray, classes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The part of each item. The largest clusters go first, and equal ones in a fixed shuffle."""
    table = sp.csr_matrix((np.ones(len(cluster)), (cluster, classes)))
    sizes = np.bincount(cluster)
    order = np.random.default_rng(0).permutation(len(sizes))
    order = order[np.argsort(-sizes[order], kind="stable")]
    goal = np.outer(wanted / len(cluster), np.bincount(classes))
    held, part = np.zeros_like(goal), np.empty(len(sizes), int)
    large, small, num_left = order[:ONE_BY_ONE], order[ONE_BY_ONE:], len(order)
    for i, counts in zip(large, table[large].toarray(), strict=True):
        part[i], empty = _best_part(counts, held, goal), np.flatnonzero(~held.any(1))
        if len(empty) >= num_left:  # or one would stay empty
            part[i] = empty[wanted[empty].argmax()]
        num_left -= 1
        held[part[i]] += counts

    # Those of one class, and then single items, make up for what mixed ones have upset.
    rounds = (np.diff(table.indptr)[small] == 1).astype(int) + (sizes[small] == 1)
    main = np.empty(len(sizes), int)
    by_count = np.argsort(table.data, kind="stable")
    main[table.tocoo().row[by_count]] = table.indices[by_count]
    groups = rounds * goal.shape[1] + main[small]
    for group in np.unique(groups):
        some = small[groups == group]
        lacking = (goal - held)[:, main[some[0]]].clip(min=1e-9)
        # Steps of the golden ratio spread each part's clusters evenly over all the sizes.
        some = some[(np.arange(len(some)) * 0.6180339887 % 1).argsort()]
        middles = (sizes[some].cumsum() - sizes[some] / 2) / sizes[some].sum()
        part[some] = np.searchsorted(lacking.cumsum() / lacking.sum(), middles)
        held += np.eye(len(goal))[part[some]].T @ table[some]
    return part[cluster]


def _best_part(counts: np.ndarray, held: np.ndarray, goal: np.ndarray) -> int:
    """Of the parts with room, in all and then in these classes, the least full for its size."""
    size, totals, wanted = counts.sum(), held.sum(1), goal.sum(1)
    excess = (totals + size - np.ceil(wanted - 1e-6)).clip(min=0)
    class_excess = (held + counts - np.ceil(goal - 1e-6)).clip(0, counts).sum(1)
    fullness = ((2 * held + counts) @ counts + (2 * totals + size) * size) / wanted
    return int(np.lexsort((fullness, class_excess, excess))[0])
