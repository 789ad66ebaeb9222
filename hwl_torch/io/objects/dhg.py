"""DHG's `Hypergraph`, `Graph` and `DiGraph`."""

from typing import Any

from hwl_torch.data.hypergraph import Hypergraph


def from_dhg(H: Any, *, vertex_labels: Any = None, edge_labels: Any = None) -> Hypergraph:
    """Convert. DHG holds no attributes, so labels are sequences, the latter in `H.e`'s order."""
    kinds = {base.__name__ for base in type(H).__mro__}
    if "BiGraph" in kinds:
        raise TypeError("a dhg.BiGraph is ambiguous: convert it with dhg.Hypergraph.from_bigraph")
    edges = H.e[0]
    roles = [("tail", "head")] * len(edges) if "DiGraph" in kinds else None
    return Hypergraph(
        edges, H.num_v, vertex_labels=vertex_labels, edge_labels=edge_labels, roles=roles
    )
