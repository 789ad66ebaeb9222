"""Packing hypergraphs that are plain lists of ints."""

from functools import partial

import numpy as np
from torch import from_numpy

from hwl_torch.engine.basics.structure import Structure, check_size
from hwl_torch.engine.native.threads import in_order
from hwl_torch.engine.native.tools import _lists, arrays


def pack_lists(items: list[object]) -> tuple[Structure, np.ndarray | None, np.ndarray] | None:
    if (flat := _lists.flatten_lists(items)) is None:
        return None
    given, sizes, edge_counts = flat
    check_size(len(given), len(sizes))
    edge_ptr, vertex_ptr = arrays.offsets(edge_counts), np.zeros(len(edge_counts) + 1, np.int64)
    vertex, ids = np.empty_like(given), np.empty_like(given)
    loop = partial(
        _lists.number_ids, given, arrays.offsets(sizes)[edge_ptr], vertex, vertex_ptr, ids
    )
    in_order(loop, len(edge_counts), 8 * len(vertex))
    del flat, given, loop
    shape = int(vertex_ptr[-1]), len(sizes)
    members = arrays.members(vertex, np.repeat(np.arange(len(sizes)), sizes), None, shape)
    memberships = arrays.transpose(members, shape[0])
    structure = Structure(from_numpy(vertex_ptr), from_numpy(edge_ptr), members, memberships)
    positions = np.arange(shape[0]) - np.repeat(vertex_ptr[:-1], np.diff(vertex_ptr))
    are_positions = (ids[: shape[0]] == positions).all()
    return structure, None if are_positions else ids[: shape[0]].copy(), sizes
