"""Cells that hold several values: as lists, or as text with a separator."""

from itertools import chain
from typing import Any

import numpy as np
import pyarrow.compute as pc

from hwl_torch.io import members
from hwl_torch.io.tables import arrow
from hwl_torch.io.tables.column import Column

_COLLECTIONS = (list, tuple, set, frozenset)


def flattened(column: Column) -> tuple[Column, np.ndarray]:
    """The entries of the values, end to end, and how many each has. What is no list has one."""
    if not isinstance(column.values, list):
        return _entries(column.values, strip=False)
    lists = [value if isinstance(value, _COLLECTIONS) else (value,) for value in column.values]
    sizes = np.fromiter(map(len, lists), np.int64, len(lists))
    return Column.of_objects(list(chain.from_iterable(lists))), sizes


def _entries(lists: Any, strip: bool) -> tuple[Column, np.ndarray]:
    sizes = np.diff(arrow.to_numpy(lists.offsets)) * arrow.to_numpy(lists.is_valid())
    return Column.of_arrow(lists.flatten(), strip), sizes.astype(np.int64)


def split_cells(column: Column) -> tuple[Column, np.ndarray]:
    """The members in each value, end to end, and how many each has."""
    if column.is_numeric:
        size = len(column.values)
        return Column(np.arange(size, dtype=np.int32), column.values), np.ones(size, np.int64)
    if column.is_text and not arrow.matches(column.values, members.MAY_BE_PRINTED).any():
        texts = column.values
        separators = (m for m in members.SEPARATORS if pc.any(pc.match_substring(texts, m)).as_py())
        separator = members.decided_separator(next(separators, None))
        lists = pc.split_pattern(texts, separator) if separator else pc.utf8_split_whitespace(texts)
        return _entries(lists, strip=True)
    if column.is_text or isinstance(column.values, list):
        found = column.objects()
        split = members.split_members([value for value in found if isinstance(value, str)])
        column = Column(column.codes, [split[v] if isinstance(v, str) else v for v in found])
    return flattened(column)
