"""A file with a row of numbers for each vertex, edge or graph."""

from collections.abc import Hashable
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from torch import Tensor

from hwl_torch.io.errors import AttributeReadError
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import parse_counts
from hwl_torch.io.values import NUMBER, as_label
from hwl_torch.support.checks import brief, first_true


class NumberFile(NamedTuple):
    source: Source
    lines: list[str]
    numbers: np.ndarray

    def integers(self, width: int) -> Tensor:
        values, sizes = parse_counts(*self)
        self.refuse(sizes != width, f"expected {width} on a line")
        return values.view(-1, width)

    def labels(self, expected: int, items: str) -> list[Hashable]:
        if len(self.lines) != expected:
            raise self.source.error(f"it has {len(self.lines)} lines for {expected} {items}")
        rows = {line: tuple(map(as_label, line.split())) for line in dict.fromkeys(self.lines)}
        for line, row in rows.items():
            if len(row) != len(rows[self.lines[0]]) or any(isinstance(x, str) for x in row):
                message = (
                    f"expected {len(rows[self.lines[0]])} whole number(s), found {brief(line)}"
                )
                raise self.source.error(message, self.numbers[self.lines.index(line)])
        meaning = {line: row[0] if len(row) == 1 else row for line, row in rows.items()}
        return list(map(meaning.__getitem__, self.lines))

    def reals(self, expected: int, items: str) -> np.ndarray:
        """(expected, width)"""
        if len(self.lines) != expected:
            raise self.fault(f"it has {len(self.lines)} lines for {expected} {items}")
        with suppress(ValueError):
            values = (
                np.loadtxt(self.lines, ndmin=2, comments=None) if expected else np.zeros((0, 1))
            )
            if not np.isinf(values).any():
                return values
        width = len(self.lines[0].split())
        for line, number in zip(self.lines, self.numbers, strict=True):
            row = [float(token) if NUMBER.fullmatch(token) else np.inf for token in line.split()]
            if len(row) != width or np.isinf(row).any():
                raise self.fault(f"expected {width} finite number(s), found {brief(line)}", number)
        raise self.fault("it is no table of numbers")

    def fault(self, message: str, line: int | None = None) -> AttributeReadError:
        return AttributeReadError(str(self.source.error(message, line)))

    def refuse(self, wrong: Any, why: str) -> None:
        """Raise at the first line that the mask marks."""
        if (i := first_true(np.asarray(wrong))) is not None:
            raise self.source.error(f"{why}; found {brief(self.lines[i])}", self.numbers[i])
