"""From the columns of a table to a batch. None is an empty cell."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain, count
from numbers import Real
from typing import Any, NamedTuple, NoReturn

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data.attributes import AttributeFault
from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.labels import LabelTable, canonical_all
from hwl_torch.engine import ops, transforms
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import brief


class _Items(NamedTuple):
    """The vertices, hyperedges or hypergraphs that a column names."""

    field: str
    of_row: Tensor  # (num_rows,), -1 where the cell is empty
    first_row: Tensor  # (num_items,)


@dataclass
class _Table:
    cells: dict[str, list[Any]]
    places: Sequence[Any]  # the line or index of each row
    where: str

    def refuse(self, row: int | Tensor, message: str) -> NoReturn:
        raise ValueError(f"{self.where} {self.places[int(row)]}: {message}")

    def items(self, field: str, owner: Tensor) -> _Items:
        """Numbered by hypergraph and then by first appearance. Ids are local to a hypergraph."""
        values = self.cells[field]
        numbers = dict(zip(dict.fromkeys([None, *values]), count()))
        code = torch.from_numpy(np.fromiter(map(numbers.__getitem__, values), np.int64))
        rows = ops.nonzero(code > 0)
        same = ops.group(owner[rows] << 32 | code[rows])
        first_row = rows[same.first]
        ranked = ops.group(owner[first_row] << 32 | first_row)
        of_row = torch.full_like(code, -1).scatter_(0, rows, ranked.color[same.color])
        return _Items(field, of_row, first_row[ranked.first])

    def labels(self, field: str) -> tuple[Any, ...]:
        return canonical_all(self.cells.get(field, ()), self.where, self.places) or ()

    def of_each(
        self, items: _Items, what: str, values: Sequence[Any], table: LabelTable
    ) -> Tensor | None:
        """An item's value may be given on one of its rows or on all, but never two ways."""
        if not values:
            return None
        code = table.encode(values)
        rows = ops.nonzero(code > 0)
        item = items.of_row[rows]
        for row in rows[item < 0][:1]:
            self.refuse(row, f"the {what} {brief(values[row])} belongs to no {items.field}")
        first = ops.group(item).first
        result = torch.zeros_like(items.first_row).scatter_(0, item[first], code[rows[first]])
        for row in rows[code[rows] != result[item]][:1]:
            name, earlier = self.cells[items.field][row], table.values[result[items.of_row[row]]]
            self.refuse(
                row,
                f"{items.field} {brief(name)} has the {what} {brief(values[row])} here and "
                f"{brief(earlier)} above",
            )
        return result

    def vectors(self, items: _Items, columns: Sequence[tuple[Any, list[Any]]]) -> Tensor | None:
        """Like a label, an attribute may be given on one of its item's rows or on all."""
        of_row, result = items.of_row.numpy(), np.full((len(items.first_row), len(columns)), np.nan)

        def fault(row: Any, message: str) -> AttributeFault:
            return AttributeFault(f"{self.where} {self.places[int(row)]}: {message}")

        for j, (name, cells) in enumerate(columns):
            rows = np.flatnonzero([cell is not None for cell in cells])
            for row in (
                r for r in rows if not isinstance(cells[r], Real) or not math.isfinite(cells[r])
            ):
                raise fault(row, f"{brief(name)} must be a finite number, not {brief(cells[row])}")
            for row in rows[of_row[rows] < 0][:1]:
                raise fault(row, f"this {brief(name)} belongs to no {items.field}")
            values = np.array([cells[row] for row in rows], float)
            result[of_row[rows[::-1]], j] = values[::-1]
            for row in rows[result[of_row[rows], j] != values][:1]:
                item = f"{items.field} {brief(self.cells[items.field][row])}"
                raise fault(row, f"{item} has another {brief(name)} here than above")
            for row in items.first_row.numpy()[np.isnan(result[:, j])][:1]:
                item = f"{items.field} {brief(self.cells[items.field][row])}"
                raise fault(row, f"{item} has no {brief(name)}: it is empty or NaN")
        return torch.from_numpy(result) if columns else None


class Columns(NamedTuple):
    cells: dict[str, list[Any]]  # by field
    attributes: dict[str, list[tuple[Any, list[Any]]]]  # for each kind, the names and cells
    places: Sequence[Any]  # the line or index of each row
    where: str  # what a place is: "row", or "FILE, line"


def _by_incidence(columns: Columns) -> Columns:
    """A row with all the members of a hyperedge becomes a row for each."""
    cells = dict(columns.cells)
    if "source" in cells:
        pairs = zip(cells.pop("source"), cells.pop("destination"), strict=True)
        cells["members"] = [[end for end in pair if end is not None] for pair in pairs]
        # A row with one end only names a vertex.
        cells["edge"] = [i if len(ends) == 2 else None for i, ends in enumerate(cells["members"])]
    members = [row or [None] for row in cells.pop("members")]
    cells.setdefault("edge", list(range(len(members))))
    rows = np.repeat(np.arange(len(members)), list(map(len, members))).tolist()

    def spread(values: Sequence[Any]) -> list[Any]:
        return list(map(values.__getitem__, rows))

    cells = {field: spread(values) for field, values in cells.items()}
    cells["vertex"] = list(chain.from_iterable(members))
    attributes = {k: [(n, spread(v)) for n, v in part] for k, part in columns.attributes.items()}
    return Columns(cells, attributes, spread(columns.places), columns.where)


