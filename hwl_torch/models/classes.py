"""Classes as callers give them: one each, a 0/1 matrix, or a collection each."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from sklearn.preprocessing import MultiLabelBinarizer

from hwl_torch.support.checks import brief


def has_several(y: Any) -> bool:
    if getattr(y, "ndim", 1) == 2:
        return y.shape[1] > 1
    return any(isinstance(row, list | tuple | set | frozenset | np.ndarray) for row in y)


def _as_matrix(y: Any) -> np.ndarray | None:
    """The targets as a 0/1 matrix, if that is what they are."""
    if getattr(y, "ndim", 1) != 2 and (
        any(isinstance(r, set | frozenset) for r in y) or len(set(map(len, y))) > 1
    ):
        return None
    matrix = np.asarray(y)
    is_binary = (
        matrix.shape[1] > 1 and matrix.dtype.kind in "biuf" and np.isin(matrix, (0, 1)).all()
    )
    if not is_binary and hasattr(y, "ndim") and y.ndim == 2:
        raise ValueError("a matrix of targets must hold 0 and 1, with a column for each class")
    return matrix.astype(bool) if is_binary else None


def as_sets(y: Any, classes: Any, usual: Any) -> list[set[Any]]:
    """Each hypergraph's classes. A matrix's columns are `classes`, or else the `usual` ones."""
    if not has_several(y):
        return [{target} for target in np.ravel(y).tolist()]
    if (matrix := _as_matrix(y)) is None:
        return list(map(set, y))
    names = np.asarray(usual if classes is None else classes)
    if matrix.shape[1] != len(names):
        raise ValueError(
            f"the targets have {matrix.shape[1]} columns, but there are {len(names)} classes"
        )
    return [set(names[row].tolist()) for row in matrix]


def encode_classes(y: Any, classes: Sequence[Any] | None) -> tuple[np.ndarray, np.ndarray]:
    """Class numbers or a boolean matrix, and the classes."""
    if has_several(y):
        if (matrix := _as_matrix(y)) is not None:
            return matrix, np.arange(matrix.shape[1]) if classes is None else np.array(classes)
        binarizer = MultiLabelBinarizer()
        return binarizer.fit_transform(y).astype(bool), np.array(binarizer.classes_.tolist())
    values = np.ravel(np.asarray(y, object)).tolist()
    for i, value in enumerate(values):
        if not isinstance(value, str | int | float | np.generic) or value != value:
            raise ValueError(f"the target of hypergraph {i} is {brief(value)}, which is no class")
    if len({isinstance(value, str) for value in values}) > 1:
        raise ValueError("the classes are partly strings and partly numbers")
    found, numbers = np.unique(np.array(values), return_inverse=True)
    if found.dtype.kind == "f" and (found % 1).any() and 2 * len(found) > len(values):
        raise ValueError(
            "the targets are continuous values, not classes: use HWLRegressor (--task regress)"
        )
    return numbers, found
