"""What is plain is read right, what is not gets one warning, and good input gets none."""

import csv
import io
import json
import random
import shutil
import warnings
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from hwl_torch import (
    HWLKernel,
    Hypergraph,
    HypergraphBatch,
    generators,
    is_isomorphic,
    isomorphism_classes,
    read,
    wl_hash,
)
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.io import (
    from_adjacency_matrix,
    from_dataframe,
    from_incidence_matrix,
    from_networkx,
    from_pyg,
)
from hwl_torch.isomorphism import find_copies
from tests.io.samples import FILES, FORMATS, write

CASES = Path(__file__).parent / "misreads"
pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def said_by(call, *arguments, **options):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(*arguments, **options)
    return [str(each.message) for each in caught if issubclass(each.category, UserWarning)]


def as_csv(rows, **dialect):
    csv.writer(text := io.StringIO(), **dialect).writerows(rows)
    return text.getvalue()


def edges_of(dataset):
    return [set(edge) for edge in dataset.hypergraphs[0].edges]


@pytest.mark.parametrize(
    "case",
    [
        "gap-marks-as-members",
        "one-member-in-brackets",
        "parentheses-in-brackets",
        "plural-header",
        "r-vector-cells",
    ],
)
def test_the_plain_cases(case):
    assert is_isomorphic(read(CASES / case / "a.csv"), read(CASES / case / "b.edges"))


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["{oat milk,jam}", "{oat milk}"], [{"oat milk", "jam"}, {"oat milk"}]),
        (["[oat milk; jam]", "[oat milk]"], [{"oat milk", "jam"}, {"oat milk"}]),
        (["{tea,gin (dry, old)}", "{tea (hot)}"], [{"tea", "gin (dry, old)"}, {"tea (hot)"}]),
        (["{kid's tea,mum's jam}", "{kid's tea}"], [{"kid's tea", "mum's jam"}, {"kid's tea"}]),
        (['c("a b", "c")', 'c("c", "d")'], [{"a b", "c"}, {"c", "d"}]),
        (["c(1, 5)", "c(5, 6, 8)"], [{1, 5}, {5, 6, 8}]),
        (["[1 2 3]", "[3 4]"], [{1, 2, 3}, {3, 4}]),
        (["['a b' 'c']", "['c' 'd']"], [{"a b", "c"}, {"c", "d"}]),
    ],
)  # fmt: skip
def test_printed_lists_in_lines_and_in_cells(tmp_path, cells, expected):
    assert edges_of(read(write(tmp_path, "a.txt", "\n".join(cells)))) == expected
    assert edges_of(read(write(tmp_path, "a.csv", as_csv(zip(["members", *cells]))))) == expected
    found = edges_of(from_dataframe(pa.table({"members": cells})))
    assert found == [set(map(str, edge)) for edge in expected]


def test_what_else_r_prints_for_a_list_of_vectors(tmp_path):
    cells = ["members", "c(1, 5)", "2:4", "7", "integer(0)"]
    assert edges_of(read(write(tmp_path, "a.csv", as_csv(zip(cells))))) == [
        {1, 5},
        {2, 3, 4},
        {7},
        set(),
    ]
    cells = ["members", 'c("jam", "oat milk")', "oat milk"]
    assert edges_of(read(write(tmp_path, "a.csv", as_csv(zip(cells)))))[1] == {"oat milk"}
    with pytest.raises(ValueError, match=r"line 2.*have a gap"):
        read(write(tmp_path, "a.csv", as_csv(zip(["members", "c(1, NA)"]))))


@pytest.mark.parametrize(
    "header", ["edges,nodes", "Hyperedges,Vertices", "edges,node", "edge,nodes"]
)
def test_a_header_in_the_plural(tmp_path, header):
    rows = [header.split(","), ["e", "u"], ["e", "v"], ["f", "v"]]
    assert edges_of(read(write(tmp_path, "a.csv", as_csv(rows)))) == [{"u", "v"}, {"v"}]
    frame = pa.table({name: cells for name, *cells in zip(*rows, strict=True)})
    assert edges_of(from_dataframe(frame)) == [{"u", "v"}, {"v"}]


