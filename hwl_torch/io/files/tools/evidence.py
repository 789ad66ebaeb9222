"""Signs that lines of tokens are no list of hyperedges. Any text splits into tokens.

Each looks at all the lines, so only those about a header depend on their order.
"""

import re
from collections.abc import Iterable, Iterator

import numpy as np

from hwl_torch.io.files.tools.counts import is_count
from hwl_torch.io.files.tools.lines import Rows
from hwl_torch.io.files.tools.tokens import Tokens
from hwl_torch.io.values import NUMBER, as_ids
from hwl_torch.support.checks import brief

_FEW = 6  # keywords
_KEYWORD = re.compile(
    r"(hyper)?(edge|arc)s?|nodes?|vert(ex|ices)|net|face|link|set|clause|add", re.I
)
_SIGNED_OR_FRACTION = re.compile(r"\n([-+][0-9.]++|[0-9]*+\.[0-9]++)(?:[eE][-+]?[0-9]++)?(?=\n)")
_SIGNED = re.compile(r"\n-.*")
_SYNTAX = ("{", "}", "=", "->", "<-", "</", "/>", "```", "\n--\n", "\n|\n", "\n[\n", "\n]\n")
_FLAGS = {0, 1, 10, 11}  # that a header may hold beside its counts


def signs_against(found: Rows, ids: Tokens) -> Iterator[tuple[int, str]]:
    """The row and the sign. `ids` are the rows less any weights."""
    if not len(ids.codes) or found.data is not None:
        return
    if not found.has_list_syntax:
        yield from _of_first_row(found, ids)
        yield from _of_keywords(found.rows)
        if len(ids) > 1 and ids.sizes.min() > 1 and ids[0][-1] == "0":
            is_zero = ids.codes == ids.distinct.index("0")
            if is_zero[ids.ptr[1:] - 1].all() and is_zero.sum() == len(ids):
                yield 0, "a 0 ends each line, as it ends a clause"
    yield from _of_tokens(ids)
    if ids.sizes.max() == 1 and (found.names or not found.has_list_syntax):
        yield 0, "each line has one token"
    if "." in found.text and 2 * sum(line.endswith(".") for line in found.lines) > len(ids):
        yield 0, "most lines end in a period, as sentences do"


def _of_tokens(ids: Tokens) -> Iterator[tuple[int, str]]:
    if ids.are_digits:
        return
    text = "\n".join(["", *ids.distinct, ""])
    for symbol in (symbol for symbol in _SYNTAX if symbol in text):
        sign = f"{brief(symbol.strip())} is more like syntax than an id"
        yield _row_with(ids, text, symbol), sign
    # pandas and NumPy write whole ids as floats.
    is_whole = as_ids(ids.distinct, floats=True) is not None
    pattern = _SIGNED if is_whole else _SIGNED_OR_FRACTION
    if any(symbol in text for symbol in ".+-") and (number := pattern.search(text)):
        sign = f"{brief(number[0].strip())} is a signed or fractional number"
        yield _row_with(ids, text, f"{number[0]}\n"), sign


def _row_with(ids: Tokens, text: str, piece: str) -> int:
    return ids.row_of(ids.distinct[text.count("\n", 0, text.index(piece) + 1) - 1])


def _of_first_row(found: Rows, ids: Tokens) -> Iterator[tuple[int, str]]:
    first, line = found.rows[0], found.lines[0]
    are_counts = len(ids) > 2 and len(first) <= 6 and all(map(is_count, first))
    if are_counts and _counts_the_rest(first, ids):
        yield 0, f"{brief(line)} counts the lines below it, as a header would"
    is_new = len(ids) > 1 and found.rows.codes[len(first) :].min() >= len(set(first))
    if is_new and not any(map(NUMBER.fullmatch, first)):
        for symbol in (symbol for symbol in ",;\t|" if symbol in line):
            # Stripping a line takes off the tabs of empty cells at its ends.
            lines = filter(str.strip, found.text.split("\n")) if symbol == "\t" else ()
            if _are_even(found.lines, symbol) or _are_even(lines, symbol):
                advice = "name its columns with columns= (--column)"
                yield 0, f"{brief(line)} could be the header of a table ({advice})"


def _are_even(lines: Iterable[str], separator: str) -> bool:
    return len({line.count(separator) for line in lines}) == 1


def _counts_the_rest(first: tuple[str, ...], ids: Tokens) -> bool:
    """One number is that of the lines, and each other one is that of something else there."""
    numbers, below = list(map(int, first)), len(ids) - 1
    if len(numbers) == 1:
        return numbers[0] == below and ids.sizes[1:].min() > 1
    if len(numbers) <= 3 and sum(numbers[:2]) == below and min(numbers[:2]) > 1:  # two sections
        rest = ids.sizes[1:]
        return any(len(set(rest[:n])) == 1 and rest[0] not in rest[n:] for n in numbers[:2])
    if below not in numbers:
        return False
    numbers.remove(below)
    used, total = ids.used(slice(ids.ptr[1], None)), int(ids.sizes[1:].sum())
    largest = max((int(token) for token in used if is_count(token)), default=None)
    if largest is None:
        return True
    sizes = {largest, largest + 1, total, total / 2}
    if len(used) >= largest:
        sizes.add(len(used))
    return not sizes.isdisjoint(set(numbers) - {0, 1}) and set(numbers) <= sizes | _FLAGS


def _of_keywords(rows: Tokens) -> Iterator[tuple[int, str]]:
    """A few words that begin most lines, stand nowhere else, and are unlike what follows them."""
    if rows.are_digits or len(rows) < 2:
        return
    starts = np.bincount(rows.codes[rows.ptr[:-1]], minlength=len(rows.distinct))
    starts[np.bincount(rows.codes) > starts] = 0
    common = np.flatnonzero(starts > 1)
    common = common[np.argsort(-starts[common], kind="stable")[:_FEW]]
    if 2 * starts[common].sum() <= len(rows):
        return
    words, others = list(rows.texts(common)), rows.used(rows.column > 0)
    if not all(word[0].isalpha() for word in words) or not others:
        return
    are_letters = max(map(len, words)) == 1 < min(map(len, others))
    are_numbers = 2 * sum(map(bool, map(NUMBER.fullmatch, others))) > len(others)
    if are_letters or are_numbers or all(map(_KEYWORD.fullmatch, words)):
        yield rows.row_of(words[0]), f"most lines begin with a keyword, such as {brief(words[0])}"
