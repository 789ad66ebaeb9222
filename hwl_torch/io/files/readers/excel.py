"""Excel workbooks. A cell is read as the text that a CSV of its sheet would hold."""

import datetime
import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from itertools import islice
from operator import itemgetter
from typing import Any
from xml.etree import ElementTree

import numpy as np

from hwl_torch.data import left_out
from hwl_torch.data.left_out import LeftOut
from hwl_torch.data.reading import Reading
from hwl_torch.io.coding import encode
from hwl_torch.io.files.kept import SheetRows
from hwl_torch.io.files.places import open_zip
from hwl_torch.io.files.source import CELL_BYTES, Source
from hwl_torch.io.files.tools.headers import MAX_TITLE_ROWS, TOO_MANY_TITLES
from hwl_torch.io.parsed import STAYS, Parsed
from hwl_torch.io.tables.column import Column, Table
from hwl_torch.io.tables.header import Wanted, layout_of, wanted_columns
from hwl_torch.io.tables.incidences import parse_table
from hwl_torch.support.checks import brief
from hwl_torch.support.collector import collector_paused
from hwl_torch.support.extras import require

_WHAT = "Excel workbook"
_NO_VALUE = "a formula with no value"
_ROWS_SEARCHED = 1000  # for a header, if only to say that it is too far down
_REFERENCE = rb"""\br\s*+=\s*+["']"""
_CELL = re.compile(rb"<(?:\w++:)?c\b([^>]*+)(?<!/)>(.*?)</(?:\w++:)?c>", re.S)
_SUSPECT = re.compile(rb"""t=["']e["']|<(?:\w++:)?f[ />]""")


def read_workbook(source: Source, options: Reading) -> Parsed:
    book, wanted = Workbook(source), wanted_columns(options)
    sheets = [book.sheet(name) for name in ([options.sheet] if options.sheet else book.names)]
    headers = {sheet: sheet.find_header(wanted, _ROWS_SEARCHED) for sheet in sheets}
    tables = [s for s, i in headers.items() if i is not None and i <= MAX_TITLE_ROWS]
    tables = [sheet for sheet in tables if sheet.name == options.hint("sheet")] or tables
    if len(tables) > 1:
        names = brief([sheet.name for sheet in tables])
        raise source.error(f"the sheets {names} each hold a table: pick one with sheet= (--sheet)")
    if not sheets:
        raise source.error("it has no sheet")
    sheet = (tables or [s for s, i in headers.items() if i is not None] or sheets)[0]
    at = headers[sheet] or 0
    line = (sheet.top(at + 1) or [(1, [])])[-1][0]
    if at > MAX_TITLE_ROWS:
        raise source.error(TOO_MANY_TITLES, line)
    source.notes.append(f"read the sheet {brief(sheet.name)} of {len(sheets)}")
    source.left_out += left_out.named("sheets", (name for name in book.names if name != sheet.name))
    if at:
        source.left_out += (LeftOut(f"the rows above the header, which is row {line}"),)
    return parse_table(sheet.table(line, options.missing), options)


class Workbook:
    def __init__(self, source: Source) -> None:
        calamine, data = require("python_calamine", "tables", "Excel"), source.data()
        self.source, self._faults = source, {}
        with source.parsing(_WHAT), open_zip(source.name, io.BytesIO(data), len(data)) as file:
            source.check_unpacked(len(data), sum(info.file_size for info in file.infolist()))
            titles, cells = _sheet_files(file), 0
            for name in file.namelist():  # all, since it is not we who pick the files to parse
                xml = file.read(name)
                cells += _spanned_cells(xml)
                source.check_unpacked(len(data), cells * CELL_BYTES)
                if name in titles:
                    self._faults[titles[name]] = dict(_faulty_cells(xml))
            self._book = calamine.load_workbook(io.BytesIO(data))
        kinds = self._book.sheets_metadata
        self.names = [kind.name for kind in kinds if kind.typ == calamine.SheetTypeEnum.WorkSheet]

    def sheet(self, name: str) -> "Sheet":
        if name not in self.names:
            raise self.source.error(f"there is no sheet {brief(name)}; found {brief(self.names)}")
        with self.source.parsing(_WHAT), collector_paused():
            rows = self._book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        faults = self._faults.get(name, {})
        if faults:  # the library takes them for empty cells, and may have left them out
            height, width = (max(place) + 1 for place in zip(*faults, strict=True))
            rows += [[] for _ in range(height - len(rows))]
            width = max(width, len(rows[0]))
            rows = [row + [""] * (width - len(row)) for row in rows]
            for (i, j), text in faults.items():
                rows[i][j] = text
        return Sheet(self.source, name, rows, faults)


