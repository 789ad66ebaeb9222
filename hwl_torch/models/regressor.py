"""Real values from hypergraphs."""

import math
from collections.abc import Callable, Iterator, Sequence
from numbers import Real
from typing import Any

import numpy as np
import scipy.linalg
import scipy.sparse as sp
import torch
from sklearn.base import RegressorMixin
from sklearn.linear_model import Ridge
from sklearn.metrics import r2_score
from sklearn.utils.validation import check_is_fitted
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.targets import gaps_in
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.io.values import NUMBER
from hwl_torch.models import svm
from hwl_torch.models.base import Model, Setting, Task
from hwl_torch.models.machines import Arrays
from hwl_torch.models.spaces import KernelSpace, Mix
from hwl_torch.models.training import labelled
from hwl_torch.support.checks import brief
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


class HWLRegressor(RegressorMixin, Model):
    """Kernel ridge regression on a mix of the exact WL kernels, of profiles and of sizes.

    It chooses the mix and the penalty by leave-one-out error on its training data. A target may be
    a number or a row of them, with NaN where one is not known. `device`, `max_gram` and `chosen_`
    are those of `HWLClassifier`.

    Examples
    --------
    >>> paths = [[[i, i + 1] for i in range(n)] for n in range(1, 30)]
    >>> model = HWLRegressor().fit(paths[::2], [len(path) for path in paths[::2]])
    >>> round(model.predict([paths[19]])[0])
    20
    """

    _task, _mixes = "regress", MIXES
    _constants = {"tanimoto": True}  # noqa: RUF012

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.target_tags.multi_output = True
        return tags

    def _encode(self, y: Any, classes: Sequence[Any] | None, weights: np.ndarray) -> Task:
        values = real_targets(y)
        targets = values.reshape(len(values), -1)
        for column in np.flatnonzero(np.isnan(targets).all(0))[:1]:
            raise ValueError(f"no hypergraph has a value for target {column}")
        with np.errstate(over="ignore"):
            mean, deviation = np.nanmean(targets, 0), np.nanstd(targets, 0)
        if not np.isfinite(deviation).all():
            raise ValueError("the targets are too large to square: scale them down")
        deviation[deviation == 0] = 1
        facts = {"mean": mean.tolist(), "deviation": deviation.tolist(), "flat": values.ndim == 1}
        return Task((targets - mean) / deviation, weights, facts)

    def _choose(self, mixes: list[Mix], matrix: Callable[[Mix], np.ndarray], task: Task) -> Setting:
        errors = [_held_out_errors(matrix(mix), task) for mix in track(mixes, "Choosing")]
        mix, penalty = np.unravel_index(np.argmin(errors), np.shape(errors))
        return Setting(mixes[mix], PENALTIES[penalty], {})

    def _learn_held_out(
        self, rows: Any, splits: list[svm.Split], task: Task, penalty: float
    ) -> Arrays:
        errors = [
            _linear(rows[test], self._solve(rows[train], task.of(train), penalty))
            - task.targets[test]
            for train, test in splits
        ]
        return {"errors": np.abs(np.concatenate(errors or [task.targets[:0]]))}

    def _solve(self, rows: Any, task: Task, penalty: float) -> Arrays:
        coef, intercept = (
            np.zeros((rows.shape[1], task.targets.shape[1])),
            np.zeros(task.targets.shape[1]),
        )
        for known, columns in _by_gaps(~np.isnan(task.targets)):
            targets, weights = task.targets[np.ix_(known, columns)], task.weights[known]
            if sp.issparse(rows):
                ridge = Ridge(penalty, solver="lsqr", max_iter=300).fit(
                    rows[known], targets, weights
                )
                coef[:, columns], intercept[columns] = (
                    np.atleast_2d(ridge.coef_).T,
                    ridge.intercept_,
                )
                continue
            matrix = rows[np.ix_(known, known)]
            matrix += 1  # a constant feature
            matrix.flat[:: len(matrix) + 1] += penalty / weights
            found = scipy.linalg.solve(matrix, targets, assume_a="sym", overwrite_a=True)
            coef[np.ix_(known, columns)], intercept[columns] = found, found.sum(0)
        solved = {"coef": coef, "intercept": intercept}
        if not sp.issparse(rows):
            solved["trust"] = task.weights[:, None] * ~np.isnan(task.targets)
        return solved

    def _in_units(self, values: np.ndarray) -> np.ndarray:
        """`values` has a column for each target, perhaps with more dimensions after it."""
        shape = (-1, *[1] * (values.ndim - 2))
        deviation, mean = (np.reshape(self._facts[name], shape) for name in ("deviation", "mean"))
        return (values * deviation + mean)[:, 0 if self._facts["flat"] else slice(None)]

    def predict(self, X: Any) -> np.ndarray:
        return self._in_units(self._decide(X, lambda rows: _linear(rows, self._weights)))

    def predict_interval(self, X: Any, coverage: float = 0.9) -> np.ndarray:
        """(len(X), 2): bounds that hold this share of targets like those of training.

        With several targets it is (len(X), num_targets, 2). The kernel solver widens them for a
        hypergraph that is unlike its training set. The linear one gives all the same width.
        """
        check_is_fitted(self, "chosen_")
        if isinstance(coverage, bool) or not isinstance(coverage, Real) or not 0 < coverage < 1:
            raise ValueError(f"coverage must be above 0 and below 1, not {brief(coverage)}")
        if not isinstance(self._space, KernelSpace):
            self._needs("errors", "intervals")

        def bounds(part: HypergraphBatch, backend: Backend) -> np.ndarray:
            center, reach = self._reach(part, backend, coverage)
            return np.stack([center - reach, center + reach], axis=2)

        return self._in_units(self._in_parts(X, bounds))

    def _reach(
        self, batch: HypergraphBatch, backend: Backend, coverage: float
    ) -> tuple[np.ndarray, np.ndarray]:
        """The predictions, and how far the intervals reach to either side.

        That is the deviation of a Gaussian process, times a quantile of the training items'
        leave-one-out errors, each of which is in units of its own deviation.
        """
        space, mix = self._space, self._facts["mix"]
        if not isinstance(space, KernelSpace):
            reach = np.array([_quantile(errors, coverage) for errors in self._weights["errors"].T])
            return _linear(space.rows(batch, mix, backend), self._weights), reach
        query = space.query(batch, backend)
        rows, own = space.matrix(mix, backend, query), space.diagonal(mix, query, backend)
        reach = np.zeros((len(batch), len(self._facts["mean"])))
        for known, columns, inverse in self._inverses(backend):
            shared = rows[:, known] + 1
            explained = (shared @ inverse).mul_(shared).sum(1).cpu().numpy()
            deviation = np.sqrt((own + 1 - explained).clip(min=0) + self._facts["penalty"])
            errors = (
                np.abs(self._weights["coef"][known].T) / inverse.diagonal().sqrt().cpu().numpy()
            )
            reach[:, columns] = np.outer(
                deviation, [_quantile(errors[j], coverage) for j in columns]
            )
        return _linear(rows.cpu().numpy(), self._weights), reach

    def _inverses(self, backend: Backend) -> list[tuple[np.ndarray, np.ndarray, Tensor]]:
        """Those of the training matrices. They are too large for a file, so they are made again."""
        if backend.device not in self._derived:
            assert isinstance(self._space, KernelSpace)
            whole, found = self._space.matrix(self._facts["mix"], backend) + 1, []
            trust = self._weights.get("trust", np.ones_like(self._weights["coef"]))
            for known, columns in _by_gaps(trust > 0):
                noise = torch.from_numpy(self._facts["penalty"] / trust[known, columns[0]])
                matrix = whole[known][:, known] + noise.to(whole.device).diag()
                found.append((known, columns, torch.linalg.inv(matrix)))
            self._derived[backend.device] = found
        return self._derived[backend.device]

    def _influence(self, rows: np.ndarray, backend: Backend) -> np.ndarray:
        """A prediction is a weighted sum of the training targets."""
        weights = np.zeros(rows.shape)
        for known, columns, inverse in self._inverses(backend):
            shared = torch.from_numpy(rows[:, known] + 1).to(inverse.device)
            weights[:, known] += len(columns) * (shared @ inverse).cpu().numpy()
        return weights

    def score(self, X: Any, y: Any = None, sample_weight: Any = None) -> float:
        """The coefficient of determination, on the targets that are known."""
        batch, y, _, weights, _ = labelled(X, y, sample_weight, "the score")
        return mean_by_target(r2_score, real_targets(y), self.predict(batch), weights)


