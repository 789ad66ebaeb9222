"""GraphML, GEXF and GML, through NetworkX. No entity or outside reference is followed."""

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any
from xml.etree import ElementTree

from hwl_torch.data.batch import HypergraphBatch
from hwl_torch.data.hypergraph import Hypergraph
from hwl_torch.data.left_out import named
from hwl_torch.data.reading import Reading
from hwl_torch.io.files.source import Source
from hwl_torch.io.files.tools.fields import named_fields
from hwl_torch.io.parsed import Parsed
from hwl_torch.io.values import as_ids
from hwl_torch.support.extras import require

_GRAPHML = "http://graphml.graphdrawing.org/xmlns"
_DECLARATION = re.compile(r"\A(\s*+)(<\?xml[^>]*+>)?")
# What NetworkX would follow, or leave out without a word.
_REFUSED = {
    "<!ENTITY": "it declares an entity, and none is followed",
    "<locator": "it refers to a graph elsewhere, and no reference is followed",
    "<hyperedge": "NetworkX does not read GraphML's hyperedges: write them as a table or as HIF",
}


@contextmanager
def _networkx(source: Source, what: str) -> Iterator[Any]:
    nx = require("networkx", "graphs", what)
    with source.parsing(f"{what} file"), warnings.catch_warnings(action="ignore"):
        try:
            yield nx
        except (ElementTree.ParseError, nx.NetworkXError) as error:
            place = re.search(r"(?:: line | at \()(\d+), .*", str(error))
            message = f"invalid {what} ({str(error)[: place.start() if place else 200]:.200})"
            raise source.error(message, int(place[1]) if place else None) from None


def _xml(source: Source) -> str:
    """It is decoded by now, so what it says of its encoding has to go."""
    text = source.text()
    for start, why in _REFUSED.items():
        if (at := text.find(start)) >= 0:
            raise source.error(why, text.count("\n", 0, at) + 1)
    return _DECLARATION.sub(lambda found: "\n" * found[0].count("\n"), text)


def read_graphml(source: Source, options: Reading) -> Parsed:
    text = re.sub(r"<graphml\s*+>", f'<graphml xmlns="{_GRAPHML}">', _xml(source))
    with _networkx(source, "GraphML") as nx:
        reader = nx.GraphMLReader(force_multigraph=True)
        graphs = list(reader(string=text))
        declared = reader.xml.findall("{*}graph")
    if not graphs:
        raise source.error("it holds no graph in GraphML's namespace")
    for graph, element in zip(graphs, declared, strict=True):
        _check_counts(source, graph, element)
        for kind, records in ("node", graph.nodes.values()), ("edge", graph.edges.values()):
            for record in records:
                record.update(graph.graph.get(f"{kind}_default", {}) | record)
    names = [element.get("id") for element in declared]
    has_names = len(set(names) - {None}) == len(graphs) > 1
    return _parsed(source, graphs, options)._replace(names=names if has_names else None)


def read_gexf(source: Source, options: Reading) -> Parsed:
    text = _xml(source)
    with _networkx(source, "GEXF") as nx:
        reader = nx.readwrite.gexf.GEXFReader()
        graph = reader(io.BytesIO(text.encode()))
    _check_counts(source, graph, reader.xml.getroot())
    return _parsed(source, [graph], options)


def _check_counts(source: Source, graph: Any, element: Any) -> None:
    for tag, size in ("node", len(graph)), ("edge", graph.number_of_edges()):
        if size < (declared := len(element.findall(f".//{{*}}{tag}"))):
            raise source.error(
                f"NetworkX reads {size} of its {declared} {tag}s: some are nested, or share an id"
            )


def read_gml(source: Source, options: Reading) -> Parsed:
    # NetworkX takes only ASCII, and parallel edges only if the file announces them.
    text = source.text().encode("ascii", "xmlcharrefreplace").decode()
    if not re.search(r"\bmultigraph\s+\d", text):
        text = re.sub(r"(?m)^\s*+graph\s*+\[", r"\g<0> multigraph 1 ", text, count=1)
    with _networkx(source, "GML") as nx:
        graph = nx.parse_gml(text, label="id")
        names = [record.get("label") for record in graph.nodes.values()]
        if set(map(type, names)) == {str} and len(set(names)) == len(names):
            graph = nx.relabel_nodes(graph, dict(zip(graph, names, strict=True)))
    return _parsed(source, [graph], options)


def _parsed(source: Source, graphs: list[Any], options: Reading) -> Parsed:
    items = []
    for graph in graphs:
        nodes, edges = list(graph), list(graph.edges(data=True))
        ints = as_ids(nodes) if set(map(type, nodes)) == {str} else None
        ids = dict(zip(nodes, ints or nodes, strict=True))
        if "label" not in options.names("vertex"):
            for node, record in graph.nodes.items():
                if record.get("label", node) in (node, None):  # a caption that repeats the id
                    record.pop("label", None)
        records = {"vertex": list(graph.nodes.values()), "edge": [data for _, _, data in edges]}
        fields = named_fields(source, records, options)
        fields["roles"] = [("tail", "head")] * len(edges) if graph.is_directed() else None
        pairs = [(ids[u], ids[v]) for u, v, _ in edges]
        items.append(Hypergraph(pairs, vertices=list(ids.values()), **fields))
        usual = ("node_default", "edge_default", "mode", "id")
        source.left_out += named("graph attributes", (k for k in graph.graph if k not in usual))
    source.notes[:] = dict.fromkeys(source.notes)
    return Parsed(HypergraphBatch.from_list(items))
