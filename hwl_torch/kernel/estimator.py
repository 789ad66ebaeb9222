"""What every kernel does, once it has said how hypergraphs become counts."""

import os
from abc import abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from sklearn.base import ClassNamePrefixFeaturesOutMixin
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch
from hwl_torch.engine.comparing import gram
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.engine.counting.features import Purpose
from hwl_torch.kernel import archive
from hwl_torch.kernel.fitted import MACHINE_OPTIONS, IndexedTransformer
from hwl_torch.kernel.index import Index
from hwl_torch.kernel.options import make_backend, make_weights
from hwl_torch.support.checks import brief, check_choice, check_flag, check_int
from hwl_torch.support.choices import MATCHES
from hwl_torch.support.devices import CPU, DeviceLike
from hwl_torch.support.forks import fork_safe

_DTYPES = {"float64": torch.float64, "float32": torch.float32}
_MAX_FLOAT32_WEIGHT = 1e18  # times any count of matches, it stays finite


class Plan(NamedTuple):
    """The checked options of one call."""

    recipe: Recipe
    scoring: gram.Scoring
    backend: Backend
    dtype: torch.dtype

    def allocate(self, shape: tuple[int, ...], device: torch.device) -> Tensor:
        gram.require_room(shape, self.dtype, device)
        return self.backend.arrays.empty(shape, self.dtype, device)

    def matrix(self, index: Any, known: Any, device: torch.device) -> Tensor:
        """The kernel matrix of an index against another, or against itself."""
        out = self.allocate((len(index), len(index if known is None else known)), device)
        index.fill(known, self.scoring, self.backend, out)
        return out


