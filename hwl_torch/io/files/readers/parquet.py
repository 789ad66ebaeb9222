"""Parquet files, with their types and any index that pandas wrote."""

from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.parquet

from hwl_torch.data.reading import Reading
from hwl_torch.io.files.source import CELL_BYTES, Source
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.tables import arrow
from hwl_torch.io.tables.column import Column, Table
from hwl_torch.io.tables.incidences import parse_table

_WHAT = "Parquet file"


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
    )