def test_a_plural_above_lists(tmp_path):
    assert edges_of(read(write(tmp_path, "a.csv", "edges,nodes\ne,u v\nf,v\n"))) == [
        {"u", "v"},
        {"v"},
    ]
    with pytest.warns(LeftOutWarning, match="edges"):
        read(write(tmp_path, "a.csv", 'graph,nodes,edges\ng,"[0, 1]","[(0, 1)]"\n'))
    with pytest.raises(ValueError, match="hold lists"):
        read(write(tmp_path, "a.csv", "node,edges\nu,e;f\nv,e\n"))


NAMED = [["one", 1, 2, 3], ["two", 3, 4], ["three", 1, 4, 5, 6], ["four", 2, 6]]
PEOPLE = [[f"p{i}", *(f"{'uvwxyz'[v - 1]}y" for v in row[1:])] for i, row in enumerate(NAMED)]
MARKED = {
    "could be a name": NAMED,
    "such as 'p0'": PEOPLE,
    "such as .?1000": [[1000 + i, *row[1:]] for i, row in enumerate(NAMED)],
    "'NA' is read as": [["a", "b", "c", "d"], ["a", "NA", "NA", "NA"], ["b", "c", "NA", "NA"]],
    "'NULL' is read as": [["a", "b", "c"], ["a", "d", "NULL"], ["b", "a", "d"]],
    "fill a gap": [[1, 2, 3, 4], [3, 4, -1, -1], [5, 1, 2, -1]],
    "half a pair": [["x[a", "b", "c]"], ["x[b", "d]"], ["b", "d", "a"]],
    "a list or a pair": [["1=0.5", "2=1.5", "3=1"], ["3=1", "4=2"]],
    "'n/a' is read as": [[1, 2, 3], [3, "n/a", 4, 5], [5, 1]],
    "a header or a title": [["My", "report"], [1, 2, 3], [3, 4], [4, 5, 1, 2]],
    "header": [["item1", "item2", "item3"], ["a", "b"], ["b", "c", "d"]],
}


def spellings(folder, rows):
    lines = [" ".join(map(str, row)) for row in rows]
    yield write(folder, "a.edges", "\n".join(lines))
    yield write(folder, "b.edges", as_csv(rows, delimiter="\t"))
    yield write(folder, "a.json", json.dumps(rows))
    yield write(folder, "a.jsonl", json.dumps({"edges": rows}))
    yield write(folder, "a.csv", "\n".join(["members", *lines]))


@pytest.mark.parametrize("phrase", MARKED)
def test_a_mark_gives_one_warning_in_every_spelling(tmp_path, phrase):
    rows = MARKED[phrase]
    for path in spellings(tmp_path, rows):
        with pytest.warns(UserWarning, match=f"{path.name}.*{phrase}") as caught:
            dataset = read(path)
        assert len(caught) == 1
        keep = {"format": dataset.summary()["format"], "edge_names": False}
        assert list(read(path, **keep)) == list(dataset)
    for X in rows, [rows], [tuple(map(tuple, rows))] * 9, [dict(enumerate(rows))], [(rows, 1)]:
        with pytest.warns(UserWarning, match=phrase) as caught:
            wl_hash(X)
        assert len(caught) == 1
    assert len(said_by(is_isomorphic, rows, [[0]])) == 1
    assert not said_by(wl_hash, [Hypergraph(rows)])


def test_the_options_that_settle_a_mark(tmp_path):
    for path in spellings(tmp_path, NAMED):
        dataset = read(path, edge_names=True)
        assert edges_of(dataset) == [set(row[1:]) for row in NAMED]
        assert "the name before each hyperedge" in dataset.left_out
    rows = MARKED["fill a gap"]
    for path in spellings(tmp_path, rows):
        assert edges_of(read(path, missing="-1")) == [set(row) - {-1} for row in rows]


