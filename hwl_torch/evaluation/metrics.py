"""What is reported beside the accuracy or the error."""

from typing import Any

import numpy as np
from sklearn.metrics import mean_absolute_error, r2_score, roc_auc_score, root_mean_squared_error

from hwl_torch.evaluation import svm
from hwl_torch.models.regressor import mean_by_target

_RARE = 1 / 3  # of an equal share


def regression_scores(
    known: np.ndarray, truth: np.ndarray, predicted: np.ndarray
) -> dict[str, float]:
    """`known` has the training targets. The baseline is the error of their mean."""

    def r2(a: np.ndarray, b: np.ndarray, sample_weight: Any) -> float:
        return r2_score(a, b) if len(a) > 1 else 0

    weights, mean = np.ones(len(truth)), np.broadcast_to(np.nanmean(known, 0), truth.shape)
    metrics = {"rmse": root_mean_squared_error, "mae": mean_absolute_error, "r2": r2}
    found = {name: mean_by_target(f, truth, predicted, weights) for name, f in metrics.items()}
    return found | {"baseline": mean_by_target(root_mean_squared_error, truth, mean, weights)}


def of_classes(
    known: np.ndarray, truth: np.ndarray, predicted: np.ndarray, scores: np.ndarray
) -> dict[str, float]:
    """`scores` has a column for each class. The baseline always gives the commonest target."""
    values, counts = np.unique(known if known.ndim == 1 else known > 0, axis=0, return_counts=True)
    found = svm.metrics(truth, predicted)
    found["baseline"] = svm.hits(truth, values[[counts.argmax()] * len(truth)]).mean()
    has, given = (_as_columns(each, scores.shape[1]) for each in (truth, predicted))
    recalls, areas = [], []
    for ours, theirs, score in zip(has.T, given.T, scores.T, strict=True):
        sides = (1,) if truth.ndim == 1 else (1, 0)
        recalls += [np.mean(theirs[ours == side] == side) for side in sides if side in ours]
        if 0 in ours and 1 in ours:  # otherwise it is not defined
            areas.append(roc_auc_score(ours[ours == ours], score[ours == ours]))
    for name, parts in ("balanced_accuracy", recalls), ("roc_auc", areas):
        found |= {name: np.mean(parts)} if parts else {}
    return {name: float(value) for name, value in found.items()}


def _as_columns(targets: np.ndarray, size: int) -> np.ndarray:
    return (targets[:, None] == np.arange(size) if targets.ndim == 1 else targets).astype(
        np.float32
    )


def by_class(truth: np.ndarray, predicted: np.ndarray, classes: list[Any]) -> list[dict[str, Any]]:
    """Over all the folds together. A share of nothing is None."""
    has, given = (_as_columns(each, len(classes)) for each in (truth, predicted))
    counts = (
        (has == 1).sum(0),
        ((given == 1) & ~np.isnan(has)).sum(0),
        ((given == 1) & (has == 1)).sum(0),
    )
    return [
        {
            "class": name,
            "share": size / len(truth),
            "recall": found / size if size else None,
            "precision": found / named if named else None,
        }
        for name, size, named, found in zip(classes, *(c.tolist() for c in counts), strict=True)
    ]


def rarest(rows: list[dict[str, Any]]) -> dict[str, Any] | None:
    """The rarest class, if it is rare."""
    row = min((row for row in rows if row["share"]), key=lambda row: row["share"], default=None)
    return row if row is not None and row["share"] < _RARE / len(rows) else None
