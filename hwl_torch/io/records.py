"""Labels and real vectors from the named fields of records."""

from collections.abc import Iterable, Mapping
from itertools import chain
from typing import Any

from hwl_torch.data.attributes import NOUNS
from hwl_torch.data.labels import MAX_DEPTH
from hwl_torch.data.naming import NamedRows
from hwl_torch.data.reading import Attribute, as_tuple
from hwl_torch.support.checks import brief


def frozen(value: Any, depth: int = 0) -> Any:
    """Lists and arrays as tuples, so that they can be labels."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple) and depth <= MAX_DEPTH:
        return tuple(frozen(part, depth + 1) for part in value)
    return value


def pick(records: Iterable[Mapping[Any, Any]], attribute: Attribute, item: str) -> list[Any] | None:
    """The attribute of each record, None where it is missing. Several names give a tuple."""
    if attribute is None:
        return None
    records = list(records)
    if isinstance(attribute, list | tuple):
        return list(zip(*(pick(records, name, item) or () for name in attribute), strict=True))
    if records and not any(attribute in record for record in records):
        present = sorted({str(name) for record in records for name in record})
        raise ValueError(f"no {item} has the attribute {brief(attribute)}; found {brief(present)}")
    return [frozen(record.get(attribute)) for record in records]


def pick_vectors(records: Iterable[Mapping[Any, Any]], names: Attribute, item: str) -> Any:
    """The named numbers and vectors of each record, end to end, with None for a missing number."""
    if not (names := as_tuple(names)):
        return None
    records = list(records)
    columns, titles = [], []
    for name in names:
        values = pick(records, name, item) or []
        given = next((value for value in values if value is not None), None)
        width = len(given) if type(given) is tuple else 1
        columns.append(
            [(None,) * width if v is None else v if type(v) is tuple else (v,) for v in values]
        )
        titles += [name] if width == 1 else [f"{name}[{j}]" for j in range(width)]
    return NamedRows((list(chain(*row)) for row in zip(*columns, strict=True)), titles)


def fields(
    kind: str, records: Iterable[Mapping[Any, Any]], label: Attribute, attributes: Attribute
) -> dict[str, Any]:
    """The arguments for `Hypergraph` of one kind, "vertex" or "edge"."""
    records = list(records) if label is not None or attributes else []
    item = NOUNS[kind]
    labels, vectors = pick(records, label, item), pick_vectors(records, attributes, item)
    return {f"{kind}_labels": labels, f"{kind}_attributes": vectors}
