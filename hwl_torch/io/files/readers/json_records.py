"""Records in JSON, each of which is a hypergraph; and the records that hypergraphx writes.

[[0, 1, 2], [2, 3]]
{"edge_index": [[0, 1], [1, 0]], "num_nodes": 2, "y": [0]}
{"id": "a", "triangulation": [[1, 2, 3], [1, 2, 4]]}
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.reading import Reading
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.io.arcs import RECORD_FIELDS, declared_vertices, from_record
from hwl_torch.io.errors import ReadError
from hwl_torch.io.files.readers.plain_json import checked_ids, doubt_matrices, hypergraphs_of
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.fields import named_fields
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.values import TokenFault, json_targets
from hwl_torch.support.checks import brief

_USUAL = {
    "members": ("hyperedges", "edges"),
    "hypergraph": ("hypergraph", "id", "name"),
    "target": ("target", "y", "label", "class"),
}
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


def read_records(
    source: Source, records: list[Any], places: Sequence[str], names: Any, options: Reading
) -> Parsed:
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
    if type(records[0]) is list:
        records = [{"hyperedges": record} for record in records]
    keys = dict.fromkeys(key for record in records for key in record)
    if unknown := options.columns.keys() - {*_USUAL, "name", "sample_weight"}:
        raise ValueError(
            f"records have the columns {brief(list(_USUAL))}, not {brief(min(unknown))}"
        )

    def field(what: str) -> str | None:
        asked = options.columns.get(what)
        if asked is not None and asked not in keys:
            if options.requires(what):
                raise ValueError(
                    f"no record has the field {brief(asked)}; found {brief(list(keys))}"
                )
            asked = None
        return next(filter(keys.__contains__, [asked] if asked else _USUAL[what]), None)

    is_graph = "edge_index" in keys and "members" not in options.columns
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
        source.notes.append(f"each record's {brief(members)} is read as a hyperedge")
        fields = named_fields(
            source,
            {"edge": [{k: v for k, v in r.items() if k != members} for r in records]},
            options,
        )
        edges = [checked_ids(row, place) for row, place in zip(lists, places, strict=True)]
        return Parsed(HypergraphBatch.from_list([Hypergraph(edges, **fields)]))

    source.check_declared(sum(map(declared_vertices, records)), source.max_size)
    if is_graph:
        items: list[Any] = []
        try:
            items.extend(from_record(record, options) for record in records)
        except (TypeError, ValueError) as error:
            raise fault(len(items), error) from None
        batch = HypergraphBatch.from_list(items)
    else:
        for name in options.names("vertex") + options.names("edge"):
            raise ValueError(f"lists of hyperedges have no attribute {brief(name)}")
        batch = hypergraphs_of(lists, places)
        doubt_matrices(source, lists, options)
        for i, size in enumerate(batch.vertex_ptr.diff().tolist()):
            if declared_vertices(records[i], edges=False) > size:
                source.doubt(
                    f"{places[i]} counts vertices that are in no hyperedge, and they are left out",
                    kind=LeftOutWarning,
                )
                break

    weight = options.columns.get("sample_weight")
    used = {
        members,
        title,
        target,
        weight,
        *_SIZES,
        *options.names("vertex"),
        *options.names("edge"),
    }
    if unread := [
        key for key in keys if key not in used and not (is_graph and key in RECORD_FIELDS)
    ]:
        source.notes.append(f"left out the fields {brief(unread)}")
    if names is None and title is not None:
        names = [str(record.get(title)) for record in records]
        names = names if len(set(names)) == len(names) else None
    parsed = Parsed(batch, names=names)
    try:
        if weight in keys:
            parsed = parsed._replace(sample_weight=_weights([r.get(weight) for r in records]))
        if target is not None and options.reads_own_targets:
            parsed = parsed._replace(targets=json_targets([r.get(target) for r in records]))
    except TokenFault as error:
        raise fault(error.token, error) from None
    return parsed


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
        kinds = {int, str, *[float] * all(map(_is_whole, rows))}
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
