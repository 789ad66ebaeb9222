"""Pajek: `*Vertices n` and their names, then sections of `*Edges`, `*Arcs`, lists or a `*Matrix`.

NetworkX's reader merges vertices of one name, and misreads a second section and lists.
In `*Vertices n m` the first m are one mode, and the rest another. `*Arcs :2 "likes"` is a relation.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from hwl_torch.data.left_out import counted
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
_RELATION = re.compile(r':\s*+(\d{1,9})\s*+("[^"]*+"|\S*+)')
_SECTIONS = ("*vertices", "*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


class _Network:
    def __init__(self, size: int, first_mode: int) -> None:
        self.first_mode = first_mode  # how many vertices it has; 0 if there are no modes
        self.relation: Any = None  # of the section
        self.relation_names: dict[int, str] = {}
        self.num_with_more = 0  # lines with coordinates, colors and the like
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
        is_directed = self.section.startswith("*arcs") or (
            self.section == "*matrix" and not self.first_mode
        )
        self.roles += ("tail", "head") if is_directed else (None, None)
        record: dict[str, Any] = {"weight": float(weight)} if NUMBER.fullmatch(weight) else {}
        self.records.append(
            record if self.relation is None else record | {"relation": self.relation}
        )

    def begin(self, section: str, line: str) -> None:
        self.section, self.matrix_row, self.relation = section, 0, None
        if found := _RELATION.search(line):
            self.relation = int(found[1])
            if found[2]:
                self.relation_names[self.relation] = found[2].strip('"')

    def take(self, row: list[str]) -> None:
        if self.section != "*vertices" and re.fullmatch(r"\d{1,9}:", row[0]) and len(row) > 1:
            usual, self.relation = self.relation, int(row[0][:-1])  # for this line alone
            self.take(row[1:])
            self.relation = usual
        elif self.section == "*vertices":
            self.num_with_more += len(row) > 2
            self.names[self.vertex(row[0])] = "".join(row[1:2]).strip('"')
        elif self.section == "*matrix":
            # That of two modes has a row for each vertex of the first, and the others as columns.
            first = self.first_mode if len(row) != self.size else 0
            height, width = first or self.size, self.size - first
            if (
                len(row) != width
                or self.matrix_row >= height
                or not all(map(NUMBER.fullmatch, row))
            ):
                raise ValueError(f"expected {height} rows of {width} numbers")
            for v in (v for v, weight in enumerate(row) if float(weight)):
                self.add(self.matrix_row, first + v, row[v])
            self.matrix_row += 1
        elif self.section.endswith("list"):
            for other in row[1:]:
                self.add(self.vertex(row[0]), self.vertex(other))
        elif len(row) < 2:
            raise ValueError(f"expected the two ends of an edge, found {brief(row[0])}")
        else:
            self.num_with_more += len(row) > 2 + bool(NUMBER.fullmatch("".join(row[2:3])))
            self.add(self.vertex(row[0]), self.vertex(row[1]), *row[2:3])


def _first_mode(source: Source, row: list[str], line: int) -> int:
    if len(row) < 3:
        return 0
    if not is_count(row[2]) or int(row[2]) > int(row[1]):
        raise source.error(f"expected the size of the first mode, found {brief(row[2])}", line)
    return int(row[2]) if int(row[2]) < int(row[1]) else 0


def read_pajek(source: Source, options: Reading) -> Parsed:
    text, network = source.typed_text(), None
    for line, at in zip(*filled_lines(text), strict=True):
        row = _TOKEN.findall(line) if '"' in line else line.split()
        word = row[0].lower()
        if word.startswith(("%", "#")) or (word == "*network" and network is None):
            source.left_out += counted("comments and titles", 1)
            continue
        if network is None:
            if word != "*vertices" or not is_count("".join(row[1:2])):
                raise source.error(f"expected '*Vertices' and a number, found {brief(line)}", at)
            source.check_declared(int(row[1]), len(text), at)
            network = _Network(int(row[1]), _first_mode(source, row, at))
        elif (section := word.partition(":")[0]) in _SECTIONS[1:]:
            network.begin(section, line)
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
    source.left_out += counted("lines' coordinates and styles", network.num_with_more)
    has_names = isinstance(ids, np.ndarray) and any(network.names.values())
    vertices: list[dict[str, Any]] = []
    if has_names or network.first_mode or options.label("vertex"):
        vertices = [{} for _ in range(network.size)]
        for v, record in enumerate(vertices):
            if has_names or "label" in options.names("vertex"):
                record["label"] = network.names.get(v)
            if network.first_mode:
                record["mode"] = 1 if v < network.first_mode else 2
    for record in (record for record in network.records if "relation" in record):
        record["relation"] = network.relation_names.get(record["relation"], record["relation"])
    if (
        len({record.get("relation") for record in network.records}) > 1
        and options.edge_label is None
    ):
        options = replace(options, edge_label="relation")
    fields = named_fields(source, {"vertex": vertices, "edge": network.records}, options)
    edges = range(len(network.records))
    vertex, edge = np.array(network.ends, np.int64), np.repeat(np.arange(len(edges)), 2)
    return Parsed(building.one_hypergraph(vertex, edge, ids, edges, network.roles, **fields))
