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
    """Convert a hypergraph of XGI.

    Direction becomes the roles "tail" and "head".

    Parameters
    ----------
    H : xgi.Hypergraph, DiHypergraph or SimplicialComplex
        The object, or a collection of them.
    vertex_label : str or list of str, optional
        The name of the field that holds the vertices' labels. ``()`` reads none, and gives no
        warning.
    edge_label : str or list of str, optional
        The same for the hyperedges' labels.
    vertex_attributes : str or list of str, optional
        The names of the fields that hold the vertices' real values.
    edge_attributes : str or list of str, optional
        The same for the hyperedges' real values.

    Returns
    -------
    Hypergraph or HypergraphBatch
        A batch if a collection was given.

    Examples
    --------
    >>> import xgi
    >>> from_xgi(xgi.Hypergraph([[0, 1, 2]])).edges
    ((0, 1, 2),)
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
