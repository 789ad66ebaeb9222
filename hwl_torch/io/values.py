"""What a piece of text stands for: an id, a label, a real value or a target.

Each rule looks at all the distinct tokens of a column, so that their order cannot change it.
"""

import re
from collections.abc import Callable, Hashable, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np

from hwl_torch.data.misreads import MISSING_WORDS
from hwl_torch.data.targets import from_columns
from hwl_torch.io.pieces import decided
from hwl_torch.support.checks import brief

MAX_DIGITS = 18
PLAIN_INT = re.compile(rf"0|-?[1-9][0-9]{{0,{MAX_DIGITS - 1}}}")
# Not "1.000", which is a thousand in much of the world.
_WHOLE_FLOAT = re.compile(rf"({PLAIN_INT.pattern})(?:\.(?!000$)0+)?")
_WRITTEN_INT = re.compile(
    rf"(?:{PLAIN_INT.pattern})(?:\.0)?|-?[0-9]\.[0-9]{{6,20}}e\+(?:0[0-9]|1[0-7])"
)
_LARGE_FLOAT = re.compile(r"-?[0-9](\.[0-9]+)?e\+[0-9]{2}|-?[0-9]{16,}\.0+", re.I)
NUMBER = re.compile(
    r"[-+]?(?:(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:e[-+]?[0-9]++)?|nan|inf(?:inity)?)", re.I
)
_GROUPING = " '\u2019\u00a0\u202f"
# For each decimal mark, the numbers that are written with it.
_NUMBERS = {
    mark: re.compile(
        NUMBER.pattern.replace(r"\.", f"[{mark}]")
        + rf"|[-+]?[1-9][0-9]{{0,2}}(?:[{other}{_GROUPING}][0-9]{{3}})++(?:[{mark}][0-9]*+)?",
        re.I,
    )
    for mark, other in (".,", ",.")
}
NEARLY_A_NUMBER = re.compile(r"[-+\u2212<>=~≤≥$€£¥ ]*+[0-9][0-9.,' ]*+[%$€£¥]?")
IF_MISSING = "If it marks an empty cell, pass it as missing= (--missing)"
SEVERAL_TARGETS = "several targets must be real values, or 0 and 1"
_FEW_NUMBERS, _MANY_NUMBERS = 4, 20  # distinct whole numbers

WarnOfToken = Callable[[str, str], None]  # takes the token, and the message


class TokenFault(ValueError):
    """Whoever holds the rows finds the token, and says where it is."""

    def __init__(self, token: Any, message: str) -> None:
        super().__init__(message)
        self.token = token


class DecimalMarkFault(TokenFault):
    """The token is a number, but its decimal mark is ambiguous or differs from its column's."""


def rounded_id(value: Any) -> TokenFault:
    return TokenFault(
        value,
        f"the id {brief(value)} is a float too large to be exact, so distinct ids may have become "
        "one: keep them as integers or as text from the start",
    )


def as_label(token: str) -> Hashable:
    """ "7" and "7.0" are the int 7, as they are in every other route. "007" and "NA" stay text."""
    whole = _WHOLE_FLOAT.fullmatch(token)
    return int(whole[1]) if whole else token


def as_ids(tokens: Sequence[str], floats: bool = False) -> list[int] | None:
    """The ints, if all the tokens plainly are such. Otherwise they are text.

    With `floats`, "3.0" is plainly 3, as pandas and NumPy write it.
    """
    if all(map(PLAIN_INT.fullmatch, tokens)):
        return list(map(int, tokens))
    if not floats or not all(map(NUMBER.fullmatch, tokens)):
        return None
    for token in filter(_LARGE_FLOAT.fullmatch, tokens):
        if abs(float(token)) >= 2**53:
            raise rounded_id(token)
    if not all(map(_WRITTEN_INT.fullmatch, tokens)):
        return None
    exact = list(map(Decimal, tokens))
    return whole if (whole := list(map(int, exact))) == exact else None


def as_reals(
    tokens: Sequence[str], decimal: str | None, delimiter: str, warn_of_token: WarnOfToken
) -> np.ndarray:
    """The numbers, by the one decimal mark that fits them all. NaN and infinity are numbers."""
    marks = decimal or ".,"
    misfits = {mark: [t for t in tokens if not _NUMBERS[mark].fullmatch(t)] for mark in marks}
    mark = min(marks, key=lambda mark: len(misfits[mark]))
    if misfits[mark]:
        token = misfits[mark][0]
        if any(pattern.fullmatch(token) for pattern in _NUMBERS.values()):
            message = f"{brief(token)} is no number with the decimal mark {mark!r}"
            raise DecimalMarkFault(token, message)
        raise TokenFault(token, f"{brief(token)} is no number")
    text = "\n".join(tokens)
    if not any(misfits.values()) and len(marks) > 1:
        _check_decimal_mark(tokens, text, delimiter, warn_of_token)
    if "." in text or "," in text:
        decided_mark(mark)
    plain = str.maketrans(mark, ".", _GROUPING + ".,".replace(mark, ""))
    return np.array(text.translate(plain).split(), float)


def decided_mark(mark: str) -> None:
    decided("the decimal mark", mark, "name it with decimal= (--decimal)")


