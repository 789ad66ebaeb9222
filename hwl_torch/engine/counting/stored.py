"""Features as named tensors. What comes back is checked, since native loops trust their indices."""

from collections.abc import Mapping
from itertools import accumulate
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics.ops import MAX_ELEMENTS
from hwl_torch.engine.basics.segments import Segments, check_indices
from hwl_torch.engine.contract.counts import Counts
from hwl_torch.engine.contract.messages import NEIGHBOR, Kind, Recipe, Table
from hwl_torch.engine.counting.features import Features


def to_plain(features: Features) -> tuple[dict[str, Any], dict[str, Tensor]]:
    counts, vocabulary = features
    tensors = _named("counts", counts.holders)
    for i, table in enumerate(vocabulary):
        tensors |= {f"step{i}.{name}": getattr(table, name) for name in ("keys", "row", "own")}
        tensors |= _named(f"step{i}", table.segments)
    steps = [table.kind for table in vocabulary]
    return {"num_rows": counts.num_rows, "level_ptr": counts.level_ptr, "steps": steps}, tensors


def _named(name: str, segments: Segments | None) -> dict[str, Tensor]:
    parts = {f"{name}.{part}": getattr(segments, part, None) for part in ("ptr", "index", "data")}
    return {key: tensor for key, tensor in parts.items() if tensor is not None}


def from_plain(
    header: Mapping[str, Any], tensors: Mapping[str, Tensor], recipe: Recipe, num_labels: int
) -> Features:
    tensors = {name: tensor.cpu() for name, tensor in tensors.items()}
    kinds, num_rows = recipe.kinds * recipe.num_levels, header["num_rows"]
    if tuple(header["steps"]) != kinds:
        raise ValueError("its steps are not those of its options")
    if type(num_rows) is not int or not 0 <= num_rows <= MAX_ELEMENTS:
        raise ValueError("its number of hypergraphs is out of range")
    sizes: dict[Kind, int] = {}
    vocabulary = []
    for i, kind in enumerate(kinds):
        vocabulary.append(_table(f"step{i}", kind, tensors, sizes, num_labels))
        sizes[kind] = len(vocabulary[-1].keys)

    counted = (len(table.keys) for table in vocabulary if table.kind == recipe.counted)
    level_ptr = list(accumulate(counted, initial=0))
    if list(header["level_ptr"]) != level_ptr:
        raise ValueError("its levels do not fit its colors")
    holders = Segments(*(tensors[f"counts.{part}"] for part in ("ptr", "index", "data")))
    holders.check("counts", level_ptr[-1], num_rows, MAX_ELEMENTS + 1)
    rises = np.diff(holders.index.numpy(), prepend=-1, append=MAX_ELEMENTS) > 0
    rises[holders.ptr.numpy()] = True
    if not rises.all():
        raise ValueError("counts.index must rise within each column")
    holders = Segments(_cast(holders.ptr, np.int64), *map(_cast, holders.tensors()[1:]))
    return Features(Counts(holders, num_rows, level_ptr), vocabulary)


def _table(
    name: str, kind: Kind, tensors: Mapping[str, Tensor], sizes: dict[Kind, int], num_labels: int
) -> Table:
    """`sizes` has the number of colors in the latest step of each kind."""
    keys, row, own = (tensors[f"{name}.{part}"] for part in ("keys", "row", "own"))
    values = keys.numpy()
    if values.dtype != np.int64 or values.ndim != 1 or (values[1:] < values[:-1]).any():
        raise ValueError(f"{name}.keys must be sorted 64-bit integers")
    is_start = kind != "code" and kind not in sizes
    check_indices(f"{name}.own", own, None, num_labels << 32 if is_start else sizes.get(kind, 1))
    check_indices(f"{name}.row", row, len(keys), len(own))
    if is_start:
        return Table(kind, _cast(keys, np.int64), _cast(row), _cast(own, np.int64), None)
    segments = Segments(
        tensors[f"{name}.ptr"], tensors[f"{name}.index"], tensors.get(f"{name}.data")
    )
    segments.check(name, len(own), sizes[NEIGHBOR[kind]], num_labels)
    return Table(kind, _cast(keys, np.int64), _cast(row), _cast(own), segments.apply(_cast))


def _cast(values: Tensor, dtype: type = np.int32) -> Tensor:
    return torch.from_numpy(np.ascontiguousarray(values.numpy(), dtype))
