"""A graph as an `edge_index`: a column for each direction of an edge."""

import re
from collections import defaultdict, deque
from collections.abc import Collection, Mapping
from contextlib import suppress
from itertools import chain
from typing import Any

import numpy as np
from torch import Tensor

from hwl_torch.data.attributes import Use, as_attributes, mean_by
from hwl_torch.data.hypergraph import Hypergraph, with_left_out
from hwl_torch.data.left_out import (
    DIRECTIONS,
    FIELDS,
    HOW_TO_KEEP,
    ONE_WAY,
    LeftOut,
    LeftOuts,
    counted,
    named,
)
from hwl_torch.data.reading import Reading
from hwl_torch.io.records import frozen, is_plainly_a_label, whole_as_int
from hwl_torch.support.checks import brief

_FEATURES = {"vertex": ("x", "node_feat"), "edge": ("edge_attr", "edge_feat")}
# Fields that hold labels by their name. Others do if they fit the vertices or the arcs.
_LABELS = {"vertex": ("z", *_FEATURES["vertex"]), "edge": _FEATURES["edge"]}
_ADVICE = (
    "keep one with {kind}_label={name!r} (--{kind}-label), or pass '' for none. A dict takes that "
    "as hwl_torch.io.from_pyg(Data(**tensors), ...)"
)
_INCIDENCES = re.compile(r"(?i)incidence|^h$|(^|_)(hyper_?edge|hedge|he|h_edge)s?(_index|_list|$)")


def graph_edges(
    first: list[int], second: list[int], labels: list[Any] | None, attributes: Any, directed: Any
) -> tuple[dict[str, Any], int]:
    """The arguments of `Hypergraph` for these arcs, and how many of them lose their direction.

    Unless they are `directed`, each takes one opposite arc with its label along, so parallel edges
    stay. An edge has the mean attributes of its arcs.
    """
    edges = list(zip(first, second, strict=True))
    if directed:
        fields = {"edge_labels": labels, "edge_attributes": attributes}
        return {"edges": edges, "roles": [("tail", "head")] * len(edges), **fields}, 0
    labels = [None] * len(first) if labels is None else labels
    if len(labels) != len(first):
        raise ValueError(f"there are {len(labels)} edge labels for {len(first)} edges")
    waiting: dict[Any, deque[int]] = defaultdict(deque)
    kept: list[int] = []
    edge_of_arc = []
    for arc, ((u, v), label) in enumerate(zip(edges, labels, strict=True)):
        if u != v and waiting.get((v, u, label)):
            edge_of_arc.append(waiting[v, u, label].popleft())
        else:
            edge_of_arc.append(len(kept))
            waiting[u, v, label].append(len(kept))
            kept.append(arc)
    fields = {"edges": [edges[arc] for arc in kept], "edge_labels": [labels[arc] for arc in kept]}
    if (of_arcs := as_attributes(attributes, "edge", range(len(first)))) is not None:
        fields["edge_attributes"] = mean_by(np.array(edge_of_arc, int), of_arcs, len(kept))
    return fields, sum(len(arcs) for (u, v, _), arcs in waiting.items() if u != v)


def directions(options: Reading, are_declared: bool) -> LeftOuts:
    """For a table or a list of pairs, whose two columns may or may not mean a direction."""
    if options.directed is not None:
        return ()
    return (LeftOut(DIRECTIONS, advice=HOW_TO_KEEP[DIRECTIONS] if are_declared else ""),)


def as_labels(rows: Any) -> list[Any]:
    """A row of one value is that value, and a longer one a tuple."""
    return [row[0] if isinstance(row, tuple) and len(row) == 1 else row for row in frozen(rows)]


def unread_tensors(
    stored: Mapping[str, Any],
    sizes: Mapping[str, int],
    read: Collection[str],
    options: Reading,
    use: Use,
    advice: str,
) -> LeftOuts:
    """What a graph holds beside the fields that are `read` as its structure, labels or attributes.

    Labels that go for attributes by default reach the models alone. So they count as left out,
    unless the caller is one that has to "require" attributes.
    """
    found: LeftOuts = ()
    labels: set[str] = set()
    for kind, size in sizes.items():
        if options.asked_label(kind) is not None:
            continue
        taken = {*options.names("vertex"), *options.names("edge"), *labels}
        if use == "require" or options.attributes(kind) is not None:
            taken.update(_FEATURES[kind] if options.attributes(kind) == () else read)
        names = [n for n in stored if n not in taken and _holds_labels(kind, n, stored[n], size)]
        if names:
            found += named(f"{kind} labels", names, advice.format(kind=kind, name=names[0]))
        labels.update(names)
    unread = {n: value for n, value in stored.items() if n not in read and n not in labels}
    incidences = unread_incidences(unread)
    others = (n for n in unread if not (incidences and n in incidences[0].names))
    return found + incidences + named(FIELDS, others)


