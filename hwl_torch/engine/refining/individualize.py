"""For each item, a fingerprint of the colors that arise when it alone is marked.

A mark changes only the colors of the items that it has reached, so no others are refined. At the
start the marked item has the marked key mix(key). In a half step an item is reached if it was, or
if a neighbor is. Its marked key then combines the one before, or 0, with its unmarked key plus the
marked keys of those neighbors, each times its role's odd key. The unmarked key stands for the other
neighbors, so equal colors have equal marked keys. The fingerprint is their sum at the last level.

Labels made from these are stored in models and indexes, so the arithmetic must not change.
"""

import numpy as np
import torch
from torch import Tensor

from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Kind, Recipe, Unmarked
from hwl_torch.engine.refining.chunks import chunks
from hwl_torch.engine.refining.refine import refine
from hwl_torch.support.progress import track

# In keys sent: what is refused, what is done between two looks at progress, and what is too little
# to be worth an estimate.
MOST_WORK, _AT_ONCE, _LITTLE = 2 * 10**11, 2**27, 2**29
_SAMPLES = 48
_CACHED_ITEMS, _MISS = 2**16, 8  # in a larger hypergraph, a key counts so many times to a refusal


def individualized_fingerprints(
    structure: Structure, label_keys: Tensor, n_iter: int, backend: Backend
) -> tuple[Tensor, Tensor]:
    """Of the vertices and of the edges, on the host."""
    label_keys, recipe = label_keys.to(backend.device), Recipe(n_iter=n_iter)
    share = _share_of_bound(structure, label_keys, n_iter, backend)
    found: dict[Kind, list[Tensor]] = {"vertex": [], "edge": []}
    for chunk in chunks(structure, recipe, backend):
        levels: dict[Kind, list[Tensor]] = {kind: [] for kind in found}
        for step in refine(chunk, label_keys, recipe, backend):
            levels[step.kind].append(step.keys)
        keys = {kind: torch.stack(levels.pop(kind)) for kind in found}
        num_items = len(chunk.members) + len(chunk.memberships)
        work = int(share * _bounds(chunk, n_iter).sum() / max(num_items, 1)) + 1
        plain, size = Unmarked(_sides(chunk), keys, label_keys, work), _AT_ONCE // work + 16
        runs = [
            (kind, range(start, min(start + size, len(side))))
            for kind, side in plain.neighbors.items()
            for start in range(0, len(side), size)
        ]
        for kind, items in track(runs, "Marking"):
            found[kind].append(backend.follow_marks(plain, kind, items)[0].cpu())
    vertex, edge = (torch.cat([label_keys[:0].cpu(), *parts]) for parts in found.values())
    return vertex, edge


def _sides(structure: Structure) -> dict[Kind, Segments]:
    return {"vertex": structure.memberships, "edge": structure.members}


def _bounds(structure: Structure, n_iter: int) -> np.ndarray:
    """For each hypergraph, the keys that are sent if every mark reaches everything at once."""
    items = structure.vertex_ptr.diff() + structure.edge_ptr.diff()
    return (items * structure.incidence_counts()).cpu().numpy() * (2.0 * n_iter)


def _share_of_bound(
    structure: Structure, label_keys: Tensor, n_iter: int, backend: Backend
) -> float:
    """How much of that is truly sent, by some trial marks. Refuses as soon as it is too much."""
    bounds = _bounds(structure, n_iter)
    if (total := bounds.sum()) <= _LITTLE:
        return 1
    spots, ends = (np.arange(_SAMPLES) + 0.5) * (total / _SAMPLES), bounds.cumsum()
    rows, work, effort = np.searchsorted(ends, spots), 0.0, 0.0
    for row in np.unique(rows).tolist():
        sides = _sides(structure.without_attributes().slice(slice(row, row + 1)).to(backend.device))
        blank = {kind: label_keys.new_zeros(n_iter + 1, len(side)) for kind, side in sides.items()}
        num_vertices, num_items = len(sides["vertex"]), sum(map(len, sides.values()))
        for spot in spots[rows == row]:
            item = min(int((ends[row] - spot) / bounds[row] * num_items), num_items - 1)
            kind: Kind = "vertex" if item < num_vertices else "edge"
            item -= num_vertices * (kind == "edge")
            trial = Unmarked(sides, blank, label_keys, 1)
            sent = backend.follow_marks(trial, kind, range(item, item + 1))[1]
            stands_for = sent * num_items / bounds[row] * total / _SAMPLES
            work += stands_for
            effort += stands_for * (_MISS if num_items > _CACHED_ITEMS else 1)
            if effort > MOST_WORK:
                raise ValueError(
                    f"this input is too large to individualize with n_iter={n_iter}: its marks "
                    f"would pass along over {work:.0e} incidences. Use fewer levels, fewer "
                    "hypergraphs at a time, or leave out the largest hyperedges"
                )
    return work / total
