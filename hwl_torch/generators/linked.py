"""The paper's RG graphs: blocks of one factor, linked in one of six ways.

The paper gives no rules for them. These were read off its data, and so were the sizes.
"""

from collections.abc import Callable
from itertools import combinations, pairwise, product

import numpy as np

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.dataset import Dataset
from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import check_choice, check_int
from hwl_torch.support.choices import MAX_GENERATED

Edges = list[tuple[int, int]]


def _bipartite(left: int, right: int) -> Edges:
    return list(product(range(left), range(left, left + right)))


def _complete(size: int) -> Edges:
    return list(combinations(range(size), 2))


def _cycle(size: int) -> Edges:
    return [(v, (v + 1) % size) for v in range(size)]


def _grid(rows: int, columns: int) -> Edges:
    across = [(v, v + 1) for v in range(rows * columns) if (v + 1) % columns]
    return across + [(v, v + columns) for v in range((rows - 1) * columns)]


def _star(size: int) -> Edges:
    return [(v, size - 1) for v in range(size - 1)]


def _wheel(size: int) -> Edges:
    return _cycle(size - 1) + _star(size)


# In the order of RG-Sub's classes, with the inclusive range that each argument is drawn from.
FACTORS: dict[Callable[..., Edges], list[tuple[int, int]]] = {
    _bipartite: [(2, 4), (2, 4)],
    _complete: [(3, 7)],
    _cycle: [(3, 7)],
    _grid: [(2, 4), (2, 4)],
    _star: [(4, 8)],
    _wheel: [(4, 8)],
}
LINKINGS = ("chain", "star", "circle", "cone", "tree", "wheel")  # RG-Macro's classes
_NUM_BLOCKS = (3, 6)


def rg(size: int, target: str = "macro", seed: int = 0) -> Dataset:
    """Draw graphs like those of the paper's sets RG-Macro and RG-Sub.

    A graph is several blocks of one kind, linked in one of six ways. The graphs have no labels, so
    drop those of the real sets before you compare them.

    Parameters
    ----------
    size : int
        The number of graphs.
    target : {"macro", "sub"}, default="macro"
        Whether the class is the way of linking, or the kind of block. A seed gives the same graphs
        for both.
    seed : int, default=0
        The seed of the random numbers.

    Returns
    -------
    Dataset
        The graphs, with the classes 0 to 5.

    Examples
    --------
    >>> len(rg(12))
    12
    """
    check_choice("target", target, ("macro", "sub"))
    rng = np.random.default_rng(check_int("seed", seed))
    items, targets = [], []
    for i in rng.permutation(check_int("size", size, maximum=10 * MAX_GENERATED)).tolist():
        linking, factor = i % 6, (i + i // 6) % 6  # each class of either kind is as common
        items.append(Hypergraph(_linked(rng, list(FACTORS)[factor], LINKINGS[linking])))
        targets.append([linking if target == "macro" else factor])
    return Parsed(HypergraphBatch.from_list(items), targets).dataset()


def _linked(rng: np.random.Generator, factor: Callable[..., Edges], linking: str) -> Edges:
    def between(low: int, high: int) -> int:
        return int(rng.integers(low, high + 1))

    def one_of(block: range) -> int:
        return between(block[0], block[-1])

    edges: Edges = []
    blocks, new = [], 0  # `new` is the next free vertex
    for _ in range(between(*_NUM_BLOCKS)):
        own = np.array(factor(*(between(*limits) for limits in FACTORS[factor])))
        start = new - (new > 0 and linking in ("chain", "circle"))  # these share a vertex
        new = start + int(own.max()) + 1
        edges += map(tuple, (rng.permutation(new - start)[own] + start).tolist())
        blocks.append(range(start, new))

    if linking == "circle":
        edges.append((0, new - 1))
    if linking in ("star", "wheel"):
        edges += [(new, one_of(block)) for block in blocks]
    if linking == "wheel":
        edges += [(one_of(a), one_of(b)) for a, b in pairwise([*blocks, blocks[0]])]
    if linking == "cone":
        edges += [(new, vertex) for vertex in range(new)]
    if linking == "tree":
        edges += [(one_of(blocks[0]), one_of(block)) for block in blocks[1:]]
    return edges
