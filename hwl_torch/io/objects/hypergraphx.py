"""hypergraphx's `Hypergraph` and `DirectedHypergraph`."""

from typing import Any

from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.left_out import named
from hwl_torch.data.reading import Attribute
from hwl_torch.io.objects.each import converter, kinds_of, of_library
from hwl_torch.io.records import asking, convert


@converter(
    "a hypergraphx Hypergraph or DirectedHypergraph",
    of_library("hypergraphx", "Hypergraph", "DirectedHypergraph"),
)
def from_hypergraphx(
    H: Any,
    *,
    vertex_label: Attribute = None,
    edge_label: Attribute = None,
    vertex_attributes: Attribute = None,
    edge_attributes: Attribute = None,
) -> Hypergraph:
    """Convert, with the named metadata or "weight". Direction gives "tail" and "head" roles."""
    nodes, described = H.get_nodes(metadata=True), H.get_edges(metadata=True)
    edges, roles = list(described), None
    records = ({"weight": H.get_weight(edge), **data} for edge, data in described.items())
    if ("hypergraphx", "DirectedHypergraph") in kinds_of(H):
        roles = [["tail"] * len(tail) + ["head"] * len(head) for tail, head in edges]
        edges = [[*tail, *head] for tail, head in edges]
    usual = ("weighted", "type")
    return convert(
        "from_hypergraphx",
        asking(vertex_label, edge_label, vertex_attributes, edge_attributes),
        nodes.values(),
        records,
        named("graph attributes", (key for key in H.get_hypergraph_metadata() if key not in usual)),
        edges=edges,
        vertices=list(nodes),
        roles=roles,
    )
