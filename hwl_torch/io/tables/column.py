"""A column as codes and its distinct values, whatever it came from."""

import unicodedata
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hwl_torch.data.left_out import LeftOuts
from hwl_torch.data.reading import Reading
from hwl_torch.exceptions import AmbiguousInputWarning, HWLWarning
from hwl_torch.io.coding import encode
from hwl_torch.io.errors import ReadError
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.records import frozen
from hwl_torch.io.tables import arrow
from hwl_torch.support.forks import num_threads
from hwl_torch.support.missing import is_missing

# What `str.strip` takes off.
SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))


@dataclass(frozen=True, eq=False)
class Column:
    """Row i holds `values[codes[i]]`, or is empty where the code is -1.

    Text, integers and floats are an Arrow array, and other values a list. Each is in some row.
    They are distinct unless they are lists.
    """

    codes: np.ndarray
    values: Any

    @classmethod
    def of_arrow(cls, cells: Any, strip: bool = False) -> "Column":
        """From an array or a chunked one. Nulls, NaN and blank text are empty cells."""
        chunks, kind = getattr(cells, "chunks", [cells]), cells.type
        if len(cells) == cells.null_count:
            return cls(np.full(len(cells), -1, np.int32), [])
        if pa.types.is_dictionary(kind):
            starts = np.cumsum([0, *(len(chunk.dictionary) for chunk in chunks)], dtype=np.int32)
            joined = cls.of_arrow(pa.chunked_array([chunk.dictionary for chunk in chunks]), strip)
            parts = [
                np.append(joined.codes[start:stop], np.int32(-1))[arrow.indices_of(chunk)]
                for chunk, (start, stop) in zip(chunks, pairwise(starts), strict=True)
            ]
            return cls(np.concatenate(parts), joined.values)._compacted()
        if _is_list(kind):
            lists = pa.concat_arrays([c.cast(pa.large_list(kind.value_type)) for c in chunks])
            codes = np.arange(len(lists), dtype=np.int32)
            return cls(np.where(arrow.to_numpy(lists.is_valid()), codes, -1), lists)
        is_text = str(kind) in ("string", "large_string", "string_view")
        if not (is_text or pa.types.is_integer(kind) or str(kind) in ("float", "double")):
            return cls.of_objects(cells.to_pylist())
        encoded = pa.chunked_array(chunks, kind).dictionary_encode().chunks
        codes, values = np.concatenate(list(map(arrow.indices_of, encoded))), encoded[-1].dictionary
        if is_text:
            return cls(codes, values.cast(arrow.TEXT))._tidied(strip)
        return cls(codes, values).without(arrow.to_numpy(pc.is_nan(values)))

    @classmethod
    def of_texts(cls, texts: Sequence[str], strip: bool = False) -> "Column":
        return cls.of_arrow(arrow.from_texts(texts), strip)

    @classmethod
    def of_objects(cls, cells: Sequence[Any]) -> "Column":
        """From Python's values, of any mixture of types."""
        try:
            codes, distinct = encode(cells)
        except TypeError:  # they are lists, arrays or sets
            codes = np.arange(len(cells), dtype=np.int32)
            lists = cls(codes, [c.tolist() if hasattr(c, "tolist") else c for c in cells])
            return lists.without(np.fromiter(map(is_missing, lists.values), bool, len(cells)))
        plain = set(map(type, distinct)) <= {str, int}
        column = cls(codes, distinct) if plain else cls(codes, distinct).mapped(_as_cell)
        if set(map(type, column.values)) == {str}:
            with suppress(UnicodeEncodeError):  # half of a surrogate pair
                return cls.of_texts(column.values).take(column.codes)
        return column.mapped(_as_cell) if plain and str in set(map(type, distinct)) else column

    def _tidied(self, strip: bool) -> "Column":
        """With an accented letter the same whether it came as one character or two."""
        trimmed = pc.utf8_trim(self.values, SPACES)
        is_blank = arrow.to_numpy(pc.binary_length(trimmed)) == 0
        tidy = trimmed if strip else self.values
        text = tidy.buffers()[2].to_pybytes()[: arrow.to_numpy(pc.binary_length(tidy)).sum()]
        if not text.isascii() and not unicodedata.is_normalized("NFC", text.decode()):
            tidy = arrow.from_texts([unicodedata.normalize("NFC", t) for t in tidy.to_pylist()])
        if tidy.equals(self.values):
            return self.without(is_blank)
        encoded = tidy.dictionary_encode()
        codes = np.where(is_blank, -1, arrow.indices_of(encoded))
        return type(self)(codes, encoded.dictionary).take(self.codes)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def is_text(self) -> bool:
        return isinstance(self.values, pa.LargeStringArray)

    @property
    def is_numeric(self) -> bool:
        return isinstance(self.values, pa.NumericArray)

    def objects(self) -> list[Any]:
        """The values as Python's."""
        return self.values if isinstance(self.values, list) else self.values.to_pylist()

    def by_row(self, change: Callable[[Any], Any]) -> list[Any]:
        """Each row's value, changed, or None."""
        changed = [*map(change, self.objects()), None]
        return list(map(changed.__getitem__, self.codes.tolist()))

    def cell(self, row: int) -> Any:
        if (code := self.codes[row]) < 0:
            return None
        return self.values[code].as_py() if isinstance(self.values, pa.Array) else self.values[code]

    def spread(self, of_values: np.ndarray, empty: Any) -> np.ndarray:
        """From something for each value to the same for each row."""
        return np.append(of_values, np.array([empty], of_values.dtype))[self.codes]

    def first_row(self, is_wanted: np.ndarray) -> int | None:
        """The first row with one of the values that the mask marks."""
        return int(self.spread(is_wanted, False).argmax()) if is_wanted.any() else None

    def among(self, words: Any) -> np.ndarray:
        """For each value, whether it is one of these texts."""
        if self.is_text:
            return arrow.to_numpy(pc.is_in(self.values, arrow.from_texts(list(words))))
        if not isinstance(self.values, list):
            return np.zeros(len(self.values), bool)
        return np.array([isinstance(v, str) and v in words for v in self.values], bool)

    def without(self, is_dropped: np.ndarray) -> Self:
        """The rows of the values that the mask marks become empty."""
        if not is_dropped.any():
            return self
        kept = np.flatnonzero(~is_dropped)
        codes = np.where(is_dropped, -1, np.cumsum(~is_dropped, dtype=np.int32) - 1)
        if isinstance(self.values, list):
            return type(self)(self.spread(codes, -1), [self.values[i] for i in kept.tolist()])
        return type(self)(self.spread(codes, -1), self.values.take(arrow.from_numpy(kept)))

    def take(self, rows: np.ndarray) -> Self:
        """These rows, and an empty one for -1."""
        return type(self)(np.append(self.codes, np.int32(-1))[rows], self.values)._compacted()

    def head(self, size: int) -> Self:
        return type(self)(self.codes[:size], self.values)._compacted()

    def _compacted(self) -> Self:
        is_unused = np.ones(len(self.values) + 1, bool)
        is_unused[self.codes] = False
        return self.without(is_unused[:-1])

    def replaced(self, values: Sequence[Any]) -> Self:
        """With a new value for each of ours. Equal ones become one, and None an empty cell."""
        codes, distinct = encode([None, *values])
        return type(self)(self.spread(codes[1:] - 1, -1), distinct[1:])

    def mapped(self, change: Callable[[Any], Any]) -> Self:
        return self.replaced(list(map(change, self.objects())))

    def followed_by(self, other: Self) -> "Column":
        pair = self.values, other.values
        if any(isinstance(values, list) for values in pair) or pair[0].type != pair[1].type:
            joined = self.of_objects(self.objects() + other.objects())
        else:
            joined = self.of_arrow(pa.chunked_array(pair))
        later = np.where(other.codes < 0, -1, other.codes + len(self.values))
        return joined.take(np.concatenate([self.codes, later]))


