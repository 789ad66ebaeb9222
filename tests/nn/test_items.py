"""Outputs for vertices and hyperedges, and what a training loop expects of every layer."""

import copy

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.nn.functional import cross_entropy

from hwl_torch import Hypergraph, HypergraphBatch, generators
from hwl_torch.exceptions import LeftOutWarning
from hwl_torch.nn import AddHWLEncoding, HWLConv, HWLEmbedding, HWLKernelLayer, HWLNetwork
from tests.models.test_vertices import communities

X = generators.rhg(8).hypergraphs


def with_words():
    """Only the last 3 of 200 words say anything, and they are often missing."""
    rng = np.random.default_rng(0)
    words = np.hstack([rng.random((300, 197)) < 0.01, np.eye(3)[np.arange(300) % 3]])
    words[::2, -3:] = 0
    h, y, is_known = communities(vertex_attributes=words)
    return HypergraphBatch.from_list([h]), torch.from_numpy(y), torch.from_numpy(is_known)


@pytest.mark.parametrize("of", ["vertices", "edges"])
def test_it_learns_the_classes_of_items(of):
    torch.manual_seed(0)
    batch, y, is_known = with_words()
    batch = batch.dual() if of == "edges" else batch
    network = HWLNetwork(batch, 3, of=of)
    inputs, optimizer = network.precompute(batch), torch.optim.AdamW(network.parameters(), 0.01)
    for _ in range(40):
        optimizer.zero_grad()
        cross_entropy(network(inputs)[is_known], y[is_known]).backward()
        optimizer.step()
    assert all(p.grad is not None for p in network.parameters() if p.requires_grad)
    assert (network.eval()(batch).argmax(1) == y)[~is_known].float().mean() > 0.75


@pytest.mark.parametrize("of", ["vertices", "edges"])
def test_an_items_row_depends_on_its_own_hypergraph_alone(of):
    rng = np.random.default_rng(0)
    some = [Hypergraph(h.edges, edge_attributes=rng.normal(size=len(h.edges))) for h in X]
    network = HWLNetwork(some, 2, of=of, steps=3).eval()
    torch.testing.assert_close(network(some), torch.cat([network([h]) for h in some]))


@pytest.mark.parametrize(
    "options", [{}, {"of": "vertices"}, {"of": "edges", "profile": False}, {"num_landmarks": 0}]
)
@pytest.mark.parametrize("has_words", [False, True])
def test_a_checkpoint_needs_no_sample(options, has_words):
    sample = with_words()[0] if has_words else X
    network = HWLNetwork(sample, 3, width=6, num_layers=3, dropout=0.1, **options)
    network.kernel_weight.data.normal_()
    random_state, loaded = torch.get_rng_state(), HWLNetwork.from_state_dict(network.state_dict())
    assert torch.equal(random_state, torch.get_rng_state()) and loaded.head[3].p == 0.1
    assert torch.equal(loaded.eval()(network.precompute(sample)), network.eval()(sample))
    assert torch.equal(loaded(sample), network(sample))
    with pytest.raises(ValueError, match="less their prefix"):
        HWLNetwork.from_state_dict({f"net.{k}": v for k, v in network.state_dict().items()})


@pytest.mark.parametrize(
    "make",
    [
        lambda: HWLConv(4, num_vertex_attributes=2),
        lambda: HWLEmbedding(4, n_features=9),
        lambda: HWLKernelLayer(X),
        lambda: HWLNetwork(X, 2),
        lambda: HWLNetwork(with_words()[0], 2, of="vertices"),
    ],
)
def test_reset_parameters_forgets_all_training(make):
    fresh = make()
    trained = copy.deepcopy(fresh)
    for parameter in trained.parameters():
        parameter.data += parameter.requires_grad
    for layer in fresh, trained:
        torch.manual_seed(0)
        layer.reset_parameters()
    assert all(map(torch.equal, fresh.parameters(), trained.parameters()))


def test_a_convolution_learns_a_weight_for_each_attribute():
    batch, conv = with_words()[0], HWLConv(4, num_vertex_attributes=200)
    conv(batch)[0].sum().backward()
    assert conv.to_vertices.attributes.weight.grad[:, -3:].all()
    with pytest.raises(ValueError, match="num_vertex_attributes is 200, but the input has 0"):
        conv(X)
    with pytest.warns(LeftOutWarning, match="pass num_vertex_attributes=200"):
        HWLConv(4)(batch)


@given(st.lists(st.tuples(st.integers(0, 6), st.integers(0, 6)), max_size=12), st.integers(1, 9))
def test_one_graph_is_encoded_as_among_several(pairs, steps):
    data = pytest.importorskip("torch_geometric.data").Data
    index = torch.tensor(pairs, dtype=torch.long).reshape(-1, 2).T
    item, add = (
        data(edge_index=torch.cat([index, index.flip(0)], 1), num_nodes=8),
        AddHWLEncoding(steps=steps),
    )
    assert torch.equal(add(item).hwl, add([item, item])[0].hwl)


def test_long_walks_show_their_progress(monkeypatch, capsys):
    nx = pytest.importorskip("networkx")
    item = pytest.importorskip("torch_geometric.utils").from_networkx(nx.cycle_graph(500))
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setattr("hwl_torch.support.progress.DELAY_SECONDS", 0)
    AddHWLEncoding()(item)
    assert "Walking" in capsys.readouterr().err
