"""A fitted model as JSON values and named tensors, for a file or a pickle."""

import os
from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data.labels import label_from_json
from hwl_torch.data.reading import stored_reading
from hwl_torch.data.schema import Schema
from hwl_torch.engine.basics import keys
from hwl_torch.kernel import archive
from hwl_torch.kernel.attributes import KINDS
from hwl_torch.kernel.index import Index
from hwl_torch.models.plain.classifier import Calibration, DecisionRule, FittedClassifier
from hwl_torch.models.plain.constants import FORMAT_1, Constants
from hwl_torch.models.plain.explicit import ExplicitSpace
from hwl_torch.models.plain.model import Asked, FittedModel, Machine, Solution, Training
from hwl_torch.models.plain.regressor import FittedRegressor, LogScale, Units
from hwl_torch.models.plain.scaling import Ranks, Scale
from hwl_torch.models.plain.smooth import Blocks, Inputs, Smooth, Waves
from hwl_torch.models.plain.spaces import KernelSpace, Landmarks, recipe_of
from hwl_torch.support.checks import brief

Arrays = dict[str, Any]  # by their names in the file; None stands for one that is not there
_WHITENINGS = {"smooth": "whitening", "attributes": "attributes.whitening"}
_ESTIMATORS = {"classify": "HWLClassifier", "regress": "HWLRegressor"}


class SavedModel(NamedTuple):
    model: FittedModel
    notes: dict[str, Any]
    max_gram: int


def save(path: str | os.PathLike[str], saved: SavedModel) -> None:
    header, tensors = to_plain(saved.model, saved.notes)
    archive.write(path, header | {"max_gram": int(saved.max_gram)}, tensors, "model")


def load(path: str | os.PathLike[str], tasks: Collection[str] = tuple(_ESTIMATORS)) -> SavedModel:
    header, tensors = archive.read(path, "model")
    if header.get("task") not in tasks:
        wanted = " or ".join(_ESTIMATORS[task] for task in tasks)
        raise ValueError(f"{path} holds a model to {brief(header.get('task'))}, not a {wanted}")
    try:
        model = from_plain(header, tensors)
        model.answers([[]], "cpu", Asked())  # shows that all the parts fit each other
        return SavedModel(model, dict(header["facts"]["notes"]), header["max_gram"])
    except (KeyError, TypeError, AttributeError, ValueError, IndexError, RuntimeError) as error:
        raise ValueError(f"{path} is not a valid saved model: {error!r}") from None


def to_plain(model: FittedModel, notes: dict[str, Any]) -> tuple[dict[str, Any], dict[str, Tensor]]:
    (space, mix, penalty, machine), training = model.solution, model.training
    summary, weights = model.summary(), machine._asdict() | {"places": training.places}
    facts = {
        "mix": dict(mix),
        "penalty": penalty,
        "hypergraphs": training.size,
        "notes": notes,
        "reading": summary["inputs"],
        "widths": summary["attribute_widths"],
        "attribute_names": summary["attribute_names"],
        "labels": summary["labels"] or {},
        "names": training.names,
    }
    if isinstance(model, FittedClassifier):
        rule = model.rule
        facts |= {
            "classes": rule.classes,
            "several": rule.is_multi_label,
            "never_none": rule.never_none,
        }
        if rule.costs is not None:
            facts |= {"costs": rule.costs, "class_weight": rule.class_weight}
        weights |= {} if model.calibration is None else model.calibration._asdict()
    elif isinstance(model, FittedRegressor):
        mean, deviation, is_flat, logs = model.units
        facts["logs"] = [[j, *scale] for j, scale in logs.items()]
        facts |= {"mean": mean.tolist(), "deviation": deviation.tolist(), "flat": is_flat}
        weights |= {"trust": model.trust, "errors": model.errors}

    groups = {"smooth": _of_smooth(space.smooth), "weights": weights}
    of_space: Arrays = {"size": space.size_scale and np.array([float(space.size_scale)])}
    if (landmarks := space.landmarks) is not None:
        of_space |= {_WHITENINGS[part]: matrix for part, matrix in landmarks.whitenings.items()}
        if isinstance(space, KernelSpace):
            groups["landmarks"] = landmarks.space.blocks._asdict()
        else:
            space = landmarks.space
    assert isinstance(space, KernelSpace)
    groups["space"] = of_space | space.blocks._asdict()
    tensors = {
        f"{group}/{name}": torch.from_numpy(array)
        for group, arrays in groups.items()
        for name, array in arrays.items()
        if array is not None
    }
    layouts = {}
    for base, index in space.indexes.items():
        layouts[base], part = index.to_plain()
        tensors |= {f"{base}/{name}": tensor for name, tensor in part.items()}
    header = {"task": model.task, "facts": facts, "explicit": not model.keeps_items}
    return header | {"indexes": layouts, "constants": space.smooth.constants._asdict()}, tensors


