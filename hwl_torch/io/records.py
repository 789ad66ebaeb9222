"""Labels from named attributes."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from hwl_torch.data.labels import MAX_DEPTH
from hwl_torch.support.checks import brief

Attribute = str | Sequence[str] | None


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
