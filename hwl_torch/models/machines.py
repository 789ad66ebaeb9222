"""Solving support vector machines, on a Gram matrix or on sparse features.

Targets are class numbers, or a column for each class with 1, 0, and NaN where it is not known.
"""

import warnings
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp
from sklearn import config_context
from sklearn.exceptions import ConvergenceWarning
from sklearn.svm import SVC, LinearSVC

from hwl_torch.models.plain.model import Machine
from hwl_torch.support.progress import track

_ABSENT = 3.0  # the margin by which a class that training lacks loses


class Effort(NamedTuple):
    penalty: float
    tolerance: float = 0.01  # of libsvm, in units of the margin


def solve(
    rows: Any, targets: np.ndarray, weights: np.ndarray, effort: Effort, num_classes: int
) -> Machine:
    """`weights` has the shape of `targets`."""
    if targets.ndim == 1 and num_classes > 2 and not sp.issparse(rows):
        return _one_against_one(rows, targets, weights, effort, num_classes)
    if targets.ndim == 1:  # of two classes, the second alone needs an answer
        targets = (targets[:, None] == np.arange(int(num_classes == 2), num_classes)).astype(
            np.int8
        )
        weights = np.broadcast_to(weights[:, None], targets.shape)
    columns = list(zip(targets.T, weights.T, strict=True))
    columns = track(columns, "Solving") if sp.issparse(rows) else columns  # type: ignore[assignment]
    coef, intercept = zip(*(_binary(rows, *column, effort) for column in columns), strict=True)
    return Machine(np.stack(coef, axis=1), np.array(intercept))


def _binary(
    rows: Any, wanted: np.ndarray, weights: np.ndarray, effort: Effort
) -> tuple[np.ndarray, float]:
    coef, known = np.zeros(rows.shape[1]), np.flatnonzero(~np.isnan(wanted))
    if len(known) < len(wanted):
        rows = rows[known] if sp.issparse(rows) else rows[np.ix_(known, known)]
    wanted, weights = wanted[known].astype(np.int8), weights[known]
    if wanted.all() or not wanted.any():
        return coef, 1.0 if wanted.any() else -1.0
    if sp.issparse(rows):
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            linear = LinearSVC(
                C=effort.penalty, loss="hinge", tol=0.1, max_iter=100, random_state=0
            )
            linear.fit(rows, wanted, weights)
        return linear.coef_[0], linear.intercept_[0]
    fitted = _libsvm(rows, wanted, weights, effort)
    coef[known[fitted.support_]] = fitted.dual_coef_[0]
    return coef, fitted.intercept_[0]


def _libsvm(matrix: np.ndarray, targets: np.ndarray, weights: np.ndarray, effort: Effort) -> SVC:
    with config_context(assume_finite=True):  # the matrix is our own
        machine = SVC(kernel="precomputed", C=effort.penalty, tol=effort.tolerance, shrinking=False)
        return machine.fit(matrix, targets, weights)


def _one_against_one(
    matrix: np.ndarray, targets: np.ndarray, weights: np.ndarray, effort: Effort, size: int
) -> Machine:
    """libsvm's weights: those of an item are for its class against each of the others."""
    present, place = np.unique(targets, return_inverse=True)
    is_present, (i, j) = np.isin(np.arange(size), present), np.triu_indices(size, 1)
    coef = np.zeros((len(targets), size - 1))
    intercept = _ABSENT * (is_present[i].astype(float) - is_present[j])
    if len(present) > 1:
        fitted, sign = _libsvm(matrix, targets, weights, effort), -1 if len(present) == 2 else 1
        support, others = fitted.support_[:, None], np.arange(len(present) - 1)
        rival = present[others + (others >= place[support])]
        coef[support, rival - (rival > targets[support])] = sign * fitted.dual_coef_.T
        intercept[is_present[i] & is_present[j]] = sign * fitted.intercept_
    return Machine(coef, intercept, targets)
