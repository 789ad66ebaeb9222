"""`HWLNetwork`, from hypergraphs to outputs."""

import io
import pickle

import numpy as np
import pytest
import torch
from torch.func import functional_call
from torch.utils.data import DataLoader

from hwl_torch import Hypergraph, HypergraphBatch, generators
from hwl_torch.nn import HWLNetwork, collate
from tests.support import hypergraphs, random_plains, ring, shuffled

GRAPHS = random_plains(12, rich=True)
BATCH = HypergraphBatch.from_list([*hypergraphs(GRAPHS), [], [[]], Hypergraph([], 2)])
pytestmark = pytest.mark.filterwarnings("ignore::hwl_torch.exceptions.MismatchWarning")


@pytest.fixture
def network():
    torch.manual_seed(0)
    made = HWLNetwork(BATCH, 3, width=4, num_landmarks=5)
    torch.nn.init.normal_(made.kernel_weight)
    made(BATCH)  # moves the running statistics
    return made.eval()


def trained(X, y, num_outputs, **options):
    torch.manual_seed(0)
    network = HWLNetwork(X, num_outputs, **options)
    inputs, optimizer = network.precompute(X), torch.optim.Adam(network.parameters(), 0.01)
    for _ in range(40):
        optimizer.zero_grad()
        torch.nn.functional.cross_entropy(network(inputs), y).backward()
        optimizer.step()
    return network.eval()


def test_it_learns():
    families = ["flower", "lattice", "pyramid"]
    known, new = generators.rhg(90, families), generators.rhg(60, families, seed=1)
    network = trained(known, torch.from_numpy(known.class_indices), 3)
    assert (network(new).argmax(1).numpy() == new.class_indices).mean() > 0.9


def test_its_walks_see_what_wl_misses():
    X, y = [ring(6), ring(3) + ring(3, 3)] * 4, torch.tensor([0, 1] * 4)
    assert torch.equal(trained(X, y, 2)(X).argmax(1), y)
    assert torch.allclose(*trained(X, y, 2, steps=0)(X[:2]), atol=1e-3)


def test_it_uses_attributes_at_any_scale_and_with_gaps():
    values = np.random.default_rng(0).normal(size=40)
    X = [Hypergraph([[0, 1]], 2, vertex_attributes=[[1e6 * v], [np.nan]]) for v in values]
    y = torch.from_numpy(values > 0).long()
    assert (trained(X, y, 2)(X).argmax(1) == y).float().mean() > 0.9
    with pytest.raises(ValueError, match="attributes"):
        HWLNetwork(X, 2)([[[0, 1]]])


def test_invariance(network):
    copies = hypergraphs([shuffled(g, 1) for g in GRAPHS])
    torch.testing.assert_close(network(copies), network(BATCH[:12]), atol=1e-4, rtol=1e-4)


def test_in_evaluation_an_output_does_not_depend_on_its_batch(network):
    alone = torch.cat([network([item]) for item in BATCH])
    torch.testing.assert_close(alone, network(BATCH), atol=1e-4, rtol=1e-4)
    assert network([]).shape == (0, 3)


@pytest.mark.parametrize("rows", [[0], [12], [13], [12, 14], slice(None)], ids=str)
def test_any_mini_batch_gives_every_parameter_a_gradient(network, rows):
    network.train()(BATCH[rows]).sum().backward()
    learned = [parameter for parameter in network.parameters() if parameter.requires_grad]
    assert all(parameter.grad.isfinite().all() for parameter in learned)


def test_gradients(network):
    inputs = network.double().precompute(BATCH[:4])
    learned = {name: p for name, p in network.named_parameters() if p.requires_grad}

    def call(*values):
        return functional_call(network, dict(zip(learned, values, strict=True)), (inputs,))

    assert torch.autograd.gradcheck(call, tuple(learned.values()), fast_mode=True)


