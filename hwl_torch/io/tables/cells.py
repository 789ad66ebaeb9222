"""What the cells of a table stand for. Each rule looks at a column's distinct values."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hwl_torch.data.labels import canonical, label_from_json
from hwl_torch.data.left_out import EDGE_NAMES, LeftOut
from hwl_torch.data.misreads import ERROR_WORDS, LIKE_A_LIST, MISSING_WORDS, NAME_AS_MEMBERS
from hwl_torch.data.reading import Reading
from hwl_torch.io import pieces, values
from hwl_torch.io.coding import first_rows
from hwl_torch.io.json_text import parse_json
from hwl_torch.io.members import has_names
from hwl_torch.io.records import frozen
from hwl_torch.io.tables import arrow
from hwl_torch.io.tables.column import SPACES, Column, Table
from hwl_torch.io.tables.header import TYPED
from hwl_torch.io.tables.lists import split_cells
from hwl_torch.io.values import TokenFault
from hwl_torch.support.checks import brief

_MEASUREMENT = re.compile(r"[-+]?(\d*+[.,\s]\d[\d.,\s]*+(e[-+]?\d+)?|\d+e[-+]\d+|nan|inf)", re.I)
_ONE_TYPE = "write all the ids in one way, such as with a letter in front"


@dataclass
class Cells:
    table: Table
    options: Reading

    def column(self, at: int) -> tuple[Column, bool]:
        """The column, and whether its text has yet to be given a type."""
        column = self.table.column(at)
        if column.is_text and str(self.table.header[at]).endswith(TYPED):
            with self._locating(column):
                return column.mapped(_from_json), False
        if self.options.missing:
            column = column.without(column.among([self.options.missing]))
        return column, column.is_text and self.table.delimiter is not None

    @contextmanager
    def _locating(self, column: Column) -> Iterator[None]:
        try:
            yield
        except TokenFault as fault:
            raise self.table.error(row_of(column, fault.token), str(fault)) from None

    def warn_of_token(self, column: Column, token: str, message: str) -> None:
        self.table.warn(row_of(column, token), message)

    def _warn_of_first(self, what: str, column: Column, is_odd: Any, why: str) -> None:
        """`is_odd` marks some of the column's values."""
        if (row := column.first_row(np.asarray(is_odd, bool))) is not None:
            self.table.warn(row, f"the {what} {brief(column.cell(row))} {why}")

    def _warn_of_missing(self, what: str, column: Column) -> None:
        """Among names, NA is likely one more. Among numbers, or as anything else, it is not."""
        if self.options.missing is not None or self.options.format is not None:
            return
        is_word = column.among(MISSING_WORDS)
        if what == "vertex" and is_word.any():
            others = column.without(is_word).objects()
            if not (others and all(type(values.as_label(str(v))) is int for v in others)):
                is_word = column.among(ERROR_WORDS)
        self._warn_of_first(what, column, is_word, f"is read as text. {values.IF_MISSING}")

    def ids(self, what: str, *positions: int) -> Column:
        """Several columns, end to end, share their ids."""
        (column, is_raw), *others = map(self.column, positions)
        rows = np.tile(np.arange(len(column)), len(positions)) if others else None
        for other, other_is_raw in others:
            is_raw = other_is_raw if not len(column.values) else is_raw
            column = column.followed_by(other)
        if str(self.table.header[positions[0]]).endswith(TYPED):
            return column
        if what == "vertex" and not (others or column.is_text or column.is_numeric):
            # A tuple is a usual id, and a list is not. The result cannot show which it was.
            is_list = [
                isinstance(v, list | set) and not self.options.format for v in column.objects()
            ]
            self._warn_of_first(what, column, is_list, f"{LIKE_A_LIST}: {NAME_AS_MEMBERS}")
        return Cells(self.table.at_rows(rows), self.options)._as_ids(what, column, is_raw)

    def _as_ids(self, what: str, column: Column, is_raw: bool) -> Column:
        self._warn_of_missing(what, column)
        if column.is_text and not is_raw:
            self._warn_of_spaces(what, column)
            return column
        if not (is_raw or column.is_numeric):
            with self._locating(column):
                column = column.mapped(_hashable)
        with self._locating(column):
            ints = _text_ids(column) if is_raw else _whole(column)
        if pieces.current() is None or not len(column.values):
            return ints
        # The ids are ints only if those of every piece of the file can be.
        stays = ints is column and (column.is_text or bool((_numbers(column) % 1).any()))
        finding = f"the {what} ids were all integers above, and here one is not"
        try:
            return column if pieces.anywhere(finding, stays, _ONE_TYPE) else ints
        except pieces.Contradiction as contradiction:
            odd = (v for v in column.objects() if type(values.as_label(str(v))) is not int)
            contradiction.place = self.table.place(row_of(column, next(odd, None)))
            raise

    def _warn_of_spaces(self, what: str, column: Column) -> None:
        """Text that has a type keeps its spaces, whereas a file's is stripped."""
        trimmed = pc.utf8_trim(column.values, SPACES)
        if not trimmed.equals(column.values) and self.options.format is None:
            is_twin = pc.and_(
                pc.not_equal(trimmed, column.values), pc.is_in(trimmed, column.values)
            )
            if (row := column.first_row(arrow.to_numpy(is_twin))) is not None:
                found = (
                    f"{brief(text := column.cell(row))} is told apart from {brief(text.strip())}"
                )
                advice = "strip the column if they are one, and else pass format='table'"
                self.table.warn(row, f"the {what} {found}: {advice}")

    def members(self, at: int) -> tuple[Column, np.ndarray]:
        """The members of all the rows end to end, and the row of each."""
        column, is_raw = self.column(at)
        with self._locating(column):
            flat, sizes = split_cells(column)
        counts = column.spread(sizes, 0)
        rows = np.repeat(np.arange(len(column)), counts)
        shift = column.spread(sizes.cumsum(), 0) - counts.cumsum()
        flat = flat.take(shift[rows] + np.arange(len(rows)))
        if not column.is_text and (flat.codes < 0).any():
            row = rows[flat.codes < 0][0]
            message = f"the members {brief(column.cell(row))} have a gap: fill it in, or drop it"
            raise self.table.error(row, message)
        starts = (counts.cumsum() - counts)[counts > 0]
        edges = (flat.codes[start:stop].tolist() for start, stop in pairwise(starts))
        if has_names(edges, self.options, partial(self.table.warn, None)):
            kept = np.delete(np.arange(len(rows)), starts)
            flat, rows = flat.take(kept), rows[kept]
            self.table.left_out += (LeftOut(EDGE_NAMES),)
        if self.options.missing:
            flat = flat.without(flat.among([self.options.missing]))
        if len(kept := np.flatnonzero(flat.codes >= 0)) < len(rows):
            flat, rows = flat.take(kept), rows[kept]
        entries = Cells(self.table.at_rows(rows), self.options)
        return entries._as_ids("vertex", flat, is_raw and flat.is_text), rows

    def labels(self, what: str, at: int) -> Column:
        column, is_raw = self.column(at)
        if not str(self.table.header[at]).endswith(TYPED):
            self._warn_of_missing(what, column)
        if not is_raw:
            if column.is_text:
                self._warn_of_spaces(what, column)
            return self._canonical(column)
        column = column.mapped(values.as_label)
        is_real = [isinstance(v, str) and bool(_MEASUREMENT.fullmatch(v)) for v in column.values]
        why = "is no plain integer, so it is read as text. Real values belong in attributes"
        self._warn_of_first(what, column, is_real, why)
        return column

    def _canonical(self, column: Column) -> Column:
        labels: list[Any] = []
        try:
            labels.extend(map(canonical, column.objects()))
        except (TypeError, ValueError) as error:
            row = int((column.codes == len(labels)).argmax())
            raise self.table.error(row, str(error)) from None
        return column.replaced(labels)

    def targets(self, at: int, owner: np.ndarray) -> Column:
        """Classes or real values. `owner` has the hypergraph of each row, or -1 to skip it."""
        (column, is_raw), is_json = self.column(at), str(self.table.header[at]).endswith(TYPED)
        if (owner < 0).any():
            column = column.take(np.where(owner < 0, -1, np.arange(len(owner))))
        found = [float(v) if isinstance(v, Decimal) else frozen(v) for v in column.objects()]
        if not is_json and any(isinstance(value, str) for value in found):
            column = self._of_text(column, is_raw, owner)
            self._warn_of_missing("target", column)
        elif not is_json and all(value.is_integer() for value in found if type(value) is float):
            column = Column(column.codes, [int(v) if type(v) is float else v for v in found])
        else:
            column = Column(column.codes, found)
        if not any(map(_is_real, column.values)):
            return self._canonical(column)
        is_wild = [_is_real(v) and np.isinf(np.array(v, float)).any() for v in column.values]
        if (row := column.first_row(np.array(is_wild, bool))) is not None:
            raise self.table.error(row, f"the target must be finite, not {brief(column.cell(row))}")
        return column.mapped(lambda value: None if value != value else value)

    def _of_text(self, column: Column, is_raw: bool, owner: np.ndarray) -> Column:
        tokens = column.mapped(lambda value: str(value).strip())
        first = first_rows(np.where(tokens.codes < 0, -1, owner), int(owner.max()) + 1)
        counts = np.bincount(tokens.codes[first[first >= 0]], minlength=len(tokens.values))
        with self._locating(tokens):
            meaning = values.as_targets(
                dict(zip(tokens.values, counts.clip(min=1).tolist(), strict=True)),
                self.options.decimal,
                self.table.delimiter or ",",
                partial(self.warn_of_token, tokens),
            )
        if is_raw or isinstance(meaning[0], float):
            return tokens.replaced(meaning)
        return column.mapped(lambda v: str(v) if isinstance(v, float) else frozen(v))


