"""Writing hypergraphs as an incidence table."""

import json
import re
import unicodedata
from collections.abc import Sequence
from typing import Any, TextIO

import numpy as np

from hwl_torch.data.batch import packed_of
from hwl_torch.data.dataset import Dataset, targets_of
from hwl_torch.data.labels import canonical, label_to_json
from hwl_torch.data.packed import vertex_ids
from hwl_torch.data.targets import Targets
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.io.building import owners
from hwl_torch.io.coding import Coded, encode_integers, first_rows
from hwl_torch.io.files.tools.headers import MAX_CELL
from hwl_torch.io.files.writers.pieces import Piece, write_rows
from hwl_torch.io.tables.header import TARGET_PREFIX, TOTAL, TYPED, plain
from hwl_torch.io.values import MISSING_WORDS, NEARLY_A_NUMBER, NUMBER, as_label
from hwl_torch.support.checks import brief

_COUNT = re.compile("0|[1-9][0-9]{0,17}")
# After a line end: nothing, a formula, a number, or a spreadsheet's word for its sums. A look at
# the first character settles most lines.
_NOT_TEXT = re.compile(
    rf"\n(?=[\n=+\-@.\dgnist])(?:[\n=+\-@]|(?:{NUMBER.pattern}|[\d.]++|{TOTAL})\n)", re.I
)


def _can_head_columns(classes: Sequence[Any]) -> bool:
    read_back = [as_label(str(name).strip()) for name in classes]
    titles = {plain(f"{TARGET_PREFIX}{name}") for name in classes}
    return read_back == list(classes) and len(titles) == len(classes)


def _needs_class_columns(targets: Targets) -> bool:
    """Whether a list of each item's classes would not read back as this matrix."""
    if targets.has_partial_classes:
        return True
    if targets.classes is None or targets.values.ndim == 1 or len(targets.classes) < 2:
        return False
    has = targets.values == 1
    is_matrix = (has.sum(1) > 1).any() and has.any(0).all()
    return not is_matrix and _can_head_columns(targets.classes)


def _class_columns(targets: Targets, owner: np.ndarray) -> dict[str, Piece]:
    """A column of 1, 0 and gaps for each class."""
    if not _can_head_columns(targets.classes or ()):
        raise ValueError(f"the classes {brief(targets.classes)} cannot each head a column")
    names = [f"{TARGET_PREFIX}{name}" for name in targets.classes or ()]
    codes = np.nan_to_num(targets.values, nan=-1).astype(int)
    titles = ('"{}"'.format(name.replace('"', '""')) for name in names)
    return {title: Piece(["0", "1"], codes[owner, j]) for j, title in enumerate(titles)}


def write_table(dataset: Dataset, file: TextIO, delimiter: str) -> None:
    structure, labels, *_ = packed = packed_of(dataset.hypergraphs)
    owner, vertex, edge, role = _rows(structure)
    names = dataset.names or range(len(dataset))
    if len(set(names)) < len(dataset):
        raise ValueError("the hypergraphs' names must be distinct, since they tell the rows apart")
    edge_ptr, (id_codes, ids) = structure.edge_ptr.numpy(), _ids(vertex_ids(packed))
    num_edges = np.diff(edge_ptr)
    fields: list[tuple[str, list[Any], np.ndarray]] = [
        ("hypergraph", list(map(_as_number, names)), owner),
        ("vertex", ids, _at(id_codes, vertex)),
        ("edge", list(range(num_edges.max(initial=0))), (edge - edge_ptr[owner]).clip(min=-1)),
    ]
    for name, codes, at in (
        ("vertex_label", structure.vertex_label, vertex),
        ("edge_label", structure.edge_label, edge),
        ("role", structure.members.data, role),
    ):
        if codes is not None and codes.any():
            which, used = encode_integers(codes.numpy())
            fields.append((name, [labels.values[code] for code in used], _at(which, at)))
    targets = targets_of(dataset)
    if targets is not None and not _needs_class_columns(targets):
        rows = [tuple(t) if isinstance(t, list) else t for t in targets.to_plain()]
        fields.append(("target", rows, owner))

    columns = dict(_column(name, values, at, delimiter) for name, values, at in fields)
    if targets is not None and _needs_class_columns(targets):
        columns |= _class_columns(targets, owner)
    for kind, values, at, titles in (
        ("vertex", structure.vertex_attributes, vertex, structure.attribute_names[0]),
        ("edge", structure.edge_attributes, edge, structure.attribute_names[1]),
    ):
        for j, column in enumerate(() if values is None else values.numpy().T):
            title = f"{kind}_attribute_{j}" + (f"_{titles[j]}" if titles else "")
            is_gap = np.isnan(np.append(column, 0))[at]
            columns[title] = Piece(list(map(repr, column.tolist())), np.where(is_gap, -1, at))
    if not dataset.names and len(dataset) == 1 and len(owner) > 1:
        del columns["hypergraph"]
    file.write(delimiter.join(columns) + "\n")
    *others, last = columns.values()
    write_rows(file, [*(each._replace(end=delimiter) for each in others), last._replace(end="\n")])


