"""Frames as new input, and Dask on a local cluster."""

import os
import runpy
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import torch
from numpy.testing import assert_array_equal

from hwl_torch import HWLClassifier, HWLKernel, HWLVectorizer, generators, read, write
from hwl_torch.isomorphism import find_copies
from hwl_torch.support.forks import num_processes, num_threads

pd = pytest.importorskip("pandas")
EXAMPLE = Path(__file__).parents[1] / "examples/dask_folder.py"


def test_a_frame_is_read_as_the_training_data_was(tmp_path):
    write(generators.rhg(30, ["flower", "wheel"]), tmp_path / "usual.csv")
    frame = pd.read_csv(tmp_path / "usual.csv")[["hypergraph", "vertex", "edge", "target"]]
    frame = frame.rename(columns={"vertex": "who", "edge": "what"}).assign(kind=frame.vertex % 2)
    frame.to_csv(tmp_path / "own.csv", index=False)
    columns = {"vertex": "who", "edge": "what"}
    data = read(tmp_path / "own.csv", columns=columns, vertex_label="kind").individualized(1)
    model, kernel = HWLClassifier().fit(data), HWLKernel().fit(data)
    hashed = HWLVectorizer(n_features=64).fit(data)
    assert_array_equal(model.predict_proba(frame), model.predict_proba(data))
    assert_array_equal(kernel.kneighbors(frame), kernel.kneighbors(data))
    assert_array_equal(kernel.transform(frame), kernel.transform(data))
    assert (kernel.pairs(frame, 0.5) != kernel.pairs(data, 0.5)).nnz == 0
    assert (hashed.transform(frame) != hashed.transform(data)).nnz == 0
    assert model.read(frame).names == data.names
    assert model.predict(frame[:0]).shape == (0,)


def test_a_task_of_dask_starts_no_threads_or_processes_of_ours(monkeypatch):
    dask = pytest.importorskip("dask")
    monkeypatch.setattr(torch, "get_num_threads", lambda: 8)
    task = dask.delayed(lambda: (num_threads(), num_processes()))()
    assert task.compute(scheduler="threads") == (1, 1) and num_threads() == 8


@pytest.mark.slow
def test_a_cluster_gives_what_one_process_does_though_a_worker_dies(tmp_path):
    distributed = pytest.importorskip("distributed")
    example = runpy.run_path(str(EXAMPLE))
    model = example["generate"](tmp_path)
    whole = model.read(pd.concat(map(pd.read_parquet, sorted(tmp_path.glob("*.parquet")))))
    expected = sorted(whole.names[i] for group in find_copies(whole).groups for i in group)
    local = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with (
        distributed.LocalCluster(host="127.0.0.1", **local) as cluster,
        cluster.get_client() as client,
    ):
        pids = client.run(os.getpid)
        results = example["screen_folder"](client, tmp_path, model)
        while not (busy := [worker for worker, keys in client.has_what().items() if keys]):
            pass
        os.kill(pids[busy[0]], signal.SIGTERM if sys.platform == "win32" else signal.SIGKILL)
        found = results.compute()
        assert found.name.tolist() == list(whole.names)
        assert found.prediction.tolist() == model.predict(whole).tolist()
        assert sorted(example["copies_in"](results).name) == expected != []


@pytest.mark.slow
def test_the_example_runs():
    pytest.importorskip("distributed")
    assert "of 240 have a copy" in subprocess.check_output([sys.executable, EXAMPLE], text=True)