class Kernel(ClassNamePrefixFeaturesOutMixin, IndexedTransformer):
    def __init__(
        self,
        normalize: bool,
        unseen: str,
        device: DeviceLike,
        dtype: torch.dtype | str,
        backend: str,
        memory_budget: int | None,
    ) -> None:
        self.normalize = normalize
        self.unseen = unseen
        self.device = device
        self.dtype = dtype
        self.backend = backend
        self.memory_budget = memory_budget

    @abstractmethod
    def _weights_and_match(self) -> tuple[Any, str]: ...

    def _encode(self, batch: HypergraphBatch, plan: Plan, purpose: Purpose) -> Any:
        derived = self._derive(batch, plan.backend.device)
        return Index.build(derived, plan.recipe, plan.backend, purpose)

    def _query(self, batch: HypergraphBatch, known: Any, plan: Plan) -> Any:
        if isinstance(known, Index) and getattr(self, "init", "degree") != "degree":
            known.check_labels(batch)
        return self._encode(batch, plan, "query")

    def _derive(self, batch: HypergraphBatch, device: torch.device) -> HypergraphBatch:
        """What is refined in place of the caller's hypergraphs."""
        return batch

    def _plan(self, data_device: torch.device = CPU) -> Plan:
        recipe = self._recipe(vars(self))._replace(backend=self.backend)
        level_weights, match = self._weights_and_match()
        scoring = gram.Scoring(
            make_weights(level_weights, recipe.num_levels - 1),
            check_choice("match", match, MATCHES),
            check_flag("normalize", self.normalize),
            check_choice("unseen", self.unseen, ("keep", "drop")) == "drop",
        )
        dtype = _DTYPES[self._dtype_name()]
        unscaled = dtype is torch.float32 and not scoring.normalize
        if unscaled and max(scoring.level_weights) > _MAX_FLOAT32_WEIGHT:
            raise ValueError(f"level_weights above {_MAX_FLOAT32_WEIGHT:g} can overflow float32")
        backend = make_backend(self.backend, self.device, data_device, self.memory_budget)
        return Plan(recipe, scoring, backend, dtype)

    def _dtype_name(self) -> str:
        name = getattr(self.dtype, "__name__", str(self.dtype)).removeprefix("torch.")
        if name not in _DTYPES:
            raise ValueError(f"dtype must be float64 or float32, not {brief(self.dtype)}")
        return name

    @property
    def _n_features_out(self) -> int:
        return self.n_samples_fit_

    @fork_safe
    def __call__(self, X: Any, Y: Any = None, *, out: Any = None) -> Tensor:
        """The (len(X), len(Y)) kernel matrix, on the device. No fit is needed, and none is kept.

        `Y` defaults to `X`. For `unseen`, it plays the part of the fitted set. `out` is a
        contiguous array or tensor to fill instead, such as a `numpy.memmap`.
        """
        x, y = as_batch(X), None if Y is None else as_batch(Y)
        plan = self._plan(y.device if y is not None and x.device == CPU else x.device)
        shape, device = (len(x), len(x if y is None else y)), plan.backend.device
        if out is None:
            gram.require_room(shape, plan.dtype, device)
        else:
            out = _checked_out(out, shape, plan)
        known = None if y is None else self._encode(y, plan, "keep")
        index = self._encode(x, plan, "gram" if y is None else "query")
        if out is None:  # allocated last, it can take the memory that the refinement has let go
            out = plan.backend.arrays.empty(shape, plan.dtype, device)
        index.fill(known, plan.scoring, plan.backend, out)
        return out

    @fork_safe
    def fit(self, X: Any, y: Any = None) -> Self:
        """Refine `X` and keep its colors and counts."""
        batch = as_batch(X)
        plan = self._plan(batch.device)
        self._fit(batch, plan)
        if isinstance(self._index, Index):  # now, so that the first query is as quick as any
            gram.self_similarity(self._index.counts, plan.scoring, plan.backend)
        return self

    def _fit(self, batch: HypergraphBatch, plan: Plan) -> None:
        self._keep(self._encode(batch, plan, "keep"), plan.backend.device)
        self.notes_: dict[str, Any] = {}

    @fork_safe
    def transform(self, X: Any) -> np.ndarray:
        """The (len(X), n_samples_fit_) kernel matrix against the fitted set."""
        size, batch = len(self._fitted()), as_batch(X)
        plan = self._plan(self._data_device(batch.device))
        gram.require_room((len(batch), size), plan.dtype, CPU)
        known = self._fitted(plan.backend.device)
        return plan.matrix(self._query(batch, known, plan), known, CPU).numpy()

    @fork_safe
    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit, and return the (len(X), len(X)) Gram matrix."""
        batch = as_batch(X)
        plan = self._plan(batch.device)
        gram.require_room(batch.shape * 2, plan.dtype, CPU)
        self._fit(batch, plan)
        return plan.matrix(self._index, None, CPU).numpy()

    @fork_safe
    def kneighbors(self, X: Any = None, k: int = 5) -> tuple[np.ndarray, np.ndarray]:
        """The exact `k` most similar fitted hypergraphs, without the whole Gram matrix.

        With `X=None`, those of each fitted hypergraph, itself left out.

        Returns
        -------
        similarities, indices : ndarray of shape (num_queries, k)
            The most similar first. Ties go to the lower index.
        """
        k = check_neighbors(k, len(self._fitted()) - (X is None))
        batch = None if X is None else as_batch(X)
        plan = self._plan(self._data_device(CPU if batch is None else batch.device))
        known = self._fitted(plan.backend.device)
        index, other = (known, None) if batch is None else (self._query(batch, known, plan), known)
        values, indices = index.top_k(other, plan.scoring, plan.backend, k)
        return values.to(plan.dtype).cpu().numpy(), indices.cpu().numpy()

    def save(self, path: str | os.PathLike[str], notes: dict[str, Any] | None = None) -> None:
        """Write the fitted kernel, atomically, in a format that runs no code when it is loaded.

        `notes` are JSON values, which `load` gives back as `notes_`. `hwl search` shows the lists
        "names" and "targets" among them.
        """
        index = self._fitted()
        if not isinstance(index, Index):
            raise TypeError("a kernel with your own base cannot be saved: the file holds no code")
        self._plan()
        layout, tensors = index.to_plain()
        notes = getattr(self, "notes_", {}) if notes is None else notes
        archive.write(path, {**portable_options(self), "index": layout, "notes": notes}, tensors)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, device: DeviceLike = "auto") -> Self:
        """Read a kernel that `save` wrote on any device."""
        return read_kernel(path, [cls], device)


def _checked_out(out: Any, shape: tuple[int, int], plan: Plan) -> Tensor:
    tensor = torch.from_numpy(out) if isinstance(out, np.ndarray) and out.flags.writeable else out
    fits = isinstance(tensor, Tensor) and (tensor.shape, tensor.dtype) == (shape, plan.dtype)
    if not (fits and tensor.is_contiguous() and tensor.device in (CPU, plan.backend.device)):
        raise ValueError(
            f"out must be writable and contiguous, with the shape {shape}, in {plan.dtype}"
        )
    return tensor


def check_neighbors(k: Any, available: int) -> int:
    if check_int("k", k, 1) > available:
        raise ValueError(f"k is {k}, but there are only {max(available, 0)} possible neighbors")
    return int(k)


# The library's own ways into a kernel.


def plan_of(kernel: Kernel, data_device: torch.device = CPU) -> Plan:
    return kernel._plan(data_device)


def encode(kernel: Kernel, batch: HypergraphBatch, plan: Plan, purpose: Purpose) -> Any:
    return kernel._encode(batch, plan, purpose)


def portable_options(kernel: Kernel) -> dict[str, Any]:
    """All that decides the values, as JSON values."""
    options = {
        name: np.asarray(value).tolist()
        for name, value in kernel.get_params(deep=False).items()
        if name not in (*MACHINE_OPTIONS, "dtype")
    }
    return {"kernel": _saved_as(type(kernel)), "options": options | {"dtype": kernel._dtype_name()}}


def _saved_as(kind: type) -> str:
    return next(c.__name__ for c in kind.__mro__ if c.__module__.startswith("hwl_torch."))


@fork_safe
def read_kernel(path: str | os.PathLike[str], classes: Sequence[Any], device: DeviceLike) -> Any:
    """A fitted kernel of one of these classes."""
    header, tensors = archive.read(path)
    known = {_saved_as(kind): kind for kind in classes}
    if isinstance(name := header.get("kernel"), str) and name not in known:
        raise ValueError(f"{path} holds a {brief(name)}, not a {', '.join(known)}")
    try:
        options = {k: tuple(v) if type(v) is list else v for k, v in header["options"].items()}
        options |= {"dtype": _DTYPES[str(options["dtype"])], "device": "cpu"}
        kernel = known[header["kernel"]](**options)
        index = Index.from_plain(header["index"], tensors, kernel._plan().recipe)
        kernel.notes_ = dict(header["notes"])
    except (KeyError, TypeError, AttributeError, ValueError) as error:
        raise ValueError(f"{path} is not a valid saved kernel: {error!r}") from None
    home = kernel.set_params(device=device)._plan().backend.device
    kernel._keep(index.placed(home), home)
    return kernel
