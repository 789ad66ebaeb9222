"""The WL sequence, the one-sided WL test, and fingerprints."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch, as_batch, as_single, packed_of
from hwl_torch.data.types import HypergraphLike, Hypergraphs
from hwl_torch.engine.basics import keys
from hwl_torch.engine.choose import choose_backend
from hwl_torch.engine.coloring import colors
from hwl_torch.engine.coloring.stable import first_difference
from hwl_torch.engine.contract.backend import Backend
from hwl_torch.engine.contract.messages import Recipe, make_recipe
from hwl_torch.engine.refining.chunks import chunks
from hwl_torch.engine.refining.fingerprints import fingerprints
from hwl_torch.support.checks import check_int
from hwl_torch.support.devices import DeviceLike, resolve_device
from hwl_torch.support.pickling import picklable_view


@dataclass(frozen=True, eq=False)
class Level:
    """The colors of one level. They count from 0, and compare only within one call.

    Attributes
    ----------
    batch : HypergraphBatch
        The hypergraphs.
    vertex_colors : Tensor of shape (batch.num_vertices,)
        The color of each vertex.
    edge_colors : Tensor of shape (batch.num_edges,)
        The color of each hyperedge.
    num_vertex_colors : int
        How many vertex colors there are.
    num_edge_colors : int
        How many hyperedge colors there are.
    """

    batch: HypergraphBatch
    vertex_colors: Tensor  # (batch.num_vertices,), each below num_vertex_colors
    edge_colors: Tensor  # (batch.num_edges,), each below num_edge_colors
    num_vertex_colors: int
    num_edge_colors: int

    def __getstate__(self) -> dict[str, Any]:
        return {name: picklable_view(value) for name, value in vars(self).items()}


def iterate_levels(batch: HypergraphBatch, recipe: Recipe, backend: Backend) -> Iterator[Level]:
    structure, labels, *_ = packed_of(batch)
    for vertex, edge in colors.levels(structure, labels.keys().to(batch.device), recipe, backend):
        # Copies, since the next level is checked against these.
        vertex_colors, edge_colors = (c.color.to(torch.int64, copy=True) for c in (vertex, edge))
        yield Level(batch, vertex_colors, edge_colors, vertex.num_colors, edge.num_colors)


def wl_sequence(
    X: Hypergraphs, n_iter: int = 4, *, init: str = "labels+degree", device: DeviceLike = "auto"
) -> list[Level]:
    """Compute the exact color of each vertex and hyperedge at each level.

    Parameters
    ----------
    X : hypergraphs
        The hypergraphs.
    n_iter : int, default=4
        The number of refinements. The levels 0 to `n_iter` are used.
    init : {"labels+degree", "degree", "labels"}, default="labels+degree"
        What the colors of level 0 are made of.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

    Returns
    -------
    list of Level
        The levels 0 to `n_iter`.

    Examples
    --------
    >>> path = [[0, 1], [1, 2], [2, 3], [3, 4]]
    >>> [level.num_vertex_colors for level in wl_sequence([path], n_iter=2)]
    [2, 3, 3]
    """
    recipe, batch = make_recipe("subtree", n_iter, init), as_batch(X)
    here = batch.to(resolve_device(device, batch.device, packed_of(batch).structure.size))
    levels = list(iterate_levels(here, recipe, choose_backend(here.device)))
    if (home := resolve_device(device, batch.device)) == here.device:
        return levels
    batch = batch.to(home)
    return [
        replace(
            level,
            batch=batch,
            vertex_colors=level.vertex_colors.to(home),
            edge_colors=level.edge_colors.to(home),
        )
        for level in levels
    ]


@dataclass(frozen=True)
class WLResult:
    """The answer of `wl_test`. It refuses to be used as a bool, since the test is one-sided.

    Attributes
    ----------
    distinguished : bool
        Whether the colors differ, which proves that the two are not isomorphic.
    level : int or None
        The first level at which they differ.
    """

    distinguished: bool
    level: int | None

    def __bool__(self) -> bool:
        raise TypeError("the WL test is one-sided: read .distinguished, or use is_isomorphic")


def wl_test(
    a: HypergraphLike, b: HypergraphLike, n_iter: int | None = None, *, device: DeviceLike = "auto"
) -> WLResult:
    """Try to prove that two hypergraphs are not isomorphic, by comparing their colors.

    Failing to do so proves nothing. For a certain answer, use `is_isomorphic`.

    Parameters
    ----------
    a : hypergraph
        The first hypergraph.
    b : hypergraph
        The second hypergraph.
    n_iter : int, optional
        The last level to try. By default it goes on until the colors are stable.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

    Returns
    -------
    WLResult
        Whether it told them apart, and at which level.

    Examples
    --------
    >>> wl_test([[0, 1, 2]], [[0, 1], [1, 2], [0, 2]])
    WLResult(distinguished=True, level=0)
    """
    recipe = Recipe(n_iter=None if n_iter is None else check_int("n_iter", n_iter))
    structure, labels, *_ = packed_of(as_batch([as_single(a, "a"), as_single(b, "b")]))
    chosen = resolve_device(device, structure.device, structure.size)
    label_keys, backend = labels.keys().to(chosen), choose_backend(chosen)
    level = first_difference(structure.to(chosen), label_keys, recipe, backend)
    return WLResult(level is not None, level)


def wl_hash(
    X: Hypergraphs, n_iter: int = 4, *, init: str = "labels+degree", device: DeviceLike = "auto"
) -> list[str]:
    """Compute a 128-bit fingerprint of each hypergraph's WL colors.

    Different fingerprints prove that two hypergraphs are not isomorphic, and equal ones prove
    nothing. They are neither collision-checked nor cryptographic.

    Parameters
    ----------
    X : hypergraphs
        The hypergraphs.
    n_iter : int, default=4
        The number of refinements. The levels 0 to `n_iter` are used.
    init : {"labels+degree", "degree", "labels"}, default="labels+degree"
        What the colors of level 0 are made of.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

    Returns
    -------
    list of str
        The fingerprints, which are the same in every batch, process and device.

    Examples
    --------
    >>> a, b = wl_hash([[[0, 1], [1, 2]], [["x", "z"], ["y", "z"]]])
    >>> a == b, a[:3], len(a)
    (True, 'v1:', 35)
    """
    recipe, (structure, labels, *_) = make_recipe("subtree", n_iter, init), packed_of(as_batch(X))
    backend = choose_backend(resolve_device(device, structure.device, structure.size))
    seeded = {seed: labels.keys(seed).to(backend.device) for seed in (0, 1)}
    halves = [
        torch.stack([fingerprints(chunk, seeded[s], recipe, backend, s) for s in seeded], 1).cpu()
        for chunk in chunks(structure, recipe, backend)
    ]
    digits = torch.cat(halves).numpy().astype(">i8").tobytes().hex(" ", 16)
    return list(map(f"v{keys.VERSION}:".__add__, digits.split()))
