"""The WL sequence, the one-sided WL test, and fingerprints."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from hwl_torch._options import make_budget, make_recipe
from hwl_torch.batch import HypergraphBatch
from hwl_torch.engine import colors, hashing, ops
from hwl_torch.engine.device import DeviceLike, resolve_device
from hwl_torch.engine.features import chunks
from hwl_torch.engine.hashed import fingerprints
from hwl_torch.engine.refine import Recipe
from hwl_torch.io.convert import as_batch, as_single


@dataclass(frozen=True, eq=False)
class Level:
    """One level of the WL sequence. Colors are dense, and compare only within one call."""

    batch: HypergraphBatch
    vertex_colors: Tensor  # (batch.num_vertices,), each below num_vertex_colors
    edge_colors: Tensor  # (batch.num_edges,), each below num_edge_colors
    num_vertex_colors: int
    num_edge_colors: int


def iterate_levels(batch: HypergraphBatch, recipe: Recipe) -> Iterator[Level]:
    keys = batch._labels.keys().to(batch.device)
    for vertex, edge in colors.levels(batch._structure, keys, recipe):
        yield Level(batch, vertex.color, edge.color, vertex.num_colors, edge.num_colors)


def until_stable(levels: Iterator[Level]) -> Iterator[Level]:
    """Stop after the first level that splits no color, since no later one can."""
    before = None
    for level in levels:
        yield level
        if before == (now := (level.num_vertex_colors, level.num_edge_colors)):
            return
        before = now


def wl_sequence(
    X: Any, n_iter: int = 4, *, init: str = "labels+degree", device: DeviceLike = "auto"
) -> list[Level]:
    """The exact vertex and hyperedge colors of the levels 0 to `n_iter`.

    Examples
    --------
    >>> path = [[0, 1], [1, 2], [2, 3], [3, 4]]
    >>> [level.num_vertex_colors for level in wl_sequence([path], n_iter=2)]
    [2, 3, 3]
    """
    recipe, batch = make_recipe("subtree", n_iter, init), as_batch(X)
    return list(iterate_levels(batch.to(resolve_device(device, batch.device)), recipe))


@dataclass(frozen=True)
class WLResult:
    """`level` is the first at which the two differ, or None if none was found."""

    distinguished: bool
    level: int | None

    def __bool__(self) -> bool:
        raise TypeError("the WL test is one-sided: read .distinguished, or use is_isomorphic")


def wl_test(a: Any, b: Any, n_iter: int | None = None, *, device: DeviceLike = "auto") -> WLResult:
    """Try to prove that two hypergraphs are not isomorphic. Failing to proves nothing.

    It stops at the first level whose colors differ, when the colors are stable, or after the
    level `n_iter`. For a full answer, use `is_isomorphic`.

    Examples
    --------
    >>> wl_test([[0, 1, 2]], [[0, 1], [1, 2], [0, 2]])
    WLResult(distinguished=True, level=0)
    """
    recipe = (
        Recipe(n_iter=None) if n_iter is None else make_recipe("subtree", n_iter, Recipe().init)
    )
    first = as_single(a, "a")
    pair = as_batch([first, as_single(b, "b")])
    pair = pair.to(resolve_device(device, pair.device))

    def differ(color: Tensor, split: int, num_colors: int) -> bool:
        halves = (ops.histogram(half, num_colors) for half in (color[:split], color[split:]))
        return not torch.equal(*halves)

    for i, level in enumerate(until_stable(iterate_levels(pair, recipe))):
        if differ(level.vertex_colors, first.num_vertices, level.num_vertex_colors) or differ(
            level.edge_colors, first.num_edges, level.num_edge_colors
        ):
            return WLResult(True, i)
    return WLResult(False, None)


def wl_hash(
    X: Any, n_iter: int = 4, *, init: str = "labels+degree", device: DeviceLike = "auto"
) -> list[str]:
    """A 128-bit fingerprint for each hypergraph, the same in every batch, process and device.

    Different fingerprints prove that two hypergraphs are not isomorphic; equal ones prove
    nothing. They are neither collision-checked nor cryptographic.

    Examples
    --------
    >>> a, b = wl_hash([[[0, 1], [1, 2]], [["x", "z"], ["y", "z"]]])
    >>> a == b, a[:3], len(a)
    (True, 'v1:', 35)
    """
    recipe, batch = make_recipe("subtree", n_iter, init), as_batch(X)
    chosen = resolve_device(device, batch.device)
    keys = [batch._labels.keys(seed).to(chosen) for seed in (0, 1)]
    halves = [
        torch.stack([fingerprints(chunk, keys[seed], recipe, seed) for seed in (0, 1)], 1).cpu()
        for chunk in chunks(batch._structure, recipe, chosen, make_budget(None, chosen))
    ]
    digits = torch.cat(halves).numpy().astype(">i8").tobytes().hex(" ", 16)
    return list(map(f"v{hashing.VERSION}:".__add__, digits.split()))
