"""train, predict, evaluate --protocol auto, explain, --egos, and cleaning a dataset."""

import csv
import io
import json
import os
import subprocess
import sys

import numpy as np
import pytest
import torch

import hwl_torch
from hwl_torch import Dataset, HWLClassifier, HWLKernel, cli, generators, read
from hwl_torch.engine.tensor import TensorBackend
from hwl_torch.kernel.plain.kernel import PlainKernel
from tests.io.samples import CASES, TU, write, write_tu

TRAIN, TEST = (generators.rhg(30, ["flower", "lattice"], seed=seed) for seed in (0, 1))


@pytest.fixture
def files(hwl):
    hwl_torch.write(TRAIN, "train.csv")
    hwl_torch.write(TEST, "test.csv")
    hwl_torch.write(TEST.hypergraphs, "new.csv")
    hwl_torch.write(
        Dataset(TRAIN.hypergraphs, TRAIN.hypergraphs.vertex_ptr.diff().numpy() / 2), "real.csv"
    )


def test_train_and_predict(hwl, files, tmp_path):
    assert hwl("train train.csv -o model.hwl --json")["classes"] == ["flower", "lattice"]
    result = hwl("predict model.hwl new.csv --json")
    assert result["predictions"] == HWLClassifier().fit(TRAIN).predict(TEST).tolist()
    expected = [["name", "prediction"], *map(list, zip(*result.values(), strict=True))]
    assert [line.split() for line in hwl("predict model.hwl new.csv").splitlines()] == expected
    assert list(csv.reader(io.StringIO(hwl("predict model.hwl new.csv --csv")))) == expected
    hwl("predict model.hwl new.csv -o out.json")
    assert json.loads((tmp_path / "out.json").read_text()) == result
    hwl("train real.csv -o real.hwl")
    assert np.allclose(
        hwl("predict real.hwl train.csv --json")["predictions"], read("real.csv").targets, atol=1
    )


def test_predict_reads_its_input_as_train_did(hwl, tmp_path):
    rows = [f"=g{i},a,p,{i % 2 * 9 + i / 99}" for i in range(12)]
    write(
        tmp_path,
        "own.csv",
        "lab,who,paper,age,kind\n" + "".join(f"{row},@{i % 2}\n" for i, row in enumerate(rows)),
    )
    write(tmp_path, "new.csv", f"lab,who,paper,age\n{rows[3]}\n")
    columns = " ".join(
        f"--column {pair}" for pair in ("hypergraph=lab", "vertex=who", "edge=paper", "target=kind")
    )
    hwl(f"train own.csv -o model.hwl {columns} --vertex-attributes age")
    assert hwl("predict model.hwl new.csv --csv").splitlines()[1] == '"\'=g3","\'@1"'


def test_evaluate_auto(hwl, files, tmp_path):
    pytest.importorskip("matplotlib")
    assert (
        hwl("evaluate train.csv --protocol auto --test test.csv --plot a.png --json")["accuracy"]
        > 0.9
    )
    assert "root mean squared error" in hwl("evaluate real.csv --protocol auto --plot b.svg")
    hwl("evaluate train.csv --plot c.pdf")
    assert all((tmp_path / name).stat().st_size for name in ("a.png", "b.svg", "c.pdf"))
    hwl("evaluate real.csv", status=2)
    assert "--protocol auto" in hwl.err


def test_a_command_that_ignores_attributes_says_so(hwl, tmp_path):
    for last in ("6", "inf"):
        write_tu(tmp_path, TU | {"D_node_attributes.txt": f"1\n2\n3\n4\n5\n{last}\n"})
        for line in ("gram D", "index D -o i.hwl", "features D -o f.npz"):
            hwl(line)
            assert "attributes of D are ignored" in hwl.err
    hwl("train D -o model.hwl", status=2)
    assert "D_node_attributes.txt, line 6" in hwl.err


@pytest.mark.parametrize("base", ["subtree", "hyperedge"])
def test_explain(hwl, tmp_path, base):
    pytest.importorskip("matplotlib")
    result = hwl(f"explain a.csv a.hgr --base {base} --plot why.png --json")
    why = HWLKernel(base).explain(read("a.csv"), read("a.hgr"))
    assert (result["value"], dict(result["a"]), result["levels"]) == (1, why.a, list(why.levels))
    assert (tmp_path / "why.png").read_bytes().startswith(b"\x89PNG")
    assert why.patterns[0].text in hwl(f"explain a.csv a.hgr --base {base}")
    assert hwl("explain set.txt:0 set.txt:1 --json")["value"] == 1


def test_egos(hwl, tmp_path):
    hwl("index a.csv --egos 1 -o egos.hwl")
    result = hwl("search a.hgr egos.hwl -k 1 --json")
    assert result["queries"] == list("12345")
    assert result["names"] == [
        [name] for name in ("007", "7", "NA", "café", "007")
    ]  # the ends are alike
    stars = "".join(
        f"hub{i},e{i}{j},hub\nleaf{i}{j},e{i}{j},leaf\n" for i in range(6) for j in range(3)
    )
    write(tmp_path, "stars.csv", f"vertex,edge,vertex_label\n{stars}")
    assert hwl("info stars.csv --egos 1 --labels-as-targets --json")["vertex_labels"] == 0
    hwl("train stars.csv --egos 1 --labels-as-targets -o model.hwl")
    write(tmp_path, "star.edges", "x a\nx b\nx c\n")
    assert hwl("predict model.hwl star.edges --json") == {
        "names": list("xabc"),
        "predictions": ["hub", *["leaf"] * 3],
    }


