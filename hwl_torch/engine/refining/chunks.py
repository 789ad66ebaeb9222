"""Cutting a collection into pieces that fit the memory budget."""

from collections.abc import Iterator

from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe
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


def _chunk_budget(
    structure: Structure, recipe: Recipe, backend: Backend, to_merge: bool
) -> int | None:
    """None if the collection can be taken whole."""
    sizes = len(structure.memberships), len(structure.members), structure.members.index.numel()
    total = sum(map(int.__mul__, sizes, _rates(recipe, backend)))  # with no look at the device
    if total <= backend.budget:
        return None
    budget = backend.chunk_budget(total if to_merge else 0)
    return budget if total > budget else None


def fits_whole(structure: Structure, recipe: Recipe, backend: Backend) -> bool:
    return _chunk_budget(structure, recipe, backend, to_merge=True) is None


def chunks(
    structure: Structure, recipe: Recipe, backend: Backend, to_merge: bool = False
) -> Iterator[Structure]:
    """Consecutive pieces of the collection, each moved to the device when its turn comes."""
    structure, pieces = structure.without_attributes(), [slice(0, len(structure))]
    if (budget := _chunk_budget(structure, recipe, backend, to_merge)) is not None:
        costs = chunk_costs(structure, recipe, backend)
        pieces = [rows for rows, _ in ops.split_by_cost(costs, budget)]
    for rows in track(pieces, "Refining"):
        yield structure.slice(rows).to(backend.device)


def counted_ptr(structure: Structure, recipe: Recipe) -> Tensor:
    return structure.vertex_ptr if recipe.counted == "vertex" else structure.edge_ptr
