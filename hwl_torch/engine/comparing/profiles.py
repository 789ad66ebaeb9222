"""Profiles: the refinement's message passing on real numbers, where near counts as near."""

from collections.abc import Callable, Iterator, Sequence

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.transforms import without_roles
from hwl_torch.support.progress import track

# A hyperedge or vertex with more neighbors is left out of the overlaps, which keeps them linear.
HUB_SIZE = 1000
FIGURES = ("log_partners", "log_overlap", "jaccard", "share_within", "share_around", "share_single")
_BASIC = 1 + len(FIGURES)  # with the degree


def neighbor_means(values: Tensor, neighbors: Segments, backend: Backend) -> Tensor:
    """(len(neighbors), width), and 0 for an item with no neighbors."""
    out = backend.arrays.empty((len(neighbors), values.shape[1]), torch.float64, backend.device)
    backend.arrays.neighbor_means(values, neighbors, out)
    return out


def _item_profiles(
    structure: Structure, n_iter: int, backend: Backend, hub_size: int
) -> tuple[Tensor, Tensor]:
    """A row for each vertex and a row for each edge, with the columns of all the levels.

    A level of one kind holds the means of the other kind's level before it.
    """
    bare = without_roles(structure)
    sides, ptrs = (bare.memberships, bare.members), (bare.vertex_ptr, bare.edge_ptr)
    attributes = structure.vertex_attributes, structure.edge_attributes
    widths = [_BASIC + (0 if values is None else values.shape[1]) for values in attributes]
    rows, levels = [], []
    for own, other in (0, 1), (1, 0):
        sizes = [widths[other if level % 2 else own] for level in range(n_iter + 1)]
        shape = len(sides[own]), sum(sizes)
        rows.append(backend.arrays.empty(shape, torch.float64, backend.device))
        levels.append(ops.cut(rows[own], sizes))
        start = levels[own][0]
        backend.overlaps(sides[own], sides[other], ptrs[own], hub_size, start[:, :_BASIC])
        if (values := attributes[own]) is not None:
            start[:, _BASIC:] = values
    for level in range(n_iter):
        for own, other in (0, 1), (1, 0):
            backend.arrays.neighbor_means(levels[other][level], sides[own], levels[own][level + 1])
    return rows[0], rows[1]


def pooled(structure: Structure, vertex: Tensor, edge: Tensor, backend: Backend) -> Tensor:
    """For each hypergraph: the means and deviations over each kind, then log1p of both counts."""
    parts, ptrs = [], (structure.vertex_ptr, structure.edge_ptr)
    for mean, variance in list(map(backend.arrays.moments, (vertex, edge), ptrs)):
        parts += [mean, variance.sqrt()]
    return torch.cat([*parts, torch.stack([ptr.diff() for ptr in ptrs], 1).double().log1p()], 1)


def by_chunk(
    structure: Structure,
    n_iter: int,
    backend: Backend,
    *,
    hub_size: int | None = None,
    row_width: int | None = None,
    prepare: Callable[[Structure], Structure] | None = None,
) -> Iterator[tuple[Structure, Tensor, Tensor]]:
    """Each chunk, with the profiles of its vertices and of its edges.

    A chunk's rows of `row_width`, by default the profiles, fit the budget a few times over.
    `prepare` may give it other attributes first.
    """
    if row_width is None:
        attributes = structure.vertex_attributes, structure.edge_attributes
        widest = max(0 if values is None else values.shape[1] for values in attributes)
        row_width = (n_iter + 1) * (_BASIC + widest)
    pieces = [slice(0, len(structure))]
    if len(structure) > 1:
        items = structure.vertex_ptr.diff() + structure.edge_ptr.diff()
        cost = items * (32 * row_width) + structure.incidence_counts() * 64
        pieces = [rows for rows, _ in ops.split_by_cost(cost, backend.chunk_budget())]
    for rows in track(pieces, "Profiling"):
        chunk = structure.slice(rows).to(backend.device)
        if prepare is not None:
            chunk = prepare(chunk)
        yield chunk, *_item_profiles(chunk, n_iter, backend, hub_size or HUB_SIZE)


def profile_rows(
    structure: Structure, n_iter: int, backend: Backend, kinds: Sequence[str], dtype: torch.dtype
) -> list[Tensor]:
    """For each of `kinds`, a row for each "vertex", "edge" or "hypergraph"."""
    parts = []
    for chunk, vertex, edge in by_chunk(structure, n_iter, backend):
        rows = {"vertex": vertex, "edge": edge}
        if "hypergraph" in kinds:
            rows["hypergraph"] = pooled(chunk, vertex, edge, backend)
        parts.append([rows[kind].to(dtype) for kind in kinds])
    return parts[0] if len(parts) == 1 else list(map(torch.cat, zip(*parts, strict=True)))