def test_names_are_seen_in_a_large_sparse_file(tmp_path):
    rng = random.Random(0)
    ids = rng.sample(range(10**6), 60_000)
    rows = [[name, *rng.sample(ids[:40_000], rng.randint(1, 4))] for name in ids[40_000:]]
    with pytest.warns(UserWarning, match=f"line 1: .* such as '{rows[0][0]}'.*--edge-names"):
        read(write(tmp_path, "a.txt", as_csv(rows)))
    assert not said_by(read, write(tmp_path, "b.txt", as_csv(row[1:] for row in rows)))


def test_one_gap_far_below_numbers(tmp_path):
    rows = [[v, v + 1, v + 2][: 2 + v % 2] for v in range(3000)]
    path = write(tmp_path, "a.edges", as_csv([*rows, [5, "NA", 9]]))
    with pytest.warns(UserWarning, match="line 3001: 'NA' is read as a vertex"):
        read(path)
    assert edges_of(read(path, missing="NA"))[-1] == {5, 9}


@pytest.mark.parametrize(
    ("odd", "shown"), [(" Zo\xeb", "' Zo\xeb'"), ("Zoe\u0308", r"'Zoe\u0308'")]
)
def test_two_spellings_of_one_id(tmp_path, odd, shown):
    rows = [["Zo\xeb", "bo", "cy"], ["cy", odd]]
    hif = {"incidences": [{"node": v, "edge": e} for e, row in enumerate(rows) for v in row]}
    for document, format in (rows, "json"), (hif, "hif"):
        path = write(tmp_path, "a.json", json.dumps(document))
        assert [f"{shown} is told apart" in said for said in said_by(read, path)] == [True]
        assert read(path, format)[0].num_vertices == 4
    assert [f"{shown} is told apart" in said for said in said_by(wl_hash, [rows])] == [True]
    assert not said_by(wl_hash, [[["ann", "bo", "cy"], ["cy", odd]]])


def test_a_whole_number_in_two_spellings_among_text(tmp_path):
    rows = [["x", "2", "3"], ["3.0", "2"], ["2", "x"]]
    table = as_csv([["vertex", "edge"], *([v, e] for e, row in enumerate(rows) for v in row)])
    for name, text, format in ("a.csv", table, "table"), ("a.edges", as_csv(rows), "hyperedges"):
        path = write(tmp_path, name, text)
        assert ["'3.0' is told apart from '3'" in said for said in said_by(read, path)] == [True]
        assert read(path, format)[0].num_vertices == 4
    assert ["'3.0' is told apart from '3'" in said for said in said_by(wl_hash, [rows])] == [True]
    assert read(write(tmp_path, "b.csv", table.replace("\nx", "\n1")))[0].vertices == (1, 2, 3)
    assert not said_by(read, write(tmp_path, "c.csv", table.replace("3.0", "4.0")))


@pytest.mark.parametrize("separator", ",;\t")
def test_a_table_with_a_gap_under_any_separator(tmp_path, separator):
    text = (FORMATS / "gap-in-a-table.csv").read_text().replace(",", separator)
    with pytest.warns(UserWarning, match="line 1: .* could be the header of a table"):
        read(write(tmp_path, "a.txt", text))
    ragged = "ann,bo,cy\ndi,ed\ned,flo,di\ndi,flo\n".replace(",", separator)
    assert not said_by(read, write(tmp_path, "b.txt", ragged))


def test_what_stands_around_a_list(tmp_path):
    text = "jam,tea,egg\negg,oats\n"
    assert list(read(write(tmp_path, "a.csv", f"sep=,\n{text}"))) == list(
        read(write(tmp_path, "b.csv", text))
    )
    with pytest.warns(UserWarning, match="line 1: .*'```' is more like syntax"):
        read(write(tmp_path, "a.txt", f"```\n{text}```\n"))
    with pytest.warns(UserWarning, match="line 1: 'My sets' .* could be a title"):
        read(write(tmp_path, "a.gmt", "My sets\t\t\nfirst\tna\tp\tq\n"))
    with pytest.raises(ValueError, match=r"line 2: .*begin a HIC file"):
        read(write(tmp_path, "a.txt", "# a remark\n" + FILES["a.txt"]))
    with pytest.warns(UserWarning, match="line 1: .*a header or a title"):
        read(write(tmp_path, "a.txt", "My data\n" + FILES["a.txt"]))


