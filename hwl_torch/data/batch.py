"""Many hypergraphs, in tensors."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Self, overload

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data import packed, tensors
from hwl_torch.data.attributes import Use
from hwl_torch.data.collect import collect, collect_one
from hwl_torch.data.egos import egos
from hwl_torch.data.hypergraph import Hypergraph, from_flat
from hwl_torch.data.individualized import individualized
from hwl_torch.data.labels import LabelTable
from hwl_torch.data.left_out import LeftOuts, merge
from hwl_torch.data.origin import Origin
from hwl_torch.data.packed import Packed
from hwl_torch.data.reading import Egos
from hwl_torch.engine import transforms
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.engine.choose import choose_backend
from hwl_torch.support.checks import brief, check_flag, check_int
from hwl_torch.support.choices import MAX_ITER
from hwl_torch.support.devices import CPU, WITHOUT_FLOAT64, DeviceLike, parse_device, resolve_device
from hwl_torch.support.pickling import opened, picklable_view, stamped

if TYPE_CHECKING:
    from hwl_torch.data.types import Hypergraphs


class HypergraphBatch:
    """Many hypergraphs, packed into one block-diagonal incidence structure on one device.

    Make one with `from_list`, `from_incidence` or `hwl_torch.read`, and not with the constructor.
    An int picks a `Hypergraph`. A slice, indices or a mask picks a batch. Treat the tensors that it
    exposes as read-only.

    Parameters
    ----------
    structure : Structure
        The incidences, labels and attributes, as tensors.
    labels : LabelTable
        The values that the label codes stand for.
    ids : ndarray, optional
        The vertex ids, unless they count from 0 in each hypergraph.
    left_out : tuple, default=()
        What the input held and was not read.
    origin : Origin, optional
        For a slice of a `Dataset`, its names and weights, and how it was read. They stay with the
        batch when it is moved, sliced, joined or pickled.

    Examples
    --------
    >>> batch = HypergraphBatch.from_list([[[0, 1, 2]], [[0, 1], [1, 2]]])
    >>> len(batch), batch[1].edges, batch.batch.tolist()
    (2, ((0, 1), (1, 2)), [0, 0, 0, 1, 1, 1])
    """

    def __init__(
        self,
        structure: Structure,
        labels: LabelTable,
        ids: np.ndarray | None = None,
        left_out: LeftOuts = (),
        origin: Origin | None = None,
    ) -> None:
        if not isinstance(structure, Structure):
            raise TypeError("make a batch with HypergraphBatch.from_list or .from_incidence")
        self._structure, self._labels, self._ids = structure, labels, ids
        self._left_out, self._origin = left_out, origin

    def __packed__(self) -> Packed:
        return Packed(self._structure, self._labels, self._ids, self._left_out, self._origin)

    @classmethod
    def from_list(cls, items: "Hypergraphs") -> "HypergraphBatch":
        """Pack hypergraphs into a batch, so that later calls need not.

        Parameters
        ----------
        items : iterable
            `Hypergraph` objects, lists of hyperedges, batches, or other libraries' graphs and
            hypergraphs.

        Returns
        -------
        HypergraphBatch
            All of them, in order.
        """
        return as_batch(items, "keep")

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
        vertex_attributes: Any = None,
        edge_attributes: Any = None,
    ) -> Self:
        """Make a batch straight from tensors.

        Parameters
        ----------
        index : Tensor of shape (2, num_incidences)
            Each column is a vertex and a hyperedge that holds it. Both are numbered through the
            whole batch, and the columns may be in any order.
        vertex_ptr : Tensor of shape (num_hypergraphs + 1,)
            Hypergraph i has the vertices from ``vertex_ptr[i]`` up to ``vertex_ptr[i + 1]``.
        edge_ptr : Tensor of shape (num_hypergraphs + 1,)
            The same for the hyperedges.
        vertex_labels : Tensor or sequence, optional
            A label for each vertex.
        edge_labels : Tensor or sequence, optional
            A label for each hyperedge.
        roles : Tensor or sequence, optional
            A role for each column of `index`.
        vertex_attributes : Tensor or array-like, optional
            A real number or a row of them for each vertex.
        edge_attributes : Tensor or array-like, optional
            The same for each hyperedge.

        Returns
        -------
        HypergraphBatch
            On the device of `index`.

        Examples
        --------
        >>> HypergraphBatch.from_incidence([[0, 1, 2], [0, 0, 1]], [0, 2, 3], [0, 1, 2])[0].edges
        ((0, 1),)
        """
        labels, attributes = (
            (vertex_labels, edge_labels, roles),
            (vertex_attributes, edge_attributes),
        )
        return cls(*tensors.pack_tensors(index, vertex_ptr, edge_ptr, *labels, *attributes))

    def _moved(self, structure: Structure) -> Self:
        """The same hypergraphs in other tensors."""
        return type(self)(*self.__packed__()._replace(structure=structure))

    def _with(self, structure: Structure) -> Self:
        """The same vertices in another structure, which the reading no longer gives."""
        origin = self._origin and replace(self._origin, reading=None)
        return type(self)(structure, self._labels, self._ids, self._left_out, origin)

    def __len__(self) -> int:
        return len(self._structure)

    @property
    def shape(self) -> tuple[int]:
        """The tuple ``(len(self),)``, which lets scikit-learn index a batch like an array."""
        return (len(self),)

    @property
    def device(self) -> torch.device:
        """The device that holds the tensors."""
        return self._structure.device

    @property
    def num_vertices(self) -> int:
        """The number of vertices in all the hypergraphs."""
        return len(self._structure.memberships)

    @property
    def num_edges(self) -> int:
        """The number of hyperedges in all the hypergraphs."""
        return len(self._structure.members)

    @property
    def num_incidences(self) -> int:
        """The sum of the sizes of all the hyperedges."""
        return len(self._structure.members.index)

    @property
    def vertex_ptr(self) -> Tensor:
        """A (len + 1,) tensor that says where each hypergraph's vertices begin."""
        return self._structure.vertex_ptr.clone()  # native loops trust the original

    @property
    def edge_ptr(self) -> Tensor:
        """A (len + 1,) tensor that says where each hypergraph's hyperedges begin."""
        return self._structure.edge_ptr.clone()

    @property
    def hyperedge_index(self) -> Tensor:
        """A (2, num_incidences) tensor of vertices and their hyperedges, as in PyG."""
        members = self._structure.members
        return torch.stack([members.index, members.owners()])

    @property
    def batch(self) -> Tensor:
        """A (num_vertices,) tensor with the hypergraph of each vertex, as in PyTorch Geometric."""
        return self._structure.vertex_owners()

    @property
    def edge_batch(self) -> Tensor:
        """A (num_edges,) tensor with the hypergraph of each hyperedge."""
        return self._structure.edge_owners()

    @property
    def vertex_attributes(self) -> Tensor | None:
        """A float64 tensor of shape (num_vertices, width), or None."""
        return picklable_view(self._structure.vertex_attributes)

    @property
    def edge_attributes(self) -> Tensor | None:
        """A float64 tensor of shape (num_edges, width), or None."""
        return picklable_view(self._structure.edge_attributes)

    @property
    def left_out(self) -> list[str]:
        """A list of what the input held and was not read. ``hwl info`` shows it."""
        return list(map(str, self._left_out))

    def incidence(self) -> Tensor:
        """Build the block-diagonal incidence matrix.

        Returns
        -------
        sparse Tensor of shape (num_vertices, num_edges)
            An entry counts the roles in which the vertex is in the hyperedge.
        """
        ones = torch.ones(self.num_incidences, device=self.device)
        shape = (self.num_vertices, self.num_edges)
        matrix = torch.sparse_coo_tensor(self.hyperedge_index, ones, shape, check_invariants=False)
        return matrix.coalesce()

    def to(self, device: DeviceLike, non_blocking: bool = False) -> Self:
        """Move the batch to a device.

        Parameters
        ----------
        device : str or torch.device
            The device. If it is "cuda" and there is none, you get the CPU and a warning. "mps" has
            no float64, so the attributes then stay on the CPU.
        non_blocking : bool, default=False
            As in ``Tensor.to``.

        Returns
        -------
        HypergraphBatch
            The batch on that device.
        """
        only_holds = device != "auto" and parse_device(device).type in WITHOUT_FLOAT64
        chosen = parse_device(device) if only_holds else resolve_device(device, self.device)
        return self._moved(self._structure.to(chosen, non_blocking))

    def pin_memory(self) -> Self:
        """Copy the batch into page-locked memory, as ``DataLoader(pin_memory=True)`` does.

        Returns
        -------
        HypergraphBatch
            The copy.
        """
        return self._moved(self._structure.apply(lambda tensor: tensor.pin_memory()))

    def merge_duplicates(self) -> Self:
        """Keep only the first of any hyperedges with the same vertices, roles and label.

        Returns
        -------
        HypergraphBatch
            A new batch.
        """
        return self._with(transforms.merge_duplicates(self._structure))

    def clique_expansion(self) -> Self:
        """Make the simple graphs that join any two vertices which share a hyperedge.

        Returns
        -------
        HypergraphBatch
            The graphs, with the same vertex labels.
        """
        return self._with(transforms.clique_expansion(self._structure))

    def dual(self) -> Self:
        """Let the vertices and the hyperedges change places, with their labels and attributes.

        Returns
        -------
        HypergraphBatch
            Vertex i is what was hyperedge i, and has its position in its hypergraph as its id.

        Examples
        --------
        >>> HypergraphBatch.from_list([[["a", "b"], ["b", "c"]]]).dual()[0].edges
        ((0,), (0, 1), (1,))
        """
        turned = self._with(transforms.dual(self._structure)).__packed__()
        return type(self)(*turned._replace(ids=None))

    def without_labels(self, *, edges: bool = True) -> Self:
        """Drop the labels. Roles stay.

        Parameters
        ----------
        edges : bool, default=True
            Whether to drop those of the hyperedges too, and not only those of the vertices.

        Returns
        -------
        HypergraphBatch
            The same hypergraphs without them.
        """
        edge_label = None if edges else self._structure.edge_label
        return self._with(replace(self._structure, vertex_label=None, edge_label=edge_label))

    def without_attributes(self) -> Self:
        """Drop the real-valued attributes.

        Returns
        -------
        HypergraphBatch
            The same hypergraphs without them.
        """
        return self._with(self._structure.without_attributes())

    def individualized(
        self, n_iter: int = 4, *, device: DeviceLike = "auto", memory_budget: int | None = None
    ) -> Self:
        """Relabel the hypergraphs so that WL can tell more of them apart.

        Each vertex and hyperedge is singled out in turn, and the hypergraph is refined. The item's
        new label is a pair: its own label, and a fingerprint of the colors that changed. Isomorphic
        hypergraphs stay isomorphic.

        Parameters
        ----------
        n_iter : int, default=4
            The number of refinements after each item is singled out.
        device : str or torch.device, default="auto"
            Where to compute. "auto" takes the data's GPU, else CUDA for a large job, else the CPU.
        memory_budget : int, optional
            Bytes of scratch space for one chunk of the work. It never changes the result.

        Returns
        -------
        HypergraphBatch
            The same structure with the new labels, for any kernel, model or layer.

        Raises
        ------
        ValueError
            At once, if it would take more than 2 x 10^11 steps along incidences. In a hypergraph of
            over 65,536 items, which outgrows the cache, a step counts 8 times.

        Examples
        --------
        >>> from hwl_torch import wl_hash
        >>> rings = [[[v, (v + step) % 6] for v in range(6)] for step in (1, 2)]
        >>> batch = HypergraphBatch.from_list(rings)  # a hexagon, and two triangles
        >>> len(set(wl_hash(batch))), len(set(wl_hash(batch.individualized())))
        (1, 2)
        """
        n_iter = check_int("n_iter", n_iter, maximum=MAX_ITER)
        budget = None if memory_budget is None else check_int("memory_budget", memory_budget, 1)
        work = self.__packed__().structure.size * (1 + self.num_vertices // max(len(self), 1))
        backend = choose_backend(resolve_device(device, self.device, work), budget=budget)
        return type(self)(*individualized(self.__packed__(), n_iter, backend))

    def egos(
        self, radius: int = 1, *, mark_center: bool = False, centers: Any = "vertices"
    ) -> Self:
        """Make one hypergraph for each vertex, which holds its surroundings.

        An ego is a vertex, the hyperedges that hold it, and their vertices. It keeps ids, labels,
        roles and attributes, and its own vertex comes first.

        Parameters
        ----------
        radius : int, default=1
            How many times to go from the vertices reached so far to their hyperedges and those
            hyperedges' vertices.
        mark_center : bool, default=False
            Whether to change each central vertex's label to ``("center", its own label)``.
        centers : {"vertices", "edges"} or list of lists, default="vertices"
            With "edges", an ego starts from all the members of a hyperedge. With sets of vertex ids
            of a single hypergraph, it starts from those, which need not be a hyperedge.

        Returns
        -------
        HypergraphBatch
            One ego for each center, in order.

        Examples
        --------
        >>> HypergraphBatch.from_list([[[0, 1, 2], [2, 3]]]).egos()[3].edges
        ((3, 2),)
        """
        step = Egos(check_int("radius", radius), False, check_flag("mark_center", mark_center))
        found, origin = egos(self.__packed__(), step.egos, centers, step.mark_center), None
        if isinstance(centers, str) and centers == "vertices":
            origin = self._origin and Origin(reading=self._origin.reading).after(step)
        return type(self)(*found._replace(origin=origin))

    @overload
    def __getitem__(self, key: int | np.integer) -> Hypergraph: ...
    @overload
    def __getitem__(self, key: slice | Sequence[Any] | np.ndarray | Tensor) -> Self: ...
    def __getitem__(self, key: Any) -> Hypergraph | Self:
        rows = select_rows(key, len(self))
        if isinstance(rows, int):
            return self._item(rows) if self.device == CPU else self[[rows]].to(CPU)[0]
        return type(self)(*packed.select(self.__packed__(), rows))

    def __iter__(self) -> Iterator[Hypergraph]:
        return map(self.to(CPU)._item, range(len(self)))

    def _item(self, i: int) -> Hypergraph:
        return from_flat(packed.unpack(self.__packed__(), i))

    def __getstate__(self) -> dict[str, Any]:
        return stamped(tensors.to_plain(self.__packed__()))

    def __setstate__(self, state: Any) -> None:
        version, fields = opened(state)
        if version == 0:
            fields = tensors.to_plain(
                Packed(fields["_structure"], fields["_labels"], fields["_ids"])
            )
        HypergraphBatch.__init__(self, *tensors.from_plain(fields))

    def __repr__(self) -> str:
        return (
            f"HypergraphBatch({len(self)} hypergraphs, {self.num_vertices} vertices, "
            f"{self.num_edges} hyperedges, device='{self.device}')"
        )


def packed_of(batch: HypergraphBatch) -> Packed:
    """The library's own way in: the structure, the label table and the ids."""
    return batch.__packed__()


def with_origin(batch: HypergraphBatch, origin: Origin | None) -> HypergraphBatch:
    return type(batch)(*packed_of(batch)._replace(origin=origin))


def leaving_out(batch: HypergraphBatch, entries: LeftOuts) -> HypergraphBatch:
    """With more on its list of what was left out."""
    packed = packed_of(batch)
    return HypergraphBatch(*packed._replace(left_out=merge([packed.left_out, *zip(entries)])))


def as_batch(X: Any, attributes: Use = "ignore") -> HypergraphBatch:
    """The one way into a batch. One hypergraph is a batch of one, where it can be nothing else."""
    return X if isinstance(X, HypergraphBatch) else HypergraphBatch(*collect(X, attributes))


def as_single(value: Any, name: str) -> HypergraphBatch:
    """A batch of one, for arguments that take one hypergraph and so are never ambiguous."""
    return HypergraphBatch(*collect_one(value, name))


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