def _at(codes: np.ndarray, rows: np.ndarray) -> np.ndarray:
    return np.append(codes, -1)[rows]


def _rows(structure: Structure) -> list[np.ndarray]:
    """The hypergraph, vertex, edge and incidence of each row, with -1 for none."""
    members, sizes = structure.members.index.numpy(), structure.members.sizes().numpy()
    counts = [np.diff(ptr.numpy()) for ptr in (structure.vertex_ptr, structure.edge_ptr)]
    vertex_owner, edge_owner = map(owners, counts)
    # Reading numbers the vertices as they appear. Where that would not do, they are listed first.
    is_in_order = (np.diff(first_rows(members, len(vertex_owner)), prepend=-1) > 0).all()
    listed = np.arange(0 if is_in_order else len(vertex_owner))
    hollow, edge = np.flatnonzero(sizes == 0), owners(sizes)
    kinds: list[tuple[Any, ...]] = [
        (vertex_owner[listed], listed, -1, -1),
        (edge_owner[edge], members, edge, np.arange(len(edge))),
        (edge_owner[hollow], -1, hollow, -1),
        (np.flatnonzero(counts[0] + counts[1] == 0), -1, -1, -1),
    ]
    parts = zip(*(np.broadcast_arrays(*kind) for kind in kinds), strict=True)
    table = [np.concatenate(part, dtype=np.int32) for part in parts]
    order = np.argsort((table[0].astype(np.int64) << 32) + table[2], kind="stable")
    return [column[order] for column in table]


def _as_number(name: Any) -> Any:
    """Names come back as text whatever they were."""
    return int(name) if _COUNT.fullmatch(str(name)) else name


def _ids(ids: np.ndarray) -> Coded:
    if ids.dtype == np.int64:
        return encode_integers(ids)
    listed = ids.tolist()
    is_plain = set(map(type, listed)) <= {int, str}
    return Coded(np.arange(len(ids)), listed if is_plain else list(map(_as_id, listed)))


def _as_id(vertex: Any) -> Any:
    try:
        if vertex is not None:
            return vertex if type(vertex) is float else canonical(vertex)
    except (TypeError, ValueError):
        pass
    raise ValueError(f"an id in a table is a number, text, bytes or a tuple, not {brief(vertex)}")


def _column(name: str, values: Sequence[Any], at: np.ndarray, separator: str) -> tuple[str, Piece]:
    """Plain text if that reads back as it is, and is safe in a spreadsheet. Otherwise JSON."""
    types, present = set(map(type, values)), values
    if type(None) in types:
        types, present = types - {type(None)}, [value for value in values if value is not None]
    if types <= {int}:
        is_plain = max(map(abs, present), default=0) < 10**18
    elif name == "target" and types == {float}:
        is_plain = any(value % 1 for value in present)
    else:
        is_plain = all(issubclass(kind, str) for kind in types) and _are_plain_text(present)
        if is_plain and name == "target":
            is_plain = not any(map(NEARLY_A_NUMBER.fullmatch, present))
    encode = str if is_plain else lambda value: json.dumps(label_to_json(value), allow_nan=False)
    is_ready = is_plain and types == {str} and present is values
    cells = values if is_ready else ["" if value is None else encode(value) for value in values]
    if len(longest := max(cells, key=len, default="")) > MAX_CELL:
        raise ValueError(
            f"the {name} {brief(longest)} is past the limit of {MAX_CELL:,} characters"
        )
    if not is_plain:
        cells = [
            '"' + c.replace('"', '""') + '"' if '"' in c or separator in c else c for c in cells
        ]
    return name if is_plain else name + TYPED, Piece(cells, at)


def _are_plain_text(texts: Sequence[str]) -> bool:
    joined = "".join(texts)
    if not joined.isprintable() or any(separator in joined for separator in ' ,;|"['):
        return False
    lines = "\n".join(["", *texts, ""])
    is_stable = unicodedata.is_normalized("NFC", lines)
    return is_stable and not _NOT_TEXT.search(lines) and MISSING_WORDS.isdisjoint(texts)
