"""Averaging over neighbors, in the two half steps of the refinement."""

from collections.abc import Iterator
from typing import Any

import torch
from torch import Tensor
from torch.nn.functional import normalize

from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.comparing.profiles import neighbor_means
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.transforms import without_roles


def steps(values: Tensor, structure: Structure, backend: Backend) -> Iterator[Tensor]:
    """The mean over each hyperedge's members and then each vertex's hyperedges, again and again."""
    bare = without_roles(structure)
    while True:
        values = neighbor_means(values, bare.members, backend)
        yield (values := neighbor_means(values, bare.memberships, backend))


def spread_attributes(
    structure: Structure, dtype: torch.dtype, backend: Backend, scales: list[Any]
) -> list[Tensor]:
    """For each vertex, the attributes after 0, 1 and 2 steps, each row of length 1 or 0.

    The means of its hyperedges' attributes count among its own. An isolated vertex keeps what it
    has. If `scales` is empty, it gets those of this structure, as JSON values.
    """
    given = structure.vertex_attributes, structure.edge_attributes
    if not scales:
        scales += [None if values is None else _scale_of(values) for values in given]
    vertex, edge = (
        None if values is None else _scaled(values.to(backend.device), *scale)
        for values, scale in zip(given, scales, strict=True)
    )
    if edge is not None:
        means = neighbor_means(edge, without_roles(structure).memberships, backend)
        vertex = means if vertex is None else torch.cat([vertex, means], dim=1)
    if vertex is None:
        return []
    own, is_isolated = normalize(vertex).to(dtype), structure.memberships.sizes()[:, None] == 0
    later = steps(vertex, structure, backend)
    return [own, *(own.where(is_isolated, normalize(next(later)).to(dtype)) for _ in range(2))]


def _scale_of(values: Tensor) -> list[Any]:
    """The means, and the deviations; but None for counts and flags, which keep their zeros."""
    mean = values.nanmean(0).nan_to_num()
    if bool(((values == 0).double().mean() > 0.5) & ~(values < 0).any()):
        return [mean.tolist(), None]
    deviation = (values - mean).square().nanmean(0).sqrt().nan_to_num()
    return [mean.tolist(), deviation.masked_fill(deviation <= 1e-12 * mean.abs(), 1).tolist()]


def _scaled(values: Tensor, mean: list[float], deviation: list[float] | None) -> Tensor:
    values = values.where(~values.isnan(), values.new_tensor(mean))
    if deviation is not None:  # a constant column keeps a row's length from being lost
        values = (values - values.new_tensor(mean)) / values.new_tensor(deviation)
        values = torch.cat([values, values.new_full((len(values), 1), len(mean) ** 0.5)], dim=1)
    return normalize(values)