def unread_incidences(unread: Mapping[str, Any]) -> LeftOuts:
    """The fields that hold hyperedges, by their names."""
    names = filter(_INCIDENCES.search, unread)
    tables = (n for n in names if isinstance(unread[n], list) or getattr(unread[n], "ndim", 0) > 1)
    advice = "store one as the hyperedge_index of a PyG Data, or delete them"
    return named("incidences in the fields", tables, advice)


def _holds_labels(kind: str, name: str, value: Any, size: int) -> bool:
    """Whole numbers, text or one-hot rows, with one for each vertex or arc."""
    is_of_edges, is_of_vertices = "edge" in name, "node" in name or name in _LABELS["vertex"]
    if name.endswith(("index", "face")) or (is_of_edges if kind == "vertex" else is_of_vertices):
        return False
    has_rows = isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0
    if not has_rows or len(value) != size:
        return False
    try:
        rows = np.asarray(value.detach().cpu() if isinstance(value, Tensor) else value)
    except (TypeError, ValueError, RuntimeError):
        return False
    if not rows.size:
        return False
    if rows.dtype.kind == "f":
        is_binary = rows.ndim == 2 and rows.shape[1] > 1 and bool(np.isin(rows, (0, 1)).all())
        return is_binary and (name in _LABELS[kind] or is_plainly_a_label(name, [0]))
    if name in _LABELS[kind]:
        return rows.dtype.kind in "biuU"
    return is_plainly_a_label(name, rows.reshape(size, -1)[:, 0].tolist())


def declared_vertices(record: Mapping[str, Any], edges: bool = True) -> int:
    """How many a record claims, by a count or else by its largest id."""
    for count in (record[key] for key in ("num_nodes", "num_vertices") if key in record):
        if type(count) is int:
            return max(count, 0)
    with suppress(TypeError, ValueError, KeyError, OverflowError):
        return int(max(chain.from_iterable(record["edge_index"] if edges else ()))) + 1
    return 0


def from_record(record: Mapping[str, Any], options: Reading, use: Use = "keep") -> Hypergraph:
    """A mapping with the fields of PyTorch Geometric's `Data`, or those of OGB's graphs."""
    index: Any = frozen(record["edge_index"]) or ((), ())
    is_even = all(type(row) is tuple and len(row) == len(index[0]) for row in index)
    if is_even and float in set(map(type, chain(*index))):
        index = [list(map(whole_as_int, row)) for row in index]
    if len(index) != 2 or not is_even or not set(map(type, chain(*index))) <= {int}:
        found = brief(record["edge_index"])
        raise ValueError(f"edge_index must be two rows of integers, not {found}")
    labels, attributes, read = {}, {}, {"edge_index", "num_nodes", "num_vertices"}
    for kind, usual in _FEATURES.items():
        label, names = options.label(kind), options.attributes(kind)
        for name in (name for name in options.names(kind) if name not in record):
            raise ValueError(f"there is no field {brief(name)}; found {brief(list(record))}")
        if names is None:
            names = [name for name in usual if record.get(name) is not None and name != label][:1]
            names = [] if use == "ignore" else names
        read.update(options.names(kind), names)
        parts: list[Any] = [as_attributes(record[n], kind, range(len(record[n]))) for n in names]
        labels[kind] = None if label is None else as_labels(record[label])
        attributes[kind] = np.hstack(parts) if parts and all(p is not None for p in parts) else None
    sized = (len(part) for part in (labels["vertex"], attributes["vertex"]) if part is not None)
    has_count = "num_nodes" in record or "num_vertices" in record
    size = declared_vertices(record) if has_count else next(sized, declared_vertices(record))
    fields, num_one_way = graph_edges(
        index[0], index[1], labels["edge"], attributes["edge"], options.directed
    )
    fields |= {"vertex_labels": labels["vertex"], "vertex_attributes": attributes["vertex"]}
    hypergraph = Hypergraph(num_vertices=size, **fields)
    sizes = {"vertex": size, "edge": len(index[0])}
    stored = {k: value for k, value in record.items() if isinstance(k, str) and value is not None}
    left_out = unread_tensors(stored, sizes, read, options, use, _ADVICE)
    advice = "list each edge both ways, or pass directed=True (--directed) to read or from_pyg"
    if options.directed is not None:
        advice = ""
    return with_left_out(hypergraph, left_out + counted(ONE_WAY, num_one_way, advice))
