"""Classes from hypergraphs."""

import warnings
from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import scipy.sparse as sp
from sklearn.base import ClassifierMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.metrics import accuracy_score
from sklearn.svm import SVC, LinearSVC

from hwl_torch.models import svm
from hwl_torch.models.base import Model, Setting, mixed, with_targets
from hwl_torch.models.classes import as_sets, encode_classes, has_several
from hwl_torch.models.spaces import Mix, Space
from hwl_torch.support.checks import brief
from hwl_torch.support.progress import track

# The first of each is taken unless another is clearly better.
MIXES: list[Mix] = [
    {"smooth": 0.8, "exact": 0.2},
    {"smooth": 0.4, "exact": 0.6},
    {"smooth": 0.05, "exact": 0.95},
    {"smooth": 0.4, "local": 0.6},
    {"smooth": 0.05, "local": 0.95},
]
PENALTIES = (3.0, 1.0, 10.0)
_INNER_PREDICTIONS, _MAX_REPEATS = 2000, 3  # a small set's folds are drawn several times


class HWLClassifier(ClassifierMixin, Model):
    """An SVM on a mix of the exact WL kernels and of profiles, which see attributes too.

    It chooses the mix and the penalty by cross-validation on its training data. Classes may be
    numbers or strings. Several for each hypergraph are given as a 0/1 matrix or as sets, and
    `predict` then returns a 0/1 matrix with a column for each of `classes_`.

    Parameters
    ----------
    device : str or torch.device
        As in `HWLKernel`. The SVM itself runs on the CPU.
    max_gram : int
        With more hypergraphs than this, it uses explicit features and a linear SVM.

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

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.classifier_tags.multi_label = True
        return tags

    def _encode(self, y: Any, classes: Sequence[Any] | None) -> tuple[np.ndarray, dict[str, Any]]:
        targets, found = encode_classes(y, classes)
        if len(found) < 2:
            raise ValueError(
                f"all hypergraphs have the class {brief(found.tolist())}: there is nothing to learn"
            )
        several = targets.ndim == 2
        never_none = several and bool(targets.any(1).all())
        return targets, {"classes": found.tolist(), "several": several, "never_none": never_none}

    def _keep(self, space: Space, weights: dict[str, np.ndarray], facts: dict[str, Any]) -> None:
        super()._keep(space, weights, facts)
        self.classes_ = np.array(facts["classes"])

    def _choose(self, part: Any, targets: np.ndarray) -> Setting:
        repeats = min(max(_INNER_PREDICTIONS // len(targets), 1), _MAX_REPEATS)
        splits = [split for seed in range(repeats) for split in svm.folds(targets, seed, True)]

        def hits(mix: Mix, penalties: Sequence[float]) -> np.ndarray:
            """(len(penalties), len(targets)): how often each item was right when held out."""
            matrix, result = mixed(part, mix), np.zeros((len(penalties), len(targets)))
            answers = svm.in_threads(
                lambda split: svm.predict(matrix, targets, split, penalties), [(s,) for s in splits]
            )
            for (_, test), predictions in zip(splits, answers, strict=True):
                result[:, test] += [svm.hits(targets[test], each) for each in predictions]
            return result / repeats

        by_mix = np.concatenate([hits(mix, PENALTIES[:1]) for mix in track(MIXES, "Choosing")])
        best = _clearly_best(by_mix)
        by_penalty = np.vstack([by_mix[best], hits(MIXES[best], PENALTIES[1:])])
        return Setting(MIXES[best], PENALTIES[_clearly_best(by_penalty)])

    def _solve(self, rows: Any, targets: np.ndarray, penalty: float) -> dict[str, np.ndarray]:
        if targets.ndim == 1 and targets.max() > 1 and not sp.issparse(rows):
            return _one_against_one(rows, targets, penalty)
        if targets.ndim == 1:  # of two classes, the second alone needs an answer
            targets = targets[:, None] == np.arange(int(targets.max() == 1), targets.max() + 1)
        solved = [_binary(rows, column, penalty) for column in track(list(targets.T), "Solving")]
        coef, intercept = zip(*solved, strict=True)
        return {"coef": np.stack(coef, axis=1), "intercept": np.array(intercept)}

    def _outputs(self, rows: Any) -> np.ndarray:
        return _votes(rows, **self._weights) if "owner" in self._weights else super()._outputs(rows)

    def decision_function(self, X: Any) -> np.ndarray:
        """A score for each class, the highest being the prediction.

        For two classes it is one score, positive for the second. With several classes to a
        hypergraph, each score is positive for a class that it has.
        """
        scores = self._decide(X)
        if self._facts["never_none"]:  # no hypergraph was without a class, so the best one counts
            scores += np.maximum(1e-9 - scores.max(1, keepdims=True), 0)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict(self, X: Any) -> np.ndarray:
        scores = self.decision_function(X)
        if self._facts["several"]:
            return (scores > 0).astype(np.int8)
        return self.classes_[(scores > 0).astype(int) if scores.ndim == 1 else scores.argmax(1)]

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The share of hypergraphs that it gets wholly right."""
        batch, y, classes = with_targets(X, y)
        predicted = self.predict(batch)
        if not self._facts["several"] and not has_several(y):
            return float(accuracy_score(np.ravel(y), predicted, sample_weight=sample_weight))
        truth, guessed = (
            as_sets(y, classes, self.classes_),
            as_sets(predicted, self.classes_, self.classes_),
        )
        return float(
            np.average([a == b for a, b in zip(truth, guessed, strict=True)], weights=sample_weight)
        )


