import json
import os
import socket
from functools import cache
from pathlib import Path

import pytest
import torch
from hypothesis import HealthCheck, settings

from hwl_torch import read
from hwl_torch.engine import hashing

settings.register_profile(
    "quick",
    max_examples=int(os.environ.get("HWL_EXAMPLES", 40)),
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")

EXPECTED = json.loads((Path(__file__).parent / "data/expected.json").read_text())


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


@pytest.fixture(scope="session", params=["lazy", "cuda"])
def device(request):
    """A second device. Like CUDA, "lazy" refuses mixed operands and takes no CPU shortcut."""
    if request.param == "lazy":
        start_lazy()
    elif not torch.cuda.is_available():
        pytest.skip("no CUDA device")
    return request.param


@pytest.fixture(params=[2, 3], ids="{}-bit".format)
def narrow_hash(request, monkeypatch):
    """Every key has a few bits only, so that collisions are everywhere."""
    mix = hashing.mix
    monkeypatch.setattr(hashing, "mix", lambda keys: mix(keys) & (1 << request.param) - 1)
