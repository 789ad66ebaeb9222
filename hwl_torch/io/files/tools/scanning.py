"""Finding the tokens of a text in its bytes, with no Python step for a line or a token."""

import re
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hwl_torch.io.building import offsets
from hwl_torch.io.coding import Coded, encode, number_within, rank_keys
from hwl_torch.support.progress import track

_BLOCK = 2**17  # characters, whose arrays stay in the cache
_MARGIN = b" " * 64  # so that the words of the first token begin within the block
_ASCII_SPACES = b"\t\v\f\r\x1c\x1d\x1e\x1f"
_OTHER_SPACES = re.compile("[\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
# For each length up to 8, the bytes of a token in the word that ends where it does.
TAILS = np.array([2**64 - 2 ** (64 - 8 * size) for size in range(9)], np.uint64)
_ODD = np.uint64(0x9E3779B97F4A7C15)


def blocks(text: str, separators: str = "") -> Iterator[bytes]:
    """Whole lines in UTF-8, after a margin. Separators and white space have become spaces."""
    to_blank = _ASCII_SPACES + separators.encode()
    spaced = bytes.maketrans(to_blank, b" " * len(to_blank))
    cuts = [0]
    while cuts[-1] < len(text):
        cuts.append(text.find("\n", cuts[-1] + _BLOCK) + 1 or len(text))
    for i in track(range(len(cuts) - 1), "Reading"):
        part = text[cuts[i] : cuts[i + 1]]
        block = (part if part.isascii() else _OTHER_SPACES.sub(" ", part)).encode()
        yield b"".join([_MARGIN, block.translate(spaced), b"" if part.endswith("\n") else b"\n"])


class Scan(NamedTuple):
    last: np.ndarray  # where each token's last byte is
    length: np.ndarray
    sizes: np.ndarray  # how many tokens each line has
    words: np.ndarray  # the eight bytes from each place on


def scan(block: bytes) -> Scan:
    chars = np.frombuffer(block, np.uint8)
    is_end = chars == ord("\n")
    is_gap = is_end | (chars == ord(" "))
    edges = np.flatnonzero(is_gap[1:] != is_gap[:-1])
    last, is_last = edges[1::2], is_end[1:][edges[1::2]]
    if np.count_nonzero(is_last) == np.count_nonzero(is_end):  # each line ends in a token
        counts = np.flatnonzero(is_last) + 1
    else:
        counts = np.searchsorted(last, np.flatnonzero(is_end))
    words = np.ndarray((len(block) - 7,), "<u8", block, strides=(1,))
    return Scan(last, last - edges[0::2], np.diff(counts, prepend=0), words)


def code_tokens(text: str, separators: str) -> tuple[Coded, np.ndarray]:
    """The tokens, numbered as they first appear, and how many each line has."""
    parts, sizes = [], [np.zeros(0, np.int64)]
    for block in blocks(text, separators):
        last, length, counts, words = scan(block)
        sizes.append(counts)
        steps = range(0, min(length.max(initial=1), len(_MARGIN) + 1), 8)
        parts.append(
            [words[last - (7 + at)] & TAILS.take(length - at, mode="clip") for at in steps]
        )
    width = max(map(len, parts), default=0)
    coded = _by_words(parts, width) if 0 < 8 * width <= len(_MARGIN) else None
    if coded is None:
        coded = encode(
            token for block in blocks(text, separators) for token in block.decode().split()
        )
    return coded, np.concatenate(sizes)


def _by_words(parts: list[list[np.ndarray]], width: int) -> Coded | None:
    """Each token is its words, from its end back. None if two tokens have the same key."""
    words = np.zeros((width, sum(len(part[0]) for part in parts)), np.uint64)
    for start, part in zip(offsets([len(part[0]) for part in parts]), parts, strict=False):
        words[: len(part), start : start + len(part[0])] = part
    keys = words[0]
    for more in words[1:]:
        keys = keys * _ODD
        keys = (keys ^ keys >> np.uint64(29)) * _ODD + more
    if not len(keys):
        return None
    codes, first = number_within(np.zeros(len(keys), np.int8), *rank_keys(keys))
    distinct = words[:, first]
    if any((known[codes] != found).any() for known, found in zip(distinct, words, strict=True)):
        return None
    lines = np.full((len(first), width + 1), ord("\n"), "<u8")
    lines[:, :width] = distinct[::-1].T
    return Coded(codes, lines.tobytes().translate(None, b"\0").decode().split("\n")[:-1])