def test_the_vertices_of_a_real_circuit(hwl, beside):
    path = beside("hgr/ibm01.hgr")
    assert hwl(f"index {path} --egos 1 -o ibm.hwl --json")["hypergraphs"] == 12_752
    assert {row[0] for row in hwl(f"search {path} ibm.hwl -k 1 --json")["similarities"]} == {1}


def test_is_my_test_set_in_my_training_set(hwl, tmp_path):
    write(tmp_path, "test.hic", "3\n2 1\n0 0\n0 1\n2 1\n0 0\n1 0\n1 0\n0\n")
    result = hwl("classes set.txt test.hic --json")
    assert [(f["name"], f["with_copy_elsewhere"], f["copies_in"]) for f in result["files"]] == [
        ("set.txt", 1, {"test.hic": 1}),
        ("test.hic", 2, {"set.txt": 2}),
    ]
    assert "test.hic: 2 of 3 have a copy" in hwl("classes set.txt test.hic")
    hwl("classes set.txt --unique -o clean.csv")
    clean = read("clean.csv")
    assert (clean.names, list(clean)) == (("0", "2"), [read("set.txt")[i] for i in (0, 2)])


def test_without_igraph_it_offers_wl_only(hwl, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "igraph", None)
    write(
        tmp_path,
        "rings.json",
        "[[[0,1],[1,2],[2,3],[3,4],[4,5],[5,0]], [[0,1],[1,2],[2,0],[3,4],[4,5],[5,3]]]",
    )
    hwl("classes rings.json", status=2)
    assert "[exact]" in hwl.err and "--wl-only" in hwl.err
    assert hwl("classes rings.json --wl-only --json")["wl_classes"] == 1


def test_info_says_how_it_read(hwl):
    for name, words in {
        "networkx-data.edgelist": ["graph", "['kind']"],
        "percent.edges": ["2 comment lines"],
        "r-missing.csv": ["table", "vertex='vertex'"],
    }.items():
        assert all(word in hwl(f"info {CASES / name}") for word in words)


def test_bench_checks_the_integers_first(hwl, monkeypatch, tmp_path):
    (
        pytest.importorskip("matplotlib"),
        pytest.importorskip("hwl_torch.engine.native", exc_type=ImportError),
    )
    rows = hwl("bench --size 16 --repeats 1 --device cpu --plot speed.png --json")["sweep"]
    assert [(r["hypergraphs"], r["backend"]) for r in rows] == [
        (n, b) for n in (4, 16) for b in ("native", "torch")
    ]
    assert (tmp_path / "speed.png").exists()
    monkeypatch.setattr(TensorBackend, "matrix", lambda *_: torch.zeros(4, 4).double())
    assert hwl("bench --size 4 --device cpu", status=2) == ""
    assert "other integers" in hwl.err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("gram a.csv --n-iter 1000000000", "at most 10,000"),
        ("bench --size 1000000000", "1000000"),
        ("bench --size 900000", "Gram matrix needs"),
        ("gram a.csv --n-iter 1 --level-weights 1e308,1e308", "1e+100"),
        ("features a.csv -o f.npz --kernel rooted", "'rooted' is not one of"),
        ("train a.csv -o model.hwl", "no targets"),
        ("predict set.txt a.csv", "not a saved model"),
        ("info a.csv --labels-as-targets", "--egos"),
        ("classes set.txt --unique", "go together"),
        ("classes set.txt --unique -o one.json", "HIF holds one"),
        ("explain set.txt a.csv", "set.txt:NAME"),
    ],
)
def test_more_trouble(hwl, line, message):
    assert hwl(line, status=2) == ""
    assert hwl.err.count("\n") == 1 and message in hwl.err


def test_running_out_of_memory_inside_torch(hwl, monkeypatch):
    monkeypatch.setattr(
        PlainKernel, "fit_transform", lambda *_: torch.empty(2**60, dtype=torch.int8)
    )
    hwl("gram a.csv", status=2)
    assert hwl.err.startswith("hwl: error: out of memory") and hwl.err.count("\n") == 1


def test_a_failed_write_names_its_file(hwl, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    for line in (
        "gram a.csv -o out.npy",
        "index a.csv -o out.hwl",
        "classes a.csv --unique -o out.csv",
    ):
        hwl(line, status=2)
        assert f"cannot write {line.split()[-1]}: No space" in hwl.err


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.slow
def test_the_memory_check_heeds_ulimit():
    code = """
import resource
from hwl_torch.support.memory import free_memory, torch
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 2**28, -1))
print(free_memory(torch.device("cpu")))
"""
    assert 2**27 < int(subprocess.check_output([sys.executable, "-c", code])) <= 2**28


@pytest.mark.parametrize("name", cli.hwl.commands)
def test_each_help_has_an_example_that_parses(hwl, name):
    examples = hwl(f"{name} --help").partition("Example:")[2].strip().splitlines()
    assert examples and (name != "features" or "--match" not in hwl.out)
    for example in examples:
        assert example.split()[:2] == ["hwl", name]
        cli.hwl.commands[name].make_context(name, example.split()[2:])