def _check_decimal_mark(
    tokens: Sequence[str], text: str, delimiter: str, warn_of_token: WarnOfToken
) -> None:
    """Either mark fits, so any that there is has three digits after it."""
    for token in (t for t in tokens if ("," if "," in text else ".") in t):
        readings = (
            f"{brief(token)} could be {token.replace(',', '.').rstrip('0').rstrip('.')} or "
            f"{re.sub('[.,]', '', token)}: name the decimal mark with decimal= (--decimal)"
        )
        if "," in token:
            raise DecimalMarkFault(token, readings)
        # Semicolons come from where points group thousands. Tabs come from anywhere.
        if delimiter == ";" or (delimiter == "\t" and any(map(PLAIN_INT.fullmatch, tokens))):
            warn_of_token(token, f"{readings}. The point is read as one")
        return


def as_targets(
    counts: Mapping[str, int], decimal: str | None, delimiter: str, warn_of_token: WarnOfToken
) -> list[Any]:
    """Classes, unless all are numbers and one is no plain integer.

    `counts` has the number of hypergraphs for each token.
    """
    tokens = list(counts)
    classes = list(map(as_label, tokens))
    texts = [token for token in classes if isinstance(token, str)]
    dirty = [t for t in texts if not (_NUMBERS["."].fullmatch(t) or _NUMBERS[","].fullmatch(t))]
    # Where commas separate, "1,5" may as well be two classes.
    may_be_lists = delimiter == "," and decimal is None
    pairs = [t for t in texts if may_be_lists and re.fullmatch(r"\d+(,(\d\d?|\d{4,}))+", t)]
    words = {token for token in dirty if not NEARLY_A_NUMBER.fullmatch(token)}
    no_sign_of_reals = words.union(pairs)
    real = next((t for t in texts if t not in no_sign_of_reals and re.search("[.,eE]", t)), None)
    if dirty:
        _check_non_numbers(counts, dirty, words, real, warn_of_token)
    elif real is not None:
        return as_reals(tokens, decimal, delimiter, warn_of_token).tolist()
    if pairs:
        message = f"the target {brief(pairs[0])} is read as text, and as one class"
        warn_of_token(pairs[0], f"{message}. If it is a real value, pass decimal=',' (--decimal)")
    return classes


def _check_non_numbers(
    counts: Mapping[str, int],
    dirty: list[str],
    words: set[str],
    real: str | None,
    warn_of_token: WarnOfToken,
) -> None:
    """Some targets are no numbers. Refuse them if the rest are real values.

    `words` are those among them that are not even near a number, and `real` has a fraction.
    """
    gaps = [token for token in dirty if token in MISSING_WORDS]
    numeric = [token for token in counts if token not in words]
    num_numeric, names = sum(map(counts.__getitem__, numeric)), words.difference(gaps)
    if not numeric or sum(map(counts.__getitem__, names)) > num_numeric:
        return
    repeat = 2 * len(numeric) <= num_numeric
    first = (gaps or dirty)[0]
    if real is not None:
        is_fault = bool(gaps) or not repeat or min(map(counts.__getitem__, dirty)) < 2
    else:
        is_fault = not repeat and len(numeric) >= (_MANY_NUMBERS if names else _FEW_NUMBERS)
    message = f"the target {brief(first)} is no plain number"
    if is_fault:
        example = next((token for token in (real, *numeric) if token not in (None, first)), first)
        raise TokenFault(
            first,
            f"{message}, and the targets look like real values, such as {brief(example)}: "
            f"correct it, or read none with targets=False. {IF_MISSING}",
        )
    has_numbers = len(dirty) < len(counts)
    if has_numbers and not gaps and (real or (not repeat and len(numeric) >= _FEW_NUMBERS)):
        warn_of_token(first, f"{message}, so all the targets are read as text, and as classes")


def json_targets(values: Sequence[Any]) -> list[Any]:
    """From JSON's values: a class or a real value, or a list of them, with null or NaN for a gap.

    A fault's token is its row.
    """
    rows = [value if isinstance(value, list) else [value] for value in values]
    rows = [row[0] if len(row) == 1 and isinstance(row[0], list) else row for row in rows]
    rows = [[None if part != part else part for part in row] for row in rows]
    given = {i: row for i, row in enumerate(rows) if not row or row.count(None) < len(row)}
    parts = [(i, part) for i, row in given.items() for part in row if part is not None]
    is_real = any(type(part) is float and part % 1 for _, part in parts)
    allowed = (int, float, bool) if is_real else (int, float, bool, str)
    for i, part in parts:
        if type(part) not in allowed or part in (np.inf, -np.inf):
            message = f"the target is no class or real value like the others: {brief(part)}"
            raise TokenFault(i, message)
    widths, has_text = set(map(len, given.values())), any(type(p) is str for _, p in parts)
    width = max(widths) if len(widths) == 1 and not has_text else 1
    if given and decided("the number of targets", max(width, 1)) > 1:
        return from_columns(range(width), [given.get(i, [None]) for i in range(len(rows))])
    kind = float if is_real else int
    return [
        [p if type(p) is str else kind(p) for p in row if p is not None] if i in given else None
        for i, row in enumerate(rows)
    ]
