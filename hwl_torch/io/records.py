"""Labels and real vectors from the named fields of records."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import chain
from numbers import Integral
from typing import Any

import numpy as np

from hwl_torch.data.attributes import NOUNS
from hwl_torch.data.hypergraph import Hypergraph, with_left_out
from hwl_torch.data.labels import MAX_DEPTH
from hwl_torch.data.left_out import LeftOuts, named
from hwl_torch.data.naming import NamedRows
from hwl_torch.data.reading import Attribute, Reading, as_tuple
from hwl_torch.support.checks import brief

_NO_LABEL = re.compile(
    r"(.*[ _-])?(id|idx|index|key|name|title|weight|time|timestamp|date|year|url|mask)s?|"
    r"[xyz]|pos|batch|ptr|smiles|description",
    re.I,
)
_FEW_ITEMS = 10  # with more, values that all differ are names


def frozen(value: Any, depth: int = 0) -> Any:
    """Lists and arrays as tuples, so that they can be labels."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, list | tuple) and depth <= MAX_DEPTH:
        return tuple(frozen(part, depth + 1) for part in value)
    return value


def whole_as_int(value: Any) -> Any:
    return int(value) if type(value) is float and value.is_integer() else value


def pick(records: Iterable[Mapping[Any, Any]], attribute: Attribute, item: str) -> list[Any] | None:
    """The attribute of each record, None where it is missing. Several names give a tuple."""
    if attribute is None or attribute == ():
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
        gap = (None,) * width
        columns.append([gap if v is None else v if type(v) is tuple else (v,) for v in values])
        titles += [name] if width == 1 else [f"{name}[{j}]" for j in range(width)]
    return NamedRows((list(chain(*row)) for row in zip(*columns, strict=True)), titles)


def unread_fields(
    kind: str, records: Sequence[Mapping[Any, Any]], used: Collection[Any], how_to_label: str | None
) -> LeftOuts:
    """The fields of the vertices or the edges that were not `used`.

    `how_to_label` is the advice, with {name} in it, for one that is plainly a label. None is for a
    caller who has chosen the labels.
    """
    names = [name for name in dict.fromkeys(chain.from_iterable(records)) if name not in used]
    columns = {name: [r[name] for r in records if r.get(name) is not None] for name in names}
    if all(type(value) in (int, float) and value == 1 for value in columns.get("weight", ())):
        columns.pop("weight", None)  # which some libraries give to everything
    common = (name for name in columns if 2 * len(columns[name]) >= len(records))
    labels = [name for name in common if how_to_label and is_plainly_a_label(name, columns[name])]
    advice = how_to_label.format(name=labels[0]) if how_to_label and labels else ""
    others = sorted((name for name in columns if name not in labels), key=str)
    return named(f"{kind} labels", labels, advice) + named(f"{kind} attributes", others)


def is_plainly_a_label(name: Any, values: Sequence[Any]) -> bool:
    """Whether the values are categories, and neither names, times, weights nor for a drawing."""
    if _NO_LABEL.fullmatch(str(name)) or not values:
        return False
    if not all(isinstance(value, str | Integral | np.bool_) for value in values):
        return False
    return len(values) <= _FEW_ITEMS or len(set(values)) < len(values)


def label_advice(converter: str, option: str) -> str:
    call = f"hwl_torch.io.{converter}(X, {option}={{name!r}})"
    return f"keep one with {call}, or pass {option}=() for none"


def convert(
    converter: str,
    asked: Reading,
    vertex_records: Iterable[Mapping[Any, Any]],
    edge_records: Iterable[Mapping[Any, Any]],
    more: LeftOuts,
    **structure: Any,
) -> Hypergraph:
    """For a library that has named fields on its vertices and edges.

    `structure` has the other arguments of `Hypergraph`, and `more` what else is left out.
    """
    left_out: LeftOuts = ()
    for kind, records in ("vertex", list(vertex_records)), ("edge", list(edge_records)):
        structure[f"{kind}_labels"] = pick(records, asked.label(kind), NOUNS[kind])
        structure[f"{kind}_attributes"] = pick_vectors(records, asked.attributes(kind), NOUNS[kind])
        is_open = asked.asked_label(kind) is None
        advice = label_advice(converter, f"{kind}_label") if is_open else None
        left_out += unread_fields(kind, records, asked.names(kind), advice)
    return with_left_out(Hypergraph(**structure), left_out + more)


def asking(
    vertex_label: Attribute,
    edge_label: Attribute,
    vertex_attributes: Attribute,
    edge_attributes: Attribute,
) -> Reading:
    return Reading(vertex_label, edge_label, as_tuple(vertex_attributes), as_tuple(edge_attributes))
