"""Learning classes: choosing by cross-validation, and solving SVMs."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from hwl_torch.data.targets import Targets
from hwl_torch.models import machines, svm
from hwl_torch.models.calibration import calibrate
from hwl_torch.models.fitting import Candidates, Choice, Problem
from hwl_torch.models.plain import constants
from hwl_torch.models.plain.classifier import (
    Calibration,
    DecisionRule,
    FittedClassifier,
    svm_outputs,
)
from hwl_torch.models.plain.constants import Constants
from hwl_torch.models.plain.model import Machine, Solution, Training
from hwl_torch.models.plain.spaces import Mix
from hwl_torch.support.checks import brief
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


@dataclass(frozen=True)
class Classification(Problem):
    mixes = MIXES

    rule: DecisionRule

    @classmethod
    def of(cls, targets: Targets, weights: np.ndarray, class_weight: Any) -> Self:
        values, classes = targets.values, list(targets.classes or ())
        if len(classes) < 2:
            raise ValueError(
                f"all hypergraphs have the class {brief(classes)}: there is nothing to learn"
            )
        never_none = targets.is_multi_label and bool((values > 0).any(1).all())
        rule = DecisionRule(classes, targets.is_multi_label, never_none)
        if isinstance(class_weight, str) and class_weight == "balanced":
            costs = _balanced_costs(targets, weights).tolist()
            rule = rule._replace(costs=costs, class_weight=class_weight)
        elif class_weight is not None:
            check_class_weight(class_weight, classes)
            costs = [float(class_weight.get(name, 1)) for name in classes]
            pairs = [[name, float(class_weight[name])] for name in classes if name in class_weight]
            rule = rule._replace(costs=costs, class_weight=pairs)
        return cls(values, weights, rule)

    def constants(self) -> Constants:
        return constants.current(float32=True)

    def strata(self) -> np.ndarray:
        return self.targets

    def choose(self, candidates: Candidates) -> Choice:
        repeats = min(max(_INNER_PREDICTIONS // len(self.targets), 1), _MAX_REPEATS)
        splits = [split for seed in range(repeats) for split in svm.folds(self.targets, seed, True)]
        held = np.concatenate([split.test for split in splits])

        matrices = map(candidates.matrix, track(candidates.mixes, "Choosing"))
        by_mix = self._held_out(matrices, splits, PENALTIES[:1])
        best = self._clearly_best(by_mix, held, repeats)
        mix = candidates.mixes[best]

        others = self._held_out([candidates.matrix(mix)], splits, PENALTIES[1:])
        by_penalty = [by_mix[best], *others]
        best = self._clearly_best(by_penalty, held, repeats)
        return Choice(mix, PENALTIES[best], self._calibration(by_penalty[best], held))

    def solve(self, rows: Any, penalty: float) -> Machine:
        return self._solve(rows, machines.Effort(penalty))

    def support(self, machine: Machine) -> np.ndarray:
        is_used = machine.coef.any(1)
        return np.flatnonzero(is_used) if is_used.any() else np.arange(1)

    def learn_held_out(self, rows: Any, splits: list[svm.Split], penalty: float) -> Calibration:
        held = np.concatenate([split.test for split in splits])
        # liblinear draws from one generator, so threads would not repeat.
        outputs = [self._of_split(rows, split, [penalty])[0] for split in splits]
        return self._calibration(np.concatenate(outputs), held)

    def model(self, solution: Solution, training: Training, held_out: Any) -> FittedClassifier:
        return FittedClassifier(solution, training, self.rule, held_out)

    def _target_weights(self) -> np.ndarray:
        """How much each target counts: its hypergraph's weight times its class's. The mean is 1."""
        targets, costs = self.targets, np.array(self.rule.costs or ())
        weights = (
            self.weights if targets.ndim == 1 else self.weights[:, None] * np.ones(targets.shape)
        )
        if costs.size:
            weights = weights * (
                costs[targets] if targets.ndim == 1 else np.where(targets > 0, costs, 1)
            )
        return weights / weights.mean(0)

    def _solve(self, rows: Any, effort: machines.Effort) -> Machine:
        num_classes = len(self.rule.classes)
        return machines.solve(rows, self.targets, self._target_weights(), effort, num_classes)

    def _held_out(
        self, matrices: Iterable[np.ndarray], splits: list[svm.Split], penalties: Sequence[float]
    ) -> list[np.ndarray]:
        """For each matrix and penalty, the outputs for the test items of each split in turn."""
        jobs = ((matrix, split, penalties) for matrix in matrices for split in splits)
        outputs = list(svm.in_threads(self._of_split, jobs))
        by_matrix = (outputs[i : i + len(splits)] for i in range(0, len(outputs), len(splits)))
        return [trial for parts in by_matrix for trial in np.concatenate(parts, axis=1)]

    def _of_split(self, rows: Any, split: svm.Split, penalties: Sequence[float]) -> np.ndarray:
        if sp.issparse(rows):
            train, test = rows[split.train], rows[split.test]
        else:
            train, test = svm.blocks(rows, split)
        known, efforts = self[split.train], (machines.Effort(C, _ROUGHLY) for C in penalties)
        return np.stack([svm_outputs(test, known._solve(train, effort)) for effort in efforts])

    def _calibration(self, outputs: np.ndarray, held: np.ndarray) -> Calibration:
        """An item that was held out several times still counts once."""
        weights = self.weights[held] / np.bincount(held)[held]
        return calibrate(outputs[:, 1], self.targets[held], weights)

    def _clearly_best(self, trials: list[np.ndarray], held: np.ndarray, repeats: int) -> int:
        """The best of those that beat the first by over a standard error, or else the first."""
        size, wins = len(self.targets), []
        weights = self._target_weights().reshape(size, -1).mean(1)
        for outputs in trials:
            calibration = None if self.rule.costs is None else self._calibration(outputs, held)
            decisions = self.rule.decisions(self.rule.scores(outputs, calibration))
            hits = svm.hits(self.targets[held], decisions)
            wins.append(np.bincount(held, hits, size) * weights / repeats)
        gains = np.array(wins) - wins[0]
        is_clear = gains.mean(1) > gains.std(1) / np.sqrt(size)
        return int(np.where(is_clear, gains.mean(1), 0).argmax())


def _balanced_costs(targets: Targets, weights: np.ndarray) -> np.ndarray:
    """With several classes to a hypergraph, the cost of a miss is against that of a false alarm."""
    values, size = targets.values, len(targets.classes or ())
    if not targets.is_multi_label:
        return weights.sum() / size / np.bincount(values, weights)
    present, absent = (weights @ (values == answer) for answer in (1, 0))
    return np.divide(absent, present, np.ones(size), where=present * absent > 0)


def check_class_weight(given: Any, classes: Sequence[Any]) -> None:
    """It may name a class that this data lacks, unless it omits one too, as a misspelling does."""
    if not isinstance(given, Mapping):
        raise ValueError(f"class_weight must be 'balanced' or a mapping, not {brief(given)}")
    for name, weight in given.items():
        if name not in classes and not all(each in given for each in classes):
            raise ValueError(f"class_weight names {brief(name)}; the classes are {brief(classes)}")
        if not isinstance(weight, Real) or not 0 < float(weight) < np.inf:
            raise ValueError(f"the weight of {brief(name)} must be above 0, not {brief(weight)}")
