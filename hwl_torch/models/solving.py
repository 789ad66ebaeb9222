"""A problem of ridge regression, and its solution with some outputs held out."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.models.choosing import stratified
from hwl_torch.models.passes import Operator
from hwl_torch.models.plain import ridge
from hwl_torch.models.plain.model import FittedModel, Machine, Solution, Training
from hwl_torch.support.progress import track

_CHOOSING, HELD_OUT = (1200, 2500), 2000  # the items for each purpose
_MOST_HELD_OUT = 0.3  # of a class, where they are really left out of a solve


class HeldOut(NamedTuple):
    """The outputs for some training items, of a machine that was not trained on them."""

    rows: np.ndarray
    weights: np.ndarray  # how many items each stands for
    outputs: np.ndarray  # standardized, as the targets are
    deviations: np.ndarray  # a Gaussian process's, or 1


@dataclass(frozen=True)
class Problem(ABC):
    """What is to be learned."""

    components: ClassVar[tuple[str, ...]]
    is_precise: ClassVar[bool]  # its targets may be free of noise, and then need float64

    targets: np.ndarray  # (num_items, num_columns) standardized, with NaN for a gap
    weights: np.ndarray
    strata: np.ndarray  # of which each sample has enough

    @property
    def trust(self) -> np.ndarray:
        return self.weights[:, None] * ~np.isnan(self.targets)

    def on(self, device: torch.device) -> Tensor:
        return torch.from_numpy(np.nan_to_num(self.targets)).to(device)

    def sample_for_choosing(self) -> np.ndarray:
        return stratified(self.strata, int(np.clip(len(self.strata) // 4, *_CHOOSING)))[0]

    def rescaled(self, sample: np.ndarray, held_out: Callable[..., np.ndarray]) -> Self:
        """The same, or with its targets on a scale that suits them better.

        `held_out` gives the leave-one-out outputs for other values of some columns on the sample.
        """
        return self

    @abstractmethod
    def model(
        self, solution: Solution, training: Training, held: HeldOut | None
    ) -> FittedModel: ...


def exactly(
    matrix: Any, targets: Tensor, trust: np.ndarray, penalty: float, rows: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The coefficients, and the leave-one-out outputs of these rows. It uses the matrix up."""
    coef, held = torch.zeros_like(targets), torch.from_numpy(rows).to(targets.device)
    outputs = ops.pick(targets, held)
    # The targets with no gaps come last, since their solver overwrites the matrix.
    groups = sorted(ridge.group_by_gaps(trust, targets.device), key=lambda g: bool(g.weights.all()))
    for columns, weights in track(groups, "Solving"):
        solver = ridge.Exact(matrix, weights, penalty)
        coef[:, columns] = found = solver.solve(targets[:, columns])
        outputs[:, columns] -= ops.pick(found, held) / solver.precisions(held)[:, None]
    return coef.cpu().numpy(), outputs.cpu().numpy()


def in_passes(problem: Problem, operator: Operator, penalty: float) -> tuple[Machine, HeldOut]:
    """Each target is solved twice in the same passes: on all the items, and without some."""
    sketch, trust, width = operator.sketch, problem.trust, problem.targets.shape[1]
    others = np.setdiff1d(np.arange(len(trust)), sketch.landmarks)  # which it knows too well
    share = max(_MOST_HELD_OUT * len(trust), 1) / max(len(others), 1)
    rows, weights = stratified(problem.strata[others], HELD_OUT, share)
    rows, device, fewer = others[rows], sketch.features.device, trust.copy()
    fewer[rows] = 0
    groups = ridge.group_by_gaps(np.hstack([trust, fewer]), device)
    solvers = [(group, ridge.Sketched(sketch, group.weights, penalty)) for group in groups]
    targets = problem.on(device).repeat(1, 2)
    coef, fitted = ridge.solve_in_passes(
        operator.times, solvers, targets, penalty, operator.most_passes
    )

    held, variances = torch.from_numpy(rows).to(device), fitted.new_ones(len(rows), 2 * width)
    for (columns, _), solver in solvers:
        variances[:, columns] = solver.variances(held)[:, None] + penalty
    machine = operator.to_columns(coef[:, :width].contiguous()), coef[:, :width].sum(0)
    results = ops.pick(fitted, held)[:, width:], variances[:, width:].sqrt()
    return (
        Machine(*(each.cpu().numpy() for each in machine)),
        HeldOut(rows, weights, *(each.cpu().numpy() for each in results)),
    )
