"""Classes from hypergraphs."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from sklearn.base import ClassifierMixin

from hwl_torch.data.targets import Targets, with_shared_classes
from hwl_torch.models import svm
from hwl_torch.models.base import Model
from hwl_torch.models.classification import Classification
from hwl_torch.models.targets import check_classes, class_targets, warn_of_new_classes
from hwl_torch.models.training import Labelled, labelled
from hwl_torch.support.devices import DeviceLike


class HWLClassifier(ClassifierMixin, Model):
    """An SVM on a mix of the exact WL kernels and of profiles, which see attributes too.

    It chooses the mix and the penalty by cross-validation on its training data. Classes may be
    numbers or strings. Several for each hypergraph are given as sets, or as a 0/1 matrix with NaN
    where one is not known, and `predict` then returns a 0/1 matrix by `classes_`.

    Parameters
    ----------
    device : str or torch.device
        As in `HWLKernel`. The SVM itself runs on the CPU.
    max_gram : int
        With more hypergraphs than this, it uses explicit features and a linear SVM.
    class_weight : "balanced" or mapping, optional
        What it costs to miss each class. "balanced" makes all classes count alike, however rare.
        The prediction is then the class with the highest probability times weight.

    Attributes
    ----------
    classes_ : ndarray
    chosen_ : dict
        The weight of each part of the mix, the penalty C, and the solver.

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

    def decision_function(self, X: Any) -> np.ndarray:
        """A score for each class, the highest being the prediction.

        For two classes it is one score, positive for the second. With several classes to a
        hypergraph, each score is positive for a class that it has.
        """
        return self._answers(X).scores

    def predict(self, X: Any) -> np.ndarray:
        return self._answers(X).predictions

    def predict_proba(self, X: Any) -> np.ndarray:
        """(len(X), len(classes_)), calibrated on outputs that were held out in training.

        They follow how common each class was there, whatever `class_weight` is. Near a boundary
        the likeliest class may differ from the SVM's. With several classes, each stands alone.
        """
        return self._answers(X, probabilities=True).probabilities

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The share of hypergraphs that it gets wholly right, as far as their classes are known."""
        data = labelled(X, y, sample_weight, "the score")
        predictions, classes = self.predict(data.dataset), self.classes_.tolist()
        truth = class_targets(data.y, data.columns or classes)
        warn_of_new_classes(truth, classes)
        truth, predicted = with_shared_classes([truth, Targets.from_array(predictions, classes)])
        return float(np.average(svm.hits(truth.values, predicted.values), weights=data.weights))
