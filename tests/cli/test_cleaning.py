"""Finding leaks and copies, symmetries, and searching by name."""

import io

import pytest

from hwl_torch import canonical_hash, read
from hwl_torch import write as write_dataset
from hwl_torch.isomorphism import find_copies
from tests.io.samples import write
from tests.support import ring


def table(header, *items):
    """Each item is (name, the size of its one hyperedge, the other cells)."""
    rows = [f"{name},v{v},e{rest}" for name, size, rest in items for v in range(size)]
    return "\n".join([f"hypergraph,vertex,edge{header}", *rows, ""])


@pytest.fixture(autouse=True)
def files(tmp_path):
    contents = {
        "train.csv": table(",vertex_label,target", ("a", 1, ",x,no"), ("b", 2, ",x,yes")),
        "test.csv": table(",target", ("c", 2, ",yes"), ("d", 3, ",no"), ("e", 3, ",no")),
        "votes.csv": table(
            ",target", *((f"g{i}", 1, f",{t}") for i, t in enumerate("abb")), ("h", 2, ",a")
        ),
        "jobs.csv": table(",Job", ("g0", 2, ",cook"), ("g1", 2, ",pilot"), ("g2", 2, ",pilot")),
        "whole.edges": "a b c\nc d\n",
        "rings.json": str([ring(6), ring(3) + ring(3, 3)]),
    }
    for name, content in contents.items():
        write(tmp_path, name, content)


def test_labels_on_one_side_give_no_all_clear(hwl, tmp_path):
    assert "no all-clear" in hwl("classes train.csv test.csv")
    assert "only one side has labels" in hwl.err and "1 of 3 in test.csv" in hwl.err
    assert hwl("classes train.csv test.csv --json")["doubts"]
    hwl("classes train.csv test.csv --without-leaks -o clean.csv", status=2)
    assert "leaks would be missed" in hwl.err and not (tmp_path / "clean.csv").exists()
    assert "all-clear" not in hwl("classes train.csv test.csv --ignore-labels") and not hwl.err
    assert "all-clear" not in hwl("classes votes.csv test.csv") and not hwl.err


def test_a_test_set_without_its_leaks(hwl, tmp_path):
    assert "left out 1 leaks" in hwl("classes votes.csv test.csv --without-leaks -o clean.csv")
    clean = read("clean.csv")
    assert (clean.names, clean.targets.tolist()) == (("d", "e"), ["no", "no"])
    write(tmp_path, "x.csv", table("", ("p", 2, ""), ("s", 2, "")))
    write(tmp_path, "y.csv", table("", ("q", 2, ""), ("r", 3, "")))
    write(tmp_path, "t.csv", "name,target\nx.csv:p,u\nx.csv:s,u\ny.csv:q,v\ny.csv:r,w\n")
    hwl("classes x.csv y.csv --targets t.csv --without-leaks -o clean.csv")
    assert (read("clean.csv").names, read("clean.csv").targets.tolist()) == (("r",), ["w"])
    hwl("classes y.csv x.csv --without-leaks -o clean.csv", status=2)
    assert "all 2 of x.csv leak" in hwl.err


@pytest.mark.parametrize(
    ("flag", "kept"),
    [("", "g0:a h:a"), ("--conflicts majority", "g1:b h:a"), ("--conflicts drop", "h:a")],
)
def test_conflicts(hwl, flag, kept):
    assert "settled 1 conflicts" in hwl(f"classes votes.csv --unique {flag} -o clean.csv")
    clean = read("clean.csv")
    assert list(map("{}:{}".format, clean.names, clean.targets)) == kept.split()


def test_copies_that_differ_in_attributes(hwl, tmp_path):
    values = {"a": "12", "b": "21", "c": "123", "d": "124"}
    rows = [f"{name},{v},e,{x}" for name, xs in values.items() for v, x in enumerate(xs)]
    write(tmp_path, "real.csv", "\n".join(["hypergraph,vertex,edge,size", *rows]))
    line = "classes real.csv --vertex-attributes size --unique -o clean.csv"
    assert hwl(f"{line} --json")["differing_in_attributes"] == [[2, 3]]
    assert "in 1 groups the copies differ in attributes" in hwl(line)


