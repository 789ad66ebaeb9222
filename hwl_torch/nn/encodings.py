"""Structural encodings: a row of real numbers for each vertex or hyperedge."""

import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch, packed_of
from hwl_torch.data.types import Hypergraphs
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.comparing import profiles
from hwl_torch.engine.contract.messages import Kind
from hwl_torch.engine.walking import returns
from hwl_torch.support.checks import check_choice, check_int
from hwl_torch.support.choices import MAX_ITER
from hwl_torch.support.devices import DeviceLike, engine_device, resolve_device

_KINDS: dict[str, Kind] = {"vertices": "vertex", "edges": "edge"}


@torch.compiler.disable
def return_probabilities(
    X: Hypergraphs, steps: int = 16, of: str = "vertices", *, device: DeviceLike | None = None
) -> Tensor:
    """Compute the probability that a random walk is back at its start, after each of its steps.

    From a vertex, the walk takes one of its hyperedges, then one of that hyperedge's other
    members, each uniformly. In a hyperedge of one member it stays. Labels, roles and attributes
    play no part. On a simple undirected graph, the result is that of PyG's `AddRandomWalkPE`.
    That one follows directions and uses weights.

    Parameters
    ----------
    X : hypergraphs
        A batch, a dataset, or a list of hypergraphs.
    steps : int, default=16
        The length of the walk.
    of : {"vertices", "edges"}, default="vertices"
        With "edges", the walk goes from hyperedge to hyperedge, through their vertices.
    device : str or torch.device, optional
        Where to compute. By default, where the batch is.

    Returns
    -------
    Tensor of shape (num_vertices, steps) or (num_edges, steps)
        In float32. Column k is the probability of being back after k + 1 steps. An isolated vertex
        or an empty hyperedge gets zeros.

    Raises
    ------
    ValueError
        At once, if the walks would make more than 10^11 moves along incidences.

    Examples
    --------
    >>> triangle = [[0, 1], [1, 2], [2, 0]]
    >>> return_probabilities([triangle], steps=3)[0].tolist()
    [0.0, 0.5, 0.25]
    """
    steps = check_int("steps", steps, 1, MAX_ITER)
    kind, batch = _KINDS[check_choice("of", of, tuple(_KINDS))], as_batch(X)
    structure = packed_of(batch).structure.without_attributes()
    home = here = batch.device
    if device is not None:
        home = resolve_device(device, batch.device)
        here = resolve_device(device, batch.device, structure.size * steps)
    backend = choose_backend(engine_device(here))
    return returns.return_probabilities(structure, kind, steps, backend).to(home)


def profile_rows(batch: HypergraphBatch, *kinds: str) -> list[Tensor]:
    """Rows of `HWLProfile()` in float32, for each "vertex", "edge" or "hypergraph"."""
    structure, backend = packed_of(batch).structure, choose_backend(engine_device(batch.device))
    found = profiles.profile_rows(structure, 1, backend, kinds, torch.float32)
    return [rows.to(batch.device) for rows in found]
