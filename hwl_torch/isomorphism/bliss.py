"""BLISS, through igraph: the canonical order and the symmetries of one colored graph."""

import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.util import find_spec
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from hwl_torch.support.extras import require

# The releases of igraph's C core that were seen to give the same forms, from first to last.
_SAME_FORMS = (0, 10, 7), (1, 0, 0)
_HEURISTIC = "fl"  # BLISS's choice of the class to split, on which its forms depend

Move = tuple[np.ndarray, np.ndarray]  # a permutation: the nodes that it moves, and where to


class Graph(NamedTuple):
    """Simple and undirected. Only the order of the colors matters."""

    color: np.ndarray  # (num_nodes,)
    arcs: np.ndarray  # (num_arcs, 2)


class Group(NamedTuple):
    order: int
    generators: list[Move]


def is_installed() -> bool:
    """Without the cost of importing it."""
    try:
        return find_spec("igraph") is not None
    except ImportError:
        return False


def package(purpose: str = "A hypergraph with ties that refinement cannot break") -> ModuleType:
    return require("igraph", "exact", purpose)


def edition() -> str:
    """Solvers of one edition give the same forms. One that was never compared has its own."""
    version = package().__igraph_version__
    release, _, later = version.partition("-")  # such as 0.10.7-49-gc83046f4b
    first, last = _SAME_FORMS
    numbers = tuple(map(int, re.findall(r"\d+", release)))
    if later:  # a build after that release
        numbers += (1,)
    return "b1" if first <= numbers <= last else f"igraph{version}"


@cache
def _permutations_list_nodes() -> bool:
    """From igraph 1.0 a permutation gives the node at each place; before, each node's place."""
    probe = package().Graph(5, vertex_attrs={"node": range(5)})
    permutation = probe.canonical_permutation(color=[1, 2, 3, 0, 4])
    return probe.permute_vertices(permutation).vs["node"] == permutation


def _for_igraph(graph: Graph) -> tuple[Any, dict[str, Any]]:
    color = np.searchsorted(np.sort(graph.color), graph.color).tolist()
    arcs = zip(*graph.arcs.T.tolist(), strict=True)  # no lasting object for each, to be collected
    return package().GraphBase(len(color), arcs), {"sh": _HEURISTIC, "color": color}


def canonical_order(graph: Graph) -> np.ndarray:
    """The nodes, in an order under which isomorphic graphs are equal."""
    theirs, options = _for_igraph(graph)
    permutation = np.array(theirs.canonical_permutation(**options), np.int64)
    return permutation if _permutations_list_nodes() else permutation.argsort()


def symmetries(graph: Graph) -> Group:
    theirs, options = _for_igraph(graph)
    with _any_number_of_digits():
        order = theirs.count_automorphisms(**options)
    images = map(np.array, theirs.automorphism_group(**options))
    nodes = np.arange(len(graph.color))
    return Group(order, [(nodes[to != nodes], to[to != nodes]) for to in images])


@contextmanager
def _any_number_of_digits() -> Iterator[None]:
    """igraph parses the order from text, and Python would refuse more than 4,300 digits."""
    before = sys.get_int_max_str_digits()
    sys.set_int_max_str_digits(0)
    try:
        yield
    finally:
        sys.set_int_max_str_digits(before)
