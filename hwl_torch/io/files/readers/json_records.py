"""Records in JSON, each of which is a hypergraph.

[[0, 1, 2], [2, 3]]
{"edge_index": [[0, 1], [1, 0]], "num_nodes": 2, "y": [0]}
{"id": "a", "triangulation": [[1, 2, 3], [1, 2, 4]]}
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

import numpy as np

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.hypergraph import flat_of, with_left_out
from hwl_torch.data.left_out import FIELDS, merge, named
from hwl_torch.data.reading import Reading, several_names
from hwl_torch.data.smiles import advice_for_column, advice_for_values
from hwl_torch.data.targets import from_columns
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.io.arcs import declared_vertices, from_record
from hwl_torch.io.errors import ReadError
from hwl_torch.io.files.readers.plain_json import checked_ids, parse_lists
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.fields import named_fields
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.pieces import Contradiction, current, decided, needs_whole
from hwl_torch.io.values import NUMBER, SEVERAL_TARGETS, TokenFault, json_targets
from hwl_torch.support.checks import brief, first_true

_USUAL = {
    "members": ("hyperedges", "edges"),
    "hypergraph": ("hypergraph", "id", "name"),
    "target": ("target", "y", "label", "class"),
}
_SIZES = ("num_nodes", "num_vertices")


def records_in(document: Any, options: Reading) -> tuple[list[Any], list[str], Any] | None:
    """The records, their places and their names, if that is what the document holds."""
    rows = list(document.values()) if isinstance(document, dict) else document
    if not rows or not isinstance(rows, list):
        return None
    if set(map(type, rows)) != {dict}:
        is_one = rows is not document and ("edge_index" in document or "members" in options.columns)
        return ([document], ["the record"], None) if is_one else None
    if isinstance(document, list):
        has_lists = any(list in map(type, row.values()) for row in rows)
        return (rows, [f"record {i}" for i in range(len(rows))], None) if has_lists else None
    if all(row.keys() & {"edge_index", *_USUAL["members"]} for row in rows):
        return rows, [f"record {brief(name)}" for name in document], list(document)
    return None


def refuse_smiles(document: Any) -> None:
    """JSON of molecules is no format here, but pandas reads it."""
    rows = document[:200] if isinstance(document, list) else []
    if advice := advice_for_values(rows):
        raise ValueError(advice)
    if set(map(type, rows)) == {dict} and not any(list in map(type, row.values()) for row in rows):
        for key in rows[0]:
            if advice := advice_for_column(key, (row.get(key) for row in rows)):
                way = "Save the records as a table, such as a CSV file, and then"
                raise ValueError(f"molecules are not read from JSON. {way}: {advice}")


@dataclass
class Records:
    source: Source
    records: list[Any]
    places: Sequence[str]
    names: list[str] | None
    options: Reading
    kept: Any  # the records as they were, if the reading asked for them

    def fault(self, i: int, message: object) -> ReadError:
        return ReadError(f"{self.source.name}, {self.places[i]}: {message}")

    def read(self) -> Parsed:
        options, kind = self.options, type(self.records[0])
        for i, record in enumerate(self.records):
            if type(record) is not kind or kind not in (list, dict):
                wanted = "hyperedges or a record, like the others"
                raise self.fault(i, f"expected {wanted}; found {brief(record)}")
        if decided("the kind of record", kind) is list:
            self.records = [{"hyperedges": record} for record in self.records]
        records, keys = self.records, list(dict.fromkeys(chain.from_iterable(self.records)))
        if unknown := set(filter(options.requires, options.columns)) - _USUAL.keys():
            usual = brief(list(_USUAL))
            raise ValueError(f"records have the columns {usual}, not {brief(min(unknown))}")
        asked = options.columns.get("members")
        has_members = asked is not None and (asked in keys or options.requires("members"))
        is_graph = "edge_index" in keys and not has_members
        members = "edge_index" if is_graph else _field("members", keys, options)
        members = members or _list_field(records, keys)
        for i, edges in enumerate(lists := [record.get(members) for record in records]):
            if not isinstance(edges, list):
                raise self.fault(i, f"expected a list as {brief(members)}, found {brief(edges)}")
        title, target = _field("hypergraph", keys, options), _field("target", keys, options)
        if not is_graph and not any(list in map(type, row) for row in lists) and any(lists):
            return self._as_hyperedges(members)

        names, weight = self.names, options.columns.get("sample_weight")
        if names is None and title is not None:
            names = [str(record.get(title)) for record in records]
            names, title = (names, title) if len(set(names)) == len(names) else (None, None)
        decided("which fields are read", (members, title, target))
        if names and (pieces := current()) and pieces.first_repeat(names) is not None:
            raise Contradiction(f"the field {brief(title)} repeats, so it is no name", "drop it")
        used = {title, weight, *(target if isinstance(target, list) else [target])}
        self.source.check_declared(sum(map(declared_vertices, records)))
        parsed = self._as_graphs(used) if is_graph else self._as_lists(lists, {*used, members})
        try:
            if weight in keys:
                parsed = parsed._replace(sample_weight=_weights([r.get(weight) for r in records]))
            if target is not None and options.reads_own_targets:
                parsed = parsed._replace(targets=_targets(self.source, records, target))
        except TokenFault as error:
            raise self.fault(error.token, error) from None
        found = (k for k, n in options.columns.items() if _several_fields(n, keys)[0] in keys)
        return parsed._replace(names=names, records=self.kept, named=frozenset(found))

    def _as_hyperedges(self, members: str) -> Parsed:
        needs_whole("it is one hypergraph")
        self.source.notes.append(f"each record's {brief(members)} is read as a hyperedge")
        edges = list(map(checked_ids, (r.pop(members) for r in self.records), self.places))
        fields = named_fields(self.source, {"edge": self.records}, self.options)
        return Parsed.of_one(edges, **fields)._replace(given=lambda: [edges])

    def _as_graphs(self, used: set[Any]) -> Parsed:
        used = used - {*self.options.names("vertex"), *self.options.names("edge")}
        others = ({key: r[key] for key in r if key not in used} for r in self.records)
        items: list[Any] = []
        try:
            items.extend(from_record(record, self.options) for record in others)
        except (TypeError, ValueError) as error:
            raise self.fault(len(items), error) from None
        self.source.left_out += merge(flat_of(item).left_out for item in items)
        return Parsed(HypergraphBatch.from_list([with_left_out(item, ()) for item in items]))

    def _as_lists(self, lists: list[Any], used: set[Any]) -> Parsed:
        self.options.refuse_names("a list of hyperedges")
        parsed, used = parse_lists(self.source, lists, self.places, self.options), {*used, *_SIZES}
        self.source.left_out += named(FIELDS, (k for r in self.records for k in r if k not in used))
        declared = np.array([declared_vertices(record, edges=False) for record in self.records])
        if (i := first_true(declared > parsed.hypergraphs.vertex_ptr.diff().numpy())) is not None:
            message = "counts vertices that are in no hyperedge, and they are left out"
            self.source.warn(f"{self.places[i]} {message}", kind=LeftOutWarning)
        return parsed


def _field(what: str, keys: list[str], options: Reading) -> Any:
    """The one that was named, or else a usual one. Several targets give a list."""
    asked = options.columns.get(what)
    if what == "target" and len(several := _several_fields(asked, keys)) > 1:
        return several
    if asked is not None and asked not in keys:
        if options.requires(what):
            raise ValueError(f"no record has the field {brief(asked)}; found {brief(keys)}")
        asked = None
    return next(filter(keys.__contains__, [asked] if asked else _USUAL[what]), None)


def _several_fields(asked: Any, keys: Collection[str]) -> list[Any]:
    """The fields that a name, a list or "a,b" stands for. Several count only if all are there."""
    names = [asked] if not isinstance(asked, list) else asked
    parts = [part for name in names for part in ([name] if name in keys else several_names(name))]
    return parts if parts and all(part in keys for part in parts) else [str(asked)]


def _targets(source: Source, records: list[dict[str, Any]], target: Any) -> list[Any]:
    if isinstance(target, list):
        rows = [[None if v != v else v for v in map(record.get, target)] for record in records]
        for i, row in enumerate(rows):
            if not set(map(type, row)) <= {int, float, bool, type(None)}:
                raise TokenFault(i, f"{SEVERAL_TARGETS}: {brief(row)}")
        return from_columns(target, rows)
    rows = json_targets([record.get(target) for record in records])
    texts = {part for row in rows for part in row or () if type(part) is str}
    numbers = [text for text in texts if NUMBER.fullmatch(text.strip())]
    real = min((text for text in numbers if "." in text), default="")
    if real and 2 * len(numbers) > len(texts):
        source.warn(
            f"the target {brief(real)} is in quotes, so the targets are read as classes. If they "
            "are real values, drop the quotes, or use HWLRegressor (--task regress)"
        )
    return rows


def _weights(values: list[Any]) -> np.ndarray:
    for i, value in enumerate(values):
        if value is not None and type(value) not in (int, float):
            raise TokenFault(i, f"the weight must be a number, not {brief(value)}")
    return np.array(values, float)


def _list_field(records: list[dict[str, Any]], keys: list[str]) -> str:
    """The one field that holds lists of ids, or else the one that holds ids."""

    def holds(key: str, is_nested: bool) -> bool:
        rows = [record.get(key) for record in records]
        rows = [r for row in rows if type(row) is list for r in row] if is_nested else rows
        kinds = {int, str, float} if all(map(_is_whole, rows)) else {int, str}
        is_ids = (type(row) is list and set(map(type, row)) <= kinds for row in rows)
        return any(rows) and all(is_ids)

    found = [key for key in keys if holds(key, True)] or [key for key in keys if holds(key, False)]
    if len(found) != 1:
        raise ValueError(
            f"the fields {brief(found or keys)} could each hold the hyperedges, or none does: name "
            "one as the 'members' in columns= (--column members=NAME)"
        )
    return found[0]


def _is_whole(row: Any) -> bool:
    return type(row) is list and all(type(part) is not float or part.is_integer() for part in row)
