"""A slice of a dataset holds its names, weights and reading, whatever is done to it."""

import copy
import pickle
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import GridSearchCV, KFold, cross_val_predict, train_test_split

from hwl_torch import (
    Dataset,
    HWLClassifier,
    HWLKernel,
    HWLRegressor,
    HWLVectorizer,
    HypergraphBatch,
    read,
)
from hwl_torch.isomorphism import find_copies

SHAPES = HypergraphBatch.from_list([[[0, 1]]] * 20 + [[[0, 1, 2]]] * 20)
NAMES = tuple(f"item{i}" for i in range(40))
DATA = Dataset(SHAPES, np.tile([0.5, 10.5], 20), names=NAMES, sample_weight=np.tile([9.0, 1.0], 20))
FORMS = {
    "moved": lambda X: X.to("cpu"),
    "sliced": lambda X: X[:],
    "pickled": lambda X: pickle.loads(pickle.dumps(X)),
    "copied": copy.copy,
    "deep copy": copy.deepcopy,
    "joined": lambda X: HypergraphBatch.from_list([X[:7], X[7:]]),
    "merged": HypergraphBatch.merge_duplicates,
    "expanded": HypergraphBatch.clique_expansion,
    "unlabelled": HypergraphBatch.without_labels,
    "no attributes": HypergraphBatch.without_attributes,
    "individualized": HypergraphBatch.individualized,
}


@pytest.mark.parametrize("form", FORMS)
def test_names_and_weights_reach_the_model(form):
    X, y = DATA[:]
    X = FORMS[form](X)
    assert Dataset(X).names == NAMES
    assert_allclose(HWLRegressor().fit(X, y).predict(X[:1]), 1.5, atol=0.3)


def test_on_another_device(device):
    whole = Dataset(DATA[:][0].to(device)[[3, 0]])
    assert (whole.names, whole.sample_weight.tolist()) == (("item3", "item0"), [1, 9])


@given(st.lists(st.integers(-40, 39), min_size=1), st.data())
def test_a_slice_of_a_slice(first, data):
    second = data.draw(st.lists(st.integers(0, len(first) - 1), min_size=1))
    found, rows = Dataset(DATA[first][0][second]), np.array(first)[second]
    assert found.names == tuple(NAMES[i] for i in rows)
    assert_array_equal(found.sample_weight, DATA.sample_weight[rows])


def test_joined_with_items_that_have_neither():
    whole = Dataset(HypergraphBatch.from_list([DATA[:1][0], [[0]], DATA[2:3][0]]))
    assert (whole.names, whole.sample_weight.tolist()) == (("item0", "1", "item2"), [9, 1, 9])


def test_what_is_given_comes_first():
    X, y = DATA[:]
    assert_allclose(HWLRegressor().fit(X, y, np.ones(40)).predict(X[:1]), 5.5, atol=0.3)
    assert Dataset(X[:1], names=("mine",))[:].__packed__().origin.names == ("mine",)
    assert replace(Dataset(X), sample_weight=None).sample_weight is None


@pytest.mark.parametrize("X", [DATA, DATA[:][0]], ids=["dataset", "slice"])
def test_the_folds_of_scikit_learn(X):
    folds = KFold(2, shuffle=True, random_state=0)
    expected = cross_val_predict(
        HWLRegressor(), SHAPES, DATA.targets, cv=folds, params={"sample_weight": DATA.sample_weight}
    )
    assert_array_equal(cross_val_predict(HWLRegressor(), X, DATA.targets, cv=folds), expected)
    nested = GridSearchCV(HWLRegressor(), {}, cv=2)
    assert_array_equal(cross_val_predict(nested, X, DATA.targets, cv=folds), expected)


def test_a_split_of_a_dataset_is_a_list_that_may_be_changed():
    train, test = train_test_split(DATA, shuffle=False)
    model = HWLRegressor().fit(pickle.loads(pickle.dumps(train)))
    assert_array_equal(model.predict(test), HWLRegressor().fit(DATA[:30]).predict(test))
    train.reverse()
    assert train + test == [DATA[i] for i in (*range(29, -1, -1), *range(30, 40))]
    assert train_test_split(train, shuffle=False)[0] == train[:22]
    expected = HWLRegressor().fit(list(train)).predict(test)
    assert_array_equal(HWLRegressor().fit(train).predict(test), expected)


def test_reasons_have_names_when_the_targets_are_given_apart():
    model = HWLClassifier().fit(DATA[:][0], ["a"] * 20 + ["b"] * 20)
    assert model.why([[[0, 1]]])[0][0][0] in NAMES[:20]


def test_unique_items_keep_their_weights():
    unique = find_copies(DATA.select([1, 0, 20])).unique()
    assert (unique.names, unique.sample_weight.tolist()) == (("item1", "item20"), [1, 9])


@pytest.mark.parametrize("form", ["moved", "sliced", "pickled", "joined"])
@pytest.mark.parametrize("estimator", [HWLKernel(), HWLVectorizer(n_features=64)], ids=repr)
def test_the_reading_is_remembered(tmp_path, form, estimator):
    path = tmp_path / "odd.csv"
    path.write_text("g,who,where\n" + "".join(f"{i},a,e\n{i},b,e\n" for i in range(9)))
    data = read(path, columns={"hypergraph": "g", "vertex": "who", "edge": "where"})
    X = FORMS[form](data[:]).individualized(2).egos()
    expected = estimator.fit_transform(X)
    for fitted in estimator, pickle.loads(pickle.dumps(estimator.fit(X))):
        assert (fitted.transform(fitted.read(path)) != expected).sum() == 0