def test_the_labels_of_a_folder_stay_with_their_vertices(tmp_path):
    def read_with(labels, names="red\nblue\n", **options):
        write(tmp_path, "hyperedges.txt", "1,2,3\n3,4\n")
        write(tmp_path, "node-labels.txt", labels)
        write(tmp_path, "label-names.txt", names)
        return read(tmp_path, **options)[0].vertex_labels

    for form in "{}", "{}.0", '"{}"':
        labels = "".join(form.format(label) + "\n" for label in (1, 2, 2, 1))
        assert read_with(labels) == ("red", "blue", "blue", "red")
    assert read_with('1\n""\n2\n1\n2\n') == (1, '""', 2, 1, 2)
    assert read_with("NA\n1\n2\n1\n") == ("NA", 1, 2, 1)
    for labels in "party\n1\n2\n2\n1\n", "label\nx\ny\ny\nx\n":
        with pytest.warns(UserWarning, match=r"node-labels\.txt, line 1: .*could be a header"):
            read_with(labels)
        assert len(read_with(labels, format="benson")) == 5
    with pytest.warns(UserWarning, match=r"label-names\.txt, line 1: 'name'"):
        read_with("1\n2\n2\n1\n", "name\nred\nblue\n")
    write(tmp_path, "hyperedge-weights.txt", "1,5\n2,5\n")
    with pytest.raises(ValueError, match="line 1: expected 1 finite number"):
        read_with("1\n2\n2\n1\n")


def test_ogbs_files_as_a_spreadsheet_saves_them(tmp_path):
    folder = shutil.copytree(FORMATS / "ogb/raw", tmp_path / "raw")
    for text in "0,\n1,\n", "0\n1\n\n\n":
        write(folder, "graph-label.csv", text)
        assert read(folder).targets.tolist() == [0, 1]
    write(folder, "edge-feat.csv", "0,5;1,5\n2,5;3\n4;5,25\n")
    assert read(folder).hypergraphs[0].edge_attributes.tolist() == [[0.5, 1.5], [2.5, 3]]
    write(folder, "edge-feat.csv", "0.0,1.0\n2.0,3.0\n4.0,5.0\n")
    with pytest.warns(UserWarning, match="written as reals.*edge_label"):
        read(folder)
    assert read(folder, edge_label="features").hypergraphs[0].edge_labels == ((0, 1), (2, 3))
    assert read(folder, edge_attributes="features").hypergraphs[0].edge_labels is None


def test_only_the_inputs_that_have_names_lose_them():
    paths = [CASES / "name-in-first-cell" / name for name in ("a.txt", "b.edges")]
    with pytest.warns(UserWarning, match=r"b\.edges: .* not taken for names"):
        assert isomorphism_classes(read(paths, edge_names=True)).tolist() == [0, 0]


def test_marks_among_declared_vertices(tmp_path):
    pairs = [("a", "e"), ("NULL", "e"), ("b", "f"), ("NULL", "f")]
    hif = {"incidences": [{"node": v, "edge": e} for v, e in pairs]}
    table = as_csv([("node", "edge"), *pairs])
    for path in write(tmp_path, "a.json", json.dumps(hif)), write(tmp_path, "a.csv", table):
        assert ["fill a gap" in said for said in said_by(read, path)] == [True]
    graph = pytest.importorskip("networkx").Graph([("{a", "b}"), ("{a", "c}")])
    for call in wl_hash, lambda G: wl_hash([G, G]), from_networkx:
        assert ["half a pair" in said for said in said_by(call, graph)] == [True]


