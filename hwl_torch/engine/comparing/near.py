"""What follows from the pairs above a threshold: clusters, and items that are far apart."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy.sparse as sp
import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.coloring.colors import classify
from hwl_torch.engine.comparing import gram
from hwl_torch.engine.comparing.pairs import pairs_of, sparse_matrix
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.counts import Comparison, Counts
from hwl_torch.engine.contract.pairs import Pairs
from hwl_torch.support.progress import track

_AT_ONCE = 1024  # candidates for a center


def first_copies(counts: Counts, own: Tensor, backend: Backend) -> Tensor:
    """For each row, the first one that has the same counts and the same `own` number."""
    rows = backend.arrays.transpose(counts.to(backend.device).holders, counts.num_rows)
    color, first = classify(own, rows.apply(Tensor.long), backend)
    return ops.take(first, color)


@dataclass(frozen=True)
class Distinct:
    """A collection with one row for all its copies, which would make most of the pairs."""

    comparison: Comparison
    of_item: np.ndarray  # its row; the rows are in the order of their first items
    dtype: torch.dtype  # to which a value is rounded before it meets a threshold
    backend: Backend

    @classmethod
    def of(
        cls, counts: Counts, scoring: gram.Scoring, dtype: torch.dtype, backend: Backend
    ) -> Self:
        own = gram.self_similarity(counts, scoring, backend)
        # Only copies whose value is 1 are sure to be in one cluster.
        tags = (ops.arange(len(own), own) + 1) * ((own == 0) | (not scoring.normalize))
        first = first_copies(counts, tags, backend)
        is_first = first == ops.arange(len(first), first)
        if not bool(is_first.all()):
            counts = counts.of_rows(ops.nonzero(is_first).to(counts.device))
        of_item = ops.take(is_first.cumsum(0) - 1, first).cpu().numpy()
        return cls(gram.compare(counts, counts, None, scoring, backend), of_item, dtype, backend)

    def _clusters(self, of_row: np.ndarray) -> np.ndarray:
        """For each item, numbered in the order in which they first appear."""
        return ops.by_first_appearance(torch.from_numpy(of_row[self.of_item])).numpy()

    def linked(self, threshold: float) -> np.ndarray:
        """The connected components. The pairs are dropped as they are used."""
        own = self.comparison.x_self
        root, waiting = ops.arange(len(own), own), list[Pairs]()

        def merged() -> Tensor:
            u, v = (ops.take(root, torch.cat([p[i] for p in waiting])) for i in range(2))
            waiting.clear()
            return ops.take(ops.components(u, v, len(root)), root)

        num_waiting = 0
        for found in pairs_of(self.comparison, threshold, self.dtype, self.backend):
            waiting.append(found)
            if (num_waiting := num_waiting + len(found.rows)) > len(root):
                root, num_waiting = merged(), 0
        return self._clusters((merged() if waiting else root).cpu().numpy())

    def butina(self, threshold: float) -> np.ndarray:
        """Those with the most neighbors come first. Each that is still free takes its free ones."""
        links = sparse_matrix(self.comparison, threshold, self.dtype, self.backend)
        links.data = np.ones(links.nnz, bool)
        copies = np.bincount(self.of_item, minlength=links.shape[0])
        neighbors = links @ copies + copies - 1
        order, center = np.argsort(-neighbors, kind="stable"), np.full(len(copies), -1)
        for some in track(ops.slices(len(order), _AT_ONCE), "Clustering"):
            free = order[some][center[order[some]] < 0]
            centers = free[_first_apart(links[free][:, free].tocoo())]
            center[centers] = centers
            taken = links[centers].tocoo()
            members, first = np.unique(taken.col, return_index=True)
            is_free = center[members] < 0
            center[members[is_free]] = centers[taken.row[first[is_free]]]
        return self._clusters(center)


def _first_apart(links: sp.coo_matrix) -> np.ndarray:
    """Which items are taken if each, in order, is taken unless a neighbor was."""
    early, late = links.row[links.row < links.col], links.col[links.row < links.col]
    is_taken = np.ones(links.shape[0], bool)
    while len(late):
        waits = np.bincount(late, minlength=len(is_taken)) > 0
        is_taken[late[~waits[early]]] = False
        is_open = is_taken[early] & is_taken[late]
        early, late = early[is_open], late[is_open]
    return is_taken


def max_min(
    counts: Counts, scoring: gram.Scoring, dtype: torch.dtype, backend: Backend
) -> Iterator[int]:
    """The first row, and then always the one that is least like its nearest among those so far."""
    counts, own = counts.to(backend.device), gram.self_similarity(counts, scoring, backend)
    rows = backend.arrays.transpose(counts.holders, counts.num_rows)
    nearest, chosen = torch.zeros_like(own, dtype=dtype), 0
    while True:
        yield chosen
        _, columns, times = rows.slice(chosen, chosen + 1).tensors()
        ours, columns = ops.arange(len(columns) + 1, columns), columns.long()
        level_ptr = torch.searchsorted(columns, columns.new_tensor(counts.level_ptr)).tolist()
        one = Counts(Segments(ours, torch.zeros_like(times), times), 1, level_ptr)
        comparison = gram.compare(one, counts, (ours[:-1], columns), scoring, backend)
        nearest = nearest.maximum(backend.matrix(comparison, dtype)[0])
        nearest[chosen : chosen + 1] = torch.inf
        chosen = int(nearest.argmin())
