"""The DataFrames of pandas and polars."""

import warnings
from collections.abc import Mapping
from itertools import chain
from typing import Any

from hwl_torch.data.dataset import Dataset
from hwl_torch.io.columns import locate, unread_warning
from hwl_torch.io.incidences import Columns, assemble, doubts
from hwl_torch.io.members import split_members
from hwl_torch.io.options import Options
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.records import Attribute, as_names, frozen
from hwl_torch.support.checks import brief


def from_dataframe(
    frame: Any,
    *,
    columns: Mapping[str, Any] | None = None,
    vertex_attributes: Attribute = None,
    edge_attributes: Attribute = None,
) -> Dataset:
    """Convert a table, with the columns of those that `read` takes.

    A row is an incidence (`vertex` and `edge`), a hyperedge (`members`) or an edge (`source` and
    `target`). `columns` maps any field to another name, and the attributes name real columns.
    """
    names = as_names(vertex_attributes), as_names(edge_attributes)
    options = Options(vertex_attributes=names[0], edge_attributes=names[1], columns=columns or {})
    parsed, messages = parse_frame(frame, options, "row")
    for message in messages:
        warnings.warn(message, stacklevel=2)
    return parsed._replace(format="table").dataset()


def parse_frame(frame: Any, options: Options, where: str) -> tuple[Parsed, list[str]]:
    """The hypergraphs, and the warnings that go with them."""
    frame = frame.collect() if hasattr(type(frame), "collect") else frame  # a LazyFrame
    if not hasattr(frame, "iloc") and not hasattr(frame, "to_series"):
        raise TypeError(f"expected a DataFrame of pandas or polars, not a {type(frame).__name__}")
    header = list(frame.columns)
    layout = locate(header, options)
    cells = {field: _values(frame, at, options.missing) for field, at in layout.positions.items()}
    if "members" in cells:
        cells["members"] = _members(cells["members"])
    for field in cells.keys() & {"hypergraph", "vertex", "edge", "source", "destination", "target"}:
        cells[field] = _whole(cells[field])
    attributes = {
        kind: list(
            chain.from_iterable(_reals(header[at], _values(frame, at, None)) for at in found)
        )
        for kind, found in layout.attributes.items()
    }
    places = frame.index.tolist() if hasattr(frame, "iloc") else range(len(frame))
    columns, unread = Columns(cells, attributes, places, where), layout.unread(header)
    messages = [
        f"row {places[row]}: {message}" for row, message in doubts(columns) if not options.format
    ]
    notes = [f"left out the columns {brief(unread)}"] * bool(unread)
    return assemble(columns)._replace(notes=notes), messages + [unread_warning(unread)] * bool(
        unread
    )


def _values(frame: Any, position: int, missing: str | None) -> list[Any]:
    """With None for an empty cell."""
    if hasattr(frame, "iloc"):
        column = frame.iloc[:, position]
        pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
        values = [None if is_empty else frozen(value) for value, is_empty in pairs]
    else:
        values = list(map(frozen, frame.to_series(position).to_list()))
    return [None if value != value or (missing and value == missing) else value for value in values]


def _whole(values: list[Any]) -> list[Any]:
    """A column of ints that has gaps arrives as floats."""
    floats = [value for value in values if type(value) is float]
    if not floats or not all(map(float.is_integer, floats)):
        return values
    return [int(value) if type(value) is float else value for value in values]


def _members(values: list[Any]) -> list[Any]:
    split = split_members({value for value in values if isinstance(value, str)})

    def members(value: Any) -> list[Any] | None:
        if isinstance(value, tuple | set | frozenset):
            return _whole(list(value))
        return (
            None if value is None else split[value] if isinstance(value, str) else _whole([value])
        )

    return list(map(members, values))


def _reals(name: Any, values: list[Any]) -> list[tuple[Any, list[Any]]]:
    """A column of vectors is a column for each of their places."""
    widths = {len(value) for value in values if isinstance(value, tuple)}
    if len(widths) != 1:
        return [(name, values)]
    places = range(widths.pop())
    return [(f"{name}[{j}]", [v[j] if isinstance(v, tuple) else v for v in values]) for j in places]
