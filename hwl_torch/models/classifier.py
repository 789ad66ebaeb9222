"""Classes from hypergraphs."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.special import expit, softmax
from sklearn.base import ClassifierMixin

from hwl_torch.data.unseen import warn_of_new
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.models import machines, svm
from hwl_torch.models.base import Model, Setting, Task
from hwl_torch.models.calibration import calibrate, logits
from hwl_torch.models.classes import as_sets, class_weights, encode_classes, unknown_sets
from hwl_torch.models.machines import Arrays
from hwl_torch.models.spaces import Mix, Space
from hwl_torch.models.training import labelled
from hwl_torch.support.checks import brief
from hwl_torch.support.devices import DeviceLike
from hwl_torch.support.progress import track

# The first of each is taken unless another is clearly better.
MIXES: list[Mix] = [
    {"smooth": 0.8, "exact": 0.2},
    {"smooth": 0.4, "exact": 0.6},
    {"smooth": 0.05, "exact": 0.95},
    {"smooth": 0.4, "local": 0.6},
    {"smooth": 0.05, "local": 0.95},
    {"smooth": 0.4, "attributes": 0.4, "exact": 0.2},
    {"smooth": 0.1, "attributes": 0.85, "exact": 0.05},
]
PENALTIES = (3.0, 1.0, 10.0)
_INNER_PREDICTIONS, _MAX_REPEATS = 2000, 3  # a small set's folds are drawn several times
_ROUGHLY = 0.05  # the tolerance of a fit that only serves a choice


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

    _task, _mixes = "classify", MIXES
    _constants = {"float32": True}  # noqa: RUF012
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

    def _encode(self, y: Any, classes: Sequence[Any] | None, weights: np.ndarray) -> Task:
        targets, found = encode_classes(y, classes)
        if len(found) < 2:
            raise ValueError(
                f"all hypergraphs have the class {brief(found.tolist())}: there is nothing to learn"
            )
        several, names, given = targets.ndim == 2, found.tolist(), self.class_weight
        never_none = several and bool((targets > 0).any(1).all())
        facts = {"classes": names, "several": several, "never_none": never_none}
        if given is not None:
            costs = class_weights(given, targets, weights, names)
            pairs = (
                given
                if isinstance(given, str)
                else [[c, float(given[c])] for c in names if c in given]
            )
            facts |= {"costs": costs.tolist(), "class_weight": pairs}
        return Task(targets, weights, facts)

    def _keep(self, space: Space, weights: Arrays, facts: dict[str, Any]) -> None:
        super()._keep(space, weights, facts)
        self.classes_ = np.array(facts["classes"])

    def _strata(self, task: Task) -> np.ndarray:
        return task.targets

    def _choose(self, mixes: list[Mix], matrix: Callable[[Mix], np.ndarray], task: Task) -> Setting:
        size = len(task.targets)
        repeats = min(max(_INNER_PREDICTIONS // size, 1), _MAX_REPEATS)
        splits = [split for seed in range(repeats) for split in svm.folds(task.targets, seed, True)]
        held = np.concatenate([split.test for split in splits])
        stakes = _stakes(task).reshape(size, -1).mean(1)

        def trials(mix: Mix, penalties: Sequence[float]) -> list[tuple[np.ndarray, np.ndarray]]:
            """For each penalty: what each item won when it was held out, and the outputs."""
            found = []
            for outputs in _held_out(matrix(mix), splits, task, penalties):
                fitted = _calibrated(outputs, task, held) if "costs" in task.facts else {}
                hits = svm.hits(
                    task.targets[held], _decisions(_scores(outputs, fitted, task.facts), task.facts)
                )
                found.append((np.bincount(held, hits, size) * stakes / repeats, outputs))
            return found

        by_mix = [trials(mix, PENALTIES[:1])[0] for mix in track(mixes, "Choosing")]
        mix = _clearly_best(by_mix)
        by_penalty = [by_mix[mix], *trials(mixes[mix], PENALTIES[1:])]
        best = _clearly_best(by_penalty)
        return Setting(mixes[mix], PENALTIES[best], _calibrated(by_penalty[best][1], task, held))

    def _learn_held_out(
        self, rows: Any, splits: list[svm.Split], task: Task, penalty: float
    ) -> Arrays:
        held = np.concatenate([split.test for split in splits])
        return _calibrated(_held_out(rows, splits, task, [penalty])[0], task, held)

    def _solve(self, rows: Any, task: Task, penalty: float) -> Arrays:
        return _solve(rows, task, machines.Effort(penalty))

    def _support(self, solved: Arrays) -> tuple[Arrays, np.ndarray]:
        is_used = solved["coef"].any(1)
        used = np.flatnonzero(is_used) if is_used.any() else np.arange(1)
        return {name: a if name == "intercept" else a[used] for name, a in solved.items()}, used

    def _outputs(self, X: Any) -> np.ndarray:
        return self._decide(X, lambda rows: machines.outputs(rows, self._weights))

    def _influence(self, rows: np.ndarray, backend: Backend) -> np.ndarray:
        weights, facts = self._weights, self._facts
        chosen = _decisions(_scores(machines.outputs(rows, weights), weights, facts), facts)
        if "owner" in weights:
            return rows * np.abs(weights["coef"]).sum(1) * (weights["owner"] == chosen[:, None])
        signs = chosen if facts["several"] else 2.0 * chosen[:, None] - 1
        return rows * (signs @ weights["coef"].T)

    def decision_function(self, X: Any) -> np.ndarray:
        """A score for each class, the highest being the prediction.

        For two classes it is one score, positive for the second. With several classes to a
        hypergraph, each score is positive for a class that it has.
        """
        scores = _scores(self._outputs(X), self._weights, self._facts)
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def predict(self, X: Any) -> np.ndarray:
        return self._classes_of(self._outputs(X))

    def predict_proba(self, X: Any) -> np.ndarray:
        """(len(X), len(classes_)), calibrated on outputs that were held out in training.

        They follow how common each class was there, whatever `class_weight` is. Near a boundary
        the likeliest class may differ from the SVM's. With several classes, each stands alone.
        """
        self._needs("slope", "probabilities")
        return self._probabilities_of(self._outputs(X))

    def _answers(self, X: Any) -> tuple[np.ndarray, np.ndarray]:
        outputs = self._outputs(X)
        return self._classes_of(outputs), self._probabilities_of(outputs)

    def _classes_of(self, outputs: np.ndarray) -> np.ndarray:
        chosen = _decisions(_scores(outputs, self._weights, self._facts), self._facts)
        return chosen if self._facts["several"] else self.classes_[chosen]

    def _probabilities_of(self, outputs: np.ndarray) -> np.ndarray:
        values = logits(outputs[:, 1], self._weights, self._facts["several"])
        return (
            expit(values) if self._facts["several"] or not len(values) else softmax(values, axis=1)
        )

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The share of hypergraphs that it gets wholly right, as far as their classes are known."""
        batch, y, classes, weights, _ = labelled(X, y, sample_weight, "the score")
        guessed = as_sets(self.predict(batch), self.classes_, self.classes_)
        truth, unknown = (sets(y, classes, self.classes_) for sets in (as_sets, unknown_sets))
        warn_of_new_classes(truth, self.classes_.tolist())
        hits = [a == b - gaps for a, b, gaps in zip(truth, guessed, unknown, strict=True)]
        return float(np.average(hits, weights=weights))


