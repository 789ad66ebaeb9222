"""Tables in text: CSV, TSV and what R writes.

Arrow parses those that are regular. Python's `csv` takes the other dialects, and finds faults.
"""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import islice
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from hwl_torch.data.left_out import LeftOut
from hwl_torch.data.reading import Reading
from hwl_torch.io.errors import ReadError
from hwl_torch.io.files.kept import Lines, kept_lines
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.headers import MAX_CELL, csv_reader, find_header, no_header
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.pieces import HEADER_LINES, decided
from hwl_torch.io.tables import arrow
from hwl_torch.io.tables.column import Column, Table, in_threads
from hwl_torch.io.tables.header import wanted_columns
from hwl_torch.io.tables.incidences import parse_table
from hwl_torch.support.checks import brief
from hwl_torch.support.forks import num_threads
from hwl_torch.support.progress import track

Row = tuple[int, list[str]]  # its last line, and its stripped cells
_TOP_BYTES = 2**18
_BLOCK_BYTES = 2**20


def read_table(source: Source, options: Reading) -> Parsed:
    wanted = wanted_columns(options)
    if (found := find_header(source.head, wanted)) is None:
        raise no_header(source, wanted)
    lines = source.head.split("\n")
    decided(HEADER_LINES, found.line)
    if any(map(str.strip, lines[: found.line - 1])):
        source.left_out += (LeftOut(f"the lines above the header, which is line {found.line}"),)
    is_quoted = re.match(r'\s*(""\W)?"', lines[found.line - 1]) is not None
    if is_quoted:
        options = replace(options, missing=options.missing or "")
    with arrow.giving_memory_back():
        text = Delimited(source, arrow.owned(source.utf8()), found.delimiter, is_quoted)
        table = text.table(found.line)
        table.records = partial(text.records, options, found.line)
        return parse_table(table, options)


