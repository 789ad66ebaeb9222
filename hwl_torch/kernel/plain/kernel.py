"""What every kernel does, once it has said how hypergraphs become counts."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any, ClassVar, NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch
from hwl_torch.data.schema import Schema, warn_of_mismatch
from hwl_torch.engine.comparing import gram
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.engine.counting.features import Purpose
from hwl_torch.kernel.index import Index
from hwl_torch.kernel.options import MACHINE_OPTIONS, make_backend, make_weights, work_of
from hwl_torch.kernel.plain.fitted import FittedSet
from hwl_torch.support.checks import brief, check_choice, check_flag, check_int
from hwl_torch.support.choices import MATCHES
from hwl_torch.support.devices import CPU, DeviceLike, resolve_device

DTYPES = {"float64": torch.float64, "float32": torch.float32}
_MAX_FLOAT32_WEIGHT = 1e18  # times any count of matches, it stays finite


class Plan(NamedTuple):
    """The checked options of one call."""

    recipe: Recipe
    scoring: gram.Scoring
    backend: Backend
    dtype: torch.dtype

    def matrix(self, index: Any, known: Any, device: torch.device) -> Tensor:
        """The kernel matrix of an index against another, or against itself."""
        shape = len(index), len(index if known is None else known)
        gram.require_room(shape, self.dtype, device)
        if isinstance(index, Index) and device == self.backend.device:
            return self.backend.matrix(index.against(known, self.scoring, self.backend), self.dtype)
        out = self.backend.arrays.empty(shape, self.dtype, device)
        index.fill(known, self.scoring, self.backend, out)
        return out


@dataclass(frozen=True, kw_only=True)
class PlainKernel(ABC):
    """The options of a kernel, which its estimator describes."""

    saved_as: ClassVar[str]  # the name of its estimator

    normalize: bool | str = True
    unseen: str = "keep"
    device: DeviceLike = "auto"
    dtype: torch.dtype | str = "float64"
    backend: str = "auto"
    memory_budget: int | None = None

    @abstractmethod
    def recipe(self) -> Recipe: ...

    @abstractmethod
    def weights_and_match(self) -> tuple[Any, str]: ...

    def derive(self, batch: HypergraphBatch, device: torch.device) -> HypergraphBatch:
        """What is refined in place of the caller's hypergraphs."""
        return batch

    def label_kinds(self) -> tuple[str, ...]:
        """The kinds of the caller's labels that it sees."""
        return ()

    def encode(self, batch: HypergraphBatch, plan: Plan, purpose: Purpose) -> Any:
        derived = self.derive(batch, plan.backend.device)
        return Index.build(derived, plan.recipe, plan.backend, purpose)

    def restore(self, plain: Any) -> Any:
        """The index that gave this with `to_plain`."""
        return Index.from_plain(plain[0], plain[1], self.recipe())

    def plan(self, data_device: torch.device = CPU, work: float = math.inf) -> Plan:
        recipe = self.recipe()._replace(backend=self.backend)
        level_weights, match = self.weights_and_match()
        is_tanimoto = isinstance(self.normalize, str)
        if is_tanimoto and self.normalize != "tanimoto":
            raise TypeError(
                f"normalize must be True, False or 'tanimoto', not {brief(self.normalize)}"
            )
        scoring = gram.Scoring(
            make_weights(level_weights, recipe.num_levels - 1),
            check_choice("match", match, MATCHES),
            is_tanimoto or check_flag("normalize", self.normalize),
            check_choice("unseen", self.unseen, ("keep", "drop")) == "drop",
            is_tanimoto,
        )
        dtype = DTYPES[self._dtype_name()]
        unscaled = dtype is torch.float32 and not scoring.normalize
        if unscaled and max(scoring.level_weights) > _MAX_FLOAT32_WEIGHT:
            raise ValueError(f"level_weights above {_MAX_FLOAT32_WEIGHT:g} can overflow float32")
        backend = make_backend(self.backend, self.device, data_device, self.memory_budget, work)
        return Plan(recipe, scoring, backend, dtype)

    def _dtype_name(self) -> str:
        name = getattr(self.dtype, "__name__", str(self.dtype)).removeprefix("torch.")
        if name not in DTYPES:
            raise ValueError(f"dtype must be float64 or float32, not {brief(self.dtype)}")
        return name

    def portable_options(self) -> dict[str, Any]:
        """All that decides the values, as JSON values."""
        names = sorted({each.name for each in fields(self)} - {*MACHINE_OPTIONS, "dtype"})
        options = {name: np.asarray(getattr(self, name)).tolist() for name in names}
        return {"kernel": self.saved_as, "options": options | {"dtype": self._dtype_name()}}

    def check_pair(self, x: HypergraphBatch, y: HypergraphBatch) -> None:
        warn_of_mismatch(Schema.of(y), Schema.of(x), self.label_kinds(), is_trained=False)

    def __call__(self, X: Any, Y: Any = None, out: Any = None) -> Tensor:
        x, y = as_batch(X), None if Y is None else as_batch(Y)
        shape, both = (len(x), len(x if y is None else y)), [x] if y is None else [x, y]
        data_device = y.device if y is not None and x.device == CPU else x.device
        plan = self.plan(data_device, work_of(*both, cells=shape[0] * shape[1]))
        device = plan.backend.device
        if self.device == "auto" and self.backend != "native":  # though a small job runs here
            device = resolve_device("auto", data_device)
        if out is None:
            gram.require_room(shape, plan.dtype, device)
        else:
            out = _checked_out(out, shape, plan.dtype, device)
        known = None
        if y is not None:
            self.check_pair(x, y)
            known = self.encode(y, plan, "keep")
        index = self.encode(x, plan, "gram" if y is None else "query")
        if out is None:  # allocated last, it can take the memory that the refinement has let go
            return plan.matrix(index, known, plan.backend.device).to(device)
        if out.device not in (CPU, plan.backend.device):
            return out.copy_(plan.matrix(index, known, CPU))
        index.fill(known, plan.scoring, plan.backend, out)
        return out

    def fit(self, X: Any, y: Any = None) -> FittedSet:
        batch = as_batch(X)
        plan = self.plan(batch.device, work_of(batch))
        index = self.encode(batch, plan, "keep")
        if isinstance(index, Index):  # now, so that the first query is as quick as any
            gram.self_similarity(index.counts, plan.scoring, plan.backend)
            index.features.finder(plan.backend)
        return FittedSet.of(X, index, plan.backend.device).with_targets(X, y)

    def partial_fit(self, fitted: FittedSet, X: Any, y: Any = None) -> FittedSet:
        batch = as_batch(X)
        plan = self.plan(fitted.data_device(batch.device), work_of(batch, cells=len(fitted)))
        fitted.check(X, batch, self.label_kinds())
        more = FittedSet.of(X, self.encode(batch, plan, "keep"), fitted.home).with_targets(X, y)
        if len(fitted) == 0:
            return more
        return fitted.followed_by(more, fitted.index.followed_by(more.index, plan.backend))

    def fit_transform(self, X: Any, y: Any = None) -> tuple[FittedSet, np.ndarray]:
        batch = as_batch(X)
        plan = self.plan(batch.device, work_of(batch, cells=len(batch) ** 2))
        gram.require_room(batch.shape * 2, plan.dtype, CPU)
        index = self.encode(batch, plan, "keep")
        fitted = FittedSet.of(X, index, plan.backend.device).with_targets(X, y)
        return fitted, plan.matrix(index, None, CPU).numpy()

    def _query_plan(self, fitted: FittedSet, batch: HypergraphBatch) -> Plan:
        work = work_of(batch, cells=len(batch) * len(fitted))
        return self.plan(fitted.data_device(batch.device), work)

    def transform(self, fitted: FittedSet, X: Any) -> np.ndarray:
        batch = as_batch(X)
        plan = self._query_plan(fitted, batch)
        gram.require_room((len(batch), len(fitted)), plan.dtype, CPU)
        fitted.check(X, batch, self.label_kinds())
        known = fitted.on(plan.backend.device)
        return plan.matrix(self.encode(batch, plan, "query"), known, CPU).numpy()

    def sides(self, fitted: FittedSet, X: Any) -> tuple[Plan, Any, Any]:
        """The index of the queries and the fitted one; or with no queries, that one and None."""
        if X is None:
            plan = self.plan(fitted.home, work_of(cells=len(fitted) ** 2))
            return plan, fitted.on(plan.backend.device), None
        batch = as_batch(X)
        plan = self._query_plan(fitted, batch)
        fitted.check(X, batch, self.label_kinds())
        known = fitted.on(plan.backend.device)
        return plan, self.encode(batch, plan, "query"), known

    def kneighbors(self, fitted: FittedSet, X: Any, k: int) -> tuple[np.ndarray, np.ndarray]:
        k = check_neighbors(k, len(fitted) - (X is None))
        plan, index, known = self.sides(fitted, X)
        values, indices = index.top_k(known, plan.scoring, plan.backend, k)
        return values.to(plan.dtype).cpu().numpy(), indices.cpu().numpy()


def _checked_out(
    out: Any, shape: tuple[int, int], dtype: torch.dtype, device: torch.device
) -> Tensor:
    tensor = torch.from_numpy(out) if isinstance(out, np.ndarray) and out.flags.writeable else out
    fits = isinstance(tensor, Tensor) and (tensor.shape, tensor.dtype) == (shape, dtype)
    if not (fits and tensor.is_contiguous() and tensor.device in (CPU, device)):
        raise ValueError(f"out must be writable and contiguous, with the shape {shape}, in {dtype}")
    return tensor


def check_neighbors(k: Any, available: int) -> int:
    if check_int("k", k, 1) > available:
        raise ValueError(f"k is {k}, but there are only {max(available, 0)} possible neighbors")
    return int(k)
