"""Worker processes run none of the current folder's code, and none outlives its caller."""

import multiprocessing
import operator
import os
import signal
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from hwl_torch.support.workers import map_in_workers

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
MODULES = "random pickle signal numpy rdkit joblib click torch sitecustomize json csv"


def plant_modules(folder):
    for name in MODULES.split():
        (folder / f"{name}.py").write_text("open('ran', 'w')\n")


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_results_come_in_order_whatever_a_task_prints():
    assert list(map_in_workers(operator.neg, range(50), 3)) == [-i for i in range(50)]
    assert list(map_in_workers(os.system, ["echo noise"], 1)) == [0]


def test_a_tasks_error_is_the_callers():
    with pytest.raises(ValueError, match="'x'"):
        list(map_in_workers(int, "12x4", 2))


@pytest.mark.parametrize("entry", ["", "."])
def test_nothing_is_imported_from_the_current_folder(tmp_path, monkeypatch, entry):
    plant_modules(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [entry, *sys.path])  # as at Python's prompt
    monkeypatch.setenv("PYTHONPATH", entry + os.pathsep)
    code = "__import__('random').__file__"
    (found,) = map_in_workers(eval, [code], 1)
    assert found == eval(code) and not (tmp_path / "ran").exists()


@pytest.mark.slow
def test_reading_many_molecules_runs_no_file_beside_them(tmp_path):
    pytest.importorskip("rdkit")
    plant_modules(tmp_path)
    (tmp_path / "many.smi").write_text("CCO\n" * 6000)
    command = [Path(sys.executable).with_name("hwl"), "info", "many.smi"]
    environment = os.environ | {"OMP_NUM_THREADS": "2"}
    assert b"6,000" in subprocess.check_output(command, cwd=tmp_path, env=environment)
    assert not (tmp_path / "ran").exists()


@linux_only
def test_a_killed_worker_gets_a_message():
    with pytest.raises(ChildProcessError, match=r"signal 9 \(Killed\).*OMP_NUM_THREADS=1"):
        list(map_in_workers(signal.raise_signal, [signal.SIGKILL] * 4, 2))


@linux_only
def test_closing_ends_a_busy_worker():
    tasks = ["__import__('os').getpid()", *["__import__('time').sleep(3600)"] * 3]
    with closing(map_in_workers(eval, tasks, 1)) as results:
        assert is_running(pid := next(results))
    assert not is_running(pid)


def _send_pids(pipe):
    for pid in map_in_workers(operator.call, [os.getpid] * 4, 2):
        pipe.send(pid)
        pipe.recv()


@linux_only
def test_a_killed_caller_leaves_no_worker():
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()
    caller = context.Process(target=_send_pids, args=[theirs], daemon=True)
    caller.start()
    pids = {ours.recv()}
    for _ in range(3):
        ours.send(None)
        pids.add(ours.recv())
    assert all(map(is_running, pids))
    caller.kill()
    caller.join()
    deadline = time.monotonic() + 60
    while any(map(is_running, pids)) and time.monotonic() < deadline:
        time.sleep(0.02)
    assert not any(map(is_running, pids))
