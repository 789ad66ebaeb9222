"""The first hyperedges of an input in Python values, for the check in `misreads.py`."""

from collections.abc import Callable, Hashable, Iterable, Iterator
from itertools import groupby, islice
from operator import itemgetter
from typing import Any

import numpy as np

from hwl_torch.data.flat import Flat
from hwl_torch.data.packed import Packed

Rows = list[tuple[Any, ...]]  # the hyperedges of one hypergraph
Given = Callable[[], Iterable[Iterable[Iterable[Any]]]]  # the hypergraphs, anew at each call

MEMBERS, MOST_MEMBERS, _FEWEST_ROWS = 256, 2**16, 8  # in a sample


def start_of(given: Given, size: int) -> list[Rows]:
    """About so many members. Empty hyperedges are left out, and long ones are cut short."""
    sample: list[Rows] = []
    for edges in islice(given(), MEMBERS):
        rows: Rows = []
        for edge in islice(edges, MOST_MEMBERS):
            if size <= 0 and len(rows) >= _FEWEST_ROWS:
                break
            if row := tuple(islice(edge, MEMBERS)):
                rows.append(row)
                size -= len(row)
        if rows:
            sample.append(rows)
        if size <= 0:
            break
    return sample


def rows_of_flat(flat: Flat) -> Iterator[Iterable[Hashable]]:
    start = 0
    for size in flat.sizes:
        yield map(flat.vertices.__getitem__, flat.members[start : start + min(size, MEMBERS)])
        start += size


def given_in_arrays(packed: Packed, vertex: Any = None, edge: Any = None) -> Given:
    """From the incidences in the order given, or else as the structure has sorted them."""
    members, edge_ptr = packed.structure.members, packed.structure.edge_ptr.cpu().numpy()
    if vertex is None:
        vertex, ptr = members.index[:MOST_MEMBERS].cpu().numpy(), members.ptr.cpu().numpy()

    def incidences() -> Iterator[tuple[int, int, Any]]:
        for start in range(0, min(len(vertex), MOST_MEMBERS), MEMBERS):
            at = np.arange(start, min(start + MEMBERS, len(vertex)))
            edges = ptr.searchsorted(at, "right") - 1 if edge is None else edge[at]
            ids = vertex[at] if packed.ids is None else packed.ids[vertex[at]]
            owners = edge_ptr.searchsorted(edges, "right")
            yield from zip(owners.tolist(), edges.tolist(), ids.tolist(), strict=True)

    def rows(own: Iterator[tuple[int, int, Any]]) -> Iterator[Iterable[Any]]:
        return (map(itemgetter(2), row) for _, row in groupby(own, itemgetter(1)))

    return lambda: (rows(own) for _, own in groupby(incidences(), itemgetter(0)))
