"""Giving a warning at the user's own line, however deep in the library it arises."""

import re
import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

from hwl_torch.exceptions import HWLWarning

# Besides ours, the packages whose wrappers stand between a user's call and our code.
_INNER_PACKAGES = {"hwl_torch", "contextlib", "functools", "sklearn", "torch"}
_gathered: "ContextVar[Gathered | None]" = ContextVar("warnings", default=None)


def warn(warning: HWLWarning) -> None:
    if (gathered := _gathered.get()) is not None:
        gathered.add(warning)
        return
    frame: Any = sys._getframe()
    level = 1
    while frame.f_back and _package_of(frame) in _INNER_PACKAGES:
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def _package_of(frame: Any) -> str:
    return frame.f_globals.get("__name__", "").partition(".")[0]


class Gathered:
    """The warnings of a job that goes chunk by chunk, to be given once, with their totals."""

    def __init__(self) -> None:
        self._totals: dict[Any, Counter[Any]] = {}
        self._sayers: dict[Any, Callable[[Counter[Any]], None]] = {}

    def add(self, warning: HWLWarning) -> None:
        self.count(kind_of(warning), {}, lambda _: warn(warning))

    def count(self, key: Any, counts: Mapping[Any, int], say: Any) -> None:
        self._totals.setdefault(key, Counter()).update(counts)
        if say is not None:
            self._sayers.setdefault(key, say)

    @contextmanager
    def listening(self) -> Iterator[None]:
        token = _gathered.set(self)
        try:
            yield
        finally:
            _gathered.reset(token)

    def give(self) -> None:
        for key, say in self._sayers.items():
            say(self._totals[key])


def kind_of(warning: HWLWarning) -> tuple[type, str]:
    """Equal for warnings that differ only in their examples, lines and counts."""
    return type(warning), re.sub(r"'[^']*'|\d[\d,]*", "", str(warning))


def warn_of_totals(key: Any, counts: Mapping[Any, int], say: Callable[[Any], None] | None) -> None:
    """`say` warns of the counts: now, or of their sums once all the chunks are done."""
    if (gathered := _gathered.get()) is not None:
        gathered.count(key, counts, say)
    elif say is not None:
        say(counts)
