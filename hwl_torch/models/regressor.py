"""Real values from hypergraphs."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from hwl_torch.data.types import Hypergraphs
from hwl_torch.models.base import Model
from hwl_torch.models.plain.regressor import check_coverage
from hwl_torch.models.regression import Regression
from hwl_torch.models.targets import real_targets
from hwl_torch.models.training import Labelled, labelled
from hwl_torch.support.checks import check_flag


class HWLRegressor(RegressorMixin, Model):
    """Predict real values from hypergraphs, with no options to tune.

    It is kernel ridge regression on a weighted sum of the exact WL kernels and of kernels on
    profiles and sizes. It chooses the weights, the penalty, and a log scale for skewed targets, on
    its training data. A target is a number or a row of them, with NaN where one is not known.

    Parameters
    ----------
    device : str or torch.device
        Where to compute, as in `HWLKernel`.
    max_gram : int, default=8000
        With more training hypergraphs than this, it solves in passes, and holds no Gram matrix.

    Attributes
    ----------
    chosen_ : dict
        The weight of each kernel, the penalty, the solver, and any targets on a log scale.

    Examples
    --------
    >>> paths = [[[i, i + 1] for i in range(n)] for n in range(1, 30)]
    >>> model = HWLRegressor().fit(paths[::2], [len(path) for path in paths[::2]])
    >>> round(model.predict([paths[19]])[0])
    20
    """

    _task = "regress"

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _problem(self, data: Labelled) -> Regression:
        return Regression.of(real_targets(data.y), data.weights)

    def predict(self, X: Hypergraphs, return_std: bool = False) -> Any:
        """Predict the target of each hypergraph.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.
        return_std : bool, default=False
            Whether also to give each prediction's standard deviation. It is a Gaussian process's,
            scaled to fit the held-out errors of training.

        Returns
        -------
        ndarray of shape (len(X),) or (len(X), num_targets)
            The predictions. With `return_std`, a pair of such arrays.
        """
        answers = self._answers(X, deviations=check_flag("return_std", return_std))
        return (answers.predictions, answers.deviations) if return_std else answers.predictions

    def predict_interval(self, X: Hypergraphs, coverage: float = 0.9) -> np.ndarray:
        """Predict a lower and an upper bound for each target.

        They are wider for a hypergraph that is unlike the training set, except with the linear
        solver.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.
        coverage : float, default=0.9
            The share of true targets that should lie within their bounds, for items like those of
            training.

        Returns
        -------
        ndarray of shape (len(X), 2) or (len(X), num_targets, 2)
            The bounds.
        """
        return self._answers(X, coverage=check_coverage(coverage)).intervals

    def score(
        self,
        X: Hypergraphs,
        y: Iterable[Any] | None = None,
        sample_weight: Iterable[Any] | None = None,
    ) -> float:
        """Compute the coefficient of determination, R^2.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.
        y : array-like of shape (len(X),) or (len(X), k), optional
            The true targets, unless `X` has them. Missing ones are not scored.
        sample_weight : array-like of shape (len(X),), optional
            How much each item counts.

        Returns
        -------
        float
            At most 1. Always predicting the mean scores 0.
        """
        data = labelled(X, y, sample_weight, "the score")
        truth = real_targets(data.y).values
        return mean_by_target(r2_score, truth, self.predict(data.dataset), data.weights)


def mean_by_target(
    metric: Any, truth: np.ndarray, predicted: np.ndarray, weights: np.ndarray
) -> float:
    """The mean of a metric over the targets, each where it is known."""
    columns = zip(*(a.reshape(len(a), -1).T for a in (truth, predicted)), strict=True)
    pairs = [(ours, theirs, ~np.isnan(ours)) for ours, theirs in columns]
    scores = [metric(a[k], b[k], sample_weight=weights[k]) for a, b, k in pairs if k.any()]
    return float(np.mean(scores))
