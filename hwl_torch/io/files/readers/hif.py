"""The Hypergraph Interchange Format (HIF)."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import chain, repeat
from operator import itemgetter
from typing import Any

from hwl_torch.data import left_out
from hwl_torch.data.labels import label_from_json
from hwl_torch.data.reading import Reading
from hwl_torch.io.building import from_incidences
from hwl_torch.io.coding import encode
from hwl_torch.io.files.readers.plain_json import checked_ids
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.fields import named_fields
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.records import unread_fields
from hwl_torch.support.checks import brief

OWN_METADATA = "hwl_torch"  # where `write` says that a file is its own, and keeps the target
_SECTIONS = {"nodes": ("node",), "edges": ("edge",), "incidences": ("edge", "node")}
_TOP_FIELDS = {"network-type", "metadata", *_SECTIONS}
_NETWORK_TYPES = ("undirected", "directed", "asc")


def is_hif(document: Any) -> bool:
    """Whether it means to be HIF, rightly or not."""
    if not isinstance(document, dict):
        return False
    sections = [document[name] for name in _SECTIONS if isinstance(document.get(name), list)]
    has_records = any(not part or isinstance(part[0], dict) for part in sections)
    is_plain = any(part and isinstance(part[0], list) for part in sections)
    has_head = "network-type" in document or isinstance(document.get("metadata"), dict)
    return not document or "incidences" in document or ((has_head or has_records) and not is_plain)


def read_hif(source: Source, document: Any, options: Reading) -> Parsed:
    _check_fields("the HIF document", document, ("incidences",), _TOP_FIELDS)
    ours = document.get("metadata", {}).get(OWN_METADATA)
    ours = ours if isinstance(ours, dict) else None
    records, keys = {}, {}
    for section in _SECTIONS:
        records[section], keys[section] = _records(document, section)
    incidences, fields, ids, positions = records["incidences"], {}, {}, {}
    for kind, field in ("vertex", "node"), ("edge", "edge"):
        own = records[f"{field}s"]
        codes, ids[kind] = encode(map(itemgetter(field), chain(own, incidences)))
        positions[kind] = codes[len(own) :]
        described = own if keys[f"{field}s"] & {"attrs", "weight"} else []
        fields[kind] = _merged(described, field, ids[kind], options.names(kind))
    roles = _roles(source, incidences, keys["incidences"], options, ours)
    named = named_fields(source, fields, options, ours)
    named |= {"ids": ids["vertex"], "edge_names": ids["edge"], "roles": roles}
    sizes, counts = [len(ids["vertex"])], [len(ids["edge"])]
    batch = from_incidences(positions["vertex"], positions["edge"], sizes, counts, **named)
    metadata = (key for key in document.get("metadata", {}) if key != OWN_METADATA)
    source.left_out += left_out.named("metadata", metadata)
    given = None if ours is None else list  # what `write` made is no misread
    ours = ours or {}
    targets, name = ours.get("targets"), ours.get("name")
    are_valid = type(targets) is list and {*map(type, targets)} <= {int, float, str, type(None)}
    if targets is not None and not are_valid:
        raise ValueError(f"the targets in its metadata are not valid: {brief(targets)}")
    names = None if name is None else [str(name)]
    return Parsed(batch, targets and [targets], names, named=frozenset({"role"}), given=given)


def _roles(
    source: Source, incidences: list[Any], keys: set[str], options: Reading, ours: Any
) -> list[Any] | None:
    """The direction, or the attribute that was named, or the pair of both."""
    for other in filter(options.requires, options.columns.keys() - {"role"}):
        raise ValueError(f"of the columns, HIF has only a 'role' to name, and no {brief(other)}")
    name = options.columns.get("role", None if ours is None else "role")
    attrs = [record.get("attrs", {}) for record in incidences] if "attrs" in keys else []
    advice = "keep one with columns={{'role': {name!r}}} (--column role=NAME), or name '' for none"
    filled = list(filter(None, attrs))
    unread = unread_fields("incidence", filled, [name], advice if name is None else None)
    source.left_out += unread + left_out.named("incidence attributes", keys & {"weight"})
    roles = [record.get("direction") for record in incidences] if "direction" in keys else None
    if name and any(name in each for each in attrs):
        own = [label_from_json(each.get(name)) for each in attrs]
        pairs = zip(roles or repeat(None), own, strict=False)
        return [(way, role) if way and role is not None else way or role for way, role in pairs]
    if name and "role" in options.columns and options.requires("role"):
        raise ValueError(f"no incidence has the attribute {brief(name)}")
    return roles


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


def _records(document: dict[str, Any], section: str) -> tuple[list[dict[str, Any]], set[str]]:
    """The checked records, and the fields that any of them has."""
    records, ids = document.get(section, []), _SECTIONS[section]
    if not isinstance(records, list):
        raise ValueError(f"{section} must be an array, not {brief(records)}")
    allowed = {*ids, "weight", "attrs"} | ({"direction"} if section == "incidences" else set())
    keys = set().union(*records) if set(map(type, records)) <= {dict} else None
    if keys is not None and keys <= allowed and _are_valid(records, keys, ids):
        return records, keys
    for i, record in enumerate(records):  # to name the fault, or for ids such as 2.0
        where = f"{section}[{i}]"
        _check_fields(where, record, ids, allowed)
        if type(record.get("weight", 0)) not in (int, float):
            raise ValueError(f"{where}: weight must be a number, not {brief(record['weight'])}")
        for field in ids:
            record[field] = checked_ids([record[field]], where)[0]
    return records, keys or set()


def _are_valid(records: list[dict[str, Any]], keys: set[str], ids: tuple[str, ...]) -> bool:
    def values(field: str, default: Any = None) -> Iterator[Any]:
        having = records if field in (*keys, *ids) else ()
        return map(dict.get, having, repeat(field), repeat(default))

    return (
        all(set(map(type, values(field))) <= {int, str} for field in ids)
        and set(map(type, values("weight", 0))) <= {int, float}
        and set(map(type, values("attrs", {}))) <= {dict}
        and all(map(("head", "tail").__contains__, values("direction", "head")))
    )


def _merged(
    records: list[dict[str, Any]], field: str, ids: list[Any], named: list[Any]
) -> list[dict[str, Any]]:
    """Repeated records may add attributes, but must agree on those that were asked for."""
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
    return list(map(merged.get, ids, repeat({})))
