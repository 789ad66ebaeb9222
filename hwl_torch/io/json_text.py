"""Parsing JSON within the limits."""

import json
import re
from collections import Counter
from typing import Any

import numpy as np

from hwl_torch.support.checks import brief
from hwl_torch.support.collector import collector_paused

MAX_NESTING, MAX_DIGITS = 200, 600
_NOT_STRUCTURE = bytes(set(range(256)) - set(b'[]{}"\n'))
_ALL_DIGITS_ZERO = bytes.maketrans(b"123456789", b"0" * 9)


class JsonFault(ValueError):
    def __init__(self, message: str, line: int) -> None:
        super().__init__(message)
        self.line = line


def parse_json(text: str) -> Any:
    decoder = _DECODER
    if len(text) > MAX_NESTING:
        data = text.encode("ascii", "replace")
        check_nesting(data)
        if b"0" * MAX_DIGITS in data.translate(_ALL_DIGITS_ZERO):
            decoder = _COUNTING_DIGITS
        del data
    try:
        with collector_paused():
            return decoder.decode(text)
    except json.JSONDecodeError as error:
        found = brief(text[error.pos : error.pos + 20])
        raise JsonFault(f"invalid JSON ({error.msg}) at {found}", error.lineno) from None


def check_nesting(data: bytes) -> None:
    data = re.sub(rb"\\[^\n]", b"", data) if b"\\" in data else data
    chars = np.frombuffer(data.translate(None, _NOT_STRUCTURE), np.uint8)
    steps = np.zeros(256, np.int8)
    steps[list(b"[{")], steps[list(b"]}")] = 1, -1
    change = steps[chars]
    change[np.logical_xor.accumulate(chars == ord('"'))] = 0  # within a string
    brackets = np.flatnonzero(change)
    if len(too_deep := brackets[change[brackets].cumsum(dtype=np.int32) > MAX_NESTING]):
        line = np.count_nonzero(chars[: too_deep[0]] == ord("\n")) + 1
        raise JsonFault(f"the JSON is nested past the limit of {MAX_NESTING} levels", int(line))


def _integer(digits: str) -> int:
    if len(digits) > MAX_DIGITS:
        raise ValueError(f"the number {brief(digits)} is past the limit of {MAX_DIGITS} digits")
    return int(digits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"an object has the key {brief(key)} twice")
    return fields


_DECODER = json.JSONDecoder(object_pairs_hook=_without_repeats)
_COUNTING_DIGITS = json.JSONDecoder(object_pairs_hook=_without_repeats, parse_int=_integer)
