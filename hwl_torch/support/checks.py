"""Checks of arguments, with messages that name the argument and the value."""

import reprlib
from collections.abc import Collection
from itertools import islice
from numbers import Integral
from typing import Any

import numpy as np

_brief = reprlib.Repr()
_brief.maxstring = _brief.maxother = 60
_MAX_LISTED = 50


def brief(value: Any) -> str:
    """`repr`, cut short. It also escapes control characters."""
    return _brief.repr(value)


def listed(names: Collection[Any]) -> str:
    """Like `brief`, but with room for all the columns of a wide table."""
    shown = list(map(brief, islice(names, _MAX_LISTED)))
    if len(names) > _MAX_LISTED:
        shown.append(f"and {len(names) - _MAX_LISTED:,} more")
    return f"[{', '.join(shown)}]"


def check_choice(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(map(repr, choices))
        raise ValueError(f"unknown {name} {brief(value)}: choose from {listed}")
    return value


def check_int(name: str, value: Any, minimum: int = 0, maximum: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise TypeError(f"{name} must be an integer, not {brief(value)}")
    number = int(value)
    if number < minimum:
        raise ValueError(f"{name} must be at least {minimum}, not {number}")
    if maximum is not None and number > maximum:
        raise ValueError(f"{name} must be at most {maximum:,}, not {number:,}")
    return number


def check_flag(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TypeError(f"{name} must be True or False, not {brief(value)}")
    return bool(value)


def about(where: str, error: TypeError | ValueError) -> TypeError | ValueError:
    """The same kind of error, saying where it arose."""
    return (TypeError if isinstance(error, TypeError) else ValueError)(f"{where}: {error}")


def first_true(mask: Any) -> int | None:
    """The first position at which a NumPy mask holds, such as the first row that is at fault."""
    return int(mask.argmax()) if mask.any() else None
