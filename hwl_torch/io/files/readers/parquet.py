"""Parquet files, with their types and any index that pandas wrote."""

from collections.abc import Callable, Iterator
from functools import cache, partial
from pathlib import PurePath
from typing import Any, NamedTuple
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from hwl_torch.data.reading import Reading
from hwl_torch.io.building import owners
from hwl_torch.io.files.kept import ArrowRows
from hwl_torch.io.files.places import Place
from hwl_torch.io.files.readers.table_text import PARTITION
from hwl_torch.io.files.source import CELL_BYTES, Source, check_expansion
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.tables import arrow
from hwl_torch.io.tables.column import Column, Table
from hwl_torch.io.tables.incidences import parse_table
from hwl_torch.io.values import as_label
from hwl_torch.support.text import natural_key

_WHAT = "Parquet file"
_NO_PARTITION = "__HIVE_DEFAULT_PARTITION__"


def read_parquet(source: Source, options: Reading) -> Parsed:
    with arrow.giving_memory_back():
        return parse_table(parquet_table(source), options)


def parquet_table(source: Source) -> Table:
    if source.table is not None:
        return source.table(source)
    data = arrow.owned(source.data())
    with source.parsing(_WHAT):
        file = _File(pa.BufferReader(data))
        source.check_unpacked(len(data), file.unpacked_size())

    def cells(name: str) -> Any:
        # Text stays coded as it is in the file, so a long cell is never copied for each row.
        stream = pa.BufferReader(data)
        opened = pq.ParquetFile(stream, metadata=file.metadata, read_dictionary=file.texts)
        return opened.read([name], use_threads=False).column(name)

    table = file.table(source, source.name, range(file.metadata.num_rows), cells)
    table.records = partial(ArrowRows, lambda: _with_ranges(data, file.ranges))
    return table


class _File:
    """What its footer says."""

    def __init__(self, stream: Any) -> None:
        self.metadata = pq.read_metadata(stream)
        schema = pq.read_schema(stream)
        binary = (c.path for c in self.metadata.schema if c.physical_type == "BYTE_ARRAY")
        self.texts = [name for name in binary if name in schema.names]
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        # Of an index that counts up, pandas writes only the range.
        ranges = {
            level["name"]: range(level["start"], level["stop"], level["step"])
            for level in index
            if isinstance(level, dict) and level["name"] not in (None, *schema.names)
        }
        self.ranges = {k: r for k, r in ranges.items() if len(r) == self.metadata.num_rows}
        self._names = [name for name in schema.names if name not in index]
        levels = [name for name in index if name in schema.names]
        self._levels = [n for n in levels if not n.startswith("__index_level_") or n != levels[-1]]

    def unpacked_size(self) -> int:
        groups = list(map(self.metadata.row_group, range(self.metadata.num_row_groups)))
        cells = sum(g.column(i).num_values for g in groups for i in range(g.num_columns))
        size = sum(g.total_byte_size for g in groups)
        return max(size, max(cells, self.metadata.num_rows) * CELL_BYTES)

    def table(self, source: Source, name: str, rows: range, cells_of: Callable[..., Any]) -> Table:
        """`cells_of` gives a column of these rows."""
        header = [*self._names, *self._levels, *self.ranges]

        @cache
        def column(at: int) -> Column:
            with source.parsing(_WHAT):
                if found := self.ranges.get(header[at]):
                    cells = arrow.from_numpy(np.array(found[rows.start : rows.stop]))
                else:
                    cells = cells_of(header[at])
                cells.validate(full=True)
                if len(cells) != len(rows):
                    raise ValueError(f"the column {header[at]} has {len(cells)} rows")
                return Column.of_arrow(cells)

        table = Table(header, column, lambda row: f"{name}, row {rows.start + row}", name=name)
        table.index, table.warnings = range(len(self._names), len(header)), source.warnings
        return table


class Batch(NamedTuple):
    """Some rows of a file that is read in pieces."""

    file: _File
    name: str
    first: int
    cells: Any
    keys: dict[str, str]  # from the names of its folders

    def from_row(self, row: int) -> "Batch":
        return self._replace(first=self.first + row, cells=self.cells.slice(row))


