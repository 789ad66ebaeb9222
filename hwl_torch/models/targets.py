"""From the `y` that a caller gives to `Targets`."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

import numpy as np

from hwl_torch.data.schema import unseen
from hwl_torch.data.targets import Targets, indicator_matrix
from hwl_torch.exceptions import AmbiguousInputWarning, MismatchWarning
from hwl_torch.io.values import NUMBER
from hwl_torch.support.checks import brief
from hwl_torch.support.missing import is_missing, missing_in, with_nan
from hwl_torch.support.warn import warn

_FEW_CLASSES, _NEARLY_ALL = 5, 0.75


def has_target(y: Any) -> np.ndarray:
    """For each row, whether any of it is there."""
    if getattr(getattr(y, "dtype", None), "kind", "O") != "O" or getattr(y, "ndim", 1) > 1:
        values = np.asarray(y)
        return ~np.asarray(missing_in(values).all(axis=tuple(range(1, values.ndim))))
    return np.array([not _is_all_missing(row) for row in y], bool)


def _is_all_missing(row: Any) -> bool:
    """An empty collection is no gap: it says that the hypergraph has none of the classes."""
    if (
        isinstance(row, list | tuple | np.ndarray)
        and getattr(row, "shape", None) != ()
        and len(row)
    ):
        return all(map(_is_all_missing, row))
    return is_missing(row)


def has_several(y: Any) -> bool:
    if getattr(y, "ndim", 1) == 2:
        return y.shape[1] > 1
    return any(isinstance(row, list | tuple | set | frozenset | np.ndarray) for row in y)


def class_targets(y: Any, columns: Sequence[Any] | None = None) -> Targets:
    """From a class each, a collection of them each, or a 0/1 matrix with these `columns`."""
    if not has_several(y):
        return _one_class_each(y)
    if (matrix := _as_matrix(y)) is None:
        classes = tuple(np.array(sorted(set().union(*y))).tolist())
        return Targets(indicator_matrix(list(y), classes), classes)
    classes = tuple(range(matrix.shape[1]) if columns is None else np.array(columns).tolist())
    if matrix.shape[1] != len(classes):
        raise ValueError(
            f"the targets have {matrix.shape[1]} columns, but there are {len(classes)} classes"
        )
    return Targets(matrix, classes)


def _one_class_each(y: Any) -> Targets:
    values = np.ravel(np.asarray(y, object)).tolist()
    for i, value in enumerate(values):
        if not isinstance(value, str | int | float | np.generic) or value != value:
            raise ValueError(f"the target of hypergraph {i} is {brief(value)}, which is no class")
    if len({isinstance(value, str) for value in values}) > 1:
        raise ValueError("the classes are partly strings and partly numbers")
    classes, positions = np.unique(np.array(values), return_inverse=True)
    return Targets(positions, tuple(classes.tolist()))


def _as_matrix(y: Any) -> np.ndarray | None:
    """The targets as a matrix of 1, 0 and NaN, if that is what they are."""
    is_array = getattr(y, "ndim", 1) == 2
    if not is_array and (
        any(isinstance(r, set | frozenset) for r in y) or len(set(map(len, y))) > 1
    ):
        return None
    matrix = with_nan(y)
    is_numeric = matrix.shape[1] > 1 and matrix.dtype.kind in "biuf"
    if is_numeric and (np.isin(matrix, (0, 1)) | (matrix != matrix)).all():
        return matrix.astype(np.float32 if (matrix != matrix).any() else np.int8)
    if is_array:
        raise ValueError("a matrix of targets must hold 0 and 1, with a column for each class")
    return None


def check_classes(targets: Targets) -> None:
    """Refuse fractions, and warn of other classes that look like real values or names."""
    classes = targets.classes or ()
    has_fractions = any(isinstance(name, float) and name % 1 for name in classes)
    if not targets.is_multi_label and has_fractions and 2 * len(classes) > len(targets):
        raise ValueError(
            "the targets are continuous values, not classes: use HWLRegressor (--task regress)"
        )
    if not targets.is_multi_label and (alone := num_single_classes(targets.values)):
        message = f"{alone:,} of the {len(classes):,} classes have one hypergraph each"
        if all(NUMBER.fullmatch(str(name).strip()) for name in classes):
            advice = (
                "For real values, use HWLRegressor "
                "(--task regress; to evaluate, with --protocol auto)"
            )
        else:
            advice = "If they are names, pick another column (--column target=NAME)"
        warn(AmbiguousInputWarning(f"{message}, so little can be learned. {advice}"))


def num_single_classes(values: np.ndarray) -> int:
    """How many classes have one item, if nearly all do; and else 0."""
    counts = np.unique(values, return_counts=True)[1]
    alone = int(np.count_nonzero(counts == 1))
    return alone if alone >= max(_FEW_CLASSES, _NEARLY_ALL * len(counts)) else 0


def warn_of_new_classes(test: Targets, known: Sequence[Any]) -> None:
    rows = test.to_plain()
    counts = Counter(name for row in rows for name in (row if test.is_multi_label else [row]))
    if text := unseen("test classes", counts, set(known), "so they cannot be predicted"):
        warn(MismatchWarning(text))


def real_targets(y: Any) -> Targets:
    values = with_nan(y)
    texts = values.tolist() if values.dtype.kind == "U" and values.ndim == 1 else ()
    for row, text in enumerate(texts):
        if not NUMBER.fullmatch(text.strip()):
            raise ValueError(
                f"the targets must be numbers, but that of hypergraph {row} is {brief(text)}: "
                "for classes, use HWLClassifier"
            )
    values = values.astype(float) if texts else values
    if values.dtype.kind not in "biuf" or values.ndim > 2 or values.size == 0:
        raise ValueError(
            f"the targets must be numbers, not {brief(y)}: for classes, use HWLClassifier"
        )
    if np.isinf(values).any():
        row = np.argwhere(np.isinf(values))[0, 0]
        raise ValueError(f"the target of hypergraph {row} is {values[row]}, and must be finite")
    return Targets(values.astype(float))


def hits(truth: np.ndarray, predicted: np.ndarray) -> np.ndarray:
    """Whether each item is wholly right, as far as that is known."""
    return ((truth == predicted) | np.isnan(truth)).reshape(len(truth), -1).all(axis=1)
