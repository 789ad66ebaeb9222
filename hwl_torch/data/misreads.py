"""The marks that a misread leaves on hypergraphs, whatever they were read from.

A misread is the same all through an input. So only the first hyperedges are looked at, in the order
in which they were given, with an even sample of the ids.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import chain, pairwise, takewhile
from math import prod
from os.path import commonprefix
from typing import Any, NamedTuple

from hwl_torch.data.packed import Packed
from hwl_torch.data.samples import MEMBERS, MOST_MEMBERS, Given, Rows, start_of
from hwl_torch.support.checks import brief

_IDS = 256  # in a sample
_UNLIKELY = 1e-4
ERROR_WORDS = {"#N/A", "#DIV/0!", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#NULL!"}
MISSING_WORDS = {"NA", "N/A", "n/a", "NaN", "nan", "NULL", "null", "None", "<NA>", "\\N"}
MISSING_WORDS |= ERROR_WORDS
_PADDING = {*MISSING_WORDS, "NAN", "none", "nil", "na", "missing", "<pad>", "PAD", "-", "", None}
_MILD_PADDING = {"-", -1, "-1"}  # usual ids too, so they must fill out rows of one length
COLUMN_NAME = re.compile(
    r"(source|target|from|to|src|dst|dest|destination|start|end|head|tail|node|vertex|member|id|"
    r"user|author|gene|protein|weight|value|time|timestamp|rating|score|label|type)"
    r"([ _.-]?(node|vertex))?([ _.-]?id)?([ _.-]?([0-9]+|[ab]))?s?",
    re.I,
)
_OTHER_COLUMN_NAME = re.compile(
    r"(?i:((hyper)?edge|vertices|item|product|name|paper|group|basket|col(umn)?)"
    r"s?([ _.-]?(id|name))?([ _.-]?[0-9]+)?)|[VX][0-9]+"
)
_NUMBER = re.compile(r"[-+]?[0-9]+\.?[0-9]*(e[-+]?[0-9]+)?", re.I)
_WHOLE_FLOAT = re.compile(r"[0-9]+\.0")
_PAIR_OR_VECTOR = re.compile(r"[0-9]+=\w[\w.]*|c\([\"0-9].*")
_BRACKETED_LIST = re.compile(r"[\[{].*[,;].*[\]}]", re.S)
_SEPARATED = re.compile(r"[,;|\s]|^\[.*\]$")
_PUNCTUATION = re.compile(r"[\[\](){},;|=]")
LIKE_A_LIST = "is read as one vertex, but looks like a list of them"
NAME_AS_MEMBERS = "name its column as the 'members' in columns= (--column members=NAME)"
_CONVERTERS = "hwl_torch.io.from_adjacency_matrix or from_incidence_matrix"


class Mark(NamedTuple):
    kind: str
    example: Any  # an id, by which a reader finds the line
    found: str
    in_python: str  # what to do about it
    in_a_file: str = ""  # if that differs


def find_mark(given: Given, packed: Packed | None = None, is_declared: bool = False) -> Mark | None:
    """The first that shows. Where each vertex `is_declared` on its own, few can."""
    sample = start_of(given, MEMBERS)
    if not sample:
        return None
    ids: Any = () if packed is None or packed.ids is None else packed.ids
    ids = ids if len(ids) and ids.dtype == object else ()
    seen = chain(_members(sample), ids[:: len(ids) // _IDS + 1])
    texts = dict.fromkeys(value for value in seen if isinstance(value, str))
    marks = [_unsplit(sample, texts), _padding(sample, is_declared), _gap(sample, ids)]
    # A file's "3.0" and "3" may have become one int, so the result says which ids there are.
    marks.append(_twins(texts, texts if packed is None else ids))
    if not is_declared:
        marks = [_matrix(sample), *marks, _nested(sample), _header(sample[0]), _title(sample)]
        marks += [_repeats(sample[0]), _names(given, sample)]
    return next(filter(None, marks), None)


def find_matrix(rows: Iterable[Iterable[Any]]) -> Mark | None:
    return _matrix(start_of(lambda: [rows], MEMBERS))


def _members(sample: Iterable[Rows]) -> Iterator[Any]:
    return chain.from_iterable(chain.from_iterable(sample))


def _as_number(value: Any) -> float | None:
    if isinstance(value, str):
        return float(value) if _NUMBER.fullmatch(value) else None
    return value if isinstance(value, int | float) else None


def _unsplit(sample: list[Rows], texts: Collection[str]) -> Mark | None:
    advice = "split the list first, or give each member a cell of its own"
    if all(len(row) == 1 for rows in sample for row in rows):
        for text in filter(_SEPARATED.search, texts):
            if len(texts) == 1 and not _PUNCTUATION.search(text):
                break  # one name with a space in it
            option = f"split it, or in a table {NAME_AS_MEMBERS}"
            return Mark("unsplit", text, f"{brief(text)} {LIKE_A_LIST}", advice, option)
    suspects = [text for text in filter(_PUNCTUATION.search, texts) if len(text) > 1]
    depths = [sum(map(t.count, "([{")) - sum(map(t.count, ")]}")) for t in suspects]
    unmatched = [text for text, depth in zip(suspects, depths, strict=True) if depth]
    if unmatched and min(depths) < 0 < max(depths) and 100 * len(unmatched) >= len(texts):
        found = f"ids such as {brief(unmatched[0])} have half a pair of brackets"
        return Mark("unsplit", unmatched[0], found, "quote each id, or take the brackets away")

    def is_several(text: str) -> bool:
        known = [part.strip() in texts for part in re.split("[,;|]", text)]
        has_ids = len(known) > 1 and (all(known) or (any(known) and len(suspects) > 1))
        return has_ids or bool(_PAIR_OR_VECTOR.fullmatch(text) or _BRACKETED_LIST.fullmatch(text))

    if (several := list(filter(is_several, suspects))) and 10 * len(several) >= len(texts):
        found = f"{brief(several[0])} is read as one vertex, but looks like a list or a pair"
        return Mark("unsplit", several[0], found, advice)
    return None


def _padding(sample: list[Rows], is_declared: bool) -> Mark | None:
    """Among names, NA is likely one more. It is not if it is the commonest, or only ends rows."""
    counts = Counter(_members(sample))
    words: list[Any] = sorted(_PADDING.intersection(counts), key=str)
    for minus_one in {-1, "-1"}.intersection(counts):
        if sum((_as_number(value) or 0) < 0 for value in counts) == 1:
            words.append(minus_one)
    rows = list(chain.from_iterable(sample))
    for word in words:
        is_commonest = counts[word] == max(counts.values()) > 1
        tails = [row[row.index(word) :] for row in rows if word in row]
        is_even = len(set(map(len, rows))) == 1 < len(rows)
        only_ends = all(set(tail) == {word} for tail in tails) and (counts[word] > 1 or is_even)
        if word in _MILD_PADDING:
            is_commonest = is_commonest and any(row.count(word) > 2 for row in rows)
            only_ends = only_ends and is_even and len(rows[0]) > 2
        if is_commonest or (only_ends and not is_declared):
            return _fills_a_gap(word)
    return None


def _gap(sample: list[Rows], ids: Sequence[Any]) -> Mark | None:
    """Among numbers, even one NA is no name. It makes a file's ids text, however far down it is."""
    members = dict.fromkeys(_members(sample))
    numbers = [value for value in members if value not in MISSING_WORDS]
    if len(numbers) < 2 or any(_as_number(value) is None for value in numbers):
        return None
    words = MISSING_WORDS.intersection(members)
    if not words and isinstance(numbers[0], str):
        words = MISSING_WORDS.intersection(ids)
    return _fills_a_gap(min(words)) if words else None


