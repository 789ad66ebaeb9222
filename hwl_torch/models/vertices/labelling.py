"""From the classes of some vertices to those of all."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import torch
from scipy.special import softmax
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, packed_of
from hwl_torch.data.targets import Targets
from hwl_torch.engine.basics import ops
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.kernel.options import make_backend, work_of
from hwl_torch.models import passes, solving
from hwl_torch.models.choosing import Choice, choose, stratified
from hwl_torch.models.classification import Classification
from hwl_torch.models.plain import constants, explicit
from hwl_torch.models.vertices.features import Features
from hwl_torch.support.devices import DeviceLike, without_autocast

MOST_FOR_GRAM = 4000  # known vertices
_LEAST_SHARE = 0.05  # of the weight, for a component to stay
_FOLDS, _SMALL = 5, 2000  # below so many known vertices, one fold is too few for a score


class Labelling(NamedTuple):
    probabilities: np.ndarray  # (num_vertices, num_classes); a known vertex's are 1 and 0
    chosen: dict[str, Any]


def label(
    batch: HypergraphBatch, known: np.ndarray, targets: Targets, device: DeviceLike
) -> Labelling:
    """`targets` has the class of each of the `known` vertices, which ascend."""
    backend = make_backend("auto", device, batch.device, work=16 * work_of(batch))
    structure = packed_of(batch).structure.to(backend.device)
    problem = Classification.of(targets, np.ones(len(known)), None)
    with without_autocast():
        dtype = constants.current(float32=True).dtype
        features = Features(structure, known, dtype, backend).all(targets.values)
        outputs, held, (mix, penalty) = _solve(
            problem, features, known, len(structure.members), backend
        )
    logits = problem.calibration(held).logits(outputs * problem.deviation + problem.mean, False)
    probabilities, size = softmax(logits, axis=1), len(targets.classes or ())

    is_blank = structure.memberships.sizes() == 0
    if (attributes := structure.vertex_attributes) is not None:
        is_blank &= attributes.isnan().all(1).to(is_blank.device)
    probabilities[is_blank.cpu().numpy()] = np.bincount(targets.values, minlength=size) / len(known)
    probabilities[known] = targets.values[:, None] == np.arange(size)
    return Labelling(probabilities, {**mix, "penalty": penalty})


def _solve(
    problem: Classification,
    features: dict[str, Any],
    known: np.ndarray,
    width: int,
    backend: Backend,
) -> tuple[np.ndarray, solving.HeldOut, Choice]:
    """The outputs of all the vertices. Sparse features have `width` columns."""
    sample, targets = problem.sample_for_choosing(), problem.on(backend.device)
    matrices = {name: _gram(_rows(part, known[sample]), width) for name, part in features.items()}
    values = ops.rows_of(targets, torch.from_numpy(sample))
    if not _brings_like_together(matrices["sharing"], values):
        del matrices["sharing"]
    choice = choose(matrices, values, problem.trust[sample])
    # Spreading looks a little better than it is, since the others' features hold a vertex's class.
    least = _LEAST_SHARE * sum(choice.mix.values())
    heavy = {name: matrices[name] for name, weight in choice.mix.items() if weight >= least}
    if 0 < len(heavy) < len(matrices):
        choice = choose(heavy, values, problem.trust[sample])
    dtype = matrices.popitem()[1].dtype
    del matrices, heavy
    everyone = [_scaled(features.pop(name), weight**0.5) for name, weight in choice.mix.items()]
    features.clear()
    parts = [passes.with_transpose([_rows(part, known)], width, backend) for part in everyone]
    if len(known) <= MOST_FOR_GRAM:
        matrix = torch.zeros(len(known), len(known), dtype=dtype, device=backend.device)
        for part, _ in parts:
            matrix += _gram(part, width)
        rows, weights = stratified(problem.strata, solving.HELD_OUT)
        coef, left_out = solving.exactly(matrix, targets, problem.trust, choice.penalty, rows)
        held, intercept = solving.HeldOut(rows, weights, left_out, np.ones(1)), coef.sum(0)
        narrow = torch.from_numpy(coef).to(backend.device, dtype)
        by_part = [explicit.times(back, narrow) for _, back in parts]
    else:
        operator = passes.Operator.of_parts(parts, dtype, backend.device)
        (coef, intercept, _), held = solving.in_passes(problem, operator, choice.penalty)
        narrow = torch.from_numpy(coef).to(backend.device, dtype)
        by_part = [each.T for each in ops.cut(narrow.T, [len(back) for _, back in parts])]
    outputs = targets.new_zeros(len(everyone[0]), targets.shape[1])
    for part, weights_of_part in zip(everyone, by_part, strict=True):
        outputs += explicit.times(part, weights_of_part)
    return outputs.cpu().numpy() + intercept, held, choice


def _brings_like_together(matrix: Tensor, targets: Tensor) -> bool:
    """Where neighbors tend to differ, sharing can only seem to help, by cancelling spreading."""
    targets = targets.to(matrix.dtype)
    return bool(((matrix @ targets - matrix.diagonal()[:, None] * targets) * targets).sum() > 0)


def _rows(part: Any, rows: np.ndarray) -> Any:
    chosen = torch.from_numpy(rows)
    if isinstance(part, Tensor):
        return ops.rows_of(part, chosen)
    found = ops.ranges_at(part.ptr, chosen.to(part.ptr.device))
    index, data = (ops.pick(each, found.position) for each in (part.index, part.data))
    return replace(part, ptr=found.ptr.int(), index=index.int(), data=data)


def _scaled(part: Any, factor: float) -> Any:
    return part.mul_(factor) if isinstance(part, Tensor) else replace(part, data=part.data * factor)


def _gram(part: Any, width: int) -> Tensor:
    if isinstance(part, Tensor):
        return part @ part.T
    matrix = part.data.new_zeros(len(part), len(part))
    passes.add_sparse_columns(matrix, part, width, ops.arange(len(part), matrix))
    return matrix


def held_out_score(
    batch: HypergraphBatch, known: np.ndarray, targets: Targets, device: DeviceLike
) -> dict[str, Any] | None:
    """The accuracy on known vertices that a fit did not see, and that of its commonest class."""
    order = np.random.default_rng(0).permutation(len(known))
    order = order[targets.values[order].argsort(kind="stable")]
    hits, guesses = list[bool](), list[bool]()
    for fold in range(_FOLDS if len(known) < _SMALL else 1):
        test = order[fold::_FOLDS]
        train = np.setdiff1d(order, test)
        classes, values = np.unique(targets.values[train], return_inverse=True)
        if len(test) and len(classes) > 1:
            found = label(batch, known[train], Targets(values, tuple(classes.tolist())), device)
            hits.extend(classes[found.probabilities[known[test]].argmax(1)] == targets.values[test])
            guesses.extend(classes[np.bincount(values).argmax()] == targets.values[test])
    if not hits:
        return None
    return {
        "accuracy": float(np.mean(hits)),
        "majority": float(np.mean(guesses)),
        "held_out": len(hits),
    }
