"""All that an input holds is read, or is listed as left out."""

import json
import pickle
import warnings

import numpy as np
import pyarrow as pa
import pyarrow.dataset
import pyarrow.parquet
import pytest
import torch

import hwl_torch
from hwl_torch import HypergraphBatch, io, read
from hwl_torch.exceptions import LeftOutWarning
from tests.io.samples import MORE_FORMATS, RECORDS, TU, write, write_tu

PATH = torch.tensor([[0, 1, 1, 2], [1, 0, 2, 1]])
need = pytest.importorskip


def text(name, template, addition):
    """A file in which `addition` takes the place of the @."""
    return lambda folder, has_field: read(
        write(folder, name, template.replace("@", addition if has_field else ""))
    )


def folder_of(files, addition):
    def sample(folder, has_field):
        return read(write_tu(folder, files | addition if has_field else files))

    return sample


def field(has_field, value=0.5):
    return {"unknown": value} if has_field else {}


def columns(has_field):
    return {"vertex": ["a", "b"], "edge": ["e", "e"]} | field(has_field, [0.5, 1.5])


def parquet(folder, has_field):
    pyarrow.parquet.write_table(pa.table(columns(has_field)), folder / "a.parquet")
    return read(folder / "a.parquet")


def workbook(folder, has_field):
    need("pandas").DataFrame(columns(has_field)).to_excel(folder / "a.xlsx", index=False)
    return read(folder / "a.xlsx")


def graph_with(has_field):
    graph = need("networkx").path_graph("abc")
    graph.nodes["a"].update(field(has_field))
    return graph


def networkx_file(format):
    def sample(folder, has_field):
        getattr(need("networkx"), f"write_{format}")(graph_with(has_field), folder / f"a.{format}")
        return read(folder / f"a.{format}")

    return sample


def igraph_graph(_, has_field):
    return io.from_igraph(
        need("igraph").Graph([(0, 1)], edge_attrs=field(has_field, [0.5]), directed=False)
    )


def xgi_hypergraph(_, has_field):
    hypergraph = need("xgi").Hypergraph()
    hypergraph.add_edge([0, 1, 2], **field(has_field))
    return io.from_xgi(hypergraph)


def hypernetx_hypergraph(_, has_field):
    properties = {"e": field(has_field)}
    return io.from_hypernetx(
        need("hypernetx").Hypergraph({"e": ["a", "b"]}, edge_properties=properties)
    )


def hypergraphx_hypergraph(_, has_field):
    hypergraph = need("hypergraphx").Hypergraph()
    hypergraph.add_edge((0, 1, 2), metadata=field(has_field))
    return io.from_hypergraphx(hypergraph)


def pyg_data(has_field):
    data = need("torch_geometric.data")
    return data.Data(edge_index=PATH, num_nodes=3, **field(has_field, torch.rand(3)))


def pyg_batch(_, has_field):
    return io.from_pyg(need("torch_geometric.data").Batch.from_data_list([pyg_data(has_field)] * 2))


def molecule(_, has_field):
    mol = need("rdkit.Chem").MolFromSmiles("CCO")
    if has_field:
        mol.SetProp("unknown", "1")
    return HypergraphBatch.from_list([mol])


HIF = json.dumps({"incidences": RECORDS})
OGB = {"num-node-list.csv": "2\n", "num-edge-list.csv": "1\n", "edge.csv": "0,1\n"}
SAMPLES = {
    "table": lambda folder, has_field: read(
        write(
            folder, "a.csv", "vertex,edge,unknown\na,e,x\n" if has_field else "vertex,edge\na,e\n"
        )
    ),
    "parquet": parquet,
    "excel": workbook,
    "frame": lambda _, has_field: io.from_dataframe(pa.table(columns(has_field))),
    "hif": text("a.json", HIF[:-1] + "@}", ', "metadata": {"unknown": 1}'),
    "hif node": text(
        "a.json", HIF[:-1] + ', "nodes": [{"node": "7"@}]}', ', "attrs": {"unknown": 0.5}'
    ),
    "hif incidence": text(
        "a.json", '{"incidences": [{"edge": 1, "node": 2@}]}', ', "attrs": {"unknown": 0.5}'
    ),
    "json": text("a.json", '[{"edges": [[1, 2]]@}]', ', "unknown": 1'),
    "jsonl": text("a.jsonl", '{"edges": [[1, 2]]}\n{"edges": [[1]]@}\n', ', "unknown": 1'),
    "xgi json": text("a.json", '{"edge-dict": {"e": [1, 2]}@}', ', "unknown": {"a": 1}'),
    "list": text("a.edges", "a b {'weight': 1@}\nb c {'weight': 2}\n", ", 'unknown': 0.5"),
    "sdf": text(
        "a.sdf", MORE_FORMATS["path.sdf"].replace("> <pKa>\n15.9\n\n", "@"), "> <unknown>\n1\n\n"
    ),
    "tu": folder_of(TU, {"D_unknown.txt": "1\n"}),
    "ogb": folder_of(OGB, {"unknown.csv": "1\n"}),
    "benson": folder_of(
        {"D-nverts.txt": "2\n", "D-simplices.txt": "1\n2\n"}, {"unknown-D.txt": "1\n"}
    ),
    **{format: networkx_file(format) for format in ("graphml", "gexf", "gml")},
    "networkx": lambda _, has_field: io.from_networkx(graph_with(has_field)),
    "igraph": igraph_graph,
    "xgi": xgi_hypergraph,
    "hypernetx": hypernetx_hypergraph,
    "hypergraphx": hypergraphx_hypergraph,
    "pyg": lambda _, has_field: io.from_pyg(pyg_data(has_field)),
    "pyg batch": pyg_batch,
    "rdkit": molecule,
}
# These formats have no named fields, so the addition is known by the list's growth.
UNNAMED = {
    "smiles": text("a.smi", "CCO ethanol@\n", " 78.4"),
    "pajek": text("a.net", "*Vertices 2\n*Edges\n1 2@\n", " 1 c Blue"),
    "hmetis": text("a.hgr", "@1 2\n1 2\n", "% a comment\n"),
    "cnf": text("a.cnf", "@p cnf 2 1\n1 -2 0\n", "c a comment\n"),
    "pace": text("a.txt", "@p hs 2 1\n1 2\n", "c a comment\n"),
    "gmt": text("a.gmt", "one\t@\ta\tb\n", "what it is"),
    "gspan": text("a.gspan", "t # 0@\nv 0 a\nv 1 a\ne 0 1 b\n", " * 5"),
    "named list": text("a.edges", "@ann bo cy\n", "# a comment\n"),
}


