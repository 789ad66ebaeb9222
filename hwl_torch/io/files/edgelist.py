"""Hyperedge lists: one hyperedge a line."""

import re
from array import array

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.flat import Flat, number
from hwl_torch.data.packed import pack
from hwl_torch.io.files.hmetis import is_header
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tokens import as_ids
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import brief
from hwl_torch.support.progress import track

_TOKEN = re.compile(r'"((?:[^"]|"")*)"|(#.*)|([^\s,;]+)')


def _tokens(line: str) -> list[str]:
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


def looks_like_edgelist(head: str) -> bool:
    """Only where the lines can be no table, matrix, HIC or hMETIS file."""
    try:
        rows = list(filter(None, map(_tokens, head.split("\n")[:-1] or [head])))
    except ValueError:
        return False
    if not rows or len(rows[0]) < 2 or is_header(rows[0]) or "%" in head:
        return False
    # A title above a table also makes the rows uneven, and so does a space within a cell.
    spaced_cells = re.search(r"[,;\t]", head) and re.search(r"[^\s,;] +[^\s,;#]", head)
    uneven = len(set(map(len, rows[1:]))) > 1
    return uneven and not spaced_cells and all(len(set(row)) == len(row) for row in rows)


def read_edgelist(source: Source) -> Parsed:
    if not source.head:
        raise source.error("the file is empty. For a hypergraph with no hyperedges, write a '#'")
    # Flat, since a list for each line would set off the garbage collector again and again.
    tokens: list[str] = []
    sizes = array("q")
    for at, line in enumerate(track(source.typed_text().split("\n"), "Reading"), 1):
        try:
            row = _tokens(line)
        except ValueError as error:
            raise source.error(str(error), at) from None
        if row:
            tokens += row
            sizes.append(len(row))
    ids = list(map(as_ids(set(tokens)).__getitem__, tokens))
    vertices, members = number(ids, None, None)
    return Parsed(HypergraphBatch(*pack([Flat(vertices, sizes, members)])))
