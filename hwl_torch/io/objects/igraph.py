"""igraph's graphs."""

from typing import Any

from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.reading import Attribute
from hwl_torch.io.objects.each import converter, of_library
from hwl_torch.io.records import fields


@converter("an igraph Graph", of_library("igraph", "Graph"))
def from_igraph(
    G: Any,
    *,
    vertex_label: Attribute = None,
    edge_label: Attribute = None,
    vertex_attributes: Attribute = None,
    edge_attributes: Attribute = None,
) -> Hypergraph:
    """Convert. The ids are the vertices' names, if those are distinct, and else their indices."""
    names = G.vs["name"] if "name" in G.vs.attributes() else []
    ids = names if len(set(names) - {None}) == G.vcount() else range(G.vcount())
    return Hypergraph(
        [(ids[u], ids[v]) for u, v in G.get_edgelist()],
        vertices=ids,
        roles=[("tail", "head")] * G.ecount() if G.is_directed() else None,
        **fields("vertex", (v.attributes() for v in G.vs), vertex_label, vertex_attributes),
        **fields("edge", (e.attributes() for e in G.es), edge_label, edge_attributes),
    )
