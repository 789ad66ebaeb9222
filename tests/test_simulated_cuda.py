"""The CUDA branches on two simulated devices. See `simulated_cuda.py`, and HWL_SIMULATED_CUDA."""

import copy
import multiprocessing
import pickle
import warnings

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from torch.utils._python_dispatch import TorchDispatchMode

import hwl_torch
from hwl_torch import (
    HWLKernel,
    HWLProfile,
    HWLVectorizer,
    Hypergraph,
    HypergraphBatch,
    generators,
    read,
)
from hwl_torch.data import batch as batch_module
from hwl_torch.evaluation import compare_devices, jobs
from hwl_torch.nn import HWLEmbedding, HWLKernelLayer, HWLNetwork, collate
from hwl_torch.support import devices
from tests import reference, simulated_cuda
from tests.conftest import SIMULATED
from tests.io.samples import CASES, FILES, write, write_tu
from tests.support import hypergraphs, random_plains

pytestmark = [
    pytest.mark.device,
    pytest.mark.skipif(not SIMULATED, reason="set HWL_SIMULATED_CUDA=1"),
]

GRAPHS = random_plains(30, rich=True) + random_plains(50, seed=1)
BATCH = HypergraphBatch.from_list(hypergraphs(GRAPHS))
LAYERS = [lambda: HWLEmbedding(3), lambda: HWLKernelLayer(BATCH[:9], whiten=True)]


class Watching(TorchDispatchMode):
    """The name, the tensor arguments and the result of each operation."""

    def __init__(self):
        super().__init__()
        self.seen = []

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        result = function(*args, **(kwargs or {}))
        self.seen.append(
            (function.overloadpacket.__name__, [a for a in args if torch.is_tensor(a)], result)
        )
        return result

    def inputs(self, *names):
        return [inputs for name, inputs, _ in self.seen if name in names]

    def devices(self):
        return {
            str(t.device) for name, inputs, _ in self.seen if name == "index_select" for t in inputs
        }


def costs(batch):
    batch, used = batch.to("cuda"), {}
    fitted, layer = HWLKernel().fit(batch), HWLKernelLayer(batch[:64]).cuda()
    query, some = batch[[7]], batch[100:132]
    calls = {
        "gram": lambda: HWLKernel()(batch),
        "query": lambda: fitted.kneighbors(query),
        "layer": lambda: layer(some),
    }
    for name, call in calls.items():
        with torch.no_grad(), simulated_cuda.counting() as used[name]:
            call()
    return {name: (each["operations"], each["waits"]) for name, each in used.items()}


def check_costs(batch):
    found = costs(batch)
    for name, most in {"gram": (300, 12), "query": (433, 22), "layer": (438, 16)}.items():
        assert 100 < found[name][0] <= most[0] and 0 < found[name][1] <= most[1], found


def test_operations_and_waits_on_real_data(real):
    check_costs(real("IMDB-Dir-Form").hypergraphs)


def test_operations_and_waits():
    check_costs(generators.rhg(200).hypergraphs)


def test_a_fit_stays_on_its_device():
    for kernel in (
        HWLKernel().fit(BATCH.to("cuda:1")),
        HWLKernel(memory_budget=2**17).fit(BATCH.to("cuda:1")),
    ):
        assert str(kernel._fitted().index.device) == "cuda:1"
        for each in (kernel, pickle.loads(pickle.dumps(kernel))):
            with Watching() as watching:
                each.kneighbors(), each.kneighbors(hypergraphs(GRAPHS[:2])), each.transform(BATCH)
            assert watching.devices() - {"cpu"} == {"cuda:1"}
    vectorizer = HWLVectorizer().fit(BATCH.to("cuda:1"))
    with Watching() as watching:
        vectorizer.transform(BATCH)
    assert watching.devices() == {"cuda:1"}


def test_state_that_does_not_fit_stays_on_the_host(monkeypatch):
    monkeypatch.setattr(simulated_cuda, "FREE_BYTES", 2**14)
    kernel = HWLKernel(normalize=False, device="cuda", memory_budget=2**17).fit(BATCH)
    assert kernel._fitted().index.device.type == "cpu"
    assert_array_equal(kernel.transform(BATCH[:9]), reference.gram(GRAPHS)[:9])
    assert_array_equal(
        kernel.kneighbors()[1], HWLKernel(normalize=False, device="cpu").fit(BATCH).kneighbors()[1]
    )


def test_a_fit_follows_a_change_of_device():
    kernel = HWLKernel(normalize=False, device="cuda").fit(BATCH)
    for device in ("cpu", "cuda:1"):
        assert_array_equal(
            kernel.set_params(device=device).transform(BATCH), reference.gram(GRAPHS)
        )
        assert str(kernel._fitted().index.device) == device
    with pytest.raises(ValueError, match="backend='native' runs on the CPU"):
        HWLKernel(device="cuda", backend="native")(BATCH)


