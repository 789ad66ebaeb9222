"""The steps of a fit, which the classifier and the regressor share."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
import scipy.sparse as sp
import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.dataset import reading_of
from hwl_torch.data.reading import Reading
from hwl_torch.data.schema import Schema
from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.kernel.attributes import FittedAttributes
from hwl_torch.kernel.options import make_backend, work_of
from hwl_torch.models import svm
from hwl_torch.models.plain.constants import Constants
from hwl_torch.models.plain.explicit import ExplicitSpace
from hwl_torch.models.plain.model import FittedModel, Machine, Solution, Training, in_chunks
from hwl_torch.models.plain.smooth import Blocks, Smooth
from hwl_torch.models.plain.spaces import KernelSpace, Mix
from hwl_torch.models.training import Labelled
from hwl_torch.support.checks import check_int
from hwl_torch.support.devices import CPU, DeviceLike, without_autocast
from hwl_torch.support.memory import require_memory

_MAX_CHOOSING = 2000  # hypergraphs on which the mix and the penalty are chosen
_BAND = 64


class Candidates:
    """The mixes that there are to choose from, and their Gram matrices on some hypergraphs."""

    def __init__(
        self,
        mixes: Sequence[Mix],
        smooth: Smooth,
        blocks: Blocks,
        batch: HypergraphBatch,
        backend: Backend,
    ) -> None:
        has_attributes = blocks.attributes is not None
        self.mixes = [mix for mix in mixes if has_attributes or "attributes" not in mix]
        self.space = KernelSpace.of(
            smooth, blocks, batch, set().union(*self.mixes), backend, "gram"
        )
        self._backend = backend
        self._components: dict[str, Tensor] = {}

    def matrix(self, mix: Mix) -> np.ndarray:
        """A new one, from components that are computed once."""
        for name in mix.keys() - self._components.keys():
            self._components[name] = self.space.matrix({name: 1}, self._backend).cpu()
        (name, weight), *others = mix.items()
        first = self._components[name]
        total = self._backend.arrays.empty(first.shape, first.dtype, CPU)
        torch.mul(first, weight, out=total)
        for name, weight in others:
            total.add_(self._components[name], alpha=weight)
        return total.numpy()


class Choice(NamedTuple):
    mix: Mix
    penalty: float
    held_out: Any = None  # what `Problem.learn_held_out` gives, if choosing has learned it


@dataclass(frozen=True)
class Problem(ABC):
    """What is to be learned: the targets as numbers, and how much each hypergraph counts."""

    mixes: ClassVar[Sequence[Mix]]

    targets: np.ndarray
    weights: np.ndarray

    def __getitem__(self, rows: Any) -> Self:
        return replace(self, targets=self.targets[rows], weights=self.weights[rows])

    @abstractmethod
    def constants(self) -> Constants: ...

    @abstractmethod
    def choose(self, candidates: Candidates) -> Choice: ...

    @abstractmethod
    def solve(self, rows: Any, penalty: float) -> Machine:
        """`rows` is a Gram matrix, or sparse features."""

    @abstractmethod
    def learn_held_out(self, rows: Any, splits: list[svm.Split], penalty: float) -> Any:
        """What the model needs of the outputs for items that it was not trained on."""

    @abstractmethod
    def model(self, solution: Solution, training: Training, held_out: Any) -> FittedModel: ...

    def strata(self) -> np.ndarray:
        """What the folds are balanced by."""
        return np.zeros(len(self.targets))

    def support(self, machine: Machine) -> np.ndarray:
        """The training items that a prediction needs."""
        return np.arange(len(machine.coef))


def fit(problem: Problem, data: Labelled, device: DeviceLike, max_gram: int) -> FittedModel:
    batch = data.dataset.hypergraphs
    backend = make_backend("auto", device, batch.device, work=work_of(batch, cells=len(batch) ** 2))
    training = Training(Schema.of(batch), reading_of(data.dataset) or Reading(), len(batch))
    batch = FittedAttributes.of(batch).apply(batch)
    sample = np.sort(np.random.default_rng(0).permutation(len(batch))[:_MAX_CHOOSING])
    has_gram = len(batch) <= check_int("max_gram", max_gram)
    size = len(batch) if has_gram else len(sample)
    advice = "Lower max_gram, to use explicit features."
    require_memory(4 * 8 * size**2, CPU, f"a model of {size:,} hypergraphs", advice)

    with without_autocast():
        if not has_gram:
            solution, held_out = _solve_on_features(problem, batch, sample, backend)
            return problem.model(solution, training, held_out)
        solution, held_out, used = _solve_on_kernel(problem, batch, sample, backend)
    names = data.dataset.names and [data.dataset.names[i] for i in used.tolist()]
    training = training._replace(places=data.rows[used], names=names or None)
    return problem.model(solution, training, held_out)


def _solve_on_kernel(
    problem: Problem, batch: HypergraphBatch, sample: np.ndarray, backend: Backend
) -> tuple[Solution, Any, np.ndarray]:
    """Also gives the training items that the solution keeps."""
    smooth, blocks = Smooth.fit(batch, problem.constants(), backend)
    candidates = Candidates(problem.mixes, smooth, blocks.of_rows(sample), batch[sample], backend)
    mix, penalty, held_out = problem[sample].choose(candidates)

    scale = candidates.space.size_scale
    if len(sample) == len(batch):
        matrix = candidates.matrix(mix).astype(float, copy=False)
    else:
        del candidates  # its matrices make room for the whole one
        whole = KernelSpace.of(smooth, blocks, batch, mix, backend, "gram", scale)
        matrix = _in_float64(whole, mix, backend)
        del whole
    machine = problem.solve(matrix, penalty)
    del matrix

    used = problem.support(machine)
    owner = None if machine.owner is None else machine.owner[used]
    machine = Machine(machine.coef[used], machine.intercept, owner)
    space = KernelSpace.of(smooth, blocks.of_rows(used), batch[used], mix, backend, "keep", scale)
    return Solution(space, mix, penalty, machine), held_out, used


def _in_float64(space: KernelSpace, mix: Mix, backend: Backend) -> np.ndarray:
    """The Gram matrix, as the solvers take it. To spare memory, a float32 one is made within it."""
    if space.smooth.constants.dtype is torch.float64 or backend.device != CPU:
        return space.matrix(mix, backend).cpu().double().numpy()
    size = len(space)
    result = np.empty((size, size))
    room = torch.from_numpy(result.view(np.float32).reshape(2, size, size))
    narrow = space.matrix(mix, backend, room=room).numpy()
    for band in ops.slices(size, _BAND):  # from the top, so no row is covered before it is read
        result[band] = narrow[band]
    return result


def _solve_on_features(
    problem: Problem, batch: HypergraphBatch, sample: np.ndarray, backend: Backend
) -> tuple[Solution, Any]:
    some = batch[sample]
    smooth, blocks = Smooth.fit(some, problem.constants(), backend)
    candidates = Candidates(problem.mixes, smooth, blocks, some, backend)
    mix, penalty, _ = problem[sample].choose(candidates)

    space = ExplicitSpace.of(candidates.space, mix, backend)
    rows = sp.vstack([space.compare(part, mix, backend).rows for part in in_chunks(batch)], "csr")
    # As many folds as it takes to hold out as many as were chosen on.
    splits = svm.folds(problem.strata(), 0, stratify=True)
    splits = splits[: -(-svm.NUM_FOLDS * len(sample) // len(batch))]
    held_out = problem.learn_held_out(rows, splits, penalty)
    return Solution(space, mix, penalty, problem.solve(rows, penalty)), held_out
