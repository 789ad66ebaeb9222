"""Many hypergraphs as one block-diagonal incidence structure."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Self

import torch
from torch import Tensor

from hwl_torch.engine import ops
from hwl_torch.engine.segments import Segments, join_ptrs, starts


@dataclass(frozen=True, eq=False)
class Structure:
    """Labels and roles are indices into a table that the caller keeps, and 0 is "none"."""

    vertex_ptr: Tensor  # (num_hypergraphs + 1,)
    edge_ptr: Tensor  # (num_hypergraphs + 1,)
    members: Segments  # the vertices of each edge, with roles as data
    memberships: Segments  # the edges of each vertex, with roles as data
    vertex_label: Tensor | None = None  # (num_vertices,)
    edge_label: Tensor | None = None  # (num_edges,)

    @classmethod
    def pack(
        cls,
        vertex: Tensor,
        edge: Tensor,
        vertex_ptr: Tensor,
        edge_ptr: Tensor,
        role: Tensor | None = None,
        vertex_label: Tensor | None = None,
        edge_label: Tensor | None = None,
    ) -> Self:
        """Sort incidences, given in any order, both ways. A repeated one counts once."""
        num_vertices, num_edges = int(vertex_ptr[-1]), int(edge_ptr[-1])
        _check_size(num_vertices, num_edges, len(vertex))
        bits = num_vertices.bit_length()
        keys = edge << bits | vertex
        if role is None:
            keys = ops.sort(keys, num_edges << bits)
            keys = ops.take(keys, ops.nonzero(ops.run_starts(keys)))
        else:
            distinct = ops.group(ops.group(keys).color << 32 | role).first
            keys, role = ops.take(keys, distinct), ops.take(role, distinct)
        ptr = ops.offsets(ops.histogram(keys >> bits, num_edges))
        members = Segments(ptr, keys & (1 << bits) - 1, role)
        memberships = members.transpose(num_vertices)
        return cls(vertex_ptr, edge_ptr, members, memberships, vertex_label, edge_label)

    def __len__(self) -> int:
        return len(self.vertex_ptr) - 1

    @property
    def device(self) -> torch.device:
        return self.vertex_ptr.device

    def vertex_owners(self) -> Tensor:
        return ops.owners(self.vertex_ptr, len(self.memberships))

    def edge_owners(self) -> Tensor:
        return ops.owners(self.edge_ptr, len(self.members))

    def incidence_counts(self) -> Tensor:
        return ops.take(self.members.ptr, self.edge_ptr).diff()

    def apply(self, change: Callable[[Tensor], Tensor]) -> Self:
        return type(self)(
            change(self.vertex_ptr),
            change(self.edge_ptr),
            self.members.apply(change),
            self.memberships.apply(change),
            None if self.vertex_label is None else change(self.vertex_label),
            None if self.edge_label is None else change(self.edge_label),
        )

    def to(self, device: torch.device, non_blocking: bool = False) -> Self:
        return self.apply(lambda tensor: tensor.to(device, non_blocking=non_blocking))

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
            None if self.vertex_label is None else ops.take(self.vertex_label, vertices.position),
            None if self.edge_label is None else ops.take(self.edge_label, edges.position),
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
            None if self.vertex_label is None else self.vertex_label[v:v_end],
            None if self.edge_label is None else self.edge_label[e:e_end],
        )

    @classmethod
    def concatenate(cls, parts: Sequence[Self]) -> Self:
        """All the hypergraphs of parts that share a label table and a device."""
        num_vertices = [len(part.memberships) for part in parts]
        num_edges = [len(part.members) for part in parts]
        _check_size(sum(num_vertices), sum(num_edges), sum(len(p.members.index) for p in parts))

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


def _check_size(*sizes: int) -> None:
    if max(sizes) > ops.MAX_ELEMENTS:
        raise ValueError(
            f"a batch holds at most {ops.MAX_ELEMENTS:,} vertices, hyperedges and incidences"
        )
