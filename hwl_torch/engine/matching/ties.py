"""Breaking the ties that refinement leaves, in all the hypergraphs of a batch at once.

Where tied vertices are symmetric, it does not matter which one is marked, and copies end up
numbered alike. Where they are not, copies may drift apart. So this finds isomorphisms, which are
then verified, but it never rules one out.
"""

from dataclasses import replace

import torch
from torch import Tensor

from hwl_torch.engine.basics import keys, ops
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.coloring.stable import stable_colors
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe


def with_colors(structure: Structure, vertex_color: Tensor, edge_color: Tensor) -> Structure:
    """Colors as labels. Each is named by its first item, so that all back ends agree on them."""

    def named(color: Tensor) -> Tensor:
        item = ops.arange(len(color), color)
        first = torch.full_like(item, len(item)).scatter_reduce_(0, color, item, "amin")
        return ops.take(first, color)

    return replace(structure, vertex_label=named(vertex_color), edge_label=named(edge_color))


def is_tied(owner: Tensor, color: Tensor, backend: Backend) -> Tensor:
    """Whether another item of its hypergraph has each item's color."""
    color, first = backend.arrays.group(keys.mix(ops.pair(owner, color)), ordered=False)
    return ops.take(ops.histogram(color, len(first)), color) > 1


def broken(colored: Structure, backend: Backend, most_levels: int | None) -> Structure | None:
    """Mark some tied vertices, and refine. None if there is no tie. The labels are colors."""
    color, edge_color = colored.vertex_label, colored.edge_label
    assert color is not None and edge_color is not None
    owner = colored.vertex_owners()
    tied = is_tied(owner, color, backend)
    if len(candidates := ops.nonzero(tied)) == 0:
        return None

    # No mark reaches past an item that has no tie, so each cluster of ties can have its own.
    cluster = ops.take(
        _clusters(colored, tied, is_tied(colored.edge_owners(), edge_color, backend)), candidates
    )
    rank = ops.pair(ops.take(color, candidates), candidates)
    least = torch.full_like(color, 2**62).scatter_reduce_(0, cluster, rank, "amin")
    chosen = ops.nonzero(ops.take(least, cluster) == rank)
    size = ops.take(ops.histogram(cluster, len(color)), ops.take(cluster, chosen))
    marked = ops.take(candidates, chosen)

    # Clusters that look alike get the marks 0, 1, 2, ... within their hypergraph.
    look = ops.group(ops.pair(ops.take(color, marked), size)).color
    alike, order = ops.stable_sort(ops.pair(ops.take(owner, marked), look))
    turn = ops.arange(len(alike), alike) - torch.searchsorted(alike, alike)
    mark = ops.group(ops.pair(ops.take(look, order), turn)).color
    labels = color.scatter(0, ops.take(marked, order), mark + (ops.largest(color) + 1))

    bound = ops.largest(torch.cat([labels, edge_color, *colored.members.tensors()[2:]])) + 1
    label_keys = keys.mix(ops.arange(bound, labels))
    structure, recipe = replace(colored, vertex_label=labels), Recipe(n_iter=None, init="labels")
    return with_colors(colored, *stable_colors(structure, label_keys, recipe, backend, most_levels))


def _clusters(structure: Structure, tied_vertex: Tensor, tied_edge: Tensor) -> Tensor:
    """For each vertex, the lowest that it reaches by way of tied vertices and edges."""
    vertex, edge = structure.members.index, structure.members.owners()
    links = ops.nonzero(tied_vertex.gather(0, vertex) & tied_edge.gather(0, edge))
    vertex, edge = ops.take(vertex, links), ops.take(edge, links)
    follows = ops.nonzero(edge[1:] == edge[:-1])
    return ops.components(
        ops.take(vertex, follows), ops.take(vertex, follows + 1), len(tied_vertex)
    )
