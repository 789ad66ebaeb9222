"""The code in the README, the docs, the docstrings and the examples runs."""

import doctest
import importlib
import pkgutil
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

import hwl_torch
from hwl_torch import cli
from tests.test_distributed import environment, free_port

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.S | re.M)


@pytest.mark.filterwarnings("ignore:cannot use device")
@pytest.mark.parametrize(
    "page",
    [pytest.param(p, id=p.name, marks=[pytest.mark.slow] * (p.stem == "paper")) for p in PAGES],
)
def test_a_page(page, tmp_path, monkeypatch):
    """Its Python runs top to bottom, and so do the `hwl` lines of its console blocks."""
    monkeypatch.chdir(tmp_path)
    text, names = page.read_text(encoding="utf-8"), {}
    for language, code in BLOCK.findall(text):
        if language == "python":
            exec(compile(code, page.name, "exec"), names)
        for line in re.findall(r"^\$ (.*)", code, re.M) if language == "console" else ():
            if line.startswith("hwl "):
                assert cli.run(shlex.split(line, comments=True)[1:]) == 0, line
            else:
                subprocess.run(line, shell=True, check=True)
    for link in re.findall(r"\]\((?!http)([^)#]+)", text):
        assert (page.parent / link).exists(), link


def test_docstrings():
    modules = pkgutil.walk_packages(hwl_torch.__path__, "hwl_torch.")
    results = [doctest.testmod(importlib.import_module(module.name)) for module in modules]
    assert sum(result.failed for result in results) == 0 < sum(r.attempted for r in results)


def test_the_public_names():
    assert all(getattr(hwl_torch, name).__doc__ for name in hwl_torch.__all__)


@pytest.mark.slow
def test_the_network_example():
    pytest.importorskip("torch_geometric")
    command = [sys.executable, ROOT / "examples/hypergraph_network.py", "--seeds=1", "--epochs=10"]
    scores = re.findall(r"([\d.]+)%", subprocess.check_output(command, text=True))
    assert len(scores) == 3
    assert min(map(float, scores[1:])) > 70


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