@pytest.mark.parametrize(
    "rows",
    [
        [((1, 2), (3,)), ((1, 4), (5,))],
        [((1, 2), (3, 4)), ((1, 4), (5, 6))],
        [(frozenset("ab"), frozenset("c")), (frozenset("c"), frozenset("d"))],
    ],
)
def test_tails_and_heads(tmp_path, rows):
    with pytest.warns(UserWarning, match="one vertex, but could be the tails or the heads"):
        is_isomorphic(rows, [[0]])
    rows = [tuple(map(tuple, row)) for row in rows]
    with pytest.warns(UserWarning, match="tails or the heads"):
        read(write(tmp_path, "a.txt", "\n".join(map(str, rows))))
    cells = [["source", "target"], *(map(list, row) for row in rows)]
    with pytest.warns(UserWarning, match="one vertex, but looks like a list"):
        read(write(tmp_path, "a.csv", as_csv(cells)))
    assert not said_by(wl_hash, [[((0, 0), (0, 1)), ((0, 1), (1, 1))]])


MATRIX = [["", "club", "choir", "team"], ["u", 1, 0, 1], ["v", 1, 1, 0], ["w", 0, 1, 0]]


@pytest.mark.parametrize(
    "rows",
    [
        MATRIX,
        [["name", *MATRIX[0][1:]], *MATRIX[1:]],
        [MATRIX[0][1:], *MATRIX[1:]],
        [row[1:] for row in MATRIX],
        MATRIX[1:],
        [[c if isinstance(c, str) else float(c) for c in row] for row in MATRIX],
        [[c if isinstance(c, str) else bool(c) for c in row] for row in MATRIX],
        [["", "p", "q", "r"], ["p", 0, 2, 0], ["q", 2, 0, 0], ["r", 0, 0, 0]],
    ],
)
def test_a_matrix_with_names_is_refused_by_name(tmp_path, rows):
    for delimiter in ",;\t ":
        with pytest.raises(ValueError, match=r"a matrix.*from_incidence_matrix"):
            read(write(tmp_path, "a.txt", as_csv(rows, delimiter=delimiter)))
    with pytest.warns(UserWarning, match="a matrix"):
        wl_hash(rows)


def test_what_else_is_refused_by_name(tmp_path):
    with pytest.raises(ValueError, match=r"a matrix.*from_incidence_matrix"):
        read(CASES / "named-matrix/a.csv")
    with pytest.raises(ValueError, match=r"a matrix.*from_incidence_matrix"):
        from_dataframe(pa.table({name: cells for name, *cells in zip(*MATRIX, strict=True)}))
    text = (CASES / "hgf/a.hgf").read_text()
    for name in "a.hgf", "a.txt":
        with pytest.raises(ValueError, match=r"SimpleHypergraphs\.jl"):
            read(write(tmp_path, name, text))
    # TopoNetX's complexes iterate over their vertices, as sets of one.
    members = {
        "__module__": "toponetx.classes",
        "skeleton": None,
        "__iter__": lambda _: iter([{0}]),
    }
    complex_ = type("CombinatorialComplex", (), members)()
    for call in wl_hash, lambda c: wl_hash([c]), Hypergraph:
        with pytest.raises(TypeError, match="a toponetx CombinatorialComplex"):
            call(complex_)


@pytest.mark.parametrize(
    "text",
    [
        "Source,Target,Type\nu,v,Directed\n{},Directed\n",
        "from,to,directed\nu,v,TRUE\n{},TRUE\n",
        "tail,head\nu,v\n{}\n",
        "# Directed graph\nu,v\n{}\n",
        "% asym unweighted\nu,v\n{}\n",
    ],
)
def test_a_declared_direction_is_kept_or_told(tmp_path, text):
    suffix = ".edges" if text.startswith("#") else ".txt"  # or "u,v" could be a header
    chain, meeting = (write(tmp_path, last + suffix, text.format(last)) for last in ("v,w", "w,v"))
    assert ["directed=True (--directed)" in said for said in said_by(read, chain)] == [True]
    assert is_isomorphic(read(chain, directed=False), read(meeting, directed=False))
    assert not is_isomorphic(read(chain, directed=True), read(meeting, directed=True))
    assert read(chain, directed=True)[0] == Hypergraph(
        [["u", "v"], ["v", "w"]], roles=[["tail", "head"]] * 2
    )


