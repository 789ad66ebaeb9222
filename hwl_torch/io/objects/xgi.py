"""XGI's `Hypergraph`, `SimplicialComplex` and `DiHypergraph`."""

from typing import Any

from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.io.records import Attribute, pick


def from_xgi(H: Any, *, vertex_label: Attribute = None, edge_label: Attribute = None) -> Hypergraph:
    """Convert, with labels from the named attributes. Direction gives "tail" and "head" roles."""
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
        vertex_labels=pick((H.nodes[v] for v in H.nodes), vertex_label, "vertex"),
        edge_labels=pick((H.edges[e] for e in edges), edge_label, "hyperedge"),
        roles=roles,
    )
