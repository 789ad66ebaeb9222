"""The quick ways to a model's sums, against the plain ones."""

from contextlib import suppress

import numpy as np
import pytest
import torch
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.spatial.distance import cdist

from hwl_torch import HWLClassifier, HWLKernel, HWLRegressor, Hypergraph, HypergraphBatch
from hwl_torch.engine.choose import choose_backend
from hwl_torch.kernel.fitted import plain_of
from hwl_torch.models.plain import constants
from hwl_torch.models.plain.dense import Points, add_gaussians, gaussian_product
from hwl_torch.models.plain.scaling import Ranks, Scale
from hwl_torch.models.plain.smooth import Smooth
from hwl_torch.models.plain.spaces import KernelSpace
from hwl_torch.support.choices import BASES
from hwl_torch.support.devices import CPU
from tests import reference
from tests.models.data import overlapping
from tests.support import collections, hypergraphs, random_plains, tanimoto


def space_of(graphs, device=CPU, **changes):
    batch, backend = HypergraphBatch.from_list(hypergraphs(graphs)), choose_backend(device)
    smooth, blocks = Smooth.fit(batch, constants.current(**changes), backend)
    return KernelSpace.of(smooth, blocks, batch, backend), backend


@given(collections(), collections(), st.integers(0, 99))
@example([reference.Plain(2, [])], [reference.Plain(2, [[0, 1]])], 0)
def test_weights_on_colors_give_the_sums_of_the_oracle(known, others, seed):
    check_against_the_oracle(known, others, seed)


@pytest.mark.parametrize("rich", [False, True])
def test_the_same_with_collisions(narrow_hash, rich):
    graphs = random_plains(24, rich=rich)
    check_against_the_oracle(graphs[::2], graphs[1::2], seed=0)


def check_against_the_oracle(known, others, seed):
    mix, queries = {"exact": 0.75, "local": 0.5}, [*others, *known]
    (space, backend), expected = space_of(known), 0
    coef = np.random.default_rng(seed).normal(size=(len(known), 2))
    for name, weight in mix.items():
        for base in BASES:
            depth = space.smooth.constants.depths[name]
            gram = reference.gram(queries, match="min", n_iter=depth, base=base)
            expected += weight / 2 * tanimoto(gram)[:, len(others) :] @ coef
    query = space.query(HypergraphBatch.from_list(hypergraphs(queries)), backend)
    assert_allclose(space.times(mix, backend, query, torch.tensor(coef)), expected, atol=1e-12)
    own = space.times(mix, backend, None, torch.tensor(coef))
    assert_allclose(own, expected[len(others) :], atol=1e-12)


@pytest.mark.parametrize("size", [0, 1, 2, 200])
def test_a_product_is_the_kernel_matrix_times_its_weights(size, backend):
    mix = {"smooth": 0.4, "local": 0.6, "size": 0.1, "linear": 0.2}
    graphs, coef = random_plains(300, rich=True), torch.randn(150, 3, dtype=torch.float64)
    space, chosen = space_of(graphs[::2])
    query = space.query(HypergraphBatch.from_list(hypergraphs(graphs))[:size], chosen)
    expected = space.matrix(mix, chosen, query) @ coef
    assert_allclose(space.times(mix, chosen, query, coef), expected, atol=1e-9)


@pytest.mark.parametrize("normalize", [False, True, "tanimoto"])
def test_a_symmetric_product_in_bands(backend, normalize, monkeypatch):
    with suppress(ImportError):
        monkeypatch.setattr("hwl_torch.engine.native.comparing.gram.BAND", 70 * 8 * 700)
    kernel = HWLKernel(normalize=normalize, memory_budget=2**22, device="cpu")
    X, vectors = hypergraphs(random_plains(700, max_vertices=5)), torch.randn(700, 3).double()
    plain = plain_of(kernel)
    (_, scoring, chosen, _), index, _ = plain.sides(plain.fit(X), None)
    found = chosen.product(index.against(None, scoring, chosen), vectors)
    assert_allclose(found, kernel(X) @ vectors, atol=1e-8)


