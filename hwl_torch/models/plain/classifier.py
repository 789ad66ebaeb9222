"""A fitted classifier: from the outputs of its machine to classes and probabilities."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.models.plain.model import Answers, Asked, Compared, FittedModel, saved_too_early

_SUMS_AT_ONCE = 2**22


class Calibration(NamedTuple):
    """Platt's scaling, from margins to logits."""

    slope: np.ndarray
    bias: np.ndarray

    def logits(self, margins: np.ndarray, is_multi_label: bool) -> np.ndarray:
        """For a softmax over the classes, or with several to a hypergraph for a sigmoid of each."""
        return (margins if is_multi_label else for_each_class(margins)) * self.slope + self.bias


def for_each_class(margins: np.ndarray) -> np.ndarray:
    """Two classes have one margin, which speaks for the second."""
    return margins if margins.shape[1] > 1 else np.hstack([np.zeros_like(margins), margins])


class DecisionRule(NamedTuple):
    classes: list[Any]
    is_multi_label: bool
    never_none: bool  # it is multi-label, and no training item was without a class
    costs: list[float] | None = None  # of missing each class
    class_weight: Any = None  # what they came from: "balanced", or pairs of a class and a weight

    def scores(
        self, scores: np.ndarray, margins: np.ndarray, calibration: Calibration | None
    ) -> np.ndarray:
        """Under class weights, the threshold is the one that the held-out outputs call for."""
        if self.costs is not None:
            assert calibration is not None
            scores = calibration.logits(margins, self.is_multi_label) + np.log(self.costs)
            scores = scores if margins.shape[1] > 1 else np.diff(scores)
        if self.never_none:  # so the best class counts
            scores = scores + np.maximum(1e-9 - scores.max(1, keepdims=True), 0)
        return scores

    def decisions(self, scores: np.ndarray) -> np.ndarray:
        """The position of each class, or a 0/1 matrix."""
        if self.is_multi_label:
            return (scores > 0).astype(np.int8)
        return (scores[:, 0] > 0).astype(int) if scores.shape[1] == 1 else scores.argmax(1)


@dataclass
class FittedClassifier(FittedModel):
    task = "classify"

    rule: DecisionRule
    calibration: Calibration | None  # format 1 has none

    @property
    def classes(self) -> np.ndarray:
        return np.array(self.rule.classes)

    def gives(self) -> list[str]:
        return [] if self.calibration is None else ["probabilities"]

    def check(self, asked: Asked) -> None:
        if asked.coverage is not None:
            raise ValueError("it predicts classes, which have no interval: see --probabilities")
        if asked.probabilities and self.calibration is None:
            raise saved_too_early("probabilities")

    def summary(self) -> dict[str, Any]:
        return super().summary() | {"classes": self.rule.classes}

    def _answers(self, compared: Compared, asked: Asked) -> Answers:
        coef, intercept, owner = self.solution.machine
        if owner is None:
            scores = margins = compared.outputs()
        else:
            rows = compared.rows.cpu().numpy()
            bands = ops.slices(max(len(rows), 1), _SUMS_AT_ONCE // len(intercept) + 1)
            scores, margins = np.hstack([_votes(rows[b], coef, intercept, owner) for b in bands])
        scores = self.rule.scores(scores, margins, self.calibration)
        chosen = self.rule.decisions(scores)
        return Answers(
            chosen if self.rule.is_multi_label else self.classes[chosen],
            scores[:, 0] if scores.shape[1] == 1 else scores,
            self._probabilities(margins) if asked.probabilities else None,
        )

    def _probabilities(self, margins: np.ndarray) -> np.ndarray:
        assert self.calibration is not None
        logits = self.calibration.logits(margins, self.rule.is_multi_label)
        if self.rule.is_multi_label:
            return np.exp(-np.logaddexp(0, -logits))
        odds = np.exp(logits - logits.max(1, keepdims=True))
        return odds / odds.sum(1, keepdims=True)

    def _influence(self, compared: Compared, predictions: np.ndarray) -> Tensor:
        coef, _, owner = self.solution.machine
        if owner is not None:
            weights = np.abs(coef).sum(1) * (self.classes[owner] == predictions[:, None])
        elif self.rule.is_multi_label:
            weights = predictions @ coef.T
        elif coef.shape[1] == 1:
            weights = np.where(predictions == self.classes[1], 1.0, -1.0)[:, None] * coef.T
        else:
            weights = coef.T[(predictions[:, None] == self.classes).argmax(1)]
        return compared.rows * torch.from_numpy(weights).to(compared.rows.device)


def _votes(
    rows: np.ndarray, coef: np.ndarray, intercept: np.ndarray, owner: np.ndarray
) -> np.ndarray:
    """The scores and margins of an SVM whose classes meet one against one.

    A score is a class's wins, and less than half a win for its margins, which breaks ties.
    Its margin is the least by which it beats another class.
    """
    size = coef.shape[1] + 1
    sums = np.stack([coef[owner == c].T @ rows[:, owner == c].T for c in range(size)])
    wins, total = np.zeros((2, size, len(rows)))
    least, offsets = (
        np.full_like(wins, np.inf),
        np.split(intercept, np.arange(size - 1, 1, -1).cumsum()),
    )
    for i, offset in enumerate(offsets):
        later = slice(i + 1, None)
        margins = sums[i, i:] + sums[later, i] + offset[:, None]  # over each later class
        wins[i] += (margins > 0).sum(0)
        wins[later] += margins <= 0
        total[i] += margins.sum(0)
        total[later] -= margins
        least[i], least[later] = (
            np.minimum(least[i], margins.min(0)),
            np.minimum(least[later], -margins),
        )
    return np.stack([(wins + np.tanh(total / size) / 3).T, least.T])