def test_inputs_are_computed_once(network):
    with torch.inference_mode():
        inputs = network.precompute(BATCH)
    items = [(inputs[i], i) for i in range(len(inputs))]
    for part, rows in DataLoader(pickle.loads(pickle.dumps(items)), 4, True, collate_fn=collate):
        torch.testing.assert_close(network(part), network(BATCH[rows]), atol=1e-4, rtol=1e-4)
    network.train()(inputs).sum().backward()
    with pytest.raises(ValueError, match="the input was made with"):
        HWLNetwork(BATCH[:9], 3)(inputs)


def test_the_state_holds_all_that_came_from_the_sample(network):
    torch.save(network.state_dict(), file := io.BytesIO())
    state = torch.load(io.BytesIO(file.getvalue()), weights_only=True)
    other = HWLNetwork(generators.rhg(10), 3, width=4, num_landmarks=5).eval()
    other.load_state_dict(state)
    assert torch.equal(other(BATCH), network(BATCH))
    assert torch.equal(other(network.precompute(BATCH)), network(BATCH))
    assert torch.equal(pickle.loads(pickle.dumps(network))(BATCH), network(BATCH))


def test_autocast(network):
    with torch.autocast("cpu"):
        result = network(BATCH)
    result.sum().backward()
    torch.testing.assert_close(result.float(), network(BATCH), atol=0.1, rtol=0.05)


@pytest.mark.parametrize(
    "compiler", ["aot_eager", pytest.param("inductor", marks=pytest.mark.slow)]
)
def test_compiling(network, compiler):
    torch.compiler.reset()
    results = [call(BATCH) for call in (network, torch.compile(network, backend=compiler))]
    torch.testing.assert_close(*results, atol=1e-4, rtol=1e-4)
    gradients = [torch.autograd.grad(each.sum(), network.vertex_input.weight) for each in results]
    torch.testing.assert_close(*gradients, atol=1e-4, rtol=1e-4)


def test_on_another_device(network, device):
    expected, inputs = network.cpu()(BATCH), network.precompute(BATCH)
    network.to(device)
    for X in BATCH, inputs, inputs.to(device)[:]:
        result = network(X)
        assert result.device.type == device
        torch.testing.assert_close(result.cpu(), expected, atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("profile", [True, False])
@pytest.mark.parametrize("field", ["vertex_attributes", "edge_attributes"])
def test_adding_a_constant_to_an_attribute_changes_nothing(field, profile):
    def outputs(start):
        X = [Hypergraph([[0, 1], [1]], 2, **{field: [[start + i], [start]]}) for i in range(40)]
        torch.manual_seed(0)
        made, loaded = (HWLNetwork(sample, 2, profile=profile).eval() for sample in (X, X[::-1]))
        loaded.load_state_dict(made.state_dict())
        return loaded(X)

    assert len(outputs(1.7e9).unique(dim=0)) == 40
    torch.testing.assert_close(outputs(1.7e9), outputs(0.0), atol=1e-4, rtol=0)


def test_half_precision_does_not_round_the_scales():
    X = [Hypergraph([[0, 1]], 2, vertex_attributes=[[1e6 * i]] * 2) for i in range(40)]
    network = HWLNetwork(X, 2)
    expected = network.precompute(X).vertex
    assert torch.equal(network.half().precompute(X).vertex, expected)


def test_rows_for_other_labels_are_refused():
    X = [Hypergraph([[0, 1], [1, 2]], 3, vertex_labels=[i, 0, i % 3]) for i in range(16)]
    one, other = HWLNetwork(X[:8], 2), HWLNetwork(X[8:], 2).eval()
    rows = one.precompute(X)
    with pytest.raises(ValueError, match=r"made with kernel=.landmarks"):
        other(rows)
    with pytest.raises(ValueError, match=r"made with kernel=.landmarks"):
        collate([rows[0], other.precompute(X)[0]])
    other.load_state_dict(one.state_dict())
    assert torch.equal(other(rows), other(X))
