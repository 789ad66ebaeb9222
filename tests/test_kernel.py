import hashlib
import pickle

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score, train_test_split
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from hwl_torch import HWLKernel, Hypergraph, HypergraphBatch, generators
from tests import reference
from tests.conftest import EXPECTED
from tests.reference import Plain
from tests.support import collections, hypergraphs, normalized, options, random_plains, shuffled


def raw(X, Y=None, **chosen):
    return HWLKernel(normalize=False, **chosen)(X, Y).cpu().numpy()


@pytest.mark.parametrize("base", ["subtree", "hyperedge"])
@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.slow
def test_gram_digests(backend, real, name, base):
    matrix = raw(real(name), base=base, init="degree").astype("<i8")
    assert hashlib.sha256(matrix.tobytes()).hexdigest() == EXPECTED[name]["gram"][base]["sha256"]


@given(collections(), options())
def test_equals_the_oracle(backend, graphs, chosen):
    expected, X = reference.gram(graphs, **chosen), hypergraphs(graphs)
    assert_array_equal(raw(X, **chosen), expected)
    assert_allclose(HWLKernel(**chosen).fit_transform(X), normalized(expected), rtol=1e-15)


@given(collections(), options(), st.integers(0, 9))
def test_transform_is_a_block_of_the_joint_matrix(backend, graphs, chosen, cut):
    expected, X = reference.gram(graphs, **chosen), hypergraphs(graphs)
    assert_array_equal(raw(X[cut:], X[:cut], **chosen), expected[cut:, :cut])
    block = HWLKernel(**chosen).fit(X[:cut]).transform(X[cut:])
    assert_array_equal(block, HWLKernel(**chosen).fit_transform(X)[cut:, :cut])


@given(collections(), options(), st.integers(1, 8))
def test_drop_leaves_unseen_colors_out_of_the_norm(backend, graphs, chosen, cut):
    colors = {key: chosen[key] for key in ("base", "n_iter", "init")}
    levels = [level.toarray() for level in reference.features(graphs, **colors)]
    own = sum(
        weight * (x[cut:, x[:cut].any(0)] ** (2 if chosen["match"] == "dot" else 1)).sum(1)
        for weight, x in zip(chosen["level_weights"] or [1] * len(levels), levels, strict=True)
    )
    joint, X = reference.gram(graphs, **chosen), hypergraphs(graphs)
    result = HWLKernel(unseen="drop", **chosen).fit(X[:cut]).transform(X[cut:])
    assert_allclose(result, normalized(joint[cut:, :cut], own, np.diag(joint)[:cut]), rtol=1e-15)


@given(collections(), options(), st.randoms())
def test_invariant_under_renumbering_and_batch_order(backend, graphs, chosen, rng):
    order = rng.sample(range(len(graphs)), len(graphs))
    moved = [shuffled(graphs[i], i) for i in order]
    kernel = HWLKernel(**chosen)
    assert torch.equal(kernel(hypergraphs(moved)), kernel(hypergraphs(graphs))[order][:, order])


@given(collections(), options(), st.sampled_from([None, 3000]))
def test_collisions_change_nothing(narrow_hash, graphs, chosen, budget):
    expected, X = reference.gram(graphs, **chosen), hypergraphs(graphs)
    assert_array_equal(raw(X, memory_budget=budget, **chosen), expected)
    kernel = HWLKernel(normalize=False, memory_budget=budget, **chosen).fit(X[::2])
    assert_array_equal(kernel.transform(X), expected[:, ::2])


@given(collections(), options(), st.sampled_from([1, 2000, 9000]))
def test_chunks_change_nothing(backend, graphs, chosen, budget):
    X, whole = hypergraphs(graphs), HWLKernel(**chosen)
    chunked = HWLKernel(memory_budget=budget, **chosen)
    assert torch.equal(chunked(X), whole(X))
    assert torch.equal(chunked(X, X[1:]), whole(X, X[1:]))


@pytest.mark.parametrize("budget", [None, 2**18, 2**22])
@pytest.mark.parametrize("weights", [None, [1, 0, 0.1, 2, 0.1]])
@pytest.mark.parametrize("match", ["dot", "min"])
def test_many_tiles(backend, match, weights, budget):
    graphs = random_plains(400, max_vertices=12, rich=budget == 2**22)
    chosen, X = {"match": match, "level_weights": weights}, hypergraphs(graphs)
    expected, result = reference.gram(graphs, **chosen), raw(X, memory_budget=budget, **chosen)
    assert_allclose(result, expected, rtol=1e-15)
    assert_array_equal(result, result.T)
    assert_array_equal(raw(X[:150], X, memory_budget=budget, **chosen), result[:150])


@pytest.mark.parametrize("budget", [2**16, None])
def test_many_copies(backend, budget):
    graphs = [shuffled(g, i) for i in range(8) for g in random_plains(30)]
    assert_array_equal(raw(hypergraphs(graphs), memory_budget=budget), reference.gram(graphs))
    assert set(HWLKernel()(hypergraphs(graphs)).diagonal(30).tolist()) == {0, 1}