def _is_list(kind: Any) -> bool:
    tests = pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list
    return any(test(kind) for test in tests)


def _as_cell(value: Any) -> Any:
    if isinstance(value, str):
        return unicodedata.normalize("NFC", str.__str__(value)) if value.strip() else None
    return None if is_missing(value := frozen(value)) else value


def in_threads(make: Callable[[Any], Column], items: Sequence[Any]) -> list[Column]:
    """Arrow codes a column on one thread, and lets go of the GIL meanwhile."""
    with ThreadPoolExecutor(num_threads()) as pool:
        return list(pool.map(arrow.giving_memory_back()(make), items))


@dataclass
class Table:
    """What each reader of tables gives. `warnings` are given once reading has succeeded."""

    header: list[Any]
    column: Callable[[int], Column]  # cached; one that nobody asks for may be faulty
    place: Callable[[int], str]  # where a row is, such as "FILE, line 7"; it may be slow
    delimiter: str | None = None  # None where the cells have types, so that "7" is text
    name: str | None = None  # of its file
    index: range = range(0)  # the columns that pandas holds apart
    notes: list[str] = field(default_factory=list)
    left_out: LeftOuts = ()
    # From the hypergraph of each row to the rows as they were, for a file.
    records: Callable[[np.ndarray], Any] | None = None
    warnings: list[HWLWarning] = field(default_factory=list)
    line_of: Callable[[int], int] = int  # a row's last line, within the text that it was made from

    def at_rows(self, rows: np.ndarray | None) -> "Table":
        """For the messages about a column whose entry i comes from `rows[i]`."""
        return self if rows is None else replace(self, place=lambda i: self.place(rows[i]))

    def parsed(self, batch: Any, targets: Any, names: Any) -> Parsed:
        return Parsed(batch, targets, names, 0, "table", self.notes, left_out=self.left_out)

    def kept(self, options: Reading, owner: np.ndarray) -> Any:
        return self.records(owner) if self.records and options.keeps_rows else None

    def at(self, row: int | None, message: str) -> str:
        where = self.name if row is None else self.place(int(row))
        return message if where is None else f"{where}: {message}"

    def warn(
        self, row: int | None, message: str, kind: type[HWLWarning] = AmbiguousInputWarning
    ) -> None:
        self.warnings.append(kind(self.at(row, message)))

    def error(self, row: int | None, message: str) -> ReadError:
        return ReadError(self.at(row, message))
