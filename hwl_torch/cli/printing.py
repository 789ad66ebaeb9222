"""Printing results."""

import csv
import io
import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice, zip_longest
from typing import Any, TextIO

import click

from hwl_torch.support.atomic import replacing
from hwl_torch.support.spool import Spool
from hwl_torch.support.text import printable, spreadsheet_text

_AT_ONCE = 1000  # lines
Rows = Iterable[Sequence[object]]


def report(result: dict[str, Any], as_json: bool, lines: Iterable[str]) -> None:
    if as_json:
        write_json(sys.stdout, result)
        click.echo()
        return
    lines = map(printable, lines)
    while some := list(islice(lines, _AT_ONCE)):
        click.echo("\n".join(some))


def write_json(file: TextIO, result: dict[str, Any]) -> None:
    """A value may be an iterator of lists, which are written as one."""
    file.write("{")
    for i, (key, value) in enumerate(result.items()):
        file.write(f"{', ' * bool(i)}{json.dumps(key)}: ")
        if not isinstance(value, Iterator):
            file.write(json.dumps(value, default=str))
            continue
        file.write("[")
        for j, part in enumerate(filter(None, value)):
            file.write(", " * bool(j) + json.dumps(part, default=str)[1:-1])
        file.write("]")
    file.write("}")


def aligned(rows: Rows) -> list[str]:
    return list(aligned_parts([rows]))


def aligned_parts(parts: Iterable[Rows]) -> Iterator[str]:
    """The lines of a table that comes in parts. They wait on disk until the widths are known."""
    waiting, widths = Spool[list[list[str]]](), list[int]()
    for rows in parts:
        waiting.append(cells := [list(map(printable, row)) for row in rows])
        found = (max(map(len, column)) for column in zip(*cells, strict=True))
        widths = list(map(max, zip_longest(widths, found, fillvalue=0)))
    for cells in waiting:
        yield from ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)


def write_csv(file: TextIO, rows: Rows) -> None:
    writer = csv.writer(file, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([spreadsheet_text(c) if isinstance(c, str) else c for c in r] for r in rows)


def csv_bytes(rows: Rows) -> bytes:
    write_csv(text := io.StringIO(), rows)
    return text.getvalue().encode()


@contextmanager
def text_output(path: str) -> Iterator[TextIO]:
    with replacing(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
        yield file
