"""Printing results."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from typing import Any

import click

from hwl_torch.support.text import printable, spreadsheet_text


def report(result: dict[str, Any], as_json: bool, lines: Iterable[str]) -> None:
    if as_json:
        click.echo(json.dumps(result, default=str))
    else:
        for line in lines:
            click.echo(printable(line))


def aligned(rows: Iterable[Sequence[object]]) -> list[str]:
    cells = [list(map(printable, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)).rstrip() for row in cells]


def csv_bytes(rows: Iterable[Sequence[object]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows([spreadsheet_text(c) if isinstance(c, str) else c for c in r] for r in rows)
    return text.getvalue().encode()
