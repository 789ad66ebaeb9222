"""HyperNetX's `Hypergraph`."""

from collections.abc import Iterable, Iterator
from typing import Any

from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.reading import Attribute, as_tuple
from hwl_torch.io.objects.each import converter, of_library
from hwl_torch.io.records import asking, convert, label_advice, pick, unread_fields


@converter("a HyperNetX Hypergraph", of_library("hypernetx", "Hypergraph"))
def from_hypernetx(
    H: Any,
    *,
    vertex_label: Attribute = None,
    edge_label: Attribute = None,
    role: Attribute = None,
    vertex_attributes: Attribute = None,
    edge_attributes: Attribute = None,
) -> Hypergraph:
    """Convert a hypergraph of HyperNetX.

    Parameters
    ----------
    H : hypernetx.Hypergraph
        The object, or a collection of them.
    vertex_label : str or list of str, optional
        The name of the field that holds the vertices' labels. ``()`` reads none, and gives no
        warning.
    edge_label : str or list of str, optional
        The same for the hyperedges' labels.
    role : str or list of str, optional
        The name of the cell property that holds the roles.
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
    >>> import hypernetx
    >>> from_hypernetx(hypernetx.Hypergraph({"e": ["a", "b"]})).num_vertices
    2
    """
    members = H.incidence_dict
    vertices, edges = list(H.nodes), {e: members.get(e, []) for e in H.edges}
    cells = list(_properties(H.incidences, ((e, v) for e, row in edges.items() for v in row)))
    flat_roles = pick(cells, role, "incidence")
    remaining = iter(flat_roles or ())
    advice = label_advice("from_hypernetx", "role") if role is None else None
    return convert(
        "from_hypernetx",
        asking(vertex_label, edge_label, vertex_attributes, edge_attributes),
        _properties(H.nodes, vertices),
        _properties(H.edges, edges),
        unread_fields("incidence", cells, as_tuple(role) or (), advice),
        edges=edges,
        vertices=vertices,
        roles=[[next(remaining) for _ in row] for row in edges.values()] if flat_roles else None,
    )


def _properties(view: Any, ids: Iterable[Any]) -> Iterator[dict[str, Any]]:
    table = view.properties
    rows = table.astype(object).where(table.notna(), None).to_dict("index")
    for key in ids:
        row = dict(rows.get(key, {}))
        extra = row.pop("misc_properties", None) or {}
        yield extra | {name: value for name, value in row.items() if value is not None}
