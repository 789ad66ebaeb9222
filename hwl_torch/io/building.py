"""From the arrays that a reader has checked to a batch."""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import numpy as np
import torch

from hwl_torch.data.attributes import NOUNS, as_attributes
from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.labels import LabelTable, canonical_all
from hwl_torch.data.naming import names_in
from hwl_torch.data.packed import repeats_in
from hwl_torch.engine import transforms
from hwl_torch.engine.basics import ops
from hwl_torch.io.coding import Coded, encode, number_within, rank_integers


def offsets(sizes: Any) -> np.ndarray:
    return np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])


def owners(sizes: Any) -> np.ndarray:
    return np.repeat(np.arange(len(sizes)), sizes)


def arrows(is_arc: np.ndarray) -> Coded:
    """The roles of some pairs, end to end."""
    return Coded(np.outer(is_arc, [1, 2]).ravel(), [None, "tail", "head"])


def from_rows(vertex: np.ndarray, sizes: Any, ids: Any, **fields: Any) -> HypergraphBatch:
    """One hypergraph, from its members end to end, as positions in `ids`."""
    return from_incidences(vertex, owners(sizes), [len(ids)], [len(sizes)], ids, **fields)


def from_pairs(pairs: np.ndarray, sizes: Any, counts: Any, **fields: Any) -> HypergraphBatch:
    """Graphs of `sizes` vertices and `counts` edges, whose ends count from 0 in each."""
    vertex = pairs + offsets(sizes)[:-1].repeat(counts)[:, None]
    edge = np.arange(len(pairs)).repeat(2)
    return from_incidences(vertex.ravel(), edge, sizes, counts, **fields)


def from_incidences(
    vertex: np.ndarray, edge: np.ndarray, sizes: Any, counts: Any, ids: Any = None, **fields: Any
) -> HypergraphBatch:
    """Hypergraphs of `sizes` vertices and `counts` hyperedges, numbered through them all.

    `fields` are `roles` and labels, coded or not; attributes, and any `attribute_names`; and the
    `edge_names` that an error should use.
    """
    ptrs = offsets(sizes), offsets(counts)
    ids = np.fromiter(ids, object) if isinstance(ids, list) else ids
    names: dict[str, Any] = {
        "vertex": range(ptrs[0][-1]) if ids is None else ids,
        "edge": fields.get("edge_names") or range(ptrs[1][-1]),
    }
    columns = [_coded(fields.get("roles"), "the role of incidence", range(len(vertex)))]
    attributes, titles = [], []
    for kind, noun in NOUNS.items():
        columns.append(_coded(fields.get(f"{kind}_labels"), f"the label of {noun}", names[kind]))
        found = as_attributes(fields.get(f"{kind}_attributes"), kind, names[kind])
        attributes.append(None if found is None else torch.from_numpy(found.copy()))
        titles.append(None if found is None else names_in(fields[f"{kind}_attributes"]))
    table = LabelTable(chain.from_iterable(column.values for column in columns if column))
    codes = [c and ops.on_host(table.encode(c.values).numpy()[c.codes]) for c in columns]
    parts: list[Any] = [*map(ops.on_host, (vertex, edge, *ptrs)), *codes, *attributes]
    parts.append(fields.get("attribute_names") or tuple(titles))
    structure = transforms.pack(*parts)
    return HypergraphBatch(structure, table, ids, repeats_in(structure, edge))


def _coded(labels: Any, what: str, names: Sequence[Any]) -> Coded | None:
    if labels is None or isinstance(labels, Coded):
        return labels
    checked = canonical_all(labels, what, names)
    return None if checked is None else encode(checked)


def from_integers(members: np.ndarray, sizes: np.ndarray, **fields: Any) -> HypergraphBatch:
    """One hypergraph, from the members of all its hyperedges end to end. Its ids are sorted."""
    vertex, ids = rank_integers(members)
    return from_rows(vertex, sizes, ids, **fields)


def from_members(members: Coded, sizes: np.ndarray, edge_counts: Any) -> HypergraphBatch:
    """Hypergraphs of `edge_counts` hyperedges each, whose ids are ints and strings.

    As in `Hypergraph`, the ids are sorted where all are ints, and else come as they first appear.
    """
    edge, (codes, distinct) = owners(sizes), members
    owner = owners(edge_counts)[edge]
    vertex, first = number_within(owner, codes, len(distinct))
    owner, codes, ids = owner[first], codes[first], np.fromiter(distinct, object)
    if int in set(map(type, distinct)):
        is_int = np.array([type(value) is int for value in distinct])
        rank = np.zeros(len(distinct), np.int64)
        rank[is_int] = np.argsort(np.argsort(np.array(ids[is_int].tolist(), object)))
        has_text = np.bincount(owner, ~is_int[codes]) > 0
        order = np.lexsort((np.where(has_text[owner], 0, rank[codes]), owner))
        vertex, codes = np.argsort(order)[vertex], codes[order]
    counts = np.bincount(owner, minlength=len(edge_counts))
    return from_incidences(vertex, edge, counts, edge_counts, ids[codes])
