"""Pajek: `*Vertices n` and their names, then sections of `*Edges`, `*Arcs`, lists or a `*Matrix`.

NetworkX's reader merges vertices of one name, and misreads a second section and lists.
"""

import re
from typing import Any

import numpy as np

from hwl_torch.data.reading import Reading
from hwl_torch.io import building
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import is_count
from hwl_torch.io.files.tools.fields import named_fields
from hwl_torch.io.files.tools.tokens import filled_lines
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.values import NUMBER, as_ids
from hwl_torch.support.checks import brief

_TOKEN = re.compile(r'"[^"]*+"|\S++')
_SECTIONS = ("*vertices", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


class _Network:
    def __init__(self, size: int) -> None:
        self.size, self.section, self.matrix_row = size, "*vertices", 0
        self.names: dict[int, str] = {}
        self.ends: list[int] = []
        self.roles: list[str | None] = []
        self.records: list[dict[str, Any]] = []

    def vertex(self, token: str) -> int:
        if not (is_count(token) and 1 <= int(token) <= self.size):
            raise ValueError(f"expected a vertex from 1 to {self.size}, found {brief(token)}")
        return int(token) - 1

    def add(self, u: int, v: int, weight: str = "") -> None:
        self.ends += (u, v)
        self.roles += (None, None) if self.section.startswith("*edges") else ("tail", "head")
        self.records.append({"weight": float(weight)} if NUMBER.fullmatch(weight) else {})

    def take(self, row: list[str]) -> None:
        if self.section == "*vertices":
            self.names[self.vertex(row[0])] = "".join(row[1:2]).strip('"')
        elif self.section == "*matrix":
            fits = len(row) == self.size > self.matrix_row
            if not fits or not all(map(NUMBER.fullmatch, row)):
                raise ValueError(f"expected {self.size} rows of {self.size} numbers")
            for v in (v for v, weight in enumerate(row) if float(weight)):
                self.add(self.matrix_row, v, row[v])
            self.matrix_row += 1
        elif self.section.endswith("list"):
            for other in row[1:]:
                self.add(self.vertex(row[0]), self.vertex(other))
        elif len(row) < 2:
            raise ValueError(f"expected the two ends of an edge, found {brief(row[0])}")
        else:
            self.add(self.vertex(row[0]), self.vertex(row[1]), *row[2:3])


def read_pajek(source: Source, options: Reading) -> Parsed:
    text, network = source.typed_text(), None
    for line, at in zip(*filled_lines(text), strict=True):
        row = _TOKEN.findall(line) if '"' in line else line.split()
        word = row[0].lower()
        if word.startswith(("%", "#")) or (word == "*network" and network is None):
            continue
        if network is None:
            if word != "*vertices" or not is_count("".join(row[1:2])):
                raise source.error(f"expected '*Vertices' and a number, found {brief(line)}", at)
            source.check_declared(int(row[1]), len(text), at)
            network = _Network(int(row[1]))
        elif word in _SECTIONS[1:]:
            network.section, network.matrix_row = word, 0
        elif word.startswith("*"):
            raise source.error(f"{brief(line)} is not read: save the one network as a .net", at)
        else:
            try:
                network.take(row)
            except ValueError as error:
                raise source.error(str(error), at) from None
    if network is None:
        raise source.error("the file is empty")
    ids: Any = np.arange(1, network.size + 1)
    if len(set(network.names.values()) - {""}) == network.size:
        names = [network.names[v] for v in range(network.size)]
        ids = as_ids(names) or names
    elif any(network.names.values()):
        source.notes.append(
            "not all vertices have names of their own, so their numbers are the ids"
        )
    vertices = [
        {"label": network.names.get(v)} for v in range(network.size * bool(options.vertex_label))
    ]
    fields = named_fields(source, {"vertex": vertices, "edge": network.records}, options)
    edges = range(len(network.records))
    vertex, edge = np.array(network.ends, np.int64), np.repeat(np.arange(len(edges)), 2)
    return Parsed(building.one_hypergraph(vertex, edge, ids, edges, network.roles, **fields))
