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

from hwl_torch.data.types import Hypergraphs
from hwl_torch.kernel.fitted import plain_of
from hwl_torch.kernel.near_copies import NearCopies
from hwl_torch.kernel.plain import saved
from hwl_torch.kernel.plain.fitted import FittedSet
from hwl_torch.kernel.plain.kernel import PlainKernel
from hwl_torch.kernel.plain.search import search
from hwl_torch.support.checks import check_flag, check_int
from hwl_torch.support.devices import DeviceLike


class Kernel(ClassNamePrefixFeaturesOutMixin, NearCopies):
    _plain_class: ClassVar[type[PlainKernel]]

    def __init__(
        self,
        normalize: bool | str,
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

    def __call__(self, X: Hypergraphs, Y: Hypergraphs | None = None, *, out: Any = None) -> Tensor:
        """Compute the kernel matrix as a tensor. No fit is needed, and none is kept.

        Parameters
        ----------
        X : hypergraphs
            Those of the rows.
        Y : hypergraphs, optional
            Those of the columns, by default `X`. For `unseen`, they count as the fitted set.
        out : ndarray or Tensor, optional
            A contiguous array to fill, such as a ``numpy.memmap``.

        Returns
        -------
        Tensor of shape (len(X), len(Y))
            The kernel values, on the device unless `out` is elsewhere.
        """
        return self._plain()(X, Y, out)

    def fit(self, X: Hypergraphs, y: Any = None) -> Self:
        """Compute and keep the colors and counts of a collection.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.
        y : array-like of shape (len(X),), optional
            Classes, whose shares `split` keeps. By default, those of a `Dataset`.

        Returns
        -------
        self
            The fitted kernel.
        """
        self._keep(self._plain().fit(X, y))
        return self

    def partial_fit(self, X: Hypergraphs, y: Any = None) -> Self:
        """Add hypergraphs after the fitted ones. The answers are those of one fit on them all.

        Only the new ones are refined, and the old counts and colors are copied once.

        Parameters
        ----------
        X : hypergraphs
            The new hypergraphs.
        y : array-like of shape (len(X),), optional
            As for `fit`.

        Returns
        -------
        self
            The fitted kernel.
        """
        if "_fitted_set" not in vars(self):
            return self.fit(X, y)
        fitted, notes = self._fitted(), getattr(self, "notes_", {})
        grown = saved.SavedKernel(self._plain(), fitted, notes, {}).with_more(X, y)
        self._keep(grown.fitted)
        self.notes_ = grown.notes
        return self

    def transform(self, X: Hypergraphs) -> np.ndarray:
        """Compute the kernel matrix against the fitted hypergraphs.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.

        Returns
        -------
        ndarray of shape (len(X), num_fitted)
            The kernel values.
        """
        return self._plain().transform(self._fitted(), self._new(X))

    def fit_transform(self, X: Hypergraphs, y: Any = None) -> np.ndarray:
        """Fit, and compute the Gram matrix.

        Parameters
        ----------
        X : hypergraphs
            The hypergraphs.
        y : array-like of shape (len(X),), optional
            As for `fit`.

        Returns
        -------
        ndarray of shape (len(X), len(X))
            The kernel value of each pair.
        """
        fitted, matrix = self._plain().fit_transform(X, y)
        self._keep(fitted)
        return matrix

    def kneighbors(
        self, X: Hypergraphs | None = None, k: int = 5, *, exclude_self: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find the most similar fitted hypergraphs, exactly, without the whole Gram matrix.

        Parameters
        ----------
        X : hypergraphs, optional
            The queries. By default, each fitted hypergraph, which is then left out of its own
            result.
        k : int, default=5
            The number of neighbors.
        exclude_self : bool, default=False
            Whether to leave out each fitted hypergraph that has the query's name, or its position
            where there are no names.

        Returns
        -------
        similarities : ndarray of shape (len(X), k)
            The kernel values, largest first.
        indices : ndarray of shape (len(X), k)
            Positions in the fitted set. A tie goes to the lower one.

        Examples
        --------
        >>> from hwl_torch import HWLKernel
        >>> kernel = HWLKernel().fit([[[0, 1, 2]], [[0, 1], [1, 2]]])
        >>> kernel.kneighbors([[["a", "b"], ["b", "c"]]], k=1)
        (array([[1.]]), array([[1]]))
        """
        X = self._new(X)
        if check_flag("exclude_self", exclude_self) and X is not None:
            return search(self._plain(), self._fitted(), X, check_int("k", k, 1), True)
        return self._plain().kneighbors(self._fitted(), X, k)

    def save(self, path: str | os.PathLike[str], notes: dict[str, Any] | None = None) -> None:
        """Save the fitted kernel, in a file that runs no code when it is loaded.

        Parameters
        ----------
        path : str or path-like
            The file. It is replaced only once it is complete.
        notes : dict, optional
            JSON values to keep with it. After `load` they are in ``notes_``. ``hwl search`` shows
            the lists "names" and "targets" among them.
        """
        fitted, usual = self._fitted(), {each.name for each in fields(self._plain_class)}
        given = self.get_params(deep=False)
        more = {name: np.asarray(given[name]).tolist() for name in given if name not in usual}
        notes = getattr(self, "notes_", {}) if notes is None else notes
        saved.save(path, self._plain(), fitted, notes, more)

    @classmethod
    def load(cls, path: str | os.PathLike[str], *, device: DeviceLike = "auto") -> Self:
        """Load a kernel that `save` wrote, on any device.

        Parameters
        ----------
        path : str or path-like
            The file.
        device : str or torch.device, default="auto"
            Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

        Returns
        -------
        self
            The fitted kernel, with the default `backend` and `memory_budget`.

        Raises
        ------
        ValueError
            If the file is damaged, is from a newer version, or holds another kind of kernel.
        """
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
