"""Profiles: the refinement's message passing on real numbers, where near counts as near."""

from collections.abc import Iterator

import torch
from torch import Tensor
from torch.nn.functional import embedding_bag

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.transforms import without_roles
from hwl_torch.support.progress import track

# A hyperedge or vertex with more neighbors is left out of the overlaps, which keeps them linear.
HUB_SIZE = 1000
FIGURES = ("log_partners", "log_overlap", "jaccard", "share_within", "share_around", "share_single")


def overlap_figures(own: Segments, other: Segments, backend: Backend, hub_size: int) -> Tensor:
    """(len(own), 6). An item's partners are the others with which it shares w >= 1 neighbors.

    With d and d' the two degrees, the back end sums 1, w, 2^30 w // (d + d' - w), and whether w is
    d, d' and 1. Those are integers, so no order of summing can change them.
    """
    sums = backend.overlaps(own, other, hub_size).double()
    partners = sums[:, :1]
    means = sums[:, 1:] / partners.clamp(min=1)
    return torch.cat(
        [partners.log1p(), means[:, :1].log1p(), means[:, 1:2] / 2**30, means[:, 2:]], 1
    )


def neighbor_means(values: Tensor, neighbors: Segments) -> Tensor:
    """(len(neighbors), width), and 0 for an item with no neighbors."""
    if len(neighbors.index) == 0:
        return values.new_zeros(len(neighbors), values.shape[1])
    return embedding_bag(
        neighbors.index, values, neighbors.ptr, mode="mean", include_last_offset=True
    )


def item_profiles(
    structure: Structure, n_iter: int, backend: Backend, hub_size: int
) -> tuple[Tensor, Tensor]:
    """A row for each vertex and a row for each edge, with the columns of all the levels."""
    bare = without_roles(structure)

    def start(own: Segments, other: Segments, attributes: Tensor | None) -> Tensor:
        figures = [
            own.sizes().double().log1p()[:, None],
            overlap_figures(own, other, backend, hub_size),
        ]
        return torch.cat(figures if attributes is None else [*figures, attributes.double()], 1)

    vertex = [start(bare.memberships, bare.members, structure.vertex_attributes)]
    edge = [start(bare.members, bare.memberships, structure.edge_attributes)]
    for level in range(n_iter):
        vertex.append(neighbor_means(edge[level], bare.memberships))
        edge.append(neighbor_means(vertex[level], bare.members))
    return torch.cat(vertex, 1), torch.cat(edge, 1)


def means(values: Tensor, ptr: Tensor) -> Tensor:
    """Of each range of rows, and 0 for an empty one."""
    return ops.real_sums(values, ptr) / ptr.diff().clamp(min=1)[:, None]


def pooled(structure: Structure, vertex: Tensor, edge: Tensor) -> Tensor:
    """For each hypergraph: the means and deviations over each kind, then log1p of both counts."""
    parts, ptrs = [], (structure.vertex_ptr, structure.edge_ptr)
    for values, ptr in zip((vertex, edge), ptrs, strict=True):
        mean = means(values, ptr)
        centered = values - mean.index_select(0, ops.owners(ptr, len(values)))
        parts += [mean, means(centered.square_(), ptr).sqrt()]
    return torch.cat([*parts, torch.stack([ptr.diff() for ptr in ptrs], 1).double().log1p()], 1)


def profile_chunks(structure: Structure, row_width: int, backend: Backend) -> Iterator[Structure]:
    """Pieces whose rows of this width fit the budget a few times over."""
    items = structure.vertex_ptr.diff() + structure.edge_ptr.diff()
    cost = items * (32 * row_width) + structure.incidence_counts() * 64
    for rows, _ in track(ops.split_by_cost(cost, backend.chunk_budget()), "Profiling"):
        yield structure.slice(rows).to(backend.device)
