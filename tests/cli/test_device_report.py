"""`hwl bench --report`. `test_simulated_cuda.py` runs it on a device."""

import inspect
import subprocess
import sys

import numpy as np
import pytest
import torch

import hwl_torch
from hwl_torch import baselines, generators, isomorphism, nn
from hwl_torch.evaluation import calls, device_report, jobs
from hwl_torch.support.devices import CPU


def test_it_has_every_public_call_that_takes_a_device():
    covered = {call.name for call in calls.public_calls(generators.rhg(10).hypergraphs, CPU)}
    for module in hwl_torch, baselines, isomorphism, nn:
        for name in set(module.__all__) - covered - {"HWLWarning"}:
            value = getattr(module, name)
            assert "device" not in inspect.signature(value).parameters, name
            assert not (isinstance(value, type) and issubclass(value, torch.nn.Module)), name


@pytest.mark.parametrize(
    ("found", "tolerance", "said"),
    [
        (lambda: [np.ones(2), torch.arange(2)], 0, "agrees"),
        (lambda: [np.ones(2) + 1e-6, torch.arange(2)], 1e-3, "agrees"),
        (lambda: [np.ones(2) + 1e-6, torch.arange(2)], 0, "DIFFERS: by up to 1e-06"),
        (lambda: [np.ones(2) * np.nan, torch.arange(2)], 1e-3, "DIFFERS"),
        (lambda: [np.ones(2), torch.ones(2).long()], 1, "DIFFERS: 1 of 2 values"),
        (lambda: [np.ones(3), torch.arange(2)], 0, "DIFFERS: the shape"),
        (lambda: 1 / 0, 0, "FAILS: ZeroDivisionError"),
    ],
)
def test_a_wrong_device_is_reported(hwl, monkeypatch, tmp_path, found, tolerance, said):
    sides = iter([lambda: [np.ones(2), torch.arange(2)], found])
    monkeypatch.setattr(
        device_report, "public_calls", lambda *_: [calls.Call("call", next(sides), tolerance)]
    )
    check = device_report.check_calls
    monkeypatch.setattr(device_report, "check_calls", lambda X, _, *rest: check(X, [CPU], *rest))
    monkeypatch.setattr(jobs, "JOBS", [])
    path = tmp_path / "report.md"
    hwl(f"bench --size 10 --repeats 1 --device cpu --report {path}", int(said != "agrees"))
    assert f"| call | cpu | {said}" in path.read_text()


def test_with_no_device_nothing_is_said_to_agree(hwl, tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "ENOUGH", 0)
    hwl(f"bench --size 20 --repeats 1 --device cpu --report {tmp_path / 'report.md'}")
    text = (tmp_path / "report.md").read_text()
    assert "| HWLKernel |  | skipped: there is no device to check |" in text
    assert "agrees" not in text and str(tmp_path) not in text
    assert all(f"| {job.name} | cpu | 20 |" in text for job in jobs.JOBS)


def test_rows_are_written_as_they_end_and_failures_stop_nothing(hwl, monkeypatch, tmp_path):
    path, sizes = tmp_path / "report.md", []

    def growing(X):
        sizes.append(len(X))
        assert "| later |" in path.read_text()
        if len(X) > 100:
            raise MemoryError
        return lambda: None

    checks = [calls.Call("broken", lambda: 1 / 0), calls.Call("later", lambda: 1)]
    monkeypatch.setattr(device_report, "public_calls", lambda *_: checks)
    monkeypatch.setattr(jobs, "JOBS", [jobs.Job("bad", lambda X: [][0]), jobs.Job("job", growing)])
    monkeypatch.setenv("HWL_BACKEND", "torch")
    hwl(f"bench --size 10 --repeats 1 --device cpu --report {path}", 1)
    text = path.read_text()
    assert "| broken | cpu | FAILS: ZeroDivisionError" in text and "FAILS: IndexError" in text
    assert sizes == [10, 41, 165] and "| job | cpu | 165 |  |  |  | skipped: it does not" in text
    assert text.count("CPU without the native loops, ms") == 2


def test_the_limit_on_time(hwl, tmp_path):
    hwl(f"bench --size 10 --device cpu --seconds 1e-9 --report {tmp_path / 'report.md'}")
    rows = [row for row in (tmp_path / "report.md").read_text().split("\n") if row[:2] == "| "]
    assert len(rows) > 40 and sum("the time is up" not in row for row in rows) == 2  # the headers


def test_it_runs_without_other_libraries(tmp_path):
    script = f"""
import sys
sys.modules.update(dict.fromkeys(["sklearn", "igraph", "rdkit", "torch_geometric", "pyarrow"]))
from hwl_torch.cli import main
from hwl_torch.evaluation import jobs
jobs.ENOUGH = 0
sys.argv[1:] = "bench --size 12 --repeats 1 --device cpu --report".split() + [r"{tmp_path}/r.md"]
main()
"""
    subprocess.run([sys.executable, "-c", script], check=True, capture_output=True)
    text = (tmp_path / "r.md").read_text()
    for call in "HWLKernel", "HWLVectorizer, as a tensor", "GraphletKernel", "HWLNetwork":
        assert f"| {call} |  | skipped: there is no device to check |" in text
    assert "| learned features | cpu | 12 |" in text and "FAILS" not in text
