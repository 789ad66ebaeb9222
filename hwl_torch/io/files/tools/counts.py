"""Lines of whole numbers, with no Python step for a line or a number."""

import re
from typing import Any, NamedTuple

import numpy as np

from hwl_torch.io.building import offsets
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.scanning import TAILS, blocks, scan
from hwl_torch.io.values import MAX_DIGITS, as_ids
from hwl_torch.support.checks import brief

_WHOLE = re.compile(r"(?<![^\s,;])-?[0-9]{1,15}\.[0-9]++(?:e\+0[0-9])?(?![^\s,;])")
_DIGITS = TAILS & np.uint64(0x0F0F0F0F0F0F0F0F)


class Counts(NamedTuple):
    """Rows of numbers, end to end."""

    values: np.ndarray
    sizes: np.ndarray
    lines: np.ndarray  # the line of each row

    @property
    def firsts(self) -> np.ndarray:
        return self.values[offsets(self.sizes)[:-1]]

    def less_firsts(self) -> "Counts":
        return Counts(np.delete(self.values, offsets(self.sizes)[:-1]), self.sizes - 1, self.lines)

    def part(self, start: int, stop: int | None = None) -> "Counts":
        values = self.values[self.sizes[:start].sum() : self.sizes[:stop].sum()]
        return Counts(values, self.sizes[start:stop], self.lines[start:stop])

    def line_of(self, at: int) -> int:
        """That of one of the values."""
        return self.lines[self.sizes.cumsum().searchsorted(at, "right")]


def is_count(token: str) -> bool:
    return token.isdigit() and token.isascii() and len(token) <= MAX_DIGITS


def as_written_plainly(text: str) -> str:
    """Without the quotes and the `.0` that a spreadsheet, pandas or NumPy gives whole numbers."""
    text = text.replace('"', " ")
    if "." not in text:
        return text
    return _WHOLE.sub(lambda found: str((as_ids([found[0]], floats=True) or found)[0]), text)


def counts_in(
    source: Source, text: str, separators: str = "", signed: bool = False, lines: Any = None
) -> Counts:
    """A row for each line that has numbers. `separators` count as white space.

    For a text that was cut out of the file, `lines` has their numbers, and blank ones are rows too.
    """
    parts = [(np.zeros(0, np.int64), np.zeros(0, np.int64))]
    for block in blocks(text, separators):
        if (part := _parse(block, signed)) is None:
            count = b"%b[0-9]{1,%d}" % (b"-?" if signed else b"", MAX_DIGITS)
            found = next(re.finditer(rb"(?<!\S)(?!%b\s)\S+" % count, block))
            at = sum(len(sizes) for _, sizes in parts) + block.count(b"\n", 0, found.start())
            wanted = "a whole number" if signed else "a whole number from 0 up"
            message = f"expected {wanted}, found {brief(found[0].decode())}"
            raise source.error(message, at + 1 if lines is None else lines[at])
        parts.append(part)
    values, sizes = map(np.concatenate, zip(*parts, strict=True))
    if lines is not None:
        return Counts(values, sizes, lines)
    filled = np.flatnonzero(sizes)
    return Counts(values, sizes[filled], filled + 1)


def _parse(block: bytes, signed: bool) -> tuple[np.ndarray, np.ndarray] | None:
    chars = np.frombuffer(block, np.uint8)
    kinds = chars - np.uint8(ord("0")) < 10, chars == ord(" "), chars == ord("\n")
    if (others := len(chars) - sum(map(np.count_nonzero, kinds))) and not signed:
        return None
    last, length, sizes, words = scan(block)
    if others:  # they have to be minus signs
        is_negative = chars[last - length + 1] == ord("-")
        length -= is_negative
        if np.count_nonzero(is_negative) < others or not length.all():
            return None
    if (longest := length.max(initial=0)) > MAX_DIGITS:
        return None
    values = np.zeros(len(last), np.uint64)
    for done in range(0, longest, 8):
        # Eight digits at once: neighbors join into pairs, pairs into fours, and fours into one.
        word = words[last - (7 + done)] & _DIGITS.take(length - done, mode="clip")
        for width, keep in (1, 0x00FF00FF00FF00FF), (2, 0x0000FFFF0000FFFF), (4, 0xFFFFFFFF):
            word *= np.uint64((10**width << 8 * width) + 1)
            word >>= np.uint64(8 * width)
            word &= np.uint64(keep)
        values += word * np.uint64(10**done)
    numbers = values.view(np.int64)
    return np.where(is_negative, -numbers, numbers) if others else numbers, sizes
