"""Incidence tables: CSV and TSV files, and DataFrames."""

import csv
import io
import re
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from hwl_torch._checks import about, brief, check_choice
from hwl_torch._labels import canonical
from hwl_torch._progress import track
from hwl_torch.batch import HypergraphBatch
from hwl_torch.hypergraph import Hypergraph
from hwl_torch.io.attributes import frozen
from hwl_torch.io.dataset import Dataset, Parsed
from hwl_torch.io.source import Source
from hwl_torch.io.tokens import as_ids, as_label

_USUAL_NAMES = {
    "hypergraph": ("hypergraph",),
    "vertex": ("vertex", "node"),
    "edge": ("edge", "hyperedge"),
    "vertex_label": ("vertex_label", "node_label"),
    "edge_label": ("edge_label", "hyperedge_label"),
    "role": ("role",),
    "target": ("target",),
}
_ID_FIELDS = ("hypergraph", "vertex", "edge")
_DELIMITERS = ",;\t|"
MAX_TITLE_ROWS = 20


def from_dataframe(frame: Any, *, columns: Mapping[str, Any] | None = None) -> Dataset:
    """Convert a pandas DataFrame with a row for each incidence.

    Its columns are `vertex` and `edge`, and optionally `hypergraph`, `vertex_label`, `edge_label`,
    `role` and `target`. `columns` maps any of these to another name. A row without a vertex is an
    empty hyperedge, and one without an edge is an isolated vertex.
    """
    positions = _locate(list(frame.columns), columns or {})
    cells = {}
    for field, position in positions.items():
        column = frame.iloc[:, position]
        pairs = zip(column.tolist(), column.isna().tolist(), strict=True)
        cells[field] = [None if missing else frozen(value) for value, missing in pairs]
    return _assemble(cells, frame.index.tolist(), "row").dataset()


def has_table_header(head: str, columns: Mapping[str, Any]) -> bool:
    return _find_header(head, columns) is not None


def read_table(source: Source, columns: Mapping[str, Any]) -> Parsed:
    found = _find_header(source.head, columns)
    if found is None:
        wanted = " and ".join(brief(columns.get(field, field)) for field in ("vertex", "edge"))
        first = brief(source.head.lstrip().partition("\n")[0])
        raise source.error(
            f"found no header with the columns {wanted}; the file begins {first}. "
            "Name other columns with columns= (--column)"
        )
    delimiter, header_line = found
    rows = (row for row in _rows(source, source.text(), delimiter) if row[0] >= header_line)
    _, header = next(rows)
    try:
        positions = _locate(header, columns)
    except ValueError as error:
        raise source.error(str(error), header_line) from None
    width = max(i for i, name in enumerate(header) if name) + 1
    unused = [name for i, name in enumerate(header) if name and i not in positions.values()]
    if unused:
        warnings.warn(f"{source.name}: the columns {brief(unused)} are not read", stacklevel=2)

    body, numbers = [], []
    for number, row in track(rows, "Reading"):
        if len(row) < width or any(row[width:]):
            message = f"expected {width} cells, found {len(row)}: {brief(delimiter.join(row))}"
            raise source.error(message, number)
        if row == header:
            raise source.error("the header appears again: is this two tables?", number)
        body.append(row)
        numbers.append(number)
    cells = {}
    for field, position in positions.items():
        tokens = [row[position] for row in body]
        distinct = set(tokens) - {""}
        meaning = as_ids(distinct) if field in _ID_FIELDS else {t: as_label(t) for t in distinct}
        cells[field] = list(map(meaning.get, tokens))
    return _assemble(cells, numbers, f"{source.name}, line")


def _rows(source: Source, text: str, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    """The stripped cells of each row that has any, with its last line's number."""
    # Space after a closing quote would be a fault to the strict reader.
    text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    reader = _reader(text, delimiter, strict=True)
    try:
        for row in reader:
            if any(cells := list(map(str.strip, row))):
                yield reader.line_num, cells
    except csv.Error as error:
        raise source.error(f"invalid table ({error}); is a quote open?", reader.line_num) from None


def _reader(text: str, delimiter: str, strict: bool) -> Any:
    return csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True, strict=strict)


def _plain(name: Any) -> str:
    return re.sub(r"[\s_-]+", "_", str(name).strip().casefold())


def _names(field: str, columns: Mapping[str, Any]) -> Iterable[str]:
    if field in columns:
        return (_plain(columns[field]),)
    return set(_USUAL_NAMES[field]) - set(map(_plain, columns.values()))


