"""From the lines of a list to rows of tokens: comments, names, brackets and separators.

Each decision looks at all the lines, so that their order cannot change it.
"""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, compress
from typing import Any

import numpy as np

from hwl_torch.data.left_out import EDGE_NAMES, LeftOut, counted
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.tokens import Tokens, filled_lines
from hwl_torch.io.members import literal, separator_within, split_printed
from hwl_torch.io.values import NUMBER
from hwl_torch.support.checks import brief

_NAME = re.compile(r'(?:"[^"]*+"|[^:,;\t"{}]++):(?:\s++|$|(?=[\[({]))')
_TIGHT_NAME = re.compile(r"[^:,;\s]++:(?=[^:]*+$)")
_PRINTED = re.compile(
    r"(?:(?:frozenset|set|array|tensor)\(|c(?=\())?+[\[({].*[\])}],?|(?:frozen)?set\(\),?"
)
_DATA = re.compile(r"""[\s,;](\{(?:\s*+\}|\s*+['"].*:.*\}))$""")
_TUPLE = re.compile(r"\([^()]*+\)")
_CELL = re.compile(r'\s*+(?:"((?:[^"]|"")*+)"|([^,;\t]*+))[^\S\t]*+(?:[,;\t]|$)')
_SPACED = re.compile(r" (?<=[^\s,;] ) *+[^\s,;]")
_TOKEN = re.compile(r'"((?:[^"]|"")*+)"|(#.*)|([^\s,;]+)')
_ALL_QUOTED = re.compile(r'(?:"[^"\n]*+"|NA|[\s,;0-9.+-])*+')
_QUOTED_OR_NA = re.compile(r'("[^"]*+")|NA')
_EVERY_TOKEN = "format='edgelist' takes every token"
EMPTY = "the file is empty. For a hypergraph with no hyperedges, write a '#'"


@dataclass
class Rows:
    rows: Tokens
    numbers: np.ndarray
    lines: list[str]
    text: str  # all the lines that there were at first, less comments
    comments: list[str]
    has_list_syntax: bool = False  # names or brackets, which a table or a graph would lack
    data: list[dict[Any, Any]] | None = None  # what NetworkX wrote after each edge
    names: list[str] = field(default_factory=list)

    def keep(self, is_kept: np.ndarray) -> None:
        self.rows, self.numbers = self.rows.select(is_kept), self.numbers[is_kept]
        self.lines = list(compress(self.lines, is_kept.tolist()))


def tokenize(source: Source, chosen: bool) -> Rows:
    """`chosen` says that the caller named the format, and so needs no warning of other readings."""
    found = _without_comments(source)
    if "}" in found.text and _split_graph_data(source, found):
        return found
    _take_names(source, found)
    if found.lines and all(map(_PRINTED.fullmatch, found.lines)) and _is_one_each(found.lines):
        split = partial(split_printed, separator=separator_within(found.lines))
        rows = _each(source, found.lines, found.numbers, split)
        found.rows, found.has_list_syntax = Tokens.of_rows(rows), True
        return found
    # R quotes all text, so there a bare NA is an empty cell.
    if '"' in found.text and "NA" in found.text and _ALL_QUOTED.fullmatch(found.text):
        found.lines = [_QUOTED_OR_NA.sub(r"\1", line) for line in found.lines]
    found.rows = split_lines(source, found.lines, found.numbers)
    if _has_spaced_ids(source, found, chosen):
        found.rows = Tokens.of_rows(_each(source, found.lines, found.numbers, _split_cells))
    if not (found.has_list_syntax or found.rows.sizes.all()):
        found.keep(found.rows.sizes > 0)
    return found


def split_lines(source: Source, lines: list[str], numbers: np.ndarray) -> Tokens:
    rows = Tokens.of_lines(lines)
    text = "".join(rows.distinct)
    if '"' not in text and "#" not in text:
        return rows
    return Tokens.of_rows(_each(source, lines, numbers, _split_line))


def _split_line(line: str) -> list[str]:
    if '"' not in line and "#" not in line:
        return line.replace(",", " ").replace(";", " ").split()
    tokens = []
    for quoted, _, bare in _TOKEN.findall(line):
        if "#" in bare or bare.startswith('"'):
            raise ValueError(
                f"{brief(bare)} is ambiguous: put a space before a comment, and double quotes "
                "around an id that holds '#' or '\"'"
            )
        tokens.append(bare or quoted.replace('""', '"').strip())
    return list(filter(None, tokens))


def _each(
    source: Source, lines: list[str], numbers: np.ndarray, split: Callable[[str], Iterable[Any]]
) -> list[Any]:
    """Tuples, which the garbage collector soon stops looking at."""
    rows: list[Any] = []
    try:
        rows.extend(map(tuple, map(split, lines)))
    except ValueError as error:
        raise source.error(str(error), numbers[len(rows)]) from None
    return rows


