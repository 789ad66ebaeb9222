"""The contents of a batch: packing, joining, selecting and unpacking."""

from array import array
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import chain, pairwise, repeat
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data import origin
from hwl_torch.data.attributes import Use, can_join
from hwl_torch.data.flat import Flat, Labels
from hwl_torch.data.labels import LabelTable
from hwl_torch.data.left_out import LeftOuts, merge, repeated
from hwl_torch.data.naming import Names, matched
from hwl_torch.data.origin import Origin
from hwl_torch.engine import transforms
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import starts
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.support.devices import CPU, engine_device


class Packed(NamedTuple):
    structure: Structure
    labels: LabelTable
    ids: np.ndarray | None = None  # (num_vertices,) on the host; None where they are 0..n-1 in each
    left_out: LeftOuts = ()
    origin: Origin | None = None


def pack(items: Sequence[Flat], use: Use = "keep", first: int = 0) -> Packed:
    """`first` is the number that messages give the first item."""

    def joined(arrays: Iterable[Any]) -> np.ndarray:
        return np.frombuffer(b"".join(arrays), np.int64)

    counts = [[len(h.members) for h in items], [len(h.vertices) for h in items]]
    counts.append([len(h.sizes) for h in items])
    vertex_ptr, edge_ptr = (np.cumsum([0, *sizes], dtype=np.int64) for sizes in counts[1:])
    edge = np.repeat(np.arange(edge_ptr[-1]), joined(h.sizes for h in items))
    vertex = joined(h.members for h in items) + np.repeat(vertex_ptr[:-1], counts[0])
    columns = [
        _join_labels([getattr(h, field) for h in items], sizes)
        for field, sizes in zip(("roles", "vertex_labels", "edge_labels"), counts, strict=True)
    ]
    table = LabelTable(chain.from_iterable(filter(None, columns)))
    codes = [None if column is None else table.encode(column) for column in columns]

    attributes: list[Any] = []
    names = []
    for kind, sizes in ("vertex", counts[1]), ("edge", counts[2]):
        kept, shared = _joinable(kind, items, sizes, range(first, first + len(items)), use)
        attributes.append(torch.from_numpy(np.concatenate(kept)) if kept else None)
        names.append(shared)
    ids = None
    if not all(
        isinstance(h.vertices, range) and h.vertices == range(len(h.vertices)) for h in items
    ):
        ids = np.fromiter(chain.from_iterable(h.vertices for h in items), object)
    incidences = map(ops.on_host, (vertex, edge, vertex_ptr, edge_ptr))
    fields: list[Any] = [*incidences, *codes, *attributes, tuple(names)]
    structure = transforms.pack(*fields)
    left_out = merge([*(h.left_out for h in items), repeats_in(structure, edge)])
    return Packed(structure, table, ids, left_out)


def repeats_in(structure: Structure, edge: np.ndarray | Tensor) -> LeftOuts:
    """`edge` has the hyperedge of each incidence that the structure was made of."""
    members = structure.members
    if len(edge) == len(members.index):
        return ()
    given = np.bincount(torch.as_tensor(edge).cpu().numpy(), minlength=len(members))
    return repeated(given, members.sizes().cpu().numpy())


def _join_labels(parts: list[Labels], sizes: list[int]) -> list[Any] | None:
    if not any(parts):
        return None
    filled = (part or repeat(None, size) for part, size in zip(parts, sizes, strict=True))
    return list(chain.from_iterable(filled))


def _joinable(
    kind: str, items: Sequence[Any], sizes: Sequence[int], firsts: Sequence[int], use: Use
) -> tuple[list[Any], Names]:
    """The attribute arrays to join, if any, and the names that they all follow."""
    parts = list(map(attrgetter(f"{kind}_attributes"), items))
    if all(part is None for part in parts):
        return [], None
    pairs = zip(parts, sizes, strict=True)
    widths = [(0 if part is None else part.shape[1]) if size else None for part, size in pairs]
    if not can_join(kind, widths, firsts, use):
        return [], None
    found = [
        (p, item.attribute_names[kind == "edge"])
        for p, item in zip(parts, items, strict=True)
        if p is not None
    ]
    found = [pair for pair in found if len(pair[0])] or found[:1]
    shared = next((names for _, names in found if names), None)
    orders = {
        n: matched(kind, n, shared, "earlier hypergraphs have") for n in {n for _, n in found}
    }
    return [part if orders[n] is None else part[:, orders[n]] for part, n in found], shared


