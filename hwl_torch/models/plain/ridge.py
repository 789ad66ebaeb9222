"""Kernel ridge regression: solving (K + 1 + noise) coef = targets, on any device.

The 1 is a constant feature. An item's noise is the penalty over its weight. A weight of 0 leaves
it out, as for a missing target.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple, Self

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.models.plain.spaces import KernelSpace, Mix
from hwl_torch.support.progress import track

LANDMARKS = 1000
_TOLERANCE = 0.04  # of the residual, against the targets
_LEAST_SHARE = 1e-3  # of an item's own value that a sketch takes for noise, since it is rounded
_BAND = 4096


class Group(NamedTuple):
    """Targets whose items count alike, and so share a solver."""

    columns: Tensor
    weights: Tensor  # (num_items,) float64


def group_by_gaps(trust: np.ndarray, device: torch.device) -> Iterator[Group]:
    """From a weight for each item and target."""
    groups: dict[bytes, list[int]] = {}
    for j in np.flatnonzero(trust.any(0)).tolist():
        groups.setdefault((trust[:, j] > 0).tobytes(), []).append(j)
    for columns in groups.values():
        weights = torch.from_numpy(trust[:, columns[0]].astype(float))
        yield Group(ops.on_host(columns).to(device), weights.to(device))


def root_of(matrix: Tensor) -> Tensor:
    """Cholesky's. If rounding has left the matrix indefinite, its diagonal is raised."""
    diagonal = matrix.diagonal()
    for power in range(-10, 1):
        root, failure = torch.linalg.cholesky_ex(matrix)
        if not failure:
            return root
        diagonal += 10.0**power * diagonal.max()
    raise ValueError("the kernel values are not finite: scale the attributes down")


class Exact:
    """By factoring the matrix, which it may overwrite."""

    def __init__(self, matrix: Tensor, weights: Tensor, penalty: float) -> None:
        self.known, self._size = ops.nonzero(weights), len(weights)
        if len(self.known) < len(matrix):
            matrix = matrix.index_select(0, self.known).index_select(1, self.known)
        self.noise = (penalty / ops.pick(weights, self.known)).to(matrix.dtype)
        matrix.add_(1).diagonal().add_(self.noise)
        self.root = root_of(matrix)

    def solve(self, targets: Tensor) -> Tensor:
        found = torch.cholesky_solve(ops.pick(targets, self.known).to(self.root.dtype), self.root)
        return torch.zeros_like(targets).index_copy_(0, self.known, found.to(targets.dtype))

    def precisions(self, rows: Tensor) -> Tensor:
        """The inverse's diagonal. A coefficient over this is the item's leave-one-out error."""
        units = (self.known[:, None] == rows).to(self.root.dtype)
        return self._squares(units)

    def explained(self, values: Tensor) -> Tensor:
        """How much of each new item's variance goes, given its kernel values plus 1."""
        return self._squares(ops.pick(values.T, self.known))

    def _squares(self, columns: Tensor) -> Tensor:
        found = torch.linalg.solve_triangular(self.root, columns, upper=False)
        return found.square_().sum(0).double()


class Sketch(NamedTuple):
    """K + 1 by way of landmarks: a part of low rank, and the diagonal that it misses."""

    landmarks: np.ndarray
    whitening: Tensor
    features: Tensor  # (num_items, num_landmarks)
    rest: Tensor

    @classmethod
    def of(cls, columns: Tensor, diagonal: Tensor, landmarks: np.ndarray) -> Self:
        """From K's columns for the landmarks, which become the features."""
        inner = ops.rows_of(columns.add_(1), torch.from_numpy(landmarks)).double()
        inner.diagonal().mul_(1 + _LEAST_SHARE)
        identity = torch.eye(len(inner), dtype=inner.dtype, device=inner.device)
        whitening = torch.linalg.solve_triangular(root_of(inner), identity, upper=False)
        whitening = whitening.T.to(columns.dtype)
        for band in ops.slices(len(columns), _BAND):
            columns[band] = columns[band] @ whitening
        rest = diagonal + 1 - torch.linalg.vector_norm(columns, dim=1).square()
        return cls(landmarks, whitening, columns, rest.maximum(_LEAST_SHARE * (diagonal + 1)))

    @classmethod
    def of_space(cls, space: KernelSpace, mix: Mix, backend: Backend) -> Self:
        landmarks = pick_landmarks(len(space), LANDMARKS)
        columns = space.matrix(mix, backend, space.part(landmarks, backend)).T
        return cls.of(columns, space.diagonal(mix, backend), landmarks)


