"""`hwl bench --report`. `test_simulated_cuda.py` runs it on a device."""

import inspect

import numpy as np
import pytest
import torch

import hwl_torch
from hwl_torch import baselines, generators, isomorphism, nn
from hwl_torch.evaluation import calls, device_report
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
    monkeypatch.setattr(device_report, "check_calls", lambda X, _, n: check(X, [CPU], n))
    path = tmp_path / "report.md"
    hwl(f"bench --size 10 --repeats 1 --device cpu --report {path}", int(said != "agrees"))
    assert f"| call | cpu | {said}" in path.read_text()


def test_with_no_device_nothing_is_said_to_agree(hwl, tmp_path):
    hwl(f"bench --size 20 --repeats 1 --device cpu --report {tmp_path / 'report.md'}")
    text = (tmp_path / "report.md").read_text()
    assert "| HWLKernel |  | skipped: there is no device to check |" in text
    assert "agrees" not in text and str(tmp_path) not in text
