"""Pairs above a threshold, clusters, splits, diverse picks, and an index that grows."""

import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import connected_components

from hwl_torch import Dataset, HWLKernel, HWLWarning, HypergraphBatch, baselines, generators
from hwl_torch.engine.comparing import near, pairs
from hwl_torch.engine.counting import features
from hwl_torch.engine.tensor import above
from hwl_torch.evaluation import evaluate
from hwl_torch.kernel.plain import parts
from tests import reference
from tests.support import collections, hypergraphs, options, random_plains, tanimoto

NORMS = [True, "tanimoto", False]
MANY = hypergraphs(random_plains(700, max_vertices=7))
pytestmark = pytest.mark.filterwarnings("ignore::hwl_torch.exceptions.MismatchWarning")


@pytest.fixture(params=["join", "rows"])
def way(request, monkeypatch):
    """Each of the native loops in turn, and small pieces on both back ends."""
    monkeypatch.setattr(above, "LEAST_BAND", 100)
    try:
        from hwl_torch.engine.native.comparing import pairs as native
    except ImportError:
        return
    monkeypatch.setattr(native, "FEWEST_ROWS", 0 if request.param == "join" else np.inf)
    monkeypatch.setattr(native, "CELLS_FOR_A_VISIT", 0)
    monkeypatch.setattr(native, "WAVE", 2**15)


def check_pairs(kernel, known, queries, quantile):
    """The threshold is one of the values, so that some pair lies right on it."""
    own = kernel.fit_transform(known)
    np.fill_diagonal(own, 0)
    for X, matrix in (None, own), (queries, kernel.transform(queries)):
        values = np.append(matrix[matrix > 0], matrix.dtype.type(1))
        threshold = float(np.quantile(values, quantile, method="nearest"))
        threshold = min(threshold, 1) if kernel.normalize else threshold
        found, expected = kernel.pairs(X, threshold), np.where(matrix >= threshold, matrix, 0)
        assert_array_equal(found.toarray(), expected, strict=True)
        assert found.nnz == np.count_nonzero(expected) and found.has_sorted_indices


@given(collections(), options())
def test_tanimoto_is_the_oracles(backend, graphs, chosen):
    X, chosen = hypergraphs(graphs), {k: v for k, v in chosen.items() if k != "normalize"}
    kernel = HWLKernel(normalize="tanimoto", **chosen)
    expected = tanimoto(reference.gram(graphs, **chosen))
    assert_allclose(kernel(X), expected, rtol=1e-14)
    assert_array_equal(kernel.fit(X).transform(X), kernel(X))
    assert_array_equal(kernel.kneighbors(X, 1)[0][:, 0], kernel.transform(X).max(1))
    assert_allclose(sum(kernel.explain(X[0], X[-1]).levels), expected[0, -1], rtol=1e-12)


@given(collections(8), collections(), options(), st.sampled_from(NORMS), st.floats(0, 1))
def test_pairs_are_the_matrix_from_the_threshold_up(backend, way, known, new, chosen, norm, share):
    kernel = HWLKernel(**chosen | {"normalize": norm})
    check_pairs(kernel, hypergraphs(known), hypergraphs(new + known), share)


@pytest.mark.parametrize("norm", NORMS)
@pytest.mark.parametrize("match", ["dot", "min"])
@pytest.mark.parametrize(
    "more",
    [{}, {"level_weights": [0.3, 0, 1.7], "unseen": "drop"}, {"dtype": "float32"}],
    ids=["plain", "weights", "float32"],
)
def test_the_same_across_tiles_and_waves(backend, way, norm, match, more):
    kernel = HWLKernel(n_iter=2, match=match, normalize=norm, **more)
    for share in 0.5, 0.95:
        check_pairs(kernel, MANY[:600], MANY[500:], share)


