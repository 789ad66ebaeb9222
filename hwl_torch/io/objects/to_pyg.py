"""From hypergraphs to the objects of PyTorch Geometric."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data.batch import as_batch, packed_of
from hwl_torch.data.dataset import Dataset, whole_dataset
from hwl_torch.data.labels import LabelTable
from hwl_torch.data.types import Hypergraphs
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.support.devices import CPU
from hwl_torch.support.extras import require


def to_pyg(X: Hypergraphs) -> list[Any]:
    """Convert hypergraphs to PyTorch Geometric's objects.

    Parameters
    ----------
    X : hypergraphs
        A batch, a dataset, or a list of hypergraphs.

    Returns
    -------
    list of Data or of HyperGraphData
        ``Data`` if all of `X` is graphs: an undirected edge is listed both ways, and an edge with
        the roles "tail" and "head" once. Vertices keep their order, and are numbered from 0. Where
        `X` has them, the fields are:

        - ``x`` and ``edge_attr``: the attributes, in float32.
        - ``node_type`` and ``edge_type``: the labels. They are tensors if all are whole numbers,
          and otherwise lists.
        - ``role``: those of a hypergraph's incidences, in the same way.
        - ``y``: a dataset's `class_indices`, or its real values or rows of targets as float32.

    Examples
    --------
    >>> to_pyg([[[0, 1], [1, 2]]])[0].edge_index.tolist()
    [[0, 1, 1, 2], [1, 0, 2, 1]]
    """
    make = require("torch_geometric.data", "pyg", "to_pyg").Data
    dataset = whole_dataset(X)
    structure, table, *_ = packed_of(as_batch(X if dataset is None else dataset, "keep").to(CPU))
    members, vertex_ptr = structure.members, structure.vertex_ptr
    fields: dict[str, Sequence[Any]] = {}
    if (arcs := _arcs(structure, table)) is None:
        from hwl_torch.io.objects.pyg_data import CountedHyperGraphData as make

        edge, edge_ptr = ops.arange(len(members), members.ptr), structure.edge_ptr
        index_ptr = ops.take(members.ptr, edge_ptr)
        index = torch.stack([members.index.long(), members.owners()])
        shifts = torch.stack([vertex_ptr, edge_ptr])
        fields["num_hyperedges"] = edge_ptr.diff().tolist()
        if members.data is not None:
            fields["role"] = _cut(_labels(members.data, table), index_ptr)
    else:
        index, edge = arcs
        edge_ptr = index_ptr = torch.searchsorted(edge, structure.edge_ptr.long())
        shifts = vertex_ptr[None]
    index = index - shifts.index_select(1, ops.owners(index_ptr))
    fields["edge_index"] = [part.clone() for part in index.split(index_ptr.diff().tolist(), dim=1)]
    fields["num_nodes"] = vertex_ptr.diff().tolist()
    if structure.vertex_attributes is not None:
        fields["x"] = _cut(structure.vertex_attributes.float(), vertex_ptr)
    if structure.edge_attributes is not None:
        fields["edge_attr"] = _cut(ops.rows_of(structure.edge_attributes, edge).float(), edge_ptr)
    if structure.vertex_label is not None:
        fields["node_type"] = _cut(_labels(structure.vertex_label, table), vertex_ptr)
    if structure.edge_label is not None:
        fields["edge_type"] = _cut(_labels(ops.take(structure.edge_label, edge), table), edge_ptr)
    if dataset is not None and dataset.targets is not None:
        fields["y"] = _cut(_targets(dataset), ops.arange(len(dataset) + 1, vertex_ptr))
    rows = zip(*fields.values(), strict=True)
    return [make(**dict(zip(fields, row, strict=True))) for row in rows]


def _arcs(structure: Structure, table: LabelTable) -> tuple[Tensor, Tensor] | None:
    """The (2, num_arcs) index and the edge of each arc, or None unless these are graphs."""
    members, sizes = structure.members, structure.members.sizes()
    if bool(((sizes < 1) | (sizes > 2)).any()):
        return None
    ends = torch.stack([members.ptr[:-1], members.ptr[1:] - 1]).long()  # (2, num_edges) incidences
    if members.data is not None and bool(members.data.any()):
        tail, head = LabelTable(["tail", "head"]).indices_in(table)[1:]
        is_tail, is_head = members.data[ends] == tail, members.data[ends] == head
        if not bool((is_tail.any(0) & is_head.any(0)).all()):
            return None
        ends = ends.where(is_tail[0], ends.flip(0))
        return members.index[ends].long(), ops.arange(len(sizes), sizes)
    edge = members.owners()  # each incidence is the tail of one arc
    tails = ops.arange(len(edge), edge)
    return members.index[torch.stack([tails, ops.take(ends.sum(0), edge) - tails])].long(), edge


def _labels(codes: Tensor, table: LabelTable) -> Tensor | list[Any]:
    used, which = np.unique(codes.numpy(), return_inverse=True)
    values = [table.values[code] for code in used.tolist()]
    if all(type(value) is int and abs(value) < 2**63 for value in values):
        return torch.from_numpy(np.array(values, np.int64)[which])
    return np.fromiter(values, object, len(values))[which].tolist()


def _targets(dataset: Dataset) -> Tensor:
    targets = np.asarray(dataset.targets)
    if dataset.classes is not None and targets.ndim == 1:
        return torch.from_numpy(dataset.class_indices.astype(np.int64))
    return torch.from_numpy(targets.astype(np.float32))


def _cut(values: Tensor | list[Any], ptr: Tensor) -> Sequence[Any]:
    """Copies, since a view would be saved with the rows of all the items."""
    parts = [values[start:stop] for start, stop in pairwise(ptr.tolist())]
    return [part.clone() if isinstance(part, Tensor) else part for part in parts]