def mean_by_target(
    metric: Any, truth: np.ndarray, predicted: np.ndarray, weights: np.ndarray
) -> float:
    """The mean of a metric over the targets, each where it is known."""
    columns = zip(*(a.reshape(len(a), -1).T for a in (truth, predicted)), strict=True)
    pairs = [(ours, theirs, ~np.isnan(ours)) for ours, theirs in columns]
    scores = [metric(a[k], b[k], sample_weight=weights[k]) for a, b, k in pairs if k.any()]
    return float(np.mean(scores))


def real_targets(y: Any) -> np.ndarray:
    """With NaN for one that is not known."""
    values = np.asarray(y)
    if values.dtype == object:
        values = np.array(np.where(gaps_in(values), np.nan, values).tolist())
    texts = values.tolist() if values.dtype.kind == "U" and values.ndim == 1 else ()
    for row in (i for i, text in enumerate(texts) if not NUMBER.fullmatch(text)):
        raise ValueError(
            f"the targets must be numbers, but that of hypergraph {row} is {brief(texts[row])}: "
            "for classes, use HWLClassifier"
        )
    if values.dtype.kind not in "biuf" or values.ndim > 2 or values.size == 0:
        raise ValueError(
            f"the targets must be numbers, not {brief(y)}: for classes, use HWLClassifier"
        )
    for row in np.argwhere(np.isinf(values))[:1, 0]:
        raise ValueError(f"the target of hypergraph {row} is {values[row]}, and must be finite")
    return values.astype(float)


def _linear(rows: Any, weights: Arrays) -> np.ndarray:
    return rows @ weights["coef"] + weights["intercept"]


def _by_gaps(is_known: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Targets that are known for the same hypergraphs are solved together: those, and they."""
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


def _held_out_errors(matrix: np.ndarray, task: Task) -> np.ndarray:
    """The weighted sum of squared leave-one-out errors for each penalty, in closed form."""
    total = np.zeros(len(PENALTIES))
    for known, columns in _by_gaps(~np.isnan(task.targets)):
        roots = np.sqrt(task.weights[known, None])
        values, vectors = np.linalg.eigh((matrix[np.ix_(known, known)] + 1) * roots * roots.T)
        projected = vectors.T @ (task.targets[np.ix_(known, columns)] * roots)
        squares, inverses = np.square(vectors), [1 / (values.clip(min=0) + p) for p in PENALTIES]
        total += [
            np.square(vectors @ (i[:, None] * projected) / (squares @ i)[:, None]).sum()
            for i in inverses
        ]
    return total
