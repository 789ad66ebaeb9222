"""Structures made from incidences, and from other structures."""

from dataclasses import replace
from typing import Any

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure, check_size
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.coloring.colors import classify
from hwl_torch.support.memory import require_memory

_PAIR_BYTES = 128


def pack(
    vertex: Tensor,
    edge: Tensor,
    vertex_ptr: Tensor,
    edge_ptr: Tensor,
    role: Tensor | None = None,
    vertex_label: Tensor | None = None,
    edge_label: Tensor | None = None,
    vertex_attributes: Tensor | None = None,
    edge_attributes: Tensor | None = None,
    attribute_names: tuple[Any, Any] = (None, None),
) -> Structure:
    """Sort checked incidences, given in any order, both ways. A repeated one counts once."""
    num_vertices, num_edges = int(vertex_ptr[-1]), int(edge_ptr[-1])
    check_size(num_vertices, num_edges, len(vertex))
    backend = choose_backend(vertex.device)
    members = backend.arrays.members(vertex, edge, role, (num_vertices, num_edges))
    memberships = backend.arrays.transpose(members, num_vertices)
    labels, attributes = (vertex_label, edge_label), (vertex_attributes, edge_attributes)
    return Structure(
        vertex_ptr, edge_ptr, members, memberships, *labels, *attributes, attribute_names
    )


def without_roles(structure: Structure) -> Structure:
    """The bare incidences, on which a vertex is in a hyperedge once at most."""
    members = structure.members
    if members.data is None:
        return structure
    return pack(members.index, members.owners(), structure.vertex_ptr, structure.edge_ptr)


def merge_duplicates(structure: Structure) -> Structure:
    """Keep the first of the hyperedges with the same vertices, roles and label."""
    backend = choose_backend(structure.device)
    owner, label, attributes = (
        structure.edge_owners(),
        structure.edge_label,
        structure.edge_attributes,
    )
    own = owner if label is None else ops.pair(owner, label)
    first = classify(own, structure.members, backend).first
    if len(first) == len(own):
        return structure
    kept = ops.nonzero(ops.histogram(first, len(own)) > 0)
    members = backend.arrays.select(structure.members, kept)
    return replace(
        structure,
        edge_ptr=ops.offsets(ops.histogram(ops.take(owner, kept), len(structure))),
        members=members,
        memberships=backend.arrays.transpose(members, len(structure.memberships)),
        edge_label=None if label is None else ops.take(label, kept),
        edge_attributes=None if attributes is None else ops.rows_of(attributes, kept),
    )


def member_pairs(structure: Structure) -> tuple[Tensor, Tensor, Tensor]:
    """(u, v, edge) for each pair u < v within each hyperedge. Roles are ignored."""
    members = without_roles(structure).members
    edge, vertex = members.owners(), members.index
    after = ops.arange(len(edge), edge) + 1
    num_later = ops.take(members.ptr[1:], edge) - after
    total = int(num_later.sum())
    require_memory(
        total * _PAIR_BYTES,
        edge.device,
        f"listing the {total:,} pairs of vertices that share a hyperedge",
        "HWLKernel works on the hyperedges themselves and needs no pairs.",
    )
    _, earlier, later = ops.ranges(after, num_later, total)
    return ops.take(vertex, earlier), ops.take(vertex, later), ops.take(edge, earlier)


def adjacent_pairs(structure: Structure) -> Tensor:
    """`ops.pair(u, v)`, sorted, for the u < v that share a hyperedge."""
    u, v, _ = member_pairs(structure)
    return ops.distinct(ops.pair(u, v), 2**63)


def clique_expansion(structure: Structure) -> Structure:
    """The simple graph that joins vertices which share a hyperedge."""
    pairs = adjacent_pairs(structure)
    u, v = ops.high(pairs), ops.low(pairs)
    members = Segments(2 * ops.arange(len(u) + 1, u), torch.stack([u, v], dim=1).flatten())
    return Structure(
        structure.vertex_ptr,
        torch.searchsorted(u, structure.vertex_ptr),
        members,
        choose_backend(structure.device).arrays.transpose(members, len(structure.memberships)),
        structure.vertex_label,
        vertex_attributes=structure.vertex_attributes,
        attribute_names=(structure.attribute_names[0], None),
    )


def dual(structure: Structure) -> Structure:
    return Structure(
        structure.edge_ptr,
        structure.vertex_ptr,
        structure.memberships,
        structure.members,
        structure.edge_label,
        structure.vertex_label,
        structure.edge_attributes,
        structure.vertex_attributes,
        structure.attribute_names[::-1],
    )
