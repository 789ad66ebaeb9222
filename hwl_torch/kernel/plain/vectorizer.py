"""Counts of WL colors as a sparse matrix."""

import warnings
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch, packed_of
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe, make_recipe
from hwl_torch.engine.counting.features import extract_rows
from hwl_torch.kernel.hashed import HashedColors
from hwl_torch.kernel.index import Index, label_kinds
from hwl_torch.kernel.options import make_backend, work_of
from hwl_torch.kernel.plain.fitted import DeferredIndex, FittedSet
from hwl_torch.support.checks import check_flag, check_int
from hwl_torch.support.devices import CPU, DeviceLike, resolve_device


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

    def _plan(
        self, batch: HypergraphBatch | None = None, fitted: FittedSet | None = None
    ) -> tuple[Recipe, Backend]:
        recipe = self.recipe()._replace(backend=self.backend)
        if check_flag("per_vertex", self.per_vertex) and self.base != "subtree":
            raise ValueError("per_vertex=True counts vertex colors, so it needs base='subtree'")
        where, work = (CPU, 0) if batch is None else (_data_device(batch, fitted), work_of(batch))
        return recipe, make_backend(self.backend, self.device, where, self.memory_budget, work)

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
        return Index.build(batch, *self._plan(batch), "keep")

    def _learn(self, X: Any, batch: HypergraphBatch) -> FittedSet:
        return FittedSet.of(X, self._index(batch), self._plan(batch)[1].device)

    def fit_transform(self, X: Any) -> tuple[FittedSet | None, sp.csr_matrix]:
        batch = as_batch(X)
        if self.n_features is not None:
            return None, self.transform(None, batch)
        (structure, labels, *_), (recipe, backend) = packed_of(batch), self._plan(batch)
        if self.per_vertex:
            fitted = self._learn(X, batch)
            return fitted, self.transform(fitted, batch)
        if (counted := extract_rows(structure, labels.keys(), recipe, backend)) is not None:
            index = DeferredIndex(partial(self._index, batch), len(batch), counted[1])
            fitted, rows = FittedSet.of(X, index, backend.device), counted[0]
        else:
            fitted = self._learn(X, batch)
            counts = fitted.index.counts
            by_row = backend.by_row(counts) if counts.device == backend.device else None
            if by_row is None:
                by_row = choose_backend(CPU).arrays.transpose(counts.to(CPU).holders, len(batch))
            rows = by_row
        return fitted, _scipy(rows, self.width(fitted))

    def transform(self, fitted: FittedSet | None, X: Any) -> sp.csr_matrix:
        return _scipy(self.rows(fitted, X, as_batch(X), CPU), self.width(fitted))

    def __call__(self, fitted: FittedSet | None, X: Any) -> Tensor:
        batch, width = as_batch(X), self.width(fitted)
        home = CPU
        if self.backend != "native":
            home = resolve_device(self.device, _data_device(batch, fitted))
        rows = self.rows(fitted, X, batch, home).apply(lambda part: part.to(home).long())
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sparse (CSR tensor support|invariant checks)")
            parts = rows.ptr, rows.index, rows.data_or_zeros()
            return torch.sparse_csr_tensor(*parts, (len(rows), width), device=home)

    def rows(
        self, fitted: FittedSet | None, X: Any, batch: HypergraphBatch, home: torch.device
    ) -> Segments:
        """The columns of each row in order, with their counts. Chunks are gathered on `home`."""
        recipe, backend = self._plan(batch, fitted)
        if fitted is None:
            hashed = HashedColors(recipe, self.width(None), backend)
            return hashed.rows(batch, home, apart=self.per_vertex)
        fitted.check(X, batch, label_kinds(recipe))
        known = fitted.on(backend.device)
        if not self.per_vertex:
            return Index.build(batch, recipe, backend, "query").rows_in(known, backend)
        columns = known.columns_of(batch, recipe, backend)
        is_seen = columns >= 0
        index = columns.masked_select(is_seen)
        return Segments(ops.offsets(is_seen.sum(1)), index, torch.ones_like(index))

    def item_columns(self, fitted: FittedSet, batch: HypergraphBatch) -> np.ndarray:
        """(num_items, num_levels), with -1 for a color that the fit never saw."""
        recipe, backend = self._plan(batch, fitted)
        return fitted.on(backend.device).columns_of(batch, recipe, backend).cpu().numpy()


def _data_device(batch: HypergraphBatch, fitted: FittedSet | None) -> torch.device:
    return batch.device if fitted is None else fitted.data_device(batch.device)


def _scipy(rows: Segments, width: int) -> sp.csr_matrix:
    """With int64 values, so that products of counts do not overflow."""
    parts = rows.data_or_zeros(), rows.index
    if not rows.index.is_cpu:  # narrow for the journey
        parts = parts[0].int(), parts[1].to(ops.index_type(width))
    data, index, ptr = (part.cpu().numpy() for part in (*parts, rows.ptr))
    return sp.csr_matrix((data.astype(np.int64, copy=False), index, ptr), (len(rows), width))
