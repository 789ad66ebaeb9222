"""The paper's ten RHG families. Each function gives one `Hypergraph` on the vertices 0..n-1."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.dataset import Dataset
from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.io.parsed import Parsed
from hwl_torch.support.checks import check_choice, check_int
from hwl_torch.support.choices import MAX_GENERATED


def _blocks(start: int, count: int, size: int) -> list[list[int]]:
    return [list(range(start + i * size, start + (i + 1) * size)) for i in range(count)]


def _positive(**sizes: int) -> None:
    for name, size in sizes.items():
        check_int(name, size, 1)


def flower(num_petals: int, petal_size: int = 2, core_size: int = 1) -> Hypergraph:
    """Make hyperedges, the petals, that all share one core.

    Parameters
    ----------
    num_petals : int
        The number of hyperedges.
    petal_size : int, default=2
        How many vertices each petal has to itself.
    core_size : int, default=1
        The number of vertices in the core.

    Returns
    -------
    Hypergraph
        The core's vertices come first.

    Examples
    --------
    >>> flower(2).edges
    ((0, 1, 2), (0, 3, 4))
    """
    _positive(num_petals=num_petals, petal_size=petal_size, core_size=core_size)
    return Hypergraph([*range(core_size), *p] for p in _blocks(core_size, num_petals, petal_size))


def windmill(num_blades: int, blade_size: int = 2, core_size: int = 1) -> Hypergraph:
    """Make a core and disjoint blades, with a pair from each core vertex to each blade vertex.

    Parameters
    ----------
    num_blades : int
        The number of blades, each of which is a hyperedge, as the core is.
    blade_size : int, default=2
        The number of vertices in a blade.
    core_size : int, default=1
        The number of vertices in the core.

    Returns
    -------
    Hypergraph
        The core's vertices come first.

    Examples
    --------
    >>> windmill(1).edges
    ((0,), (1, 2), (0, 1), (0, 2))
    """
    _positive(num_blades=num_blades, blade_size=blade_size, core_size=core_size)
    outer = range(core_size, core_size + num_blades * blade_size)
    blades = _blocks(core_size, num_blades, blade_size)
    return Hypergraph([range(core_size), *blades, *product(range(core_size), outer)])


def _triangles(height: int, downward: bool) -> Hypergraph:
    def at(row: int, column: int) -> int:
        return row * (row + 1) // 2 + column

    cells = [(r, c) for r in range(check_int("height", height, 1)) for c in range(r + 1)]
    edges = [(at(r, c), at(r + 1, c), at(r + 1, c + 1)) for r, c in cells]
    if downward:
        edges += [(at(r, c), at(r, c + 1), at(r + 1, c + 1)) for r, c in cells if c < r]
    return Hypergraph(edges)


def pyramid(height: int) -> Hypergraph:
    """Make the upward triangles of a triangular grid.

    Parameters
    ----------
    height : int
        The number of rows of triangles.

    Returns
    -------
    Hypergraph
        With a hyperedge for each triangle.

    Examples
    --------
    >>> pyramid(2).edges
    ((0, 1, 2), (1, 3, 4), (2, 4, 5))
    """
    return _triangles(height, downward=False)


def firm_pyramid(height: int) -> Hypergraph:
    """Make all the triangles of a triangular grid, upward and downward.

    Parameters
    ----------
    height : int
        The number of rows of triangles.

    Returns
    -------
    Hypergraph
        With ``height ** 2`` hyperedges.

    Examples
    --------
    >>> firm_pyramid(2).num_edges
    4
    """
    return _triangles(height, downward=True)


def _squares(rows: int, columns: int) -> list[tuple[int, ...]]:
    _positive(rows=rows, columns=columns)
    corners = (r * (columns + 1) + c for r in range(rows) for c in range(columns))
    return [(v, v + 1, v + columns + 1, v + columns + 2) for v in corners]


def checked_table(rows: int, columns: int) -> Hypergraph:
    """Make a grid of squares, each of which is a hyperedge of its four corners.

    Parameters
    ----------
    rows : int
        The number of rows of squares.
    columns : int
        The number of columns of squares.

    Returns
    -------
    Hypergraph
        With ``rows * columns`` hyperedges.

    Examples
    --------
    >>> checked_table(1, 2).edges
    ((0, 1, 3, 4), (1, 2, 4, 5))
    """
    return Hypergraph(_squares(rows, columns))


def rotated_checked_table(rows: int, columns: int) -> Hypergraph:
    """Make a grid of squares, each split into three pairs and one triple.

    The pairs join a square's first corner to each of the others, and the triple holds those others.

    Parameters
    ----------
    rows : int
        The number of rows of squares.
    columns : int
        The number of columns of squares.

    Returns
    -------
    Hypergraph
        With ``4 * rows * columns`` hyperedges.

    Examples
    --------
    >>> rotated_checked_table(1, 1).edges
    ((1, 2, 3), (0, 1), (0, 2), (0, 3))
    """
    squares = _squares(rows, columns)
    return Hypergraph(e for first, *rest in squares for e in (rest, *product([first], rest)))


def _ring(num_edges: int, own_size: int, overlap: int, core_size: int) -> Hypergraph:
    stride = check_int("own_size", own_size) + check_int("overlap", overlap, 1)
    around = check_int("num_edges", num_edges, 3) * stride
    arcs = (range(start, start + stride + overlap) for start in range(0, around, stride))
    return Hypergraph([*range(core_size), *(core_size + v % around for v in arc)] for arc in arcs)


def cycle(num_edges: int, own_size: int = 1, overlap: int = 1) -> Hypergraph:
    """Make a ring of hyperedges.

    Parameters
    ----------
    num_edges : int
        The number of hyperedges, at least 3.
    own_size : int, default=1
        How many vertices each hyperedge has to itself.
    overlap : int, default=1
        How many vertices each hyperedge shares with the next.

    Returns
    -------
    Hypergraph
        With ``num_edges * (own_size + overlap)`` vertices.

    Examples
    --------
    >>> cycle(3).edges
    ((0, 1, 2), (2, 3, 4), (0, 4, 5))
    """
    return _ring(num_edges, own_size, overlap, 0)


def wheel(num_edges: int, own_size: int = 1, overlap: int = 1, core_size: int = 1) -> Hypergraph:
    """Make a ring of hyperedges that also share one core.

    Parameters
    ----------
    num_edges : int
        The number of hyperedges, at least 3.
    own_size : int, default=1
        How many vertices each hyperedge has to itself.
    overlap : int, default=1
        How many vertices each hyperedge shares with the next.
    core_size : int, default=1
        The number of vertices in the core.

    Returns
    -------
    Hypergraph
        The core's vertices come first.

    Examples
    --------
    >>> wheel(3).edges[0]
    (0, 1, 2, 3)
    """
    return _ring(num_edges, own_size, overlap, check_int("core_size", core_size, 1))


def fern(spine_size: int, leaf_size: int = 1) -> Hypergraph:
    """Make one hyperedge, the spine, with two leaf hyperedges at each of its vertices.

    Parameters
    ----------
    spine_size : int
        The number of vertices in the spine.
    leaf_size : int, default=1
        How many vertices each leaf has to itself.

    Returns
    -------
    Hypergraph
        With ``1 + 2 * spine_size`` hyperedges.

    Examples
    --------
    >>> fern(2).edges
    ((0, 1), (0, 2), (0, 3), (1, 4), (1, 5))
    """
    _positive(spine_size=spine_size, leaf_size=leaf_size)
    leaves = enumerate(_blocks(spine_size, 2 * spine_size, leaf_size))
    return Hypergraph([range(spine_size), *([i // 2, *leaf] for i, leaf in leaves)])


def lattice(side: int) -> Hypergraph:
    """Make a square of vertices whose rows and columns are the hyperedges.

    Parameters
    ----------
    side : int
        The number of vertices in a row.

    Returns
    -------
    Hypergraph
        With ``2 * side`` hyperedges.

    Examples
    --------
    >>> lattice(2).edges
    ((0, 1), (2, 3), (0, 2), (1, 3))
    """
    rows = _blocks(0, check_int("side", side, 1), side)
    return Hypergraph([*rows, *zip(*rows, strict=True)])


# In the order of RHG-10's classes, with the inclusive range that `rhg` draws each argument from.
_RANGES: dict[Callable[..., Hypergraph], list[tuple[int, int]]] = {
    flower: [(3, 8), (1, 6), (1, 6)],
    windmill: [(3, 8), (1, 6), (1, 6)],
    pyramid: [(1, 10)],
    firm_pyramid: [(1, 10)],
    checked_table: [(1, 9), (1, 9)],
    rotated_checked_table: [(1, 9), (1, 9)],
    wheel: [(3, 8), (1, 6), (1, 6), (1, 6)],
    cycle: [(3, 8), (1, 4), (1, 4)],
    fern: [(1, 7), (1, 4)],
    lattice: [(2, 11)],
}
FAMILIES = tuple(family.__name__ for family in _RANGES)


def rhg(size: int = 500, families: Sequence[str] = FAMILIES, *, seed: int = 0) -> Dataset:
    """Draw hypergraphs of random sizes from the paper's ten families.

    Parameters
    ----------
    size : int, default=500
        The number of hypergraphs.
    families : sequence of str, default=FAMILIES
        The families to draw from, by the names of their functions.
    seed : int, default=0
        The seed of the random numbers.

    Returns
    -------
    Dataset
        The hypergraphs, randomly numbered. The target is the family's name.

    Examples
    --------
    >>> rhg(10, ["flower", "wheel"]).classes
    ('flower', 'wheel')
    """
    if isinstance(families, str) or not families:
        raise ValueError(f"families must list some of {FAMILIES}")
    makers = [list(_RANGES)[FAMILIES.index(check_choice("family", f, FAMILIES))] for f in families]
    rng = np.random.default_rng(check_int("seed", seed))
    items, targets = [], []
    for i in rng.permutation(check_int("size", size, maximum=10 * MAX_GENERATED)):
        maker = makers[i % len(makers)]
        shape = maker(*(int(rng.integers(low, high + 1)) for low, high in _RANGES[maker]))
        new = dict(enumerate(rng.permutation(shape.num_vertices).tolist()))
        items.append(Hypergraph([map(new.get, edge) for edge in shape.edges], shape.num_vertices))
        targets.append([maker.__name__])
    return Parsed(HypergraphBatch.from_list(items), targets).dataset()