def test_a_slice_keeps_its_names_and_targets(hwl):
    for name, targets in ("votes.csv", ["b", "b"]), ("jobs.csv", None):
        dataset = read(name, **({} if targets else {"vertex_label": "Job"}))
        write_dataset(dataset[1:3], "out.csv")
        back = read("out.csv")
        assert back.names == ("g1", "g2") and (targets is None or back.targets.tolist() == targets)
    dataset = read("votes.csv")
    assert find_copies({"some": dataset[:2]}).conflicts == [[0, 1]]
    with pytest.warns(UserWarning, match="gets no targets"):
        write_dataset([dataset[0], dataset[1]], "out.csv")


def test_keys(hwl):
    keys = canonical_hash(read("test.csv"))
    assert hwl("classes test.csv --keys --json")["keys"] == keys
    assert f"c  {keys[0]}\n" in hwl("classes test.csv --keys")


def test_automorphisms(hwl, tmp_path):
    assert hwl("automorphisms whole.edges --json") == {
        "order": 2,
        "orbits": [["a", "b"], ["c"], ["d"]],
        "generators": [[["a", "b"]]],
        "left_out": [],
    }
    write(tmp_path, "big.edges", " ".join(f"v{i}" for i in range(2000)))
    assert hwl("automorphisms big.edges").startswith("order about 3.3163e+5735\n")
    assert len(hwl("automorphisms big.edges --json")["order"]) == 5736


def test_an_index_remembers_how_it_read(hwl):
    hwl("index jobs.csv --vertex-label Job -o i.hwl")
    assert hwl("search jobs.csv i.hwl -k 1 --json")["names"] == [["g0"], ["g1"], ["g1"]]
    found = hwl("search jobs.csv i.hwl -k 1 --exclude-self --json")
    assert found["names"] == [["g1"], ["g2"], ["g1"]]


AUTHORS = "lab,author,paper,target\npair,x,e,a\npair,y,e,a\ntrio,x,e,b\ntrio,y,e,b\ntrio,z,e,b\n"
COLUMNS = "--column hypergraph=lab --column vertex=author --column edge=paper"
PLAIN_QUERIES = {
    "query.edges": "# each author of one paper\nauthor_a author-b coauthor\n",
    "query.csv": "vertex,edge\nann,p\nbo,p\ncy,p\n",
    "query.json": '[["ann", "bo", "cy"]]',
    "query.hgr": "1 3\n1 2 3\n",
    "same.csv": "Lab,Author,Paper\nq,ann,p\nq,bo,p\nq,cy,p\n",
    # Past the part of a file that is read first.
    "long.json": '[["ann", "bo",' + " " * 200_000 + '"cy"]]',
}


@pytest.mark.parametrize("name", PLAIN_QUERIES)
def test_new_input_need_not_have_the_remembered_columns(hwl, tmp_path, monkeypatch, name):
    write(tmp_path, "authors.csv", AUTHORS)
    write(tmp_path, name, PLAIN_QUERIES[name])
    hwl(f"index authors.csv {COLUMNS} -o i.hwl")
    found = hwl(f"search {name} i.hwl --json")
    assert (found["names"], found["similarities"]) == ([["trio", "pair"]], [[1, 0.2]])
    assert not hwl.err
    if name != "query.hgr":  # which is known by its suffix
        monkeypatch.setattr("sys.stdin", io.StringIO(PLAIN_QUERIES[name]))
        assert hwl("search - i.hwl --json") == found
    hwl(f"train authors.csv {COLUMNS} -o m.hwl")
    assert hwl(f"predict m.hwl {name} --json")["predictions"] == ["b"]


