import copy
import io
import pickle
import subprocess
import sys

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from torch.func import functional_call
from torch.utils.data import DataLoader

from hwl_torch import (
    Dataset,
    HWLKernel,
    HWLVectorizer,
    Hypergraph,
    HypergraphBatch,
    generators,
    wl_sequence,
)
from hwl_torch.data.batch import packed_of
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.nn import HWLEmbedding, HWLKernelLayer, collate
from tests import reference
from tests.support import hypergraphs, random_plains

GRAPHS = random_plains(12, rich=True) + random_plains(12)
BATCH = HypergraphBatch.from_list(hypergraphs(GRAPHS))
LAYERS = {
    "embedding": lambda: HWLEmbedding(3, n_features=16),
    "per vertex": lambda: HWLEmbedding(3, n_features=16, per_vertex=True),
    "kernel": lambda: HWLKernelLayer(BATCH[10:16], n_iter=2),
    "whitened": lambda: HWLKernelLayer(BATCH[10:16], n_iter=2, match="min", whiten=True),
}


@pytest.fixture(params=LAYERS)
def layer(request):
    torch.manual_seed(0)
    made = LAYERS[request.param]()
    torch.nn.init.normal_(next(made.parameters()))
    return made


def test_gradients(layer):
    ((name, parameter),) = layer.double().named_parameters()
    features = layer.precompute(BATCH)
    assert torch.autograd.gradcheck(
        lambda p: functional_call(layer, {name: p}, features), parameter
    )
    layer(BATCH).square().sum().backward()
    assert parameter.grad.abs().sum() > 0


def test_an_output_does_not_depend_on_its_batch(layer):
    torch.testing.assert_close(torch.cat([layer([item]) for item in BATCH]), layer(BATCH))
    assert layer([]).shape[0] == 0


def test_features_are_computed_once(layer):
    features = layer.precompute(BATCH)
    assert torch.equal(layer(features[[5, 2]]), layer(BATCH[[5, 2]]))
    loader = DataLoader(
        [(features[i], i) for i in range(len(BATCH))], 7, shuffle=True, collate_fn=collate
    )
    for part, rows in loader:
        assert torch.equal(layer(part), layer(BATCH[rows]))


def test_casts_and_autocast_keep_the_integer_state(layer):
    expected = layer(BATCH)
    for dtype in (torch.float64, torch.float16, torch.bfloat16):
        cast = copy.deepcopy(layer).type(dtype)
        assert cast(BATCH).dtype == dtype
        torch.testing.assert_close(cast(BATCH).float(), expected, atol=0.05, rtol=0.05)
        cast.float().load_state_dict(dict(layer.named_parameters()), strict=False)
        assert torch.equal(cast(BATCH), expected)
    with torch.autocast("cpu"):
        assert torch.equal(layer(BATCH), expected)


def test_on_another_device(layer, device):
    expected = layer.cpu()(BATCH)
    result = layer.to(device)(BATCH)
    assert result.device.type == device
    torch.testing.assert_close(result.cpu(), expected)
    assert torch.equal(layer.cpu()(BATCH), expected)


@pytest.mark.slow
def test_state_reloads_in_a_new_process(tmp_path):
    layers = torch.nn.ModuleList([HWLEmbedding(3), HWLKernelLayer(BATCH[:2], whiten=True)])
    torch.nn.init.normal_(layers[1].log_scale)
    torch.save([layers.state_dict(), [layer(BATCH) for layer in layers]], tmp_path / "state")
    code = """
from tests.nn.test_layers import *
state, expected = torch.load(sys.argv[1], weights_only=True)
layers = torch.nn.ModuleList([HWLEmbedding(3), HWLKernelLayer([[[0]], []], whiten=True)])
layers.load_state_dict(state)
print([torch.equal(layer(BATCH), output) for layer, output in zip(layers, expected)])
"""
    output = subprocess.check_output([sys.executable, "-c", code, tmp_path / "state"], text=True)
    assert output.strip() == "[True, True]"


def test_the_state_is_tensors_alone(layer):
    expected = layer(BATCH)
    layer.load_state_dict({name: value.clone() for name, value in layer.state_dict().items()})
    assert torch.equal(layer(BATCH), expected)


def test_state_and_features_of_other_settings_are_refused():
    with pytest.raises(ValueError, match="n_iter=4"):
        HWLEmbedding(3, n_iter=2).load_state_dict(HWLEmbedding(3).state_dict())
    with pytest.raises(ValueError, match="n_features=8"):
        HWLEmbedding(3)(HWLEmbedding(3, n_features=8).precompute(BATCH))
    with pytest.raises(ValueError, match="num_landmarks=2"):
        HWLKernelLayer(BATCH).load_state_dict(HWLKernelLayer(BATCH[:2]).state_dict())


