"""What the readers return."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from itertools import chain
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
    _num_merged: int = field(default=0, repr=False)  # repeated hyperedges that reading merged

    def __len__(self) -> int:
        return len(self.hypergraphs)

    def __getitem__(self, i: int) -> Any:
        """The pair (hypergraph, target), or the hypergraph alone, as `DataLoader` wants."""
        item = self.hypergraphs[i]
        return item if self.targets is None else (item, self.targets[i])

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
    num_merged: int = 0

    def dataset(self) -> Dataset:
        names = None if self.names is None else tuple(self.names)
        return Dataset(self.hypergraphs, *_encode(self.targets or ()), names, self.num_merged)


def _encode(rows: Sequence[Sequence[Any]]) -> tuple[np.ndarray | None, tuple[Any, ...] | None]:
    distinct = set(chain.from_iterable(rows))
    if not distinct:
        return None, None
    if any(isinstance(target, str) for target in distinct):
        rows, distinct = [list(map(str, row)) for row in rows], set(map(str, distinct))
    classes = tuple(sorted(distinct))
    if set(map(len, rows)) == {1}:
        return np.array([row[0] for row in rows]), classes
    if len(rows) * len(classes) > MAX_TARGET_CELLS:
        raise ValueError(
            f"{len(rows):,} hypergraphs with {len(classes):,} classes are past the limit of "
            f"{MAX_TARGET_CELLS:,} cells for multi-label targets"
        )
    column = {target: j for j, target in enumerate(classes)}
    matrix = np.zeros((len(rows), len(classes)), np.int8)
    for i, row in enumerate(rows):
        matrix[i, [column[target] for target in row]] = 1
    return matrix, classes
