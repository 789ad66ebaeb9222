import csv
import io
import os
import signal
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_array_equal

from hwl_torch import HWLKernel, HWLVectorizer, cli, read
from hwl_torch.support import progress
from tests.cli.conftest import HIC
from tests.conftest import EXPECTED
from tests.io.samples import write


def test_help_does_not_import_torch():
    code = (
        "import sys; from hwl_torch.cli import run, hwl; run(['--help']);"
        "[run([name, '--help']) for name in hwl.commands];"
        "print({'torch', 'numpy'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", code], text=True)
    assert output.endswith("set()\n")
    assert all(
        output.count(flag) >= len(cli.hwl.commands) for flag in ("--json", "--format", "--device")
    )


def test_evaluate(hwl):
    assert hwl("evaluate --json")["accuracy"] > 0.9
    assert "macro F1" in hwl("evaluate --kernel rooted --seeds 2")
    assert "10 folds" in hwl.out
    assert hwl.err == ""


def test_evaluate_real_data(hwl, data):
    assert hwl(f"evaluate {data / EXPECTED['RHG-10']['file']} --json")["accuracy"] == pytest.approx(
        0.96, abs=0.01
    )
    assert "exact match        26.2%" in hwl(
        "evaluate imdb-wri-genre-m --kernel hyperedge --protocol paper"
    )


def test_info(hwl):
    result = hwl("info set.txt --json")
    assert [result[key] for key in ("hypergraphs", "vertices", "edges", "merged_edges")] == [
        3,
        8,
        5,
        1,
    ]
    assert result["classes"] == {"0": 1, "1": 2}
    assert "1 kept, 0 merged" in hwl("info set.txt --keep-duplicates")


def test_iso(hwl, tmp_path):
    pytest.importorskip("igraph")
    assert hwl("iso a.json a.csv") == "isomorphic\n"
    assert "1 -> '007'" in hwl("iso a.hgr a.edges --mapping")
    assert dict(hwl("iso a.hgr a.csv --mapping --json")["mapping"])[4] == "café"
    assert hwl("iso a.txt a.csv", status=1) == "not isomorphic\n"
    assert "--ignore-labels" in hwl.err
    assert hwl("iso a.txt a.csv --ignore-labels --json") == {"isomorphic": True}


def test_classes(hwl):
    result = hwl("classes set.txt --json")
    assert (result["isomorphism_classes"], result["groups"], result["conflicts"]) == (
        2,
        [[0, 1]],
        [[0, 1]],
    )
    assert "0, 1  [targets: 0, 1]" in hwl("classes set.txt")


def test_gram(hwl):
    X = read("set.txt")
    expected = HWLKernel("hyperedge", n_iter=1, level_weights=[1, 0.5]).fit_transform(X)
    line = "gram set.txt --kernel hyperedge --n-iter 1 --level-weights 1,0.5"
    assert_array_equal(np.loadtxt(io.StringIO(hwl(line)), delimiter=","), expected)
    assert_array_equal(hwl(f"{line} --json")["gram"], expected)
    for name, extra in (("k.npy", ""), ("m.npy", "--memmap"), ("k.csv", "")):
        assert hwl(f"{line} -o {name} {extra} --json")["shape"] == [3, 3]
        assert_array_equal(
            np.loadtxt(name, delimiter=",") if "csv" in name else np.load(name), expected
        )
    hwl("gram a.txt set.txt -o k.npy --memmap --no-normalize --dtype float32")
    assert_array_equal(np.load("k.npy"), HWLKernel(normalize=False)(read("a.txt"), X).cpu())


def test_features(hwl):
    for flags, n_features in (("", None), ("--n-features 64", 64)):
        hwl(f"features set.txt -o f.npz {flags}")
        assert (
            sp.load_npz("f.npz")
            != HWLVectorizer(n_features=n_features).fit_transform(read("set.txt"))
        ).nnz == 0


def test_index_and_search(hwl):
    assert hwl("index set.txt -o set.hwl --match min --json")["hypergraphs"] == 3
    result = hwl("search set.txt set.hwl -k 2 --json")
    assert (result["indices"], result["targets"][0]) == ([[0, 1], [0, 1], [2, 0]], [0, 1])
    assert (
        result["similarities"]
        == HWLKernel.load("set.hwl").kneighbors(read("set.txt"), 2)[0].tolist()
    )
    assert len(hwl("search a.csv set.hwl").splitlines()) == 4
    assert "only one side has labels" in hwl.err


def test_bench_never_times_a_fallback(hwl):
    cpu, absent = hwl("bench --size 20 --repeats 1 --device cpu --device cuda:99 --json")["devices"]
    assert cpu["seconds"]["total"] >= cpu["seconds"]["kernel"] > 0 < cpu["peak_bytes"]
    assert (absent["available"], "seconds" in absent) == (False, False)
    assert "cuda:99: not timed" in hwl("bench set.txt --repeats 1 --device cuda:99")


