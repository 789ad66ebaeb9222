"""Pajek: `*Vertices n` and their names, then sections of `*Edges`, `*Arcs`, lists or a `*Matrix`.

NetworkX's reader merges vertices of one name, and misreads a second section and lists.
In `*Vertices n m` the first m are one mode, and the rest another. `*Arcs :2 "likes"` is a relation.
"""

import re
from dataclasses import replace
from typing import Any

import numpy as np

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.left_out import counted
from hwl_torch.data.reading import Reading
from hwl_torch.io import building
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.counts import is_count
from hwl_torch.io.files.tools.fields import named_fields
from hwl_torch.io.files.tools.tokens import are_numbers, filled_lines
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.values import NUMBER, as_ids
from hwl_torch.support.checks import brief

_TOKEN = re.compile(r'"[^"]*+"|\S++')
_RELATION = re.compile(r':\s*+(\d{1,9})\s*+("[^"]*+"|\S*+)')
_TITLE = re.compile(r"\*network(?!\S)", re.I)
_SECTIONS = ("*edges", "*arcs", "*edgeslist", "*arcslist", "*matrix")


class _Network:
    def __init__(self, size: int, first_mode: int) -> None:
        self.first_mode = first_mode  # how many vertices it has; 0 if there are no modes
        self.relation: Any = None  # of the section
        self.relation_names: dict[int, str] = {}
        self.num_with_more = 0  # lines with coordinates, colors and the like
        self.size, self.section, self.matrix_row = size, "*vertices", 0
        self.names: dict[int, str] = {}
        self.ends: list[int] = []
        self.is_arc: list[bool] = []
        self.records: list[dict[str, Any]] = []

    def vertex(self, token: str) -> int:
        if not (is_count(token) and 1 <= int(token) <= self.size):
            raise ValueError(f"expected a vertex from 1 to {self.size}, found {brief(token)}")
        return int(token) - 1

    def add(self, u: int, v: int, weight: str = "") -> None:
        self.ends += (u, v)
        is_square = self.section == "*matrix" and not self.first_mode
        self.is_arc.append(is_square or self.section.startswith("*arcs"))
        self.records.append({"weight": float(weight)} if NUMBER.fullmatch(weight) else {})
        if self.relation is not None:
            self.records[-1]["relation"] = self.relation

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
            if len(row) != width or self.matrix_row >= height or not are_numbers(row):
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


def _declared(source: Source, line: str, at: int) -> _Network:
    word, *counts = line.split()
    if word.lower() != "*vertices" or not counts or not is_count(counts[0]):
        raise source.error(f"expected '*Vertices' and a number, found {brief(line)}", at)
    size, first_mode = int(counts[0]), [*counts, "0"][1]
    source.check_declared(size, at)
    if not is_count(first_mode) or int(first_mode) > size:
        raise source.error(f"expected the size of the first mode, found {brief(first_mode)}", at)
    return _Network(size, int(first_mode) if int(first_mode) < size else 0)


def read_pajek(source: Source, options: Reading) -> Parsed:
    lines, numbers = filled_lines(source.content(r"(?m)^[^\S\n]*+[%#].*"))
    start = next((i for i, line in enumerate(lines) if not _TITLE.match(line)), 0)
    source.left_out += counted("titles", start)
    network = _declared(source, lines[start], numbers[start])
    for line, at in zip(lines[start + 1 :], numbers[start + 1 :], strict=True):
        row = _TOKEN.findall(line) if '"' in line else line.split()
        try:
            if (section := row[0].lower().partition(":")[0]) in _SECTIONS:
                network.begin(section, line)
            elif line.startswith("*"):
                raise ValueError(f"{brief(line)} is not read: save the one network as a .net")
            else:
                network.take(row)
        except ValueError as error:
            raise source.error(str(error), at) from None
    source.left_out += counted("lines' coordinates and styles", network.num_with_more)
    return Parsed(_hypergraph(source, network, options))


def _hypergraph(source: Source, network: _Network, options: Reading) -> HypergraphBatch:
    ids: Any = np.arange(1, network.size + 1)
    has_captions = any(network.names.values())
    if len(set(network.names.values()) - {""}) == network.size:
        names = [network.names[v] for v in range(network.size)]
        ids, has_captions = as_ids(names) or names, False
    elif has_captions:
        note = "not all vertices have names of their own, so their numbers are the ids"
        source.notes.append(note)
    vertices: list[dict[str, Any]] = []
    if has_captions or network.first_mode or options.label("vertex"):
        vertices = [{} for _ in range(network.size)]
    for v, record in enumerate(vertices):
        if has_captions or "label" in options.names("vertex"):
            record["label"] = network.names.get(v)
        if network.first_mode:
            record["mode"] = 1 if v < network.first_mode else 2
    edges = network.records
    for record in (record for record in edges if "relation" in record):
        record["relation"] = network.relation_names.get(record["relation"], record["relation"])
    if len({record.get("relation") for record in edges}) > 1 and options.edge_label is None:
        options = replace(options, edge_label="relation")
    fields = named_fields(source, {"vertex": vertices, "edge": edges}, options)
    if any(network.is_arc):
        fields["roles"] = building.arrows(np.array(network.is_arc))
    return building.from_rows(np.array(network.ends, np.int64), [2] * len(edges), ids, **fields)
