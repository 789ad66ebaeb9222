"""Learning real values, on a log scale where that predicts them better."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Self

import numpy as np

from hwl_torch.data.targets import Targets
from hwl_torch.models.choosing import rarest
from hwl_torch.models.plain.model import Solution, Training
from hwl_torch.models.plain.regressor import FittedRegressor, LogScale, Units
from hwl_torch.models.plain.spaces import KernelSpace
from hwl_torch.models.solving import HeldOut, Problem

_SKEWED = 1.0
_GAPS = (0.03, 0.15, 0.6)  # between a log's origin and the nearest target, against the median's
_FARTHEST = 10  # times the farthest target from the origin, for a prediction


@dataclass(frozen=True)
class Regression(Problem):
    components = ("smooth", "attributes", "exact", "local", "size", "linear")
    is_precise = True

    values: np.ndarray  # the targets as they were given
    units: Units

    @classmethod
    def of(cls, targets: Targets, weights: np.ndarray) -> Self:
        values, is_known = targets.values.reshape(len(targets), -1), targets.known.any(0)
        if not is_known.all():
            raise ValueError(f"no hypergraph has a value for target {is_known.argmin()}")
        return cls._on_scales(values, weights, targets.values.ndim == 1, {})

    @classmethod
    def _on_scales(
        cls, values: np.ndarray, weights: np.ndarray, is_flat: bool, logs: dict[int, LogScale]
    ) -> Self:
        scaled = values.copy()
        for j, scale in logs.items():
            scaled[:, j] = scale.apply(values[:, j])
        with np.errstate(over="ignore"):
            mean, deviation = np.nanmean(scaled, 0), np.nanstd(scaled, 0)
        if not np.isfinite(deviation).all():
            raise ValueError("the targets are too large to square: scale them down")
        deviation[deviation == 0] = 1
        units, strata = Units(mean, deviation, is_flat, logs), rarest(~np.isnan(values))
        return cls((scaled - mean) / deviation, weights, strata, values, units)

    def rescaled(self, sample: np.ndarray, held_out: Callable[..., np.ndarray]) -> Self:
        """A log scale must lower the absolute error by more than its standard error."""
        logs = {}
        for j in np.flatnonzero(np.abs(np.nanmean(self.targets**3, 0)) > _SKEWED).tolist():
            values = self.values[:, j]
            scales = _log_scales(values[values == values], np.nanmean(self.targets[:, j] ** 3))
            trials = self._on_scales(
                np.tile(values[:, None], len(scales) + 1), self.weights, False, scales
            )
            outputs = held_out(trials.targets[sample], np.full(len(scales) + 1, j))
            known = sample[is_known := ~np.isnan(values[sample])]
            errors = np.abs(trials.units.restore(outputs[is_known]) - values[known, None])
            gains = (errors[:, :1] - errors) * self.weights[known, None]
            if len(known) > 1:
                is_clear = gains.mean(0) > gains.std(0) / np.sqrt(len(known))
                if best := int(np.where(is_clear, gains.mean(0), 0).argmax()):
                    logs[j] = scales[best]
        if not logs:
            return self
        return self._on_scales(self.values, self.weights, self.units.is_flat, logs)

    def model(
        self, solution: Solution, training: Training, held: HeldOut | None
    ) -> FittedRegressor:
        trust, errors = self.trust if isinstance(solution.space, KernelSpace) else None, None
        if held is not None:
            errors = np.abs(held.outputs - self.targets[held.rows]) / held.deviations
        return FittedRegressor(solution, training, self.units, trust, errors)


def _log_scales(values: np.ndarray, skew: float) -> dict[int, LogScale]:
    """Some that pull in the long tail, numbered from 1."""
    sign = float(np.sign(skew))
    nearest, farthest = float((sign * values).min()), float((sign * values).max())
    distances = sign * values - nearest
    usual = float(np.median(distances) or distances.mean())
    usual = max(usual, 1e-9 * abs(nearest))  # or the origin would be rounded onto a target
    origins = [nearest - gap * usual for gap in _GAPS]
    most = [float(np.log(_FARTHEST * (farthest - origin))) for origin in origins]
    return {i + 1: LogScale(sign, sign * origins[i], most[i]) for i in range(len(_GAPS))}
