"""Folding twins and repeats, so that no later step pays for each copy.

Twins are vertices with the same label, hyperedges and roles, and repeats are hyperedges with the
same label, vertices and roles. Each set of them becomes one item, whose label has their number.
Two hypergraphs are isomorphic exactly if they are so once folded.
"""

from dataclasses import replace
from typing import NamedTuple

import torch
from torch import Tensor

from hwl_torch.engine.basics import keys, ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.coloring.colors import classify
from hwl_torch.engine.contract.backend import Backend


class Folded(NamedTuple):
    """An item that stands for itself keeps its label. The other labels follow the table's own, in
    the order of (number of copies, label)."""

    structure: Structure
    label_keys: Tensor
    vertex_of: Tensor  # (num_original_vertices,) the folded vertex that stands for each


class _Side(NamedTuple):
    is_kept: Tensor  # (n,) whether an item is the first of its copies
    new: Tensor  # (n,) its number among those that are kept, or that of its first copy
    ptr: Tensor  # (num_hypergraphs + 1,)
    label: Tensor  # (num_kept,)
    label_keys: Tensor


def fold(structure: Structure, label_keys: Tensor, backend: Backend) -> Folded:
    twins = _copies(
        structure.vertex_owners(), structure.vertex_label, structure.memberships, backend
    )
    repeats = _copies(structure.edge_owners(), structure.edge_label, structure.members, backend)
    if all(len(groups.first) == len(groups.color) for groups in (twins, repeats)):
        return Folded(structure, label_keys, ops.arange(len(twins.color), label_keys))
    vertex = _side(twins, structure.vertex_ptr, structure.vertex_label, label_keys)
    edge = _side(repeats, structure.edge_ptr, structure.edge_label, vertex.label_keys)
    members = _among_kept(structure.members, edge, vertex)
    memberships = backend.arrays.transpose(members, len(vertex.label))
    folded = Structure(vertex.ptr, edge.ptr, members, memberships, vertex.label, edge.label)
    return Folded(folded, edge.label_keys, vertex.new)


def _copies(
    owner: Tensor, label: Tensor | None, neighbors: Segments, backend: Backend
) -> ops.Groups:
    return classify(owner if label is None else ops.pair(owner, label), neighbors, backend)


def _side(copies: ops.Groups, ptr: Tensor, label: Tensor | None, label_keys: Tensor) -> _Side:
    first = ops.take(copies.first, copies.color)
    is_kept = first == ops.arange(len(first), first)
    before = ops.offsets(is_kept)
    new, kept = ops.take(before, first), ops.nonzero(is_kept)
    label = ops.zeros(len(kept), kept) if label is None else ops.take(label, kept)
    count = ops.histogram(new, len(kept))
    several = ops.nonzero(count > 1)
    kinds = ops.group(ops.take(ops.pair(count, label), several))
    one_of_each = ops.take(several, kinds.first)
    more = keys.combine(ops.take(label_keys, ops.take(label, one_of_each)), count[one_of_each])
    label = label.scatter(0, several, kinds.color + len(label_keys))
    return _Side(is_kept, new, ops.take(before, ptr), label, torch.cat([label_keys, more]))


def _among_kept(segments: Segments, rows: _Side, columns: _Side) -> Segments:
    stays = rows.is_kept.gather(0, segments.owners()) & columns.is_kept.gather(0, segments.index)
    ends = ops.take(segments.ptr[1:], ops.nonzero(rows.is_kept))
    ptr = ops.take(ops.offsets(stays), torch.cat([segments.ptr[:1], ends]))
    kept = segments.rearranged(ptr, ops.nonzero(stays))
    return replace(kept, index=ops.take(columns.new, kept.index))