def doubts(columns: Columns) -> Iterator[tuple[int, str]]:
    """The rows at which an incidence table may be meant otherwise, and how."""
    if "vertex" not in columns.cells:
        return
    vertex, edge = columns.cells["vertex"], columns.cells["edge"]
    owner = columns.cells.get("hypergraph") or [None] * len(edge)
    named = [pair for pair in zip(owner, edge, strict=True) if pair[1] is not None]
    if len(set(named)) < len(named):
        return
    # Each hyperedge has one row, which would be odd if that were one vertex.
    for row, cell in enumerate(vertex):
        if edge[row] is not None and isinstance(cell, str) and re.search(r"[,;|\s]|^\[.*\]$", cell):
            yield (
                row,
                (
                    f"{brief(cell)} is read as one vertex, but looks like a list of them. "
                    "If it is, name "
                    "its column as the 'members' in columns= (--column members=NAME)"
                ),
            )
            break
    first = next(
        (row for row, cell in enumerate(edge) if None not in (cell, vertex[row])), len(edge)
    )
    for row in range(first + 1, len(edge)):
        if edge[row] is None and vertex[row] is not None and owner[row] in (None, owner[row - 1]):
            yield (
                row,
                (
                    "rows without an edge are read as isolated vertices. If they belong to the "
                    "edge above, as merged cells do, fill the edge in on each row; format='table' "
                    "(--format) keeps this reading"
                ),
            )
            break


def assemble(columns: Columns) -> Parsed:
    cells, attributes, places, where = (
        columns if "vertex" in columns.cells else _by_incidence(columns)
    )
    table = _Table({"hypergraph": [0] * len(places)} | cells, places, where)
    hypergraphs = table.items("hypergraph", ops.on_host(np.zeros(len(places))))
    owner = hypergraphs.of_row
    for row in ops.nonzero(owner < 0)[:1]:
        table.refuse(row, "the hypergraph cell is empty")
    names = [str(table.cells["hypergraph"][row]) for row in hypergraphs.first_row.tolist()]
    size = len(names) if "hypergraph" in cells else 1

    vertices, edges = table.items("vertex", owner), table.items("edge", owner)
    roles, vertex_labels, edge_labels = map(table.labels, ("role", "vertex_label", "edge_label"))
    labels = LabelTable(roles + vertex_labels + edge_labels)
    is_incidence, role = (vertices.of_row >= 0) & (edges.of_row >= 0), None
    if roles:
        role = labels.encode(roles)
        for row in ops.nonzero(~is_incidence & (role > 0))[:1]:
            table.refuse(row, f"the role {brief(roles[row])} needs both a vertex and an edge")
        role = role[is_incidence]
    structure = transforms.pack(
        vertices.of_row[is_incidence],
        edges.of_row[is_incidence],
        ops.offsets(ops.histogram(owner[vertices.first_row], size)),
        ops.offsets(ops.histogram(owner[edges.first_row], size)),
        role,
        table.of_each(vertices, "label", vertex_labels, labels),
        table.of_each(edges, "label", edge_labels, labels),
        table.vectors(vertices, attributes["vertex"]),
        table.vectors(edges, attributes["edge"]),
    )
    ids = np.fromiter(map(cells["vertex"].__getitem__, vertices.first_row.tolist()), object)
    batch = HypergraphBatch(structure, labels, ids)
    return Parsed(
        batch, _targets(table, hypergraphs, names), names if "hypergraph" in cells else None
    )


def _targets(table: _Table, hypergraphs: _Items, names: list[str]) -> list[Any] | None:
    values = table.cells.get("target", ())
    if not any(map(_is_real, set(values))):
        values = table.labels("target")
    for row, value in enumerate(values):
        if _is_real(value) and not np.isfinite(value).all():
            table.refuse(row, f"the target must be finite, not {brief(value)}")
    classes = LabelTable(values)
    codes = table.of_each(hypergraphs, "target", values, classes)
    if codes is None:
        return None
    for i in ops.nonzero(codes == 0)[:1]:
        message = f"hypergraph {brief(names[i])} has no target, but others have"
        table.refuse(hypergraphs.first_row[i], message)
    targets = (classes.values[code] for code in codes.tolist())
    return [target if isinstance(target, tuple) else (target,) for target in targets]


def _is_real(target: Any) -> bool:
    parts = target if isinstance(target, tuple) else [target]
    return any(isinstance(part, float) for part in parts) and all(
        isinstance(p, Real) for p in parts
    )
