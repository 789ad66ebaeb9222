"""What the rules of reading know of the rest of a file, while they read one piece of it.

A rule that looks at a whole column says what it `decided`. If two pieces decide otherwise, the
piece does not mean what the file means. Outside of a stream, nothing here has any effect.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from hwl_torch.support.workers import Workers

T = TypeVar("T")
HEADER_LINES = "the place of the header"
_LONGEST_RUN = 2**21


class Contradiction(Exception):
    """What was assumed so far is wrong. It `is_settled` if reading again will get it right."""

    def __init__(self, why: str, advice: str = "", place: str = "", is_settled: bool = False):
        super().__init__(why)
        self.advice, self.place, self.is_settled = advice, place, is_settled


class TooShort(Exception):
    """The piece has no whole hypergraph."""


class SeenNames:
    """How often each name has come, by 128 bits of hash, in a few sorted runs."""

    def __init__(self) -> None:
        self._runs: list[list[np.ndarray]] = []

    def add(self, names: Sequence[str], times: Sequence[int]) -> np.ndarray:
        """Record these distinct names, and return how often each had come before."""
        high, low = (np.fromiter(map(hash, some), np.int64) for some in (names, map(repr, names)))
        before = self._counts(high, low)
        self._add_run([high, low, np.array(times, np.int32)])
        return before

    def _counts(self, high: np.ndarray, low: np.ndarray) -> np.ndarray:
        total = np.zeros(len(high), int)
        order = high.argsort()
        for known_high, known_low, times in self._runs:
            start, stop = (known_high.searchsorted(high[order], s) for s in ("left", "right"))
            sizes = stop - start
            name = order.repeat(sizes)
            at = np.arange(len(name)) + (stop - sizes.cumsum()).repeat(sizes)
            np.add.at(total, name, times[at] * (known_low[at] == low[name]))
        return total

    def _add_run(self, run: list[np.ndarray]) -> None:
        while self._runs and len(self._runs[-1][0]) <= min(2 * len(run[0]), _LONGEST_RUN):
            run = list(map(np.concatenate, zip(self._runs.pop(), run, strict=True)))
        order = run[0].argsort(kind="stable")
        self._runs.append([part[order] for part in run])


@dataclass
class Pieces:
    """One pass over one file."""

    decisions: dict[str, Any]  # these outlast it
    workers: Workers
    skips_chemistry: bool = False  # in a pass that only makes the decisions
    is_last: bool = False
    rows_before: int = 0
    seen: SeenNames = field(default_factory=SeenNames)
    # Of a table, how many rows of this piece were used, and the last line of those. The rest may
    # belong to a hypergraph that goes on.
    used: tuple[int, int] | None = None

    @contextmanager
    def reading(self) -> Iterator[None]:
        token, self.used = _pieces.set(self), None
        try:
            yield
        finally:
            _pieces.reset(token)

    def first_repeat(self, names: Sequence[str]) -> int | None:
        """The first of these distinct names that an earlier piece had too."""
        counts = self.seen.add(names, [1] * len(names))
        return int((counts > 0).argmax()) if counts.any() else None


_pieces: ContextVar[Pieces | None] = ContextVar("pieces", default=None)
current = _pieces.get


def decided(what: str, value: T, advice: str = "") -> T:
    if (pieces := current()) is not None and pieces.decisions.setdefault(what, value) != value:
        raise Contradiction(f"{what} is not as it was above", advice)
    return value


def anywhere(finding: str, is_so: bool, advice: str) -> bool:
    """Whether it is so in this piece or in another."""
    if (pieces := current()) is None:
        return is_so
    if is_so and not pieces.decisions.setdefault(finding, True):
        pieces.decisions[finding] = True
        raise Contradiction(finding, advice, is_settled=True)
    return pieces.decisions.setdefault(finding, is_so)


def needs_whole(why: str) -> None:
    if current() is not None:
        raise Contradiction(why)