@pytest.mark.parametrize("name", SAMPLES | UNNAMED)
def test_an_unknown_field_is_listed(tmp_path, name):
    sample = (SAMPLES | UNNAMED)[name]
    with warnings.catch_warnings(action="error", category=hwl_torch.HWLWarning):
        plain = sample(tmp_path, False).left_out
    with warnings.catch_warnings(action="ignore"):
        found = sample(tmp_path, True)
    assert found.left_out != plain and "unknown" not in str(plain)
    assert name in UNNAMED or "unknown" in str(found.left_out)
    assert pickle.loads(pickle.dumps(found)).left_out == found.left_out


def test_plain_labels_get_one_warning_whose_advice_keeps_them():
    graphs = [need("networkx").path_graph(2) for _ in range(3)]
    for graph, element in zip(graphs, "CNO", strict=True):
        graph.add_nodes_from(graph, element=element)
    igraphs = [need("igraph").Graph.from_networkx(graph) for graph in graphs]
    for objects, convert in (graphs, io.from_networkx), (igraphs, io.from_igraph):
        with pytest.warns(LeftOutWarning, match="vertex_label='element'") as said:
            assert len(set(hwl_torch.wl_hash(objects))) == 1
        assert len(said) == 1
        with warnings.catch_warnings(action="error"):
            assert len(set(hwl_torch.wl_hash(convert(objects, vertex_label="element")))) == 3
            assert len(set(hwl_torch.wl_hash(convert(objects, vertex_label=())))) == 1


def test_the_molecules_of_pyg():
    molecules = list(map(need("torch_geometric.utils").from_smiles, ["CCO", "CCN", "CCC"]))
    with pytest.warns(LeftOutWarning, match="vertex_label='x'"):
        hwl_torch.isomorphism_classes(molecules)
    labelled = io.from_pyg(molecules, vertex_label="x", edge_label="edge_attr")
    assert hwl_torch.isomorphism_classes(labelled).tolist() == [0, 1, 2]


def test_arcs_with_no_opposite():
    data = need("torch_geometric.data").Data(edge_index=PATH[:, :3], num_nodes=3)
    with pytest.warns(LeftOutWarning, match="no opposite.*directed=True"):
        hwl_torch.wl_hash([data])
    with warnings.catch_warnings(action="error"):
        assert io.from_pyg(data, directed=True).num_edges == 3


def test_pyg_knows_its_vertices_and_what_was_added_to_a_batch():
    data, transforms = need("torch_geometric.data"), need("torch_geometric.transforms")
    lonely = data.Data(edge_index=PATH, node_type=torch.zeros(5))
    assert io.from_pyg(lonely, vertex_label=()).num_vertices == 5
    batch = transforms.OneHotDegree(2)(data.Batch.from_data_list([pyg_data(False)] * 2))
    assert np.array_equal(io.from_pyg(batch, vertex_label=()).vertex_attributes, batch.x)


def test_a_parquet_dataset_in_parts_is_one_table(tmp_path):
    table = pa.table({"edge": [0, 0, 1, 1], "vertex": [1, 2, 2, 3]})
    pyarrow.dataset.write_dataset(
        table, tmp_path, format="parquet", max_rows_per_file=3, max_rows_per_group=3
    )
    write(tmp_path, "_SUCCESS", "")
    with warnings.catch_warnings(action="error"):
        assert [h.edges for h in read(tmp_path).hypergraphs] == [((1, 2), (2, 3))]


def test_the_relations_and_two_mode_matrices_of_pajek(tmp_path):
    relations = '*Vertices 3\n*Edges :1 "likes"\n1 2\n*Edges :2 "owes"\n2 3\n'
    assert read(write(tmp_path, "a.net", relations))[0].edge_labels == ("likes", "owes")
    two_modes = write(tmp_path, "b.net", "*Vertices 5 2\n*Matrix\n1 0 1\n0 1 0\n")
    assert read(two_modes, vertex_label=())[0].edges == ((1, 3), (1, 5), (2, 4))