def test_a_possible_direction_is_told_with_an_answer_that_it_could_change(tmp_path):
    chain, meeting = (
        from_dataframe(pa.table({"src": [0, a], "dst": [1, b]})) for a, b in ((1, 2), (2, 1))
    )
    assert chain.left_out == ["any directions of the edges"]
    for call in is_isomorphic, lambda *both: isomorphism_classes(both):
        with pytest.warns(LeftOutWarning, match="may differ.*--directed"):
            call(chain, meeting)
    assert is_isomorphic(chain, [[0, 1], [1, 2]])
    mixed = write(tmp_path, "a.csv", "source,target,type\n0,1,Directed\n1,2,Undirected\n3,,\n")
    assert read(mixed, directed=True)[0].roles == (("tail", "head"), (None, None))
    record = write(tmp_path, "a.json", '{"edge_index": [[1], [0]]}')
    assert read(record, directed=True)[0].roles == (("head", "tail"),)
    with pytest.warns(UserWarning, match="changes nothing"):
        read(write(tmp_path, "a.txt", "0 1 2\n2 3\n"), directed=True)


def test_an_index_remembers_the_options(tmp_path):
    path = write(tmp_path, "a.txt", "first 0 1\nsecond 1 2\n")
    dataset = read(path, directed=True, edge_names=True)
    HWLKernel().fit(dataset).save(tmp_path / "index.hwl")
    assert list(HWLKernel.load(tmp_path / "index.hwl").read(path)) == list(dataset)
    assert dataset[0] == Hypergraph([[0, 1], [1, 2]], roles=[["tail", "head"]] * 2)


def test_roles_on_the_incidences_of_hif():
    paths = [CASES / "hif-incidence-roles" / name for name in ("a.json", "b.json")]
    with pytest.warns(LeftOutWarning, match=r"columns=\{'role': 'role'\}"):
        read(paths[0])
    assert not is_isomorphic(*(read(path, columns={"role": "role"}) for path in paths))
    assert is_isomorphic(*(read(path, columns={"role": ""}) for path in paths))
    with pytest.raises(ValueError, match="no incidence has the attribute 'part'"):
        read(paths[0], columns={"role": "part"})


def test_a_repeated_member_is_listed_and_told_with_an_answer(tmp_path):
    twice, entry = [[0, 0, 1], [2, 2]], ["1 repeated members of hyperedges"]
    inputs = [read(path) for path in spellings(tmp_path, twice)]
    inputs.append(read(write(tmp_path, "a.hic", "1\n3 2 0\n0 0 0\n0 0 1\n2 2\n")))
    inputs += [Hypergraph(twice), HypergraphBatch.from_list([twice])]
    inputs.append(HypergraphBatch.from_incidence([[0, 0, 1, 2], [0, 0, 0, 1]], [0, 3], [0, 2]))
    for each in inputs:
        assert each.left_out == entry
    assert find_copies(inputs[0]).left_out[0].endswith(f"count as copies: {entry[0]}")
    for each in twice, Hypergraph(twice):
        with pytest.warns(LeftOutWarning, match="1 repeated members.*role of its own"):
            assert is_isomorphic(each, [[0, 1], [2]])
    assert not is_isomorphic(twice, [[0, 1]])


def test_what_pyg_holds_beside_its_index():
    Data = pytest.importorskip("torch_geometric.data").Data
    from hwl_torch.nn import AddHWLEncoding

    index = torch.tensor([[0, 1], [1, 0]])
    for name in "incidence_hyperedges", "incidence_1", "H", "hyperedges", "he_index":
        data = Data(
            edge_index=index, num_nodes=2, num_hyperedges=2, **{name: torch.eye(2).to_sparse()}
        )
        for call in from_pyg, wl_hash, AddHWLEncoding(), lambda d: wl_hash(d.to_dict()):
            assert [f"['{name}']" in said for said in said_by(call, data)] == [True]
    twice = Data(num_nodes=2, hyperedge_index=torch.tensor([[0, 0, 1], [0, 0, 0]]))
    assert from_pyg(twice).left_out == ["1 repeated members of hyperedges"]