@pytest.mark.parametrize("pooling", ["log", "mean", "sum"])
def test_the_embedding_pools_the_vectorizers_columns(pooling):
    layer = HWLEmbedding(4, "hyperedge", n_features=50, pooling=pooling).double()
    counts = HWLVectorizer("hyperedge", n_features=50).transform(BATCH).toarray()
    weights = np.log1p(counts) if pooling == "log" else counts
    norms = {
        "log": np.linalg.norm(weights, axis=1),
        "mean": counts.sum(1),
        "sum": np.ones(len(counts)),
    }
    expected = weights / norms[pooling].clip(1e-9)[:, None] @ layer.weight.detach().numpy()
    assert_allclose(layer(BATCH).detach(), expected, atol=1e-12)


def test_vertices_share_a_row_just_when_they_share_a_color():
    rows, colors = (
        HWLEmbedding(4, per_vertex=True)(BATCH),
        wl_sequence(BATCH, device="cpu")[-1].vertex_colors,
    )
    assert torch.equal((rows[:, None] == rows).all(2), colors[:, None] == colors)


def test_the_kernel_layer_is_the_kernel():
    weights = [1, 0, 2, 0.5, 1]
    raw = HWLKernelLayer(BATCH[:5], level_weights=weights, normalize=False).double()
    assert raw(BATCH).tolist() == reference.gram(GRAPHS, weights)[:, :5].tolist()
    layer = HWLKernelLayer(BATCH[:5]).double()
    layer.log_scale.data.copy_(torch.tensor([-50, 0, 1, 2, -1]))
    assert layer.level_weights.min() >= 0
    kernel = HWLKernel(level_weights=layer.level_weights.tolist(), device="cpu")
    torch.testing.assert_close(layer(BATCH), kernel(BATCH, BATCH[:5]))


def test_whitened_features_give_the_kernel_even_with_repeated_landmarks():
    layer = HWLKernelLayer([BATCH, BATCH[:3]], whiten=True).double()
    with torch.inference_mode():
        layer(BATCH)
    features = layer(BATCH)
    torch.testing.assert_close(
        features @ features.T, HWLKernel(device="cpu")(BATCH), atol=1e-6, rtol=0
    )
    features.sum().backward()
    assert layer.log_scale.grad.isfinite().all()


@pytest.mark.parametrize("rate", [0.003, 0.01, 0.05])
@pytest.mark.slow
def test_the_defaults_learn_rhg_3(real, rate):
    torch.manual_seed(0)
    model = torch.nn.Sequential(HWLEmbedding(32), torch.nn.Linear(32, 3))
    X, y = model[0].precompute(real("RHG-3")), torch.as_tensor(real("RHG-3").targets)
    train, test = torch.randperm(len(y)).split([1200, 300])
    optimizer = torch.optim.Adam(model.parameters(), rate)
    for _ in range(60):
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(model(X[train]), y[train]).backward()
        optimizer.step()
    assert (model(X[test]).argmax(1) == y[test]).float().mean() >= 0.97


def test_a_loader_with_workers():
    dataset = generators.rhg(20)
    loader = DataLoader(
        dataset, 8, collate_fn=collate, num_workers=2, pin_memory=torch.cuda.is_available()
    )
    batches, targets = zip(*loader, strict=True)
    assert list(HypergraphBatch.from_list(batches)) == list(dataset.hypergraphs)
    assert [name for part in targets for name in part] == dataset.targets.tolist()


def test_what_collate_takes():
    edges, h = [[0, 1], [1, 2]], Hypergraph([[0, 1], [1, 2]])
    for item in (h, edges, ((0, 1), (1, 2))):
        assert list(collate([item, item])) == [h, h]
    for item in ((h, [1, 0]), [h, [1, 0]], (edges, np.array([1, 0])), (edges, 1)):
        batch, _ = collate([item, item])
        assert list(batch) == [h, h]
    result = collate([{"x": h, "y": 1}])
    assert (result["x"][0], result["y"].tolist()) == (h, [1])


def test_pinning_reaches_every_tensor(monkeypatch):
    from torch.utils.data._utils.pin_memory import pin_memory

    pinned = []
    monkeypatch.setattr(
        torch.Tensor, "pin_memory", lambda t, *_: pinned.append(t.clone()) or pinned[-1]
    )
    batch, features = pin_memory((BATCH, HWLEmbedding(2).precompute(BATCH)))
    seen = []
    packed_of(batch).structure.apply(seen.append), features.rows.apply(seen.append)
    assert list(map(id, seen)) == list(map(id, pinned))
    assert len(pinned) == 13


