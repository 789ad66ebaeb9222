"""The benchmarks still run. How fast is their business, not the tests'."""

import json
import sys

import pytest

from benchmarks import accuracy, isomorphism, layers, networks, paper, peers, sweeps
from hwl_torch import generators

pytest.importorskip("hwl_torch.engine.native", exc_type=ImportError)
pytest.importorskip("grakel")
pytest.importorskip("pynauty")
pytest.importorskip("matplotlib")


def test_the_comparisons_agree():
    batch = generators.random_hypergraphs(20, 5, 8, edge_size=2)
    assert {"pack", "keys", "colors", "count", "Gram", "floor"} <= peers.stage_row(batch, 1).keys()
    assert list(peers.grakel_row(batch, 1)) == ["GraKeL ms", "ours ms", "x"]
    assert list(isomorphism.nauty_row(batch, 1)) == ["pynauty ms", "ours ms", "x"]


def test_the_plot(monkeypatch, tmp_path):
    monkeypatch.setattr(sweeps, "SWEEPS", {name: {2: {"size": 2}} for name in sweeps.SWEEPS})
    sweeps.plot(sweeps.sweeps(1), tmp_path / "sweeps.png")
    assert (tmp_path / "sweeps.png").read_bytes().startswith(b"\x89PNG")


def test_the_papers_table(data, monkeypatch, tmp_path, capsys):
    monkeypatch.setattr(
        sys, "argv", ["", "--only", "MUTAG", "--no-tuned", "--output", str(tmp_path)]
    )
    paper.main()
    assert "81.4 (81.4)" in capsys.readouterr().out
    assert json.loads((tmp_path / "paper.json").read_text())["environment"]["versions"]["torch"]


def test_the_models_table(beside, monkeypatch, tmp_path):
    beside("tu/Acyclic.zip")
    monkeypatch.setattr(
        sys, "argv", ["", "--only", "Acyclic", "--seeds", "1", "--output", str(tmp_path)]
    )
    accuracy.main()
    assert json.loads((tmp_path / "accuracy.json").read_text())["rows"][0]["auto"] < 13


def test_the_layers_and_the_network():
    pytest.importorskip("torch_geometric")
    graphs = generators.rg(20)
    assert layers.walk_row(graphs.hypergraphs, 1)["ours x"] > 0
    assert layers.conv_row(graphs.hypergraphs, 4, 1)["x"] > 0
    known, new = (generators.rhg(60, ["flower", "pyramid"], seed=seed) for seed in (0, 1))
    assert networks.network_accuracy(known, new, {}) > 80


def test_the_morgan_peer(tmp_path):
    pytest.importorskip("rdkit")
    (tmp_path / "a.csv").write_text("smiles\nCCO\nOCC\nCCN\n")
    first, copy, other = peers._morgan_counts(tmp_path / "a.csv").toarray().tolist()
    assert first == copy != other
