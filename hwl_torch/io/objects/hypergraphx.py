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
    """Convert a hypergraph of hypergraphx.

    A field is a key of the metadata, or "weight". Direction becomes the roles "tail" and "head".

    Parameters
    ----------
    H : hypergraphx.Hypergraph or DirectedHypergraph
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
    >>> import hypergraphx
    >>> from_hypergraphx(hypergraphx.Hypergraph([(0, 1, 2)])).edges
    ((0, 1, 2),)
    """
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
