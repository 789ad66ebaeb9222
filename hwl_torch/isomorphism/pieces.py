"""Solving a large graph piece by piece, since BLISS is quadratic in its number of symmetries.

No symmetry moves a node that has a color to itself. The other nodes fall into connected pieces,
and each is solved alone, together with the unmoved nodes that it touches. A symmetry of the whole
exchanges equal pieces, and applies a symmetry within each.
"""

from collections import defaultdict
from collections.abc import Iterator
from math import factorial

import numpy as np
import torch

from hwl_torch.engine.basics import ops
from hwl_torch.engine.choose import choose_backend
from hwl_torch.isomorphism import bliss
from hwl_torch.isomorphism.bliss import Graph, Group, Move
from hwl_torch.support.devices import CPU

# Canonical hashes depend on both: the nodes that BLISS gets whole, and how often pieces are cut.
WHOLE, _DEEPEST = 256, 8

_Alike = tuple[Graph, list[np.ndarray]]  # a canonical piece, and its nodes at each occurrence


def canonical_order(graph: Graph, depth: int = 0) -> np.ndarray:
    """The nodes, in an order under which isomorphic graphs are equal."""
    if (kinds := _alike_pieces(graph, depth)) is None:
        return _order_of_whole(graph)
    turn = np.zeros(len(graph.color), np.int64)
    if listed := [nodes for _, places in kinds for nodes in places]:
        nodes = np.concatenate(listed)
        turn[nodes] = np.arange(len(nodes))
    return np.lexsort((turn, graph.color))


def symmetries(graph: Graph, depth: int = 0) -> Group:
    if (kinds := _alike_pieces(graph, depth)) is None:
        return _symmetries_of_whole(graph)
    order, generators = 1, []
    for piece, places in kinds:
        within = symmetries(piece, depth + 1)
        order *= within.order ** len(places) * factorial(len(places))
        generators += [(places[0][old], places[0][new]) for old, new in within.generators]
        generators += exchanges(np.stack(places))
    return Group(order, generators)


def _order_of_whole(graph: Graph) -> np.ndarray:
    graph = _refined(graph)
    if _needs_search(graph):
        return bliss.canonical_order(graph)
    return graph.color.argsort()


def _symmetries_of_whole(graph: Graph) -> Group:
    graph = _refined(graph)
    if _needs_search(graph):
        return bliss.symmetries(graph)
    nodes, size = graph.color.argsort(), np.unique(graph.color, return_counts=True)[1]
    order, generators = 1, []
    for stop, count in zip(size.cumsum()[size > 1], size[size > 1], strict=True):
        order *= factorial(count)
        generators += exchanges(nodes[stop - count : stop, None])
    return Group(order, generators)


def _refined(graph: Graph) -> Graph:
    if len(graph.color) <= WHOLE:
        return graph
    color = choose_backend(CPU).equitable_colors(*map(torch.from_numpy, graph))
    return graph._replace(color=color.numpy())


def _needs_search(graph: Graph) -> bool:
    """False if any two colors have all their possible arcs or none, as in K(2, 1000).

    Every permutation that keeps the colors is then a symmetry.
    """
    color = np.sort(graph.color)
    if (color[1:] != color[:-1]).all():
        return False
    if len(color) <= WHOLE:  # BLISS is quicker than the check
        return True
    _, kind, size = np.unique(graph.color, return_inverse=True, return_counts=True)
    tail, head = kind[graph.arcs].T
    pairs = np.minimum(tail, head) * len(size) + np.maximum(tail, head)
    pairs, count = np.unique(pairs, return_counts=True)
    a, b = np.divmod(pairs, len(size))
    return bool((count < np.where(a == b, size[a] * (size[a] - 1) // 2, size[a] * size[b])).any())


def exchanges(rows: np.ndarray) -> list[Move]:
    """A swap and a cycle, which together generate every permutation of the rows."""
    moves = []
    for size in sorted({2, len(rows)}) if len(rows) > 1 else ():
        old, new = rows[:size], np.roll(rows[:size], -1, axis=0)
        moves.append((old[old != new], new[old != new]))
    return moves


def _alike_pieces(graph: Graph, depth: int) -> list[_Alike] | None:
    """In a canonical order. None if the graph is to be solved whole."""
    if len(graph.color) <= WHOLE or depth == _DEEPEST:
        return None
    solved: dict[tuple[bytes, bytes], tuple[np.ndarray, tuple[bytes, bytes]]] = {}
    forms, places = {}, defaultdict(list)
    for nodes, piece in _cut(graph):
        if len(nodes) == len(graph.color):
            return None
        if (given := _as_bytes(piece)) not in solved:
            order = canonical_order(piece, depth + 1)
            arcs = np.sort(order.argsort()[piece.arcs], axis=1)
            form = Graph(piece.color[order], arcs[np.lexsort(arcs.T)])
            solved[given] = order, _as_bytes(form)
            forms[solved[given][1]] = form
        order, name = solved[given]
        places[name].append(nodes[order])
    return [(forms[name], places[name]) for name in sorted(places)]


def _as_bytes(graph: Graph) -> tuple[bytes, bytes]:
    """Big-endian, so that they sort as the numbers do."""
    return graph.color.astype(">i8").tobytes(), graph.arcs.astype(">i8").tobytes()


def _cut(graph: Graph) -> Iterator[tuple[np.ndarray, Graph]]:
    """Each piece's nodes, and the piece with those numbered from 0."""
    color, arcs = graph
    _, kind, count = np.unique(color, return_inverse=True, return_counts=True)
    is_tied, size = count[kind] > 1, len(color)
    ends = torch.from_numpy(arcs[is_tied[arcs].all(1)]).T
    root = np.where(is_tied, ops.components(ends[0], ends[1], size).numpy(), -1)
    if not root.any():  # all is one piece
        yield np.arange(size), graph
        return
    arcs = arcs[is_tied[arcs].any(1)]
    arcs = arcs[root[arcs].max(1).argsort(kind="stable")]
    # A node of a piece is root * size + node, since an unmoved one can be in many.
    arc_root, tied = root[arcs].max(1), np.flatnonzero(is_tied)
    ends_in_pieces = arc_root[:, None] * size + arcs
    members = np.union1d(ends_in_pieces, root[tied] * size + tied)
    roots = np.append(np.unique(root[tied]), size)
    node_ptr, arc_ptr = np.searchsorted(members, roots * size), np.searchsorted(arc_root, roots)
    local = np.searchsorted(members, ends_in_pieces)
    local -= np.repeat(node_ptr[:-1], np.diff(arc_ptr))[:, None]
    nodes = np.split(members % size, node_ptr[1:])[:-1]
    for some, links in zip(nodes, np.split(local, arc_ptr[1:])[:-1], strict=True):
        yield some, Graph(color[some], links)