def pick_landmarks(size: int, most: int) -> np.ndarray:
    return np.sort(np.random.default_rng(1).permutation(size)[: min(most, size // 2 + 1)])


class Sketched:
    """What `Exact` does, for the sketch in place of the matrix. It uses Woodbury's identity."""

    def __init__(self, sketch: Sketch, weights: Tensor, penalty: float) -> None:
        self._sketch, features = sketch, sketch.features
        self._scale = (weights / (weights * sketch.rest + penalty))[:, None]
        core = torch.eye(features.shape[1], dtype=torch.float64, device=features.device)
        for band in ops.slices(len(features), _BAND):
            core += features[band].T @ (features[band] * self._scale[band].to(features.dtype))
        self._root = root_of(core)

    def solve(self, targets: Tensor) -> Tensor:
        features, scaled = self._sketch.features, targets * self._scale
        sums = (features.T @ scaled.to(features.dtype)).double()
        smooth = features @ torch.cholesky_solve(sums, self._root).to(features.dtype)
        return scaled - self._scale * smooth

    def variances(self, rows: Tensor) -> Tensor:
        """Those of some of the sketch's own items, which have no weight here."""
        return ops.pick(self._sketch.rest, rows) + self._left(ops.pick(self._sketch.features, rows))

    def explained(self, values: Tensor) -> Tensor:
        landmarks = torch.from_numpy(self._sketch.landmarks)
        features = ops.rows_of(values.T, landmarks).T @ self._sketch.whitening
        return features.double().square().sum(1) - self._left(features)

    def _left(self, features: Tensor) -> Tensor:
        found = torch.linalg.solve_triangular(self._root, features.T.double(), upper=False)
        return found.square_().sum(0)


def solve_in_passes(
    times: Callable[[Tensor], Tensor],
    solvers: Sequence[tuple[Group, Sketched]],
    targets: Tensor,
    penalty: float,
    most_passes: int,
) -> tuple[Tensor, Tensor]:
    """By conjugate gradients, where `times` multiplies by K. Also gives (K + 1) coef."""
    noise = torch.zeros_like(targets)
    for (columns, weights), _ in solvers:
        noise[:, columns] = (penalty / weights).where(weights > 0, 0)[:, None]
    residual, is_known = targets.where(noise > 0, 0), noise > 0
    coef, fitted, direction = (torch.zeros_like(targets) for _ in range(3))
    enough, before = _TOLERANCE**2 * residual.square().sum(0), None
    for _ in track(range(most_passes), "Solving"):
        guess = torch.zeros_like(targets)
        for (columns, _), solver in solvers:
            guess[:, columns] = solver.solve(residual[:, columns])
        size = (guess * residual).sum(0)
        direction = guess if before is None else guess + direction * _ratio(size, before)
        values = times(direction) + direction.sum(0)
        change = (values + noise * direction) * is_known
        step, before = _ratio(size, (direction * change).sum(0)), size
        coef += step * direction
        fitted += step * values
        residual -= step * change
        if bool((residual.square().sum(0) <= enough).all()):
            break
    return coef, fitted


def _ratio(above: Tensor, below: Tensor) -> Tensor:
    """0 for a column that is solved already."""
    return (above / below).where(below > 0, 0)
