"""Nearest neighbors, less the indexed items that have a query's own name."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from hwl_torch.data.batch import as_batch
from hwl_torch.data.dataset import Dataset, names_of, whole_dataset
from hwl_torch.exceptions import MismatchWarning
from hwl_torch.kernel.plain import near
from hwl_torch.kernel.plain.fitted import FittedSet
from hwl_torch.kernel.plain.kernel import PlainKernel, check_neighbors

_USUAL_K = 5


def search(
    kernel: PlainKernel, fitted: FittedSet, X: Any, k: int | None, exclude_self: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Similarities and indices. Without a `k`, it gives five, or as many as there are."""
    if not exclude_self:
        return kernel.kneighbors(fitted, X, _checked(k, len(fitted)))
    queries = whole_dataset(X) or Dataset(as_batch(X))
    theirs, own = _name_codes(fitted, queries)
    num_namesakes = np.bincount(theirs, minlength=len(theirs) + 1)[own]
    most = int(num_namesakes.max(initial=0))
    k = _checked(k, len(fitted) - most)

    def nearest(X: Dataset, own: np.ndarray, spare: int) -> tuple[np.ndarray, np.ndarray]:
        values, indices = kernel.kneighbors(fitted, X, k + spare)
        others = (theirs[indices] == own[:, None]).argsort(axis=1, kind="stable")[:, :k]
        return np.take_along_axis(values, others, 1), np.take_along_axis(indices, others, 1)

    similarities, indices = nearest(queries, own, min(most, 1))
    if most > 1:  # only the queries whose name repeats pay for a longer list
        rows = np.flatnonzero(num_namesakes > 1)
        with warnings.catch_warnings(action="ignore", category=MismatchWarning):  # given above
            similarities[rows], indices[rows] = nearest(queries.select(rows), own[rows], most)
    return similarities, indices


def _checked(k: int | None, available: int) -> int:
    return check_neighbors(max(min(_USUAL_K, available), 1) if k is None else k, available)


def is_indexed(kernel: PlainKernel, fitted: FittedSet, query: Dataset) -> bool:
    """Whether an item of this one query's name is alike too. Another file may reuse a name."""
    theirs, (own,) = _name_codes(fitted, query)
    if own not in theirs:
        return False
    with warnings.catch_warnings(action="ignore", category=MismatchWarning):  # the search warns
        values = replace(kernel, normalize=True, unseen="keep").transform(fitted, query)
    return bool((values[0, theirs == own] == 1).any())


def _name_codes(fitted: FittedSet, queries: Dataset) -> tuple[np.ndarray, np.ndarray]:
    """A number for each indexed item and each query, equal where their names are.

    Those with no names go by position. A query whose name is not indexed gets `len(fitted)`.
    """
    names = list(map(str, fitted.names or range(len(fitted))))
    code = {name: i for i, name in enumerate(names)}
    own = [code.get(str(name), len(names)) for name in names_of(queries)]
    return np.array([code[name] for name in names], int), np.array(own, int)


def within(
    kernel: PlainKernel, fitted: FittedSet, queries: Dataset, threshold: float, exclude_self: bool
) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """For each query, the similarities from the threshold up and their indices, largest first."""
    found = near.pairs(kernel, fitted, queries, threshold).tocoo()
    order = np.lexsort((-found.data, found.row))
    if exclude_self:
        theirs, own = _name_codes(fitted, queries)
        order = order[(theirs[found.col] != own[found.row])[order]]
    ends = np.bincount(found.row[order], minlength=len(queries)).cumsum()
    return np.split(found.data[order], ends)[:-1], np.split(found.col[order], ends)[:-1]
