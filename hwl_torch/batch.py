"""Many hypergraphs, in tensors."""

import operator
from array import array
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, repeat
from typing import Any, Self, overload

import numpy as np
import torch
from torch import Tensor

from hwl_torch._checks import brief
from hwl_torch._from_tensors import pack_tensors
from hwl_torch._labels import LabelTable
from hwl_torch.engine import ops, transforms
from hwl_torch.engine.device import CPU, DeviceLike, parse_device, resolve_device
from hwl_torch.engine.structure import Structure
from hwl_torch.hypergraph import Hypergraph, Labels


class HypergraphBatch:
    """Hypergraphs as one block-diagonal incidence structure on one device.

    Make one with `from_list`, `from_incidence` or `hwl_torch.read`. An int picks a `Hypergraph`;
    a slice, indices or a mask picks a batch. Treat the tensors that it exposes as read-only.

    Examples
    --------
    >>> batch = HypergraphBatch.from_list([[[0, 1, 2]], [[0, 1], [1, 2]]])
    >>> len(batch), batch[1].edges, batch.batch.tolist()
    (2, ((0, 1), (1, 2)), [0, 0, 0, 1, 1, 1])
    """

    def __init__(
        self, structure: Structure, labels: LabelTable, ids: np.ndarray | None = None
    ) -> None:
        if not isinstance(structure, Structure):
            raise TypeError("make a batch with HypergraphBatch.from_list or .from_incidence")
        self._structure, self._labels = structure, labels
        self._ids = ids  # (num_vertices,) on the host; None where they are 0..n-1 in each

    @classmethod
    def from_list(cls, items: Any) -> "HypergraphBatch":
        """Pack `Hypergraph`s, hyperedge lists, batches or other libraries' hypergraphs."""
        from hwl_torch.io.convert import as_batch

        return as_batch(items)

    @classmethod
    def from_incidence(
        cls,
        index: Any,
        vertex_ptr: Any,
        edge_ptr: Any,
        *,
        vertex_labels: Any = None,
        edge_labels: Any = None,
        roles: Any = None,
    ) -> Self:
        """Make a batch from tensors, on the device of `index`.

        Parameters
        ----------
        index : (2, num_incidences) integers
            Vertices, then hyperedges, numbered across the whole batch, in any order.
        vertex_ptr, edge_ptr : (num_hypergraphs + 1,) integers
            Hypergraph i has the vertices ``vertex_ptr[i]:vertex_ptr[i + 1]``, and so on.
        vertex_labels, edge_labels, roles : tensor or sequence, optional
            One for each vertex, hyperedge or incidence.
        """
        return cls(*pack_tensors(index, vertex_ptr, edge_ptr, vertex_labels, edge_labels, roles))

    @classmethod
    def _pack(cls, items: Sequence[Hypergraph]) -> Self:
        def joined(arrays: Iterable[Any]) -> Tensor:
            return torch.from_numpy(np.frombuffer(b"".join(arrays), np.int64).copy())

        def lengths(field: str) -> list[int]:
            return list(map(len, map(operator.attrgetter(field), items)))

        counts = [lengths(field) for field in ("_members", "_vertices", "_sizes")]
        incidence_ptr, vertex_ptr, edge_ptr = map(
            ops.offsets, torch.from_numpy(np.array(counts, np.int64))
        )
        edge = ops.owners(ops.offsets(joined(h._sizes for h in items)))
        vertex = joined(h._members for h in items) + ops.take(vertex_ptr, ops.owners(incidence_ptr))
        columns = [
            _join_labels([getattr(h, field) for h in items], sizes)
            for field, sizes in zip(
                ("_roles", "_vertex_labels", "_edge_labels"), counts, strict=True
            )
        ]
        table = LabelTable(chain.from_iterable(filter(None, columns)))
        codes = [None if column is None else table.encode(column) for column in columns]
        ids = None
        if not all(isinstance(h._vertices, range) for h in items):
            ids = np.fromiter(chain.from_iterable(h._vertices for h in items), object)
        return cls(Structure.pack(vertex, edge, vertex_ptr, edge_ptr, *codes), table, ids)

    @classmethod
    def _concatenate(cls, batches: Sequence[Self]) -> Self:
        """All the hypergraphs, on the first accelerator among them."""
        if len(batches) == 1:
            return batches[0]
        device = next((batch.device for batch in batches if batch.device != CPU), CPU)
        tables = dict.fromkeys(batch._labels for batch in batches)
        table = LabelTable(chain.from_iterable(known.values for known in tables))
        translation = {known: known.indices_in(table).to(device) for known in tables}
        parts = [b._structure.to(device).relabel(translation[b._labels]) for b in batches]
        ids = None
        if any(batch._ids is not None for batch in batches):
            ids = np.concatenate([batch._vertex_ids().astype(object) for batch in batches])
        return cls(Structure.concatenate(parts), table, ids)

    def _vertex_ids(self) -> np.ndarray:
        if self._ids is not None:
            return self._ids
        return ops.ranges(0 * self.vertex_ptr[1:], self.vertex_ptr.diff()).position.cpu().numpy()

    def _with(self, structure: Structure) -> Self:
        """The same vertices in another structure."""
        return type(self)(structure, self._labels, self._ids)

    def _with_ids(self, ids: np.ndarray | None) -> Self:
        return type(self)(self._structure, self._labels, ids)

    def __len__(self) -> int:
        return len(self._structure)

    @property
    def shape(self) -> tuple[int]:
        """``(len(self),)``. It makes scikit-learn index a batch as a whole, like an array."""
        return (len(self),)

    @property
    def device(self) -> torch.device:
        return self._structure.device

    @property
    def num_vertices(self) -> int:
        return len(self._structure.memberships)

    @property
    def num_edges(self) -> int:
        return len(self._structure.members)

    @property
    def num_incidences(self) -> int:
        return len(self._structure.members.index)

    @property
    def vertex_ptr(self) -> Tensor:
        """(len + 1,): where each hypergraph's vertices begin."""
        return self._structure.vertex_ptr

    @property
    def edge_ptr(self) -> Tensor:
        """(len + 1,): where each hypergraph's hyperedges begin."""
        return self._structure.edge_ptr

    @property
    def hyperedge_index(self) -> Tensor:
        """(2, num_incidences): vertices, then hyperedges, as in PyTorch Geometric."""
        members = self._structure.members
        return torch.stack([members.index, members.owners()])

    @property
    def batch(self) -> Tensor:
        """(num_vertices,): the hypergraph of each vertex, as in PyTorch Geometric."""
        return self._structure.vertex_owners()

    @property
    def edge_batch(self) -> Tensor:
        """(num_edges,): the hypergraph of each hyperedge."""
        return self._structure.edge_owners()

    def incidence(self) -> Tensor:
        """The sparse (num_vertices, num_edges) matrix. An entry counts the vertex's roles."""
        ones = torch.ones(self.num_incidences, device=self.device)
        shape = (self.num_vertices, self.num_edges)
        matrix = torch.sparse_coo_tensor(self.hyperedge_index, ones, shape, check_invariants=False)
        return matrix.coalesce()

    def to(self, device: DeviceLike, non_blocking: bool = False) -> Self:
        """The batch on `device`. "cuda" without a usable one warns and gives the CPU."""
        if device == "auto" or parse_device(device).type != "mps":
            device = resolve_device(device, self.device)
        return self._with(self._structure.to(torch.device(device), non_blocking))

    def pin_memory(self) -> Self:
        """A copy in page-locked memory. `DataLoader(pin_memory=True)` calls this."""
        return self._with(self._structure.apply(lambda tensor: tensor.pin_memory()))

    def merge_duplicates(self) -> Self:
        """Keep the first of the hyperedges that have the same vertices, roles and label."""
        return self._with(transforms.merge_duplicates(self._structure))

    def clique_expansion(self) -> Self:
        """The simple graphs that join vertices which share a hyperedge. Vertex labels stay."""
        return self._with(transforms.clique_expansion(self._structure))

    def without_labels(self) -> Self:
        """The same hypergraphs with no vertex or hyperedge labels. Roles stay."""
        return self._with(replace(self._structure, vertex_label=None, edge_label=None))

    @overload
    def __getitem__(self, key: int | np.integer) -> Hypergraph: ...
    @overload
    def __getitem__(self, key: slice | Sequence[Any] | np.ndarray | Tensor) -> Self: ...
    def __getitem__(self, key: Any) -> Hypergraph | Self:
        rows = select_rows(key, len(self))
        if isinstance(rows, int):
            return self._item(rows) if self.device == CPU else self[[rows]].to(CPU)[0]
        rows, ids = rows.to(self.device), self._ids
        if ids is not None:
            ids = ids[ops.ranges_at(self.vertex_ptr, rows).position.cpu().numpy()]
        return type(self)(self._structure.select(rows), self._labels, ids)

    def __iter__(self) -> Iterator[Hypergraph]:
        return map(self.to(CPU)._item, range(len(self)))

    def _item(self, i: int) -> Hypergraph:
        structure = self._structure
        vertices = slice(*structure.vertex_ptr.numpy()[i : i + 2].tolist())
        edges = slice(*structure.edge_ptr.numpy()[i : i + 2].tolist())
        ptr = structure.members.ptr.numpy()[edges.start : edges.stop + 1]
        incidences = slice(ptr[0], ptr[-1])

        def decode(codes: Tensor | None, part: slice) -> Labels:
            if codes is None or not (found := codes.numpy()[part]).any():
                return None
            return tuple(map(self._labels.values.__getitem__, found.tolist()))

        positions = range(vertices.stop - vertices.start)
        members = structure.members.index.numpy()[incidences] - vertices.start
        return Hypergraph._unchecked(
            vertices=positions if self._ids is None else tuple(self._ids[vertices].tolist()),
            sizes=array("q", np.diff(ptr).tobytes()),
            members=array("q", members.tobytes()),
            roles=decode(structure.members.data, incidences),
            vertex_labels=decode(structure.vertex_label, vertices),
            edge_labels=decode(structure.edge_label, edges),
        )

    def __repr__(self) -> str:
        return (
            f"HypergraphBatch({len(self)} hypergraphs, {self.num_vertices} vertices, "
            f"{self.num_edges} hyperedges, device='{self.device}')"
        )


