"""What the fitted classifier and the fitted regressor share: the steps of a prediction."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch
from hwl_torch.data.dataset import reading_of
from hwl_torch.data.labels import label_to_json
from hwl_torch.data.reading import Reading
from hwl_torch.data.schema import Schema, warn_of_mismatch
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.kernel.attributes import FittedAttributes
from hwl_torch.kernel.options import make_backend, work_of
from hwl_torch.models.plain.explicit import ExplicitSpace
from hwl_torch.models.plain.spaces import KernelSpace, Mix
from hwl_torch.support.checks import check_int
from hwl_torch.support.devices import DeviceLike, without_autocast
from hwl_torch.support.progress import track

_ROWS_AT_ONCE, _CELLS_AT_ONCE = 4096, 2**24


class Machine(NamedTuple):
    """A linear function of a row of kernel values, or of features."""

    coef: np.ndarray  # (columns of the space, outputs)
    intercept: np.ndarray
    owner: np.ndarray | None = None  # each column's class, in an SVM of format 1 or 2


class Solution(NamedTuple):
    space: KernelSpace | ExplicitSpace
    mix: Mix
    penalty: float
    machine: Machine


class Training(NamedTuple):
    """What a model was trained on. A file of format 1 has little of it."""

    schema: Schema
    reading: Reading
    size: int | None
    places: np.ndarray | None = None  # of the space's hypergraphs, in the `X` of the fit
    names: Sequence[Any] | None = None  # of the same


class Answers(NamedTuple):
    """A row for each hypergraph. What was not asked for is None."""

    predictions: np.ndarray
    scores: np.ndarray | None = None
    probabilities: np.ndarray | None = None
    intervals: np.ndarray | None = None
    reasons: Any = None
    deviations: np.ndarray | None = None


class Asked(NamedTuple):
    """What is wanted beside the predictions."""

    probabilities: bool = False
    coverage: float | None = None  # of intervals
    num_reasons: int | None = None
    deviations: bool = False


@dataclass
class Compared:
    """New hypergraphs beside a model's. Nothing is computed before it is needed."""

    batch: HypergraphBatch
    solution: Solution
    backend: Backend

    @cached_property
    def query(self) -> Any:
        space = self.solution.space
        return (
            space.query(self.batch, self.backend) if isinstance(space, KernelSpace) else self.batch
        )

    @cached_property
    def rows(self) -> Tensor:
        """The kernel values."""
        space, mix, *_ = self.solution
        assert isinstance(space, KernelSpace)
        return space.matrix(mix, self.backend, self.query)

    def outputs(self) -> np.ndarray:
        space, mix, _, machine = self.solution
        coef = torch.from_numpy(machine.coef).to(self.backend.device)
        return space.times(mix, self.backend, self.query, coef).cpu().numpy() + machine.intercept


