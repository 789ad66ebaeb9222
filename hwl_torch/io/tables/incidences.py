"""From a table to a batch."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np

from hwl_torch.data.batch import packed_of
from hwl_torch.data.misreads import find_matrix
from hwl_torch.data.naming import as_names
from hwl_torch.data.reading import Reading
from hwl_torch.data.samples import given_in_arrays
from hwl_torch.data.smiles import advice_for_column
from hwl_torch.io.arcs import directions
from hwl_torch.io.building import arrows, from_incidences
from hwl_torch.io.coding import Coded
from hwl_torch.io.errors import AttributeReadError, ReadError
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.pieces import Contradiction, TooShort, current, needs_whole
from hwl_torch.io.tables import ambiguities, arrow
from hwl_torch.io.tables.cells import Cells, row_of
from hwl_torch.io.tables.column import Column, Table, in_threads
from hwl_torch.io.tables.header import TYPED, Layout, Wanted, layout_of, locate, plain
from hwl_torch.io.tables.items import Items, find_items
from hwl_torch.io.tables.molecules import parse_molecules
from hwl_torch.io.tables.reals import reals, weights
from hwl_torch.io.tables.targets import target_rows
from hwl_torch.support.checks import brief, first_true

# Whether a row is an arc, by a column such as Gephi's Type.
_WAY_COLUMNS = ("type", "edge_type", "directed", "is_directed", "direction")
_WAYS = {"directed": True, "undirected": False, "mutual": False, "true": True, "false": False}


def parse_table(table: Table, options: Reading) -> Parsed:
    layout = _layout(table, options)
    at = layout.positions
    has_targets = "target" in at and options.reads_own_targets
    in_threads(table.column, [at[field] for field in at if field != "target" or has_targets])
    ambiguities.check_second_header(table, layout, options)
    if "smiles" in at:
        return parse_molecules(Cells(table, options), layout)
    rules = _Rules(Cells(table := _whole_hypergraphs(table, layout), options), layout)
    hypergraphs = rules.hypergraphs()
    vertices, edges, rows = rules.incidences(owner := hypergraphs.of_row)
    is_ours = any(str(name).endswith(TYPED) for name in table.header)
    if options.format is None and not is_ours:
        first = {"hypergraph": hypergraphs, "edge": edges}.get(
            min(at, key=at.__getitem__), vertices
        )
        ambiguities.warn_of_totals(table, first, vertices, edges, rows)
        if rows is None:
            ambiguities.warn_of_merged_cells(table, owner, vertices, edges)

    vertex, edge = vertices.of_row, edges.of_row if rows is None else edges.of_row[rows]
    is_incidence = (vertex >= 0) & (edge >= 0)
    if not is_incidence.all():
        vertex, edge = vertex[is_incidence], edge[is_incidence]
    size = len(hypergraphs) if "hypergraph" in at else 1
    sizes, counts = (np.bincount(items.owner, minlength=size) for items in (vertices, edges))
    fields = {"roles": rules.roles(is_incidence)} | rules.fields(vertices, edges)
    batch = from_incidences(vertex, edge, sizes, counts, vertices.ids(), **fields)
    given = None if rows is None else given_in_arrays(packed_of(batch), vertex, edge)

    names = list(map(str, hypergraphs.ids().tolist())) if "hypergraph" in at else None
    if names and (pieces := current()) and (i := pieces.first_repeat(names)) is not None:
        finding = f"the rows of the hypergraph {brief(names[i])} lie apart"
        place = table.place(hypergraphs.first_row[i])
        raise Contradiction(finding, "sort the rows by hypergraph", place=place)
    targets = rules.targets(hypergraphs) if has_targets else None
    return table.parsed(batch, targets, names)._replace(
        sample_weight=rules.sample_weight(hypergraphs),
        named=layout.named,
        records=table.kept(options, owner) if "hypergraph" in at else None,
        given=list if is_ours else given,
        place_of=lambda vertex: table.at_rows(rows).place(row_of(vertices.column, vertex)),
    )


def _whole_hypergraphs(table: Table, layout: Layout) -> Table:
    """Of a piece of a file, less the last hypergraph, which may go on in the next."""
    if "hypergraph" not in layout.positions:
        needs_whole("it is one hypergraph")
    if (pieces := current()) is None or pieces.is_last:
        return table
    codes = table.column(layout.positions["hypergraph"]).codes
    if not len(others := np.flatnonzero(codes != codes[-1:])):
        raise TooShort
    size, column = int(others[-1]) + 1, table.column
    pieces.used = size, table.line_of(size - 1)
    return replace(table, column=cache(lambda at: column(at).head(size)))


def _layout(table: Table, options: Reading) -> Layout:
    try:
        layout = locate(table.header, options)
    except ValueError as error:
        if not table.index:
            advice = None if "smiles" in options.columns else _advice(table)
            raise table.error(-1 if table.delimiter else None, advice or str(error)) from None
        table.header, table.index = table.header[: table.index.start], range(0)
        return _layout(table, options)  # a level of the index may have clashed with a column
    _settle_plurals(table, layout, options)
    if "source" in layout.positions:
        for at, name in enumerate(table.header):
            words = table.column(at).objects() if plain(name) in _WAY_COLUMNS else []
            if words and all(str(word).lower() in _WAYS for word in words):
                layout.positions["direction"] = at
    table.notes.append(layout.describe(table.header))
    ambiguities.warn_of_unread(table, layout)
    return layout


def _settle_plurals(table: Table, layout: Layout, options: Reading) -> None:
    """Such a header may be above lists, as `nodes` mostly is, or above single ids."""
    at = layout.positions
    if "edge" not in at or "edge" in options.columns or plain(table.header[at["edge"]])[-1] != "s":
        return

    def has_lists(column: Column) -> bool:
        if column.is_text:
            return bool(arrow.matches(column.values, r"(?s).*[,;|].*|\[.*").any())
        return not column.is_numeric

    edges = table.column(at["edge"])
    are_repeated = len(edges.values) < len(edges)
    if has_lists(edges):
        del at["edge"]
        if "vertex" in at:
            raise table.error(-1, "the cells of the edges hold lists: give each a row of its own")
    elif "members" in at and are_repeated and not has_lists(table.column(at["members"])):
        at["vertex"] = at.pop("members")


def _advice(table: Table) -> str | None:
    """For a table of no layout, that is a matrix or has a column of molecules."""
    if layout_of(table.header, Wanted()):
        return None
    for at, name in enumerate(table.header):
        with suppress(ValueError):  # a column that is not valid is not the one
            column = table.column(at)
            if column.is_text and (advice := advice_for_column(name, map(str, column.values))):
                return advice
    with suppress(ValueError, TypeError, IndexError):
        columns = list(map(table.column, range(len(table.header))))
        rows = ([column.cell(i) for column in columns] for i in range(len(columns[0])))
        if matrix := find_matrix(rows):
            return f"it looks like a matrix: {matrix.in_python}"
    return None


@dataclass
class _Rules:
    """How rows come together as hypergraphs, vertices and hyperedges."""

    cells: Cells
    layout: Layout

    def hypergraphs(self) -> Items:
        table, at = self.cells.table, self.layout.positions
        if "hypergraph" in at:
            names = self.cells.ids("hypergraph", at["hypergraph"])
        else:
            names = Column(np.zeros(len(table.column(min(at.values()))), np.int32), [0])
        if (row := first_true(names.codes < 0)) is not None:
            raise table.error(row, "the hypergraph cell is empty")
        return find_items("hypergraph", names, np.zeros(len(names), np.int32))

    def incidences(self, owner: np.ndarray) -> tuple[Items, Items, np.ndarray | None]:
        """The vertices and the edges. Where a row has several vertices, also the row of each."""
        cells, at, size = self.cells, self.layout.positions, len(owner)
        each_row, rows = np.arange(size, dtype=np.int32), None
        if "vertex" in at:
            vertex = cells.ids("vertex", at["vertex"])
        elif "members" in at:
            vertex, rows = cells.members(at["members"])
        else:
            ends = cells.ids("vertex", at["source"], at["destination"])
            pairs = ends.codes.reshape(2, size).T
            vertex, rows = Column(pairs.ravel(), ends.values), each_row.repeat(2)
            each_row = np.where((pairs >= 0).all(1), each_row, -1)  # one end only names a vertex
        edge = cells.ids("edge", at["edge"]) if "edge" in at else Column(each_row, range(size))
        vertices = find_items("vertex", vertex, owner if rows is None else owner[rows])
        return vertices, find_items("edge", edge, owner), rows

    def roles(self, is_incidence: np.ndarray) -> Coded | None:
        """Those of a column, or in a table of pairs that is read as directed, tail and head."""
        table, at, options = self.cells.table, self.layout.positions, self.cells.options
        if "role" in at and (column := self.cells.labels("role", at["role"])).values:
            if (row := first_true(~is_incidence & (column.codes >= 0))) is not None:
                found = brief(column.cell(row))
                raise table.error(row, f"the role {found} needs both a vertex and an edge")
            return Coded(column.codes[is_incidence], [*column.values, None])
        if "source" not in at:
            return None
        is_arc = np.ones(len(table.column(at["source"])), bool)
        if "direction" in at:
            column = table.column(at["direction"])
            ways = [_WAYS[str(value).lower()] for value in column.objects()]
            is_arc = column.spread(np.array(ways, bool), True)
        if is_arc.any():
            ends = {plain(table.header[at[end]]).rstrip("s") for end in ("source", "destination")}
            table.left_out += directions(options, "direction" in at or ends == {"tail", "head"})
        return arrows(is_arc[is_incidence[::2]]) if options.directed else None

    def fields(self, *kinds: Items) -> dict[str, Any]:
        """The labels and attributes of the vertices and of the edges."""
        fields: dict[str, Any] = {"attribute_names": ()}
        for items in kinds:
            label, positions = f"{items.field}_label", self.layout.attributes[items.field]
            at = self.layout.positions.get(label)
            if at is not None and (column := self.cells.labels(label, at)).values:
                codes = self._of_each(items, "label", column).codes
                fields[f"{label}s"] = Coded(codes, [*column.values, None])
            named = [part for at in positions for part in reals(self.cells, at)]
            found = [self._reals(items, brief(n), v, AttributeReadError) for n, v in named]
            fields[f"{items.field}_attributes"] = np.stack(found, axis=1) if found else None
            fields["attribute_names"] += (as_names(name for name, _ in named),)
        return fields

    def sample_weight(self, hypergraphs: Items) -> np.ndarray | None:
        if (at := self.layout.sample_weight) is None:
            return None
        return self._reals(hypergraphs, "weight", weights(self.cells, at), ReadError)

    def targets(self, hypergraphs: Items) -> list[Any] | None:
        def of_hypergraphs(at: int) -> Column:
            return self._of_each(hypergraphs, "target", self.cells.targets(at, hypergraphs.of_row))

        return target_rows(self.cells.table, self.layout.targets, of_hypergraphs)

    def _of_each(self, items: Items, what: str, column: Column) -> Column:
        """An item's value may be given on one of its rows or on all, but never two ways."""
        first, stray, clash = items.gather(column.codes, column.codes >= 0)
        if stray is not None:
            message = f"the {what} {brief(column.cell(stray))} belongs to no {items.field}"
            raise self.cells.table.error(stray, message)
        if clash is not None:
            here, above = column.cell(clash), column.cell(first[items.of_row[clash]])
            message = f"{items.title(clash)} has the {what} {brief(here)} here and {brief(above)}"
            raise self.cells.table.error(clash, f"{message} above")
        return Column(np.append(column.codes, -1)[first], column.values)

    def _reals(self, items: Items, what: str, values: np.ndarray, fault: Any) -> np.ndarray:
        """The same for real values, with NaN for none."""
        first, stray, clash = items.gather(values, ~np.isnan(values))
        if stray is not None:
            raise fault(self.cells.table.at(stray, f"this {what} belongs to no {items.field}"))
        if clash is not None:
            message = f"{items.title(clash)} has another {what} here than above"
            raise fault(self.cells.table.at(clash, message))
        return np.append(values, np.nan)[first]
