"""The Hypergraph Interchange Format (HIF)."""

import json
import re
from collections import Counter, defaultdict
from typing import Any

import numpy as np

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.io.files.source import Source
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.records import Attribute, pick
from hwl_torch.support.checks import brief

MAX_NESTING, MAX_DIGITS = 200, 600
_STRING = re.compile(r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?')
_SECTIONS = {"nodes": ("node",), "edges": ("edge",), "incidences": ("edge", "node")}
_TOP_FIELDS = {"network-type", "metadata", *_SECTIONS}
_NETWORK_TYPES = ("undirected", "directed", "asc")


def read_hif(
    source: Source, vertex_label: Attribute = None, edge_label: Attribute = None
) -> Parsed:
    _check_nesting(source, source.head)  # before the rest is read
    text = source.text()
    _check_nesting(source, text)
    try:
        document = json.loads(text, object_pairs_hook=_without_repeats, parse_int=_integer)
    except json.JSONDecodeError as error:
        found = brief(text[error.pos : error.pos + 20])
        raise source.error(f"invalid JSON ({error.msg}) at {found}", error.lineno) from None
    _check_fields("the HIF document", document, ("incidences",), _TOP_FIELDS)

    nodes, edges = (_records(document, section) for section in ("nodes", "edges"))
    incidences = _records(document, "incidences")
    vertices = list(dict.fromkeys(record["node"] for record in nodes + incidences))
    members: dict[Any, list[Any]] = {record["edge"]: [] for record in edges + incidences}
    roles: dict[Any, list[Any]] = {edge: [] for edge in members}
    for record in incidences:
        members[record["edge"]].append(record["node"])
        roles[record["edge"]].append(record.get("direction"))
    hypergraph = Hypergraph(
        members,
        vertices=vertices,
        vertex_labels=_labels(nodes, "node", vertex_label, vertices),
        edge_labels=_labels(edges, "edge", edge_label, list(members)),
        roles=roles if any("direction" in record for record in incidences) else None,
    )
    return Parsed(HypergraphBatch.from_list([hypergraph]))


def _check_nesting(source: Source, text: str) -> None:
    chars = np.frombuffer(_STRING.sub("", text).encode("ascii", "replace"), np.uint8)
    steps = np.zeros(256, np.int8)
    steps[list(b"[{")], steps[list(b"]}")] = 1, -1
    change = steps[chars]
    deep = np.flatnonzero(change[change != 0].cumsum(dtype=np.int32) > MAX_NESTING)
    if len(deep):
        line = int((chars[: np.flatnonzero(change)[deep[0]]] == ord("\n")).sum()) + 1
        raise source.error(f"the JSON is nested past the limit of {MAX_NESTING} levels", line)


def _integer(digits: str) -> int:
    if len(digits) > MAX_DIGITS:
        raise ValueError(f"the number {brief(digits)} is past the limit of {MAX_DIGITS} digits")
    return int(digits)


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        key = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"an object has the key {brief(key)} twice")
    return fields


def _check_fields(where: str, record: Any, required: tuple[str, ...], allowed: set[str]) -> None:
    if not isinstance(record, dict):
        raise ValueError(f"{where} must be an object, not {brief(record)}")
    if not record.keys() <= allowed:
        unknown = brief(min(record.keys() - allowed))
        raise ValueError(f"{where} has the field {unknown}, which HIF does not define")
    for field in required:
        if field not in record:
            raise ValueError(f"{where} lacks the field {field!r}")
    for field in ("metadata", "attrs"):
        if not isinstance(record.get(field, {}), dict):
            raise ValueError(f"{where}: {field} must be an object, not {brief(record[field])}")
    for field, choices in (("network-type", _NETWORK_TYPES), ("direction", ("head", "tail"))):
        if field in record and record[field] not in choices:
            raise ValueError(f"{where}: {field} must be in {choices}, not {brief(record[field])}")


def _records(document: dict[str, Any], section: str) -> list[dict[str, Any]]:
    records, ids = document.get(section, []), _SECTIONS[section]
    if not isinstance(records, list):
        raise ValueError(f"{section} must be an array, not {brief(records)}")
    allowed = {*ids, "weight", "attrs"} | ({"direction"} if section == "incidences" else set())
    for i, record in enumerate(records):
        where = f"{section}[{i}]"
        _check_fields(where, record, ids, allowed)
        if type(record.get("weight", 0)) not in (int, float):
            raise ValueError(f"{where}: weight must be a number, not {brief(record['weight'])}")
        for field in ids:
            if type(value := record[field]) is float and value.is_integer():
                record[field] = int(value)
            elif type(value) not in (int, str):
                raise ValueError(f"{where}: an id is an integer or a string, not {brief(value)}")
    return records


def _labels(
    records: list[dict[str, Any]], field: str, attribute: Attribute, ids: list[Any]
) -> list[Any] | None:
    """Repeated records may add attributes, but must agree on those that become labels."""
    if attribute is None:
        return None
    named = {attribute} if isinstance(attribute, str) else set(attribute)
    merged: dict[Any, dict[str, Any]] = defaultdict(dict)
    for record in records:
        known = merged[record[field]]
        weight = {"weight": record["weight"]} if "weight" in record else {}
        for name, value in (record.get("attrs", {}) | weight).items():
            if known.setdefault(name, value) != value and name in named and value == value:
                raise ValueError(
                    f"{field} {brief(record[field])} has two values of {brief(name)}: "
                    f"{brief(known[name])} and {brief(value)}"
                )
    return pick((merged[key] for key in ids), attribute, field)
