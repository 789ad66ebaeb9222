"""The targets of each hypergraph, from one column or from several."""

from collections.abc import Callable, Sequence
from typing import Any

from hwl_torch.data.targets import from_columns
from hwl_torch.io.tables.column import Column, Table
from hwl_torch.io.tables.header import TARGET_PREFIX
from hwl_torch.io.values import SEVERAL_TARGETS, as_label
from hwl_torch.support.checks import brief


def target_rows(
    table: Table, positions: Sequence[int], read: Callable[[int], Column]
) -> list[Any] | None:
    """As `encode_targets` takes them. `read(position)` has a row for each hypergraph."""
    columns = list(map(read, positions))
    if not any(column.values for column in columns):
        return None
    names: list[Any] = [str(table.header[at]) for at in positions]
    are_tasks = all(name.startswith(TARGET_PREFIX) for name in names)  # as `write` heads them
    if are_tasks:
        names = [as_label(name.removeprefix(TARGET_PREFIX)) for name in names]
    if len(columns) == 1:
        return columns[0].by_row(lambda value: value if isinstance(value, tuple) else (value,))
    for name, column in zip(names, columns, strict=True):
        for value in (v for v in column.values if not isinstance(v, int | float)):
            raise table.error(None, f"{brief(name)} holds {brief(value)}: {SEVERAL_TARGETS}")
    rows = list(zip(*(c.by_row(lambda v: v) for c in columns), strict=True))
    return from_columns(names, rows, are_tasks)
