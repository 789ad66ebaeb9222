"""Sorting whole hypergraphs into classes."""

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.coloring.colors import classify
from hwl_torch.engine.contract.backend import Backend


def by_colors(
    structure: Structure, vertex_color: Tensor, edge_color: Tensor, backend: Backend
) -> ops.Groups:
    """Group hypergraphs that have the same multisets of vertex and of edge colors."""
    return _by_items(structure, Segments(structure.vertex_ptr, vertex_color), edge_color, backend)


def _by_items(
    structure: Structure, vertices: Segments, edge_color: Tensor, backend: Backend
) -> ops.Groups:
    by_vertices = classify(ops.zeros(len(structure), edge_color), vertices, backend)
    return classify(by_vertices.color, Segments(structure.edge_ptr, edge_color), backend)


def numbering(structure: Structure, priority: Tensor) -> Tensor:
    """Number each hypergraph's vertices from 0, by priority and then by position."""
    owner = structure.vertex_owners()
    _, order = ops.stable_sort(ops.pair(owner, priority))
    number = ops.arange(len(owner), owner) - ops.take(structure.vertex_ptr, owner)
    return torch.empty_like(number).scatter_(0, order, number)


def identical(structure: Structure, number: Tensor, backend: Backend) -> ops.Groups:
    """Group hypergraphs that this numbering makes equal, which proves them isomorphic."""
    members, edge_label = structure.members, structure.edge_label
    if edge_label is None:
        edge_label = ops.zeros(len(members), number)
    renumbered = Segments(members.ptr, ops.take(number, members.index), members.data)
    vertices = Segments(structure.vertex_ptr, number, structure.vertex_label)
    return _by_items(structure, vertices, classify(edge_label, renumbered, backend).color, backend)
