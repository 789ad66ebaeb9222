"""Functions that a lower layer is handed by name, so that it need not import a higher one."""

from collections.abc import Callable
from functools import cache
from pkgutil import resolve_name
from typing import Any

_provided: dict[str, str] = {}


def provide(hook: str, function: str) -> None:
    """`function` is "module:name". It is imported when it is first needed."""
    _provided[hook] = function


@cache
def provided(hook: str) -> Callable[..., Any]:
    return resolve_name(_provided[hook])
