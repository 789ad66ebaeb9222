"""A hypergraph for each vertex, or for each set of vertices: its neighborhood."""

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from hwl_torch.data.labels import LabelTable
from hwl_torch.data.packed import Packed, vertex_ids
from hwl_torch.engine import transforms
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.support.checks import brief, check_choice
from hwl_torch.support.memory import require_memory

_INCIDENCE_BYTES = 128  # with the scratch space for sorting them


def egos(packed: Packed, radius: int, centers: Any, mark_center: bool) -> Packed:
    """Throughout, a vertex or an edge of an ego is pair(ego, its number in the whole)."""
    whole, (central, count) = packed.structure, _centers(packed, centers)
    vertices, edges = central, central[:0]
    for _ in range(radius):
        num_before = len(edges)
        edges = ops.distinct(_reach(whole, vertices, whole.memberships, radius)[0], 2**63)
        if len(edges) == num_before:
            break
        reached = _reach(whole, edges, whole.members, radius)[0]
        vertices = ops.distinct(torch.cat([vertices, reached]), 2**63)

    owner, old_vertex, old_edge = ops.high(vertices), ops.low(vertices), ops.low(edges)
    vertex_ptr = ops.offsets(ops.histogram(owner, count))
    # The central vertices move to the front, and the others keep their order behind them.
    is_central = ops.histogram(torch.searchsorted(vertices, central), len(vertices))
    before, at = ops.offsets(is_central), ops.arange(len(owner), owner)
    first, last = (ops.take(ptr, owner) for ptr in (vertex_ptr, vertex_ptr[1:]))
    number = at + ops.take(before, last) - before[:-1]
    number = number.where(is_central == 0, first + before[:-1] - ops.take(before, first))
    old_vertex = torch.empty_like(old_vertex).scatter_(0, number, old_vertex)

    members, edge, position = _reach(whole, edges, whole.members, radius)
    fields = (
        (whole.members.data, position),
        (whole.vertex_label, old_vertex),
        (whole.edge_label, old_edge),
        (whole.vertex_attributes, old_vertex),
        (whole.edge_attributes, old_edge),
    )
    taken: list[Any] = [None if v is None else ops.rows_of(v, at) for v, at in fields]
    taken.append(whole.attribute_names)
    structure = transforms.pack(
        ops.take(number, torch.searchsorted(vertices, members)),
        edge,
        vertex_ptr,
        ops.offsets(ops.histogram(ops.high(edges), count)),
        *taken,
    )
    ids = vertex_ids(packed)[old_vertex.cpu().numpy()]
    found = Packed(structure, packed.labels, ids, packed.left_out)
    return _marked(found, ops.take(number, ops.nonzero(is_central))) if mark_center else found


def _centers(packed: Packed, centers: Any) -> tuple[Tensor, int]:
    """The sorted pairs of an ego and one of its central vertices, and the number of egos."""
    whole = packed.structure
    if not isinstance(centers, str):
        sets = _of_ids(packed, centers).apply(lambda part: part.to(whole.device))
    elif check_choice("centers", centers, ("vertices", "edges")) == "edges":
        sets = whole.members
    else:
        each = ops.arange(len(whole.memberships), whole.vertex_ptr)
        return ops.pair(each, each), len(each)
    return ops.distinct(ops.pair(sets.owners(), sets.index.long()), 2**63), len(sets)


def _of_ids(packed: Packed, centers: Any) -> Segments:
    if len(packed.structure) != 1:
        raise ValueError("ids are local to a hypergraph, so sets as centers need a batch of one")
    number = {vertex: i for i, vertex in enumerate(vertex_ids(packed).tolist())}
    sets = centers.tolist() if hasattr(centers, "tolist") else list(centers)
    for i, members in enumerate(sets):
        if isinstance(members, str) or not hasattr(members, "__iter__"):
            raise TypeError(f"center {i} must be a set of vertex ids, not {brief(members)}")
        sets[i] = members = members.tolist() if hasattr(members, "tolist") else list(members)
        for stranger in (vertex for vertex in members if vertex not in number):
            raise ValueError(f"center {i} has {brief(stranger)}, which is no vertex")
    index = ops.on_host([number[vertex] for members in sets for vertex in members])
    return Segments(ops.offsets(ops.on_host(list(map(len, sets)))), index)


def _marked(egos: Packed, centers: Tensor) -> Packed:
    """Each of these vertices gets the label ("center", its own)."""
    structure, labels, *_ = egos
    old = structure.vertex_label
    old = ops.zeros(len(structure.memberships), centers) if old is None else old
    new = [("center", label) for label in labels.values]
    table = LabelTable([*labels.values, *new])
    center_labels = ops.take(table.encode(new).to(old.device), ops.take(old, centers))
    structure = replace(structure, vertex_label=old.scatter(0, centers, center_labels))
    return egos._replace(structure=structure, labels=table)


def _reach(
    whole: Structure, items: Tensor, neighbors: Segments, radius: int
) -> tuple[Tensor, Tensor, Tensor]:
    """Each item's neighbors in its ego, which item each came from, and its place in `neighbors`."""
    sizes = ops.take(neighbors.sizes(), ops.low(items))
    total = int(sizes.sum())
    width = sum(
        a.shape[1] for a in (whole.vertex_attributes, whole.edge_attributes) if a is not None
    )
    what = f"listing the {total:,} incidences of the egos of radius {radius}"
    advice = "Use a smaller radius, or HWLVectorizer or HWLProfile with per_vertex=True."
    if total > ops.MAX_ELEMENTS:
        raise MemoryError(f"{what} is past the limit of {ops.MAX_ELEMENTS:,} a batch. {advice}")
    require_memory(total * (_INCIDENCE_BYTES + 8 * width), items.device, what, advice)
    _, item, position = ops.ranges(ops.take(neighbors.ptr, ops.low(items)), sizes, total)
    return (
        ops.pair(ops.take(ops.high(items), item), ops.take(neighbors.index, position)),
        item,
        position,
    )


def labels_as_classes(packed: Packed) -> list[Any]:
    """Each vertex's label as its class, or a tuple as its several classes. None has no target."""
    codes = packed.structure.vertex_label
    if codes is None:
        raise ValueError("the vertices have no labels to take as targets")
    labels = packed.labels.values[1:]
    classes = [None, *(list(label) if isinstance(label, tuple) else [label] for label in labels)]
    return list(map(classes.__getitem__, codes.tolist()))
