"""Counts of WL colors as a sparse matrix."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
import torch

from hwl_torch.data.batch import HypergraphBatch, as_batch, packed_of
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe, make_recipe
from hwl_torch.engine.counting.features import extract_rows
from hwl_torch.kernel.hashed import HashedColors
from hwl_torch.kernel.index import Index, label_kinds
from hwl_torch.kernel.options import make_backend
from hwl_torch.kernel.plain.fitted import DeferredIndex, FittedSet
from hwl_torch.support.checks import check_flag, check_int
from hwl_torch.support.devices import CPU, DeviceLike


@dataclass(frozen=True, kw_only=True)
class PlainVectorizer:
    """The options of `HWLVectorizer`. Hashed columns learn nothing, so their `fitted` is None."""

    base: str = "subtree"
    n_iter: int = 4
    init: str = "labels+degree"
    n_features: int | None = None
    per_vertex: bool = False
    device: DeviceLike = "auto"
    backend: str = "auto"
    memory_budget: int | None = None

    def recipe(self) -> Recipe:
        return make_recipe(self.base, self.n_iter, self.init)

    def restore(self, plain: Any) -> Index:
        return Index.from_plain(plain[0], plain[1], self.recipe())

    def _plan(self, data_device: torch.device = CPU) -> tuple[Recipe, Backend]:
        recipe = self.recipe()._replace(backend=self.backend)
        if check_flag("per_vertex", self.per_vertex) and self.base != "subtree":
            raise ValueError("per_vertex=True counts vertex colors, so it needs base='subtree'")
        return recipe, make_backend(self.backend, self.device, data_device, self.memory_budget)

    def width(self, fitted: FittedSet | None) -> int:
        if fitted is None:
            return check_int("n_features", self.n_features, 1, ops.MAX_ELEMENTS)
        return fitted.level_ptr[-1]

    def fit(self, X: Any) -> FittedSet | None:
        if self.n_features is None:
            return self._learn(X, as_batch(X))
        self._plan()
        self.width(None)
        return None

    def _index(self, batch: HypergraphBatch) -> Index:
        return Index.build(batch, *self._plan(batch.device), "keep")

    def _learn(self, X: Any, batch: HypergraphBatch) -> FittedSet:
        return FittedSet.of(X, self._index(batch), self._plan(batch.device)[1].device)

    def fit_transform(self, X: Any) -> tuple[FittedSet | None, sp.csr_matrix]:
        batch = as_batch(X)
        if self.n_features is not None:
            return None, self.transform(None, batch)
        (structure, labels, *_), (recipe, backend) = packed_of(batch), self._plan(batch.device)
        if self.per_vertex:
            fitted = self._learn(X, batch)
            return fitted, self.transform(fitted, batch)
        if (counted := extract_rows(structure, labels.keys(), recipe, backend)) is not None:
            index = DeferredIndex(partial(self._index, batch), len(batch), counted[1])
            fitted, rows = FittedSet.of(X, index, backend.device), counted[0]
        else:
            fitted = self._learn(X, batch)
            if (by_row := backend.by_row(fitted.index.counts)) is None:
                return fitted, _counts(_by_column(fitted.index).tocsr())
            rows = by_row
        return fitted, _counts(sp.csr_matrix(_arrays(rows), (len(batch), self.width(fitted))))

    def transform(self, fitted: FittedSet | None, X: Any) -> sp.csr_matrix:
        width, batch = self.width(fitted), as_batch(X)
        if fitted is not None:
            fitted.check(X, batch, label_kinds(self.recipe()))
        if self.per_vertex:
            columns = self.item_columns(fitted, batch)
            row, level = np.nonzero(columns >= 0)
            cells = np.ones(len(row), np.int64), (row, columns[row, level])
            return sp.csr_matrix(cells, (len(columns), width))
        if fitted is None:
            rows = self._hashed(batch).rows(batch, CPU)
            return _counts(sp.csr_matrix(_arrays(rows), (len(batch), width)))
        recipe, backend = self._plan(fitted.data_device(batch.device))
        index = Index.build(batch, recipe, backend, "query")
        ours, theirs = index.shared_columns(fitted.on(backend.device), backend)
        seen = _by_column(index)[:, ours.cpu().numpy()].tocoo()
        cells = seen.data, (seen.row, theirs.cpu().numpy()[seen.col])
        return _counts(sp.csr_matrix(cells, (len(batch), width)))

    def _hashed(self, batch: HypergraphBatch) -> HashedColors:
        recipe, backend = self._plan(batch.device)
        return HashedColors(recipe, self.width(None), backend)

    def item_columns(self, fitted: FittedSet | None, batch: HypergraphBatch) -> np.ndarray:
        """(num_items, num_levels), with -1 for a color that the fit never saw."""
        if fitted is None:
            return self._hashed(batch).item_columns(batch, CPU).numpy()
        recipe, backend = self._plan(fitted.data_device(batch.device))
        return fitted.on(backend.device).columns_of(batch, recipe, backend)


def _arrays(segments: Segments) -> tuple[np.ndarray, ...]:
    parts = segments.data_or_zeros(), segments.index, segments.ptr
    return tuple(part.cpu().numpy() for part in parts)


def _by_column(index: Index) -> sp.csc_matrix:
    return sp.csc_matrix(_arrays(index.counts.holders), (len(index), len(index.counts.holders)))


def _counts(matrix: sp.csr_matrix) -> sp.csr_matrix:
    """With int64 values, so that products of counts do not overflow."""
    matrix.data = matrix.data.astype(np.int64, copy=False)
    return matrix
