"""The values that stand for a missing one: None, NaN, and pandas' NA and NaT."""

from typing import Any

import numpy as np


def is_missing(value: Any) -> bool:
    if isinstance(value, float | np.floating):
        return bool(value != value)
    return value is None or type(value).__name__ in ("NAType", "NaTType")


def missing_in(values: np.ndarray) -> np.ndarray:
    """A mask in the shape of `values`."""
    if values.dtype == object:
        return np.asarray(np.frompyfunc(is_missing, 1, 1)(values), bool)
    return values != values


def with_nan(values: Any) -> np.ndarray:
    """An array in which NaN stands for each missing value, so that numbers get a numeric type."""
    array = np.asarray(values)
    if array.dtype != object:
        return array
    return np.array(np.where(missing_in(array), np.nan, array).tolist())


def with_none(values: np.ndarray) -> list[Any]:
    """Lists as JSON has them, with None for NaN."""
    objects = values.astype(object)
    objects[values != values] = None
    return objects.tolist()
