"""Finding a table's header in the first lines of a text."""

import csv
import io
import re
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple

from hwl_torch.data.smiles import REACTIONS, advice_for_column, chemistry_in, is_reaction, is_smiles
from hwl_torch.io.errors import ReadError
from hwl_torch.io.files.source import Source
from hwl_torch.io.tables.header import Wanted, layout_of
from hwl_torch.support.checks import brief

DELIMITERS = ",;\t| "
MAX_TITLE_ROWS = 20
_ROWS_SAMPLED = 100
MAX_CELL = 131_072  # characters, as in Python's `csv`
TOO_MANY_TITLES = (
    f"this header is below more than {MAX_TITLE_ROWS} rows of titles, which is past the limit: "
    "delete them"
)


class Header(NamedTuple):
    delimiter: str
    line: int
    fields: tuple[str, ...]


def csv_reader(text: str, delimiter: str, strict: bool) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def find_header(head: str, wanted: Wanted) -> Header | None:
    """The first row that names the columns of one of the layouts."""
    found = []
    for delimiter in DELIMITERS:
        reader = csv_reader(head, delimiter, strict=False)
        try:
            for i, row in enumerate(islice(filter(any, reader), MAX_TITLE_ROWS + 1)):
                fields = layout_of(row, wanted) if len(row) > 1 or delimiter == "," else None
                line = reader.line_num
                # One word, or words between spaces, could as well be a list's ids further down.
                is_plain = len(row) == 1 or delimiter == " " or fields != ("vertex", "edge")
                if fields and (
                    i == 0
                    or not is_plain
                    or (wanted and delimiter != " ")
                    or _is_titled(row, delimiter, head)
                    or (fields == ("smiles",) and _is_above_molecules(row, delimiter, head, line))
                ):
                    found.append(Header(delimiter, line, fields))
                    break
        except csv.Error:
            continue
    return min(found, key=lambda header: header.fields != ("vertex", "edge"), default=None)


def _is_above_molecules(row: list[str], delimiter: str, head: str, line: int) -> bool:
    below: list[str] = next(
        filter(any, csv_reader("\n".join(head.split("\n")[line:]), delimiter, False)), []
    )
    cells = zip(row, below, strict=False)
    return any("smiles" in name.lower() and is_smiles(cell.strip()) for name, cell in cells)


def _is_titled(row: list[str], delimiter: str, head: str) -> bool:
    """Whether a header below the first row is safe to take: its words stand nowhere else."""
    words = re.findall(r"\w+", head)
    return (
        delimiter != " "
        and len(row) > 1
        and all(len(c) > 1 and words.count(c) <= 2 for c in filter(None, row))
    )


def refuse_late_header(source: Source, wanted: Wanted) -> None:
    """A table whose header is too far down must not pass for a list."""
    words = "|".join(
        ["edge", "members", "source", "smiles", *(re.escape(str(w)) for w in wanted.values())]
    )
    lines = source.head.split("\n")[MAX_TITLE_ROWS + 1 :]
    suspects = (i for i, line in enumerate(lines) if re.search(words, line, re.I))
    for i in islice(suspects, 2 * MAX_TITLE_ROWS):
        found = find_header(lines[i], wanted)
        row = next(csv_reader(lines[i], found.delimiter, strict=False)) if found else []
        if found and _is_titled(row, found.delimiter, source.head):
            raise source.error(TOO_MANY_TITLES, MAX_TITLE_ROWS + 2 + i)


def no_header(source: Source, wanted: Wanted) -> ReadError:
    refuse_late_header(source, wanted)
    if advice := smiles_advice(source):
        return source.error(advice)
    is_incidence = not wanted.keys() & {"members", "source", "smiles"}
    names = [wanted.get(f, f) for f in ("vertex", "edge")] if is_incidence else wanted.values()
    first = brief(source.head.lstrip().partition("\n")[0])
    return source.error(
        f"found no header with the columns {' and '.join(map(brief, names))}; the file begins "
        f"{first}. Name other columns with columns= (--column)"
    )


def smiles_advice(source: Source) -> str | None:
    """For a text that has no header of ours, but a column of SMILES."""
    lines = source.head.split("\n")[: None if source.is_whole else -1]
    text = "\n".join(islice((x for x in lines if x.strip() and x[0] != "#"), _ROWS_SAMPLED))
    for delimiter in DELIMITERS:
        with suppress(csv.Error):
            first, *rows = list(csv_reader(text, delimiter, strict=False)) or [[]]
            for at, name in enumerate(first):
                below = [row[at] if at < len(row) else "?" for row in rows]
                if not is_smiles(name) and not is_reaction(name):
                    advice = advice_for_column(name.strip(), below)
                else:
                    advice = _without_header(
                        [name, *below], at == 0 and (len(first) == 1 or delimiter in " \t")
                    )
                if advice:
                    return advice
    return None


def _without_header(values: list[str], are_first: bool) -> str | None:
    if (kind := chemistry_in(values)) is None:
        return None
    if kind == "reactions":
        return f"it holds {REACTIONS}"
    if are_first:
        return "its lines begin with SMILES: read it with format='smiles' (--format smiles)"
    return "it holds SMILES, but has no header: add one, in which their column is called smiles"
