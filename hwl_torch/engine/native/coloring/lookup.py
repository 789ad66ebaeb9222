"""Finding one vocabulary's colors in another."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from torch import Tensor, from_numpy

from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.contract.messages import (
    Finder,
    Names,
    Table,
    find_in_turn,
)
from hwl_torch.engine.native.coloring import _signatures
from hwl_torch.engine.native.coloring._multisets import Multisets
from hwl_torch.engine.native.threads import in_parallel
from hwl_torch.engine.native.tools.arrays import int32, int64, parts_of, take


class _Known(NamedTuple):
    """A table, as the loop takes it."""

    keys: np.ndarray
    row: np.ndarray
    own: np.ndarray
    multisets: Multisets | None


def _prepared(known: Sequence[Table]) -> list[_Known]:
    tables = []
    for _, keys, row, own, segments in known:
        multisets = None if segments is None else Multisets(*parts_of(segments), int32(None))
        tables.append(_Known(int64(keys), int32(row), own.numpy(), multisets))
    return tables


def finder(known: Sequence[Table]) -> Finder:
    return partial(find_in_turn, _find, _prepared(known))


def _find(table: Table, known: _Known, names: Names) -> Tensor:
    own, labels, multisets = table.own.numpy(), int64(names.labels), None
    if table.segments is None:
        own = _renamed_starts(own, labels)
    else:
        if names.own is not None:
            own = take(names.own.numpy(), own)
        multisets = Multisets(*_renamed_parts(table.segments, labels), int32(names.seen))
    return from_numpy(_search(int64(table.keys), int32(table.row), own, multisets, known))


def _renamed_starts(pairs: np.ndarray, labels: np.ndarray) -> np.ndarray:
    return (labels[pairs >> 32] << 32) | (pairs & 2**32 - 1)


def _renamed_parts(
    segments: Segments, labels: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    ptr, index, role = parts_of(segments)
    return ptr, index, labels[role].astype(index.dtype) if len(role) else role


def _search(
    keys: np.ndarray, row: np.ndarray, own: np.ndarray, multisets: Multisets | None, known: _Known
) -> np.ndarray:
    found = np.empty(len(keys), np.int32)
    ours = keys, row, own.astype(np.int64, copy=False), multisets
    in_parallel(partial(_signatures.find_colors, *ours, *known, found), len(keys), 64 * len(keys))
    return found
