"""NetworkX's graphs, directed graphs and multigraphs."""

from typing import Any

from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.io.records import Attribute, pick


def from_networkx(
    G: Any, *, vertex_label: Attribute = None, edge_label: Attribute = None
) -> Hypergraph:
    """Convert, with labels from the named attributes. Direction gives "tail" and "head" roles."""
    edges = list(G.edges(data=True))
    return Hypergraph(
        [(u, v) for u, v, _ in edges],
        vertices=list(G),
        vertex_labels=pick(G.nodes.values(), vertex_label, "vertex"),
        edge_labels=pick((data for _, _, data in edges), edge_label, "edge"),
        roles=[("tail", "head")] * len(edges) if G.is_directed() else None,
    )