@pytest.mark.parametrize("make", LAYERS)
def test_a_layer_moves_and_is_copied(make):
    layer = make().cuda()
    with torch.inference_mode():
        expected = layer(BATCH).cpu()
    with torch.no_grad():
        for other in (copy.deepcopy(layer).cpu(), copy.deepcopy(layer).to("cuda:1"), layer.cpu()):
            torch.testing.assert_close(other(BATCH).cpu(), expected)


@pytest.mark.parametrize("make", LAYERS)
def test_precomputed_rows_are_on_the_host(make):
    layer = make().cuda()
    features = layer.precompute(BATCH)
    with simulated_cuda.counting() as used:
        joined, _ = collate([(features[i], "") for i in range(9)])
    assert not used
    with torch.no_grad():
        assert torch.equal(layer(joined), layer(BATCH[:9]))


def test_floats_are_never_summed_by_scatter():
    layer = HWLEmbedding(3).cuda()
    with torch.no_grad(), Watching() as watching:
        layer(BATCH), HWLEmbedding(3, pooling="mean").cuda()(BATCH)
        HWLProfile(device="cuda")(BATCH)
    summed = watching.inputs("scatter_add_", "scatter_add", "index_add_", "index_add")
    assert summed and not any(inputs[0].is_floating_point() for inputs in summed)


@pytest.mark.parametrize(
    ("holders", "types"), [(1, [torch.float32]), (600, [torch.float32, torch.float64])]
)
def test_a_large_count_leaves_the_other_columns_in_float32(holders, types):
    large = [reference.Plain(300, [], ["large"] * 300)] * holders
    graphs = random_plains(600) + large + [reference.Plain(1, [], ["large"])]
    with Watching() as watching:
        result = HWLKernel(normalize=False, device="cuda")(hypergraphs(graphs))
    assert [inputs[0].dtype for inputs in watching.inputs("mm", "matmul")] == types
    assert_array_equal(result.cpu(), reference.gram(graphs))


@pytest.mark.parametrize("budget", [None, 2**18])
def test_no_tile_is_copied_and_each_cell_crosses_in_its_own_type(budget):
    kernel, batch = HWLKernel(dtype="float32", memory_budget=budget), BATCH[30:].to("cuda")
    with Watching() as watching:
        out = kernel(batch)
    written = [
        inputs[0].numel() for inputs in watching.inputs("copy_") if inputs[0].dtype == out.dtype
    ]
    assert sum(written) == len(out)  # the diagonal
    if budget is None:
        with simulated_cuda.counting() as used:
            kernel.fit_transform(batch)
        assert 4 * out.numel() <= used["bytes_to_host"] < 5 * out.numel()


def test_a_forked_child_falls_back():
    HWLKernel(device="cuda")(BATCH[:2])

    def child():
        torch.cuda.is_available = lambda: False  # the child of a real one cannot use it either
        torch.set_default_device(None)
        with warnings.catch_warnings(record=True, action="always") as caught:
            device = HWLKernel(device="cuda")(BATCH[:2]).device
        queue.put((str(device), "using the CPU" in str(caught[0].message)))

    context = multiprocessing.get_context("fork")
    queue = context.Queue()
    process = context.Process(target=child)
    process.start()
    assert queue.get(timeout=120) == ("cpu", True)
    process.join()


def test_readers_give_batches_on_the_host(tmp_path):
    paths = [
        write_tu(tmp_path),
        CASES / "simplices",
        CASES / "hitting-set.hgr",
        CASES / "members.csv",
    ]
    for path in paths + [write(tmp_path, name, text) for name, text in FILES.items()]:
        dataset = read(path)
        assert dataset.hypergraphs.device.type == "cpu" and dataset.summary()["edges"] > 1


def test_egos_profiles_and_explanations():
    h = Hypergraph([[0, 1, 2], [2, 3]], 4, vertex_attributes=np.arange(4) / 3)
    batch = HypergraphBatch.from_list([h, h])
    assert list(batch.to("cuda").egos(2)) == list(batch.egos(2))
    assert_allclose(
        HWLProfile(device="cuda")(batch).cpu(), HWLProfile(device="cpu")(batch), atol=1e-15
    )
    assert HWLKernel(device="cuda").explain(h, h).a == HWLKernel(device="cpu").explain(h, h).a


def test_bench():
    result = compare_devices(size=16, repeats=1)
    assert [row["device"] for row in result["devices"]] == ["cpu", "cuda:0", "cuda:1"]
    assert {row["hypergraphs"] for row in result["sweep"]} == {4, 16}
    assert list(result["crossover"]) == ["cuda:0", "cuda:1"]


def test_every_public_call_agrees_with_the_cpu():
    rows = compare_devices(size=20, devices=["cuda:1"], repeats=1, every_call=True)["calls"]
    for row in rows:
        lacks_an_extra = row["result"] == "skipped" and "extra" in row["detail"]
        cannot_be_simulated = row["call"].endswith(("backward", "as a tensor"))
        assert row["result"] == "agrees" or lacks_an_extra or cannot_be_simulated, row
    assert len(rows) > 30


