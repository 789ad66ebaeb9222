"""NetworkX's graphs, directed graphs and multigraphs."""

from typing import Any

from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.left_out import named
from hwl_torch.data.reading import Attribute
from hwl_torch.io.objects.each import converter
from hwl_torch.io.records import asking, convert


@converter("a NetworkX graph", lambda G: hasattr(G, "is_directed") and hasattr(G, "nodes"))
def from_networkx(
    G: Any,
    *,
    vertex_label: Attribute = None,
    edge_label: Attribute = None,
    vertex_attributes: Attribute = None,
    edge_attributes: Attribute = None,
) -> Hypergraph:
    """Convert a graph of NetworkX.

    Parallel edges stay. Direction becomes the roles "tail" and "head".

    Parameters
    ----------
    G : networkx.Graph, DiGraph, MultiGraph or MultiDiGraph
        The graph, or a collection of them.
    vertex_label : str or list of str, optional
        The name of the field that holds the vertices' labels. ``()`` reads none, and gives no
        warning.
    edge_label : str or list of str, optional
        The same for the hyperedges' labels.
    vertex_attributes : str or list of str, optional
        The names of the fields that hold the vertices' real values.
    edge_attributes : str or list of str, optional
        The same for the hyperedges' real values.

    Returns
    -------
    Hypergraph or HypergraphBatch
        A batch if a collection was given.

    Examples
    --------
    >>> import networkx
    >>> from_networkx(networkx.path_graph(3)).edges
    ((0, 1), (1, 2))
    """
    edges = list(G.edges(data=True))
    return convert(
        "from_networkx",
        asking(vertex_label, edge_label, vertex_attributes, edge_attributes),
        G.nodes.values(),
        (data for _, _, data in edges),
        named("graph attributes", G.graph),
        edges=[(u, v) for u, v, _ in edges],
        vertices=list(G),
        roles=[("tail", "head")] * len(edges) if G.is_directed() else None,
    )
