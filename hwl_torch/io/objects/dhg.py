"""DHG's `Hypergraph`, `Graph` and `DiGraph`."""

from typing import Any

from hwl_torch.data.hypergraph import Hypergraph, with_left_out
from hwl_torch.data.left_out import named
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
    """Convert a hypergraph or graph of DHG.

    DHG's fields have no names, so labels and attributes are given as sequences, in the order of
    ``H.v`` and ``H.e``.

    Parameters
    ----------
    H : dhg.Hypergraph, dhg.Graph or dhg.DiGraph
        The object, or a collection of them.
    vertex_labels : sequence, optional
        A label for each vertex.
    edge_labels : sequence, optional
        A label for each hyperedge.
    vertex_attributes : array-like, optional
        A real number or a row of them for each vertex.
    edge_attributes : array-like, optional
        A real number or a row of them for each hyperedge.

    Returns
    -------
    Hypergraph or HypergraphBatch
        A batch if a collection was given.

    Examples
    --------
    >>> import dhg
    >>> from_dhg(dhg.Hypergraph(3, [(0, 1, 2)])).edges
    ((0, 1, 2),)
    """
    kinds = {base.__name__ for base in type(H).__mro__}
    if "BiGraph" in kinds:
        raise TypeError("a dhg.BiGraph is ambiguous: convert it with dhg.Hypergraph.from_bigraph")
    edges = H.e[0]
    roles = [("tail", "head")] * len(edges) if "DiGraph" in kinds else None
    hypergraph = Hypergraph(
        edges,
        H.num_v,
        vertex_labels=vertex_labels,
        edge_labels=edge_labels,
        roles=roles,
        vertex_attributes=vertex_attributes,
        edge_attributes=edge_attributes,
    )
    weights = {"edge": H.e[1], "vertex": getattr(H, "v_weight", ())}
    given = {"edge": edge_attributes, "vertex": vertex_attributes}
    weighted = (k for k in weights if given[k] is None and any(w != 1 for w in weights[k]))
    left_out = sum((named(f"{kind} attributes", ["weight"]) for kind in weighted), ())
    groups = getattr(H, "group_names", ())
    return with_left_out(hypergraph, left_out + named("groups", groups if len(groups) > 1 else ()))