def row_of(column: Column, token: Any) -> int:
    found = column.objects()
    is_it = [value is token or value == token or str(value).strip() == token for value in found]
    return column.first_row(np.array(is_it, bool)) or 0


def _from_json(text: str) -> Any:
    try:
        return _hashable(label_from_json(parse_json(text)))
    except (ValueError, TypeError) as error:
        raise TokenFault(text, str(error)) from None


def _hashable(value: Any) -> Any:
    result = frozenset(value) if isinstance(value, set) else frozen(value)
    try:
        hash(result)
    except TypeError:
        raise TokenFault(value, f"{brief(value)} can be no id or label") from None
    return result


def _is_real(target: Any) -> bool:
    parts = target if isinstance(target, tuple) else [target]
    are_numbers = all(isinstance(part, Real | None) for part in parts)
    return are_numbers and any(isinstance(part, float) for part in parts)


def _text_ids(column: Column) -> Column:
    """Ints if all are plainly ints, and otherwise text."""
    if not len(column.values) or not values.NUMBER.fullmatch(column.values[0].as_py()):
        return column
    if arrow.matches(column.values, values.PLAIN_INT.pattern).all():
        return Column(column.codes, column.values.cast(pa.int64()))
    ints = values.as_ids(column.objects(), floats=True)
    return column if ints is None else column.replaced(ints)


def _numbers(column: Column) -> np.ndarray:
    """Of Python's values, only the floats."""
    if column.is_numeric:
        return arrow.to_numpy(column.values)
    return np.array([value for value in column.values if type(value) is float])


def _whole(column: Column) -> Column:
    """A column of ints that has gaps arrives as floats."""
    if column.is_numeric and pa.types.is_integer(column.values.type):
        return column
    floats = _numbers(column)
    if len(rounded := floats[np.abs(floats) >= 2 / np.finfo(floats.dtype).eps]):
        raise values.rounded_id(rounded[0].item())
    if not len(floats) or (floats % 1).any():
        return column
    if column.is_numeric:
        return Column.of_arrow(arrow.from_numpy(floats.astype(np.int64))).take(column.codes)
    return column.mapped(lambda value: int(value) if type(value) is float else value)
