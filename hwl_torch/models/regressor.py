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


class HWLRegressor(RegressorMixin, Model):
    """Predict real values from hypergraphs, with no options to tune.

    It is kernel ridge regression on a weighted sum of the exact WL kernels and of kernels on
    profiles and sizes. It chooses the weights and the penalty by leave-one-out error on its
    training data. A target is a number or a row of them, with NaN where one is not known.

    Parameters
    ----------
    device : str or torch.device
        Where to compute the kernels, as in `HWLKernel`. The solver runs on the CPU.
    max_gram : int, default=8000
        With more training hypergraphs than this, it approximates the kernels by explicit features,
        and uses a linear solver.

    Attributes
    ----------
    chosen_ : dict
        The weight of each kernel, the penalty, and the solver.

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

    def predict(self, X: Hypergraphs) -> np.ndarray:
        """Predict the target of each hypergraph.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.

        Returns
        -------
        ndarray of shape (len(X),) or (len(X), num_targets)
            The predictions.
        """
        return self._answers(X).predictions

    def predict_interval(self, X: Hypergraphs, coverage: float = 0.9) -> np.ndarray:
        """Predict a lower and an upper bound for each target.

        The kernel solver widens them for a hypergraph that is unlike the training set. The linear
        solver gives all the same width.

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
