"""The code in the README, the docs, the docstrings and the examples runs."""

import doctest
import importlib
import pkgutil
import re
import runpy
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import hwl_torch
from hwl_torch import cli
from tests.test_distributed import environment, free_port

ROOT = Path(__file__).parents[1]
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.S | re.M)


def words(line):
    parts = re.findall(r"\d+\.?\d*|[^\s\d]+", line)
    return [float(part) if part[0].isdigit() else part for part in parts]


def roughly(word):
    """The last digits of a fitted number may depend on the machine."""
    return word if isinstance(word, str) else pytest.approx(word, rel=0.05, abs=0.005)


@pytest.mark.filterwarnings("ignore:cannot use device")
@pytest.mark.parametrize(
    "page",
    [
        pytest.param(p, id=str(p.relative_to(ROOT)), marks=[pytest.mark.slow] * (p.stem == "paper"))
        for p in PAGES
    ],
)
def test_a_page(page, tmp_path, monkeypatch, capsys):
    """Its Python and its console blocks run top to bottom, and print the lines that it shows."""
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in BLOCK.findall(text):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        for line in code.splitlines() if language == "console" else ():
            if line.startswith("$ hwl "):
                capsys.readouterr()
                assert cli.run(shlex.split(line, comments=True)[2:]) == 0, line
                printed = list(map(words, capsys.readouterr().out.splitlines()))
            elif line.startswith("$ "):
                subprocess.run(line[2:], shell=True, check=True)
            else:
                assert list(map(roughly, words(line))) in printed, line
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_the_pictures_are_drawn(tmp_path):
    pytest.importorskip("matplotlib")
    runpy.run_path(ROOT / "docs/draw.py")["main"](tmp_path)
    assert sorted(path.name for path in tmp_path.iterdir()) == ["overview.png", "refinement.png"]


def test_docstrings():
    modules = pkgutil.walk_packages(hwl_torch.__path__, "hwl_torch.")
    results = [doctest.testmod(importlib.import_module(module.name)) for module in modules]
    assert sum(result.failed for result in results) == 0 < sum(r.attempted for r in results)


def test_the_citation_has_the_version():
    assert f"\nversion: {hwl_torch.__version__}\n" in (ROOT / "CITATION.cff").read_text()


def test_the_public_names():
    assert all(getattr(hwl_torch, name).__doc__ for name in hwl_torch.__all__)


@pytest.mark.slow
def test_the_network_example():
    command = [sys.executable, ROOT / "examples/hypergraph_network.py", "--epochs=10"]
    scores = re.findall(r"([\d.]+)%", subprocess.check_output(command, text=True))
    assert len(scores) == 3
    assert min(map(float, scores)) > 70


@pytest.mark.slow
def test_the_sharded_example():
    command = [sys.executable, "-m", "torch.distributed.run", "--nproc-per-node=2"]
    command += [
        "--master-addr=127.0.0.1",
        f"--master-port={free_port()}",
        ROOT / "examples/sharded_search.py",
    ]
    assert (
        subprocess.check_output(command, env=environment(), text=True, timeout=300).count(
            "nearest to"
        )
        == 2
    )


@pytest.mark.slow
def test_the_example_of_missing_hyperedges():
    printed = subprocess.check_output([sys.executable, ROOT / "examples/missing_hyperedges.py"])
    scores = list(map(float, re.findall(rb"ROC-AUC ([\d.]+)", printed)))
    assert len(scores) == 3 and min(scores) > 0.8
