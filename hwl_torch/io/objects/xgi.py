"""XGI's `Hypergraph`, `SimplicialComplex` and `DiHypergraph`."""

from typing import Any

from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.left_out import named
from hwl_torch.data.reading import Attribute
from hwl_torch.io.objects.each import converter, of_library
from hwl_torch.io.records import asking, convert


@converter("an XGI hypergraph", of_library("xgi", "Hypergraph", "DiHypergraph"))
def from_xgi(
    H: Any,
    *,
    vertex_label: Attribute = None,
    edge_label: Attribute = None,
    vertex_attributes: Attribute = None,
    edge_attributes: Attribute = None,
) -> Hypergraph:
    """Convert, with labels and real values from named attributes.

    Direction gives "tail" and "head" roles.
    """
    roles = None
    if hasattr(H.edges, "dimembers"):
        sides = H.edges.dimembers(dtype=dict)
        edges = {e: [*tail, *head] for e, (tail, head) in sides.items()}
        roles = [["tail"] * len(tail) + ["head"] * len(head) for tail, head in sides.values()]
    else:
        edges = H.edges.members(dtype=dict)
    return convert(
        "from_xgi",
        asking(vertex_label, edge_label, vertex_attributes, edge_attributes),
        (H.nodes[v] for v in H.nodes),
        (H.edges[e] for e in edges),
        named("graph attributes", vars(H).get("_net_attr", ())),  # no method lists them
        edges=edges,
        vertices=list(H.nodes),
        roles=roles,
    )
