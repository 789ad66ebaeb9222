"""Cutting a collection into pieces that fit the memory budget."""

from collections.abc import Iterator

from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.backend import Backend
from hwl_torch.engine.steps import Recipe
from hwl_torch.engine.structure import Structure
from hwl_torch.support.progress import track


def _rates(recipe: Recipe, backend: Backend) -> tuple[int, int, int]:
    """Bytes for a vertex, an edge and an incidence."""
    item, incidence = backend.costs(recipe.num_levels)
    return item, item * (len(recipe.kinds) - 1), incidence


def chunk_costs(structure: Structure, recipe: Recipe, backend: Backend) -> Tensor:
    """A generous estimate of the bytes that refining each hypergraph takes."""
    vertex, edge, incidence = _rates(recipe, backend)
    items = structure.vertex_ptr.diff() * vertex + structure.edge_ptr.diff() * edge
    return items + structure.incidence_counts() * incidence


def chunk_rows(structure: Structure, recipe: Recipe, backend: Backend) -> list[slice]:
    sizes = len(structure.memberships), len(structure.members), structure.members.index.numel()
    if sum(map(int.__mul__, sizes, _rates(recipe, backend))) <= backend.budget:
        return [slice(0, len(structure))]  # known from the shapes, with no look at the device
    cost = chunk_costs(structure, recipe, backend)
    return [rows for rows, _ in ops.split_by_cost(cost, backend.chunk_budget())]


def chunks(structure: Structure, recipe: Recipe, backend: Backend) -> Iterator[Structure]:
    """Consecutive pieces of the collection, each moved to the device when its turn comes."""
    structure = structure.without_attributes()
    for rows in track(chunk_rows(structure, recipe, backend), "Refining"):
        yield structure.slice(rows).to(backend.device)


def counted_ptr(structure: Structure, recipe: Recipe) -> Tensor:
    return structure.vertex_ptr if recipe.counted == "vertex" else structure.edge_ptr