def batches(place: Place, size: int) -> Iterator[tuple[Batch, int]]:
    """Of a file, or of a folder of parts; each with the bytes that it stands for."""
    for part, keys in _files_in(place) if place.is_dir() else [(place, {})]:
        with part.stream() as (stream, packed), Source(part, stream, None).parsing(_WHAT):
            file, first = _File(stream), 0
            check_expansion(str(part), packed or 0, file.unpacked_size())
            # With a buffer it reads pages, and not whole row groups.
            opened = pq.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
            for cells in opened.iter_batches(size, use_threads=False):
                share = (packed or 0) * len(cells) // file.metadata.num_rows
                yield Batch(file, str(part), first, cells, keys), share
                first += len(cells)


def table_of(some: list[Batch], is_folder: bool, source: Source) -> Table:
    parts = []
    for file, name, first, cells, keys in some:
        rows = range(first, first + len(cells))
        parts.append((file.table(source, name, rows, cells.column), keys))
    table = _as_one(parts, source.name)
    table.index, table.warnings = range(0) if is_folder else parts[0][0].index, source.warnings
    return table


def _with_ranges(data: Any, ranges: dict[str, range]) -> Any:
    """The whole table. An index that counts up becomes a column, since rows are going to go."""
    table = pq.read_table(pa.BufferReader(data))
    for name, values in ranges.items():
        table = table.append_column(name, arrow.from_numpy(np.array(values)))
    return table.replace_schema_metadata() if ranges else table


def _files_in(folder: Place) -> Iterator[tuple[Place, dict[str, str]]]:
    """A subfolder KEY=VALUE gives its rows that column."""
    for file in sorted(folder.descendants(), key=lambda file: natural_key(str(file))):
        names = PurePath(str(file)).relative_to(str(folder)).parent.parts
        yield file, {m[1]: unquote(m[2]) for m in map(PARTITION.fullmatch, names) if m}


def read_parts(folder: Place, options: Reading) -> Parsed:
    """A dataset in parts is one table."""
    parts = []
    for file, keys in _files_in(folder):
        with file.source(options) as source:
            parts.append((parquet_table(source), keys))
    if not parts:
        raise ValueError("there are no files to read there")
    table = _as_one(parts, str(folder))
    table.notes.append(f"read its {len(parts):,} parts as one table")
    with arrow.giving_memory_back():
        return parse_table(table, options)._replace(warnings=table.warnings)


def _as_one(parts: list[tuple[Table, dict[str, str]]], name: str) -> Table:
    header, keys = parts[0][0].header, [k for k in parts[0][1] if k not in parts[0][0].header]
    for table, values in parts:
        if set(table.header) != set(header) or values.keys() != parts[0][1].keys():
            raise table.error(None, f"its columns differ from those of {parts[0][0].name}")
    sizes = [len(table.column(0)) if header else 0 for table, _ in parts]
    starts = np.cumsum([0, *sizes])

    def of_folders(key: str) -> list[Any]:
        texts = [values[key] for _, values in parts]
        return [None if text == _NO_PARTITION else as_label(text) for text in texts]

    @cache
    def column(at: int) -> Column:
        if at >= len(header):
            return Column.of_objects(of_folders(keys[at - len(header)])).take(owners(sizes))
        return _joined([table.column(table.header.index(header[at])) for table, _ in parts])

    def place(row: int) -> str:
        part = max(int(starts.searchsorted(row, "right")) - 1, 0)
        return parts[part][0].place(row - starts[part])

    def load() -> Any:
        loaded: list[Any] = [table.records for table, _ in parts]
        whole = pa.concat_tables([rows(None).load() for rows in loaded], promote_options="default")
        for key in keys:
            cells = pa.array(column(len(header) + keys.index(key)).by_row(lambda value: value))
            whole = whole.append_column(key, cells)
        return whole

    return Table([*header, *keys], column, place, name=name, records=partial(ArrowRows, load))


def _joined(columns: list[Column]) -> Column:
    """In halves, so that no value is coded more than a few times."""
    if len(columns) == 1:
        return columns[0]
    half = len(columns) // 2
    return _joined(columns[:half]).followed_by(_joined(columns[half:]))