def test_training_after_a_validation_pass(layer):
    with torch.inference_mode():
        layer.load_state_dict(layer.state_dict())
        layer(BATCH)
        features = layer.precompute(BATCH)
    (layer(BATCH).square().sum() + layer(features).square().sum()).backward()
    assert next(layer.parameters()).grad.abs().sum() > 0


def test_compiling_gives_one_graph(layer):
    graphs = []
    torch.compiler.reset()
    compiled = torch.compile(layer, backend=lambda graph, _: graphs.append(graph) or graph)
    compiled(BATCH).square().sum().backward()
    assert torch.equal(compiled(BATCH), layer(BATCH))
    assert len(graphs) == 1


def test_data_parallel_says_that_it_cannot_split_a_batch(layer):
    replica = layer._replicate_for_data_parallel()
    vars(replica).update(layer.named_parameters())
    with pytest.raises(RuntimeError, match="use DistributedDataParallel"):
        replica(BATCH)
    if isinstance(features := layer.precompute(BATCH), torch.Tensor):  # which it does split
        assert torch.equal(replica(features), layer(BATCH))


def test_a_layer_says_that_it_ignores_attributes(layer):
    item = Hypergraph([[0, 1]], 2, vertex_labels=["a", "b"], vertex_attributes=[[0.5], [1.5]])
    batch = HypergraphBatch.from_list([item, item])
    with pytest.warns(LeftOutWarning, match="ignores real-valued attributes"):
        result = layer(batch)
    assert torch.equal(layer(batch.without_attributes()), result)


def test_collate_takes_a_missing_target():
    h = Hypergraph([[0, 1]])
    assert collate([(h, None), (h, "a")])[1] == [None, "a"]
    assert collate([(h, 1), (h, None)])[1] == [1, None]
    assert_allclose(collate([(h, None), (h, 0.5)])[1], [np.nan, 0.5])
    assert_allclose(collate([(h, np.ones(2)), (h, None)])[1], [[1, 1], [np.nan, np.nan]])
    ((_, targets),) = DataLoader(
        Dataset(BATCH[:2], np.array(["a", None]), ("a",)), 2, collate_fn=collate
    )
    assert list(targets) == ["a", None]


def saved_and_loaded(rows):
    torch.save(rows, buffer := io.BytesIO())
    buffer.seek(0)
    return torch.load(buffer, weights_only=True)


def through_workers(rows):
    loader = DataLoader(list(zip(rows, range(len(rows)), strict=True)), len(rows), num_workers=1)
    return next(iter(loader))[0]


WAYS = {
    "as they are": lambda rows: rows,
    "picked": lambda rows: rows[list(range(len(rows)))],
    "cast": lambda rows: rows.to("cpu", torch.float32).clone(),
    "joined": lambda rows: torch.cat(rows.split(5)),
    "collated": lambda rows: collate(list(rows)),
    "copied": copy.deepcopy,
    "pickled": lambda rows: pickle.loads(pickle.dumps(rows))[:],
    "saved": lambda rows: saved_and_loaded(rows)[:],
    "loaded by workers": through_workers,
}


@pytest.mark.parametrize("way", WAYS)
def test_kernel_rows_know_what_made_them(way):
    layer = HWLKernelLayer(BATCH[:4])
    rows = WAYS[way](layer.precompute(BATCH))
    assert rows.shape == (len(BATCH), 5, 5)
    assert type(layer(rows)) is type(rows.sum(2)) is torch.Tensor
    alike = HWLKernelLayer(hypergraphs(GRAPHS[:4]), whiten=True, level_weights=[1, 2, 3, 4, 5])
    assert torch.equal(alike(rows), alike(BATCH))
    layer.load_state_dict(HWLKernelLayer(BATCH[[1, 0, 2, 3]]).state_dict())
    others = [{"match": "min"}, {"base": "hyperedge"}, {"init": "degree"}]
    unlabelled = HWLKernelLayer(BATCH[:4].without_labels())
    for other in layer, unlabelled, *(HWLKernelLayer(BATCH[:4], **options) for options in others):
        with pytest.raises(ValueError, match="call precompute again"):
            other(rows)


def test_kernel_rows_of_two_layers_fit_neither():
    layers = HWLKernelLayer(BATCH[:4]), HWLKernelLayer(BATCH[4:8])
    rows = torch.cat([layer.precompute(BATCH) for layer in layers])
    for layer in layers:
        with pytest.raises(ValueError, match="call precompute again"):
            layer(rows)


def test_compiling_takes_precomputed_rows(layer):
    torch.compiler.reset()
    compiled = torch.compile(layer, backend="eager")
    assert torch.equal(compiled(layer.precompute(BATCH)[:3]), layer(BATCH[:3]))
