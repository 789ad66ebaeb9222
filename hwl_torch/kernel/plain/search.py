"""Nearest neighbors, less the indexed item that a query itself stands for."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np

from hwl_torch.data.batch import as_batch
from hwl_torch.data.dataset import Dataset, names_of, whole_dataset
from hwl_torch.exceptions import MismatchWarning
from hwl_torch.kernel.plain.fitted import FittedSet
from hwl_torch.kernel.plain.kernel import PlainKernel, check_neighbors

_USUAL_K = 5


def search(
    kernel: PlainKernel, fitted: FittedSet, X: Any, k: int | None, exclude_self: bool
) -> tuple[np.ndarray, np.ndarray]:
    """Similarities and indices. Without a `k`, it gives five, or as many as there are."""
    own = np.zeros(0, int)
    if exclude_self:
        X = whole_dataset(X) or Dataset(as_batch(X))
        own = _namesakes(fitted, X)
    spare = int((own >= 0).any())
    available = len(fitted) - spare
    k = check_neighbors(max(min(_USUAL_K, available), 1) if k is None else k, available)
    similarities, indices = kernel.kneighbors(fitted, X, k + spare)
    if not spare:
        return similarities, indices
    others = (indices == own[:, None]).argsort(axis=1, kind="stable")[:, :k]
    return np.take_along_axis(similarities, others, 1), np.take_along_axis(indices, others, 1)


def is_indexed(kernel: PlainKernel, fitted: FittedSet, query: Dataset) -> bool:
    """Whether the item of this one query's name is alike too. Another file may reuse a name."""
    (item,) = _namesakes(fitted, query)
    if item < 0:
        return False
    with warnings.catch_warnings(
        action="ignore", category=MismatchWarning
    ):  # the search gives them
        values = replace(kernel, normalize=True, unseen="keep").transform(fitted, query)
    return bool(values[0, item] == 1)


def _namesakes(fitted: FittedSet, queries: Dataset) -> np.ndarray:
    """For each query, the indexed item of its name, or -1. Those with no name go by position."""
    position = {str(name): i for i, name in enumerate(fitted.names or range(len(fitted)))}
    return np.array([position.get(str(name), -1) for name in names_of(queries)], int)
