"""Classes from hypergraphs."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin

from hwl_torch.data.targets import Targets, with_shared_classes
from hwl_torch.data.types import Hypergraphs
from hwl_torch.models.base import Model
from hwl_torch.models.classification import Classification
from hwl_torch.models.targets import check_classes, class_targets, hits, warn_of_new_classes
from hwl_torch.models.training import Labelled, labelled
from hwl_torch.support.devices import DeviceLike


class HWLClassifier(ClassifierMixin, Model):
    """Classify hypergraphs, with no options to tune.

    It is kernel ridge regression on a weighted sum of the exact WL kernels and of kernels on
    profiles, which also see attributes. It chooses the weights and the penalty on its training
    data.

    Parameters
    ----------
    device : str or torch.device, default="auto"
        Where to compute, as in `HWLKernel`.
    max_gram : int, default=8000
        With more training hypergraphs than this, it solves in passes, and holds no Gram matrix.
    class_weight : "balanced" or mapping, optional
        What it costs to miss each class. "balanced" makes all classes count alike, however rare.
        The prediction is then the class with the highest probability times weight.

    Attributes
    ----------
    classes_ : ndarray of shape (num_classes,)
        The classes, sorted.
    chosen_ : dict
        The weight of each kernel, the penalty, and the solver.

    Examples
    --------
    >>> from hwl_torch.generators import flower, lattice, rhg
    >>> model = HWLClassifier().fit(rhg(40, ["flower", "lattice"]))
    >>> model.predict([lattice(4), flower(5)]).tolist()
    ['lattice', 'flower']
    """

    _task = "classify"
    class_weight: Any = None  # for a pickle from before there was one

    def __init__(
        self,
        *,
        device: DeviceLike = "auto",
        max_gram: int = 8000,
        class_weight: str | Mapping[Any, float] | None = None,
    ) -> None:
        super().__init__(device=device, max_gram=max_gram)
        self.class_weight = class_weight

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = True
        return tags

    def _problem(self, data: Labelled) -> Classification:
        targets = class_targets(data.y, data.columns)
        check_classes(targets)
        return Classification.of(targets, data.weights, self.class_weight)

    def _keep(self, model: Any, notes: dict[str, Any]) -> None:
        super()._keep(model, notes)
        self.classes_ = model.classes

    def decision_function(self, X: Hypergraphs) -> np.ndarray:
        """Compute a score for each class. The highest is the prediction.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.

        Returns
        -------
        ndarray of shape (len(X), num_classes) or (len(X),)
            With two classes there is one score, which is positive for the second. With several
            classes to a hypergraph, a score is positive for each class that it has.
        """
        return self._answers(X).scores

    def predict(self, X: Hypergraphs) -> np.ndarray:
        """Predict the class of each hypergraph.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.

        Returns
        -------
        ndarray of shape (len(X),) or (len(X), num_classes)
            The classes. If it was trained on several to a hypergraph, a 0/1 matrix by ``classes_``.
        """
        return self._answers(X).predictions

    def predict_proba(self, X: Hypergraphs) -> np.ndarray:
        """Estimate the probability of each class.

        The probabilities are calibrated on outputs that were held out in training. They follow how
        common each class was there, whatever `class_weight` is.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.

        Returns
        -------
        ndarray of shape (len(X), num_classes)
            A column for each of ``classes_``. With several classes to a hypergraph, a row need not
            sum to 1.
        """
        return self._answers(X, probabilities=True).probabilities

    def score(
        self,
        X: Hypergraphs,
        y: Iterable[Any] | None = None,
        sample_weight: Iterable[Any] | None = None,
    ) -> float:
        """Compute the accuracy.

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
            The share of hypergraphs whose known classes are all predicted correctly.
        """
        data = labelled(X, y, sample_weight, "the score")
        predictions, classes = self.predict(data.dataset), self.classes_.tolist()
        truth = class_targets(data.y, data.columns or classes)
        warn_of_new_classes(truth, classes)
        truth, predicted = with_shared_classes([truth, Targets.from_array(predictions, classes)])
        return float(np.average(hits(truth.values, predicted.values), weights=data.weights))
