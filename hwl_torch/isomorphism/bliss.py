"""Canonical vertex orders from BLISS, through igraph."""

from importlib.util import find_spec
from types import ModuleType

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.structure import Structure
from hwl_torch.support.devices import CPU
from hwl_torch.support.extras import require
from hwl_torch.support.progress import track


def is_installed() -> bool:
    """Without the cost of importing it."""
    try:
        return find_spec("igraph") is not None
    except ImportError:
        return False


def _permutations_list_nodes(igraph: ModuleType) -> bool:
    """From igraph 1.0 a permutation gives the node at each place; before, each node's place."""
    probe = igraph.Graph(5, vertex_attrs={"node": range(5)})
    permutation = probe.canonical_permutation(color=[1, 2, 3, 0, 4])
    return probe.permute_vertices(permutation).vs["node"] == permutation


def canonical_priority(structure: Structure, vertex_color: Tensor, edge_color: Tensor) -> Tensor:
    """Vertex priorities under which isomorphic hypergraphs become equal.

    BLISS sees the incidence graph: a node for each vertex and each hyperedge, and one more in
    the middle of each incidence that has a role. The colors must tell labels apart.
    """
    try:
        igraph = require("igraph", "exact", "Deciding a pair that WL refinement cannot separate")
    except ImportError as error:
        advice = "Or group by WL alone, with hwl classes --wl-only or exact=False"
        raise ImportError(f"{error}. {advice}") from error.__cause__
    device, structure = structure.device, structure.to(CPU)
    members = structure.members
    vertex, edge = members.index.numpy(), members.owners().numpy()
    role = members.data_or_zeros().numpy()
    vertex_ptr, edge_ptr = structure.vertex_ptr.tolist(), structure.edge_ptr.tolist()
    incidence_ptr = ops.take(members.ptr, structure.edge_ptr).tolist()
    vertex_colors = vertex_color.cpu().numpy()
    edge_colors = edge_color.cpu().numpy() + ops.largest(vertex_color) + 1
    first_role_color = ops.largest(vertex_color) + ops.largest(edge_color) + 2

    lists_nodes = _permutations_list_nodes(igraph)
    priority = np.empty(len(vertex_colors), np.int64)
    for i in track(range(len(structure)), "Solving"):
        vertices, edges, part = (
            slice(*p[i : i + 2]) for p in (vertex_ptr, edge_ptr, incidence_ptr)
        )
        n = vertices.stop - vertices.start
        colors = [vertex_colors[vertices], edge_colors[edges]]
        tails, heads = vertex[part] - vertices.start, edge[part] + (n - edges.start)
        if len(marked := np.flatnonzero(role[part])):
            middles = np.arange(len(marked)) + sum(map(len, colors))
            colors.append(role[part][marked] + first_role_color)
            tails, heads = np.append(tails, middles), np.append(heads, heads[marked])
            heads[marked] = middles
        color = np.concatenate(colors).tolist()
        graph = igraph.Graph(len(color), list(zip(tails.tolist(), heads.tolist(), strict=True)))
        permutation = graph.canonical_permutation(color=color)
        priority[vertices] = (np.argsort(permutation) if lists_nodes else permutation)[:n]
    return torch.from_numpy(priority).to(device)
