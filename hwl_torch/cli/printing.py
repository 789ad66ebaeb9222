"""Output in which users' text stays text."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import click


def printable(value: object) -> str:
    """With control characters written out, so that a terminal does not obey them."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(value))


def spreadsheet_text(value: object) -> str:
    """With a quote before anything that a spreadsheet would take for a formula."""
    text = printable(value)
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text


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
