"""Incidence tables: CSV and TSV files, and DataFrames."""

import csv
import io
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from hwl_torch.data.dataset import Dataset
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tokens import as_ids, as_label
from hwl_torch.io.incidences import assemble
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.records import frozen
from hwl_torch.support.checks import brief, check_choice
from hwl_torch.support.progress import track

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
_MEASUREMENT = re.compile(r"[-+]?(\d*[.,\s]\d[\d.,\s]*(e[-+]?\d+)?|\d+e[-+]\d+|nan|inf)", re.I)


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
    return assemble(cells, frame.index.tolist(), "row").dataset()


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
    rows = (row for row in _rows(source, source.typed_text(), delimiter) if row[0] >= header_line)
    _, header = next(rows)
    try:
        positions = _locate(header, columns)
    except ValueError as error:
        raise source.error(str(error), header_line) from None
    width = max(i for i, name in enumerate(header) if name) + 1
    unused = [name for i, name in enumerate(header) if name and i not in positions.values()]
    if unused:
        warnings.warn(f"{source.name}: the columns {brief(unused)} are not read", stacklevel=2)

    # By column, since a list for each row would set off the garbage collector again and again.
    flat: list[str] = []
    numbers = []
    for number, row in track(rows, "Reading"):
        if len(row) < width or any(row[width:]):
            message = f"expected {width} cells, found {len(row)}: {brief(delimiter.join(row))}"
            raise source.error(message, number)
        if row == header:
            raise source.error("the header appears again: is this two tables?", number)
        flat += row[:width]
        numbers.append(number)
    cells = {}
    for field, position in positions.items():
        tokens = flat[position::width]
        distinct = set(tokens) - {""}
        meaning = as_ids(distinct) if field in _ID_FIELDS else {t: as_label(t) for t in distinct}
        cells[field] = list(map(meaning.get, tokens))
        doubtful = {t for t in distinct if meaning[t] is t and _MEASUREMENT.fullmatch(t)}
        if doubtful and field not in _ID_FIELDS:
            line, token = next(
                (n, t) for n, t in zip(numbers, tokens, strict=True) if t in doubtful
            )
            advice = "is no plain integer, so it is read as text. Bin continuous values first"
            warnings.warn(
                str(source.error(f"the {field} {brief(token)} {advice}", line)), stacklevel=2
            )
    return assemble(cells, numbers, f"{source.name}, line")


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
    for delimiter in filter(head.__contains__, _DELIMITERS):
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