@pytest.mark.parametrize("match", ["dot", "min"])
def test_equals_grakel(match):
    grakel = pytest.importorskip("grakel")
    networkx = pytest.importorskip("networkx")
    rng, theirs, ours = np.random.default_rng(0), [], []
    for seed in range(25):
        graph = networkx.connected_watts_strogatz_graph(6 + seed % 7, 2 + seed % 3, 0.3, seed=seed)
        labels = {v: int(rng.integers(2)) for v in graph}
        theirs.append([set(graph.to_directed().edges), labels])
        ours.append(Hypergraph(graph.edges, vertex_labels=labels))
    peer = grakel.WeisfeilerLehman if match == "dot" else grakel.WeisfeilerLehmanOptimalAssignment
    expected = peer(n_iter=3, normalize=False).fit_transform(theirs)
    assert_array_equal(raw(ours, n_iter=3, init="labels", match=match), expected)


@pytest.fixture(params=["highest", "high", "medium"])
def precision(request):
    torch.set_float32_matmul_precision(request.param)
    torch.use_deterministic_algorithms(True)
    yield
    torch.set_float32_matmul_precision("highest")
    torch.use_deterministic_algorithms(False)


def check_large_counts(device):
    for sizes in ([4097, 5001, 7003], [255, 257, 1001], [101, 203, 255]):
        X = [Hypergraph([], n + i) for n in sizes for i in range(0, 60, 20)]
        counts = np.array([h.num_vertices for h in X])
        with torch.autocast("cuda" if device == "cuda" else "cpu"):
            assert_array_equal(raw(X, device=device), 5 * np.outer(counts, counts))


def test_large_entries_are_exact(backend, precision):
    check_large_counts("cpu")


def test_large_entries_are_exact_on_a_device(precision, device):
    check_large_counts(device)


def test_float32_is_rounded_once(backend):
    X = hypergraphs(random_plains(20))
    assert torch.equal(HWLKernel(dtype=torch.float32)(X), HWLKernel()(X).float())
    assert HWLKernel(dtype=torch.float32).fit(X).transform(X).dtype == np.float32


@given(collections(), options())
def test_torch_scatter_gives_the_same(graphs, chosen):
    pytest.importorskip("torch_scatter")
    X, scatter = hypergraphs(graphs), HWLKernel(backend="torch_scatter", **chosen)
    assert torch.equal(scatter(X), HWLKernel(**chosen)(X))
    assert torch.equal(scatter(X, X[1:]), HWLKernel(**chosen)(X, X[1:]))


def test_torch_scatter_is_really_used(monkeypatch):
    package, used = pytest.importorskip("torch_scatter"), set()
    for name in ("scatter_sum", "segment_sum_csr"):
        function = getattr(package, name)
        monkeypatch.setattr(package, name, lambda *a, f=function, **k: used.add(f) or f(*a, **k))
    graphs = random_plains(300)
    assert_array_equal(raw(hypergraphs(graphs), backend="torch_scatter"), reference.gram(graphs))
    assert len(used) == 2


class TestCasesThatPeersGotWrong:
    def test_normalized_transform(self):
        result = HWLKernel().fit([[{0, 1}]]).transform([[{0, 1}, {1, 2}]])
        joint = normalized(reference.gram([Plain(2, [[0, 1]]), Plain(3, [[0, 1], [1, 2]])]))
        assert result == pytest.approx(joint[1:, :1])

    def test_fit_one_and_transform_three_twice(self):
        kernel, X = HWLKernel().fit([[{0, 1}]]), [[{0, 1}], [{0, 1, 2}], [{0}, {1}]]
        assert kernel.transform(X).shape == (3, 1)
        assert_array_equal(kernel.transform(X), kernel.transform(X))

    def test_scikit_learn(self, monkeypatch):
        dataset = generators.rhg(60, ["flower", "lattice"])
        X, y = dataset.hypergraphs, dataset.targets
        monkeypatch.setattr(HypergraphBatch, "_item", None)  # no way back to Python objects
        model = make_pipeline(HWLKernel(), SVC(kernel="precomputed"))
        assert cross_val_score(clone(model), X, y, cv=3).mean() > 0.9
        search = GridSearchCV(model, {"hwlkernel__n_iter": [0, 2]}, cv=3, error_score="raise")
        train, test, y_train, _ = train_test_split(X, y, random_state=0)
        assert isinstance(train, HypergraphBatch)
        search.fit(train, y_train)
        assert_array_equal(pickle.loads(pickle.dumps(search)).predict(test), search.predict(test))

    def test_empty_hypergraph_in_the_middle(self):
        assert HWLKernel()([[{0, 1}], [], [{0, 1}]]).tolist() == [[1, 0, 1], [0, 0, 0], [1, 0, 1]]

    @pytest.mark.parametrize(
        ("a", "b"),
        [
            (Hypergraph([{0, 1}], 3), Hypergraph([{0, 1}], 2)),
            (Hypergraph([{0, 1}], edge_labels=["a"]), Hypergraph([{0, 1}], edge_labels=["b"])),
            (
                Hypergraph([{0, 1}], 2, vertex_labels=["a"] * 2),
                Hypergraph([{0, 1}], 2, vertex_labels=["é"] * 2),
            ),
            (
                Hypergraph([{0, 1}], 2, vertex_labels=[1, 111]),
                Hypergraph([{0, 1}], 2, vertex_labels=[11, 11]),
            ),
            (Hypergraph([{0, 1}]), Hypergraph([{0, 1}, {0, 1}])),
            (Hypergraph([{2, "2"}]), Hypergraph([{2}])),
        ],
    )
    def test_they_differ(self, a, b):
        assert HWLKernel()([a, b])[0, 1] < 1

    def test_no_incidence_at_all(self):
        X = [Hypergraph([], 1), Hypergraph([[]], 2)]
        assert raw(X).tolist() == [[5, 10], [10, 20]]
        assert raw(X, base="hyperedge").tolist() == [[0, 0], [0, 5]]
        assert raw([]).shape == (0, 0)

    def test_one_hypergraph_for_a_collection(self):
        assert raw(Hypergraph([[0, 1]])).tolist() == raw([[0, 1]]).tolist() == [[20]]
        with pytest.raises(TypeError, match="wrap it"):
            raw([[0, (1, 2)], [0, 3]])

    @pytest.mark.parametrize("n_iter", [0, 50, np.int64(3)])
    def test_any_depth(self, n_iter):
        assert raw([[[0, 1], [1, 2], [2, 3]]], n_iter=n_iter).item() == 8 * (n_iter + 1)


