"""Finding one vocabulary's colors in another."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from torch import Tensor, from_numpy

from hwl_torch.engine.contract.messages import Finder, Names, Table, find_in_turn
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


def finder(known: Sequence[Table]) -> Finder:
    tables = []
    for _, keys, row, own, segments in known:
        multisets = None if segments is None else Multisets(*parts_of(segments), int32(None))
        tables.append(_Known(int64(keys), int32(row), own.numpy(), multisets))
    return partial(find_in_turn, _find, tables)


def _find(table: Table, known: _Known, names: Names) -> Tensor:
    keys, own, multisets = int64(table.keys), table.own.numpy(), None
    if table.segments is None:
        label, degree = np.divmod(own, 2**32)  # the halves of a pair
        own = int64(names.labels)[label] * 2**32 + degree
    else:
        if names.own is not None:
            own = take(names.own.numpy(), own)
        ptr, index, role = parts_of(table.segments)
        if len(role):
            role = int64(names.labels)[role].astype(index.dtype)
        multisets = Multisets(ptr, index, role, int32(names.seen))
    found = np.empty(len(keys), np.int32)
    ours = keys, int32(table.row), own.astype(np.int64, copy=False), multisets
    in_parallel(partial(_signatures.find_colors, *ours, *known, found), len(keys), 64 * len(keys))
    return from_numpy(found)