def test_a_query_in_parquet_or_a_folder_need_not_have_them(hwl, tmp_path):
    import pyarrow as pa
    import pyarrow.parquet as pq

    write(tmp_path, "authors.csv", AUTHORS)
    hwl(f"index authors.csv {COLUMNS} -o i.hwl")
    pq.write_table(pa.table({"vertex": [1, 2, 3], "edge": [0, 0, 0]}), "query.parquet")
    (tmp_path / "q").mkdir()
    write(tmp_path, "q/q-nverts.txt", "3\n")
    write(tmp_path, "q/q-simplices.txt", "1\n2\n3\n")
    for name in "query.parquet", "q":
        assert hwl(f"search {name} i.hwl -k 1 --json")["names"] == [["trio"]] and not hwl.err
    pq.write_table(pa.table({"author": [1, 2], "paper": [0, 0]}), "query.parquet")
    hwl("search query.parquet i.hwl", status=2)
    assert "no column 'lab'" in hwl.err


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("q.csv", "author,paper\nann,p\n", "no column 'lab'"),
        ("q.csv", "lab,autor,paper\nq,ann,p\nq,bo\n", "no header with the columns 'author'"),
        ("q.csv", "lab,author,paper\nq,ann,p\nq,bo,p,spare\n", "line 3"),
        ("q.hgr", "1 3\n1 2 x\n", "line 2"),
    ],
)
def test_a_faulty_query_is_not_read_as_something_else(hwl, tmp_path, name, content, message):
    write(tmp_path, "authors.csv", AUTHORS)
    write(tmp_path, name, content)
    hwl(f"index authors.csv {COLUMNS} -o i.hwl")
    hwl(f"search {name} i.hwl", status=2)
    assert message in hwl.err


def test_a_query_without_the_remembered_labels(hwl, tmp_path):
    write(tmp_path, "pair.edges", "a b\n")
    hwl("index jobs.csv --vertex-label Job -o i.hwl")
    assert hwl("search pair.edges i.hwl --json")["similarities"] == [[0, 0, 0]]
    assert "only one side has labels" in hwl.err
    hwl("search pair.edges i.hwl --vertex-label Job", status=2)  # asked for, and not remembered
    write(tmp_path, "cooks.csv", table(",vertex_label", ("q", 2, ",cook")))
    assert hwl("search cooks.csv i.hwl --json")["similarities"] == [[1, 0, 0]] and not hwl.err
    write(tmp_path, "known.csv", table(",Job,target", ("a", 2, ",cook,x"), ("b", 2, ",pilot,y")))
    hwl("train known.csv --vertex-label Job -o m.hwl")
    hwl("predict m.hwl pair.edges", status=2)


def test_one_query_by_name(hwl, tmp_path):
    hwl("index whole.edges --egos 1 --no-normalize -o v.hwl")
    assert hwl("search whole.edges:c v.hwl --json")["names"] == [["a", "b", "d"]]
    assert hwl("search whole.edges:c v.hwl -k 1 --include-self --json")["names"] == [["c"]]
    write(tmp_path, "other.edges", "c x\n")
    assert "c" in hwl("search other.edges:c v.hwl --json")["names"][0]  # a mere namesake
    hwl("search whole.edges:c v.hwl -k 4", status=2)
    assert "only 3 possible" in hwl.err
    hwl("index jobs.csv --vertex-label Job --egos 1 -o j.hwl")
    assert hwl("search jobs.csv:g1:v0 j.hwl -k 1 --json")["names"] == [["g1:v1"]]


def test_a_marked_center(hwl, tmp_path):
    for flag, alike in ("", True), ("--mark-center", False):  # a and c both reach everything
        hwl(f"index whole.edges --egos 2 {flag} -o v.hwl")
        found = hwl("search whole.edges:c v.hwl -k 1 --json")["similarities"]
        assert (found == [[1]]) == alike
    ego = read("train.csv").egos(mark_center=True).hypergraphs[1]
    assert ego.vertex_labels == (("center", "x"), "x")


def test_individualize_is_remembered(hwl, tmp_path):
    assert hwl("classes rings.json --wl-only --individualize 3 --json")["wl_classes"] == 2
    hwl("index rings.json --individualize 3 -o i.hwl")
    assert hwl("search rings.json i.hwl --json")["similarities"] == [[1, 0], [1, 0]]
    hwl("search rings.json i.hwl --individualize 2", status=2)
    hwl("gram rings.json --individualize 3 --init degree", status=2)
    assert "ignores" in hwl.err
    rows = [
        f"g{i},{v},{e},{i % 2}"
        for i in range(12)
        for e, edge in enumerate(ring(6) if i % 2 else ring(3) + ring(3, 3))
        for v in edge
    ]
    write(tmp_path, "known.csv", "\n".join(["hypergraph,vertex,edge,target", *rows]))
    hwl("train known.csv --individualize 3 -o m.hwl")
    assert hwl("predict m.hwl rings.json --json")["predictions"] == [1, 0] and not hwl.err
