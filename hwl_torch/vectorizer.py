"""WL features as a sparse matrix."""

from typing import Any, Self

import numpy as np
import scipy.sparse as sp
import torch

from hwl_torch._checks import check_int
from hwl_torch._estimator import Estimator
from hwl_torch._index import Index
from hwl_torch._options import make_budget, make_recipe
from hwl_torch.engine import hashing, ops
from hwl_torch.engine.device import CPU, DeviceLike, resolve_device
from hwl_torch.engine.hashed import hashed_rows
from hwl_torch.engine.refine import Recipe
from hwl_torch.engine.segments import Segments
from hwl_torch.io.convert import as_batch


class HWLVectorizer(Estimator):
    """Counts of WL colors, as a SciPy CSR matrix with a row for each hypergraph.

    Parameters
    ----------
    base, n_iter, init, device, backend, memory_budget
        As in `HWLKernel`.
    n_features : int, optional
        None learns a column for each color, so that ``Phi @ Phi.T`` is the unnormalized kernel;
        `transform` leaves out colors that `fit` never saw. A number hashes the colors into that
        many columns. Those need no fit and are the same in every process, but they can collide.

    Examples
    --------
    >>> features = HWLVectorizer(n_iter=1).fit_transform([[[0, 1, 2]], [[0, 1], [1, 2]]])
    >>> (features @ features.T).toarray()
    array([[18,  6],
           [ 6, 10]])
    """

    def __init__(
        self,
        base: str = "subtree",
        *,
        n_iter: int = 4,
        init: str = "labels+degree",
        n_features: int | None = None,
        device: DeviceLike = "auto",
        backend: str = "torch",
        memory_budget: int | None = None,
    ) -> None:
        self.base = base
        self.n_iter = n_iter
        self.init = init
        self.n_features = n_features
        self.device = device
        self.backend = backend
        self.memory_budget = memory_budget

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = self.n_features is None
        return tags

    def _plan(self, data_device: torch.device = CPU) -> tuple[Recipe, torch.device, int]:
        recipe = make_recipe(self.base, self.n_iter, self.init, self.backend)
        device = resolve_device(self.device, data_device)
        return recipe, device, make_budget(self.memory_budget, device)

    def _width(self) -> int:
        if self.n_features is None:
            return len(self._fitted().counts.holders)
        return check_int("n_features", self.n_features, 1, ops.MAX_ELEMENTS)

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the vocabulary. Hashed columns have nothing to learn."""
        if self.n_features is None:
            batch = as_batch(X)
            self._keep(Index.build(batch, *self._plan(batch.device)))
        else:
            self._plan()
            self._width()
        return self

    def fit_transform(self, X: Any, y: Any = None) -> sp.csr_matrix:
        if self.n_features is not None:
            return self.transform(X)
        counts = self.fit(X)._index.counts
        shape = (counts.num_rows, len(counts.holders))
        return _counts(sp.csc_matrix(_arrays(counts.holders), shape).tocsr())

    def transform(self, X: Any) -> sp.csr_matrix:
        width, batch = self._width(), as_batch(X)
        recipe, device, budget = self._plan(batch.device)
        if self.n_features is None:
            index = Index.build(batch, recipe, device, budget)
            ours, theirs = index.shared_columns(self._fitted())
            column, row, value = index.counts.entries(ours).to(CPU)
            cells = row.numpy(), ops.take(theirs.cpu(), column).numpy()
            return _counts(sp.csr_matrix((value.numpy(), cells), (len(batch), width)))
        keys = batch._labels.keys()
        rows = hashed_rows(
            batch._structure, keys, recipe, width, device=device, budget=budget, home=CPU
        )
        return _counts(sp.csr_matrix(_arrays(rows), (len(batch), width)))

    @property
    def feature_levels_(self) -> np.ndarray:
        """The level of each column. Hashed columns mix the levels, and have -1."""
        if self.n_features is not None:
            return np.full(self._width(), -1)
        sizes = np.diff(self._fitted().counts.level_ptr)
        return np.repeat(np.arange(len(sizes)), sizes)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Names such as "subtree_2_17", for color 17 of level 2, or "hash_v1_17"."""
        if self.n_features is not None:
            names = [f"hash_v{hashing.VERSION}_{j}" for j in range(self._width())]
        else:
            sizes = np.diff(self._fitted().counts.level_ptr)
            names = [f"{self.base}_{i}_{j}" for i, size in enumerate(sizes) for j in range(size)]
        return np.array(names, dtype=object)


def _arrays(segments: Segments) -> tuple[np.ndarray, ...]:
    parts = segments.data_or_zeros(), segments.index, segments.ptr
    return tuple(part.cpu().numpy() for part in parts)


def _counts(matrix: sp.csr_matrix) -> sp.csr_matrix:
    """With int64 values, so that products of counts do not overflow."""
    matrix.data = matrix.data.astype(np.int64, copy=False)
    return matrix
