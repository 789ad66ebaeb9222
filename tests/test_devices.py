import pickle
import warnings
from collections import Counter

import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from torch.utils._python_dispatch import TorchDispatchMode

from hwl_torch import (
    HWLKernel,
    HWLProfile,
    HWLVectorizer,
    Hypergraph,
    HypergraphBatch,
    baselines,
    find_isomorphism,
    isomorphism_classes,
    wl_hash,
    wl_sequence,
    wl_test,
)
from hwl_torch.data import batch as batch_module
from hwl_torch.engine.tensor import tiles
from hwl_torch.support import devices, memory
from tests import reference
from tests.support import hypergraphs, random_plains, ring, shuffled

GRAPHS = random_plains(20, rich=True) + random_plains(60, seed=1, max_vertices=10)
BATCH = HypergraphBatch.from_list(hypergraphs(GRAPHS))


@pytest.mark.parametrize(
    "chosen",
    [{}, {"base": "hyperedge", "match": "min"}, {"n_iter": 1, "level_weights": [0.5, 2]}],
    ids=str,
)
@pytest.mark.parametrize("budget", [None, 2**17])
def test_the_kernel(device, chosen, budget):
    result = HWLKernel(normalize=False, device=device, memory_budget=budget, **chosen)(BATCH)
    assert result.device.type == device
    assert_array_equal(result.cpu(), reference.gram(GRAPHS, **chosen))
    there, here = (
        HWLKernel(device=name, unseen="drop", memory_budget=budget, **chosen).fit(BATCH[::2])
        for name in (device, "cpu")
    )
    assert_allclose(there.transform(BATCH), here.transform(BATCH), rtol=1e-15)


def test_plain_graphs(device):
    graphs = [reference.Plain(n + 1, [*ring(n), [0, n]]) for n in (3, 4, 9)]
    result = HWLKernel(normalize=False, device=device)(hypergraphs(graphs))
    assert_array_equal(result.cpu(), reference.gram(graphs))


def test_copies_and_collisions(device, narrow_hash):
    graphs = GRAPHS[:6] + [shuffled(g) for g in GRAPHS[:6]]
    kernel, X = HWLKernel(n_iter=1, normalize=False, device=device), hypergraphs(graphs)
    expected = reference.gram(graphs, n_iter=1)
    assert_array_equal(kernel(X).cpu(), expected)
    assert_array_equal(kernel.fit(X[:3]).transform(X), expected[:, :3])


def test_a_batch_keeps_its_device(device):
    batch = BATCH.to(device)
    assert batch[5:9].device.type == HWLKernel(n_iter=1)(batch).device.type == device
    assert list(batch[[3, 1]]) == [BATCH[3], batch[1]]
    assert list(batch.merge_duplicates()) == list(BATCH.merge_duplicates())
    rebuilt = HypergraphBatch.from_incidence(
        batch.hyperedge_index, batch.vertex_ptr, batch.edge_ptr
    )
    assert (rebuilt.device.type, rebuilt[30]) == (device, BATCH[30])


@pytest.mark.parametrize("n_features", [None, 64])
def test_the_vectorizer(device, n_features):
    there, here = (HWLVectorizer(n_features=n_features, device=name) for name in (device, "cpu"))
    assert (there.fit_transform(BATCH[:9]) != here.fit_transform(BATCH[:9])).nnz == 0
    assert (there.transform(BATCH) != here.transform(BATCH)).nnz == 0


def test_colors_fingerprints_and_isomorphism(device):
    pytest.importorskip("igraph")
    there, here = (wl_sequence(BATCH, 2, device=name)[-1].vertex_colors for name in (device, "cpu"))
    assert torch.equal(there.cpu(), here)
    assert wl_hash(BATCH, device=device) == wl_hash(BATCH, device="cpu")
    X = [ring(6), ring(3) + ring(3, 3), [[0, 2], [2, 4], [4, 1], [1, 3], [3, 5], [5, 0]], ring(5)]
    assert wl_test(X[0], X[3], device=device).level == 0
    assert isomorphism_classes(X, device=device).tolist() == [0, 1, 0, 2]
    assert find_isomorphism(X[0], X[2], device=device) == find_isomorphism(X[0], X[2], device="cpu")


@pytest.mark.parametrize("name", baselines.__all__)
def test_the_baselines(device, name):
    there, here = (getattr(baselines, name)(normalize=False, device=d) for d in (device, "cpu"))
    assert torch.equal(there(BATCH).cpu(), here(BATCH))


def test_a_fitted_kernel_moves(device, tmp_path):
    there, here = (HWLKernel(normalize=False, device=name).fit(BATCH) for name in (device, "cpu"))
    for ours, theirs in zip(there.kneighbors(k=3), here.kneighbors(k=3), strict=True):
        assert_array_equal(ours, theirs)
    there.save(tmp_path / "kernel")
    moved = [HWLKernel.load(tmp_path / "kernel", device=name) for name in (device, "cpu")]
    for kernel in (*moved, pickle.loads(pickle.dumps(there)).set_params(device="cpu")):
        assert_array_equal(kernel.transform(BATCH[:5]), here.transform(BATCH[:5]))


