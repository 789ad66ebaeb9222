"""The directed line graph kernel, after Bai, Ren and Hancock (2014)."""

from dataclasses import dataclass
from typing import Any

import torch

from hwl_torch.data.batch import HypergraphBatch, packed_of
from hwl_torch.data.labels import LabelTable
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.contract.messages import Recipe, make_recipe
from hwl_torch.engine.transforms import member_pairs, without_roles
from hwl_torch.kernel.plain.kernel import PlainKernel


@dataclass(frozen=True, kw_only=True)
class PlainDirectedLineKernel(PlainKernel):
    saved_as = "DirectedLineKernel"

    n_iter: int = 4

    def recipe(self) -> Recipe:
        return make_recipe("subtree", self.n_iter, "labels")

    def weights_and_match(self) -> tuple[Any, str]:
        # Turning each (u, v, e) into (v, u, e) reverses every arc, so the two halves are equal.
        return [2] * (self.n_iter + 1), "dot"

    def derive(self, batch: HypergraphBatch, device: torch.device) -> HypergraphBatch:
        """The arcs are never built, since all nodes that start at u have the same in-neighbors.

        The nodes become the engine's vertices, and each u an edge that hears the nodes which end
        at u and is heard by those which start there.
        """
        structure = without_roles(packed_of(batch).structure.to(device))
        u, v, edge = member_pairs(structure)
        start, end = torch.stack([u, v], 1).flatten(), torch.stack([v, u], 1).flatten()
        size = ops.take(structure.members.sizes(), torch.stack([edge, edge], 1).flatten())
        one_each = ops.arange(len(start) + 1, start)
        line = Structure(
            vertex_ptr=2 * torch.searchsorted(edge, structure.edge_ptr),
            edge_ptr=structure.vertex_ptr,
            members=Segments(one_each, end).transpose(len(structure.memberships)),
            memberships=Segments(one_each, start),
            vertex_label=size,
        )
        return HypergraphBatch(line, LabelTable(range(1, ops.largest(size) + 1)))
