"""Real values from hypergraphs."""

from typing import Any

import numpy as np
from sklearn.base import RegressorMixin
from sklearn.metrics import r2_score

from hwl_torch.models.base import Model
from hwl_torch.models.plain.regressor import check_coverage
from hwl_torch.models.regression import Regression
from hwl_torch.models.targets import real_targets
from hwl_torch.models.training import Labelled, labelled


class HWLRegressor(RegressorMixin, Model):
    """Kernel ridge regression on a mix of the exact WL kernels, of profiles and of sizes.

    It chooses the mix and the penalty by leave-one-out error on its training data. A target may be
    a number or a row of them, with NaN where one is not known. `device`, `max_gram` and `chosen_`
    are those of `HWLClassifier`.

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

    def predict(self, X: Any) -> np.ndarray:
        return self._answers(X).predictions

    def predict_interval(self, X: Any, coverage: float = 0.9) -> np.ndarray:
        """(len(X), 2): bounds that hold this share of targets like those of training.

        With several targets it is (len(X), num_targets, 2). The kernel solver widens them for a
        hypergraph that is unlike its training set. The linear one gives all the same width.
        """
        return self._answers(X, coverage=check_coverage(coverage)).intervals

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The coefficient of determination, on the targets that are known."""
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
