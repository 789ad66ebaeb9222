"""`HWLConv`: a round of refinement with learned functions."""

import itertools

import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from torch.func import functional_call

from hwl_torch import Hypergraph, HypergraphBatch, wl_sequence, wl_test
from hwl_torch.nn import HWLConv
from tests.support import collections, hypergraphs, random_plains, ring

PLAIN = HypergraphBatch.from_list(hypergraphs(random_plains(5)))
RICH = HypergraphBatch.from_list(hypergraphs(random_plains(5, rich=True)))
BATCHES = pytest.mark.parametrize("batch", [PLAIN, RICH], ids=["plain", "labels and roles"])


@pytest.fixture(autouse=True)
def seeded():
    torch.manual_seed(0)


def states(batch, width, **options):
    return [torch.randn(size, width, **options) for size in (batch.num_vertices, batch.num_edges)]


def run(depth, batch):
    torch.manual_seed(0)
    x = edge_x = None
    for _ in range(depth):
        x, edge_x = HWLConv(16).double()(batch, x, edge_x)
    return x.detach(), edge_x.detach()


def are_close(rows):
    return (rows[:, None] - rows).abs().amax(2) < 1e-11


@given(collections(), st.integers(1, 3))
def test_random_weights_separate_the_vertices_that_wl_does(graphs, depth):
    batch = HypergraphBatch.from_list(hypergraphs(graphs))
    colors = wl_sequence(batch, depth)[-1].vertex_colors
    is_same = are_close(run(depth, batch)[0])
    assert not (is_same & (colors[:, None] != colors)).any()


@given(collections(), st.integers(1, 3))
def test_random_weights_separate_what_wl_test_does(graphs, depth):
    X = hypergraphs(graphs)
    sums = [torch.cat([each.sum(0) for each in run(depth, [h])]) for h in X]
    is_same = are_close(torch.stack(sums))
    for i, j in itertools.combinations(range(len(X)), 2):
        if wl_test(X[i], X[j], n_iter=depth).distinguished:
            assert not is_same[i, j]
        elif not wl_test(X[i], X[j]).distinguished:
            assert is_same[i, j]


def test_like_wl_it_takes_two_triangles_for_a_hexagon():
    assert are_close(run(3, [ring(6), ring(3) + ring(3, 3)])[0]).all()


def test_equivariance():
    edges, roles = [[0, 1, 2], [2, 3], [3], []], [["a", "b", "a"], ["b", None], ["a"], []]
    labels, reals = list("xyxzx"), torch.randn(5, 2)
    old, order = [3, 0, 4, 2, 1], [2, 0, 3, 1]
    one = Hypergraph(edges, 5, roles=roles, vertex_labels=labels, vertex_attributes=reals)
    other = Hypergraph(
        [[old.index(v) for v in edges[e]] for e in order],
        5,
        roles=[roles[e] for e in order],
        vertex_labels=[labels[v] for v in old],
        vertex_attributes=reals[old],
    )
    conv, x, edge_x = HWLConv(8), torch.randn(5, 8), torch.randn(4, 8)
    result = conv([one], x, edge_x)
    moved = conv([other], x[old], edge_x[order])
    torch.testing.assert_close(moved, (result[0][old], result[1][order]))


@pytest.mark.parametrize(
    "field",
    [
        {"vertex_labels": ["a", "b"]},
        {"edge_labels": ["a"]},
        {"roles": [["head", "tail"]]},
        {"vertex_attributes": [[0.5], [1.0]]},
        {"edge_attributes": [[0.5]]},
    ],
    ids=lambda field: next(iter(field)),
)
def test_it_uses_every_field(field):
    conv = HWLConv(8)
    assert not torch.allclose(conv([[[0, 1]]])[0], conv([Hypergraph([[0, 1]], 2, **field)])[0])


@BATCHES
def test_gradients(batch):
    conv = HWLConv(2).double()
    names, values = zip(*conv.named_parameters(), strict=True)

    def call(x, edge_x, *parameters):
        return functional_call(conv, dict(zip(names, parameters, strict=True)), (batch, x, edge_x))

    inputs = (*states(batch, 2, dtype=torch.float64, requires_grad=True), *values)
    assert torch.autograd.gradcheck(call, inputs, fast_mode=True)
    assert torch.autograd.gradgradcheck(call, inputs, fast_mode=True)


def test_an_output_does_not_depend_on_its_batch():
    conv, X = HWLConv(4), [*PLAIN, Hypergraph([]), *RICH, Hypergraph([[]]), Hypergraph([], 2)]
    alone = [torch.cat(part) for part in zip(*(conv([h]) for h in X), strict=True)]
    torch.testing.assert_close(alone, list(conv(X)))


@pytest.mark.parametrize("X", [[], [[]], [[[]]], [Hypergraph([], 2)]], ids=str)
def test_every_parameter_has_a_gradient_on_empty_input(X):
    conv = HWLConv(4)
    sum(each.sum() for each in conv(X)).backward()
    assert all(parameter.grad.isfinite().all() for parameter in conv.parameters())


@BATCHES
def test_autocast(batch):
    conv = HWLConv(8)
    with torch.autocast("cpu"):
        result = conv(batch)[0]
    result.sum().backward()
    torch.testing.assert_close(result.float(), conv(batch)[0], atol=0.1, rtol=0.05)


def test_half_precision_survives_a_large_hyperedge():
    conv, X = HWLConv(4), [[range(200_000)]]
    expected = conv(X)[1]
    torch.testing.assert_close(conv.half()(X)[1].float(), expected, atol=0.05, rtol=0.02)


@BATCHES
def test_compiling(batch):
    torch.compiler.reset()
    conv, inputs = HWLConv(4), states(batch, 4, requires_grad=True)
    results = [call(batch, *inputs)[0] for call in (conv, torch.compile(conv, backend="aot_eager"))]
    torch.testing.assert_close(*results)
    torch.testing.assert_close(*(torch.autograd.grad(each.sum(), inputs) for each in results))


@BATCHES
def test_on_another_device(batch, device):
    conv = HWLConv(4).cpu()
    expected = conv(batch)
    result = conv.to(device)(batch)
    assert result[0].device.type == device
    torch.testing.assert_close([each.cpu() for each in result], list(expected))


def test_bad_input():
    with pytest.raises(ValueError, match=r"x must have the shape \(2, 4\), not \(3, 4\)"):
        HWLConv(4)([[[0, 1]]], torch.zeros(3, 4))
    with pytest.raises(ValueError, match="missing attributes"):
        HWLConv(4)([Hypergraph([[0, 1]], 2, vertex_attributes=[[0.5], [float("nan")]])])
