"""What every kernel does, once it has said how hypergraphs become counts."""

import os
from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
import torch
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils.validation import check_is_fitted
from torch import Tensor

from hwl_torch import _storage
from hwl_torch._checks import brief, check_choice, check_flag, check_int
from hwl_torch._choices import MATCHES
from hwl_torch._index import Index
from hwl_torch._options import make_budget, make_weights
from hwl_torch.batch import HypergraphBatch
from hwl_torch.engine import gram, ops
from hwl_torch.engine.device import CPU, DeviceLike, resolve_device
from hwl_torch.engine.matrix import allocate, fill, require_room
from hwl_torch.engine.neighbors import top_k
from hwl_torch.engine.refine import Recipe
from hwl_torch.io.convert import as_batch

_DTYPES = {"float64": torch.float64, "float32": torch.float32}
# Options that say where and how fast, never what. A saved kernel does not keep them.
_MACHINE_OPTIONS = ("device", "backend", "memory_budget")
# Options that may change between fit and transform.
_SCORING_OPTIONS = ("level_weights", "match", "normalize", "unseen", "dtype")


class Plan(NamedTuple):
    """The checked options of one call."""

    recipe: Recipe
    scoring: gram.Scoring
    drop_unseen: bool
    dtype: torch.dtype


class Estimator(TransformerMixin, BaseEstimator):
    """A scikit-learn transformer whose `X` is hypergraphs."""

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        return tags

    def _color_options(self) -> dict[str, Any]:
        others = _MACHINE_OPTIONS + _SCORING_OPTIONS
        return {k: v for k, v in self.get_params(deep=False).items() if k not in others}

    def _keep(self, index: Any) -> None:
        self._index, self._fitted_options = index, self._color_options()
        self.n_samples_fit_ = len(index)

    def _fitted(self) -> Any:
        check_is_fitted(self, "n_samples_fit_")
        for name, value in self._color_options().items():
            if value != self._fitted_options[name]:
                raise ValueError(f"{name} has changed since fit: call fit again")
        return self._index


