"""Choosing the weights of the components, and the penalty, on a sample of the training items."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.models.plain import ridge
from hwl_torch.support.progress import track

_STEPS, _MOST_GROUPS = 7, 4
_LEAST_PENALTY = {torch.float32: 3e-3, torch.float64: 1e-5}  # below which rounding shows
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

    The likelihood's slope in a weight is how much of the targets the component explains, less how
    much it would by chance. Each step scales the weight by the ratio of the two.
    """
    whole = torch.stack(list(components.values()))
    groups = sorted(ridge.group_by_gaps(trust, whole.device), key=lambda g: -len(g.columns))
    parts = []
    for columns, weights in groups[:_MOST_GROUPS]:
        known, matrices = ops.nonzero(weights), whole
        if len(known) < len(weights):
            matrices = whole.index_select(1, known).index_select(2, known)
        values = ops.pick(targets, known)[:, columns].to(whole.dtype)
        parts.append((matrices.flatten(1), values, ops.pick(weights, known)))

    least = _LEAST_PENALTY[whole.dtype]
    mix, penalty = whole.new_full((len(whole),), 0.7 / len(whole)), 0.3
    for _ in track(range(_STEPS), "Choosing"):
        sums = whole.new_zeros(2, len(whole) + 1)
        for matrices, values, weights in parts:
            solver = ridge.Exact((mix @ matrices).view(len(values), -1), weights, penalty)
            coef = solver.solve(values)
            both = coef @ coef.T, torch.cholesky_inverse(solver.root).T * values.shape[1]
            for total, each in zip(sums, both, strict=True):
                total[:-1] += matrices @ each.flatten()
                total[-1] += each.diagonal() @ solver.noise
        ratios = (sums[0] / sums[1]).nan_to_num_(1, 1, 1).clamp_(0.01, 100)
        mix, penalty = mix * ratios[:-1], max(penalty * float(ratios[-1]), least)

    found = dict(zip(components, mix.tolist(), strict=True))
    light = _LEAST_SHARE * min(sum(found.values()), 3 * penalty)
    kept = {name: weight for name, weight in found.items() if weight >= light or name == _KEPT}
    return Choice({name: _rounded(weight) for name, weight in kept.items()}, _rounded(penalty))


def _rounded(value: float) -> float:
    return float(f"{value:.2g}")
