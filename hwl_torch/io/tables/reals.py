"""Columns of real numbers, or of vectors of them."""

from decimal import Decimal
from functools import partial
from numbers import Real
from typing import Any

import numpy as np
import pyarrow as pa

from hwl_torch.io.building import owners
from hwl_torch.io.errors import AttributeReadError, ReadError
from hwl_torch.io.pieces import current
from hwl_torch.io.tables import arrow
from hwl_torch.io.tables.cells import Cells, row_of
from hwl_torch.io.tables.column import Column
from hwl_torch.io.tables.lists import flattened
from hwl_torch.io.values import DecimalMarkFault, TokenFault, WarnOfToken, as_reals, decided_mark
from hwl_torch.support.checks import brief, first_true

# Arrow may take a column of plain numbers, unless all could have points between their thousands.
_PLAIN = r"-?[0-9]+(\.[0-9]+)?([eE][-+]?[0-9]+)?"
_MAY_BE_GROUPED = r"-?[1-9][0-9]{0,2}\.[0-9]{3}|-?[0-9]+"


def reals(cells: Cells, at: int) -> list[tuple[Any, np.ndarray]]:
    """The name and each row's number, with NaN for none. Vectors give that for each place."""
    (column, _), name = cells.column(at), cells.table.header[at]
    size = len(column.values)
    flat, sizes = Column(np.arange(size), column.values), np.ones(size, np.int64)
    if not (column.is_text or column.is_numeric):
        flat, sizes = flattened(column)

    def fault(value: Any, wanted: str = "be a finite number", why: str = "") -> AttributeReadError:
        row = int((column.codes == value).argmax())
        message = f"{brief(name)} must {wanted}, not {brief(column.cell(row))}{why}"
        return AttributeReadError(cells.table.at(row, message))

    try:
        numbers = flat.spread(_numbers(cells, flat, partial(cells.warn_of_token, column)), np.nan)
    except TokenFault as error:
        why = f" ({error})" if isinstance(error, DecimalMarkFault) else ""
        raise fault(owners(sizes)[row_of(flat, error.token)], why=why) from None
    if (entry := first_true(np.isinf(numbers))) is not None:
        raise fault(owners(sizes)[entry])
    if (value := first_true(sizes != sizes[:1])) is not None:
        raise fault(value, f"have {sizes[0]} numbers")
    places = numbers.reshape(size, sizes[0] if size else 1).T
    names = [name] if len(places) == 1 else [f"{name}[{j}]" for j in range(len(places))]
    return [(n, column.spread(part, np.nan)) for n, part in zip(names, places, strict=True)]


def weights(cells: Cells, at: int) -> np.ndarray:
    """The weight in each row, with NaN for none."""
    try:
        (_, values), *others = reals(cells, at)
    except AttributeReadError as error:  # without attributes, it would be as wrong
        raise ReadError(str(error)) from None
    if others:
        raise cells.table.error(None, f"{brief(cells.table.header[at])} needs one weight a row")
    return values


def _numbers(cells: Cells, column: Column, warn_of_token: WarnOfToken) -> np.ndarray:
    if column.is_numeric:
        return arrow.to_numpy(column.values).astype(float)
    decimal, delimiter = cells.options.decimal, cells.table.delimiter or ","
    if (
        column.is_text
        and decimal != ","
        and arrow.matches(column.values, _PLAIN).all()
        and (delimiter == "," or not arrow.matches(column.values, _MAY_BE_GROUPED).all())
    ):
        numbers = arrow.to_numpy(column.values.cast(pa.float64()))
        if current() is not None and not arrow.matches(column.values, r"[^.]*").all():
            decided_mark(".")
        return numbers
    found = column.objects()
    texts = [value.strip() for value in found if isinstance(value, str)]
    parsed = iter(as_reals(texts, decimal, delimiter, warn_of_token))
    return np.array([next(parsed) if isinstance(v, str) else _as_float(v) for v in found], float)


def _as_float(value: Any) -> float:
    """What is no number is infinite, and so refused."""
    try:
        return float(value) if isinstance(value, Real | Decimal) else np.inf
    except OverflowError:
        return np.inf