class Kernel(Estimator, ABC):
    def __init__(
        self,
        normalize: bool,
        unseen: str,
        device: DeviceLike,
        dtype: torch.dtype,
        memory_budget: int | None,
    ) -> None:
        self.normalize = normalize
        self.unseen = unseen
        self.device = device
        self.dtype = dtype
        self.memory_budget = memory_budget

    @abstractmethod
    def _method(self) -> tuple[Recipe, Any, str]:
        """The recipe, the level weights and the match."""

    def _encode(self, batch: HypergraphBatch, plan: Plan, keep_vocabulary: bool = True) -> Any:
        recipe, scoring = plan.recipe, plan.scoring
        derived = self._derive(batch, scoring.device)
        return Index.build(derived, recipe, scoring.device, scoring.budget, keep_vocabulary)

    def _derive(self, batch: HypergraphBatch, device: torch.device) -> HypergraphBatch:
        """What is refined in place of the caller's hypergraphs."""
        return batch

    def _plan(self, data_device: torch.device = CPU) -> Plan:
        recipe, level_weights, match = self._method()
        device = resolve_device(self.device, data_device)
        scoring = gram.Scoring(
            make_weights(level_weights, recipe.n_iter or 0),
            check_choice("match", match, MATCHES),
            check_flag("normalize", self.normalize),
            device,
            make_budget(self.memory_budget, device),
            recipe.backend,
        )
        drop_unseen = check_choice("unseen", self.unseen, ("keep", "drop")) == "drop"
        return Plan(recipe, scoring, drop_unseen, _DTYPES[self._dtype_name()])

    def _dtype_name(self) -> str:
        name = getattr(self.dtype, "__name__", str(self.dtype)).removeprefix("torch.")
        if name not in _DTYPES:
            raise ValueError(f"dtype must be torch.float64 or float32, not {brief(self.dtype)}")
        return name

    def _tiles(
        self, x: HypergraphBatch, y: HypergraphBatch | None, plan: Plan
    ) -> Iterator[gram.Tile]:
        known = None if y is None else self._encode(y, plan)
        index = self._encode(x, plan, keep_vocabulary=y is not None)
        return index.tiles(known, plan.scoring, plan.drop_unseen)

    def __call__(self, X: Any, Y: Any = None) -> Tensor:
        """The (len(X), len(Y)) kernel matrix, on the device. No fit is needed, and none is kept.

        `Y` defaults to `X`. For `unseen`, it plays the part of the fitted set.
        """
        x, y = as_batch(X), None if Y is None else as_batch(Y)
        plan = self._plan(y.device if y is not None and x.device == CPU else x.device)
        shape, device = (len(x), len(x if y is None else y)), plan.scoring.device
        if y is not None:
            return fill(allocate(shape, plan.dtype, device), self._tiles(x, y, plan))
        require_room(shape, plan.dtype, device)
        index = self._encode(x, plan, keep_vocabulary=False)
        # Allocated last, it can take the memory that the refinement has just let go.
        return index.square(plan.scoring, ops.empty(shape, plan.dtype, device))

    def fit(self, X: Any, y: Any = None) -> Self:
        """Refine `X` and keep its colors and counts."""
        batch = as_batch(X)
        self._keep(self._encode(batch, self._plan(batch.device)))
        return self

    def transform(self, X: Any) -> np.ndarray:
        """The (len(X), n_samples_fit_) kernel matrix against the fitted set."""
        known, batch = self._fitted(), as_batch(X)
        plan = self._plan(batch.device)
        out = allocate((len(batch), len(known)), plan.dtype, CPU)
        parts = self._encode(batch, plan).tiles(known, plan.scoring, plan.drop_unseen)
        return fill(out, parts).numpy()

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit, and return the (len(X), len(X)) Gram matrix."""
        batch = as_batch(X)
        plan = self._plan(batch.device)
        require_room(batch.shape * 2, plan.dtype, CPU)
        self._keep(self._encode(batch, plan))
        return self._index.square(plan.scoring, ops.empty(batch.shape * 2, plan.dtype, CPU)).numpy()

    def kneighbors(self, X: Any = None, k: int = 5) -> tuple[np.ndarray, np.ndarray]:
        """The exact `k` most similar fitted hypergraphs, without the whole Gram matrix.

        With `X=None`, those of each fitted hypergraph, itself left out.

        Returns
        -------
        similarities, indices : ndarray of shape (num_queries, k)
            The most similar first. Ties go to the lower index.
        """
        known = self._fitted()
        k = check_neighbors(k, len(known) - (X is None))
        if X is None:
            plan = self._plan()
            values, indices = top_k(known.tiles(None, plan.scoring), len(known), k, own_offset=0)
        else:
            batch = as_batch(X)
            plan = self._plan(batch.device)
            parts = self._encode(batch, plan).tiles(known, plan.scoring, plan.drop_unseen)
            values, indices = top_k(parts, len(batch), k)
        return values.to(plan.dtype).numpy(), indices.numpy()

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the fitted kernel, atomically, in a format that runs no code when it is loaded."""
        self._save(path, {})

    def _save(self, path: str | os.PathLike[str], notes: dict[str, Any]) -> None:
        index = self._fitted()
        if not isinstance(index, Index):
            raise TypeError("a kernel with your own base cannot be saved: the file holds no code")
        self._plan()
        layout, tensors = index.to_plain()
        _storage.write(path, {**self._portable_options(), "index": layout, "notes": notes}, tensors)

    def _portable_options(self) -> dict[str, Any]:
        """All that decides the values, as JSON values."""
        options = {
            name: np.asarray(value).tolist()
            for name, value in self.get_params(deep=False).items()
            if name not in (*_MACHINE_OPTIONS, "dtype")
        }
        return {"kernel": self._saved_as(), "options": options | {"dtype": self._dtype_name()}}

    @classmethod
    def _saved_as(cls) -> str:
        return next(c.__name__ for c in cls.__mro__ if c.__module__.startswith("hwl_torch."))

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, device: DeviceLike = "auto") -> Self:
        """Read a kernel that `save` wrote on any device."""
        return load_kernel(path, [cls], device)[0]


def load_kernel(
    path: str | os.PathLike[str], classes: Sequence[Any], device: DeviceLike
) -> tuple[Any, dict[str, Any]]:
    """A fitted kernel of one of these classes, and the notes that were saved with it."""
    header, tensors = _storage.read(path)
    known = {cls._saved_as(): cls for cls in classes}
    try:
        if header["kernel"] not in known:
            raise ValueError(f"{path} holds a {brief(header['kernel'])}, not a {', '.join(known)}")
        options = {k: tuple(v) if type(v) is list else v for k, v in header["options"].items()}
        options |= {"dtype": _DTYPES[str(options["dtype"])], "device": device}
        kernel = known[header["kernel"]](**options)
        index, notes = Index.from_plain(header["index"], tensors), header["notes"]
    except (KeyError, TypeError, AttributeError) as error:
        raise ValueError(f"{path} is not a valid saved kernel: {error!r}") from None
    scoring = kernel._plan().scoring
    fits = sum(tensor.nbytes for tensor in tensors.values()) <= scoring.budget
    kernel._keep(index.to(scoring.device) if fits else index)
    return kernel, notes


def check_neighbors(k: Any, available: int) -> int:
    if check_int("k", k, 1) > available:
        raise ValueError(f"k is {k}, but there are only {max(available, 0)} possible neighbors")
    return int(k)
