"""Orders that depend on no numbering and on no other hypergraph, for canonical forms.

Canonical hashes are stored, so any change to these orders needs a new version of them.
Labels and roles must index a table that is sorted in some fixed way.
"""

from collections import deque

import torch
from torch import Tensor

from hwl_torch.engine import transforms
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe
from hwl_torch.engine.matching.folding import Folded
from hwl_torch.engine.refining.refine import refine

_RECIPE = Recipe(n_iter=5)


def ordered_colors(folded: Folded, backend: Backend) -> tuple[Tensor, Tensor]:
    """Vertex and edge colors, in the order of (key, label). A collision only leaves a tie."""
    structure = folded.structure
    edge, vertex = deque(refine(structure, folded.label_keys, _RECIPE, backend), maxlen=2)

    def ranks(keys: Tensor, label: Tensor | None) -> Tensor:
        color = backend.arrays.group(keys).color.long()
        return color if label is None else ops.group(ops.pair(color, label)).color

    return ranks(vertex.keys, structure.vertex_label), ranks(edge.keys, structure.edge_label)


def renumbered(structure: Structure, number: Tensor, backend: Backend) -> Structure:
    """With these numbers for each hypergraph's vertices, and edges sorted by members and label."""
    new = number + ops.take(structure.vertex_ptr, structure.vertex_owners())
    members, shape = structure.members, (len(number), len(structure.members))
    members = backend.arrays.members(
        ops.take(new, members.index), members.owners(), members.data, shape
    )
    rank, edge_label = _dictionary_ranks(members), structure.edge_label
    if edge_label is not None:
        rank = ops.group(ops.pair(rank, edge_label)).color
    _, order = ops.stable_sort(ops.pair(structure.edge_owners(), rank))
    members, label = members.select(order), structure.vertex_label
    return transforms.pack(
        members.index,
        members.owners(),
        structure.vertex_ptr,
        structure.edge_ptr,
        members.data,
        None if label is None else torch.empty_like(label).scatter_(0, new, label),
        None if edge_label is None else ops.take(edge_label, order),
    )


def _dictionary_ranks(rows: Segments) -> Tensor:
    """Rows in the order of words, whose letters are (index, data). Each round halves the words."""
    letters = rows.index if rows.data is None else ops.group(ops.pair(rows.index, rows.data)).color
    ptr, size = rows.ptr, rows.sizes()
    while ops.largest(size) > 1:
        halves, row, at = ops.ranges(torch.zeros_like(size), (size + 1) // 2)
        left = ops.take(ptr, row) + 2 * at
        right = ops.take(letters, (left + 1).clamp_(max=len(letters) - 1)) + 1
        right = right * (2 * at + 1 < ops.take(size, row))  # a missing letter comes first
        letters = ops.group(ops.pair(ops.take(letters, left), right)).color
        ptr, size = halves, halves.diff()
    return ops.segment_sum(letters + 1, ptr)
