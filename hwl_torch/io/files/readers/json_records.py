"""Records in JSON, each of which is a hypergraph; and the records that hypergraphx writes.

[[0, 1, 2], [2, 3]]
{"edge_index": [[0, 1], [1, 0]], "num_nodes": 2, "y": [0]}
{"id": "a", "triangulation": [[1, 2, 3], [1, 2, 4]]}
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.hypergraph import Hypergraph, flat_of, with_left_out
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
from hwl_torch.io.values import NUMBER, TokenFault, json_targets
from hwl_torch.support.checks import brief

_USUAL = {
    "members": ("hyperedges", "edges"),
    "hypergraph": ("hypergraph", "id", "name"),
    "target": ("target", "y", "label", "class"),
}
_HYPERGRAPHX_KEYS = {
    "type", "idx", "interaction", "metadata", "hypergraph_type", "hypergraph_metadata",
}  # fmt: skip
_SIZES = ("num_nodes", "num_vertices")


def records_in(document: Any, options: Reading) -> tuple[list[Any], list[str], Any] | None:
    """The records, their places and their names, if that is what the document holds."""
    if (
        isinstance(document, dict)
        and ("edge_index" in document or "members" in options.columns)
        and not all(isinstance(v, dict) for v in document.values())
    ):
        return [document], ["the record"], None
    rows = list(document.values()) if isinstance(document, dict) else document
    if not isinstance(rows, list) or set(map(type, rows)) != {dict}:
        return None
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


def read_records(
    source: Source,
    records: list[Any],
    places: Sequence[str],
    names: Any,
    options: Reading,
    kept: Any,
) -> Parsed:
    """`kept` has the records as they were, if the reading asked for them."""

    def fault(i: int, message: object) -> ReadError:
        return ReadError(f"{source.name}, {places[i]}: {message}")

    for i in (
        i
        for i, r in enumerate(records)
        if type(r) is not type(records[0]) or type(r) not in (list, dict)
    ):
        raise fault(
            i,
            f"expected hyperedges or a record, like the others; found {brief(records[i])}",
        )
    if decided("the kind of record", type(records[0])) is list:
        records = [{"hyperedges": record} for record in records]
    keys = dict.fromkeys(key for record in records for key in record)
    if unknown := set(filter(options.requires, options.columns)) - _USUAL.keys():
        raise ValueError(
            f"records have the columns {brief(list(_USUAL))}, not {brief(min(unknown))}"
        )

    def field(what: str) -> Any:
        asked = options.columns.get(what)
        if what == "target" and len(several := _several_fields(asked, keys)) > 1:
            return several
        if asked is not None and (isinstance(asked, list) or asked not in keys):
            if options.requires(what):
                raise ValueError(
                    f"no record has the field {brief(asked)}; found {brief(list(keys))}"
                )
            asked = None
        return next(filter(keys.__contains__, [asked] if asked else _USUAL[what]), None)

    asked = options.columns.get("members")
    has_members = asked is not None and (asked in keys or options.requires("members"))
    is_graph = "edge_index" in keys and not has_members
    members = "edge_index" if is_graph else field("members") or _list_field(records, list(keys))
    for i in (i for i, record in enumerate(records) if not isinstance(record.get(members), list)):
        raise fault(
            i, f"expected a list as {brief(members)}, found {brief(records[i].get(members))}"
        )
    lists, title, target = (
        [record[members] for record in records],
        field("hypergraph"),
        field("target"),
    )
    if not is_graph and not any(list in map(type, row) for row in lists) and any(lists):
        needs_whole("it is one hypergraph")
        source.notes.append(f"each record's {brief(members)} is read as a hyperedge")
        fields = named_fields(
            source,
            {"edge": [{k: v for k, v in r.items() if k != members} for r in records]},
            options,
        )
        edges = [checked_ids(row, place) for row, place in zip(lists, places, strict=True)]
        return Parsed(
            HypergraphBatch.from_list([Hypergraph(edges, **fields)]), given=lambda: [edges]
        )

    weight = options.columns.get("sample_weight")
    if names is None and title is not None:
        names = [str(record.get(title)) for record in records]
        names, title = (names, title) if len(set(names)) == len(names) else (None, None)
    decided("which fields are read", (members, title, target))
    if names and (pieces := current()) and pieces.first_repeat(names) is not None:
        raise Contradiction(f"the field {brief(title)} repeats, so it is no name", "drop it")
    used = {title, weight, *(target if isinstance(target, list) else [target])}
    source.check_declared(sum(map(declared_vertices, records)))
    if is_graph:
        items: list[Any] = []
        try:
            used -= {*options.names("vertex"), *options.names("edge")}
            others = ({key: r[key] for key in r if key not in used} for r in records)
            items.extend(from_record(record, options) for record in others)
        except (TypeError, ValueError) as error:
            raise fault(len(items), error) from None
        source.left_out += merge(flat_of(item).left_out for item in items)
        parsed = Parsed(HypergraphBatch.from_list([with_left_out(item, ()) for item in items]))
    else:
        for name in options.names("vertex") + options.names("edge"):
            raise ValueError(f"lists of hyperedges have no attribute {brief(name)}")
        parsed = parse_lists(source, lists, places, options)
        source.left_out += named(FIELDS, (k for k in keys if k not in {*used, members, *_SIZES}))
        for i, size in enumerate(parsed.hypergraphs.vertex_ptr.diff().tolist()):
            if declared_vertices(records[i], edges=False) > size:
                source.warn(
                    f"{places[i]} counts vertices that are in no hyperedge, and they are left out",
                    kind=LeftOutWarning,
                )
                break

    found = {
        what
        for what, name in options.columns.items()
        if all(each in keys for each in _several_fields(name, keys))
    }
    parsed = parsed._replace(names=names, records=kept, named=frozenset(found))
    try:
        if weight in keys:
            parsed = parsed._replace(sample_weight=_weights([r.get(weight) for r in records]))
        if target is not None and options.reads_own_targets:
            parsed = parsed._replace(targets=_targets(source, records, target))
    except TokenFault as error:
        raise fault(error.token, error) from None
    return parsed


def _several_fields(asked: Any, keys: Collection[str]) -> list[Any]:
    """The fields that a name, a list or "a,b" stands for. Several count only if all are there."""
    names = [asked] if not isinstance(asked, list) else asked
    parts = [part for name in names for part in ([name] if name in keys else several_names(name))]
    return parts if parts and all(part in keys for part in parts) else [str(asked)]


def _targets(source: Source, records: list[dict[str, Any]], target: Any) -> list[Any]:
    if isinstance(target, list):
        rows = [
            [None if (v := record.get(name)) != v else v for name in target] for record in records
        ]
        for i, row in enumerate(rows):
            if not set(map(type, row)) <= {int, float, bool, type(None)}:
                raise TokenFault(
                    i, f"several targets must be real values, or 0 and 1: {brief(row)}"
                )
        return from_columns(target, rows)
    rows = json_targets([record.get(target) for record in records])
    texts = {part for row in rows for part in row or () if type(part) is str}
    numbers = [text for text in texts if NUMBER.fullmatch(text.strip())]
    if 2 * len(numbers) > len(texts) and (
        real := min((t for t in numbers if "." in t), default="")
    ):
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


def is_hypergraphx(document: Any) -> bool:
    return isinstance(document, list) and any(
        isinstance(record, dict) and "hypergraph_type" in record for record in document[:2]
    )


def read_hypergraphx(source: Source, document: list[Any], options: Reading) -> Parsed:
    """A directed hyperedge is its sources and its targets. A layer is a hyperedge's label."""
    nodes, edges, records, kind = {}, [], [], None
    roles: list[Any] = []
    for i, record in enumerate(document):
        if not isinstance(record, dict) or not isinstance(record.get("metadata") or {}, dict):
            raise ValueError(f"record {i} is none of hypergraphx's: {brief(record)}")
        source.left_out += named(FIELDS, record.keys() - _HYPERGRAPHX_KEYS)
        if isinstance(metadata := record.get("hypergraph_metadata"), dict):
            source.left_out += named("metadata", metadata.keys() - {"weighted", "type"})
        kind, data = record.get("hypergraph_type", kind), record.get("metadata") or {}
        if record.get("type") == "node":
            nodes[checked_ids([record.get("idx")], f"record {i}")[0]] = data
        elif record.get("type") == "edge":
            found: Any = record.get("interaction")
            is_directed = (
                kind == "DirectedHypergraph" and isinstance(found, list) and len(found) == 2
            )
            sides = [
                checked_ids(side, f"record {i}") for side in (found if is_directed else [found])
            ]
            edges.append([vertex for side in sides for vertex in side])
            roles.append(
                ["tail"] * len(sides[0]) + ["head"] * len(sides[1]) if is_directed else None
            )
            records.append(data)
        elif not record.keys() & {"hypergraph_type", "hypergraph_metadata"}:
            raise ValueError(f"record {i} is no node and no edge: {brief(record)}")
    nodes |= {vertex: {} for edge in edges for vertex in edge if vertex not in nodes}
    if kind == "MultiplexHypergraph" and options.edge_label is None:
        options = replace(options, edge_label="layer")
    fields = named_fields(source, {"vertex": list(nodes.values()), "edge": records}, options)
    hypergraph = Hypergraph(edges, vertices=list(nodes), roles=roles, **fields)
    return Parsed(HypergraphBatch.from_list([hypergraph]))