def concatenate(parts: Sequence[Packed], use: Use = "keep") -> Packed:
    """All the hypergraphs, on the first accelerator among them."""
    if len(parts) == 1:
        return parts[0]
    structures = [part.structure for part in parts]
    device = next((s.device for s in structures if s.device != CPU), CPU)
    tables = dict.fromkeys(part.labels for part in parts)
    table = LabelTable(chain.from_iterable(known.values for known in tables))
    translation = {known: known.indices_in(table).to(device) for known in tables}
    bare = [
        p.structure.without_attributes().to(device).relabel(translation[p.labels]) for p in parts
    ]

    attributes: dict[str, Any] = {"attribute_names": ()}
    for kind, side in ("vertex", "memberships"), ("edge", "members"):
        sizes = [len(getattr(structure, side)) for structure in structures]
        kept, shared = _joinable(kind, structures, sizes, starts(list(map(len, structures))), use)
        attributes["attribute_names"] += (shared,)
        if kept:
            attributes[f"{kind}_attributes"] = torch.cat(
                [part.to(engine_device(device)) for part in kept]
            )
    ids = None
    if any(part.ids is not None for part in parts):
        ids = np.concatenate([vertex_ids(part).astype(object) for part in parts])
    structure = replace(Structure.concatenate(bare), **attributes)
    left_out = merge(part.left_out for part in parts)
    described = origin.joined([part.origin for part in parts], list(map(len, structures)))
    return Packed(structure, table, ids, left_out, described)


def vertex_ids(packed: Packed) -> np.ndarray:
    if packed.ids is not None:
        return packed.ids
    ptr = packed.structure.vertex_ptr.cpu().numpy()
    return np.arange(ptr[-1]) - np.repeat(ptr[:-1], np.diff(ptr))


def first_edges(packed: Packed, count: int = 5, width: int = 8) -> list[dict[str, Any]]:
    """The first hyperedges, each with its first members, in plain values."""
    structure, members, ids = packed.structure, packed.structure.members, packed.ids

    def label(codes: Tensor | None, at: int) -> Any:
        return None if codes is None else packed.labels.values[int(codes[at])]

    found = []
    for edge, (start, stop) in enumerate(pairwise(members.ptr[: count + 1].tolist())):
        owner = int((structure.edge_ptr[1:] <= edge).sum())
        first, shown = int(structure.vertex_ptr[owner]), []
        for at, v in enumerate(members.index[start:stop][:width].tolist(), start):
            name = v - first if ids is None else ids[v : v + 1].tolist()[0]
            labels = {"label": label(structure.vertex_label, v), "role": label(members.data, at)}
            shown.append({"id": name, **labels})
        facts = {"hypergraph": owner, "label": label(structure.edge_label, edge)}
        found.append(facts | {"size": stop - start, "members": shown})
    return found


def select(packed: Packed, rows: Tensor) -> Packed:
    structure, labels, ids, left_out, described = packed
    described = described and described.select(rows.cpu().numpy())
    rows = rows.to(structure.device)
    if ids is not None:
        ids = ids[ops.ranges_at(structure.vertex_ptr, rows).position.cpu().numpy()]
    return Packed(structure.select(rows), labels, ids, left_out, described)


def unpack(packed: Packed, i: int) -> Flat:
    """Hypergraph i of those on the CPU."""
    structure, labels, ids, left_out, _ = packed
    vertices = slice(*structure.vertex_ptr.numpy()[i : i + 2].tolist())
    edges = slice(*structure.edge_ptr.numpy()[i : i + 2].tolist())
    ptr = structure.members.ptr.numpy()[edges.start : edges.stop + 1]
    incidences = slice(ptr[0], ptr[-1])

    def decode(codes: Tensor | None, part: slice) -> Labels:
        if codes is None or not (found := codes.numpy()[part]).any():
            return None
        return tuple(map(labels.values.__getitem__, found.tolist()))

    def copy(attributes: Tensor | None, part: slice) -> np.ndarray | None:
        if attributes is None:
            return None
        rows = attributes.numpy()[part].astype(np.float64)
        rows.flags.writeable = False
        return rows

    members = structure.members.index.numpy()[incidences] - vertices.start
    return Flat(
        range(vertices.stop - vertices.start) if ids is None else tuple(ids[vertices].tolist()),
        array("q", np.diff(ptr).tobytes()),
        array("q", members.tobytes()),
        decode(structure.members.data, incidences),
        decode(structure.vertex_label, vertices),
        decode(structure.edge_label, edges),
        copy(structure.vertex_attributes, vertices),
        copy(structure.edge_attributes, edges),
        structure.attribute_names,
        left_out,
    )
