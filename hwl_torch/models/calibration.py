"""Probabilities from margins, fitted on outputs that were held out.

It is Platt's scaling: a softmax of the margins, with one slope, and a bias for each class. Two
classes have one margin, and with several classes to a hypergraph each column is such a pair.
"""

import numpy as np
from scipy.optimize import minimize
from scipy.special import log_softmax

from hwl_torch.models.plain.classifier import Calibration, for_each_class

_USUAL_SLOPE, _PULL = 2.0, 0.25  # which only a tiny training set feels


def calibrate(margins: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> Calibration:
    if targets.ndim == 1:
        slope, bias = _fit(for_each_class(margins), targets, weights)
        return Calibration(np.array([slope]), bias)
    fits = [
        _fit(for_each_class(margins[known, j, None]), targets[known, j].astype(int), weights[known])
        for j, known in enumerate(~np.isnan(targets.T))
    ]
    return Calibration(np.array([s for s, _ in fits]), np.array([b[1] - b[0] for _, b in fits]))


def _fit(margins: np.ndarray, targets: np.ndarray, weights: np.ndarray) -> tuple[float, np.ndarray]:
    size = margins.shape[1]
    # No finite sample proves a class certain, so each leaves a little to the others.
    smoothing = 1 / (np.bincount(targets, minlength=size)[targets, None] + 2)
    wanted = np.where(targets[:, None] == np.arange(size), 1 - smoothing, smoothing / (size - 1))

    def loss(point: np.ndarray) -> tuple[float, np.ndarray]:
        logs = log_softmax(margins * point[0] + point[1:], axis=1)
        errors = (np.exp(logs) - wanted) * weights[:, None]
        pull = np.append(_PULL * (point[0] - _USUAL_SLOPE), 0.01 * point[1:])
        value = pull @ (point - start) / 2 - weights @ (wanted * logs).sum(1)
        return value, np.append((errors * margins).sum(), errors.sum(0)) + pull

    start = np.append(_USUAL_SLOPE, np.zeros(size))
    bounds = [(0.01, None)] + [(None, None)] * size
    best = minimize(loss, start, jac=True, method="L-BFGS-B", bounds=bounds).x
    return float(best[0]), best[1:]
