"""The members of a hyperedge that were written as one piece of text."""

import ast
import re
import warnings
from collections.abc import Sequence
from typing import Any

from hwl_torch.io.values import TokenFault
from hwl_torch.support.checks import brief

_WRAPPER = re.compile(r"^(?:frozenset|set|array|tensor)\((.*)\)$")
_NUMPY_SCALAR = re.compile(r"np\.\w++\(([^()]*+)\)")
_ITEM = re.compile(r"""'([^']*+)'|"([^"]*+)"|([^,\s][^,]*+)""")
_QUOTED = re.compile(r"""'[^']*+'|"[^"]*+\"""")
_GAP = re.compile(r"[\[({, ](nan|None|<NA>)[\])}, ]")
_MAX_LITERAL = 2**16
_PRINTED = re.compile(r"(?:(?:frozen)?set\()?[\[({].*[\])}]|set\(\)", re.S)
MAY_BE_PRINTED = r"(?s).*[\])}]\s*"
SEPARATORS = ";|\n,"  # with "Doe, J; Roe, K", the semicolon is the one that separates


def literal(text: str) -> Any:
    """A Python literal, which may hold NumPy's numbers."""
    try:
        if len(text) <= _MAX_LITERAL:
            with warnings.catch_warnings(action="ignore"):
                return ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", text))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError, OverflowError):
        pass
    raise ValueError(f"{brief(text)} is no Python literal of up to {_MAX_LITERAL:,} characters")


def split_printed(text: str) -> list[str]:
    """The members of a printed list, tuple, set or array."""
    text = _WRAPPER.sub(r"\1", _NUMPY_SCALAR.sub(r"\1", text.removesuffix(",")))
    inner = text[1:-1]
    if "\\" in inner or re.search(r"[\[\](){}:]", _QUOTED.sub("", inner)):
        members = literal(text)
        if isinstance(members, dict) or any(isinstance(m, list | set | dict) for m in members):
            raise ValueError(f"expected the ids of one hyperedge, found {brief(text)}")
        return list(map(str, members))
    if "," not in _QUOTED.sub("", inner):  # as NumPy prints
        inner = ",".join(re.findall(r"""'[^']*+'|"[^"]*+"|\S++""", inner))
    members = [single or double or bare.rstrip() for single, double, bare in _ITEM.findall(inner)]
    if "..." in members:
        raise ValueError("the printed hyperedge was cut short with '...'")
    return members


def split_members(cells: Sequence[str]) -> dict[str, list[str]]:
    """The ids in each cell. Spaces separate only in a column that has no other separator."""
    plain = "".join(cell for cell in cells if not _PRINTED.fullmatch(cell))
    separator = next((symbol for symbol in SEPARATORS if symbol in plain), None)

    def split(cell: str) -> list[str]:
        if not _PRINTED.fullmatch(cell):
            return list(filter(None, map(str.strip, cell.split(separator))))
        try:
            if _GAP.search(_QUOTED.sub("_", cell)):
                raise ValueError(f"the members {brief(cell)} have a gap: fill it in, or drop it")
            return list(filter(None, split_printed(cell)))
        except ValueError as error:
            raise TokenFault(cell, str(error)) from None

    return {cell: split(cell) for cell in cells}
