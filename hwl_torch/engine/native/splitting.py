"""Refining on from some level, at a cost that follows the classes that split."""

from collections.abc import Iterator

import numpy as np
from torch import Tensor, from_numpy

from hwl_torch.engine.backend import Splitter
from hwl_torch.engine.native import loops
from hwl_torch.engine.native.arrays import counting_sort, parts_of
from hwl_torch.engine.ops import Groups
from hwl_torch.engine.segments import Segments
from hwl_torch.engine.structure import Structure


class NativeSplitter(Splitter):
    def __init__(self, structure: Structure, vertex: Groups, edge: Groups) -> None:
        self._colors = [groups.color.numpy().astype(np.int64) for groups in (vertex, edge)]

        def partition(color: np.ndarray, size: int, near: Segments, ptr: Tensor) -> loops.Partition:
            bounds, element = counting_sort(color, size)
            ptr_, index, role = parts_of(near)
            return loops.Partition(color, element, bounds, ptr_, index, role, int(ptr[:2][-1]))

        self._vertices = partition(
            self._colors[0], len(vertex.first), structure.memberships, structure.vertex_ptr
        )
        self._edges = partition(
            self._colors[1], len(edge.first), structure.members, structure.edge_ptr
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