@dataclass
class Delimited:
    source: Source
    data: Any  # an Arrow buffer of UTF-8
    delimiter: str
    is_quoted: bool = False  # R quotes all text, so there a bare NA is an empty cell

    def rows(self, size: int | None = None) -> Iterator[Row]:
        """The rows that have any cell, of the first `size` bytes."""
        text, separator = str(self.data[:size], "utf-8", "ignore"), self.delimiter
        if self.is_quoted:
            cell = rf'"(?:[^"]|"")*+"|(?<![^{separator}\n])(NA)(?![^{separator}\n])'
            text = re.sub(cell, lambda match: '""' if match[1] else match[0], text)
        if separator == " ":
            text = re.sub(r"[^\S\n]++$", "", text.replace("\t", " "), flags=re.M)
        else:  # space after a closing quote would be a fault to the strict reader
            text = re.sub(rf'" ++(?={re.escape(separator)}|$)', '"', text, flags=re.M)
        reader = csv_reader(text, separator, strict=True)
        try:
            for row in reader:
                if any(cells := list(map(str.strip, row))):
                    yield reader.line_num, cells
        except csv.Error as error:
            message = f"invalid table ({error}); is a quote open?"
            raise self.source.error(message, reader.line_num) from None

    def top(self, count: int, first_line: int = 1) -> list[Row]:
        """The first rows from a line on, without decoding all the others."""
        with suppress(ReadError):  # the cut may have left a quote open
            rows = [*islice((r for r in self.rows(_TOP_BYTES) if r[0] >= first_line), count + 1)]
            if len(rows) > count:
                return rows[:count]
        return list(islice((row for row in self.rows() if row[0] >= first_line), count))

    def table(self, header_line: int, width: int | None = None) -> Table:
        """What is below that line. With a `width`, rows of any length are fitted to it."""
        (line, header), *first = self.top(2, header_line) or [(1, [])]
        if not header_line:
            line, header, first = 0, [], [(line, header)]
        header += [""] * ((width or 0) - len(header))
        shape = _Shape(width is not None, width or _width(header))
        start = first[0][1] if first else header
        # R numbers the rows, and may give that column no header cell.
        if not shape.is_loose and len(start) == len(header) + 1 and start[0].isdigit():
            shape.skip = int(start[-1] != "" or self.delimiter == " ")
        columns, line_of = self._by_arrow(line, len(start), shape) or self._by_python(line, shape)
        if decided("the number of cells in a row", shape.skip):
            self.source.left_out += (LeftOut("the first column, which holds R's row names"),)
            if len(columns[0]) < 2 or '"' not in self.source.head:
                message = "each row has one cell more than the header, so the first is read as R's"
                self.source.warn(f"{message} row name")
        return Table(
            header[: shape.width],
            columns.__getitem__,
            lambda row: self.source.at(line if row < 0 else line_of(row)),
            self.delimiter,
            self.source.name,
            warnings=self.source.warnings,
            line_of=line_of,
        )

    def records(self, options: Reading, header_line: int, owner: np.ndarray) -> Lines | None:
        """A row has the lines since the row before it, since a cell in quotes may have several."""
        ends = np.array([header_line, *(line for line, _ in self.rows() if line > header_line)])
        used = ends[: len(owner) + 1]
        found = kept_lines(self.source, options, used[:-1] + 1, used[1:], owner)
        if found is None or len(used) == len(ends):
            return found
        # The other rows of this piece come again in the next.
        return found._replace(lines=found.lines[: used[-1]], owner=found.owner[: used[-1]])

    def _by_python(self, line: int, shape: "_Shape") -> tuple[list[Column], Any]:
        # End to end, since a list for each row would keep the garbage collector busy.
        flat: list[str] = []
        numbers, width, skip = [], shape.width, shape.skip
        for number, row in track((row for row in self.rows() if row[0] > line), "Reading"):
            if shape.is_loose:
                row += [""] * (width - len(row))
            is_odd = len(row) < width + skip or any(row[width + skip :])
            if is_odd or (skip and not row[0].isdigit()):
                found = f"{len(row)}: {brief(self.delimiter.join(row))}"
                raise self.source.error(f"expected {width + skip} cells, found {found}", number)
            flat += row[skip : width + skip]
            numbers.append(number)
        return [Column.of_texts(flat[i::width]) for i in range(width)], numbers.__getitem__

    def _by_arrow(self, line: int, size: int, shape: "_Shape") -> tuple[list[Column], Any] | None:
        """None if `_by_python` might read it otherwise, or refuse. Rows have `size` cells."""
        above = re.compile(rb"(?:[^\n]*+\n){%d}" % line).match(self.data)
        if self.delimiter == " " or above is None or size < shape.width + shape.skip:
            return None
        body = self.data[above.end() :]
        if (columns := self._parse(body, size)) is None:
            return None
        is_filled = np.logical_or.reduce([column.codes >= 0 for column in columns])
        kept = None if is_filled.all() else np.flatnonzero(is_filled)
        columns = columns if kept is None else [column.take(kept) for column in columns]
        if not shape.fits(columns):
            return None

        @cache
        def is_line_by_line() -> bool:
            chars = np.frombuffer(body, np.uint8)[:-1]
            return np.count_nonzero(chars == ord("\n")) + 1 == len(is_filled)

        def line_of(row: int) -> int:
            if is_line_by_line():
                return line + 1 + (row if kept is None else kept[row])
            return next(islice((at for at, _ in self.rows() if at > line), row, None))

        return columns[shape.skip : shape.skip + shape.width], line_of

    def _parse(self, body: Any, size: int) -> list[Column] | None:
        offsets = pa.py_buffer(np.array([0, len(body)]))
        whole = pa.Array.from_buffers(pa.large_binary(), 1, [None, offsets, body])
        chars, separator = np.frombuffer(body, np.uint8), self.delimiter
        blocks = (chars[at : at + _BLOCK_BYTES] for at in range(0, len(chars), _BLOCK_BYTES))
        has_quotes = any((block == ord('"')).any() for block in blocks)
        # Arrow lets a quote stay open, and takes none that follows a space.
        cell = rf'(?:"(?:[^"]|"")*" *| *(?:[^ "{separator}\n][^{separator}\n]*)?)'
        if has_quotes and not arrow.matches(whole, rf"{cell}(?:[{separator}\n]{cell})*").all():
            return None
        names = list(map(str, range(size)))
        how = pyarrow.csv.ReadOptions(block_size=_BLOCK_BYTES, column_names=names)
        how.use_threads = num_threads() > 1
        try:
            parsed = pyarrow.csv.read_csv(
                pa.BufferReader(body),
                how,
                pyarrow.csv.ParseOptions(delimiter=separator, newlines_in_values=has_quotes),
                pyarrow.csv.ConvertOptions(
                    check_utf8=False,
                    column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string())),
                    null_values=["NA"] if self.is_quoted else [],
                    strings_can_be_null=self.is_quoted,
                    quoted_strings_can_be_null=False,
                ),
            )
        except pa.ArrowInvalid:
            return None
        return in_threads(partial(Column.of_arrow, strip=True), parsed.columns)


def _width(header: list[str]) -> int:
    return max((i for i, name in enumerate(header) if name), default=0) + 1


@dataclass
class _Shape:
    is_loose: bool
    width: int  # the columns that count; any others must be empty
    skip: int = 0  # the columns before those

    def fits(self, columns: list[Column]) -> bool:
        if any(len(column.values) for column in columns[self.skip + self.width :]):
            return False
        texts = [column.values for column in columns if len(column.values)]
        if any(pc.max(pc.binary_length(values)).as_py() > MAX_CELL for values in texts):
            return False
        if not self.skip:
            return True
        names = columns[0]
        return bool(names.is_text and names.spread(arrow.matches(names.values, r"\d+"), 0).all())