@dataclass
class FittedModel(ABC):
    task: ClassVar[str]

    solution: Solution
    training: Training
    _first_copies: Tensor | None = field(default=None, init=False)

    @abstractmethod
    def _answers(self, compared: Compared, asked: Asked) -> Answers:
        """All but the reasons."""

    @abstractmethod
    def _influence(self, compared: Compared, predictions: np.ndarray) -> Tensor:
        """How much each training item weighs in each answer."""

    @abstractmethod
    def gives(self) -> list[str]:
        """Of "probabilities" and "intervals"."""

    @abstractmethod
    def check(self, asked: Asked) -> None:
        """Refuse what it cannot give."""

    @property
    def keeps_items(self) -> bool:
        return isinstance(self.solution.space, KernelSpace)

    @property
    def chosen(self) -> dict[str, Any]:
        solver = "linear"
        if self.keeps_items:
            solver = "kernel" if self.solution.space.landmarks is None else "passes"
        return {**self.solution.mix, "penalty": self.solution.penalty, "solver": solver}

    def reading_for(self, options: Mapping[str, Any]) -> Reading:
        return self.training.reading.for_new_input(options, needs_labels=True)

    def answers(self, X: Any, device: DeviceLike, asked: Asked) -> Answers:
        """All that is asked for, from one refinement."""
        self.check(asked)
        if asked.num_reasons is not None and not self.keeps_items:
            raise ValueError("the linear solver keeps no training items: train on fewer to see why")
        batch = self._as_in_training(X)
        machine, parts, reasons = self.solution.machine, [], []
        width = len(machine.coef) if self.keeps_items else 0
        work = work_of(batch, cells=len(batch) * width)
        backend, rows = make_backend("auto", device, batch.device, work=work), _ROWS_AT_ONCE
        if machine.owner is not None or asked._replace(probabilities=False) != Asked():
            rows = min(_CELLS_AT_ONCE // max(width, 1) + 1, rows)  # kernel values will be held
        with without_autocast():
            for some in in_chunks(batch, rows):
                compared = Compared(some, self.solution, backend)
                parts.append(self._answers(compared, asked))
                if asked.num_reasons is not None:
                    reasons += self._reasons(compared, parts[-1].predictions, asked.num_reasons)
        joined = (
            None if each[0] is None else np.concatenate(each) for each in zip(*parts, strict=True)
        )
        return Answers._make(joined)._replace(
            reasons=None if asked.num_reasons is None else reasons
        )

    def _as_in_training(self, X: Any) -> HypergraphBatch:
        """With the attributes in the order of training, and filled from it. It prepares nothing."""
        known = replace(self.training.schema, reading=self.training.reading)
        scales = [each.attributes for each in self.solution.space.smooth.inputs]
        means = [None if scale is None else scale.mean for scale in scales]
        attributes = FittedAttributes(known.attribute_widths, known.attribute_names, means)
        batch = attributes.apply(as_batch(X, "require"))
        warn_of_mismatch(known, Schema.of(batch, reading_of(X)))
        return batch

    def _reasons(
        self, compared: Compared, predictions: np.ndarray, count: int
    ) -> list[list[tuple[Any, float]]]:
        weights, space = self._influence(compared, predictions).cpu(), self.solution.space
        if isinstance(space, KernelSpace) and space.smooth.constants.joins_copies:
            if self._first_copies is None:
                self._first_copies = space.first_copies(compared.backend).cpu()
            weights = torch.zeros_like(weights).index_add_(1, self._first_copies, weights)
        return self._shares(weights.numpy().clip(min=0), count)

    def _shares(self, weights: np.ndarray, count: int) -> list[list[tuple[Any, float]]]:
        order = np.argsort(-weights, axis=1, kind="stable")[:, : check_int("k", count, 1)]
        shares = np.take_along_axis(weights, order, 1) / weights.sum(1, keepdims=True).clip(1e-300)
        places = self.training.places
        names = self.training.names or (
            range(weights.shape[1]) if places is None else places.tolist()
        )
        return [
            [(names[i], share) for i, share in zip(items, row, strict=True) if share > 0]
            for items, row in zip(order.tolist(), shares.tolist(), strict=True)
        ]

    def summary(self) -> dict[str, Any]:
        schema = self.training.schema
        labels = {kind: list(map(label_to_json, found)) for kind, found in schema.labels.items()}
        return {
            "task": self.task,
            "hypergraphs": self.training.size,
            "classes": None,
            "chosen": self.chosen,
            "attribute_widths": list(schema.attribute_widths),
            "attribute_names": [names and list(names) for names in schema.attribute_names],
            "labels": labels or None,
            "gives": [*self.gives(), "why"] if self.keeps_items else self.gives(),
            "inputs": self.training.reading.to_json(),
        }


def saved_too_early(what: str) -> ValueError:
    return ValueError(
        f"this model was saved in format 1, which holds nothing to give {what} from: train it again"
    )


def in_chunks(batch: HypergraphBatch, most: int = _ROWS_AT_ONCE) -> Iterator[HypergraphBatch]:
    if len(batch) <= most:
        return iter([batch])
    size = math.ceil(len(batch) / math.ceil(len(batch) / most))  # with no small rest
    starts = track(range(0, len(batch), size), "Features")
    return (batch[start : start + size] for start in starts)