def answers_of(model: HWLClassifier, X: Any) -> tuple[np.ndarray, np.ndarray]:
    """The library's own way to `predict` and `predict_proba` in one pass."""
    return model._answers(X)


def warn_of_new_classes(truth: list[set[Any]], known: Any) -> None:
    counts = Counter(name for row in truth for name in row)
    warn_of_new("test classes", counts, set(known), "so they cannot be predicted")


def _stakes(task: Task) -> np.ndarray:
    """How much each target counts: its hypergraph's weight times its class's. Their mean is 1."""
    targets, costs = task.targets, np.array(task.facts.get("costs", ()))
    stakes = task.weights if targets.ndim == 1 else task.weights[:, None] * np.ones(targets.shape)
    if costs.size:
        stakes = stakes * (costs[targets] if targets.ndim == 1 else np.where(targets > 0, costs, 1))
    return stakes / stakes.mean(0)


def _solve(rows: Any, task: Task, effort: machines.Effort) -> Arrays:
    return machines.solve(rows, task.targets, _stakes(task), effort, len(task.facts["classes"]))


def _held_out(
    rows: Any, splits: list[svm.Split], task: Task, penalties: Sequence[float]
) -> np.ndarray:
    """For each penalty, the outputs for the test items of each split in turn."""

    def outputs(split: svm.Split) -> np.ndarray:
        train, test = (
            rows[some] if sp.issparse(rows) else rows[some].take(split.train, axis=1)
            for some in split
        )
        known, efforts = task.of(split.train), (machines.Effort(C, _ROUGHLY) for C in penalties)
        return np.stack([machines.outputs(test, _solve(train, known, e)) for e in efforts])

    if sp.issparse(rows):  # liblinear draws from one generator, so threads would not repeat
        return np.concatenate(list(map(outputs, splits)), axis=1)
    return np.concatenate(svm.in_threads(outputs, [(split,) for split in splits]), axis=1)


def _calibrated(outputs: np.ndarray, task: Task, held: np.ndarray) -> Arrays:
    """An item that was held out several times still counts once."""
    return calibrate(
        outputs[:, 1], task.targets[held], task.weights[held] / np.bincount(held)[held]
    )


def _scores(outputs: np.ndarray, fitted: Arrays, facts: dict[str, Any]) -> np.ndarray:
    """Under class weights, the threshold is the one that the held-out outputs call for."""
    scores = outputs[:, 0]
    if "costs" in facts:
        scores = logits(outputs[:, 1], fitted, facts["several"]) + np.log(facts["costs"])
        scores = scores if outputs.shape[2] > 1 else np.diff(scores)
    if facts["never_none"]:  # no hypergraph was without a class, so the best one counts
        scores = scores + np.maximum(1e-9 - scores.max(1, keepdims=True), 0)
    return scores


def _decisions(scores: np.ndarray, facts: dict[str, Any]) -> np.ndarray:
    if facts["several"]:
        return (scores > 0).astype(np.int8)
    return (scores[:, 0] > 0).astype(int) if scores.shape[1] == 1 else scores.argmax(1)


def _clearly_best(trials: list[tuple[np.ndarray, np.ndarray]]) -> int:
    """The best of those that beat the first by over a standard error, or else the first."""
    hits = np.array([won for won, _ in trials])
    gains = hits - hits[0]
    is_clear = gains.mean(1) > gains.std(1) / np.sqrt(hits.shape[1])
    return int(np.where(is_clear, gains.mean(1), 0).argmax())
