"""GraKeL's `Graph`, and its lists `[edges, vertex labels, edge labels]`."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

import numpy as np

from hwl_torch.data.forms import is_collection
from hwl_torch.data.hypergraph import Hypergraph, with_left_out
from hwl_torch.data.left_out import ONE_WAY, LeftOut, counted, named
from hwl_torch.io.objects.each import converter, kinds_of
from hwl_torch.support.checks import brief


def is_grakel_list(value: Any) -> bool:
    """Whether it can be no list of hyperedges, since none of those is a mapping or a matrix."""
    if type(value) not in (list, tuple) or not 1 <= len(value) <= 3:
        return False
    edges, *labels = value
    if not labels:
        is_neighbors = isinstance(edges, Mapping) and all(map(is_collection, edges.values()))
        return is_neighbors or _is_square(edges)
    if not all(part is None or isinstance(part, Mapping) for part in labels):
        return False
    if isinstance(edges, Mapping):  # not one of several hyperedges that are all mappings
        return all(map(is_collection, edges.values())) or all(type(key) is tuple for key in edges)
    return _is_square(edges) or (
        type(edges) in (list, tuple, set, frozenset) and all(map(is_collection, edges))
    )


def _is_square(value: Any) -> bool:
    shape: Any = getattr(value, "shape", ())
    return len(shape) == 2 and shape[0] == shape[1]


def _is_graph(value: Any) -> bool:
    is_bare = type(value) in (list, tuple) and len(value) == 1 and isinstance(value[0], set)
    return is_bare or is_grakel_list(value) or ("grakel", "Graph") in kinds_of(value)


@converter("a GraKeL Graph or [edges, vertex labels, edge labels]", _is_graph)
def from_grakel(graph: Any, *, edge_labels: bool = False) -> Hypergraph:
    """Convert a graph of GraKeL.

    Edges are undirected. Vertex labels are kept, and become attributes if they are real vectors.

    Parameters
    ----------
    graph : grakel.Graph, or [edges, vertex labels, edge labels]
        The graph, or a collection of them. The edges may be pairs, a dict of neighbors or a matrix.
    edge_labels : bool, default=False
        Whether to read the edge labels, which GraKeL's WL kernels ignore.

    Returns
    -------
    Hypergraph or HypergraphBatch
        A batch if a collection was given.

    Examples
    --------
    >>> from_grakel([{(0, 1), (1, 0)}, {0: "C", 1: "O"}]).vertex_labels
    ('C', 'O')
    """
    edges, of_vertices, of_edges = (
        (*graph, None, None)[:3] if type(graph) in (list, tuple) else _parts(graph)
    )
    vertices, arcs = _arcs(edges)
    of_vertices = of_vertices or {}
    advice = (
        "GraKeL takes an edge that is listed one way only as directed, and here it is undirected: "
        "list it both ways, or use a Hypergraph with roles"
    )
    left_out = counted(ONE_WAY, sum((v, u) not in arcs for u, v in arcs), advice)
    if of_edges and not edge_labels:
        left_out += (LeftOut("the edge labels"),)
    if _has_weights(edges):
        left_out += named("edge attributes", ["weight"])
    pairs = list({frozenset(arc): arc for arc in arcs}.values())
    is_real = any(_is_real(label) for label in of_vertices.values())
    labels = [(of_edges or {}).get(arc, (of_edges or {}).get(arc[::-1])) for arc in pairs]
    hypergraph = Hypergraph(
        pairs,
        vertices=list(dict.fromkeys([*vertices, *of_vertices, *(v for arc in arcs for v in arc)])),
        vertex_labels=None if is_real else of_vertices,
        vertex_attributes=of_vertices if is_real else None,
        edge_labels=labels if edge_labels else None,
    )
    return with_left_out(hypergraph, left_out)


def _has_weights(edges: Any) -> bool:
    if _is_square(edges) or (type(edges) is list and all(type(row) is list for row in edges)):
        weights = edges.tocoo().data if hasattr(edges, "tocoo") else np.ravel(edges)
    elif isinstance(edges, Mapping):
        values = (v.values() if isinstance(v, Mapping) else [v] for v in edges.values())
        weights = [weight for each in values for weight in each if isinstance(weight, Real)]
    else:
        weights = [tuple(edge)[2] for edge in edges if len(edge) == 3]
    return not np.isin(weights, (0, 1)).all()


def _parts(graph: Any) -> tuple[Any, Any, Any]:
    """Its own getters would convert the caller's object in place."""
    if getattr(graph, "edge_dictionary", None) is not None:
        edges = dict.fromkeys(graph.vertices, ()) | dict(graph.edge_dictionary)
        return edges, graph.node_labels, graph.edge_labels
    return graph.adjacency_matrix, graph.index_node_labels, graph.index_edge_labels


def _is_real(label: Any) -> bool:
    parts = np.ravel(label).tolist() if is_collection(label) else [label]
    return any(isinstance(part, Real) and part % 1 != 0 for part in parts)


def _arcs(edges: Any) -> tuple[list[Any], dict[tuple[Any, Any], None]]:
    """The vertices that the edges declare, and the distinct arcs in order."""
    # GraKeL reads a list of lists as a matrix, and a list of tuples as pairs.
    is_rows = type(edges) is list and bool(edges) and all(type(row) is list for row in edges)
    if _is_square(edges) or is_rows:
        if is_rows and any(len(row) != len(edges) for row in edges):
            raise ValueError("to GraKeL a list of lists is a square matrix: give pairs as tuples")
        import scipy.sparse as sp  # here, so that reading a file does not wait for it

        matrix = sp.coo_array(edges if sp.issparse(edges) else np.asarray(edges, float))
        pairs = zip(*(part.tolist() for part in matrix.nonzero()), strict=True)
        return list(range(matrix.shape[0])), dict.fromkeys(pairs)
    if isinstance(edges, Mapping) and all(map(is_collection, edges.values())):
        return list(edges), dict.fromkeys((u, v) for u, near in edges.items() for v in near)
    for edge in edges:
        if not (len(edge) == 2 or (len(edge) == 3 and isinstance(tuple(edge)[2], Real))):
            raise ValueError(
                f"an edge of GraKeL's is a pair, perhaps with a weight, not {brief(edge)}"
            )
    return [], dict.fromkeys((u, v) for u, v, *_ in edges)