def test_on_a_device(device):
    there, here = (
        HWLKernel(n_iter=1, match="min", normalize="tanimoto", device=name).fit(MANY[:20])
        for name in (device, "cpu")
    )

    def answers(kernel):
        kernel.partial_fit(MANY[20:30])
        found = [kernel.pairs(X, 0.3).toarray() for X in (None, MANY[25:35])]
        return [*found, kernel.clusters(0.5), kernel.clusters(0.5, "butina"), kernel.diverse(4)]

    for ours, expected in zip(answers(there), answers(here), strict=True):
        assert_array_equal(ours, expected)


@pytest.mark.parametrize("threshold", [0, -1, 1.01, 70, np.nan, None, "0.5", True])
def test_a_threshold_out_of_range(threshold):
    kernel = HWLKernel().fit(MANY[:5])
    for call in kernel.pairs, kernel.clusters, kernel.split:
        with pytest.raises(ValueError, match="threshold must be above 0 and at most 1"):
            call(threshold=threshold)


def test_an_answer_that_cannot_fit_is_refused_early(backend, way, monkeypatch):
    monkeypatch.setattr(pairs, "MANY", 1000)
    monkeypatch.setattr("hwl_torch.support.memory.free_memory", lambda device: 10**8)
    kernel = HWLKernel().fit([[[0, 1]]] * 3000)
    with pytest.raises(MemoryError, match=r"about 9,000,000 values needs 0\.3 GB"):
        kernel.pairs(threshold=0.5)
    assert not kernel.clusters(0.5).any() and not kernel.clusters(0.5, "butina").any()


def numbered(labels):
    first = {}
    return [first.setdefault(label, len(first)) for label in labels]


def check_clusters_and_picks(kernel, X, threshold):
    matrix = kernel.fit_transform(X)
    links = (matrix >= threshold) & ~np.eye(len(X), dtype=bool)
    assert kernel.clusters(threshold).tolist() == numbered(connected_components(links)[1])
    center = np.full(len(X), -1)
    for i in np.argsort(-links.sum(1), kind="stable"):
        if center[i] < 0:
            center[(center < 0) & links[i]] = center[i] = i
    assert kernel.clusters(threshold, "butina").tolist() == numbered(center)
    picks = [0]
    while len(picks) < min(len(X), 20):
        nearest = matrix[picks].max(0)
        nearest[picks] = np.inf
        picks.append(nearest.argmin())
    assert kernel.diverse(len(picks)).tolist() == picks


@given(collections(8), options(), st.sampled_from(NORMS), st.floats(0.01, 1))
def test_clusters_and_picks_follow_their_rules(backend, graphs, chosen, norm, threshold):
    kernel = HWLKernel(**chosen | {"normalize": norm})
    X = hypergraphs(graphs + graphs[::2])
    check_clusters_and_picks(kernel, X, threshold if norm else 30 * threshold)


@pytest.mark.parametrize("threshold", [0.3, 0.5, 1])
def test_the_same_in_many_pieces(backend, way, threshold, monkeypatch):
    monkeypatch.setattr(near, "_AT_ONCE", 50)
    check_clusters_and_picks(
        HWLKernel(n_iter=1, match="min", normalize="tanimoto"), MANY, threshold
    )


@pytest.mark.parametrize("one_by_one", [2000, 10])
@pytest.mark.parametrize("shares", [(0.8, 0.2), (0.6, 0.1, 0.3)])
def test_a_split_has_no_leak_and_keeps_the_classes(shares, one_by_one, monkeypatch, tmp_path):
    monkeypatch.setattr(parts, "ONE_BY_ONE", one_by_one)
    y = np.random.default_rng(0).choice(list("abc"), len(MANY), p=[0.7, 0.2, 0.1])
    kernel = HWLKernel(n_iter=1, match="min", normalize="tanimoto")
    matrix, found = kernel.fit_transform(MANY, y), kernel.split(shares, threshold=0.7)
    assert sorted(np.concatenate(found)) == list(range(len(MANY)))
    for share, part in zip(shares, found, strict=True):
        assert np.delete(matrix[part], part, axis=1).max() < 0.7
        assert abs(len(part) - share * len(MANY)) <= 2
        assert all(abs((y[part] == c).sum() - share * (y == c).sum()) <= 2 for c in "abc")
    kernel.save(tmp_path / "index")
    dataset = Dataset(HypergraphBatch.from_list(MANY), y, tuple("abc"))
    others = [HWLKernel.load(tmp_path / "index"), pickle.loads(pickle.dumps(kernel))]
    for other in *others, kernel.fit(dataset):
        assert_array_equal(other.split(shares, threshold=0.7)[1], found[1])


