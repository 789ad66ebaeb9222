"""Scoring `HWLClassifier` or `HWLRegressor`, fitted anew on each training set."""

import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone, is_regressor

from hwl_torch.data.batch import HypergraphBatch, as_batch
from hwl_torch.data.dataset import Dataset
from hwl_torch.data.targets import Targets, with_shared_classes
from hwl_torch.evaluation import metrics, svm
from hwl_torch.exceptions import AmbiguousInputWarning, MismatchWarning, MissingValueWarning
from hwl_torch.kernel.attributes import FittedAttributes
from hwl_torch.models.base import answers_of
from hwl_torch.models.classification import check_class_weight
from hwl_torch.models.targets import (
    check_classes,
    class_targets,
    real_targets,
    warn_of_new_classes,
)
from hwl_torch.models.training import Labelled, labelled
from hwl_torch.support.progress import track


class Outcome(NamedTuple):
    folds: list[dict[str, Any]]
    splits: list[svm.Split]
    batch: HypergraphBatch
    truth: np.ndarray  # of the test items of each fold in turn
    predicted: np.ndarray
    classes: list[Any] | None


class _Fold(NamedTuple):
    known: Dataset
    targets: Targets
    weights: np.ndarray
    unseen: Dataset
    truth: Targets


def scores(model: Any, data: Labelled, test: Any, seeds: Sequence[int]) -> Outcome:
    """By shuffled folds for each seed, or on the held-out `test` set."""
    given = [data] if test is None else [data, labelled(test, None, use="the score")]
    sets, targets = [each.dataset for each in given], _joined_targets(given, is_regressor(model))
    if test is None:
        svm.check_size(len(targets))
        splits = [s for seed in seeds for s in svm.folds(np.zeros(len(targets)), seed, False)]
        batch = data.dataset.hypergraphs
        FittedAttributes.of(batch).apply(batch)  # to say so once; each fold fills its own
    else:
        splits = [svm.Split(*np.split(np.arange(len(targets)), [len(data.dataset)]))]

    results = []
    for train, held in track(splits, "Folds"):
        known, unseen = sets if test is not None else map(data.dataset.select, (train, held))
        fold = _Fold(known, targets[train], data.weights[train], unseen, targets[held])
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", AmbiguousInputWarning)  # it was given for all the folds
            if test is None:  # the folds are of one set
                warnings.simplefilter("ignore", MismatchWarning)
                warnings.simplefilter("ignore", MissingValueWarning)
            if targets.classes is None:
                results.append(_regress(clone(model), fold))
            else:
                results.append(_classify(clone(model), fold, is_fold=test is None))
    return Outcome(
        [found for found, _ in results],
        splits,
        as_batch([each.hypergraphs.without_attributes() for each in sets]),
        np.concatenate([targets.values[held] for _, held in splits]),
        np.concatenate([predicted for _, predicted in results]),
        None if targets.classes is None else list(targets.classes),
    )


def _regress(model: Any, fold: _Fold) -> tuple[dict[str, Any], np.ndarray]:
    """The fold's metrics, and the predictions."""
    predicted = model.fit(fold.known, fold.targets.values, fold.weights).predict(fold.unseen)
    found = metrics.regression_scores(fold.targets.values, fold.truth.values, predicted)
    return found | {"chosen": model.chosen_}, predicted


def _classify(model: Any, fold: _Fold, is_fold: bool) -> tuple[dict[str, Any], np.ndarray]:
    """Likewise. Here the classes go by their positions."""
    y, classes = fold.targets.values, fold.targets.classes or ()
    chances = np.zeros((len(fold.truth), len(classes)))
    if is_fold and y.ndim == 1 and (y == y[0]).all():
        predicted, chosen = np.repeat(y[:1], len(fold.truth)), {}  # the rest are all held out
    else:
        if isinstance(costs := model.class_weight, dict):
            check_class_weight(costs, classes)
            model.class_weight = {i: costs.get(name, 1) for i, name in enumerate(classes)}
        answers = answers_of(
            model.fit(fold.known, y, fold.weights), fold.unseen, probabilities=True
        )
        predicted, chosen = answers.predictions, model.chosen_
        chances[:, model.classes_] = answers.probabilities
    return metrics.of_classes(y, fold.truth.values, predicted, chances) | {
        "chosen": chosen
    }, predicted


def _joined_targets(given: list[Labelled], are_real: bool) -> Targets:
    """Those of all the sets, by one list of classes."""
    if are_real:
        return Targets(np.concatenate([real_targets(each.y).values for each in given]))
    parts = [class_targets(given[0].y, given[0].columns)]
    check_classes(parts[0])
    known = parts[0].classes or ()
    for test in given[1:]:
        parts.append(class_targets(test.y, test.columns or known))
        warn_of_new_classes(parts[-1], known)
    parts = with_shared_classes(parts)
    classes = parts[0].classes or ()
    if len({isinstance(name, str) for name in classes}) > 1:
        raise ValueError("the classes are partly strings and partly numbers")
    if len(classes) < 2:
        raise ValueError(f"all hypergraphs have the class {list(classes)!r}")
    return Targets(np.concatenate([part.values for part in parts]), classes)
