"""A file with a row of numbers for each vertex, edge or graph, as one of a folder's."""

import re
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from hwl_torch.data.reading import Reading
from hwl_torch.io.coding import Coded, encode
from hwl_torch.io.errors import AttributeReadError, ReadError
from hwl_torch.io.files.places import Place
from hwl_torch.io.files.tools.counts import Counts, as_written_plainly, counts_in
from hwl_torch.io.files.tools.tokens import filled_lines
from hwl_torch.io.values import NUMBER, as_label
from hwl_torch.support.checks import brief, first_true

_TIGHT_COMMA = re.compile(r",(?<=[0-9],)(?=[0-9])")


class NumberFile:
    separators = ",;"

    def __init__(self, place: Place, options: Reading) -> None:
        with place.source(options) as self.source:
            self.text = self.source.typed_text()

    @cached_property
    def lines(self) -> list[str]:
        """Those that have any cell, with spaces between the cells."""
        return filled_lines(self._spaced())[0]

    def _spaced(self) -> str:
        return self.text.translate(dict.fromkeys(map(ord, '"' + self.separators), " "))

    def take_decimal_commas(self) -> None:
        """Where something else separates, a comma between digits is a decimal mark."""
        text = self.text.replace('"', " ")
        is_separated = re.search(r"[;\t]|[0-9],? ++[-+.0-9]", text)
        if not (is_separated and (comma := _TIGHT_COMMA.search(text))) or _is_padded(text):
            return
        if "." in text or re.search(r",[0-9]++,[0-9]", text):
            message = "a comma between digits could separate numbers or belong to one"
            advice = "write one separator, and points for decimals"
            line = text.count("\n", 0, comma.start()) + 1
            raise self.source.error(f"{message}: {advice}", line, AttributeReadError)
        self.text = _TIGHT_COMMA.sub(".", text)

    def counts(self) -> Counts:
        return counts_in(self.source, as_written_plainly(self.text), self.separators)

    def integers(self, width: int) -> np.ndarray:
        values, sizes, _ = self.counts()
        self.refuse(sizes != width, f"expected {width} on a line")
        return values.reshape(-1, width)

    def labels(self, expected: int, items: str) -> Coded:
        self.check_length(len(self.lines), expected, items)
        codes, lines = encode(self.lines)
        rows = [tuple(map(as_label, as_written_plainly(line).split())) for line in lines]
        for code, row in enumerate(rows):
            if len(row) != len(rows[0]) or str in map(type, row):
                self.refuse(codes == code, f"expected {len(rows[0])} whole number(s)")
        meaning, labels = encode(row[0] if len(row) == 1 else row for row in rows)
        return Coded(meaning[codes], labels)

    def reals(self, expected: int, items: str) -> np.ndarray:
        """(expected, width)"""
        self.check_length(len(self.lines), expected, items, AttributeReadError)
        if not expected:
            return np.zeros((0, 1))
        with suppress(ValueError):
            if not np.isinf(values := np.loadtxt(self.lines, ndmin=2, comments=None)).any():
                return values
        rows = list(map(str.split, self.lines))
        is_wrong = np.array([len(row) != len(rows[0]) or not are_finite(row) for row in rows])
        self.refuse(is_wrong, f"expected {len(rows[0])} finite number(s)", AttributeReadError)
        raise self.source.error("it is no table of numbers", kind=AttributeReadError)

    def check_length(self, count: int, expected: float, items: str, kind: Any = ReadError) -> None:
        if count != expected:
            raise self.source.error(f"it has {count} lines for {expected:.0f} {items}", kind=kind)

    def refuse(self, is_wrong: np.ndarray, why: str, kind: Any = ReadError) -> None:
        """Raise at the first line that the mask marks."""
        if (i := first_true(is_wrong)) is not None:
            lines, numbers = filled_lines(self._spaced())
            raise self.source.error(f"{why}; found {brief(lines[i])}", numbers[i], kind)


def _is_padded(text: str) -> bool:
    """Whether commas alone separate, so that a wide number merely leaves no space after one."""
    if re.search(r"[;\t]|[0-9] ++[-+.0-9]", text):
        return False
    if "." in text:
        return not re.search(r"(?<![.0-9])[0-9]{1,3},[0-9]{3}\.", text)  # or it groups thousands
    lines = text.strip().split("\n")
    commas, tight = {x.count(",") for x in lines}, {len(_TIGHT_COMMA.findall(x)) for x in lines}
    return len(commas) == 1 < len(tight)


def are_finite(tokens: list[str]) -> bool:
    """NaN, which stands for a gap, passes."""
    return all(NUMBER.fullmatch(token) and not np.isinf(float(token)) for token in tokens)
