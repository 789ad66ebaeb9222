"""Scoring `HWLClassifier` or `HWLRegressor`, fitted anew on each training set."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone, is_regressor
from sklearn.metrics import mean_absolute_error, r2_score, root_mean_squared_error
from sklearn.preprocessing import MultiLabelBinarizer

from hwl_torch.data.batch import HypergraphBatch, as_batch
from hwl_torch.models import svm
from hwl_torch.models.base import with_targets
from hwl_torch.models.classes import as_sets, encode_classes, has_several
from hwl_torch.models.regressor import real_targets
from hwl_torch.support.progress import track


class Outcome(NamedTuple):
    folds: list[dict[str, Any]]
    splits: list[svm.Split]
    batch: HypergraphBatch
    truth: np.ndarray  # of the test items of each fold in turn
    predicted: np.ndarray
    classes: list[Any] | None


def scores(model: Any, X: Any, y: Any, test: Any, seeds: Sequence[int]) -> Outcome:
    """By shuffled folds for each seed, or on the held-out `test` set."""
    given = [with_targets(X, y), *([] if test is None else [with_targets(test, None)])]
    batches = [batch for batch, _, _ in given]
    targets, classes = _joined_targets(given, is_regressor(model))
    if test is None:
        svm.check_size(len(targets))
        splits = [
            split for seed in seeds for split in svm.folds(np.zeros(len(targets)), seed, False)
        ]
    else:
        splits = [svm.Split(*np.split(np.arange(len(targets)), [len(batches[0])]))]

    folds, predictions = [], []
    for train, held in track(splits, "Folds"):
        known, unseen = batches if test is not None else (batches[0][train], batches[0][held])
        if (
            classes is not None
            and targets.ndim == 1
            and len(set(targets[train].tolist())) == 1
            and test is None
        ):
            predicted, chosen = (
                np.repeat(targets[train[:1]], len(held)),
                {},
            )  # the rare class is all held out
        else:
            fitted = clone(model).fit(known, targets[train])
            predicted, chosen = fitted.predict(unseen).astype(targets.dtype), fitted.chosen_
        metrics = _errors if is_regressor(model) else svm.metrics
        folds.append({**metrics(targets[held], predicted), "chosen": chosen})
        predictions.append(predicted)
    truth = np.concatenate([targets[held] for _, held in splits])
    return Outcome(folds, splits, as_batch(batches), truth, np.concatenate(predictions), classes)


def _joined_targets(given: list[Any], are_real: bool) -> tuple[np.ndarray, list[Any] | None]:
    """Those of all the sets, by one list of classes."""
    if are_real:
        return np.concatenate([real_targets(y) for _, y, _ in given]), None
    if any(has_several(y) for _, y, _ in given):
        usual = encode_classes(*given[0][1:])[1]
        binarizer = MultiLabelBinarizer()
        rows = [row for _, y, classes in given for row in as_sets(y, classes, usual)]
        return binarizer.fit_transform(rows).astype(bool), binarizer.classes_.tolist()
    numbers, found = encode_classes([t for _, y, _ in given for t in np.ravel(y).tolist()], None)
    if len(found) < 2:
        raise ValueError(f"all hypergraphs have the class {found.tolist()[0]!r}")
    return numbers, found.tolist()


def _errors(truth: np.ndarray, predicted: np.ndarray) -> dict[str, float]:
    errors = {
        "rmse": root_mean_squared_error(truth, predicted),
        "mae": mean_absolute_error(truth, predicted),
    }
    r2 = r2_score(truth, predicted) if len(truth) > 1 else 0
    return {name: float(value) for name, value in (errors | {"r2": r2}).items()}