@dataclass(eq=False)
class Sheet:
    source: Source
    name: str
    rows: list[list[Any]]  # all of one length, from the cell A1 on
    faults: dict[tuple[int, int], str]

    def top(self, count: int) -> list[tuple[int, list[str]]]:
        """The first rows that have any cell, with their numbers."""
        rows = ((i, list(map(_as_text, row))) for i, row in enumerate(self.rows, 1))
        return list(islice((row for row in rows if any(row[1])), count))

    def find_header(self, wanted: Wanted, count: int) -> int | None:
        """Its place among the `top` rows."""
        found = (i for i, (_, row) in enumerate(self.top(count)) if layout_of(row, wanted))
        return next(found, None)

    def refusal(self, i: int, j: int) -> Exception:
        advice = "correct it, or if it marks an empty cell pass it as missing= (--missing)"
        if (text := self.faults[i, j]) == _NO_VALUE:
            advice = "open the workbook in Excel and save it"
        cell = f"the cell {_letters(j)}{i + 1} of the sheet {brief(self.name)}"
        return self.source.error(f"{cell} holds {text}: {advice}", i + 1)

    def table(self, line: int, missing: str | None, width: int | None = None) -> Table:
        """What is below that line. With a `width`, columns need no name."""
        body, size = self.rows[line:], len(self.rows[0]) if self.rows else 0
        header = list(map(_as_text, self.rows[line - 1])) if line and size else [""] * size
        columns = [_as_column(list(map(itemgetter(j), body))) for j in range(size)]
        kept = np.flatnonzero(np.logical_or.reduce([column.codes >= 0 for column in columns]))
        columns = [column.take(kept) for column in columns]

        def place(row: int) -> str:
            return f"{self.source.name}, line {line if row < 0 else line + 1 + kept[row]}"

        @cache
        def column(at: int) -> Column:
            for (i, j), text in self.faults.items():
                if j == at and i >= line and text != missing:
                    raise self.refusal(i, j)
            return columns[at]

        def records(owner: np.ndarray) -> SheetRows:
            of_rows = np.full(len(self.rows), STAYS)
            of_rows[line + kept] = owner
            return SheetRows(self.name, self.rows, of_rows, self.faults, self.refusal)

        named = max((j for j, name in enumerate(header) if name), default=-1) + 1
        table = Table(header[: width or named], column, place, ",", self.source.name)
        table.warnings, table.records = self.source.warnings, records
        if width is None and named:
            for j in (j for j in range(named, size) if len(columns[j].values)):
                row = int((columns[j].codes >= 0).argmax())
                found = brief(columns[j].cell(row))
                raise table.error(row, f"expected {named} cells, found {found} after them")
        return table


def _as_text(cell: Any) -> str:
    """A sheet holds every number as a float, and a date as its midnight."""
    if type(cell) is float and cell.is_integer() and abs(cell) < 2**53:
        return str(int(cell))
    return f"{cell} 00:00:00" if type(cell) is datetime.date else str(cell).strip()


def _as_column(cells: list[Any]) -> Column:
    kinds = set(map(type, cells))
    if kinds <= {str}:
        return Column.of_texts(cells, strip=True)
    codes, distinct = encode(map(_as_text, cells) if bool in kinds else cells)  # True == 1.0
    return Column.of_texts(list(map(_as_text, distinct))).take(codes)


def _sheet_files(file: zipfile.ZipFile) -> dict[str, str]:
    """The name of the sheet that each file holds."""
    book, links = (
        ElementTree.fromstring(file.read(f"xl/{name}"))
        for name in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    paths = {link.get("Id"): posixpath.join("/xl", link.get("Target", "")) for link in links}
    return {
        posixpath.normpath(paths[value])[1:]: sheet.attrib["name"]
        for sheet in book.iterfind(".//{*}sheet")
        for key, value in sheet.items()
        if key.endswith("}id")
    }


def _spanned_cells(xml: bytes) -> int:
    """A sheet is as large as its farthest cell, however few are filled."""
    letters = set(re.findall(_REFERENCE + rb"([A-Za-z]++)[0-9]", xml))
    numbers = set(re.findall(_REFERENCE + rb"[A-Za-z]*+([0-9]++)", xml))
    height = max((int(number[:20]) for number in numbers), default=0)
    width = max((_position(name[:9].upper()) + 1 for name in letters), default=1)
    if re.search(rb"<(?:\w++:)?c\b(?![^>]*?" + _REFERENCE + b")", xml):  # a cell need not say where
        rows = re.split(rb"<(?:\w++:)?row\b", xml)
        height += len(rows)
        width += max(len(re.findall(rb"<(?:\w++:)?c\b", row)) for row in rows)
    promised = re.findall(rb"""uniqueCount\s*=\s*["']([0-9]+)""", xml[:1000])
    return height * width + sum(int(count[:20]) for count in promised)


def _faulty_cells(xml: bytes) -> Iterator[tuple[tuple[int, int], str]]:
    """The row and column of each error, and of each formula that was never computed."""
    for cell in _CELL.finditer(xml) if _SUSPECT.search(xml) else ():
        if _SUSPECT.search(cell[0]):
            kind = re.search(rb"""\bt=["'](\w+)""", cell[1])
            value = re.search(rb"<(?:\w+:)?(?:v|is)\b[^>]*>([^<]*)", cell[2])
            if kind and kind[1] == b"e":
                text = value[1].decode() if value and value[1] else "an error"
            elif not value or not (value[1] or (kind and kind[1] in (b"str", b"inlineStr"))):
                text = _NO_VALUE
            else:
                continue
            if (where := re.search(_REFERENCE + rb"([A-Z]+)([1-9][0-9]*)", cell[1])) is None:
                raise ValueError(f"a cell holds {text}")
            yield (int(where[2]) - 1, _position(where[1])), text


def _position(letters: bytes) -> int:
    return sum((c - 64) * 26**i for i, c in enumerate(reversed(letters))) - 1


def _letters(position: int) -> str:
    return (_letters(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)