def _fills_a_gap(word: Any) -> Mark:
    found = f"{brief(word)} is read as a vertex, but may only fill a gap"
    option = f"pass missing={str(word)!r} (--missing), or take it out"
    return Mark("padding", word, found, "take it out", option)


def _twins(texts: Collection[str], ids: Iterable[Any]) -> Mark | None:
    """Ids that differ only in the space around them, in how an accent is encoded, or by ".0"."""
    tidy = {text: unicodedata.normalize("NFC", text.strip()) for text in texts}
    tidy |= {text: text[:-2] for text in filter(_WHOLE_FLOAT.fullmatch, texts)}
    odd = [text for text in texts if tidy[text] != text]
    known = set(ids) if odd else ()
    for text in odd:
        if tidy[text] in known:
            show = brief if text != text.strip() else ascii  # or the two would look alike
            found = f"{show(text)} is told apart from {show(tidy[text])}, but could be the same"
            advice = "strip the ids, and normalize them to Unicode's NFC"
            if _WHOLE_FLOAT.fullmatch(text):
                advice = "write each number in one way"
            return Mark("twins", text, found, advice)
    return None


def _matrix(sample: list[Rows]) -> Mark | None:
    for rows in sample:
        # Names may head its columns, or its rows, or both.
        for top, left in (0, 0), (1, 0), (0, 1), (1, 1):
            cells = [row[left:] for row in rows[top:]]
            if _are_entries(cells, has_names=bool(top or left)):
                example = brief(list(rows[top]))
                found = f"rows such as {example} are read as hyperedges, but could be a matrix"
                return Mark("matrix", rows[0][0], found, f"use {_CONVERTERS}")
    return None


