"""A fitted regressor: its predictions, their intervals, and what weighs in them."""

import math
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.models.plain import ridge
from hwl_torch.models.plain.model import Answers, Asked, Compared, FittedModel, saved_too_early
from hwl_torch.models.plain.spaces import KernelSpace
from hwl_torch.support.checks import brief


class LogScale(NamedTuple):
    """The log of the distance from `origin`, which lies below the targets, or for -1 above them."""

    sign: float
    origin: float
    most: float  # of that log, so that a prediction far from the training data stays finite

    def apply(self, values: np.ndarray) -> np.ndarray:
        return self.sign * np.log(self.sign * (values - self.origin))

    def undo(self, values: np.ndarray) -> np.ndarray:
        return self.origin + self.sign * np.exp(np.minimum(self.sign * values, self.most))


class Units(NamedTuple):
    """What standardized each target, after any log scale."""

    mean: np.ndarray
    deviation: np.ndarray
    is_flat: bool  # there is one target, and it came without a dimension of its own
    logs: dict[int, LogScale]  # by target

    def restore(self, values: np.ndarray) -> np.ndarray:
        restored = values * self.deviation + self.mean
        for j, scale in self.logs.items():
            restored[:, j] = scale.undo(restored[:, j])
        return restored[:, 0] if self.is_flat else restored


class _Posterior(NamedTuple):
    """That of a Gaussian process, for each group of targets. It is too large for a file."""

    solvers: list[tuple[Tensor, ridge.Exact | ridge.Sketched]]
    errors: np.ndarray  # held-out ones of each target, each in units of its own deviation


@dataclass
class FittedRegressor(FittedModel):
    task = "regress"

    units: Units
    trust: np.ndarray | None  # the weight of each training item and target
    errors: np.ndarray | None  # as in `_Posterior`, where the matrix is too large to give them
    _posteriors: dict[Any, _Posterior] = field(default_factory=dict, init=False)

    @property
    def chosen(self) -> dict[str, Any]:
        return super().chosen | ({"log_scale": list(self.units.logs)} if self.units.logs else {})

    def gives(self) -> list[str]:
        return ["intervals"] if self.keeps_items or self.errors is not None else []

    def check(self, asked: Asked) -> None:
        if asked.probabilities:
            raise ValueError("it predicts real values, which have no probabilities: see --interval")
        if asked.coverage is not None:
            check_coverage(asked.coverage)
        if (asked.coverage is not None or asked.deviations) and not self.gives():
            raise saved_too_early("intervals")

    def _answers(self, compared: Compared, asked: Asked) -> Answers:
        center, restore = compared.outputs(), self.units.restore
        answers = Answers(restore(center))
        if asked.coverage is None and not asked.deviations:
            return answers
        deviations, errors = self._deviations(compared)

        def bounds(factors: Any) -> list[np.ndarray]:
            return [restore(center + sign * deviations * factors) for sign in (-1, 1)]

        if asked.coverage is not None:
            quantiles = [_quantile(column, asked.coverage) for column in errors.T]
            answers = answers._replace(intervals=np.stack(bounds(quantiles), axis=-1))
        if asked.deviations:
            counts = np.count_nonzero(errors == errors, axis=0).clip(min=1)
            low, high = bounds(np.sqrt(np.nansum(np.square(errors), axis=0) / counts))
            answers = answers._replace(deviations=(high - low) / 2)
        return answers

    def _deviations(self, compared: Compared) -> tuple[np.ndarray, np.ndarray]:
        """A Gaussian process's for each item and target, and the errors that give them a scale."""
        _, mix, penalty, _ = self.solution
        deviations = np.ones((len(compared.batch), len(self.units.mean)))
        if not self.keeps_items:
            assert self.errors is not None
            return deviations, self.errors
        solvers, errors = self._posterior(compared.backend)
        own = compared.query.diagonal(mix, compared.backend) + 1
        for columns, solver in solvers:
            variance = (own - solver.explained(compared.rows + 1)).clamp_(min=0) + penalty
            deviations[:, columns.tolist()] = variance.sqrt().cpu().numpy()[:, None]
        return deviations, errors

    def _posterior(self, backend: Backend) -> _Posterior:
        space, mix, penalty, machine = self.solution
        if (key := (backend.device, space.smooth.constants.dtype)) in self._posteriors:
            return self._posteriors[key]
        assert isinstance(space, KernelSpace)
        trust = np.ones_like(machine.coef) if self.trust is None else self.trust
        groups, solvers = ridge.group_by_gaps(trust, backend.device), list[Any]()
        if (errors := self.errors) is not None:
            sketch = ridge.Sketch.of_space(space, mix, backend)
            solvers = [(c, ridge.Sketched(sketch, weights, penalty)) for c, weights in groups]
        else:
            matrix, errors = space.matrix(mix, backend), np.abs(machine.coef)
            for columns, weights in groups:
                solvers.append((columns, ridge.Exact(matrix.clone(), weights, penalty)))
                roots = solvers[-1][1].precisions(ops.arange(len(matrix), matrix)).sqrt()
                errors[:, columns.tolist()] /= roots.where(roots > 0, np.nan).cpu().numpy()[:, None]
        return self._posteriors.setdefault(key, _Posterior(solvers, errors))

    def _influence(self, compared: Compared, predictions: np.ndarray) -> Tensor:
        """A prediction is a weighted sum of the training targets."""
        values, total = (compared.rows.T + 1).double(), torch.zeros((), dtype=torch.float64)
        for columns, solver in self._posterior(compared.backend).solvers:
            total = total + len(columns) * solver.solve(values)
        return total.T


def check_coverage(coverage: Any) -> float:
    if isinstance(coverage, bool) or not isinstance(coverage, Real) or not 0 < float(coverage) < 1:
        raise ValueError(f"coverage must be above 0 and below 1, not {brief(coverage)}")
    return float(coverage)


def _quantile(errors: np.ndarray, coverage: float) -> float:
    """The conformal one, which allows for the new item itself."""
    errors = np.sort(errors[~np.isnan(errors)])
    if (rank := math.ceil((len(errors) + 1) * coverage - 1e-9)) > len(errors):
        needed = math.ceil(coverage / (1 - coverage) - 1e-9)
        raise ValueError(
            f"a coverage of {coverage} needs {needed:,} training items, not {len(errors):,}"
        )
    return errors[max(rank, 1) - 1]
