"""Folded hypergraphs as the colored graphs that a solver takes."""

from collections.abc import Iterator

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics.structure import Structure
from hwl_torch.isomorphism import pieces
from hwl_torch.isomorphism.bliss import Graph
from hwl_torch.support.devices import CPU
from hwl_torch.support.progress import track

_EDGE, _ROLE = 1 << 32, 2 << 32  # added to their colors, which puts them after the vertices'


def graphs_of(
    structure: Structure, vertex_color: Tensor, edge_color: Tensor, rows: Tensor
) -> Iterator[tuple[slice, Graph]]:
    """The vertices of each of these rows, and its graph. The colors must tell labels apart.

    The nodes are the vertices, then the hyperedges, then one in the middle of each incidence that
    has a role. A hyperedge of two vertices, with no label or role, is just an arc.
    """
    structure = structure.to(CPU)
    members, vertex_ptr = structure.members, structure.vertex_ptr.numpy()
    vertex, role, edge = (
        t.numpy() for t in (members.index, members.data_or_zeros(), members.owners())
    )
    is_node = members.sizes().numpy() != 2
    is_node[edge[role > 0]] = True
    if structure.edge_label is not None:
        is_node |= structure.edge_label.numpy() > 0

    # Nodes are numbered through the batch, kind after kind, and then sorted by hypergraph.
    of_edge, in_node = structure.edge_owners().numpy(), is_node[edge]
    owner = [structure.vertex_owners().numpy(), of_edge[is_node], of_edge[edge[role > 0]]]
    colors = [vertex_color.cpu().numpy(), edge_color.cpu().numpy()[is_node] + _EDGE]
    head = (is_node.cumsum() + (len(owner[0]) - 1))[edge]
    middle = np.arange(len(owner[2])) + (len(owner[0]) + len(owner[1]))
    links = [np.stack([middle, head[role > 0]], axis=1), vertex[~in_node].reshape(-1, 2)]
    head[role > 0] = middle
    arcs = np.concatenate([*links, np.stack([vertex[in_node], head[in_node]], axis=1)])

    of_node = np.concatenate(owner)
    by_row, node_ptr = _sorted_by_row(of_node, len(structure))
    color, local = np.concatenate([*colors, role[role > 0] + _ROLE])[by_row], np.empty_like(by_row)
    local[by_row] = np.arange(len(by_row)) - node_ptr[of_node[by_row]]
    by_row, arc_ptr = _sorted_by_row(of_node[arcs[:, 0]], len(structure))
    arcs, bounds = local[arcs[by_row]], [ptr.tolist() for ptr in (vertex_ptr, node_ptr, arc_ptr)]
    for i in track(rows.tolist(), "Solving"):
        vertices, nodes, own_arcs = (slice(ptr[i], ptr[i + 1]) for ptr in bounds)
        yield vertices, Graph(color[nodes], arcs[own_arcs])


def _sorted_by_row(row: np.ndarray, num_rows: int) -> tuple[np.ndarray, np.ndarray]:
    order = row.argsort(kind="stable")
    return order, np.searchsorted(row[order], np.arange(num_rows + 1))


def canonical_priority(
    structure: Structure, vertex_color: Tensor, edge_color: Tensor, rows: Tensor
) -> Tensor:
    """Vertex priorities under which those of these rows that are isomorphic become equal.

    The other rows keep their colors.
    """
    priority = vertex_color.cpu().numpy().copy()
    for vertices, graph in graphs_of(structure, vertex_color, edge_color, rows):
        place = pieces.canonical_order(graph).argsort()
        priority[vertices] = place[: vertices.stop - vertices.start]
    return torch.from_numpy(priority).to(structure.device)
