"""XGI's `Hypergraph`, `SimplicialComplex` and `DiHypergraph`."""

from typing import Any

from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.reading import Attribute
from hwl_torch.io.objects.each import converter, of_library
from hwl_torch.io.records import fields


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
    return Hypergraph(
        edges,
        vertices=list(H.nodes),
        roles=roles,
        **fields("vertex", (H.nodes[v] for v in H.nodes), vertex_label, vertex_attributes),
        **fields("edge", (H.edges[e] for e in edges), edge_label, edge_attributes),
    )