@pytest.mark.parametrize(
    "option",
    [
        {"base": "tree"},
        {"init": None},
        {"match": "max"},
        {"unseen": "ignore"},
        {"backend": "jax"},
        {"device": "gpu"},
        {"n_iter": -1},
        {"n_iter": 1.5},
        {"n_iter": True},
        {"normalize": "no"},
        {"dtype": torch.int8},
        {"memory_budget": 0},
        {"level_weights": [1]},
        {"level_weights": [1, 1, 1, 1, -1]},
        {"level_weights": [1, 1, 1, 1, np.nan]},
        {"level_weights": "11111"},
        {"level_weights": [1e308] * 5},
        {"level_weights": [1e-300] * 5},
        {"level_weights": [1e30] * 5, "dtype": "float32", "normalize": False},
        {"n_iter": 10**9},
    ],
    ids=str,
)
def test_a_bad_option_is_named(option):
    with pytest.raises((ValueError, TypeError), match=next(iter(option))):
        HWLKernel(**option).fit([[[0, 1]]])


def test_fitted_state():
    kernel, X = HWLKernel(), [[[0, 1]]]
    kernel(X)
    with pytest.raises(NotFittedError):
        kernel.transform(X)
    assert kernel.fit(X).set_params(normalize=False, match="min").transform(X).tolist() == [[10]]
    with pytest.raises(ValueError, match="n_iter has changed"):
        kernel.set_params(n_iter=2).transform(X)


def test_a_matrix_too_large_is_refused():
    ptr = torch.zeros(2_000_001, dtype=torch.int64)
    batch = HypergraphBatch.from_incidence(torch.zeros(2, 0), ptr, ptr)
    with pytest.raises(MemoryError, match=r"2,000,000 x 2,000,000 .* 32,000.0 GB.*kneighbors"):
        HWLKernel()(batch)


def vertex_histograms(a, b):
    def counts(level):
        cells = level.batch.batch * level.num_vertex_colors + level.vertex_colors
        size = len(level.batch) * level.num_vertex_colors
        return torch.bincount(cells, minlength=size).view(len(level.batch), -1).double()

    return counts(a) @ counts(b).T


@given(collections(), options())
def test_a_custom_base_can_be_the_subtree_kernel(backend, graphs, chosen):
    chosen = {key: chosen[key] for key in ("n_iter", "init", "level_weights")}
    X, custom, built_in = (
        hypergraphs(graphs),
        HWLKernel(vertex_histograms, **chosen),
        HWLKernel(**chosen),
    )
    assert_allclose(custom(X).cpu(), built_in(X).cpu(), rtol=1e-15)
    assert_allclose(custom.fit(X[:2]).transform(X), built_in.fit(X[:2]).transform(X), rtol=1e-15)


def test_a_faulty_custom_base(tmp_path):
    X = [[[0, 1]], [[0]]]
    with pytest.raises(ValueError, match=r"shape \(2, 2\)"):
        HWLKernel(lambda a, b: torch.ones(3))(X)
    with pytest.raises(ValueError, match="built-in base"):
        HWLKernel(vertex_histograms, match="min")(X)
    with pytest.raises(TypeError, match="cannot be saved"):
        HWLKernel(vertex_histograms).fit(X).save(tmp_path / "k")
