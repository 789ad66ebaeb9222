"""The steps of a fit, which the classifier and the regressor share."""

import numpy as np
import torch

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.dataset import reading_of
from hwl_torch.data.reading import Reading
from hwl_torch.data.schema import Schema
from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.kernel.attributes import FittedAttributes
from hwl_torch.kernel.options import make_backend, work_of
from hwl_torch.models.choosing import Choice, choose, stratified
from hwl_torch.models.passes import Operator
from hwl_torch.models.plain import constants
from hwl_torch.models.plain.explicit import ExplicitSpace
from hwl_torch.models.plain.model import FittedModel, Machine, Solution, Training, in_chunks
from hwl_torch.models.plain.smooth import Blocks, Smooth
from hwl_torch.models.plain.spaces import KernelSpace, Landmarks
from hwl_torch.models.solving import HELD_OUT, HeldOut, Problem, exactly, in_passes
from hwl_torch.models.training import Labelled
from hwl_torch.support.checks import check_int
from hwl_torch.support.devices import DeviceLike, without_autocast
from hwl_torch.support.memory import require_memory

MOST_FOR_PASSES = 150_000  # hypergraphs; the time of a pass follows their square
_SCALING = 4000  # hypergraphs
_NARROW_FROM = 3000  # hypergraphs, from which projecting their Fourier features saves time
_LANDMARKS = {KernelSpace: 600, ExplicitSpace: 300}


def fit(problem: Problem, data: Labelled, device: DeviceLike, max_gram: int) -> FittedModel:
    batch = data.dataset.hypergraphs
    backend = make_backend("auto", device, batch.device, work=work_of(batch, cells=len(batch) ** 2))
    training = Training(Schema.of(batch), reading_of(data.dataset) or Reading(), len(batch))
    batch = FittedAttributes.of(batch).apply(batch)
    has_gram = len(batch) <= check_int("max_gram", max_gram)
    if has_gram:
        what, advice = f"a model of {len(batch):,} hypergraphs", "Lower max_gram."
        require_memory(3 * 8 * len(batch) ** 2, backend.device, what, advice)
    if has_gram or len(batch) <= MOST_FOR_PASSES:
        training = training._replace(places=data.rows, names=data.dataset.names or None)
    with without_autocast():
        problem, solution, held = _solved(problem, batch, has_gram, backend)
    return problem.model(solution, training, held)


def _solved(
    problem: Problem, batch: HypergraphBatch, has_gram: bool, backend: Backend
) -> tuple[Problem, Solution, HeldOut | None]:
    sample = problem.sample_for_choosing()
    is_precise = problem.is_precise and has_gram
    fixed = constants.current(float32=not is_precise, num_bases=2 if is_precise else 1)
    if not has_gram and len(batch) > MOST_FOR_PASSES:
        some = _space(batch[sample], fixed, _LANDMARKS[ExplicitSpace], backend)
        problem, (mix, penalty) = _chosen(problem, some, sample, backend)
        assert some.landmarks is not None
        features = ExplicitSpace(some.landmarks, some.size_scale)
        operator = Operator.of_features(features, mix, batch, backend)
        machine, held = in_passes(problem, operator, penalty)
        held = held._replace(deviations=np.ones_like(held.deviations))
        return problem, Solution(features, mix, penalty, machine), held

    space = _space(batch, fixed, None if has_gram else _LANDMARKS[KernelSpace], backend)
    problem, (mix, penalty) = _chosen(problem, space.part(sample, backend), sample, backend)
    space = space.only_for(mix)
    if not has_gram:
        machine, held = in_passes(problem, Operator.of_kernel(space, mix, backend), penalty)
        return problem, Solution(space, mix, penalty, machine), held
    # A regressor finds its held-out errors when it first needs them.
    rows, weights = stratified(problem.strata, 0 if problem.is_precise else HELD_OUT)
    matrix = space.matrix(mix, backend)
    coef, outputs = exactly(matrix, problem.on(backend.device), problem.trust, penalty, rows)
    left_out = HeldOut(rows, weights, outputs, np.ones(1)) if len(rows) else None
    return problem, Solution(space, mix, penalty, Machine(coef, coef.sum(0))), left_out


def _space(
    batch: HypergraphBatch, fixed: constants.Constants, num_landmarks: int | None, backend: Backend
) -> KernelSpace:
    some = np.sort(np.random.default_rng(0).permutation(len(batch))[:_SCALING])
    is_whole = len(batch) <= 2 * _SCALING
    smooth, blocks = Smooth.fit(batch if is_whole else batch[some], fixed, backend)
    if len(batch) >= _NARROW_FROM:
        smooth, blocks = smooth.narrowed(blocks, some[::3] if is_whole else np.arange(len(some)))
    if not is_whole:
        parts = zip(*(smooth.transform(part, backend) for part in in_chunks(batch)), strict=True)
        blocks = Blocks._make(None if each[0] is None else np.concatenate(each) for each in parts)
    space = KernelSpace.of(smooth, blocks, batch, backend)
    if num_landmarks is not None:
        space.landmarks = Landmarks.of(smooth, space.blocks, num_landmarks, backend)
    return space


def _chosen(
    problem: Problem, space: KernelSpace, sample: np.ndarray, backend: Backend
) -> tuple[Problem, Choice]:
    """`space` has the hypergraphs of the sample."""
    has_attributes = space.blocks.attributes is not None
    names = [name for name in problem.components if has_attributes or name != "attributes"]
    components = {name: space.matrix({name: 1}, backend) for name in names}
    trust, rows = problem.trust[sample], torch.from_numpy(sample)

    def choice_for(problem: Problem) -> Choice:
        return choose(components, ops.rows_of(problem.on(backend.device), rows), trust)

    def held_out(targets: np.ndarray, columns: np.ndarray) -> np.ndarray:
        matrix = sum(weight * components[name] for name, weight in choice.mix.items())
        values = torch.from_numpy(np.nan_to_num(targets)).to(backend.device)
        everyone = np.arange(len(sample))
        return exactly(matrix, values, trust[:, columns], choice.penalty, everyone)[1]

    choice = choice_for(problem)
    if (rescaled := problem.rescaled(sample, held_out)) is problem:
        return problem, choice
    return rescaled, choice_for(rescaled)