def from_plain(header: dict[str, Any], tensors: dict[str, Tensor]) -> FittedModel:
    facts, weights = header["facts"], _arrays(tensors, "weights")
    space: Any = _kernel_space(header, tensors)
    training = _training(facts, weights.get("places"), space)
    arrays = _arrays(tensors, "space")
    whitenings = {part: arrays[name] for part, name in _WHITENINGS.items() if name in arrays}
    if header.get("explicit", not space.indexes):
        space = ExplicitSpace(Landmarks(space, whitenings), space.size_scale)
    elif blocks := _arrays(tensors, "landmarks"):
        space.landmarks = Landmarks(KernelSpace(space.smooth, Blocks(**blocks), {}), whitenings)
    machine = Machine(weights["coef"], weights["intercept"], weights.get("owner"))
    solution = Solution(space, facts["mix"], facts["penalty"], machine)
    if header["task"] == FittedRegressor.task:
        logs = {j: LogScale(*scale) for j, *scale in facts.get("logs", ())}
        units = Units(np.array(facts["mean"]), np.array(facts["deviation"]), facts["flat"], logs)
        return FittedRegressor(
            solution, training, units, weights.get("trust"), weights.get("errors")
        )
    costs = facts.get("costs"), facts.get("class_weight")
    rule = DecisionRule(facts["classes"], facts["several"], facts["never_none"], *costs)
    calibration = Calibration(weights["slope"], weights["bias"]) if "slope" in weights else None
    return FittedClassifier(solution, training, rule, calibration)


def _group(tensors: Mapping[str, Tensor], prefix: str) -> dict[str, Tensor]:
    found = {name: tensor for name, tensor in tensors.items() if name.startswith(f"{prefix}/")}
    return {name.partition("/")[2]: tensor.cpu() for name, tensor in found.items()}


def _arrays(tensors: Mapping[str, Tensor], prefix: str) -> Arrays:
    return {name: tensor.numpy() for name, tensor in _group(tensors, prefix).items()}


def _kernel_space(header: dict[str, Any], tensors: Mapping[str, Tensor]) -> KernelSpace:
    constants = Constants(**header["constants"]) if "constants" in header else FORMAT_1
    if constants.hash_version != keys.VERSION:
        raise ValueError(f"its hash has version {constants.hash_version}: upgrade hwl_torch")
    indexes = {
        base: Index.from_plain(layout, _group(tensors, base), recipe_of(base, constants))
        for base, layout in header["indexes"].items()
    }
    arrays = _arrays(tensors, "space")
    blocks = Blocks(**{name: arrays[name] for name in Blocks._fields if name in arrays})
    size_scale = float(arrays["size"][0]) if "size" in arrays else None
    return KernelSpace(_smooth(_arrays(tensors, "smooth"), constants), blocks, indexes, size_scale)


def _training(facts: dict[str, Any], places: np.ndarray | None, space: KernelSpace) -> Training:
    labels: Any = {
        kind: dict.fromkeys(map(label_from_json, found), 1)
        for kind, found in facts.get("labels", {}).items()
    }
    if not labels and space.indexes:  # format 1 has them in its colors alone
        labels = space.indexes["subtree"].schema.labels
    vertex, edge = (names and tuple(names) for names in facts.get("attribute_names", (None, None)))
    schema = Schema(labels, (facts["widths"][0], facts["widths"][1]), (vertex, edge))
    reading = stored_reading(facts, facts["notes"])
    return Training(schema, reading, facts.get("hypergraphs"), places, facts.get("names"))


def _of_smooth(smooth: Smooth) -> Arrays:
    arrays: Arrays = {"knots": smooth.ranks.knots, "knot_ranks": smooth.ranks.ranks}
    arrays["label_phases"] = smooth.label_phases
    arrays |= {f"{name}.projection": basis for name, basis in smooth.projections.items()}
    scales = dict(zip(Blocks._fields, smooth.scales, strict=True))
    for kind, inputs, waves in zip(KINDS, smooth.inputs, smooth.waves, strict=True):
        scales |= {kind: waves.scale, f"{kind}_attributes": inputs.attributes}
        arrays[f"{kind}.labels"] = inputs.labels
        arrays[f"{kind}.waves"] = waves.of_profiles
        arrays[f"{kind}.attribute_waves"] = waves.of_attributes
    for name, scale in scales.items():
        if scale is not None:
            arrays |= {f"{name}.mean": scale.mean, f"{name}.factor": scale.factor}
    return arrays


def _smooth(arrays: Arrays, constants: Constants) -> Smooth:
    def scale(name: str) -> Any:
        if f"{name}.mean" not in arrays:
            return None
        return Scale(arrays[f"{name}.mean"], arrays[f"{name}.factor"])

    return Smooth(
        constants,
        [Inputs(scale(f"{kind}_attributes"), arrays.get(f"{kind}.labels")) for kind in KINDS],
        [Waves(scale(k), arrays[f"{k}.waves"], arrays.get(f"{k}.attribute_waves")) for k in KINDS],
        arrays.get("label_phases"),
        Ranks(arrays["knots"], arrays["knot_ranks"]),
        list(map(scale, Blocks._fields)),
        {n: arrays[f"{n}.projection"] for n in Blocks._fields if f"{n}.projection" in arrays},
    )