def _without_comments(source: Source) -> Rows:
    text = source.typed_text()
    if re.match(r"sep=[,;\t]\n", text):  # as Excel takes it
        text = text[5:]
    lines, numbers = filled_lines(text)
    if "#" not in text and "%" not in text:
        return Rows(Tokens.of_rows([]), numbers, lines, text, [])
    is_comment = [line[0] in "#%" for line in lines]
    tight = [i for i in np.flatnonzero(is_comment) if re.match(r"%[^\s%]", lines[i])]
    if tight:  # an id may begin with % too, and then it is likely to turn up inside a line
        if any(re.search(r"[\s,;]%", line) for line in lines if "%" in line):
            for i in tight:
                is_comment[i] = False
        what = "a comment" if is_comment[tight[0]] else "a hyperedge"
        either = f"{brief(lines[tight[0]])} could be a comment or a hyperedge"
        source.warn(f"{either}, and is read as {what}: {_EVERY_TOKEN}", numbers[tight[0]])
    comments = list(compress(lines, is_comment))
    source.left_out += counted("comment lines", len(comments))
    is_kept = ~np.array(is_comment, bool)
    lines = list(compress(lines, is_kept.tolist()))
    if " #" in (text := "\n".join(lines)):
        lines = [x if '"' in x or "'" in x else x.partition(" #")[0].rstrip() for x in lines]
        if len(bare := "\n".join(lines)) < len(text):
            source.left_out += (LeftOut("the comments at the ends of lines"),)
        text = bare
    return Rows(Tokens.of_rows([]), numbers[is_kept], lines, text, comments)


def _split_graph_data(source: Source, found: Rows) -> bool:
    """NetworkX ends each edge with a dict."""
    if not any(line.endswith("}") for line in found.lines):
        return False
    matches = [_DATA.search(x, x.find("{") - 1) if "{" in x else None for x in found.lines]
    pairs = list(zip(found.lines, matches, strict=True))
    ends = [line if match is None else line[: match.start()] for line, match in pairs]
    if not any(matches) or all(end.rstrip().endswith(":") for end in ends):
        return False
    parsed: dict[str, Any] = {"{}": {}}

    def split(line: str) -> list[str]:
        separator = next((symbol for symbol in "\t;," if symbol in _TUPLE.sub("", line)), None)
        tuples = _TUPLE.findall(line)
        row = tuples if len(tuples) == 2 else [part.strip() for part in line.split(separator)]
        if len(row := list(filter(None, row))) != 2:
            raise ValueError(f"expected two vertices before NetworkX's data, found {brief(line)}")
        return row

    def data(text: str) -> list[Any]:
        if text not in parsed:
            parsed[text] = literal(re.sub(r": (nan|-?inf)\b", ": 1e999", text))
        if not isinstance(parsed[text], dict):
            raise ValueError(f"expected NetworkX's data, found {brief(text)}")
        return [parsed[text]]

    texts = ["{}" if match is None else match[1] for match in matches]
    found.data = [record for (record,) in _each(source, texts, found.numbers, data)]
    found.lines, found.rows = ends, Tokens.of_rows(_each(source, ends, found.numbers, split))
    return True


def _take_names(source: Source, found: Rows) -> None:
    if ":" not in found.text:
        return
    for pattern in (_NAME, _TIGHT_NAME):
        matches = [match for line in found.lines if (match := pattern.match(line))]
        names = [match[0].rstrip().removesuffix(":").strip('" ') for match in matches]
        if len(matches) == len(found.lines) and (pattern is _NAME or len(set(names)) == len(names)):
            if pattern is _TIGHT_NAME:
                message = "is read as the hyperedge's name, not as part of an id"
                source.warn(f"{brief(matches[0][0])} {message}: {_EVERY_TOKEN}", found.numbers[0])
            found.lines = [match.string[match.end() :] for match in matches]
            found.names, found.has_list_syntax = names, True
            source.left_out += (LeftOut(EDGE_NAMES),)
            return
        if matches and pattern is _NAME:
            line = found.numbers[found.lines.index(matches[0].string)]
            name = brief(matches[0][0].rstrip())
            advice = "name all or none, or pass format='edgelist'"
            source.warn(f"{name} is read as an id, since other lines have no name: {advice}", line)
            return


def _is_one_each(lines: list[str]) -> bool:
    """Not "(0, 1) (0, 2)", which is a hyperedge of two tuples."""
    return not any(re.search(r"[\])}]\s+[\[({]", line) for line in lines)


def _split_cells(line: str) -> list[str]:
    if '"' not in line:
        return list(filter(None, map(str.strip, re.split("[,;\t]", line))))
    cells = (quoted.replace('""', '"').strip() or c.strip() for quoted, c in _CELL.findall(line))
    return list(filter(None, cells))


def _has_spaced_ids(source: Source, found: Rows, chosen: bool) -> bool:
    """Whether spaces belong to the ids, where commas or tabs separate."""
    text = found.text
    if " " not in text or not any(symbol in text for symbol in ",;\t") or not _SPACED.search(text):
        return False
    bare = [re.sub(r'"[^"]*+"|#.*', "\0", line) if '"' in line else line for line in found.lines]
    spaced = [i for i, line in enumerate(bare) if _SPACED.search(line)]
    cells = set(chain.from_iterable(map(_split_cells, bare))) - {"\0"}
    words = {word for cell in cells if " " in cell for word in cell.split()}
    if not spaced or not re.search("[,;\t]", "".join(bare)) or all(map(NUMBER.fullmatch, words)):
        return False
    mixed = [i for i in spaced if re.search("[,;\t]", bare[i])]
    # Words that also stand alone are ids of their own.
    are_ids = 2 * len(words & cells) >= len(words) or (not mixed and bool(words & cells))
    if not chosen and (mixed or not are_ids):
        at = (mixed or spaced)[0]
        source.warn(
            f"in {brief(found.lines[at])}, a space could separate ids or belong to one, and is "
            f"read as {'separating' if are_ids else 'part of an id'}. format='edgelist' splits on "
            "spaces too, and format='hyperedges' only on commas and tabs",
            found.numbers[at],
        )
    return chosen or not are_ids