@pytest.mark.parametrize("name", ["cuda", "mps"])
def test_an_unusable_device_warns_once_and_gives_the_cpu(monkeypatch, name):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(devices, "_usable", {devices.CPU})
    monkeypatch.setattr(devices, "_warned", set())
    with warnings.catch_warnings(record=True, action="always") as caught:
        result = HWLKernel(device=name)(BATCH)
        HWLKernel(device=name).fit(BATCH).transform(BATCH)
    assert [name in str(warning.message) for warning in caught] == [True]
    assert torch.equal(result, HWLKernel(device="cpu")(BATCH))


def test_attributes_stay_on_the_host_of_a_device_without_float64(device, monkeypatch):
    """As on Apple's "mps", for which this device stands in."""
    for module in devices, batch_module:
        monkeypatch.setattr(module, "WITHOUT_FLOAT64", {device})
    monkeypatch.setattr(devices, "_usable", set())
    monkeypatch.setattr(devices, "_warned", set())
    values = {"vertex_attributes": [0.1, 1 / 3, 2], "edge_attributes": [1e-60, 1e60, 7]}
    here = HypergraphBatch.from_list([Hypergraph([[0, 1], [1, 2], [1, 0]], 3, **values)] * 2)
    there, alone = here.to(device), here[:1].to(device)
    tensors = alone.hyperedge_index, alone.vertex_ptr, alone.edge_ptr
    changes = [
        lambda batch: batch,
        lambda batch: batch[[1]],
        lambda batch: HypergraphBatch.from_list([here, batch]),
        HypergraphBatch.merge_duplicates,
        HypergraphBatch.egos,
    ]
    pairs = [(change(there), change(here)) for change in changes]
    for found, expected in [*pairs, (HypergraphBatch.from_incidence(*tensors, **values), here[:1])]:
        assert found.device.type == device and list(found) == list(expected)
        assert found.vertex_attributes.is_cpu and found.edge_attributes.is_cpu
    with pytest.warns(UserWarning, match="has no float64"):
        assert torch.equal(HWLProfile()(there), HWLProfile(device="cpu")(here))


@pytest.mark.device
@pytest.mark.skipif(
    torch.version.cuda is None or torch.cuda.is_available(), reason="needs a CUDA build and no GPU"
)
def test_a_cuda_build_without_a_driver_falls_back(monkeypatch):
    monkeypatch.setattr(devices, "_warned", set())
    with pytest.warns(UserWarning, match="no CUDA device is available"):
        result = HWLKernel(normalize=False, device="cuda")(BATCH)
    assert_array_equal(result, reference.gram(GRAPHS))
    assert HWLKernel()(BATCH).device.type == BATCH.to("cuda").device.type == "cpu"


class Operations(TorchDispatchMode):
    def __init__(self):
        super().__init__()
        self.calls = Counter()

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        self.calls[function.overloadpacket.__name__] += 1
        return function(*args, **(kwargs or {}))

    @property
    def waits(self):
        return sum(
            self.calls[name]
            for name in ("_local_scalar_dense", "item", "is_nonzero", "nonzero", "equal")
        )


def operations(graphs, transform):
    batch = HypergraphBatch.from_list(hypergraphs(graphs))
    kernel, other = (
        HWLKernel(normalize=False, device="cpu", backend="torch"),
        batch[:50] if transform else None,
    )
    with Operations() as seen:
        result = kernel(batch, other)
    assert_array_equal(result, reference.gram(graphs)[:, : result.shape[1]])
    assert seen.calls["mm"] + seen.calls["matmul"] == 1
    return seen


@pytest.mark.parametrize("transform", [False, True])
def test_ten_times_the_batch_takes_the_same_operations_and_waits(transform):
    small, large = (operations(GRAPHS * times, transform) for times in (3, 30))
    assert small.calls == large.calls


@pytest.mark.parametrize("size", [30, 300, 3000])
def test_operations_and_waits_have_a_ceiling(size):
    """A step that finds nothing to compare is skipped, so the count moves a little."""
    seen = operations(random_plains(size, max_vertices=16), transform=False)
    assert seen.calls.total() < 1100
    assert 0 < seen.waits < 25


def test_tiles_follow_free_device_memory(monkeypatch):
    def largest_tile(free):
        monkeypatch.setattr(memory, "free_memory", lambda device: free)
        budget, sizes = memory.working_budget(torch.device("cuda")), []
        monkeypatch.setattr(
            tiles, "fill", lambda _, parts, mirror: sizes.extend(t.values.numel() for t in parts)
        )
        kernel = HWLKernel(device="cpu", backend="torch", memory_budget=budget)
        kernel([BATCH] * 8, out=torch.empty(640, 640, dtype=torch.float64))
        return max(sizes)

    assert largest_tile(2**22) < largest_tile(2**25) < largest_tile(2**28)
