"""Real vectors on vertices and hyperedges."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import torch
from torch import Tensor

from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.support.checks import brief
from hwl_torch.support.devices import engine_device
from hwl_torch.support.missing import missing_in
from hwl_torch.support.warn import warn

# What a caller does with attributes. "keep" lets go of those that only some hypergraphs have, with
# a warning, where "require" refuses.
Use = Literal["ignore", "keep", "require"]
NOUNS = {"vertex": "vertex", "edge": "hyperedge"}


class AttributeFault(ValueError):
    """Input that would be fine without its attributes."""


def as_attributes(values: Any, kind: str, names: Sequence[Any]) -> np.ndarray | None:
    """A read-only (len(names), width) copy in float64, or None. NaN is a missing value."""
    if values is None:
        return None
    if isinstance(values, Tensor):
        values = values.detach().cpu().to_dense()
        values = (values if values.is_complex() else values.double()).numpy()
    values = values.toarray() if hasattr(values, "toarray") else values
    if not hasattr(values, "__len__") or isinstance(values, str | bytes | set):
        raise TypeError(f"{kind}_attributes must be an array or a mapping, not {brief(values)}")
    if len(values) != len(names):
        raise AttributeFault(
            f"{kind}_attributes has {len(values)} rows, but needs one for each {NOUNS[kind]}: "
            f"{len(names)}"
        )
    array = _real(values)
    if array is None or array.ndim > 2:
        array = _row_by_row(values, kind, names)
    array = array[:, None] if array.ndim == 1 else array
    if np.isinf(array).any():
        row, column = np.argwhere(np.isinf(array))[0]
        raise AttributeFault(
            f"attribute {column} of {NOUNS[kind]} {brief(names[row])} is {array[row, column]}: "
            "attributes must be finite, or NaN where one is missing"
        )
    array.flags.writeable = False
    return array if array.shape[1] and (len(array) or np.ndim(values) == 2) else None


def _real(values: Any) -> np.ndarray | None:
    try:
        array = np.asarray(values.tolist() if isinstance(values, Tensor) else values)
    except (ValueError, TypeError, RuntimeError):
        return None
    if array.dtype == object:
        array = np.where(missing_in(array), np.nan, array)
        if all(isinstance(x, int | float | np.number) for x in array.flat):
            array = np.array(array.tolist(), float)
    return np.array(array, np.float64, order="C") if array.dtype.kind in "biuf" else None


def _row_by_row(values: Any, kind: str, names: Sequence[Any]) -> np.ndarray:
    rows: list[np.ndarray | None] = []
    width = None
    for name, value in zip(names, getattr(values, "values", values), strict=True):
        row, item = None if value is None else _real(value), f"{NOUNS[kind]} {brief(name)}"
        if value is not None and (row is None or row.ndim > 1):
            found = f"{item} has the attributes {brief(value)}"
            raise AttributeFault(f"{found}, but needs a real number or a vector of them")
        if row is not None and row.size != (width := row.size if width is None else width):
            raise AttributeFault(f"{item} has attributes of width {row.size}, not {width}")
        rows.append(row)
    return np.array([np.full(width or 1, np.nan) if r is None else r.reshape(-1) for r in rows])


def attribute_tensor(values: Any, kind: str, size: int, device: torch.device) -> Tensor | None:
    array = as_attributes(values, kind, range(size))
    return None if array is None else torch.from_numpy(array.copy()).to(engine_device(device))


def mean_by(group: np.ndarray, values: np.ndarray, num_groups: int) -> np.ndarray:
    """The mean row of each group, such as the two directions of an edge."""
    sums = np.zeros((num_groups, values.shape[1]))
    np.add.at(sums, group, values)
    return sums / np.bincount(group, minlength=num_groups)[:, None]


def can_join(kind: str, widths: Sequence[int | None], firsts: Sequence[int], use: Use) -> bool:
    """Whether parts keep their attributes when they are joined.

    A width is 0 for a part that has none, and None for one with no items to have them. `firsts`
    has the number of each part's first hypergraph.
    """
    seen = dict(zip(widths[::-1], firsts[::-1], strict=True))
    seen.pop(None, None)
    if use == "ignore" or len(seen) < 2:
        return use != "ignore" and 0 not in seen
    (a, at_a), (b, at_b) = sorted(seen.items(), key=lambda pair: pair[0] or 0)[-2:]
    fault = (
        f"hypergraph {at_b} has {kind}_attributes of width {b}, but hypergraph {at_a} has "
        f"{f'width {a}' if a else 'none'}"
    )
    if a or use == "require":
        raise AttributeFault(f"{fault}: make them alike, or use without_attributes()")
    warn(LeftOutWarning(f"{fault}, so they are left out of the batch"))
    return False
