"""No command writes over one of its inputs."""

import os
import shutil
import sys

import pytest

from tests.io.samples import CASES, write, write_tu

DATA = "hypergraph,vertex,edge\n1,a,e\n1,b,e\n2,a,e\n2,b,f\n"


@pytest.fixture
def files(hwl, tmp_path):
    (tmp_path / "folder").mkdir()
    for name in ("data.csv", "data.png", "folder/a.csv", "elsewhere.csv"):
        write(tmp_path, name, DATA)
    for name in ("t.csv", "t.npz", "t.png"):
        write(tmp_path, name, "name,target\n1,x\n2,y\n")
    shutil.copytree(CASES / "simplices", tmp_path / "toy")
    (tmp_path / "link.csv").symlink_to("data.csv")
    (tmp_path / "folder/b.csv").symlink_to("../elsewhere.csv")
    os.link(tmp_path / "t.csv", tmp_path / "hard.csv")
    hwl("train data.csv --targets t.csv -o model.json")
    return lambda: {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}


@pytest.mark.parametrize(
    "line",
    [
        "index data.csv --targets t.csv -o t.csv",
        "index data.csv --targets t.csv -o hard.csv",
        "gram data.csv --targets t.csv -o t.csv",
        "gram data.csv -o link.csv",
        "gram link.csv -o data.csv",
        "features data.csv --targets t.npz -o t.npz",
        "classes folder --unique -o folder/a.csv",
        "classes folder --unique -o elsewhere.csv",
        "classes - --unique -o data.csv",
        "index toy/toy-nverts.txt -o toy/toy-simplices.txt",
        "train data.csv --targets t.csv -o ./folder/../t.csv",
        "predict model.json data.csv -o model.json",
        "predict model.json data.csv --targets t.csv -o t.csv",
        "evaluate data.csv --targets t.png --plot t.png",
        "evaluate set.txt --protocol auto --test data.png --plot data.png",
        "explain data.png:1 data.png:2 --plot data.png",
        "bench data.png --plot data.png",
    ],
)
def test_an_input_is_refused_as_an_output(hwl, files, monkeypatch, line):
    if "--plot" in line:
        pytest.importorskip("matplotlib")
    before = files()
    with open("data.csv") as stream:
        monkeypatch.setattr(sys, "stdin", stream)
        hwl(line, status=2)
    assert "named twice" in hwl.err
    assert files() == before


def test_two_outputs_are_two_files(hwl, tmp_path):
    (tmp_path / "k.png").symlink_to("k.csv")
    hwl("gram set.txt -o k.csv --plot k.png", status=2)
    assert "named twice" in hwl.err


def test_a_file_beside_the_inputs_may_be_written_again(hwl, tmp_path):
    write_tu(tmp_path)
    for _ in range(2):
        assert "indexed 3" in hwl("index D -o D/index.hwl")


@pytest.mark.parametrize("output", ["folder.npy", "x" * 300 + ".npy", "locked/k.npy"])
def test_an_unwritable_output_is_refused_before_the_input_is_read(hwl, tmp_path, output):
    (tmp_path / "folder.npy").mkdir()
    (tmp_path / "locked").mkdir(mode=0o500)
    if output.startswith("locked") and os.access("locked", os.W_OK):
        pytest.skip("this user may write anywhere")
    hwl(f"gram nowhere.csv -o {output}", 2)
    assert f"cannot write {output}" in hwl.err