def select_rows(key: Any, length: int) -> int | Tensor:
    """What a NumPy-style key picks among `length` items: one row, or a tensor of rows."""
    if isinstance(key, tuple) and len(key) == 2 and key[1] is Ellipsis:  # scikit-learn's form
        key = key[0]
    if isinstance(key, slice):
        return torch.from_numpy(np.arange(*key.indices(length)))
    rows = key.cpu().numpy() if isinstance(key, Tensor) else np.asarray(key)
    if rows.dtype == bool and rows.ndim == 1:
        if len(rows) != length:
            raise IndexError(f"a mask of length {len(rows)} cannot index {length} hypergraphs")
        rows = np.flatnonzero(rows)
    if rows.ndim > 1 or (rows.size and rows.dtype.kind not in "iu"):
        raise TypeError(f"index with an int, a slice, indices or a mask, not {brief(key)}")
    outside = rows[(rows < -length) | (rows >= length)]
    if outside.size:
        raise IndexError(f"index {outside[0]} is out of range for {length} hypergraphs")
    rows = rows.astype(np.int64) % max(length, 1)
    return int(rows) if rows.ndim == 0 else torch.from_numpy(rows)


def _join_labels(parts: list[Labels], sizes: list[int]) -> list[Any] | None:
    if not any(parts):
        return None
    filled = (part or repeat(None, size) for part, size in zip(parts, sizes, strict=True))
    return list(chain.from_iterable(filled))
