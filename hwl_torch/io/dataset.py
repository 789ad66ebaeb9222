"""What the readers return."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from hwl_torch.batch import HypergraphBatch

MAX_TARGET_CELLS = 10**9


@dataclass(frozen=True, eq=False)
class Dataset:
    """Hypergraphs, and what their file says of them.

    Attributes
    ----------
    hypergraphs : HypergraphBatch
    targets : ndarray or None
        The class of each hypergraph. If some have several, a (len, len(classes)) matrix of 0 and 1.
    classes : tuple or None
        The distinct classes, sorted.
    names : tuple of str or None
        From file names, or from a table's `hypergraph` column.
    """

    hypergraphs: HypergraphBatch
    targets: np.ndarray | None = None
    classes: tuple[Hashable, ...] | None = None
    names: tuple[str, ...] | None = None

    def __len__(self) -> int:
        return len(self.hypergraphs)

    def _plain_targets(self) -> list[Any] | None:
        """For each hypergraph, its class or the list of its classes."""
        if self.targets is None or self.classes is None or self.targets.ndim == 1:
            return None if self.targets is None else self.targets.tolist()
        return [[self.classes[j] for j in np.flatnonzero(row)] for row in self.targets]


class Parsed(NamedTuple):
    """What one file holds."""

    hypergraphs: HypergraphBatch
    targets: Sequence[Sequence[Any]] | None = None  # the classes of each hypergraph
    names: Sequence[str] | None = None

    def dataset(self) -> Dataset:
        names = None if self.names is None else tuple(self.names)
        if self.targets is None or not any(self.targets):
            return Dataset(self.hypergraphs, names=names)
        rows = self.targets
        distinct = {target for row in rows for target in row}
        if any(isinstance(target, str) for target in distinct):
            rows, distinct = [list(map(str, row)) for row in rows], set(map(str, distinct))
        classes = tuple(sorted(distinct))
        if all(len(row) == 1 for row in rows):
            return Dataset(self.hypergraphs, np.array([row[0] for row in rows]), classes, names)
        if len(rows) * len(classes) > MAX_TARGET_CELLS:
            raise ValueError(
                f"{len(rows):,} hypergraphs with {len(classes):,} classes are past the limit of "
                f"{MAX_TARGET_CELLS:,} cells for multi-label targets"
            )
        column = {target: j for j, target in enumerate(classes)}
        matrix = np.zeros((len(rows), len(classes)), np.int8)
        for i, row in enumerate(rows):
            matrix[i, [column[target] for target in row]] = 1
        return Dataset(self.hypergraphs, matrix, classes, names)
