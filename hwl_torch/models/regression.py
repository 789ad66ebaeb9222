"""Learning real values: choosing by leave-one-out error, and solving ridge regression."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import scipy.linalg
import scipy.sparse as sp
from sklearn.linear_model import Ridge

from hwl_torch.data.targets import Targets
from hwl_torch.models import svm
from hwl_torch.models.fitting import Candidates, Choice, Problem
from hwl_torch.models.plain import constants
from hwl_torch.models.plain.constants import Constants
from hwl_torch.models.plain.model import Machine, Solution, Training
from hwl_torch.models.plain.regressor import FittedRegressor, Units, group_by_gaps, linear
from hwl_torch.models.plain.spaces import KernelSpace, Mix
from hwl_torch.support.progress import track

MIXES: list[Mix] = [
    {"smooth": 0.5, "exact": 0.5},
    {"smooth": 0.5, "exact": 0.5, "size": 1.0},
    {"smooth": 0.1, "exact": 0.1, "size": 1.0},
    {"smooth": 0.9, "exact": 0.1, "size": 1.0, "linear": 1.0},
    {"smooth": 0.01, "exact": 0.01, "size": 1.0, "linear": 1.0},
    {"smooth": 1.0},
    {"smooth": 0.4, "attributes": 0.4, "exact": 0.2},
]
PENALTIES = tuple(10.0 ** (power / 2) for power in range(-10, 5))


@dataclass(frozen=True)
class Regression(Problem):
    """Its `targets` are standardized, and have a column for each."""

    mixes = MIXES

    units: Units

    @classmethod
    def of(cls, targets: Targets, weights: np.ndarray) -> Self:
        values, is_known = targets.values.reshape(len(targets), -1), targets.known.any(0)
        if not is_known.all():
            raise ValueError(f"no hypergraph has a value for target {is_known.argmin()}")
        with np.errstate(over="ignore"):
            mean, deviation = np.nanmean(values, 0), np.nanstd(values, 0)
        if not np.isfinite(deviation).all():
            raise ValueError("the targets are too large to square: scale them down")
        deviation[deviation == 0] = 1
        units = Units(mean, deviation, targets.values.ndim == 1)
        return cls((values - mean) / deviation, weights, units)

    def constants(self) -> Constants:
        return constants.current(tanimoto=True)

    def choose(self, candidates: Candidates) -> Choice:
        mixes = track(candidates.mixes, "Choosing")
        errors = [self._left_out_errors(candidates.matrix(mix)) for mix in mixes]
        mix, penalty = np.unravel_index(np.argmin(errors), np.shape(errors))
        return Choice(candidates.mixes[mix], PENALTIES[penalty])

    def solve(self, rows: Any, penalty: float) -> Machine:
        width = self.targets.shape[1]
        coef, intercept = np.zeros((rows.shape[1], width)), np.zeros(width)
        for known, columns in group_by_gaps(~np.isnan(self.targets)):
            targets, weights = self.targets[np.ix_(known, columns)], self.weights[known]
            if sp.issparse(rows):
                ridge = Ridge(penalty, solver="lsqr", max_iter=300)
                ridge.fit(rows[known], targets, weights)
                coef[:, columns] = np.atleast_2d(ridge.coef_).T
                intercept[columns] = ridge.intercept_
            else:
                matrix = rows[np.ix_(known, known)]
                matrix += 1  # a constant feature
                matrix.flat[:: len(matrix) + 1] += penalty / weights
                found = scipy.linalg.solve(matrix, targets, assume_a="sym", overwrite_a=True)
                coef[np.ix_(known, columns)], intercept[columns] = found, found.sum(0)
        return Machine(coef, intercept)

    def learn_held_out(self, rows: Any, splits: list[svm.Split], penalty: float) -> np.ndarray:
        errors = [
            linear(rows[test], self[train].solve(rows[train], penalty)) - self.targets[test]
            for train, test in splits
        ]
        return np.abs(np.concatenate(errors or [self.targets[:0]]))

    def model(self, solution: Solution, training: Training, held_out: Any) -> FittedRegressor:
        trust = None
        if isinstance(solution.space, KernelSpace):
            trust = self.weights[:, None] * ~np.isnan(self.targets)
        return FittedRegressor(solution, training, self.units, trust, held_out)

    def _left_out_errors(self, matrix: np.ndarray) -> np.ndarray:
        """The weighted sum of squared leave-one-out errors for each penalty, in closed form."""
        total = np.zeros(len(PENALTIES))
        for known, columns in group_by_gaps(~np.isnan(self.targets)):
            roots = np.sqrt(self.weights[known, None])
            values, vectors = np.linalg.eigh((matrix[np.ix_(known, known)] + 1) * roots * roots.T)
            projected = vectors.T @ (self.targets[np.ix_(known, columns)] * roots)
            squares, inverses = (
                np.square(vectors),
                [1 / (values.clip(min=0) + p) for p in PENALTIES],
            )
            total += [
                np.square(vectors @ (i[:, None] * projected) / (squares @ i)[:, None]).sum()
                for i in inverses
            ]
        return total
