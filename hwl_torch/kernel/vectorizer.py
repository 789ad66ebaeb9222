"""WL features as a sparse matrix."""

import re
from bisect import bisect_right
from collections.abc import Hashable
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from hwl_torch.data.batch import as_batch, packed_of
from hwl_torch.data.packed import vertex_ids
from hwl_torch.engine.basics import keys
from hwl_torch.engine.refining.chunks import counted_ptr
from hwl_torch.kernel.fitted import IndexedTransformer
from hwl_torch.kernel.index import label_kinds
from hwl_torch.kernel.patterns import Patterns
from hwl_torch.kernel.plain.fitted import FittedSet
from hwl_torch.kernel.plain.vectorizer import PlainVectorizer
from hwl_torch.support.checks import brief, check_int
from hwl_torch.support.devices import DeviceLike
from hwl_torch.support.forks import fork_safe


class HWLVectorizer(IndexedTransformer):
    """Counts of WL colors, as a SciPy CSR matrix with a row for each hypergraph.

    Parameters
    ----------
    base, n_iter, init, device, backend, memory_budget
        As in `HWLKernel`.
    n_features : int, optional
        None learns a column for each color, so that ``Phi @ Phi.T`` is the unnormalized kernel;
        `transform` leaves out colors that `fit` never saw. A number hashes the colors into that
        many columns. Those need no fit and are the same in every process, but they can collide.
    per_vertex : bool
        Give a row for each vertex instead, which counts its own color at each level.

    Examples
    --------
    >>> features = HWLVectorizer(n_iter=1).fit_transform([[[0, 1, 2]], [[0, 1], [1, 2]]])
    >>> (features @ features.T).toarray()
    array([[18,  6],
           [ 6, 10]])
    """

    _plain_class = PlainVectorizer

    def __init__(
        self,
        base: str = "subtree",
        *,
        n_iter: int = 4,
        init: str = "labels+degree",
        n_features: int | None = None,
        per_vertex: bool = False,
        device: DeviceLike = "auto",
        backend: str = "auto",
        memory_budget: int | None = None,
    ) -> None:
        self.base = base
        self.n_iter = n_iter
        self.init = init
        self.n_features = n_features
        self.per_vertex = per_vertex
        self.device = device
        self.backend = backend
        self.memory_budget = memory_budget

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.requires_fit = self.n_features is None
        return tags

    def _vocabulary(self) -> FittedSet | None:
        return self._fitted() if self.n_features is None else None

    def _width(self) -> int:
        return self._plain().width(self._vocabulary())

    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the vocabulary. Hashed columns have nothing to learn."""
        if (fitted := self._plain().fit(X)) is not None:
            self._keep(fitted)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> sp.csr_matrix:
        fitted, matrix = self._plain().fit_transform(X)
        if fitted is not None:
            self._keep(fitted)
        return matrix

    def transform(self, X: Any) -> sp.csr_matrix:
        return self._plain().transform(self._vocabulary(), X)

    def _learned(self, column: Any) -> tuple[int, int]:
        """The level and the color of a column, which is given by its number or its name."""
        if self.n_features is not None:
            raise ValueError("a hashed column mixes many patterns: fit with n_features=None")
        level_ptr = self._fitted().level_ptr
        if not isinstance(column, str):
            number = check_int("column", column, maximum=level_ptr[-1] - 1)
            level = bisect_right(level_ptr, number) - 1
            return level, number - level_ptr[level]
        if name := re.fullmatch(rf"{self.base}_(\d+)_(\d+)", column):
            level, color = int(name[1]), int(name[2])
            if level <= self.n_iter and color < level_ptr[level + 1] - level_ptr[level]:
                return level, color
        raise ValueError(f"there is no column {brief(column)}: see get_feature_names_out()")

    def describe(self, column: int | str, max_length: int = 400) -> str:
        """The pattern that a learned column counts, in the labels and roles of the input.

        What does not fit `max_length` characters is cut off, from the deepest level, as "...".

        Examples
        --------
        >>> HWLVectorizer(n_iter=1).fit([[[0, 1]]]).describe("subtree_1_0")
        'level 1: vertex of degree 1 in [hyperedge of size 2 with [2 x vertex of degree 1]]'
        """
        level, color = self._learned(column)
        patterns = Patterns(self._fitted().index, self._plain().recipe())
        return patterns.describe(level, color, check_int("max_length", max_length, 20))

    @fork_safe
    def locate(self, X: Any, column: int | str) -> list[tuple[int, Hashable]]:
        """Where a learned column's pattern occurs: one entry for each count.

        An entry is (hypergraph position, vertex id), or for the hyperedge kernel (hypergraph
        position, hyperedge position).

        Examples
        --------
        >>> X = [[["a", "b"], ["b", "c"]], [["x", "y", "z"]]]
        >>> HWLVectorizer(n_iter=0).fit(X[1:]).locate(X, 0)
        [(0, 'a'), (0, 'c'), (1, 'x'), (1, 'y'), (1, 'z')]
        """
        (level, color), batch = self._learned(column), as_batch(X)
        number = self._fitted().level_ptr[level] + color
        plain, fitted = self._plain(), self._fitted()
        fitted.check(X, batch, label_kinds(plain.recipe()))
        items = np.flatnonzero(plain.item_columns(fitted, batch)[:, level] == number)
        ptr = counted_ptr(packed_of(batch).structure, plain.recipe()).cpu().numpy()
        owner = np.searchsorted(ptr, items, side="right") - 1
        names = (
            vertex_ids(packed_of(batch))[items] if self.base == "subtree" else items - ptr[owner]
        )
        return list(zip(owner.tolist(), names.tolist(), strict=True))

    @property
    def feature_levels_(self) -> np.ndarray:
        """The level of each column. Hashed columns mix the levels, and have -1."""
        if self.n_features is not None:
            return np.full(self._width(), -1)
        sizes = np.diff(self._fitted().level_ptr)
        return np.repeat(np.arange(len(sizes)), sizes)

    def get_feature_names_out(self, input_features: Any = None) -> np.ndarray:
        """Names such as "subtree_2_17", for color 17 of level 2, or "hash_v1_17"."""
        if self.n_features is not None:
            names = [f"hash_v{keys.VERSION}_{j}" for j in range(self._width())]
        else:
            sizes = np.diff(self._fitted().level_ptr)
            names = [f"{self.base}_{i}_{j}" for i, size in enumerate(sizes) for j in range(size)]
        return np.array(names, dtype=object)
