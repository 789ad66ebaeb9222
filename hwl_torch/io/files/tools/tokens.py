"""Lines of text as rows of coded tokens."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, compress, islice
from typing import Any, Self

import numpy as np

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.io import building
from hwl_torch.io.coding import encode, first_rows
from hwl_torch.io.files.tools.scanning import code_tokens
from hwl_torch.io.values import NUMBER, as_ids


def filled_lines(text: str) -> tuple[list[str], np.ndarray]:
    """The lines that are not blank, stripped, and their line numbers."""
    lines = list(map(str.strip, text.split("\n")))
    if "" not in islice(lines, len(lines) - 1):  # as is usual
        return lines if lines[-1] else lines[:-1], np.arange(1, len(lines) + bool(lines[-1]))
    filled = list(map(bool, lines))
    return list(compress(lines, filled)), np.flatnonzero(filled) + 1


def first_line(text: str) -> tuple[str, int]:
    """The first of `filled_lines`, or "" if there is none."""
    found = next(re.finditer(r"\S.*|\Z", text))
    return found[0].strip(), text.count("\n", 0, found.start()) + 1


@dataclass(frozen=True)
class Tokens:
    """Rows end to end: the token at place i is `distinct[codes[i]]`."""

    distinct: list[str]  # as they first appear
    codes: np.ndarray
    sizes: np.ndarray  # of each row

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]]) -> Self:
        codes, distinct = encode(chain.from_iterable(rows))
        return cls(distinct, codes, np.fromiter(map(len, rows), np.int64, len(rows)))

    @classmethod
    def of_lines(cls, lines: Sequence[str], separators: str = ",;") -> Self:
        """Split on white space and on these separators."""
        (codes, distinct), sizes = code_tokens("\n".join([*lines, ""]), separators)
        return cls(distinct, codes, sizes)

    def __len__(self) -> int:
        return len(self.sizes)

    @cached_property
    def ptr(self) -> np.ndarray:
        return building.offsets(self.sizes)

    @cached_property
    def column(self) -> np.ndarray:
        """The place of each token in its row."""
        return np.arange(len(self.codes)) - np.repeat(self.ptr[:-1], self.sizes)

    @cached_property
    def is_numeric(self) -> bool:
        return self.are_digits or are_numbers(self.distinct)

    @cached_property
    def are_digits(self) -> bool:
        text = "".join(self.distinct)
        return text.isascii() and text.isdigit()

    def __getitem__(self, i: int) -> tuple[str, ...]:
        return tuple(self.texts(self.codes[self.ptr[i] : self.ptr[i + 1]]))

    def __iter__(self) -> Iterator[tuple[str, ...]]:
        return map(self.__getitem__, range(len(self)))

    def texts(self, codes: np.ndarray) -> Iterator[str]:
        return map(self.distinct.__getitem__, codes.tolist())

    def used(self, places: Any) -> list[str]:
        """The distinct tokens at these places."""
        return list(self.texts(np.flatnonzero(np.bincount(self.codes[places]))))

    def row_of(self, token: str) -> int:
        place = (self.codes == self.distinct.index(token)).argmax()
        return int(np.searchsorted(self.ptr, place, "right")) - 1

    def select(self, rows: Any = slice(None), columns: slice = slice(0, None)) -> Self:
        is_kept = np.zeros(len(self), bool)
        is_kept[rows] = True
        stop = self.sizes.max(initial=0) if columns.stop is None else columns.stop
        in_columns = (self.column >= columns.start) & (self.column < stop)
        sizes = (self.sizes[is_kept].clip(max=stop) - columns.start).clip(min=0)
        return self._of(self.codes[np.repeat(is_kept, self.sizes) & in_columns], sizes)

    def without(self, token: str | None) -> Self:
        if token is None or token not in self.distinct:
            return self
        is_kept = self.codes != self.distinct.index(token)
        sizes = np.bincount(building.owners(self.sizes)[is_kept], minlength=len(self))
        return self._of(self.codes[is_kept], sizes)

    def _of(self, codes: np.ndarray, sizes: np.ndarray) -> Self:
        first = first_rows(codes, len(self.distinct))
        old = codes[np.sort(first[first >= 0])]
        first[old] = np.arange(len(old))
        return type(self)(list(self.texts(old)), first[codes], sizes)

    def hypergraph(self, floats: bool = False, **fields: Any) -> HypergraphBatch:
        """Each row is a hyperedge. See `as_ids` for `floats`."""
        if (ints := as_ids(self.distinct, floats)) is not None:
            members = np.array(ints, np.int64)[self.codes]
            return building.from_integers(members, self.sizes, **fields)
        return building.from_rows(self.codes, self.sizes, self.distinct, **fields)


def are_numbers(tokens: Iterable[str]) -> bool:
    return all(map(NUMBER.fullmatch, tokens))
