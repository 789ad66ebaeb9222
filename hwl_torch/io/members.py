"""The members of a hyperedge that were written as one piece of text."""

import ast
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from hwl_torch.data.misreads import could_be_names
from hwl_torch.data.reading import Reading
from hwl_torch.io.pieces import decided
from hwl_torch.io.values import NUMBER, TokenFault
from hwl_torch.support.checks import brief

_WRAPPER = re.compile(r"^(?:frozenset|set|array|tensor)\((.*)\)$|^(?:c|list)(\(.*\))$", re.S)
_NUMPY_SCALAR = re.compile(r"np\.\w++\(([^()]*+)\)")
_QUOTED = re.compile(r"""(?<![^\s,;|\[({])(?:'[^']*+'|"[^"]*+")""")
_REMARK = re.compile(r"(?<=[^\s,\[({]) *+\([^()\[\]{}]*+\)")  # as in "cider (dry)"
_GAP = re.compile(r"[\[({, ](nan|None|<NA>)[\])}, ]|^c\(.*\bNA\b")
_MAX_LITERAL = 2**16
_R_RUN = re.compile(r"(\d{1,9}):(\d{1,9})")  # R prints consecutive integers so
_R_EMPTY, _MAX_RUN = ("character(0)", "integer(0)", "numeric(0)", "NULL"), 1000
_PRINTED = re.compile(r"(?:(?:frozen)?set\()?[\[({].*[\])}]|set\(\)|(?:c|list)\(.*\)", re.S)
MAY_BE_PRINTED = r"(?s).*[\])}]\s*"
SEPARATORS = ";|\n,"  # with "Doe, J; Roe, K", the semicolon is the one that separates
_NAMED = "whether a list of members begins with a name"


def literal(text: str) -> Any:
    """A Python literal, which may hold NumPy's numbers."""
    try:
        if len(text) <= _MAX_LITERAL:
            with warnings.catch_warnings(action="ignore"):
                return ast.literal_eval(_NUMPY_SCALAR.sub(r"\1", text))
    except (ValueError, SyntaxError, TypeError, MemoryError, RecursionError, OverflowError):
        pass
    raise ValueError(f"{brief(text)} is no Python literal of up to {_MAX_LITERAL:,} characters")


def _unwrapped(text: str) -> str:
    return _WRAPPER.sub(r"\1\2", _NUMPY_SCALAR.sub(r"\1", text.removesuffix(",")))


def separator_within(printed: Iterable[str]) -> str | None:
    """That of all these printed lists. None stands for spaces, as NumPy prints."""
    bare = "".join(_REMARK.sub("", _QUOTED.sub("", _unwrapped(text))) for text in printed)
    return next((symbol for symbol in ",;|" if symbol in bare), None)


def split_printed(text: str, separator: str | None) -> list[str]:
    """The members of a printed list, tuple, set or array, or of R's c(...)."""
    text = _unwrapped(text)
    inner = text[1:-1]
    bare = _REMARK.sub("", _QUOTED.sub("", inner))
    if "\\" in inner or re.search(r"[\[\](){}:]", bare):
        members = literal(text)
        if isinstance(members, dict) or any(isinstance(m, list | set | dict) for m in members):
            raise ValueError(f"expected the ids of one hyperedge, found {brief(text)}")
        return list(map(str, members))
    is_spaced = separator is None or (separator not in bare and not _is_one_name(inner))
    stop = r"\s" if is_spaced else separator
    item = rf"""'([^']*+)'|"([^"]*+)"|([^{stop}\s](?: *+\([^()]*+\)|[^{stop}])*+)"""
    members = [
        single or double or plain.rstrip() for single, double, plain in re.findall(item, inner)
    ]
    if "..." in members:
        raise ValueError("the printed hyperedge was cut short with '...'")
    return members


def _is_one_name(inner: str) -> bool:
    return not _QUOTED.match(inner) and not all(map(NUMBER.fullmatch, inner.split()))


def split_members(cells: Sequence[str]) -> dict[str, list[str]]:
    """The ids in each cell. Spaces separate only in a column that has no other separator."""
    printed = set(filter(_PRINTED.fullmatch, cells))
    plain = "".join(cell for cell in cells if cell not in printed)
    separator = next((symbol for symbol in SEPARATORS if symbol in plain), None)
    within = separator_within(printed) or separator
    is_from_r = any(cell.startswith("c(") for cell in printed)
    decided_separator(f"{separator} {within} {is_from_r}" if printed else separator)

    def split(cell: str) -> list[str]:
        if is_from_r and cell not in printed:
            run = _R_RUN.fullmatch(cell)
            if run and 0 < int(run[2]) - int(run[1]) < _MAX_RUN:
                return list(map(str, range(int(run[1]), int(run[2]) + 1)))
            return [] if cell in _R_EMPTY else [cell]
        if cell not in printed:
            return list(filter(None, map(str.strip, cell.split(separator or within))))
        try:
            if _GAP.search(_QUOTED.sub("_", cell)):
                raise ValueError(f"the members {brief(cell)} have a gap: fill it in, or drop it")
            return list(filter(None, split_printed(cell, within)))
        except ValueError as error:
            raise TokenFault(cell, str(error)) from None

    return {cell: split(cell) for cell in cells}


def has_names(edges: Iterable[Iterable[Any]], options: Reading, warn: Callable[[str], Any]) -> bool:
    """Whether to leave out the first entries. One of several inputs need not have names."""
    if options.edge_names and "edge_names" in options.optional and not could_be_names(edges):
        warn("its first entries are members elsewhere, so they are not taken for names")
        return decided(_NAMED, False)
    return decided(_NAMED, bool(options.edge_names))


def decided_separator(separator: str | None) -> str | None:
    return decided("what separates the members", separator, "use one separator throughout")
