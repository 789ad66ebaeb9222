"""Learning classes, as ridge regression on a column of 1 and -1 for each."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Self

import numpy as np

from hwl_torch.data.targets import Targets
from hwl_torch.models.calibration import calibrate
from hwl_torch.models.choosing import rarest
from hwl_torch.models.plain.classifier import Calibration, DecisionRule, FittedClassifier
from hwl_torch.models.plain.model import Machine, Solution, Training
from hwl_torch.models.solving import Problem
from hwl_torch.support.checks import brief


@dataclass(frozen=True)
class Classification(Problem):
    components = ("smooth", "attributes", "exact", "local")
    is_precise = False

    rule: DecisionRule
    classes: np.ndarray  # a number for each item, or a matrix of 1, 0 and NaN
    mean: np.ndarray  # of each column, before it was standardized
    deviation: float  # one for all, so that they still compare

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
        if targets.is_multi_label:
            signs, strata = 2.0 * values.astype(float) - 1, rarest(values > 0)
        else:  # of two classes, the second alone needs an answer
            wanted = np.arange(int(len(classes) == 2), len(classes))
            signs, strata = np.where(values[:, None] == wanted, 1.0, -1.0), values
        trust = weights[:, None] * ~np.isnan(signs)
        totals = trust.sum(0)
        mean = np.where(totals > 0, np.nansum(trust * signs, 0) / totals.clip(min=1e-300), -1)
        deviation = float(np.sqrt(np.nanmean(np.square(signs - mean)))) or 1
        return cls((signs - mean) / deviation, weights, strata, rule, values, mean, deviation)

    def calibration(self, held: Any) -> Calibration:
        rows, stands_for, outputs, _ = held
        weights = self.weights[rows] * stands_for
        weights *= len(rows) / max(weights.sum(), 1e-300)
        return calibrate(outputs * self.deviation + self.mean, self.classes[rows], weights)

    def model(self, solution: Solution, training: Training, held: Any) -> FittedClassifier:
        (coef, intercept, _), calibration = solution.machine, self.calibration(held)
        # Ridge regression is timid about rare classes, so the calibration sets the thresholds.
        shift = calibration.bias / calibration.slope
        if len(shift) > len(self.mean):
            shift = np.diff(shift)
        calibration = calibration._replace(bias=np.zeros_like(calibration.bias))
        machine = Machine(coef * self.deviation, intercept * self.deviation + self.mean + shift)
        return FittedClassifier(
            solution._replace(machine=machine), training, self.rule, calibration
        )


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
