"""A kernel as a scikit-learn transformer."""

import os
from collections.abc import Sequence
from dataclasses import fields
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
import torch
from sklearn.base import ClassNamePrefixFeaturesOutMixin
from torch import Tensor

from hwl_torch.kernel.fitted import IndexedTransformer, plain_of
from hwl_torch.kernel.plain import saved
from hwl_torch.kernel.plain.fitted import FittedSet
from hwl_torch.kernel.plain.kernel import PlainKernel
from hwl_torch.kernel.plain.search import search
from hwl_torch.support.checks import check_flag, check_int
from hwl_torch.support.devices import DeviceLike


class Kernel(ClassNamePrefixFeaturesOutMixin, IndexedTransformer):
    _plain_class: ClassVar[type[PlainKernel]]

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

    @property
    def _n_features_out(self) -> int:
        return self.n_samples_fit_

    def _keep(self, fitted: FittedSet) -> None:
        super()._keep(fitted)
        self.notes_: dict[str, Any] = {}

    def __call__(self, X: Any, Y: Any = None, *, out: Any = None) -> Tensor:
        """The (len(X), len(Y)) kernel matrix, on the device. No fit is needed, and none is kept.

        `Y` defaults to `X`. For `unseen`, it plays the part of the fitted set. `out` is a
        contiguous array or tensor to fill instead, such as a `numpy.memmap`.
        """
        return self._plain()(X, Y, out)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Refine `X` and keep its colors and counts."""
        self._keep(self._plain().fit(X))
        return self

    def transform(self, X: Any) -> np.ndarray:
        """The (len(X), n_samples_fit_) kernel matrix against the fitted set."""
        return self._plain().transform(self._fitted(), X)

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """Fit, and return the (len(X), len(X)) Gram matrix."""
        fitted, matrix = self._plain().fit_transform(X)
        self._keep(fitted)
        return matrix

    def kneighbors(
        self, X: Any = None, k: int = 5, *, exclude_self: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """The exact `k` most similar fitted hypergraphs, without the whole Gram matrix.

        With `X=None`, those of each fitted hypergraph, itself left out. `exclude_self` leaves out
        the fitted hypergraph of each query's name, or of its position where there are no names.

        Returns
        -------
        similarities, indices : ndarray of shape (num_queries, k)
            The most similar first. Ties go to the lower index.
        """
        if check_flag("exclude_self", exclude_self) and X is not None:
            return search(self._plain(), self._fitted(), X, check_int("k", k, 1), True)
        return self._plain().kneighbors(self._fitted(), X, k)

    def save(self, path: str | os.PathLike[str], notes: dict[str, Any] | None = None) -> None:
        """Write the fitted kernel, atomically, in a format that runs no code when it is loaded.

        `notes` are JSON values, which `load` gives back as `notes_`. `hwl search` shows the lists
        "names" and "targets" among them.
        """
        fitted, usual = self._fitted(), {each.name for each in fields(self._plain_class)}
        given = self.get_params(deep=False)
        more = {name: np.asarray(given[name]).tolist() for name in given if name not in usual}
        notes = getattr(self, "notes_", {}) if notes is None else notes
        saved.save(path, self._plain(), fitted, notes, more)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, device: DeviceLike = "auto") -> Self:
        """Read a kernel that `save` wrote on any device."""
        return read_kernel(path, [cls], device)


def read_kernel(path: str | os.PathLike[str], classes: Sequence[Any], device: DeviceLike) -> Any:
    """A fitted kernel of one of these classes."""
    known = {kind._plain_class.saved_as: kind for kind in classes}
    found = saved.load(path, {name: partial(_plain_of, known[name]) for name in known}, device)
    kernel = known[found.kernel.saved_as](**found.options)
    kernel._keep(found.fitted)
    kernel.notes_ = found.notes
    return kernel


def _plain_of(kind: Any, **options: Any) -> PlainKernel:
    return plain_of(kind(**options))
