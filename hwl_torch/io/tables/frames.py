"""The frames of pandas, polars and Arrow as tables, with their types."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np
import pyarrow as pa

from hwl_torch.data.smiles import advice_for_values
from hwl_torch.io.tables.column import Column, Table
from hwl_torch.support.checks import brief

_NOT_ARROW = (pa.ArrowException, TypeError, ValueError, OverflowError)
_BLOCK = 2**14


def frame_table(frame: Any) -> Table:
    frame = frame.collect() if hasattr(type(frame), "collect") else frame  # polars' LazyFrame
    if hasattr(frame, "iloc") and frame.ndim == 2:
        return _pandas_table(frame)
    if hasattr(frame, "to_series") and hasattr(frame, "columns"):
        return Table(list(frame.columns), cache(lambda at: _of_polars(frame.to_series(at))), _row)
    if isinstance(frame, pa.Table | pa.RecordBatch):
        return Table(frame.schema.names, cache(lambda at: Column.of_arrow(frame.column(at))), _row)
    message = f"expected a DataFrame of pandas or polars, not a {type(frame).__name__}"
    advice = advice_for_values(frame) if isinstance(frame, Iterable) else None
    raise TypeError(message if advice is None else f"{message}; {advice}")


def _row(row: int) -> str:
    return f"row {row}"


def _pandas_table(frame: Any) -> Table:
    """The levels of the index that have a name, or are outer ones, follow the columns."""
    header, index = list(frame.columns), frame.index
    levels = {
        level: f"level_{level}" if name is None else name
        for level, name in enumerate(index.names)
        if (level < index.nlevels - 1 if name is None else name not in header)
    }

    @cache
    def column(at: int) -> Column:
        if at < len(header):
            return _of_pandas(frame.iloc[:, at])
        return _of_pandas(index.get_level_values(list(levels)[at - len(header)]))

    def place(row: int) -> str:
        return f"row {brief(index[row : row + 1].tolist()[0])}"

    apart = range(len(header), len(header) + len(levels))
    return Table([*header, *levels.values()], column, place, index=apart)


def _of_pandas(cells: Any) -> Column:
    import pandas as pd

    if isinstance(cells.dtype, pd.CategoricalDtype):
        return _of_pandas(cells.array.categories).take(cells.array.codes)
    if cells.dtype == object:
        # A run of rows tends to hold the very same object, which its address shows at no cost.
        objects = np.asarray(cells)
        starts = _run_starts(objects)
        if 2 * np.count_nonzero(starts) > len(starts):
            return _of_objects(objects)
        column = _of_objects(objects[starts])
        lengths = np.diff(np.flatnonzero(starts), append=len(starts))
        return Column(column.codes.repeat(lengths), column.values)
    if cells.dtype.kind in "iufOU":
        with suppress(*_NOT_ARROW):
            if not isinstance((array := pa.array(cells)).type, pa.ExtensionType):
                return Column.of_arrow(array)
    codes, distinct = cells.factorize()
    return Column.of_objects(distinct.tolist()).take(codes)


def _run_starts(objects: np.ndarray) -> np.ndarray:
    """In blocks, since a thread keeps the memory of a whole copy."""
    starts = np.ones(len(objects), bool)
    for at in range(1, len(objects), _BLOCK):
        addresses = np.frombuffer(objects[at - 1 : at + _BLOCK].tobytes(), np.intp)
        starts[at : at + _BLOCK] = addresses[1:] != addresses[:-1]
    return starts


def _of_objects(objects: np.ndarray) -> Column:
    import pandas as pd

    # Only for text, since Arrow would make floats of ints that stand beside one.
    if pd.api.types.infer_dtype(objects) == "string":
        with suppress(*_NOT_ARROW):
            return Column.of_arrow(pa.array(objects, pa.string(), from_pandas=True))
    return Column.of_objects(objects.tolist())


def _of_polars(cells: Any) -> Column:
    if str(cells.dtype) != "Object":
        with suppress(*_NOT_ARROW):
            return Column.of_arrow(cells.to_arrow())
    return Column.of_objects(cells.to_list())
