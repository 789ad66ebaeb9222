"""Labels and attributes, for the formats that give each vertex and hyperedge named fields."""

from collections.abc import Mapping, Sequence
from typing import Any

from hwl_torch.data.labels import label_from_json
from hwl_torch.data.naming import NamedRows
from hwl_torch.data.reading import Reading
from hwl_torch.io.files.source import Source
from hwl_torch.io.records import pick, pick_vectors, unread_fields

_ITEMS = {"vertex": "node", "edge": "edge"}


def named_fields(
    source: Source,
    fields: Mapping[str, Sequence[Mapping[Any, Any]]],
    options: Reading,
    ours: Mapping[str, Any] | None = None,
) -> dict[str, Any]:
    """The arguments for `Hypergraph`, from a record for each vertex and for each edge.

    `ours` is the metadata of a file that `write` made.
    """
    arguments: dict[str, Any] = {}
    for kind, records in fields.items():
        present = {name for record in records for name in record}
        used, names = set(options.names(kind)), options.attributes(kind)
        labels = pick(records, options.label(kind), _ITEMS[kind])
        vectors = pick_vectors(records, names, _ITEMS[kind])
        if ours is not None and labels is None:
            labels = [label_from_json(record.get("label")) for record in records]
            used.add("label")
        if names is None and ours is not None and "attributes" in present:
            vectors = pick_vectors(records, "attributes", _ITEMS[kind])
            titles = ours.get(f"{kind}_attributes")
            is_named = isinstance(titles, list) and len(titles) == len(vectors.columns)
            vectors.columns = titles if is_named else ()
            used.add("attributes")
        elif names is None and (vectors := _weights(source, kind, records)) is not None:
            used.add("weight")
        advice = f"keep one with {kind}_label={{name!r}} (--{kind}-label), or pass '' for none"
        is_open = options.asked_label(kind) is None and ours is None
        if present - used:
            source.left_out += unread_fields(kind, records, used, advice if is_open else None)
        arguments |= {f"{kind}_labels": labels, f"{kind}_attributes": vectors}
    return arguments


def _weights(source: Source, kind: str, records: Sequence[Mapping[Any, Any]]) -> list[Any] | None:
    given = [record["weight"] for record in records if "weight" in record]
    if not given or not set(map(type, given)) <= {int, float}:
        return None
    if len(given) < len(records):
        source.notes.append(f"took 1 for {len(records) - len(given):,} missing {kind} weights")
    return NamedRows((record.get("weight", 1) for record in records), ["weight"])
