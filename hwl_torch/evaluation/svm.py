"""Folds, SVMs on a precomputed kernel, and their metrics."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, NamedTuple, TypeVar

import numpy as np
import torch
from sklearn.metrics import f1_score
from sklearn.model_selection import KFold, StratifiedKFold
from sklearn.svm import SVC

from hwl_torch.engine.basics import ops
from hwl_torch.models.targets import hits

REAL_TARGETS = (
    "the targets are real values, and this protocol is for classification: use protocol='auto' "
    "(--protocol auto)"
)
T = TypeVar("T")
NUM_FOLDS = 5
_MAX_THREADS = 5  # each holds its own copy of a training block
_ROWS_IN_CACHE = 32


class Split(NamedTuple):
    train: np.ndarray
    test: np.ndarray


def check_size(size: int) -> None:
    if size < NUM_FOLDS:
        raise ValueError(f"{NUM_FOLDS} folds need {NUM_FOLDS} hypergraphs, and there are {size}")


def check_targets(y: Any, size: int) -> np.ndarray:
    """Class numbers, or a boolean matrix of several classes each."""
    if y is None:
        raise ValueError("there are no targets to predict: the hypergraphs have no classes")
    targets = np.asarray(y)
    if targets.ndim not in (1, 2) or len(targets) != size:
        raise ValueError(f"there are {size} hypergraphs, but targets of the shape {targets.shape}")
    check_size(size)
    if targets.ndim == 2 and targets.shape[1] > 1:
        if not np.isin(targets, (0, 1)).all():
            raise ValueError(
                "multi-label targets must be a matrix of 0 and 1; for one with gaps, use "
                "protocol='auto' (--protocol auto)"
            )
        return targets.astype(bool)
    if targets.dtype.kind == "f" and (targets != np.round(targets)).any():
        raise ValueError(REAL_TARGETS)
    classes, numbers = np.unique(targets.reshape(-1), return_inverse=True)
    if len(classes) < 2:
        raise ValueError(f"all hypergraphs have the class {classes.tolist()[0]!r}")
    return numbers


def folds(targets: np.ndarray, seed: int, stratify: bool) -> list[Split]:
    """Stratified if asked for and if each class can be in each fold."""
    possible = targets.ndim == 1 and np.unique(targets, return_counts=True)[1].min() >= NUM_FOLDS
    kind = StratifiedKFold if stratify and possible else KFold
    splitter = kind(min(NUM_FOLDS, len(targets)), shuffle=True, random_state=seed)
    return [Split(*split) for split in splitter.split(targets, targets)]


def blocks(matrix: np.ndarray, split: Split) -> list[np.ndarray]:
    """The training items, and the test items, against the training items. Both are float64."""
    result = [np.empty((len(rows), len(split.train))) for rows in split]
    for rows, block in zip(split, result, strict=True):
        for band in ops.slices(len(rows), _ROWS_IN_CACHE):
            block[band] = matrix[rows[band]].take(split.train, axis=1)
    return result


def predict(
    matrix: np.ndarray, targets: np.ndarray, split: Split, penalties: Sequence[float]
) -> list[np.ndarray]:
    """Predictions for the test items with each C. Several classes each get an SVM of their own."""
    train, test = blocks(matrix, split)
    return [_answers(train, targets[split.train], test, C, None)[0] for C in penalties]


def decide(
    matrix: np.ndarray,
    targets: np.ndarray,
    split: Split,
    penalty: float,
    test_scale: np.ndarray | None = None,
) -> tuple[np.ndarray, np.ndarray]:
    """The predictions with one C, and a score for each class."""
    train, test = blocks(matrix, split)
    test = test if test_scale is None else test * test_scale
    return _answers(train, targets[split.train], test, penalty, int(targets.max()) + 1)


def _answers(
    train: np.ndarray, known: np.ndarray, test: np.ndarray, C: float, num_scores: int | None
) -> tuple[np.ndarray, np.ndarray]:
    # Not nested: a closure that calls itself is a cycle, and would keep each fold's matrix alive.
    if known.ndim == 2:
        both = [_answers(train, column, test, C, num_scores and 2) for column in known.T]
        return np.stack([p for p, _ in both], axis=1), np.hstack([s[:, 1:] for _, s in both])
    scores = np.zeros((len(test), num_scores or 0))
    if (known == known[0]).all():
        return np.full(len(test), known[0]), scores
    fitted = SVC(kernel="precomputed", C=C).fit(train, known)
    if num_scores:
        found = fitted.decision_function(test)
        scores[:, fitted.classes_.astype(int)] = np.c_[-found, found] if found.ndim == 1 else found
    return fitted.predict(test), scores


def metric_names(targets: np.ndarray) -> tuple[str, ...]:
    if targets.ndim == 1:
        return ("accuracy", "f1_macro")
    return ("exact_match", "example_accuracy", "example_precision")


def metrics(truth: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    scores = [hits(truth, predicted).mean()]
    if truth.ndim == 1:
        scores.append(f1_score(truth, predicted, average="macro"))
    else:
        truth, predicted = truth > 0, (predicted > 0) & ~np.isnan(truth)
        both, either = (truth & predicted).sum(1), (truth | predicted).sum(1)
        scores.append(np.where(either > 0, both / either.clip(min=1), 1).mean())
        scores.append((both / predicted.sum(1).clip(min=1)).mean())
    return dict(zip(metric_names(truth), map(float, scores), strict=True))


def in_threads(work: Callable[..., T], jobs: Iterable[tuple[Any, ...]]) -> Iterator[T]:
    """libsvm releases the GIL, so threads are enough. Only a few jobs are drawn ahead."""
    threads = min(torch.get_num_threads(), _MAX_THREADS)
    pool, pending = ThreadPoolExecutor(threads), deque[Future[T]]()
    try:
        for job in jobs:
            pending.append(pool.submit(work, *job))
            if len(pending) > 2 * threads:
                yield pending.popleft().result()
        for future in pending:
            yield future.result()
    finally:
        pool.shutdown(cancel_futures=True)
