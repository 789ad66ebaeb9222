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
    """Convert. The ids are the vertices' names, if those are distinct, and else their indices."""
    names = G.vs["name"] if "name" in G.vs.attributes() else []
    has_ids = len(set(names) - {None}) == G.vcount()
    ids, asked = (
        names if has_ids else range(G.vcount()),
        asking(vertex_label, edge_label, vertex_attributes, edge_attributes),
    )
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
