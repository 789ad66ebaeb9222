"""DHG's `Hypergraph`, `Graph` and `DiGraph`."""

from typing import Any

from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.io.objects.each import converter, of_library


@converter("a DHG hypergraph or graph", of_library("dhg", "BaseHypergraph", "BaseGraph"))
def from_dhg(
    H: Any,
    *,
    vertex_labels: Any = None,
    edge_labels: Any = None,
    vertex_attributes: Any = None,
    edge_attributes: Any = None,
) -> Hypergraph:
    """Convert. DHG names no attributes, so these are sequences, in the order of `H.v` and `H.e`."""
    kinds = {base.__name__ for base in type(H).__mro__}
    if "BiGraph" in kinds:
        raise TypeError("a dhg.BiGraph is ambiguous: convert it with dhg.Hypergraph.from_bigraph")
    edges = H.e[0]
    roles = [("tail", "head")] * len(edges) if "DiGraph" in kinds else None
    return Hypergraph(
        edges,
        H.num_v,
        vertex_labels=vertex_labels,
        edge_labels=edge_labels,
        roles=roles,
        vertex_attributes=vertex_attributes,
        edge_attributes=edge_attributes,
    )
