"""The integer state of `HWLKernelLayer`."""

from functools import cached_property

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.comparing import gram
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.counts import Counts
from hwl_torch.kernel.index import Index


class Landmarks:
    """The landmarks on one device. Not buffers, since casting the module must never round them.

    Make and use it outside inference mode: what it keeps is needed for training later.
    """

    def __init__(self, index: Index, match: str, device: torch.device) -> None:
        self._index, self._match, self._device = index.placed(device), match, device
        counts, holders = self._index.counts, self._index.counts.holders
        self._scoring = gram.Scoring((1.0,) * counts.num_levels, match, normalize=False)
        # A row for each level of each landmark, so that one product gives all the levels.
        row = holders.index * counts.num_levels + ops.take(counts.column_levels, holders.owners())
        by_level = Segments(holders.ptr, row.int(), holders.data)
        self._rows = Counts(by_level, counts.num_rows * counts.num_levels, counts.level_ptr)
        backend = choose_backend(device)
        gram.self_similarity(self._rows, self._scoring, backend)  # both are kept for each batch
        self._index.features.finder(backend)
        self.own = self._own(self._index, backend).double()  # (num_landmarks, num_levels)

    def _own(self, index: Index, backend: Backend) -> Tensor:
        return backend.known_level_sums(index.counts, self._match).T.to(self._device)

    def _against(self, index: Index, shared: tuple[Tensor, Tensor], backend: Backend) -> Tensor:
        num_levels = self._rows.num_levels
        out = backend.arrays.empty((len(index), self._rows.num_rows), torch.float64, self._device)
        backend.fill(gram.compare(index.counts, self._rows, shared, self._scoring, backend), out)
        return out.view(len(index), len(self._index), num_levels)

    def by_level(self, index: Index, backend: Backend) -> Tensor:
        """(len(index), num_landmarks + 1, num_levels): against each landmark, then itself."""
        values = self._against(index, index.shared_columns(self._index, backend), backend)
        return torch.cat([values, self._own(index, backend)[:, None]], dim=1)

    @cached_property
    def inner(self) -> Tensor:
        """(num_landmarks, num_landmarks, num_levels)"""
        columns = ops.arange(len(self._rows.holders), self._rows.holders.ptr)
        return self._against(self._index, (columns, columns), choose_backend(self._device))
