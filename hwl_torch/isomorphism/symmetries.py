"""The symmetries of a hypergraph."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from math import factorial
from typing import Any

import numpy as np
import torch

from hwl_torch.data.batch import as_single, packed_of
from hwl_torch.data.packed import vertex_ids
from hwl_torch.data.types import HypergraphLike
from hwl_torch.engine.basics import ops
from hwl_torch.engine.matching import ordering
from hwl_torch.engine.matching.folding import fold
from hwl_torch.isomorphism import pieces
from hwl_torch.isomorphism.bliss import Move
from hwl_torch.isomorphism.exact import on_device
from hwl_torch.isomorphism.graphs import graphs_of
from hwl_torch.support.collector import collector_paused
from hwl_torch.support.devices import DeviceLike


class Permutation(Mapping[Hashable, Hashable]):
    """Maps every vertex id to its image. `moved` is a dict of those that differ from theirs."""

    def __init__(self, identity: Mapping[Hashable, Hashable], moved: dict[Any, Any]) -> None:
        self._identity, self.moved = identity, moved

    def __getitem__(self, vertex: Hashable) -> Hashable:
        return self.moved[vertex] if vertex in self.moved else self._identity[vertex]

    def __iter__(self) -> Iterator[Hashable]:
        return iter(self._identity)

    def __len__(self) -> int:
        return len(self._identity)

    def cycles(self) -> list[tuple[Hashable, ...]]:
        """Those of two or more vertices."""
        left, result = dict(self.moved), []
        for start in self.moved:
            cycle, vertex = [], start
            while vertex in left:
                cycle.append(vertex)
                vertex = left.pop(vertex)
            if cycle:
                result.append(tuple(cycle))
        return result

    def __repr__(self) -> str:
        return f"Permutation({', '.join(map(repr, self.cycles()))})"


@dataclass(frozen=True, repr=False)
class Automorphisms:
    """The permutations of the vertices that leave a hypergraph as it is.

    Attributes
    ----------
    order : int
        How many there are.
    orbits : list of lists
        The vertex ids that they map onto each other. Each vertex is in one list.
    generators : list of mappings
        Permutations from id to id, whose products give all the others. The ``cycles()`` of each
        lists what it moves.
    """

    order: int
    orbits: list[list[Hashable]]
    generators: list[Permutation]

    def __repr__(self) -> str:
        counts = f"{len(self.orbits):,} orbits, {len(self.generators):,} generators"
        return f"Automorphisms(order {order_text(self.order)}, {counts})"


def order_text(order: int) -> str:
    return f"{order:,}" if order < 10**18 else f"about {Decimal(order):.4e}"


def automorphisms(h: HypergraphLike, *, device: DeviceLike = "auto") -> Automorphisms:
    """Find the symmetries of one hypergraph.

    A symmetry is a permutation of the vertices that keeps the hyperedges, labels and roles.
    Exchanging two equal hyperedges moves no vertex, and so does not count.

    Parameters
    ----------
    h : hypergraph
        The hypergraph.
    device : str or torch.device, default="auto"
        Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.

    Returns
    -------
    Automorphisms
        Their number, their orbits, and permutations that generate them all.

    Raises
    ------
    ImportError
        If refinement leaves ties, and the ``exact`` extra is not installed.

    Examples
    --------
    >>> found = automorphisms([["a", "b", "c"], ["c", "d"]])
    >>> found.order, found.orbits, found.generators[0]["a"]
    (2, [['a', 'b'], ['c'], ['d']], 'b')
    """
    packed = packed_of(as_single(h, "h"))
    structure, keys, backend = on_device(packed, device)
    folded = fold(structure, keys, backend)
    colors = ordering.ordered_colors(folded, backend)
    ((vertices, graph),) = graphs_of(folded.structure, *colors, ops.on_host([0]))
    order, generators = pieces.symmetries(graph)

    vertex_of = folded.vertex_of.cpu()
    count = ops.histogram(vertex_of, vertices.stop)
    ptr, listed = ops.offsets(count), ops.order_by(vertex_of).numpy()

    def twins_of(nodes: np.ndarray) -> np.ndarray:
        """The vertices that these nodes stand for. The other nodes are hyperedges and roles."""
        return listed[ops.ranges_at(ptr, ops.on_host(nodes[nodes < vertices.stop])).position]

    moves = [(twins_of(old), twins_of(new)) for old, new in generators]
    size = count.numpy()
    for copies, times in zip(*np.unique(size, return_counts=True), strict=True):
        order *= factorial(copies) ** int(times)
    # Twins need generators only once in each orbit, since the others carry them round.
    root = _orbit_roots(generators, len(graph.color))[: vertices.stop]
    for node in np.flatnonzero((size > 1) & (root == np.arange(len(root)))):
        moves += pieces.exchanges(listed[ptr[node] : ptr[node + 1], None])

    ids, orbit = vertex_ids(packed), root[vertex_of.numpy()]
    by_orbit = orbit.argsort(kind="stable")
    starts = np.flatnonzero(np.diff(orbit[by_orbit], prepend=-1)).tolist()
    in_order = ids[by_orbit].tolist()
    with collector_paused():
        orbits = [in_order[start:stop] for start, stop in pairwise([*starts, len(ids)])]
    identity = dict(zip(ids.tolist(), ids.tolist(), strict=True))
    images = (dict(zip(ids[old].tolist(), ids[new].tolist(), strict=True)) for old, new in moves)
    permutations = [Permutation(identity, moved) for moved in images]
    return Automorphisms(order, orbits, permutations)


def _orbit_roots(generators: list[Move], size: int) -> np.ndarray:
    links = np.concatenate([np.empty((2, 0), np.int64), *map(np.stack, generators)], axis=1)
    old, new = torch.from_numpy(links)
    return ops.components(old, new, size).numpy()
