"""WL features as a sparse matrix."""

import re
from bisect import bisect_right
from collections.abc import Hashable, Mapping
from typing import Any, Self

import numpy as np
import scipy.sparse as sp
import torch

from hwl_torch.data.batch import HypergraphBatch, as_batch, parts_of
from hwl_torch.data.packed import vertex_ids
from hwl_torch.engine.basics import keys, ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe, make_recipe
from hwl_torch.engine.refining.chunks import counted_ptr
from hwl_torch.engine.refining.fingerprints import hashed_rows
from hwl_torch.kernel.fitted import IndexedTransformer
from hwl_torch.kernel.index import Index
from hwl_torch.kernel.options import make_backend
from hwl_torch.kernel.patterns import Patterns
from hwl_torch.support.checks import brief, check_flag, check_int
from hwl_torch.support.devices import CPU, DeviceLike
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

    def _recipe(self, options: Mapping[str, Any]) -> Recipe:
        return make_recipe(options["base"], options["n_iter"], options["init"])

    def _plan(self, data_device: torch.device = CPU) -> tuple[Recipe, Backend]:
        recipe = self._recipe(vars(self))._replace(backend=self.backend)
        if check_flag("per_vertex", self.per_vertex) and self.base != "subtree":
            raise ValueError("per_vertex=True counts vertex colors, so it needs base='subtree'")
        return recipe, make_backend(self.backend, self.device, data_device, self.memory_budget)

    def _width(self) -> int:
        if self.n_features is None:
            return len(self._fitted().counts.holders)
        return check_int("n_features", self.n_features, 1, ops.MAX_ELEMENTS)

    @fork_safe
    def fit(self, X: Any, y: Any = None) -> Self:
        """Learn the vocabulary. Hashed columns have nothing to learn."""
        if self.n_features is None:
            batch = as_batch(X)
            recipe, backend = self._plan(batch.device)
            self._keep(Index.build(batch, recipe, backend, "keep"), backend.device)
        else:
            self._plan()
            self._width()
        return self

    def fit_transform(self, X: Any, y: Any = None) -> sp.csr_matrix:
        batch = as_batch(X)
        if self.fit(batch).n_features is not None or self.per_vertex:
            return self.transform(batch)
        rows = self._plan(self._data_device(batch.device))[1].by_row(self._index.counts)
        if rows is None:
            return _counts(_by_column(self._index).tocsr())
        return sp.csr_matrix(_arrays(rows), (len(batch), self._width()))

    @fork_safe
    def transform(self, X: Any) -> sp.csr_matrix:
        width, batch = self._width(), as_batch(X)
        if self.n_features is None and self.init != "degree":
            self._fitted().check_labels(batch)
        if self.per_vertex:
            columns = self._item_columns(batch)
            row, level = np.nonzero(columns >= 0)
            cells = np.ones(len(row), np.int64), (row, columns[row, level])
            return sp.csr_matrix(cells, (len(columns), width))
        if self.n_features is not None:
            return _counts(sp.csr_matrix(_arrays(self._hashed(batch)), (len(batch), width)))
        recipe, backend = self._plan(self._data_device(batch.device))
        index = Index.build(batch, recipe, backend, "query")
        ours, theirs = index.shared_columns(self._fitted(backend.device), backend)
        seen = _by_column(index)[:, ours.cpu().numpy()].tocoo()
        cells = seen.data, (seen.row, theirs.cpu().numpy()[seen.col])
        return _counts(sp.csr_matrix(cells, (len(batch), width)))

    def _hashed(self, batch: HypergraphBatch) -> Segments:
        (structure, labels, _), (recipe, backend) = parts_of(batch), self._plan(batch.device)
        options = recipe, self._width(), backend
        return hashed_rows(structure, labels.keys(), *options, home=CPU, per_vertex=self.per_vertex)

    def _item_columns(self, batch: HypergraphBatch) -> np.ndarray:
        """(num_items, num_levels), with -1 for a color that `fit` never saw."""
        recipe, backend = self._plan(self._data_device(batch.device))
        if self.n_features is not None:
            return self._hashed(batch).index.numpy().reshape(-1, recipe.num_levels)
        return self._fitted(backend.device).columns_of(batch, recipe, backend)

    def _learned(self, column: Any) -> tuple[int, int]:
        """The level and the color of a column, which is given by its number or its name."""
        if self.n_features is not None:
            raise ValueError("a hashed column mixes many patterns: fit with n_features=None")
        level_ptr = self._fitted().counts.level_ptr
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
        patterns = Patterns(self._fitted(), self._recipe(vars(self)))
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
        number = self._fitted().counts.level_ptr[level] + color
        items = np.flatnonzero(self._item_columns(batch)[:, level] == number)
        ptr = counted_ptr(parts_of(batch).structure, self._recipe(vars(self))).cpu().numpy()
        owner = np.searchsorted(ptr, items, side="right") - 1
        names = vertex_ids(parts_of(batch))[items] if self.base == "subtree" else items - ptr[owner]
        return list(zip(owner.tolist(), names.tolist(), strict=True))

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
            names = [f"hash_v{keys.VERSION}_{j}" for j in range(self._width())]
        else:
            sizes = np.diff(self._fitted().counts.level_ptr)
            names = [f"{self.base}_{i}_{j}" for i, size in enumerate(sizes) for j in range(size)]
        return np.array(names, dtype=object)


def _arrays(segments: Segments) -> tuple[np.ndarray, ...]:
    parts = segments.data_or_zeros(), segments.index, segments.ptr
    return tuple(part.cpu().numpy() for part in parts)


def _by_column(index: Index) -> sp.csc_matrix:
    return sp.csc_matrix(_arrays(index.counts.holders), (len(index), len(index.counts.holders)))


def _counts(matrix: sp.csr_matrix) -> sp.csr_matrix:
    """With int64 values, so that products of counts do not overflow."""
    matrix.data = matrix.data.astype(np.int64, copy=False)
    return matrix
