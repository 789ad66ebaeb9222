import json
import os
import socket
from functools import cache
from pathlib import Path

import pytest
import torch
from hypothesis import HealthCheck, settings
from threadpoolctl import threadpool_limits

from hwl_torch import read
from hwl_torch.engine.choose import choose_backend, has_native
from hwl_torch.engine.tensor import TensorBackend, sparse_product, top_k

settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("HWL_EXAMPLES", 40 if os.environ.get("HWL_SLOW") else 20)),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

if "PYTEST_XDIST_WORKER" in os.environ:  # the workers fill the cores, and idle threads would spin
    os.environ["OMP_NUM_THREADS"] = "1"
    torch.set_num_threads(1)
    threadpool_limits(1)

EXPECTED = json.loads((Path(__file__).parent / "data/expected.json").read_text())

# "1" runs the tests on two simulated CUDA devices; "default" also makes them torch's default.
SIMULATED = os.environ.get("HWL_SIMULATED_CUDA")
if SIMULATED:
    from tests import simulated_cuda

    simulated_cuda.start()
    for name in ("reset_peak_memory_stats", "max_memory_allocated", "get_device_name"):
        setattr(torch.cuda, name, lambda device: 0)


@pytest.fixture(autouse=SIMULATED == "default")
def default_device():
    torch.set_default_device("cuda:0")  # torch would ask a driver for the index
    yield
    torch.set_default_device(None)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if "device" in item.fixturenames:
            item.add_marker("device")
        if item.get_closest_marker("slow") and not os.environ.get("HWL_SLOW"):
            item.add_marker(pytest.mark.skip("slow: set HWL_SLOW=1"))


@pytest.fixture(scope="session", autouse=True)
def offline(tmp_path_factory):
    """A download goes to a loopback port of our own, on which nothing listens."""
    with socket.socket() as closed, pytest.MonkeyPatch.context() as patch:
        closed.bind(("127.0.0.1", 0))
        patch.setenv("HWL_DATA_URL", f"http://127.0.0.1:{closed.getsockname()[1]}")
        patch.setenv("HWL_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("no_proxy", "127.0.0.1")
        yield


@pytest.fixture(scope="session")
def data():
    """The folder that holds `hic`, and the other formats beside it."""
    if not os.environ.get("HWL_DATA"):
        pytest.skip("HWL_DATA is not set")
    return Path(os.environ["HWL_DATA"]).resolve()


@pytest.fixture(scope="session")
def real(data):
    return cache(lambda name: read(data / EXPECTED[name]["file"]))


@pytest.fixture(scope="session")
def beside(data):
    def find(name):
        if not (data.parent / name).exists():
            pytest.skip(f"there is no {name} beside HWL_DATA")
        return data.parent / name

    return find


@cache
def start_lazy():
    from torch._lazy import ts_backend

    ts_backend.init()


@pytest.fixture(scope="session", params=[pytest.param("lazy", marks=pytest.mark.slow), "cuda"])
def device(request):
    """A second device. Like CUDA, "lazy" refuses mixed operands."""
    if request.param == "lazy" and SIMULATED:
        pytest.skip("the simulation stands in for it")
    if request.param == "lazy":
        start_lazy()
    elif not torch.cuda.is_available():
        pytest.skip("no CUDA device")
    return request.param


@pytest.fixture(params=["native", "torch"])
def backend(request, monkeypatch):
    """The class of the back end that serves every call of the test on the CPU."""
    if request.param == "native" and not has_native():
        pytest.skip("the native back end is not built")
    monkeypatch.setenv("HWL_BACKEND", request.param)
    monkeypatch.setitem(sparse_product._FEW_PAIRS, "cpu", 32)  # so that small tests go both ways
    monkeypatch.setattr(top_k, "_FEW_CELLS", 8)
    return type(choose_backend(torch.device("cpu")))


@pytest.fixture(params=[2, 3], ids="{}-bit".format)
def narrow_hash(request, monkeypatch, backend):
    """Every key has a few bits only, so that collisions are everywhere."""
    mask = (1 << request.param) - 1

    def narrow(kind):
        keys, content_keys = kind.keys, kind.content_keys

        def step_by_step(self, structure, label_keys, rules, before):
            latest = dict(before)
            for rule in rules:
                (step,) = keys(self, structure, label_keys, [rule], latest)
                latest[rule.kind] = step.keys & mask
                yield step._replace(keys=latest[rule.kind])

        monkeypatch.setattr(kind, "keys", step_by_step)
        monkeypatch.setattr(kind, "content_keys", lambda *given: content_keys(*given) & mask)

    for kind in {backend, TensorBackend}:  # the latter serves the other devices
        narrow(kind)
