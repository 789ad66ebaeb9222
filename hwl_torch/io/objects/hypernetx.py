"""HyperNetX's `Hypergraph`."""

from collections.abc import Iterable, Iterator
from typing import Any

from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.reading import Attribute
from hwl_torch.io.objects.each import converter, of_library
from hwl_torch.io.records import fields, pick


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
    """Convert, with the named properties, and roles from the named cell property."""
    members = H.incidence_dict
    vertices, edges = list(H.nodes), {e: members.get(e, []) for e in H.edges}
    cells = ((e, v) for e, row in edges.items() for v in row)
    flat_roles = pick(_properties(H.incidences, cells), role, "incidence")
    remaining = iter(flat_roles or ())
    return Hypergraph(
        edges,
        vertices=vertices,
        roles=[[next(remaining) for _ in row] for row in edges.values()] if flat_roles else None,
        **fields("vertex", _properties(H.nodes, vertices), vertex_label, vertex_attributes),
        **fields("edge", _properties(H.edges, edges), edge_label, edge_attributes),
    )


def _properties(view: Any, ids: Iterable[Any]) -> Iterator[dict[str, Any]]:
    table = view.properties
    rows = table.astype(object).where(table.notna(), None).to_dict("index")
    for key in ids:
        row = dict(rows.get(key, {}))
        extra = row.pop("misc_properties", None) or {}
        yield extra | {name: value for name, value in row.items() if value is not None}
