"""Where a table may be meant otherwise than it is read."""

import re
from typing import Any

import numpy as np

from hwl_torch.data.left_out import COLUMNS, counted, named
from hwl_torch.data.reading import Reading
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.io.tables import arrow
from hwl_torch.io.tables.column import Table
from hwl_torch.io.tables.header import TOTAL, Layout
from hwl_torch.io.tables.items import Items
from hwl_torch.support.checks import brief, first_true, listed

_KEEP = "format='table' (--format) keeps this reading"


def warn_of_unread(table: Table, layout: Layout) -> None:
    def matters(at: int) -> bool:
        """An index matters only if it may tell the hypergraphs apart."""
        if at not in table.index:
            return True
        return "hypergraph" not in layout.positions and len(c := table.column(at)) > len(c.values)

    table.left_out += named(COLUMNS, (table.header[at] for at in layout.unread(table.header)))
    table.left_out += counted("columns without a name", table.header.count(""))
    unread = [table.header[at] for at in layout.unread(table.header) if matters(at)]
    if unread and "smiles" not in layout.positions:  # where each row is a whole hypergraph
        message = (
            f"the columns {listed(unread)} are not read. If one tells the hypergraphs apart, name "
            "it as the 'hypergraph' in columns= (--column); real values are vertex_attributes or "
            "edge_attributes"
        )
        table.warn(None, message, LeftOutWarning)


def check_second_header(table: Table, layout: Layout, options: Reading) -> None:
    """Tables that were joined end to end. Cells that have types are the caller's to vouch for."""
    is_header: Any = True
    for at in dict.fromkeys([*layout.positions.values(), *range(len(table.header))]):
        if at not in table.index:
            column, name = table.column(at), str(table.header[at])
            if name and not column.among([name]).any():
                return
            is_header &= column.spread(column.among([name]), not name)
    if (row := first_true(np.asarray(is_header))) is None:
        return
    message = "the header appears again: is this two tables?"
    if table.delimiter is not None:
        raise table.error(row, message)
    if options.format is None:
        table.warn(row, f"{message} If so, drop the row; {_KEEP}")


def warn_of_merged_cells(table: Table, owner: np.ndarray, vertices: Items, edges: Items) -> None:
    """If each hyperedge has one row, it would be odd for that to be one vertex."""
    has_edge, has_vertex = edges.of_row >= 0, vertices.of_row >= 0
    if np.count_nonzero(has_edge) > len(edges):
        return
    is_below = (has_edge & has_vertex)[:-1] & (owner[1:] == owner[:-1])
    for row in np.flatnonzero(is_below & (has_vertex & ~has_edge)[1:])[:1] + 1:
        table.warn(
            row,
            "rows without an edge are read as isolated vertices. If they belong to the edge above, "
            f"as merged cells do, fill the edge in on each row; {_KEEP}",
        )


def warn_of_totals(
    table: Table, first: Items, vertices: Items, edges: Items, rows: np.ndarray | None
) -> None:
    """A spreadsheet's sums: `first` is the leftmost column of ids, and `rows` places `vertices`."""
    column, size = first.column, len(edges.of_row)
    if not column.is_text or not size:
        return
    has_vertex = vertices.of_row >= 0
    codes = column.codes
    if rows is not None:
        has_vertex = np.bincount(rows, has_vertex, size) > 0
        if first is vertices:
            codes = np.full(size, -1)
            codes[rows] = column.codes
    is_suspect = ~has_vertex | (edges.of_row < 0)
    is_suspect[-1] |= np.count_nonzero(column.codes == codes[-1]) == 1
    suspects = np.flatnonzero(is_suspect & (codes >= 0))
    texts = column.values.take(arrow.from_numpy(codes[suspects]))
    if (at := first_true(arrow.matches(texts, f"(?i)(.* )?{TOTAL}( .*)?"))) is not None:
        table.warn(
            suspects[at],
            f"{brief(texts[at].as_py())} is read as a {re.sub('^edge', 'hyperedge', first.field)}, "
            f"but may be a row of sums. If it is, delete the row; {_KEEP}",
        )
