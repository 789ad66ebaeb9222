"""Real Gloo processes on loopback. This file is also the program that each of them runs."""

import copy
import os
import socket
import subprocess
import sys

import pytest
import torch
from numpy.testing import assert_array_equal

from hwl_torch import HWLKernel, HypergraphBatch, distributed
from hwl_torch.nn import HWLEmbedding, HWLKernelLayer, HWLNetwork
from tests.support import hypergraphs, random_plains

X = hypergraphs(random_plains(15, rich=True) + random_plains(25, max_vertices=4))
KERNELS = [
    HWLKernel(device="cpu"),
    HWLKernel(
        "hyperedge", n_iter=1, match="min", level_weights=[0.3, 1], memory_budget=9000, device="cpu"
    ),
]
CUTS = {2: [[0, 3, 40], [0, 40, 40]], 3: [[0, 1, 30, 40], [0, 25, 25, 40], [0, 0, 0, 40]]}


def compare(rank, size):
    for kernel in KERNELS:
        matrix, (similarities, indices) = kernel(X), kernel.fit(X).kneighbors(k=4)
        for cuts in CUTS[size]:
            rows = slice(cuts[rank], cuts[rank + 1])
            assert torch.equal(distributed.gram_rows(kernel, X[rows]), matrix[rows])
            found = distributed.kneighbors(kernel, X[rows], k=4)
            assert_array_equal(found[0], similarities[rows])
            assert_array_equal(found[1], indices[rows])
    with pytest.raises(ValueError, match="different options"):
        distributed.gram_rows(HWLKernel(n_iter=rank), X)
    with pytest.raises(
        (TypeError, RuntimeError), match="hypergraph 0" if rank == 1 else "rank 1 failed"
    ):
        distributed.gram_rows(KERNELS[0], [None] if rank == 1 else X)
    for k, message in (
        (0, "k must|rank 1 failed"),
        ("3", "k must|rank 1 failed"),
        (3, "values of k"),
    ):
        with pytest.raises((TypeError, ValueError, RuntimeError), match=message):
            distributed.kneighbors(KERNELS[0], X, k if rank == 1 else 2)
    own = X[5:10] if rank == 1 else X[:5]
    for layer in HWLKernelLayer(own), HWLNetwork(own, 2):
        with pytest.raises(ValueError, match=r"ranks 0 and 1 built \w+ from different"):
            torch.nn.parallel.DistributedDataParallel(layer)(HypergraphBatch.from_list(X))
    shared = torch.nn.parallel.DistributedDataParallel(HWLNetwork(X, 2))
    shared(HypergraphBatch.from_list(X[rank::size])).sum().backward()
    assert distributed.wire_device(None).type == "cpu"
    for make in (
        lambda: HWLEmbedding(3, n_features=32),
        lambda: HWLKernelLayer(X[:5], whiten=True),
    ):
        torch.manual_seed(0)
        alone = make()
        shared = torch.nn.parallel.DistributedDataParallel(copy.deepcopy(alone))
        shared(HypergraphBatch.from_list(X[rank::size])).square().sum().backward()
        (alone(X).square().sum() / size).backward()
        torch.testing.assert_close(next(shared.parameters()).grad, next(alone.parameters()).grad)
    print("compared", flush=True)


def fail(rank, how):
    if rank == 1:  # between two pieces, the process ends or stops answering
        stop = (lambda *_: os._exit(9)) if how == "die" else (lambda *_: sys.stdin.read())
        distributed.gram.compare = stop
    with pytest.raises(RuntimeError):
        distributed.kneighbors(KERNELS[0], X)
    print("noticed", flush=True)


def environment():
    names = [name for _, name in socket.if_nameindex() if name.startswith("lo")]
    return os.environ | {
        "GLOO_SOCKET_IFNAME": names[0],
        "CUDA_VISIBLE_DEVICES": "",
        "OMP_NUM_THREADS": "1",
    }


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return str(probe.getsockname()[1])


@pytest.mark.parametrize("size", [2, 3])
@pytest.mark.slow
def test_equals_one_process(size):
    launch = [sys.executable, "-m", "torch.distributed.run", f"--nproc-per-node={size}"]
    launch += ["--master-addr=127.0.0.1", f"--master-port={free_port()}", "-m", __name__, "compare"]
    result = subprocess.run(launch, env=environment(), capture_output=True, text=True, timeout=400)
    assert (result.returncode, result.stdout.count("compared")) == (0, size), result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("how", ["die", "hang"])
def test_the_others_fail_when_a_rank_is_lost(how):
    """Without torchrun, which would end the others itself."""
    shared = environment() | {
        "MASTER_ADDR": "127.0.0.1",
        "MASTER_PORT": free_port(),
        "WORLD_SIZE": "3",
    }
    ranks = [
        subprocess.Popen(
            [sys.executable, "-m", __name__, how],
            env=shared | {"RANK": str(rank)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for rank in range(3)
    ]
    try:
        assert [ranks[rank].communicate(timeout=200)[0].count("noticed") for rank in (0, 2)] == [
            1,
            1,
        ]
    finally:
        for process in ranks:
            process.kill()
            process.wait()


@pytest.mark.parametrize(
    ("config", "wire"),
    [("cuda:nccl", "cuda:1"), ("cpu:gloo,cuda:gloo", "cpu"), ("cpu:gloo,cuda:nccl", "cpu")],
)
def test_messages_go_where_the_group_can_send_them(monkeypatch, config, wire):
    monkeypatch.setattr(torch.distributed, "get_backend_config", lambda group: config)
    monkeypatch.setattr(torch.cuda, "current_device", lambda: 1)
    assert str(distributed.wire_device(None)) == wire


@pytest.mark.parametrize(("rank", "processes"), [("2", "0"), ("0", "3")])
def test_more_processes_than_gpus(monkeypatch, rank, processes):
    for name, value in {"RANK": rank, "LOCAL_RANK": rank, "LOCAL_WORLD_SIZE": processes}.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch.cuda, "device_count", lambda: 2)
    monkeypatch.setattr(torch.distributed, "is_nccl_available", lambda: True)
    with pytest.raises(RuntimeError, match="3 processes, but this machine has 2 GPUs"):
        distributed.init()


def test_outside_a_group():
    with pytest.raises(RuntimeError, match="torchrun"):
        distributed.gram_rows(HWLKernel(), X)


if __name__ == "__main__":
    distributed.init(timeout=20 if sys.argv[1] == "hang" else 120)
    rank, size = torch.distributed.get_rank(), torch.distributed.get_world_size()
    if sys.argv[1] == "compare":
        compare(rank, size)
        torch.distributed.destroy_process_group()
    else:
        fail(rank, sys.argv[1])
