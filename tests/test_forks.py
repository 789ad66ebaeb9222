"""A forked child has none of the threads that torch started in its parent."""

import doctest
import inspect
import multiprocessing
import os
import pickle
import subprocess
import sys
from functools import cached_property
from types import SimpleNamespace

import pytest
import torch

import hwl_torch
from hwl_torch import generators
from hwl_torch.support import forks
from tests.test_docstrings import public_names, resolve

pytestmark = [
    pytest.mark.skipif(not hasattr(os, "fork"), reason="forks"),
    pytest.mark.filterwarnings("ignore:.*multi-threaded:DeprecationWarning"),
]


@pytest.fixture(autouse=True)
def two_threads():
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    yield
    torch.set_num_threads(before)


def use_threads():
    assert torch.ones(2**22).sum() == 2**22


def in_a_child(job):
    use_threads()
    child = multiprocessing.get_context("fork").Process(target=job)
    child.start()
    child.join(200)
    status = child.exitcode
    child.kill()
    assert status == 0


def test_every_property_and_conversion_of_a_large_dataset(tmp_path):
    data = generators.rhg(3000)

    def job():
        for holder in data, data.hypergraphs, pickle.loads(pickle.dumps(data.hypergraphs[::2])):
            for name, member in inspect.getmembers(type(holder)):
                if isinstance(member, property | cached_property):
                    getattr(holder, name)
        assert data.summary() and len(hwl_torch.io.to_pyg(data)) == 3000
        hwl_torch.write(data, tmp_path / "a.csv")
        assert len(hwl_torch.read(tmp_path / "a.csv")) == 3000

    pytest.importorskip("torch_geometric")
    in_a_child(job)


@pytest.mark.slow
def test_the_example_of_every_public_name(tmp_path):
    def job():
        use_threads()  # the examples are too small to
        os.chdir(tmp_path)
        runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
        for value in map(resolve, public_names()):
            for test in doctest.DocTestFinder().find(value):
                runner.run(test)
        assert runner.failures == 0 and runner.tries > 100

    in_a_child(job)


@pytest.mark.slow
def test_a_child_may_be_the_first_to_use_the_package():
    code = """
import os, signal, hwl_torch, torch
torch.set_num_threads(2)
torch.ones(2**22).sum()
if os.fork() == 0:
    signal.alarm(100)
    print(hwl_torch.generators.rhg(3000).hypergraphs.hyperedge_index.shape[0], flush=True)
    os._exit(0)
os.wait()
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "2\n"


def test_an_old_runtime_keeps_the_child_to_one_thread(monkeypatch):
    def job():
        assert torch.get_num_threads() == 1
        use_threads()

    monkeypatch.setattr(forks, "_torch_openmp", SimpleNamespace)
    in_a_child(job)
    assert torch.get_num_threads() == 2
