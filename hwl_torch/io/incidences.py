"""From the columns of an incidence table to a batch. None is an empty cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count
from typing import Any, NamedTuple, NoReturn

import numpy as np
import torch
from torch import Tensor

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


def assemble(cells: dict[str, list[Any]], places: Sequence[Any], where: str) -> Parsed:
    table = _Table({"hypergraph": [0] * len(places)} | cells, places, where)
    hypergraphs = table.items("hypergraph", torch.zeros(len(places), dtype=torch.int64))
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
    )
    ids = np.fromiter(map(cells["vertex"].__getitem__, vertices.first_row.tolist()), object)
    batch = HypergraphBatch(structure, labels, ids)
    return Parsed(
        batch, _targets(table, hypergraphs, names), names if "hypergraph" in cells else None
    )


def _targets(table: _Table, hypergraphs: _Items, names: list[str]) -> list[Any] | None:
    values = table.labels("target")
    classes = LabelTable(values)
    codes = table.of_each(hypergraphs, "target", values, classes)
    if codes is None:
        return None
    for i in ops.nonzero(codes == 0)[:1]:
        message = f"hypergraph {brief(names[i])} has no target, but others have"
        table.refuse(hypergraphs.first_row[i], message)
    targets = (classes.values[code] for code in codes.tolist())
    return [target if isinstance(target, tuple) else (target,) for target in targets]