def test_a_cluster_that_is_too_large_gets_a_threshold_that_works():
    kernel = HWLKernel(n_iter=1).fit(MANY)
    with pytest.raises(ValueError, match=r"the largest cluster has \d+ of 700") as caught:
        kernel.split(threshold=0.3)
    better = float(re.search(r"of ([\d.]+) would work", str(caught.value))[1])
    assert abs(len(kernel.split(threshold=better)[1]) - 140) <= 14
    with pytest.raises(ValueError, match="No threshold would work"):
        kernel.fit([[[0, 1]]] * 10).split(threshold=0.5)
    with pytest.warns(HWLWarning, match=r"come to 20 \+ 10, not 24 \+ 6"):
        kernel.fit([[[0]], [[0, 1]], [[0, 1, 2]]] * 10).split(threshold=1)
    for shares in (0.8, 0.3), (1,), (1.2, -0.2), 0.8:
        with pytest.raises(ValueError, match="shares must be"):
            kernel.split(shares, threshold=1)


def check_growth(kernel, pieces):
    whole = [each for piece in pieces for each in piece]
    for piece in pieces:
        kernel.partial_fit(piece)
    grown = pickle.loads(pickle.dumps(kernel))  # which checks every index
    assert_array_equal(grown.transform(whole), kernel.fit(whole).transform(whole))
    assert (grown.pairs(threshold=0.4) != kernel.pairs(threshold=0.4)).nnz == 0


@given(st.lists(collections() | st.just([]), min_size=1, max_size=3), options())
def test_an_index_that_grows_is_one_fit(backend, pieces, chosen):
    check_growth(HWLKernel(**chosen), list(map(hypergraphs, pieces)))


@pytest.mark.parametrize("base", ["subtree", "hyperedge"])
def test_the_same_with_collisions(narrow_hash, base):
    X = hypergraphs(random_plains(45, rich=True))
    check_growth(HWLKernel(base), [X[:20], X[15:30], X[30:]])


@pytest.mark.parametrize("name", ["GraphWL", "Graphlet", "Rooted", "DirectedLine"])
def test_the_same_for_the_baselines(name):
    check_growth(getattr(baselines, f"{name}Kernel")(normalize="tanimoto"), [MANY[:9], MANY[9:20]])


def test_only_the_new_items_are_refined_and_names_follow(monkeypatch):
    batch = HypergraphBatch.from_list(MANY[:9])
    kernel = HWLKernel().fit(Dataset(batch[:6], names=list("abcdef")))
    sizes, refine = [], features.windows
    monkeypatch.setattr(
        features, "windows", lambda part, *rest: sizes.append(len(part)) or refine(part, *rest)
    )
    new = Dataset(batch[6:], names=list("xyz"))
    assert kernel.partial_fit(new).n_samples_fit_ == 9 and sizes == [3]
    assert (kernel.kneighbors(new, 8, exclude_self=True)[1] != [[6], [7], [8]]).all()


def test_scores_under_tanimoto_leave_unseen_colors_out(monkeypatch):
    data, seen = generators.rhg(30, ["flower", "wheel"]), []
    chosen = {"normalize": "tanimoto", "unseen": "drop", "match": "min"}

    def decide(matrix, targets, split, penalty, scale):
        expected = HWLKernel(**chosen)(data.hypergraphs[split.test], data.hypergraphs[split.train])
        seen.append((matrix[np.ix_(split.test, split.train)] * scale, expected))
        return targets[split.test], np.zeros((len(split.test), 2))

    monkeypatch.setattr("hwl_torch.evaluation.svm.decide", decide)
    evaluate(data, **chosen)
    assert_allclose(*seen[0], rtol=1e-12)