def _clearly_best(hits: np.ndarray) -> int:
    """The best of the rows that beat the first by over a standard error, or else the first."""
    gains = hits - hits[0]
    is_clear = gains.mean(1) > gains.std(1) / np.sqrt(hits.shape[1])
    return int(np.where(is_clear, gains.mean(1), 0).argmax())


def _binary(rows: Any, wanted: np.ndarray, penalty: float) -> tuple[np.ndarray, float]:
    coef = np.zeros(rows.shape[1])
    if wanted.all() or not wanted.any():
        return coef, 1.0 if wanted.any() else -1.0
    if sp.issparse(rows):
        with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
            linear = LinearSVC(C=penalty, loss="hinge", tol=0.1, max_iter=100, random_state=0)
            linear.fit(rows, wanted)
        return linear.coef_[0], linear.intercept_[0]
    fitted = SVC(kernel="precomputed", C=penalty).fit(rows, wanted)
    coef[fitted.support_] = fitted.dual_coef_[0]
    return coef, fitted.intercept_[0]


def _one_against_one(
    matrix: np.ndarray, targets: np.ndarray, penalty: float
) -> dict[str, np.ndarray]:
    """libsvm's weights: those of an item are for its class against each of the others."""
    fitted = SVC(kernel="precomputed", C=penalty).fit(matrix, targets)
    coef = np.zeros((len(targets), len(fitted.dual_coef_)))
    coef[fitted.support_] = fitted.dual_coef_.T
    return {"coef": coef, "intercept": fitted.intercept_, "owner": targets}


def _votes(
    rows: np.ndarray, coef: np.ndarray, intercept: np.ndarray, owner: np.ndarray
) -> np.ndarray:
    """Each class's wins, and less than half a win for its margins, which breaks ties."""
    size = coef.shape[1] + 1
    sums = [rows[:, owner == c] @ coef[owner == c] for c in range(size)]
    wins, margins = np.zeros((2, size, len(rows)))
    for (i, j), offset in zip(combinations(range(size), 2), intercept, strict=True):
        margin = sums[i][:, j - 1] + sums[j][:, i] + offset
        wins[i] += margin > 0
        wins[j] += margin <= 0
        margins[i] += margin
        margins[j] -= margin
    return (wins + np.tanh(margins / size) / 3).T
