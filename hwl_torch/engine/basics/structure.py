"""Many hypergraphs as one block-diagonal incidence structure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import torch
from torch import Tensor

from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments, join_ptrs, starts
from hwl_torch.support.devices import engine_device


@dataclass(frozen=True, eq=False)
class Structure:
    """Labels and roles are indices into a table that the caller keeps, and 0 is "none"."""

    vertex_ptr: Tensor  # (num_hypergraphs + 1,)
    edge_ptr: Tensor  # (num_hypergraphs + 1,)
    members: Segments  # the vertices of each edge, with roles as data
    memberships: Segments  # the edges of each vertex, with roles as data
    vertex_label: Tensor | None = None  # (num_vertices,)
    edge_label: Tensor | None = None  # (num_edges,)
    vertex_attributes: Tensor | None = None  # (num_vertices, width) float64; never refined
    edge_attributes: Tensor | None = None  # (num_edges, width); NaN is a missing value
    attribute_names: tuple[Any, Any] = (None, None)  # of the columns of each, where they have any

    def __len__(self) -> int:
        return self.vertex_ptr.numel() - 1

    @property
    def device(self) -> torch.device:
        return self.vertex_ptr.device

    @property
    def size(self) -> int:
        """Its vertices, hyperedges and incidences together."""
        return len(self.memberships) + len(self.members) + len(self.members.index)

    def vertex_owners(self) -> Tensor:
        return ops.owners(self.vertex_ptr, len(self.memberships))

    def edge_owners(self) -> Tensor:
        return ops.owners(self.edge_ptr, len(self.members))

    def incidence_counts(self) -> Tensor:
        return ops.take(self.members.ptr, self.edge_ptr).diff()

    def _item_fields(
        self, of_vertices: Callable[[Tensor], Tensor], of_edges: Callable[[Tensor], Tensor]
    ) -> list[Any]:
        """The labels and attributes, each changed in the way of its kind, then the names."""
        values = self.vertex_label, self.edge_label, self.vertex_attributes, self.edge_attributes
        pairs = zip(values, (of_vertices, of_edges) * 2, strict=True)
        return [*(None if v is None else change(v) for v, change in pairs), self.attribute_names]

    def apply(self, change: Callable[[Tensor], Tensor]) -> Self:
        return type(self)(
            change(self.vertex_ptr),
            change(self.edge_ptr),
            self.members.apply(change),
            self.memberships.apply(change),
            *self._item_fields(change, change),
        )

    def to(self, device: torch.device, non_blocking: bool = False) -> Self:
        """Attributes stay on the host, where the device would round them."""
        if device == self.device:
            return self
        homes = {False: device, True: engine_device(device)}
        return self.apply(lambda t: t.to(homes[t.is_floating_point()], non_blocking=non_blocking))

    def without_attributes(self) -> Self:
        if self.vertex_attributes is None and self.edge_attributes is None:
            return self
        return replace(
            self, vertex_attributes=None, edge_attributes=None, attribute_names=(None, None)
        )

    def relabel(self, translation: Tensor) -> Self:
        """The same hypergraphs, with labels and roles that index another table."""

        def translate(labels: Tensor | None) -> Tensor | None:
            return None if labels is None else ops.take(translation, labels)

        return replace(
            self,
            members=replace(self.members, data=translate(self.members.data)),
            memberships=replace(self.memberships, data=translate(self.memberships.data)),
            vertex_label=translate(self.vertex_label),
            edge_label=translate(self.edge_label),
        )

    def select(self, rows: Tensor) -> Self:
        vertices, edges = ops.ranges_at(self.vertex_ptr, rows), ops.ranges_at(self.edge_ptr, rows)

        def cut(segments: Segments, own: ops.Ranges, shift: Tensor) -> Segments:
            chosen = ops.ranges_at(segments.ptr, own.position)
            kept = segments.rearranged(chosen.ptr, chosen.position)
            moved = ops.take(ops.take(shift, own.owner), chosen.owner)
            return replace(kept, index=moved.add_(kept.index))

        return type(self)(
            vertices.ptr,
            edges.ptr,
            cut(self.members, edges, vertices.ptr[:-1] - ops.take(self.vertex_ptr, rows)),
            cut(self.memberships, vertices, edges.ptr[:-1] - ops.take(self.edge_ptr, rows)),
            *self._item_fields(
                lambda values: ops.rows_of(values, vertices.position),
                lambda values: ops.rows_of(values, edges.position),
            ),
        )

    def slice(self, rows: slice) -> Self:
        if rows.stop - rows.start == len(self):
            return self
        vertex_ptr, edge_ptr = (
            p[rows.start : rows.stop + 1] for p in (self.vertex_ptr, self.edge_ptr)
        )
        v, v_end, e, e_end = (int(ptr[i]) for ptr in (vertex_ptr, edge_ptr) for i in (0, -1))
        members, memberships = self.members.slice(e, e_end), self.memberships.slice(v, v_end)
        return type(self)(
            vertex_ptr - v,
            edge_ptr - e,
            replace(members, index=members.index - v),
            replace(memberships, index=memberships.index - e),
            *self._item_fields(lambda values: values[v:v_end], lambda values: values[e:e_end]),
        )

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """All the hypergraphs of parts that share a label table and a device, less attributes."""
        num_vertices = [len(part.memberships) for part in parts]
        num_edges = [len(part.members) for part in parts]
        check_size(sum(num_vertices), sum(num_edges), sum(len(p.members.index) for p in parts))

        def join(labels: list[Tensor | None], sizes: list[int]) -> Tensor | None:
            if all(part is None for part in labels):
                return None
            pairs = zip(labels, sizes, strict=True)
            like = parts[0].vertex_ptr
            return torch.cat([ops.zeros(n, like) if part is None else part for part, n in pairs])

        return cls(
            join_ptrs([part.vertex_ptr for part in parts], num_vertices),
            join_ptrs([part.edge_ptr for part in parts], num_edges),
            Segments.concatenate([part.members for part in parts], starts(num_vertices)),
            Segments.concatenate([part.memberships for part in parts], starts(num_edges)),
            join([part.vertex_label for part in parts], num_vertices),
            join([part.edge_label for part in parts], num_edges),
        )


def check_size(*sizes: int) -> None:
    if max(sizes) > ops.MAX_ELEMENTS:
        raise ValueError(
            f"a batch holds at most {ops.MAX_ELEMENTS:,} vertices, hyperedges and incidences"
        )
