"""Writing one hypergraph as HIF."""

import json
from numbers import Integral
from typing import Any, TextIO

import numpy as np
from torch import Tensor

from hwl_torch.data.batch import packed_of
from hwl_torch.data.dataset import Dataset, plain_targets, targets_of
from hwl_torch.data.labels import LabelTable, label_to_json
from hwl_torch.data.packed import vertex_ids
from hwl_torch.io.building import owners
from hwl_torch.io.coding import encode_integers
from hwl_torch.io.files.readers.hif import OWN_METADATA
from hwl_torch.io.files.writers.pieces import Piece, write_rows
from hwl_torch.support.checks import brief

_to_json = json.JSONEncoder(allow_nan=False).encode


def write_hif(dataset: Dataset, file: TextIO) -> None:
    if len(dataset) != 1:
        raise ValueError(f"HIF holds one hypergraph, and there are {len(dataset):,}: write a .csv")
    structure, labels, *_ = packed = packed_of(dataset.hypergraphs)
    members, ids = structure.members, list(map(_id, vertex_ids(packed).tolist()))
    edges = list(map(str, range(len(members))))
    role, roles = _decoded(members.data, labels)
    is_directed = bool(roles) and set(roles) <= {"head", "tail"}
    extra = ', "direction": {}' if is_directed else ', "attrs": {{"role": {}}}'
    extras = ["" if r is None else extra.format(_to_json(label_to_json(r))) for r in roles]

    if (targets := targets_of(dataset)) is not None and targets.has_partial_classes:
        raise ValueError("HIF cannot say that only some classes are known: write a .csv")
    (target,) = plain_targets(dataset) or [None]
    ours: dict[str, Any] = {"version": 1, "name": dataset.names and dataset.names[0]}
    ours["targets"] = target if target is None or isinstance(target, list) else [target]
    named = zip(("vertex_attributes", "edge_attributes"), structure.attribute_names, strict=True)
    ours |= {key: names for key, names in named if names}
    kind = "directed" if is_directed else "undirected"
    file.write(_to_json({"network-type": kind, "metadata": {OWN_METADATA: ours}})[:-1])
    for name, key, texts, codes, attributes in (
        ("nodes", "node", ids, structure.vertex_label, structure.vertex_attributes),
        ("edges", "edge", edges, structure.edge_label, structure.edge_attributes),
    ):
        pieces = _attrs(*_decoded(codes, labels), attributes)
        _section(file, name, key, [Piece(texts, np.arange(len(texts))), *pieces])
    pieces = [
        Piece(edges, owners(members.sizes().numpy()), ', "node": '),
        Piece(ids, members.index.numpy()),
    ]
    if roles:
        pieces = [*pieces, Piece(extras, role)]
    _section(file, "incidences", "edge", pieces)
    file.write("}")


def _id(vertex: Any) -> str:
    if isinstance(vertex, str):
        return json.encoder.encode_basestring_ascii(vertex)
    if not isinstance(vertex, Integral) or isinstance(vertex, bool):
        raise ValueError(f"an id in HIF is an integer or a string, not {brief(vertex)}")
    return str(int(vertex))


def _decoded(codes: Tensor | None, labels: LabelTable) -> tuple[np.ndarray, list[Any]]:
    which, used = encode_integers(np.zeros(0, np.int64) if codes is None else codes.numpy())
    return which, [labels.values[code] for code in used]


def _attrs(which: np.ndarray, labels: list[Any], attributes: Tensor | None) -> list[Piece]:
    fields = ["" if v is None else f'"label": {_to_json(label_to_json(v))}' for v in labels]
    if attributes is None:
        return [Piece([f and f', "attrs": {{{f}}}' for f in fields], which)] if labels else []
    before = [f"{field}, " if field else "" for field in fields or [""]]
    starts = [f', "attrs": {{{text}"attributes": ' for text in before]
    rows = [f"{row}}}".replace("nan", "null") for row in attributes.tolist()]  # as JSON has them
    which = which if labels else np.zeros(len(rows), np.int64)
    return [Piece(starts, which), Piece(rows, np.arange(len(rows)))]


def _section(file: TextIO, name: str, key: str, pieces: list[Piece]) -> None:
    """An array of records. Each begins with that key, and the end of one opens the next."""
    start = f'{{"{key}": '
    file.write(f', "{name}": [' + start * bool(len(pieces[0].codes)))
    write_rows(file, [*pieces[:-1], pieces[-1]._replace(end=f"}}, {start}")], last_end="}")
    file.write("]")