def test_bench_on_a_second_device(hwl, device):
    rows = hwl(f"bench set.txt --repeats 1 --device cpu --device {device} --json")["devices"]
    assert [(row["device"], row["available"]) for row in rows] == [("cpu", True), (device, True)]


def test_names_stay_text(hwl, tmp_path):
    pytest.importorskip("matplotlib")
    hwl("index names.csv -o names.hwl")
    for line in (
        "info names.csv",
        "classes names.csv",
        "search names.csv names.hwl",
        "gram names.csv",
    ):
        assert "\x1b" not in hwl(line)
        assert r"\x1b[" in hwl.out
    rows = list(csv.reader(io.StringIO(hwl.out)))
    assert rows[0][1:] == [row[0] for row in rows[1:]] == ["'=cmd()", r"\x1b[31m[red]", "'@x"]
    hwl("gram names.csv --plot k.png")
    assert (tmp_path / "k.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("evaluate nowhere.txt", "nowhere.txt: No such file"),
        ("evaluate cut.txt", "cut.txt, line 7"),
        ("evaluate a.csv", "no targets"),
        ("evaluate --kernel tree", "'tree' is not one of"),
        ("evaluate --fast", "--fast"),
        ("evaluate --n-iter -1", "n_iter"),
        ("evaluate --device gpu", "unknown device"),
        ("iso set.txt a.csv", "holds 3 hypergraphs"),
        ("gram set.txt -o k.xls", ".npy or .csv"),
        ("gram a.csv -o a.csv", "named twice"),
        ("gram set.txt -o missing/k.npy", "does not exist"),
        ("features set.txt -o f.npz --match min", "--match"),
        ("search a.csv absent.hwl", "absent.hwl"),
    ],
)
def test_trouble_is_one_message_and_status_2(hwl, tmp_path, line, message):
    write(tmp_path, "cut.txt", HIC[:35])
    assert hwl(line, status=2) == ""
    assert hwl.err.count("\n") == 1
    assert message in hwl.err


def test_a_missing_extra_is_named(hwl, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    monkeypatch.setitem(sys.modules, "torch_scatter", None)
    for flags, extra in (("--plot k.png", "[plot]"), ("--backend torch_scatter", "[scatter]")):
        hwl(f"gram set.txt {flags}", status=2)
        assert extra in hwl.err


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGHUP", "SIGXCPU"])
@pytest.mark.slow
def test_an_interrupted_command_leaves_the_old_output(tmp_path, name):
    number = getattr(signal, name)
    write(tmp_path, "set.txt", HIC)
    write(tmp_path, "k.npy", "old")
    code = (
        "import signal, numpy; from hwl_torch.cli import script;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "signal.signal(signal.SIGHUP, signal.SIG_DFL);"
        f"numpy.save = lambda file, _: (file.write(b'half'), signal.raise_signal({int(number)}));"
        "script()"
    )
    command = [sys.executable, "-c", code, "gram", tmp_path / "set.txt", "-o", tmp_path / "k.npy"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (128 + number, "")
    assert sorted(path.read_text() for path in tmp_path.iterdir()) == [HIC, "old"]


@pytest.mark.parametrize("terminal", [True, False])
def test_progress_shows_on_a_terminal_only(hwl, monkeypatch, terminal):
    stream = io.StringIO()
    stream.isatty = lambda: terminal
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0)
    monkeypatch.setattr(sys, "stderr", stream)
    hwl("gram set.txt -o k.npy")
    assert ("Refining" in stream.getvalue()) == terminal == bool(stream.getvalue())
    hwl("classes set.txt set.txt")
    assert ("Matching" in stream.getvalue()) == terminal


def test_info_shows_the_first_hyperedges_as_they_were_read(hwl, tmp_path):
    rows = [
        "vertex,edge,vertex_label,role,edge_label",
        "7,e,C,tail,x",
        "\x1b[2Jb c,e,,head,",
        "7,f,,,",
    ]
    (tmp_path / "shown.csv").write_text("\n".join(rows))
    lines = [line[22:] for line in hwl("info shown.csv").splitlines()]
    assert r"{'7' (label 'C', role 'tail'), '\x1b[2Jb c' (role 'head')} (label 'x')" in lines
    assert "{'7' (label 'C')}" in lines
    (tmp_path / "long.edges").write_text(" ".join(map(str, range(20))) + "\n1 2" * 9)
    assert "{0, 1, 2, 3, 4, 5, 6, 7, ... 20 in all}" in hwl("info long.edges")
    assert len(hwl("info long.edges --json")["first_edges"]) == 5
