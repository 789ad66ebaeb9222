import hashlib
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from hwl_torch import datasets, load_dataset
from tests.conftest import EXPECTED
from tests.io.samples import FILES

CONTENT = FILES["a.txt"].encode()


@pytest.fixture
def cache(monkeypatch, tmp_path):
    """The cache of a made-up dataset, which is nowhere on disk."""
    monkeypatch.setitem(
        datasets._FILES, "MUTAG", ("graph/a.txt", hashlib.sha256(CONTENT).hexdigest())
    )
    monkeypatch.setattr(datasets, "_RETRY_SECONDS", 1e-3)
    monkeypatch.setenv("HWL_CACHE", str(tmp_path / "cache"))
    monkeypatch.delenv("HWL_DATA", raising=False)
    return tmp_path / "cache"


@pytest.fixture
def server(monkeypatch):
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.server.requests.append(self.path)
            body = {"corrupt": CONTENT[::-1], "cut": CONTENT[:9]}.get(self.server.mode, CONTENT)
            self.send_response(404 if self.server.mode == "missing" else 200)
            self.send_header("Content-Length", str(len(CONTENT)))
            self.end_headers()
            self.wfile.write(body)

    with HTTPServer(("127.0.0.1", 0), Handler) as running:
        running.mode, running.requests = "good", []
        monkeypatch.setenv("HWL_DATA_URL", f"http://127.0.0.1:{running.server_port}")
        threading.Thread(target=running.serve_forever, args=[0.01]).start()
        yield running
        running.shutdown()


def test_the_catalogue():
    assert {
        name: (facts["file"], facts["sha256"]) for name, facts in EXPECTED.items()
    } == datasets._FILES
    with pytest.raises(ValueError, match=r"'RHG-11'.*RHG-10"):
        load_dataset("RHG-11")


@pytest.mark.parametrize("name", EXPECTED)
def test_real_datasets_in_any_case(data, name):
    assert len(load_dataset(name.swapcase())) == EXPECTED[name]["hypergraphs"]


def test_a_download_is_cached_and_mended(cache, server):
    assert len(load_dataset("mutag")) == len(load_dataset("mutag")) == 1
    assert server.requests == ["/graph/a.txt"]
    (cache / "graph/a.txt").write_text("damaged")
    assert len(load_dataset("mutag")) == 1


@pytest.mark.parametrize("mode", ["corrupt", "cut", "missing"])
def test_a_failed_download_leaves_nothing(cache, server, mode):
    server.mode = mode
    with pytest.raises(OSError, match="could not download"):
        load_dataset("mutag")
    assert server.requests
    assert not [path for path in cache.rglob("*") if path.is_file()]


def test_offline_it_says_where_to_put_the_file(cache):
    with pytest.raises(OSError, match="HWL_DATA") as raised:
        load_dataset("mutag")
    assert str(cache / "graph/a.txt") in str(raised.value)


def test_the_order_of_places(cache, tmp_path, monkeypatch):
    places = [tmp_path / "root/a.txt", tmp_path / "data/graph/a.txt", cache / "graph/a.txt"]
    monkeypatch.setenv("HWL_DATA", str(tmp_path / "data"))
    for path in reversed(places):
        path.parent.mkdir(parents=True)
        path.write_bytes(CONTENT)
        assert datasets.locate("mutag", tmp_path / "root") == path
    places[0].write_text("edited")
    with pytest.raises(ValueError, match="checksum"):
        load_dataset("mutag", tmp_path / "root")
    assert places[0].read_text() == "edited"
