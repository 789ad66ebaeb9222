"""What is to be predicted for each hypergraph: a class, several classes, or real values."""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, Self

import numpy as np

from hwl_torch.support.missing import is_missing, missing_in, with_none

MAX_TARGET_CELLS = 10**9


@dataclass(frozen=True, eq=False)
class Targets:
    """Targets as numbers. Whatever their kind, a missing one is NaN.

    With `classes`, `values` is (n,) with each class's position among them, or (n, len(classes))
    with 1 and 0 for whether the hypergraph has each. Without, it holds real values: (n,) or (n, k).
    """

    values: np.ndarray
    classes: tuple[Hashable, ...] | None = None

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, rows: Any) -> Self:
        return type(self)(self.values[rows], self.classes)

    @property
    def is_multi_label(self) -> bool:
        return self.classes is not None and self.values.ndim > 1

    @property
    def known(self) -> np.ndarray:
        """(n, k): for each hypergraph, which of its targets are there."""
        is_known = self.values == self.values
        return is_known if is_known.ndim > 1 else is_known[:, None]

    @property
    def has_partial_classes(self) -> bool:
        """Whether, of some hypergraph, only some classes are known."""
        return self.is_multi_label and bool((self.known.any(1) != self.known.all(1)).any())

    @classmethod
    def from_rows(cls, rows: Sequence[Any]) -> Self | None:
        """From what a reader found, or None if that is nothing.

        A row is None, a hypergraph's classes, its real values with None for a gap, or a dict that
        says of each class whether it has it: 1, 0 or None.
        """
        given = [row for row in rows if row is not None]
        distinct = set(chain.from_iterable(given)) - {None}
        if not distinct:
            return None
        if any(isinstance(target, str) for target in distinct):
            if set(map(type, distinct)) != {str}:
                return cls.from_rows(list(map(_as_text, rows)))
        elif any(isinstance(target, float) for target in distinct):
            if len(widths := set(map(len, given))) > 1:
                raise ValueError("real-valued targets need as many values for each hypergraph")
            gap = [None] * widths.pop()
            values = np.array([gap if row is None else row for row in rows], float)
            return cls(values[:, 0] if values.shape[1] == 1 else values)
        classes = tuple(sorted(distinct))
        if set(map(len, given)) == {1} and dict not in set(map(type, given)):
            return cls(_positions([row and row[0] for row in rows], classes), classes)
        return cls(indicator_matrix(rows, classes), classes)

    def to_rows(self) -> list[Any]:
        """As `from_rows` takes them, with every gap."""
        rows: list[Any] = [r if r is None or type(r) is list else [r] for r in self.to_plain()]
        if self.classes is not None:
            for i in np.flatnonzero(self.known.any(1) & ~self.known.all(1)).tolist():
                rows[i] = dict(zip(self.classes, with_none(self.values[i]), strict=True))
        return rows

    @classmethod
    def from_array(cls, array: np.ndarray, classes: Sequence[Hashable] | None) -> Self:
        """From the `targets` and `classes` of a `Dataset`."""
        if array.dtype.kind in "biuf" and (classes is None or array.ndim > 1):
            return cls(array, None if classes is None else tuple(classes))
        if array.ndim > 1:
            return cls.from_array(np.where(missing_in(array), np.nan, array).astype(float), classes)
        names = [None if is_missing(name) else name for name in array.tolist()]
        every = tuple(
            name for name in dict.fromkeys([*(classes or ()), *names]) if name is not None
        )
        return cls(_positions(names, every), every)

    def to_array(self) -> np.ndarray:
        """As the `targets` of a `Dataset`, where a single class stands by its name, or is None."""
        if self.classes is None or self.is_multi_label:
            return self.values
        return np.array(self.to_plain(), None if self.known.all() else object)

    def to_plain(self) -> list[Any]:
        """For each hypergraph, its class or value, the list of them, or None."""
        if self.classes is None:
            rows = with_none(self.values)
        elif self.is_multi_label:
            rows = [[self.classes[j] for j in np.flatnonzero(r > 0).tolist()] for r in self.values]
        else:
            positions = np.nan_to_num(self.values).astype(int).tolist()
            rows = list(map((*self.classes, None).__getitem__, positions))
        is_known: Any = self.known.any(1)
        return [row if there else None for row, there in zip(rows, is_known, strict=True)]


def _as_text(row: Any) -> Any:
    if type(row) is dict:
        return {str(name): answer for name, answer in row.items()}
    return row and tuple(map(str, row))


def _positions(names: Sequence[Any], classes: Sequence[Hashable]) -> np.ndarray:
    position: dict[Any, float] = {name: i for i, name in enumerate(classes)}
    return np.array([position.get(name, np.nan) for name in names])


def indicator_matrix(rows: Sequence[Any], classes: Sequence[Hashable]) -> np.ndarray:
    """Whether each hypergraph has each class. Rows are as in `Targets.from_rows`."""
    if len(rows) * len(classes) > MAX_TARGET_CELLS:
        raise ValueError(
            f"{len(rows):,} hypergraphs with {len(classes):,} classes are past the limit of "
            f"{MAX_TARGET_CELLS:,} cells for multi-label targets"
        )
    column = {target: j for j, target in enumerate(classes)}
    has_gaps = any(row is None or (type(row) is dict and None in row.values()) for row in rows)
    matrix = np.zeros((len(rows), len(classes)), np.float32 if has_gaps else np.int8)
    for i, row in enumerate(rows):
        if row is None:
            matrix[i] = np.nan
        else:
            answers = np.array(list(row.values()), float) if type(row) is dict else 1
            matrix[i, [column[target] for target in row]] = answers
    return matrix


def with_shared_classes(parts: Sequence[Targets]) -> list[Targets]:
    """The same classes for all, and in a matrix if any has one."""
    if len({(part.classes, part.is_multi_label) for part in parts}) == 1:
        return list(parts)
    names = set(chain.from_iterable(part.classes or () for part in parts))
    classes = tuple(sorted(names, key=lambda name: (isinstance(name, str), name)))
    if any(part.is_multi_label for part in parts):
        return [Targets(indicator_matrix(part.to_rows(), classes), classes) for part in parts]
    return [Targets(_positions(part.to_plain(), classes), classes) for part in parts]


def from_columns(
    names: Sequence[Any], rows: Sequence[Sequence[Any]], are_tasks: bool = False
) -> list[Any]:
    """Several numbers for each hypergraph: whether it has each class if all are 0 and 1.

    With just one 1 in each row they are a single class, unless they `are_tasks` for certain.
    """
    is_binary = set(chain.from_iterable(rows)) <= {0, 1, None}
    given = (row for row in rows if row.count(None) < len(row))
    is_one_hot = is_binary and all(None not in row and row.count(1) == 1 for row in given)

    def row_of(values: Sequence[Any]) -> Any:
        if all(value is None for value in values):
            return None
        if is_one_hot and not are_tasks:
            return [names[values.index(1)]]
        if is_binary:
            return dict(zip(names, values, strict=True))
        return [None if value is None else float(value) for value in values]

    return list(map(row_of, rows))
