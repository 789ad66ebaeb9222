"""A fitted regressor: its predictions, their intervals, and what weighs in them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.contract.backend import Backend
from hwl_torch.models.plain.model import Answers, Asked, FittedModel, Machine, saved_too_early
from hwl_torch.models.plain.spaces import Compared, KernelSpace
from hwl_torch.support.checks import brief


class Units(NamedTuple):
    """What standardized each target."""

    mean: np.ndarray
    deviation: np.ndarray
    is_flat: bool  # there is one target, and it came without a dimension of its own

    def restore(self, values: np.ndarray) -> np.ndarray:
        """`values` has a column for each target, perhaps with more dimensions after it."""
        shape = (-1, *[1] * (values.ndim - 2))
        restored = values * self.deviation.reshape(shape) + self.mean.reshape(shape)
        return restored[:, 0] if self.is_flat else restored


class _Inverse(NamedTuple):
    """That of the training matrix, for the targets that are known on the same rows."""

    rows: np.ndarray
    columns: np.ndarray
    matrix: Tensor


@dataclass
class FittedRegressor(FittedModel):
    task = "regress"

    units: Units
    trust: np.ndarray | None  # the kernel solver's weight for each training item and target
    errors: np.ndarray | None  # the linear solver's held-out ones
    _inverses: dict[torch.device, list[_Inverse]] = field(default_factory=dict, init=False)

    def gives(self) -> list[str]:
        return ["intervals"] if self.keeps_items or self.errors is not None else []

    def check(self, asked: Asked) -> None:
        if asked.probabilities:
            raise ValueError("it predicts real values, which have no probabilities: see --interval")
        if asked.coverage is not None:
            check_coverage(asked.coverage)
            if not self.gives():
                raise saved_too_early("intervals")

    def _answers(self, compared: Compared, asked: Asked) -> Answers:
        center = linear(compared.rows, self.solution.machine)
        if asked.coverage is None:
            return Answers(self.units.restore(center))
        reach = self._reach(compared, asked.coverage)
        bounds = np.stack([center - reach, center + reach], axis=2)
        return Answers(self.units.restore(center), intervals=self.units.restore(bounds))

    def _reach(self, compared: Compared, coverage: float) -> np.ndarray:
        """How far the intervals reach to either side.

        That is the deviation of a Gaussian process, times a quantile of the training items'
        leave-one-out errors, each of which is in units of its own deviation.
        """
        (space, mix, penalty, machine), backend = self.solution, compared.backend
        if not isinstance(space, KernelSpace):
            assert self.errors is not None
            return np.array([_quantile(errors, coverage) for errors in self.errors.T])
        rows = torch.from_numpy(compared.rows).to(backend.device)
        own = space.diagonal(mix, compared.query, backend)
        reach = np.zeros((len(rows), len(self.units.mean)))
        for known, columns, inverse in self._inverted(backend):
            shared = rows[:, known] + 1
            explained = (shared @ inverse).mul_(shared).sum(1).cpu().numpy()
            deviation = np.sqrt((own + 1 - explained).clip(min=0) + penalty)
            errors = np.abs(machine.coef[known].T) / inverse.diagonal().sqrt().cpu().numpy()
            quantiles = [_quantile(errors[j], coverage) for j in columns]
            reach[:, columns] = np.outer(deviation, quantiles)
        return reach

    def _inverted(self, backend: Backend) -> list[_Inverse]:
        """They are too large for a file, so they are made when they are first needed."""
        if backend.device not in self._inverses:
            space, mix, penalty, machine = self.solution
            assert isinstance(space, KernelSpace)
            whole, found = space.matrix(mix, backend) + 1, []
            trust = np.ones_like(machine.coef) if self.trust is None else self.trust
            for known, columns in group_by_gaps(trust > 0):
                noise = torch.from_numpy(penalty / trust[known, columns[0]])
                matrix = whole[known][:, known] + noise.to(whole.device).diag()
                found.append(_Inverse(known, columns, torch.linalg.inv(matrix)))
            self._inverses[backend.device] = found
        return self._inverses[backend.device]

    def _influence(self, compared: Compared, predictions: np.ndarray) -> np.ndarray:
        """A prediction is a weighted sum of the training targets."""
        weights = np.zeros(compared.rows.shape)
        for known, columns, inverse in self._inverted(compared.backend):
            shared = torch.from_numpy(compared.rows[:, known] + 1).to(inverse.device)
            weights[:, known] += len(columns) * (shared @ inverse).cpu().numpy()
        return weights


def check_coverage(coverage: Any) -> float:
    if isinstance(coverage, bool) or not isinstance(coverage, Real) or not 0 < float(coverage) < 1:
        raise ValueError(f"coverage must be above 0 and below 1, not {brief(coverage)}")
    return float(coverage)


def linear(rows: Any, machine: Machine) -> np.ndarray:
    return rows @ machine.coef + machine.intercept


def group_by_gaps(is_known: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Group the target columns by the rows on which they are known. Yields (rows, columns)."""
    groups: dict[bytes, list[int]] = {}
    for j in np.flatnonzero(is_known.any(0)).tolist():
        groups.setdefault(is_known[:, j].tobytes(), []).append(j)
    return ((np.flatnonzero(is_known[:, group[0]]), np.array(group)) for group in groups.values())


def _quantile(errors: np.ndarray, coverage: float) -> float:
    """The conformal one, which allows for the new item itself."""
    errors = np.sort(errors[~np.isnan(errors)])
    if (rank := math.ceil((len(errors) + 1) * coverage - 1e-9)) > len(errors):
        needed = math.ceil(coverage / (1 - coverage) - 1e-9)
        raise ValueError(
            f"a coverage of {coverage} needs {needed:,} training items, not {len(errors):,}"
        )
    return errors[max(rank, 1) - 1]
