"""Sorting whole hypergraphs into classes."""

import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.colors import classify
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.structure import Structure


def by_colors(structure: Structure, vertex_color: Tensor, edge_color: Tensor) -> ops.Groups:
    """Group hypergraphs that have the same multisets of vertex and of edge colors."""
    blank, backend = ops.zeros(len(structure), vertex_color), choose_backend(structure.device)
    by_vertices = classify(blank, Segments(structure.vertex_ptr, vertex_color), backend)
    return classify(by_vertices.color, Segments(structure.edge_ptr, edge_color), backend)


def numbering(structure: Structure, priority: Tensor) -> Tensor:
    """Number each hypergraph's vertices from 0, by priority and then by position."""
    owner = structure.vertex_owners()
    _, order = ops.stable_sort(owner << 32 | priority)
    number = ops.arange(len(owner), owner) - ops.take(structure.vertex_ptr, owner)
    return torch.empty_like(number).scatter_(0, order, number)


def identical(structure: Structure, number: Tensor) -> ops.Groups:
    """Group hypergraphs that this numbering makes equal, which proves them isomorphic."""
    vertex, edge_label = number, structure.edge_label
    if structure.vertex_label is not None:
        vertex = ops.group(number << 32 | structure.vertex_label).color
    if edge_label is None:
        edge_label = ops.zeros(len(structure.members), number)
    members = structure.members
    renumbered = Segments(members.ptr, ops.take(number, members.index), members.data)
    edges = classify(edge_label, renumbered, choose_backend(structure.device))
    return by_colors(structure, vertex, edges.color)
