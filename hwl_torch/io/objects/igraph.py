"""igraph's graphs."""

from typing import Any

from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.left_out import named
from hwl_torch.data.reading import Attribute
from hwl_torch.io.objects.each import converter, of_library
from hwl_torch.io.records import asking, convert


@converter("an igraph Graph", of_library("igraph", "Graph"))
def from_igraph(
    G: Any,
    *,
    vertex_label: Attribute = None,
    edge_label: Attribute = None,
    vertex_attributes: Attribute = None,
    edge_attributes: Attribute = None,
) -> Hypergraph:
    """Convert a graph of igraph.

    The ids are the vertices' names if those are distinct, and otherwise their indices. Direction
    becomes the roles "tail" and "head".

    Parameters
    ----------
    G : igraph.Graph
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
    >>> import igraph
    >>> from_igraph(igraph.Graph([(0, 1), (1, 2)])).edges
    ((0, 1), (1, 2))
    """
    names = G.vs["name"] if "name" in G.vs.attributes() else []
    has_ids = len(set(names) - {None}) == G.vcount()
    ids = names if has_ids else range(G.vcount())
    asked = asking(vertex_label, edge_label, vertex_attributes, edge_attributes)
    records = [v.attributes() for v in G.vs]
    if has_ids and "name" not in asked.names("vertex"):
        records = [{key: r[key] for key in r if key != "name"} for r in records]
    return convert(
        "from_igraph",
        asked,
        records,
        (e.attributes() for e in G.es),
        named("graph attributes", G.attributes()),
        edges=[(ids[u], ids[v]) for u, v in G.get_edgelist()],
        vertices=ids,
        roles=[("tail", "head")] * G.ecount() if G.is_directed() else None,
    )
