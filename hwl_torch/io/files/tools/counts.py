"""Lines of whole numbers, with no Python step for a line or a number."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.scanning import TAILS, blocks, scan
from hwl_torch.io.values import MAX_DIGITS, as_ids
from hwl_torch.support.checks import brief

_WHOLE = re.compile(r"(?<![^\s,;])-?[0-9]{1,15}\.[0-9]++(?:e\+0[0-9])?(?![^\s,;])")
_DIGITS = TAILS & np.uint64(0x0F0F0F0F0F0F0F0F)


class Counts(NamedTuple):
    values: np.ndarray
    sizes: np.ndarray  # how many each line has, blank ones too

    def filled(self) -> tuple[np.ndarray, np.ndarray]:
        """The sizes of the lines that have any, and their line numbers."""
        lines = np.flatnonzero(self.sizes)
        return self.sizes[lines], lines + 1


def is_count(token: str) -> bool:
    return token.isdigit() and token.isascii() and len(token) <= MAX_DIGITS


def as_written_plainly(text: str) -> str:
    """Without the quotes and the `.0` that a spreadsheet, pandas or NumPy gives whole numbers."""
    text = text.replace('"', " ")
    if "." not in text:
        return text
    return _WHOLE.sub(lambda found: str((as_ids([found[0]], floats=True) or found)[0]), text)


def parse_counts(
    source: Source, lines: Sequence[str], numbers: np.ndarray
) -> tuple[Tensor, Tensor]:
    """All the whole numbers in `lines`, and how many each line has."""
    values, sizes = counts_in(source, "\n".join([*lines, ""]), numbers)
    return torch.from_numpy(values), torch.from_numpy(sizes)


def counts_in(
    source: Source,
    text: str,
    numbers: np.ndarray | None = None,
    separators: str = "",
    signed: bool = False,
) -> Counts:
    """`separators` count as white space. `numbers` are the lines', unless they count from 1."""
    parts = [Counts(np.zeros(0, np.int64), np.zeros(0, np.int64))]
    for block in blocks(text, separators):
        if (part := _parse(block, signed)) is None:
            done, lines = sum(len(part.sizes) for part in parts), block.decode().split("\n")
            at, found = next(
                (i, token)
                for i, x in enumerate(lines, done)
                for token in x.split(" ")
                if token and not is_count(token.removeprefix("-" if signed else ""))
            )
            message = (
                f"expected a whole number{'' if signed else ' from 0 up'}, found {brief(found)}"
            )
            raise source.error(message, at + 1 if numbers is None else numbers[at])
        parts.append(part)
    return Counts(*map(np.concatenate, zip(*parts, strict=True)))


def _parse(block: bytes, signed: bool) -> Counts | None:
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
    return Counts(np.where(is_negative, -numbers, numbers) if others else numbers, sizes)
