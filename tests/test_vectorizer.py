import pickle

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal
from sklearn.exceptions import NotFittedError
from sklearn.pipeline import make_pipeline
from sklearn.svm import LinearSVC

from hwl_torch import HWLVectorizer, Hypergraph, generators
from hwl_torch.kernel.index import Index
from tests import reference
from tests.support import COLORS, collections, hypergraphs, shuffled


@given(collections(), COLORS)
def test_each_level_gives_its_kernel(backend, graphs, chosen):
    vectorizer = HWLVectorizer(**chosen)
    features = vectorizer.fit_transform(hypergraphs(graphs))
    assert features.format == "csr"
    assert len(set(vectorizer.get_feature_names_out())) == features.shape[1]
    for i, expected in enumerate(reference.features(graphs, **chosen)):
        level = features[:, vectorizer.feature_levels_ == i]
        assert_array_equal((level @ level.T).toarray(), (expected @ expected.T).toarray())


def check_transform(graphs, chosen):
    X, vectorizer = hypergraphs(graphs), HWLVectorizer(**chosen)
    fitted = vectorizer.fit_transform(X[:2])
    new = vectorizer.transform(X)
    assert_array_equal(new[:2].toarray(), fitted.toarray())
    assert_array_equal((new @ fitted.T).toarray(), reference.gram(graphs, **chosen)[:, :2])


@given(collections(), COLORS)
def test_transform(backend, graphs, chosen):
    check_transform(graphs, chosen)


@given(collections(), COLORS)
def test_transform_with_collisions(narrow_hash, graphs, chosen):
    check_transform(graphs, chosen)


@given(collections(), COLORS)
def test_columns_ignore_chunks_order_and_numbering(backend, graphs, chosen):
    expected = HWLVectorizer(**chosen).fit_transform(hypergraphs(graphs)).toarray()
    moved = hypergraphs(map(shuffled, graphs[::-1]))
    result = HWLVectorizer(memory_budget=2000, **chosen).fit_transform(moved).toarray()
    assert_array_equal(result[::-1], expected)


@given(collections(), COLORS)
def test_hashed_rows_depend_on_the_hypergraph_alone(graphs, chosen):
    vectorizer = HWLVectorizer(n_features=2**31 - 1, memory_budget=9000, **chosen)
    together = vectorizer.transform(hypergraphs(graphs))
    for row, g in zip(together, graphs, strict=True):
        alone = vectorizer.transform(hypergraphs([shuffled(g)]))
        assert (row.indices.tolist(), row.data.tolist()) == (
            alone.indices.tolist(),
            alone.data.tolist(),
        )
    used, columns = np.unique(together.indices, return_inverse=True)
    dense = type(together)(
        (together.data, columns, together.indptr), (len(graphs), len(used))
    ).toarray()
    assert_array_equal(dense @ dense.T, reference.gram(graphs, **chosen))


@pytest.mark.parametrize(
    ("base", "expected"),
    [("subtree", [154, 467, 494, 833, 849, 976]), ("hyperedge", [535, 638, 639, 640])],
)
def test_hashed_columns_of_version_1(backend, base, expected):
    h = Hypergraph(
        [[0, 1], [1, 2]],
        vertex_labels={0: "é"},
        edge_labels=[1, None],
        roles=[["a", "b"], [None] * 2],
    )
    row = HWLVectorizer(base, n_iter=1, n_features=1000).transform([h])
    assert row.indices.tolist() == expected


@pytest.mark.parametrize("n_features", [None, 4096])
def test_in_a_pipeline(n_features):
    data = generators.rhg(80, ["flower", "lattice"])
    model = make_pipeline(HWLVectorizer(n_features=n_features), LinearSVC(C=0.01, random_state=0))
    model.fit(data.hypergraphs[:60], data.targets[:60])
    assert model.score(data.hypergraphs[60:], data.targets[60:]) > 0.8


def test_errors():
    with pytest.raises(NotFittedError):
        HWLVectorizer().transform([[[0]]])
    with pytest.raises(ValueError, match="n_features"):
        HWLVectorizer(n_features=0).fit([[[0]]])


@st.composite
def graphs_alone(draw):
    """Their edges get no colors until the vocabulary is built."""
    pairs = st.lists(st.integers(0, 5), min_size=2, max_size=2, unique=True)
    return [reference.Plain(6, e) for e in draw(st.lists(st.lists(pairs, max_size=7), min_size=1))]


def check_deferred(graphs, chosen):
    X, vectorizer = hypergraphs(graphs), HWLVectorizer(**chosen)
    matrix = vectorizer.fit_transform(X)
    assert matrix.has_canonical_format and matrix.dtype == np.int64
    assert_array_equal((matrix @ matrix.T).toarray(), reference.gram(graphs, **chosen))
    for other in pickle.loads(pickle.dumps(vectorizer)), HWLVectorizer(**chosen).fit(X):
        assert_array_equal(other.transform(X).toarray(), matrix.toarray())


@given(collections() | graphs_alone(), COLORS)
def test_the_later_vocabulary_has_the_columns_of_the_matrix(backend, graphs, chosen):
    check_deferred(graphs, chosen)


@given(collections() | graphs_alone(), COLORS)
def test_the_later_vocabulary_with_collisions(narrow_hash, graphs, chosen):
    check_deferred(graphs, chosen)


@pytest.mark.parametrize("largest", [15, 16, 17, 150, 1024, 1025])
def test_rows_of_any_length(backend, largest):
    rng = np.random.default_rng(0)
    sizes = [largest] + [9] * 600
    graphs = [reference.Plain(n, [], rng.integers(0, n, n).tolist()) for n in sizes]
    check_deferred(graphs, {"n_iter": 1})


def test_the_matrix_alone_builds_no_vocabulary(monkeypatch):
    X, vectorizer = generators.rhg(20), HWLVectorizer()
    with monkeypatch.context() as patch:
        patch.delattr(Index, "build")
        matrix = vectorizer.fit_transform(X)
        assert len(vectorizer.get_feature_names_out()) == matrix.shape[1]
    assert (vectorizer.transform(X) != matrix).nnz == 0


@given(collections(), st.sampled_from([None, 7]), st.booleans())
def test_a_call_gives_the_transform_as_a_tensor(backend, graphs, n_features, per_vertex):
    X = hypergraphs(graphs)
    vectorizer = HWLVectorizer(n_features=n_features, per_vertex=per_vertex, device="cpu")
    expected, found = vectorizer.fit(X[::2]).transform(X), vectorizer(X)
    assert found.layout == torch.sparse_csr and expected.has_canonical_format
    assert_array_equal(found.to_dense().numpy(), expected.toarray(), strict=True)
