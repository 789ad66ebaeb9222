"""A table of names with targets or weights: in a file, on a sheet, or in a frame."""

from dataclasses import replace
from typing import Any

from hwl_torch.data.reading import Reading
from hwl_torch.io.files.detect import binary_format
from hwl_torch.io.files.places import locate_table
from hwl_torch.io.files.readers.delimited import Delimited, Row
from hwl_torch.io.files.readers.excel import Sheet, Workbook
from hwl_torch.io.files.readers.parquet import parquet_table
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.headers import MAX_TITLE_ROWS
from hwl_torch.io.tables import arrow
from hwl_torch.io.tables.column import Table
from hwl_torch.io.tables.frames import frame_table
from hwl_torch.io.tables.header import plain, wanted_columns
from hwl_torch.io.tables.joining import NAME_COLUMNS, TARGET_COLUMNS, WEIGHT_COLUMNS, Names
from hwl_torch.support.checks import brief

_TOP = MAX_TITLE_ROWS + 2


def side_table(given: Any, names: Names, options: Reading) -> Table:
    """`given` is a frame, a path, or "FILE:SHEET"."""
    if (found := locate_table(given)) is None:
        return replace(frame_table(given), name="the frame of names")
    place, sheet = found
    with place.source(options) as source:
        binary = binary_format(source)
        reader = binary and binary.reader
        if reader == "excel:read_workbook":
            table = _on_a_sheet(Workbook(source), sheet, names, options)
        elif sheet is not None:
            raise source.error(f"it is no workbook, so it has no sheet {brief(sheet)}")
        else:
            table = parquet_table(source) if reader else _in_text(source, names, options)
    return replace(table, notes=source.notes)


def _in_text(source: Source, names: Names, options: Reading) -> Table:
    lines = list(filter(str.strip, source.head.split("\n")[:-1] or [source.head]))
    delimiter = max("\t;|, ", key=lambda symbol: sum(symbol in line.strip() for line in lines))
    text = Delimited(source, arrow.owned(source.utf8()), delimiter)
    return text.table(*_header(text.top(_TOP), names, options))


def _on_a_sheet(book: Workbook, name: str | None, names: Names, options: Reading) -> Table:
    """Unless one is named, it is the sheet that names all the hypergraphs and holds none."""

    def table(sheet: Sheet) -> Table:
        line, width = _header(sheet.top(_TOP), names, options)
        return sheet.table(line, options.missing, width)

    def names_all(found: Table) -> bool:
        return any(names.rows_in(found, at) is not None for at in range(len(found.header)))

    if name is not None:
        return table(book.sheet(name))
    sheets = [sheet for sheet in map(book.sheet, book.names) if sheet.top(1)]
    others = [s for s in sheets if s.find_header(wanted_columns(options), _TOP) is None]
    tables = {sheet.name: table(sheet) for sheet in others or sheets}
    if not tables:
        raise book.source.error("the workbook is empty")
    fitting = [title for title, found in tables.items() if names_all(found)]
    if options.sheet in tables:
        fitting = [options.sheet]
    if len(fitting) > 1:
        raise book.source.error(
            f"the sheets {brief(fitting)} could each hold the targets: pick one, as in "
            f"{brief(f'FILE.xlsx:{fitting[0]}')}"
        )
    name = next(iter(fitting or tables))
    book.source.notes.append(f"read the targets on the sheet {brief(name)}")
    return tables[name]


def _header(top: list[Row], names: Names, options: Reading) -> tuple[int, int]:
    """Its line, which is 0 if the first row names a hypergraph, and the number of columns."""
    asked = {plain(name) for name in options.column_names}
    known = [{*NAME_COLUMNS, *asked}, {*TARGET_COLUMNS, *WEIGHT_COLUMNS, *asked}]
    filled = [(line, row) for line, row in top if sum(map(bool, row)) > 1]
    width = max((i + 1 for _, row in top for i, cell in enumerate(row) if cell), default=0)
    above: list[int] = []
    for line, row in filled:
        hits = [not words.isdisjoint(map(plain, row)) for words in known]
        if any(names.find(cell) >= 0 for cell in filter(None, row)) and not all(hits):
            # Titles of one cell may stand above a table that has no header.
            return (above or [at for at, _ in top if at < line][-1:] or [0])[0], width
        if any(hits):
            return line, width
        above.append(line)
    return (above or [0])[0], width
