"""JSON that is not HIF: lists and mappings of hyperedges, and what XGI and hypergraphx write."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import accumulate, chain, pairwise
from typing import Any

import numpy as np

from hwl_torch.data.left_out import EDGE_NAMES, FIELDS, LeftOut, named
from hwl_torch.data.reading import Reading
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.io.building import from_members
from hwl_torch.io.coding import encode
from hwl_torch.io.files.kept import kept_entries
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.fields import named_fields
from hwl_torch.io.members import has_names
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.records import whole_as_int
from hwl_torch.support.checks import brief

_EDGE_KEYS, _VERTEX_KEYS = ("edges", "hyperedges"), ("nodes", "vertices")
_HYPERGRAPHX_HEAD = {"hypergraph_type", "hypergraph_metadata"}
_HYPERGRAPHX_ITEM = {"type", "idx", "interaction", "metadata"}


def refuse_other_json(document: Any) -> None:
    if isinstance(document, dict) and document.get("type") == "collection":
        raise ValueError("it is the index of an XGI collection: read the folder that holds it")
    if isinstance(document, dict) and {"directed", "multigraph", "nodes"} <= document.keys():
        raise ValueError(
            "it is NetworkX's node-link JSON: load it with networkx.node_link_graph, and pass "
            "the graph itself"
        )


def read_plain_json(source: Source, document: Any, options: Reading) -> Parsed:
    if isinstance(document, dict) and "edge-dict" in document:
        return _older_xgi(source, document, options)
    options.refuse_names("plain JSON")
    if not isinstance(document, list | dict):
        raise ValueError(f"expected a list or a mapping of hyperedges, found {brief(document)}")
    if isinstance(document, dict) and _is_wrapped(document):
        return _unwrapped(source, document, options)
    names = list(document) if isinstance(document, dict) else range(len(document))
    rows = list(document.values()) if isinstance(document, dict) else document
    if not any(map(_holds_lists, rows)):
        return parse_lists(source, [document], None, options)
    source.notes.append("each entry is a list of hyperedges, so it is read as a hypergraph")
    return parse_lists(source, rows, list(map(brief, names)), options)._replace(
        names=names if isinstance(names, list) else None, records=kept_entries(source, options)
    )


def parse_lists(
    source: Source, items: list[Any], names: Sequence[Any] | None, options: Reading
) -> Parsed:
    """Each item is a list or a mapping of hyperedges."""

    def flat() -> list[Any]:
        return list(chain.from_iterable(i.values() if type(i) is dict else i for i in items))

    if not (
        set(map(type, items)) <= {list, dict}
        and set(map(type, edges := flat())) <= {list}
        and set(map(type, chain.from_iterable(edges))) <= {int, str}
    ):
        items = [_edges(item, f" of {names[i]}" if names else "") for i, item in enumerate(items)]
        edges = flat()
    counts = list(map(len, items))
    if counts and has_names(edges[: counts[0]], options, source.warn):
        edges = [edge[1:] for edge in edges]
        source.left_out += (LeftOut(EDGE_NAMES),)
    if options.missing is not None:
        edges = [[v for v in edge if str(v) != options.missing] for edge in edges]
    sizes = np.fromiter(map(len, edges), np.int64)
    return Parsed(
        from_members(encode(chain.from_iterable(edges)), sizes, counts),
        given=lambda: (edges[a:b] for a, b in pairwise(accumulate(counts, initial=0))),
    )


def _holds_lists(value: Any) -> bool:
    return isinstance(value, list) and list in map(type, value)


def _is_wrapped(document: Any) -> bool:
    """{"edges": [[...], ...]}, and perhaps the vertices."""
    found = [document.get(key) for key in _EDGE_KEYS]
    return any(_holds_lists(edges) or isinstance(edges, dict) for edges in found)


def _unwrapped(source: Source, document: Any, options: Reading) -> Parsed:
    edges, vertices = (
        next(filter(document.__contains__, keys), None) for keys in (_EDGE_KEYS, _VERTEX_KEYS)
    )
    if unread := sorted(document.keys() - {edges, vertices}):
        source.left_out += named(FIELDS, unread)
        source.warn(f"the keys {brief(unread)} are not read", kind=LeftOutWarning)
    if vertices is None:
        return parse_lists(source, [document[edges]], None, options)
    listed = checked_ids(document[vertices], brief(vertices))
    return Parsed.of_one(_edges(document[edges]), vertices=listed)


def _edges(rows: Any, where: str = "") -> dict[Any, list[Any]]:
    if not isinstance(rows, list | dict):
        raise ValueError(f"expected a list or a mapping of hyperedges{where}, found {brief(rows)}")
    pairs = rows.items() if isinstance(rows, dict) else enumerate(rows)
    return {name: checked_ids(row, f"hyperedge {brief(name)}{where}") for name, row in pairs}


def checked_ids(row: Any, where: str) -> list[Any]:
    if not isinstance(row, list):
        raise ValueError(
            f"{where} must be a list of vertex ids, not {brief(row)}. For records with named "
            "fields, write HIF or a table"
        )
    ids = list(map(whole_as_int, row))
    for value in ids:
        if type(value) not in (int, str):
            raise ValueError(f"{where}: an id is an integer or a string, not {brief(value)}")
    return ids


def _older_xgi(source: Source, document: dict[str, Any], options: Reading) -> Parsed:
    nodes, edges = (document.get(f"{kind}-data", {}) for kind in ("node", "edge"))
    for data in (nodes, edges):
        if not isinstance(data, dict) or not all(isinstance(v, dict) for v in data.values()):
            raise ValueError(f"node-data and edge-data must map ids to objects, not {brief(data)}")
    unread = document.keys() - {"node-data", "edge-data", "edge-dict", "hypergraph-data", "type"}
    source.left_out += named(FIELDS, sorted(unread))
    if isinstance(metadata := document.get("hypergraph-data"), dict):
        source.left_out += named("metadata", metadata)
    # The keys of a JSON object are text, so a member 1 is the node "1".
    members = {str(e): list(map(str, row)) for e, row in _edges(document["edge-dict"]).items()}
    members |= {edge: [] for edge in edges if edge not in members}
    vertices = list(dict.fromkeys([*nodes, *(v for row in members.values() for v in row)]))
    fields = {"vertex": [nodes.get(v, {}) for v in vertices]}
    fields["edge"] = [edges.get(e, {}) for e in members]
    return Parsed.of_one(members, vertices=vertices, **named_fields(source, fields, options))


def is_hypergraphx(document: Any) -> bool:
    return isinstance(document, list) and any(
        isinstance(record, dict) and "hypergraph_type" in record for record in document[:2]
    )


def read_hypergraphx(source: Source, document: list[Any], options: Reading) -> Parsed:
    """A directed hyperedge is its sources and its targets. A layer is a hyperedge's label."""
    nodes, records, roles, kind = {}, [], {}, None
    edges: list[list[Any]] = []
    for i, record in enumerate(document):
        if not isinstance(record, dict) or not isinstance(record.get("metadata") or {}, dict):
            raise ValueError(f"record {i} is none of hypergraphx's: {brief(record)}")
        source.left_out += named(FIELDS, record.keys() - _HYPERGRAPHX_HEAD - _HYPERGRAPHX_ITEM)
        if isinstance(metadata := record.get("hypergraph_metadata"), dict):
            source.left_out += named("metadata", metadata.keys() - {"weighted", "type"})
        kind, data = record.get("hypergraph_type", kind), record.get("metadata") or {}
        if record.get("type") == "node":
            nodes[checked_ids([record.get("idx")], f"record {i}")[0]] = data
        elif record.get("type") == "edge":
            found: Any = record.get("interaction")
            if kind == "DirectedHypergraph" and isinstance(found, list) and len(found) == 2:
                tails, heads = (checked_ids(side, f"record {i}") for side in found)
                roles[len(edges)] = ["tail"] * len(tails) + ["head"] * len(heads)
                found = tails + heads
            edges.append(checked_ids(found, f"record {i}"))
            records.append(data)
        elif not record.keys() & _HYPERGRAPHX_HEAD:
            raise ValueError(f"record {i} is no node and no edge: {brief(record)}")
    nodes |= {vertex: {} for edge in edges for vertex in edge if vertex not in nodes}
    if kind == "MultiplexHypergraph" and options.edge_label is None:
        options = replace(options, edge_label="layer")
    fields = named_fields(source, {"vertex": list(nodes.values()), "edge": records}, options)
    return Parsed.of_one(edges, vertices=list(nodes), roles=roles, **fields)