def _find_header(head: str, columns: Mapping[str, Any]) -> tuple[str, int] | None:
    """The delimiter, and the line of the first row that names a vertex and an edge column."""
    for delimiter in _DELIMITERS:
        reader = _reader(head, delimiter, strict=False)
        for row in islice(filter(any, reader), MAX_TITLE_ROWS + 1):
            names = set(map(_plain, row))
            if all(names.intersection(_names(field, columns)) for field in ("vertex", "edge")):
                return delimiter, reader.line_num
    return None


def _locate(header: Sequence[Any], columns: Mapping[str, Any]) -> dict[str, int]:
    for field in columns:
        check_choice("table field", field, _USUAL_NAMES)
    positions = {}
    for field in _USUAL_NAMES:
        hits = [i for i, name in enumerate(header) if _plain(name) in _names(field, columns)]
        if len(hits) > 1:
            both = " and ".join(brief(header[i]) for i in hits)
            raise ValueError(f"the columns {both} could each be the {field}: name one")
        if hits:
            positions[field] = hits[0]
        elif field in columns or field in ("vertex", "edge"):
            wanted = brief(columns.get(field, field))
            raise ValueError(f"there is no column {wanted}; found {brief(list(header))}")
    return positions


class _Item:
    """One hypergraph, as its rows come in."""

    def __init__(self) -> None:
        self.vertex_labels: dict[Any, Any] = {}
        self.edge_labels: dict[Any, Any] = {}
        self.target: dict[Any, Any] = {}
        self.members: dict[Any, list[Any]] = defaultdict(list)
        self.roles: dict[Any, list[Any]] = defaultdict(list)

    def add(self, name: Any, vertex: Any, edge: Any, *labels: Any) -> None:
        vertex_label, edge_label, role, target = map(canonical, labels)
        _note(self.vertex_labels, vertex, vertex_label, "vertex", "label")
        _note(self.edge_labels, edge, edge_label, "hyperedge", "label")
        _note(self.target, name, target, "hypergraph", "target")
        if vertex is not None and edge is not None:
            self.members[edge].append(vertex)
            self.roles[edge].append(role)
        elif role is not None:
            raise ValueError(f"the role {brief(role)} needs both a vertex and an edge")

    def hypergraph(self, has_roles: bool) -> Hypergraph:
        return Hypergraph(
            {edge: self.members[edge] for edge in self.edge_labels},
            vertices=self.vertex_labels,
            vertex_labels=self.vertex_labels,
            edge_labels=self.edge_labels,
            roles=self.roles if has_roles else None,
        )


def _note(known: dict[Any, Any], key: Any, value: Any, item: str, what: str) -> None:
    """A value may be given on one row or on all, but never two ways."""
    if key is None:
        if value is not None:
            raise ValueError(f"the {what} {brief(value)} belongs to no {item}")
    elif known.get(key) is None:
        known[key] = value
    elif value is not None and value != known[key]:
        raise ValueError(
            f"{item} {brief(key)} has the {what} {brief(value)} here and {brief(known[key])} above"
        )


def _assemble(cells: dict[str, list[Any]], places: Sequence[Any], where: str) -> Parsed:
    named = "hypergraph" in cells
    items: dict[Any, _Item] = defaultdict(_Item, {} if named else {0: _Item()})
    columns = {"hypergraph": [0] * len(places)} | cells
    absent = [None] * len(places)
    first_place: dict[Any, Any] = {}
    rows = zip(places, *(columns.get(field, absent) for field in _USUAL_NAMES), strict=True)
    for place, name, *rest in rows:
        try:
            if name is None:
                raise ValueError("the hypergraph cell is empty")
            items[name].add(name, *rest)
            first_place.setdefault(name, place)
        except (TypeError, ValueError) as error:
            raise about(f"{where} {place}", error) from None
    targets = [item.target.get(name) for name, item in items.items()]
    lacking = [name for name, target in zip(items, targets, strict=True) if target is None]
    if 0 < len(lacking) < len(items):
        place, name = first_place[lacking[0]], brief(lacking[0])
        raise ValueError(f"{where} {place}: hypergraph {name} has no target, but others have")
    return Parsed(
        HypergraphBatch._pack([item.hypergraph("role" in cells) for item in items.values()]),
        None if lacking else [t if isinstance(t, tuple) else (t,) for t in targets],
        list(map(str, items)) if named else None,
    )