def _are_entries(cells: Rows, has_names: bool) -> bool:
    """Even rows of few values. A set would name each member once."""
    if len(cells) < 2 or len(set(map(len, cells))) > 1 or (width := len(cells[0])) < 2:
        return False
    num_repeats = sum(len(set(row)) < width for row in cells)
    if width > 2 and 2 * num_repeats <= len(cells):
        return False
    if width == 2 and not (has_names and num_repeats and len(cells) > 2):
        return False
    entries = list(chain.from_iterable(cells))
    distinct = set(entries)
    if {str(value).lower() for value in distinct} <= {"true", "false"}:
        return True
    numbers = {value: _as_number(value) for value in distinct}
    if set(numbers.values()) <= {0, 1, -1}:
        return True
    if None in numbers.values() or width == 2:
        return False
    num_zeros = sum(numbers[value] == 0 for value in entries)
    return len(cells) == width or 2 * num_zeros >= len(entries)


def _parts(value: Any) -> Sequence[Any] | None:
    """Those of a tuple or a set, which may have been printed."""
    if isinstance(value, tuple | frozenset):
        return tuple(value)
    if isinstance(value, str) and value.startswith("(") and value.endswith(")"):
        return value[1:-1].replace(",", " ").split()
    return None


def _nested(sample: list[Rows]) -> Mark | None:
    """Tuples of one length are usual ids, unless they could as well be disjoint sets."""
    if any(_parts(member) is None for member in _members(sample)):
        return None
    rows = [[_parts(member) or () for member in row] for row in chain.from_iterable(sample)]
    lengths, example = set(map(len, chain.from_iterable(rows))), sample[0][0][0]
    found = f"{brief(example)} is read as one vertex, but could be"
    if len(rows) == len(sample) and lengths == {2}:
        advice = "pass the pairs themselves, or pick hwl_torch.io.from_grakel or Hypergraph"
        return Mark("nested", example, f"{found} an edge", advice)
    flat = [list(chain.from_iterable(row)) for row in rows]
    are_sets = all(len(set(row)) == len(row) and len(set(map(type, row))) < 2 for row in flat)
    if len(lengths) > 1 or (are_sets and set(map(len, rows)) == {2}):
        advice = "make each part a member, with 'tail' or 'head' as its role"
        return Mark("nested", example, f"{found} the tails or the heads of its hyperedge", advice)
    return None


def _is_column_name(value: Any) -> bool:
    is_text = isinstance(value, str)
    return is_text and bool(COLUMN_NAME.fullmatch(value) or _OTHER_COLUMN_NAME.fullmatch(value))


def _header(rows: Rows) -> Mark | None:
    first = rows[0]
    if len(rows) < 2 or len(first) < 2 or 2 * sum(map(_is_column_name, first)) < len(first):
        return None
    others = set(chain.from_iterable(rows[1:]))
    is_widest = len(first) + 1 >= max(map(len, rows))  # row names need no heading
    if not is_widest or not others.isdisjoint(first) or any(map(_is_column_name, others)):
        return None
    found = f"{brief(list(first))} is read as a hyperedge, but could be the header of a table"
    return _header_mark(first, found)


def _is_words(row: tuple[Any, ...]) -> bool:
    words = [value for value in row if isinstance(value, str) and _as_number(value) is None]
    return 2 * len(words) > len(row)


def _title(sample: list[Rows]) -> Mark | None:
    """Words above rows of numbers, whatever they say. Each hypergraph may have its own."""
    rows = sample[0]
    count = len(list(takewhile(_is_words, rows)))
    is_above = 0 < 2 * count < len(rows) or (count == 1 < len(rows) and len(rows[0]) > 1)
    if not is_above:
        return None
    for own in sample:
        is_titled = len(own) > count and all(map(_is_words, own[:count]))
        body = own[count:] if is_titled else own
        if any(_as_number(value) is None for value in _members([body])):
            return None
    found = f"{brief(list(rows[0]))} could be a header or a hyperedge, and is read as the latter"
    return _header_mark(rows[0], f"{found}. The rest are numbers, so it may be a header or a title")


