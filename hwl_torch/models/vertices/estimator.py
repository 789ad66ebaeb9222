"""The estimator for the classes of vertices."""

from typing import Any, Self

import numpy as np
from sklearn.utils.validation import check_is_fitted

from hwl_torch.data.batch import as_batch
from hwl_torch.data.types import Hypergraphs
from hwl_torch.kernel.fitted import HypergraphEstimator
from hwl_torch.models.vertices.known import known_classes
from hwl_torch.models.vertices.labelling import label
from hwl_torch.support.devices import DeviceLike


class HWLVertexClassifier(HypergraphEstimator):
    """Give every vertex of a hypergraph a class, from those that are known. It has no options.

    It is kernel ridge regression on attributes, on shared hyperedges, and on the known classes
    near each vertex. Time and memory follow the incidences. Labels and roles are no features, so
    the vertex labels may hold the very classes. For hyperedges, fit on ``batch.dual()``.

    Parameters
    ----------
    device : str or torch.device, default="auto"
        Where to compute, as in `HWLKernel`.

    Attributes
    ----------
    classes_ : ndarray of shape (num_classes,)
        The classes, sorted.
    transduction_ : ndarray of shape (num_vertices,)
        The class of each vertex: the given one, or else the likeliest.
    label_distributions_ : ndarray of shape (num_vertices, num_classes)
        The probability of each class. An isolated vertex with no attributes has the classes'
        shares among the known vertices.
    chosen_ : dict
        The weight of each kernel, and the penalty.

    Examples
    --------
    >>> from hwl_torch import Hypergraph
    >>> clubs = Hypergraph([list(club) for club in "abc abd bcd wxy wxz xyz".split()])
    >>> known = dict.fromkeys("abc", "red") | dict.fromkeys("wxy", "blue")
    >>> HWLVertexClassifier().fit(clubs, known).transduction_.tolist()
    ['red', 'red', 'red', 'red', 'blue', 'blue', 'blue', 'blue']
    """

    def __init__(self, *, device: DeviceLike = "auto") -> None:
        self.device = device

    def fit(self, X: Hypergraphs, y: Any = None) -> Self:
        """Find the classes of all the vertices.

        Parameters
        ----------
        X : hypergraph, or hypergraphs
            Several count as their disjoint union.
        y : array-like of shape (num_vertices,), or mapping, optional
            The class of each vertex in order, with None or NaN where it is not known; or the known
            classes by id. By default, the vertex labels.

        Returns
        -------
        self
            The fitted model.
        """
        batch = as_batch(X, "require")
        known, targets = known_classes(batch, y)
        self.label_distributions_, self.chosen_ = label(batch, known, targets, self.device)
        self.classes_ = np.array(targets.classes)
        self.transduction_ = self.classes_[self.label_distributions_.argmax(1)]
        return self

    def predict(self) -> np.ndarray:
        """Give the class of each vertex of the fit. For another hypergraph, fit again.

        Returns
        -------
        ndarray of shape (num_vertices,)
            ``transduction_``.
        """
        check_is_fitted(self)
        return self.transduction_

    def predict_proba(self) -> np.ndarray:
        """Give the probabilities of each vertex of the fit.

        Returns
        -------
        ndarray of shape (num_vertices, num_classes)
            ``label_distributions_``.
        """
        check_is_fitted(self)
        return self.label_distributions_
