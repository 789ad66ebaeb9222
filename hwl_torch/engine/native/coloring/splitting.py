"""Refining on from some level, at a cost that follows the classes that split."""

from collections.abc import Iterator

import numpy as np
from torch import Tensor, from_numpy

from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.backend import Splitter
from hwl_torch.engine.contract.messages import Coloring
from hwl_torch.engine.native.coloring import _equitable, _splitting
from hwl_torch.engine.native.tools.arrays import counting_sort, parts_of


class NativeSplitter(Splitter):
    def __init__(self, structure: Structure, vertex: Coloring, edge: Coloring) -> None:
        self._colors = [side.color.numpy().astype(np.int64) for side in (vertex, edge)]

        def partition(
            color: np.ndarray, size: int, pending: np.ndarray, near: Segments, ptr: Tensor
        ) -> _splitting.Partition:
            bounds, element = counting_sort(color, size)
            cut = int(ptr[:2][-1])
            return _splitting.Partition(color, element, bounds, pending, *parts_of(near), cut)

        # The vertices have seen the edges' colors, and the edges all but the vertices' last splits.
        parent = vertex.signatures.own.numpy()[vertex.groups.first.numpy()]
        split = np.flatnonzero(np.bincount(parent)[parent] > 1)
        self._vertices = partition(
            self._colors[0], vertex.num_colors, split, structure.memberships, structure.vertex_ptr
        )
        self._edges = partition(
            self._colors[1], edge.num_colors, split[:0], structure.members, structure.edge_ptr
        )

    def levels(self) -> Iterator[bool]:
        vertices, edges = self._vertices, self._edges
        while True:
            before = vertices.num_colors + edges.num_colors
            vertices.split(edges)
            edges.split(vertices)
            if vertices.num_colors + edges.num_colors == before:
                return
            yield vertices.is_balanced and edges.is_balanced

    def colors(self) -> tuple[Tensor, Tensor]:
        return from_numpy(self._colors[0]), from_numpy(self._colors[1])


def equitable_colors(color: np.ndarray, arcs: np.ndarray) -> np.ndarray:
    ptr, order = counting_sort(arcs.ravel(), len(color))
    rank = np.unique(color, return_inverse=True)[1]
    cells, cell = np.unique(rank << 32 | np.diff(ptr), return_inverse=True)  # then by degree
    bounds, element = counting_sort(cell, len(cells))
    partition = _equitable.OrderedPartition(cell, element, bounds)
    return partition.refine(ptr, arcs[:, ::-1].ravel()[order])
