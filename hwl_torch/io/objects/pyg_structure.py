"""The bare structure of many PyTorch Geometric objects at once, with no loop over their edges.

Each vertex has the neighbors that `from_pyg` gives it. The order of the edges is not kept.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.labels import LabelTable
from hwl_torch.data.left_out import LeftOuts, tell
from hwl_torch.engine.basics import ops
from hwl_torch.engine.basics.segments import Segments
from hwl_torch.engine.basics.structure import Structure
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.io.arcs import unread_incidences
from hwl_torch.io.objects.pyg import index_of, vertex_count
from hwl_torch.support.checks import about
from hwl_torch.support.warn import warn

_SMALL, _NO_LABELS = 2**14, LabelTable()


def bare_structure(items: Sequence[Any]) -> HypergraphBatch:
    """A hypergraph for each item. A `Batch` counts as one, the disjoint union of its own items."""
    indices, sizes, kinds, has_weights = [], [], set(), False
    unread: LeftOuts = ()
    for i, item in enumerate(items):
        try:
            stored = item.to_dict()
            index, is_hypergraph, key = index_of(item, stored)
            sizes.append(vertex_count(item, stored, index, is_hypergraph))
        except (TypeError, ValueError) as error:
            raise about(f"item {i}", error) from None
        if is_hypergraph and "batch" in stored:  # PyG may give two items' hyperedges one number
            owner = ops.take(stored["batch"], index[0])
            index = torch.stack([index[0], ops.group(ops.pair(owner, index[1])).color])
        indices.append(index)
        unread = unread or unread_incidences({k: v for k, v in stored.items() if k != key})
        kinds.add(is_hypergraph)
        has_weights = has_weights or "edge_weight" in stored
    if len(kinds) > 1:
        return HypergraphBatch.from_list([bare_structure([item]) for item in items])
    tell(unread)
    if has_weights:
        warn(LeftOutWarning("edge_weight is ignored: the encodings see the structure alone"))
    if len(items) == 1 and kinds == {False} and (simple := _simple_graph(indices[0], sizes[0])):
        return HypergraphBatch(simple, _NO_LABELS)
    first, second = torch.cat(indices, dim=1).long()
    counts = ops.on_host([index.shape[1] for index in indices]).to(first.device)
    owner = ops.owners(ops.offsets(counts), len(first))
    vertex_ptr = ops.offsets(ops.on_host(sizes).to(first.device))
    first = _shifted(first, owner, vertex_ptr)
    if kinds == {True}:
        edge, leader = ops.group(ops.pair(owner, second))
        index, edge_owner = torch.stack([first, edge]), ops.take(owner, leader)
    else:
        index, edge_owner = _undirected(first, _shifted(second, owner, vertex_ptr), owner)
    edge_ptr = ops.offsets(ops.histogram(edge_owner, len(items)))
    return HypergraphBatch.from_incidence(index, vertex_ptr, edge_ptr)


def _simple_graph(index: Tensor, size: int) -> Structure | None:
    """One small graph whose arcs come in opposite pairs, as a `pre_transform` mostly gets.

    It is what the general steps give, which take several times as long as the encodings do.
    """
    if not (index.is_cpu and 0 < index.shape[1] <= _SMALL and size <= _SMALL):
        return None
    arcs = index.numpy().astype(np.int64, copy=False)
    if arcs.min() < 0 or arcs.max() >= size:
        return None
    keys = np.sort(arcs * size + arcs[::-1])
    tail, head = np.divmod(keys[0], size)
    is_first = tail < head
    ends = np.stack([tail[is_first], head[is_first]], axis=1).ravel()
    if len(ends) != len(tail) or (keys[0] != keys[1]).any():
        return None
    ptr = tail.searchsorted(np.arange(size + 1))
    parts = [0, size], [0, len(ends) // 2], np.arange(0, len(ends) + 1, 2), ends, ptr
    vertex_ptr, edge_ptr, *rest = (torch.from_numpy(np.asarray(p, np.int64)) for p in parts)
    edges = torch.from_numpy(ends.argsort(kind="stable") // 2)
    return Structure(vertex_ptr, edge_ptr, Segments(*rest[:2]), Segments(rest[2], edges))


def _shifted(vertex: Tensor, owner: Tensor, vertex_ptr: Tensor) -> Tensor:
    size = ops.take(vertex_ptr.diff(), owner)
    if len(outside := ops.nonzero((vertex < 0) | (vertex >= size))):
        at = outside[0]
        raise ValueError(
            f"item {int(owner[at])}: the index has the vertex {int(vertex[at])}, but there are "
            f"{int(size[at])} vertices"
        )
    return vertex + ops.take(vertex_ptr, owner)


def _undirected(tail: Tensor, head: Tensor, owner: Tensor) -> tuple[Tensor, Tensor]:
    """The incidences, and the owner of each edge. An arc and one opposite arc are one edge."""
    ends = ops.pair(torch.minimum(tail, head), torch.maximum(tail, head))
    which, leader = ops.group(ends)
    up = ops.scatter_sum((tail < head).long(), which, len(leader))
    down = ops.scatter_sum((tail > head).long(), which, len(leader))
    if num_one_way := int((up - down).abs().sum()):
        warn(LeftOutWarning(f"{num_one_way:,} arcs have no opposite, and are taken as undirected"))
    times = ops.histogram(which, len(leader)) - torch.minimum(up, down)
    arc = ops.take(leader, ops.owners(ops.offsets(times)))
    vertex = torch.stack([ops.take(tail, arc), ops.take(head, arc)], dim=1).flatten()
    return torch.stack([vertex, ops.arange(len(vertex), vertex) // 2]), ops.take(owner, arc)