def _header_mark(row: tuple[Any, ...], found: str) -> Mark:
    in_python = "leave it out, or make a data frame for hwl_torch.io.from_dataframe"
    option = "delete it, or name the table's columns with columns= (--column)"
    return Mark("header", row[0], found, in_python, option)


def _repeats(rows: Rows) -> Mark | None:
    repeating = [row for row in rows if len(row) > 2 and len(set(row)) < len(row)]
    if not repeating:
        return None
    example, start = repeating[0][0], f"rows such as {brief(list(repeating[0]))} are read as"
    if len(rows) == 2 and len(rows[0]) == len(rows[1]):
        if all(_as_number(value) is not None for value in _members([rows])):
            found, option = (
                f"{start} hyperedges, but could be an edge_index",
                "write an edge a line",
            )
            return Mark("repeats", example, found, "give them as {'edge_index': ...}", option)
    elif len(repeating) > max(len(rows) / 2, 2):
        found = f"{start} sets, but most have a token twice, as rows of values do"
        return Mark("repeats", example, found, "convert them first")
    return None


def _share_of_names(rows: Rows) -> float:
    """That of the rows whose first member stands nowhere else."""
    counts = Counter(chain.from_iterable(rows))
    return sum(counts[row[0]] == 1 for row in rows) / len(rows)


def _are_unlike(firsts: list[Any], others: set[Any]) -> bool:
    """Whether their form alone sets the first members apart."""
    numbers: list[Any] = list(map(_as_number, firsts))
    rest: list[Any] = list(map(_as_number, others))
    if None not in rest:
        if None in numbers:
            return set(numbers) == {None}
        return min(numbers) > 2 * max(rest) + 10
    if None not in numbers:
        return set(rest) == {None}
    texts = list(map(str, firsts))
    prefix = commonprefix(texts).rstrip("0123456789")  # noqa: RUF071 (they are no paths)
    is_a_scheme = len(prefix) > 1 or (bool(prefix) and all(text[-1:].isdigit() for text in texts))
    return is_a_scheme and not any(str(other).startswith(prefix) for other in others)


def _names(given: Given, sample: list[Rows]) -> Mark | None:
    """Each first member stands nowhere else, though the others repeat."""
    size = MEMBERS
    while all(_share_of_names(rows) >= 0.98 for rows in sample):
        rows = sample[0]
        counts, rests = Counter(chain.from_iterable(rows)), [row[1:] for row in rows]
        if max(map(len, rows)) < 3 or len(set(rests)) == 1:  # a tree, or a star
            return None
        firsts, others = [row[0] for row in rows], set(chain.from_iterable(rests))
        # What it would be if the order within each row were random.
        chance = prod(max(sum(counts[v] == 1 for v in row), 1) / len(row) for row in rows)
        has_rival = all(len(row) > 1 and counts[row[1]] == 1 for row in rows)
        is_sure = chance < _UNLIKELY and not has_rival
        if is_sure or (len(rows) > 2 and chance < 1 and _are_unlike(firsts, others)):
            found = (
                f"each hyperedge begins with an id that stands nowhere else, such as "
                f"{brief(firsts[0])}. It is read as a vertex, but could be a name"
            )
            option = "pass edge_names=True (--edge-names)"
            return Mark("names", firsts[0], found, "leave it out", option)
        if size >= MOST_MEMBERS or sum(map(len, rows)) < size:
            break
        size *= 16  # in a large hypergraph, it takes many hyperedges for members to repeat
        sample = start_of(given, size)
    return None


def could_be_names(edges: Iterable[Iterable[Any]]) -> bool:
    """Whether the first members stand nowhere else, or else count the rows."""
    for rows in start_of(lambda: [edges], MOST_MEMBERS):
        numbers = [_as_number(row[0]) for row in rows]
        counts_up = all(a is not None and b == a + 1 for a, b in pairwise(numbers))
        return counts_up or _share_of_names(rows) >= 0.9
    return True


def advice_for(mark: Mark, format: str | None) -> str:
    keep = (
        "edge_names=False (--no-edge-names)"
        if mark.kind == "names"
        else f"format={format!r} (--format)"
    )
    return f"{mark.found}. If so, {mark.in_a_file or mark.in_python}. {keep} keeps this reading"