def test_the_report_grows_jobs_on_a_device(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "ENOUGH", 0)
    rows = compare_devices(size=12, devices=["cuda:1"], repeats=1, report=tmp_path / "r")["jobs"]
    lacking = ("hashed features", "a network's training step")  # sparse tensors and gradients
    for row in rows:
        assert row["job"] in lacking or row.keys() >= {"seconds", "cpu_seconds", "slowest"}, row
    assert len(rows) == len(jobs.JOBS)


def test_bytes_of_a_gram_matrix(real, monkeypatch):
    monkeypatch.setattr(simulated_cuda, "FREE_BYTES", 78 * 2**30)
    batch = real("NCI1").hypergraphs
    with simulated_cuda.counting() as used:
        matrix = HWLKernel(device="cuda")(batch)
    assert used["bytes_moved"] < 1.8e9
    assert_allclose(matrix.cpu(), HWLKernel(device="cpu")(batch), rtol=1e-15)


def test_bytes_of_features_whole_and_in_chunks(monkeypatch):
    batch = generators.random_hypergraphs(20000, 12, 10)
    expected, there = HWLVectorizer(device="cpu").fit_transform(batch), batch.to("cuda")
    used = {}
    for free in 2**34, 2**28, 2**26:  # one chunk, several, and no room to merge them
        monkeypatch.setattr(simulated_cuda, "FREE_BYTES", free)
        with simulated_cuda.counting() as used[free]:
            assert (HWLVectorizer().fit_transform(there) != expected).nnz == 0
    whole, merged, spilled = (each["bytes_to_host"] / expected.nnz for each in used.values())
    assert used[2**34]["bytes_moved"] < 2.05e9 and whole < 9 and merged < 9 < spilled
    assert used[2**28]["operations"] > 3 * used[2**34]["operations"]


@pytest.mark.parametrize("per_vertex", [False, True])
@pytest.mark.parametrize("n_features", [None, 32])
def test_features_never_leave_the_device(monkeypatch, n_features, per_vertex):
    """The simulation has no sparse layout, so it is the parts of the tensor that are looked at."""
    monkeypatch.setattr(torch, "sparse_csr_tensor", lambda *parts, device: parts)
    vectorizer = HWLVectorizer(n_features=n_features, per_vertex=per_vertex, device="cuda:1")
    expected = vectorizer.fit(BATCH[::2]).transform(BATCH)
    with simulated_cuda.counting() as used:
        *parts, shape = vectorizer(BATCH)
    assert shape == expected.shape and used["bytes_to_host"] < 200
    for part, array in zip(parts, (expected.indptr, expected.indices, expected.data), strict=True):
        assert str(part.device) == "cuda:1"
        assert_array_equal(part.cpu(), array)


def test_small_jobs_stay_on_the_cpu(monkeypatch):
    a, b = [[i, i + 1] for i in range(500)], [[i, i + 1] for i in range(1, 501)]

    def operations(**device):
        with simulated_cuda.counting() as used:
            hwl_torch.wl_test(a, b, 3, **device), hwl_torch.wl_hash([a], **device)
            HWLKernel(**device).fit([a, b]).transform([a])
            HWLVectorizer(**device).fit([a, b]).transform([a])
            hwl_torch.HWLClassifier(**device).fit(BATCH[:8], [0, 1] * 4).predict(BATCH[:2])
        return used["operations"]

    assert operations() == 0 < operations(device="cuda")
    monkeypatch.setattr(devices, "SMALL_JOB", 100)
    assert operations() > 0


def test_a_small_job_returns_its_tensors_where_a_large_one_does(monkeypatch):
    def results():
        X, out = BATCH[:5], torch.empty(5, 5, dtype=torch.float64, device="cuda")
        level = hwl_torch.wl_sequence(X, 1)[1]
        return [
            HWLKernel()(X),
            HWLKernel()(X, out=out),
            HWLProfile()(X),
            level.vertex_colors,
            level.batch.vertex_ptr,
            X.individualized().vertex_ptr,
            hwl_torch.canonical_form(X).hyperedge_index,
            hwl_torch.nn.return_probabilities(X, device="auto"),
        ]

    small = results()
    monkeypatch.setattr(devices, "SMALL_JOB", 0)
    for found, expected in zip(small, results(), strict=True):
        assert found.device == expected.device
        assert_allclose(found.cpu(), expected.cpu(), atol=1e-15)


def test_the_network_needs_neither_float64_nor_segment_reduce(monkeypatch):
    """As on Apple's "mps"."""
    for module in devices, batch_module:
        monkeypatch.setattr(module, "WITHOUT_FLOAT64", {"cuda"})
    with torch.device("cpu"):
        layers = HWLNetwork(BATCH, 3).eval(), HWLEmbedding(3)
    for layer in layers:
        with torch.no_grad():
            expected, layer = layer(BATCH), layer.cuda()
            with Watching() as watching:
                found = layer(BATCH)
        torch.testing.assert_close(found.cpu(), expected, atol=1e-4, rtol=1e-4)
        for name, inputs, result in watching.seen:
            there = [t for t in (*inputs, result) if torch.is_tensor(t) and t.is_cuda]
            assert not there or name != "segment_reduce"
            assert all(t.dtype != torch.float64 for t in there), name
