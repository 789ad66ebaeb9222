"""Structures made from other structures."""

import torch
from torch import Tensor

from hwl_torch.engine import hashing, ops
from hwl_torch.engine.device import require_memory
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.signatures import Signatures, compress
from hwl_torch.engine.structure import Structure

_PAIR_BYTES = 128


def classify(own: Tensor, segments: Segments) -> ops.Groups:
    """Group rows, exactly, by `own` and the multiset of their (data, index) entries."""
    entries = segments.index if segments.data is None else segments.data << 32 | segments.index
    keys = hashing.combine(own, ops.segment_sum(hashing.mix(entries), segments.ptr))
    return compress(keys, Signatures(own, segments))


def without_roles(structure: Structure) -> Structure:
    """The bare incidences, on which a vertex is in a hyperedge once at most."""
    members = structure.members
    if members.data is None:
        return structure
    return Structure.pack(members.index, members.owners(), structure.vertex_ptr, structure.edge_ptr)


def merge_duplicates(structure: Structure) -> Structure:
    """Keep the first of the hyperedges with the same vertices, roles and label."""
    owner, label = structure.edge_owners(), structure.edge_label
    own = owner if label is None else owner << 32 | label
    first = classify(own, structure.members).first
    if len(first) == len(own):
        return structure
    kept = ops.sort(first, len(own))
    members = structure.members.select(kept)
    return Structure(
        structure.vertex_ptr,
        ops.offsets(ops.histogram(ops.take(owner, kept), len(structure))),
        members,
        members.transpose(len(structure.memberships)),
        structure.vertex_label,
        None if label is None else ops.take(label, kept),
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
    _, earlier, later = ops.ranges(after, num_later)
    return ops.take(vertex, earlier), ops.take(vertex, later), ops.take(edge, earlier)


def adjacent_pairs(structure: Structure) -> Tensor:
    """`u << 32 | v`, sorted, for the u < v that share a hyperedge."""
    u, v, _ = member_pairs(structure)
    pairs = ops.sort(u << 32 | v, 2**63)
    return ops.take(pairs, ops.nonzero(ops.run_starts(pairs)))


def clique_expansion(structure: Structure) -> Structure:
    """The simple graph that joins vertices which share a hyperedge."""
    pairs = adjacent_pairs(structure)
    u, v = pairs >> 32, pairs & 2**32 - 1
    members = Segments(2 * ops.arange(len(u) + 1, u), torch.stack([u, v], dim=1).flatten())
    return Structure(
        structure.vertex_ptr,
        torch.searchsorted(u, structure.vertex_ptr),
        members,
        members.transpose(len(structure.memberships)),
        structure.vertex_label,
    )
