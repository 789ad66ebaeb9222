"""Parquet files, with their types and any index that pandas wrote."""

from functools import cache, partial
from pathlib import PurePath
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from hwl_torch.data.reading import Reading
from hwl_torch.io.building import owners
from hwl_torch.io.files.kept import ArrowRows
from hwl_torch.io.files.places import Place
from hwl_torch.io.files.readers.table_text import PARTITION
from hwl_torch.io.files.source import CELL_BYTES, Source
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
    data = arrow.owned(source.data())
    with source.parsing(_WHAT):
        metadata = pyarrow.parquet.read_metadata(pa.BufferReader(data))
        groups = list(map(metadata.row_group, range(metadata.num_row_groups)))
        cells = sum(g.column(i).num_values for g in groups for i in range(g.num_columns))
        size = max(
            sum(g.total_byte_size for g in groups), max(cells, metadata.num_rows) * CELL_BYTES
        )
        source.check_unpacked(len(data), size)
        schema = pyarrow.parquet.read_schema(pa.BufferReader(data))
        # Text stays coded as it is in the file, so a long cell is never copied for each row.
        texts = [
            c.path
            for c in metadata.schema
            if c.physical_type == "BYTE_ARRAY" and c.path in schema.names
        ]
        index = (schema.pandas_metadata or {}).get("index_columns", [])
        # Of an index that counts up, pandas writes only the range.
        ranges = {
            level["name"]: range(level["start"], level["stop"], level["step"])
            for level in index
            if isinstance(level, dict) and level["name"] not in (None, *schema.names)
        }
        ranges = {name: found for name, found in ranges.items() if len(found) == metadata.num_rows}
    names = [name for name in schema.names if name not in index]
    levels = [name for name in index if name in schema.names]
    levels = [n for n in levels if not n.startswith("__index_level_") or n != levels[-1]]
    header = [*names, *levels, *ranges]

    @cache
    def column(at: int) -> Column:
        with source.parsing(_WHAT):
            if found := ranges.get(header[at]):
                return Column.of_arrow(arrow.from_numpy(np.array(found)))
            file = pyarrow.parquet.ParquetFile(
                pa.BufferReader(data), metadata=metadata, read_dictionary=texts
            )
            cells = file.read([header[at]], use_threads=False).column(header[at])
            cells.validate(full=True)
            if len(cells) != metadata.num_rows:
                raise ValueError(f"the column {header[at]} has {len(cells)} rows")
            return Column.of_arrow(cells)

    return Table(
        header,
        column,
        lambda row: f"{source.name}, row {row}",
        name=source.name,
        index=range(len(names), len(header)),
        warnings=source.warnings,
        records=partial(ArrowRows, lambda: _with_ranges(data, ranges)),
    )


def _with_ranges(data: Any, ranges: dict[str, range]) -> Any:
    """The whole table. An index that counts up becomes a column, since rows are going to go."""
    table = pyarrow.parquet.read_table(pa.BufferReader(data))
    for name, values in ranges.items():
        table = table.append_column(name, arrow.from_numpy(np.array(values)))
    return table.replace_schema_metadata() if ranges else table


def read_parts(folder: Place, options: Reading) -> Parsed:
    """A dataset in parts is one table. A subfolder KEY=VALUE gives its rows that column."""
    parts: list[tuple[Table, dict[str, str]]] = []
    for file in sorted(folder.descendants(), key=lambda file: natural_key(str(file))):
        folders = map(
            PARTITION.fullmatch, PurePath(str(file)).relative_to(str(folder)).parent.parts
        )
        with file.source(options) as source:
            parts.append((parquet_table(source), {m[1]: unquote(m[2]) for m in folders if m}))
    if not parts:
        raise ValueError("there are no files to read there")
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

    table = Table(
        [*header, *keys], column, place, name=str(folder), records=partial(ArrowRows, load)
    )
    table.notes.append(f"read its {len(parts):,} parts as one table")
    with arrow.giving_memory_back():
        return parse_table(table, options)._replace(warnings=table.warnings)


def _joined(columns: list[Column]) -> Column:
    """In halves, so that no value is coded more than a few times."""
    if len(columns) == 1:
        return columns[0]
    half = len(columns) // 2
    return _joined(columns[:half]).followed_by(_joined(columns[half:]))