def test_a_part_has_the_values_of_the_whole(device):
    mix, rows = {"smooth": 0.4, "exact": 0.6, "size": 0.1}, np.array([0, 3, 4, 17, 29])
    space, backend = space_of(random_plains(30, rich=True), torch.device(device))
    whole, part = space.matrix(mix, backend).cpu(), space.part(rows, backend)
    assert_allclose(part.matrix(mix, backend).cpu(), whole[rows][:, rows], atol=1e-12)
    assert_allclose(space.matrix(mix, backend, part).cpu(), whole[rows], atol=1e-12)


@pytest.mark.parametrize("shares", [[0.5, 0.5], [0.3, 0.3, 0.4]])
def test_a_prediction_holds_no_kernel_matrix(monkeypatch, shares):
    X, y, _ = overlapping(shares, 60, seed=0)
    model = HWLClassifier(device="cpu").fit(X, y)
    monkeypatch.delattr(KernelSpace, "matrix")
    assert model.score(X, y) > 0.7


@pytest.mark.parametrize("size", [5, 200], ids=["few rows", "many"])
def test_an_answer_is_the_same_alone_and_in_a_batch(size):
    rng = np.random.default_rng(0)
    X = [
        Hypergraph(
            [rng.choice(size, 3, replace=False).tolist() for _ in range(size)],
            size,
            vertex_labels=rng.choice(["a", "b"], size).tolist(),
            vertex_attributes=rng.normal(i % 2, size=(size, 2)),
        )
        for i in range(30)
    ]
    model = HWLClassifier(device="cpu").fit(X[:20], np.arange(20) % 2)
    alone = np.concatenate([model.decision_function([each]) for each in X])
    assert_allclose(alone, model.decision_function(X), atol=1e-4)
    model = HWLRegressor(device="cpu").fit(X[:20], np.arange(20) % 2 + 0.5)
    assert_allclose([model.predict([each])[0] for each in X], model.predict(X), rtol=1e-10)


@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
@pytest.mark.parametrize("height", [1, 100, 700, None], ids=lambda height: height or "symmetric")
def test_dense_kernels_in_bands(dtype, height):
    rows = torch.randn(1100, 20, generator=torch.Generator().manual_seed(0), dtype=dtype) / 4
    b = Points(rows)
    a, weights = b if height is None else Points(rows[-height:]), rows[:, :2]
    gaussian = np.exp(-cdist(a.rows, rows, "sqeuclidean") / 2)
    total, error = rows.new_zeros(gaussian.shape), 50 * torch.finfo(dtype).eps
    add_gaussians(total, 0.5, [(a, b), (a, b)])
    assert_allclose(total, gaussian, atol=error)
    assert_allclose(gaussian_product(a, b, weights), gaussian @ weights.numpy(), atol=30 * error)


@given(st.integers(1, 600), st.integers(0, 99))
def test_ranks_are_interpolated(size, seed):
    rng = np.random.default_rng(seed)
    fitted, new = rng.integers(5, size=(size, 3)) * [0.0, 1, 0.3], rng.normal(1, 2, (300, 3))
    ranks, values = Ranks.fit(fitted), np.vstack([fitted, new])
    expected = [np.interp(*column) for column in zip(values.T, *ranks, strict=True)]
    assert_allclose(ranks.apply(values), np.transpose(expected), rtol=1e-14)


@given(st.lists(st.integers(0, 9), min_size=1, max_size=6))
def test_a_scale_from_groups_is_that_of_their_rows(sizes):
    rng = np.random.default_rng(0)
    groups = [rng.normal(size=(size, 3)) * [1, 0, 1e4] + [5, 1e6 / 3, 0] for size in sizes]
    moments = [[f(g, 0) if len(g) else np.zeros(3) for g in groups] for f in (np.mean, np.var)]
    found = Scale.of_groups(np.array(sizes), *map(np.array, moments))
    assert_allclose(found, Scale.of_columns(np.vstack(groups)), rtol=1e-9)


@pytest.mark.parametrize("kind", [HWLClassifier, HWLRegressor])
def test_autocast_changes_no_answer(kind):
    X, y = hypergraphs(random_plains(200)), np.arange(200) % 2

    def answers():
        model = kind(device="cpu").fit(X, y)
        return getattr(model, "decision_function", model.predict)(X)

    expected = answers()
    with torch.autocast("cpu"):
        assert_array_equal(answers(), expected)
