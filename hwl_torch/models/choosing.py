"""Choosing the weights of the components, and the penalty, on a sample of the training items."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from scipy.optimize import lsq_linear
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.models.plain import ridge
from hwl_torch.support.progress import track

_STEPS, _MOST_GROUPS = 5, 3
_DAMPING, _STEP_BOUNDS = 4.0, (-0.9, 4.0)  # of a relative step
_LEAST_PENALTY = {torch.float32: 0.02, torch.float64: 1e-5}  # below which rounding shows
_LEAST_SHARE, _KEPT = 0.03, "exact"  # a lighter component is not worth its time in a prediction


class Choice(NamedTuple):
    mix: dict[str, float]
    penalty: float


def stratified(
    strata: np.ndarray, size: int, most_share: float = 1
) -> tuple[np.ndarray, np.ndarray]:
    """About so many rows in order, with enough of each stratum; and how many each stands for."""
    which, counts = np.unique(strata, return_inverse=True, return_counts=True)[1:]
    wanted = np.maximum(counts * size / len(strata), size / (4 * len(counts)))
    quotas = np.ceil(np.minimum(wanted, np.floor(counts * most_share))).astype(int)
    order = np.random.default_rng(0).permutation(len(strata))
    order = order[which[order].argsort(kind="stable")]
    rank = np.arange(len(order)) - (counts.cumsum() - counts)[which[order]]
    rows = np.sort(order[rank < quotas[which[order]]])
    return rows, counts[which[rows]] / quotas[which[rows]]


def rarest(flags: np.ndarray) -> np.ndarray:
    """As strata: for each row, the rarest of the columns that it has, or -1."""
    return np.where(flags.any(1), np.where(flags, flags.sum(0), np.inf).argmin(1), -1)


def choose(components: Mapping[str, Tensor], targets: Tensor, trust: np.ndarray) -> Choice:
    """What makes the standardized targets likeliest, as the values of a Gaussian process.

    It takes a few damped Newton steps, with the average information for the Hessian (Gilmour,
    Thompson and Cullis, 1995).
    """
    whole = torch.stack(list(components.values()))
    groups = sorted(ridge.group_by_gaps(trust, whole.device), key=lambda g: -len(g.columns))
    parts = []
    for columns, weights in groups[:_MOST_GROUPS]:
        known, matrices = ops.nonzero(weights), whole
        if len(known) < len(weights):
            matrices = whole.index_select(1, known).index_select(2, known)
        values = ops.pick(targets, known)[:, columns].to(whole.dtype)
        parts.append((matrices, values, ops.pick(weights, known)))

    point = np.append(np.full(len(whole), 0.7 / len(whole)), 0.3)  # the weights, and the penalty
    for _ in track(range(_STEPS if parts else 0), "Choosing"):
        slope, curvature = map(sum, zip(*(_derivatives(point, *p) for p in parts), strict=True))
        root = np.linalg.cholesky(curvature + _DAMPING * np.eye(len(point)))
        point *= 1 + lsq_linear(root.T, np.linalg.solve(root, slope), _STEP_BOUNDS, "bvls").x
        point[-1] = max(point[-1], _LEAST_PENALTY[whole.dtype])

    found, penalty = dict(zip(components, point[:-1].tolist(), strict=True)), point[-1]
    light = _LEAST_SHARE * min(sum(found.values()), 3 * penalty)
    kept = {name: weight for name, weight in found.items() if weight >= light or name == _KEPT}
    return Choice({name: _rounded(weight) for name, weight in kept.items()}, _rounded(penalty))


def _derivatives(
    point: np.ndarray, matrices: Tensor, values: Tensor, weights: Tensor
) -> tuple[np.ndarray, np.ndarray]:
    """Twice those of the log-likelihood, by relative changes of the weights and the penalty."""
    mix, flat = matrices.new_tensor(point[:-1]), matrices.flatten(1)
    solver = ridge.Exact((mix @ flat).view(len(values), -1), weights, float(point[-1]))
    inverse, coef = torch.cholesky_inverse(solver.root).T, solver.solve(values)
    # Each component's part of the targets, and then the noise's.
    shares = torch.cat([matrices @ coef * mix[:, None, None], (solver.noise[:, None] * coef)[None]])
    by_chance = torch.cat(
        [flat @ inverse.flatten() * mix, inverse.diagonal() @ solver.noise[:, None]]
    )
    slope = shares.flatten(1) @ coef.flatten() - values.shape[1] * by_chance
    side_by_side = shares.transpose(0, 1).flatten(1)
    white = torch.linalg.solve_triangular(solver.root, side_by_side, upper=False)
    white = white.reshape(len(values), len(point), -1).transpose(0, 1).flatten(1).double()
    return slope.double().cpu().numpy(), (white @ white.T).cpu().numpy()


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