@pytest.mark.parametrize("count", [2, 3])
def test_labels_for_each_matrix(count):
    chains = [np.eye(3, k=1, dtype=int)] * count
    labels = [["in", "conv", "out"], ["in", "pool", "out"], ["in", "conv", "out"]][:count]
    cells = from_adjacency_matrix(chains, directed=True, vertex_labels=labels)
    assert [list(h.vertex_labels) for h in cells] == labels
    shared = from_incidence_matrix(
        chains, vertex_labels=labels[1], vertex_attributes=np.eye(3)[:, :2]
    )
    assert {(h.vertex_labels, h.vertex_attributes.shape) for h in shared} == {
        (("in", "pool", "out"), (3, 2))
    }
    said = said_by(from_incidence_matrix, chains, vertex_attributes=np.ones((count, 3)))
    assert len(said) == (count == 3)


@pytest.mark.parametrize(
    "title", ["sep=,\n", "My compounds\n\n", "Table 1,,\n,,\n", "Export of smiles, 2024\n"]
)
@pytest.mark.parametrize(
    "table",
    [
        "smiles\nCC\nCO\n",
        "name,SMILES,y\na,CC,1\nb,CO,2\n",
        "Compound ID,Canonical SMILES\na,CC\nb,CO\n",
    ],
)
def test_a_title_above_molecules(tmp_path, title, table):
    pytest.importorskip("rdkit")
    expected = list(read(write(tmp_path, "a.csv", table)).hypergraphs)
    for name in "b.csv", "b.txt":
        assert list(read(write(tmp_path, name, title + table)).hypergraphs) == expected


@given(st.integers(0, 10**6), st.sampled_from(["{}", "v{}", "Doe ({})", "GO:{}", "{}=="]))
def test_ordinary_hypergraphs_show_no_mark(tmp_path, seed, form):
    rng = random.Random(seed)
    pool = [form.format(v) for v in rng.sample(range(1000), rng.randint(5, 200))]
    edges = [rng.sample(pool, rng.randint(2, 5)) for _ in range(rng.randint(1, 80))]
    assert not said_by(wl_hash, [edges])
    assert not said_by(read, write(tmp_path, "a.json", json.dumps(edges)))
    assert not said_by(from_dataframe, pa.table({"members": edges}))


def test_regular_shapes_show_no_mark(tmp_path):
    for h in generators.rhg(200).hypergraphs:
        for name in str, lambda v: v + 1:
            for order in sorted, lambda edge: sorted(edge, reverse=True):
                assert not said_by(wl_hash, [[list(map(name, order(edge))) for edge in h.edges]])
    countries = [["US", "NA", "ZA"], ["ZA", "US"], ["DE", "US", "FR"]]
    assert not said_by(wl_hash, [countries])


def test_words_are_no_title_if_other_hypergraphs_have_words_too(tmp_path):
    first = [["ann", "bob"], [1, 2], [2, 3]]
    for other in [[1, "cat"], [1, 2]], [[1, 2], ["cat", "ann"]], [["cat", "dan"]]:
        assert not said_by(wl_hash, [first, other])
        rows = [[g, *edge] for g, edges in enumerate([first, other]) for edge in edges]
        text = as_csv([["hypergraph", "from", "to"], *rows])
        assert not said_by(read, write(tmp_path, "a.csv", text))
    for other in [[4, 5], [5, 6]], [["ann", "bob"], [4, 5]]:
        with pytest.warns(UserWarning, match="a header or a title"):
            wl_hash([first, other])


def test_real_hypergraphs_show_no_mark(real, tmp_path):
    for name in "IMDB-Dir-Form", "Steam-Player", "Twitter-Friend":
        for h in real(name).hypergraphs[:300]:
            assert not said_by(wl_hash, [[[f"v{v}" for v in edge] for edge in h.edges]])
