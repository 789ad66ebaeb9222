import pickle

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import KFold, cross_val_predict

from hwl_torch import Dataset, HWLClassifier, HWLKernel, HWLRegressor, Hypergraph, generators
from hwl_torch.evaluation import evaluate
from hwl_torch.kernel import archive
from hwl_torch.models import load_model, model_for
from tests.models.data import SOLVERS

FAMILIES = ["flower", "lattice", "wheel"]
TRAIN, TEST = generators.rhg(60, FAMILIES), generators.rhg(30, FAMILIES, seed=1)


def sizes(dataset):
    return dataset.hypergraphs.vertex_ptr.diff().numpy() * 0.5 + 100


@SOLVERS
@pytest.mark.parametrize("num_classes", [2, 3])
def test_classes_that_are_strings(max_gram, num_classes, request):
    train, test = (generators.rhg(45, FAMILIES[:num_classes], seed=seed) for seed in (0, 1))
    model = HWLClassifier(max_gram=max_gram).fit(train)
    assert model.chosen_["solver"] == request.node.callspec.params["max_gram"]
    assert model.classes_.tolist() == FAMILIES[:num_classes]
    assert (
        model.score(test)
        == model.score(list(test))
        == model.score(test.hypergraphs, test.targets)
        > 0.9
    )
    assert model.decision_function(test).shape == ((45,) if num_classes == 2 else (45, 3))
    assert_allclose(
        model.decision_function(test.hypergraphs[3:4])[0],
        model.decision_function(test)[3],
        atol=1e-5,
    )
    assert model.predict([]).shape == (0,)


def test_rare_classes():
    X = (
        [generators.flower(n) for n in range(2, 30)]
        + [generators.lattice(n) for n in (3, 4, 5)]
        + [[[0]]]
    )
    model = HWLClassifier().fit(X, [7] * 28 + [-1] * 3 + [0])
    assert model.predict([generators.lattice(4), generators.flower(40)]).tolist() == [-1, 7]
    assert HWLClassifier().fit(X[:1] + X[-1:], [True, False]).predict(X[-1:]).tolist() == [False]


@SOLVERS
def test_several_classes_for_each(max_gram):
    def tags(dataset):
        return [{"any", name} if name != "wheel" else {"any"} for name in dataset.targets.tolist()]

    model = HWLClassifier(max_gram=max_gram).fit(TRAIN.hypergraphs, tags(TRAIN))
    assert model.classes_.tolist() == ["any", "flower", "lattice"]
    assert model.score(TEST.hypergraphs, tags(TEST)) > 0.9
    matrix = model.predict(TEST)
    assert_array_equal(HWLClassifier(max_gram=max_gram).fit(TEST, matrix).predict(TEST), matrix)


@SOLVERS
def test_regression(max_gram):
    model = HWLRegressor(max_gram=max_gram).fit(TRAIN.hypergraphs, sizes(TRAIN))
    assert model.score(TEST.hypergraphs, sizes(TEST)) > 0.9
    both = model.fit(TRAIN.hypergraphs, np.stack([sizes(TRAIN), np.ones(60)], 1)).predict(TEST)
    assert both.shape == (30, 2) and np.allclose(both[:, 1], 1)


@pytest.mark.parametrize("scale", [1e-12, 1e9])
def test_attributes_alone_can_decide(scale):
    rng = np.random.default_rng(0)
    shift = rng.integers(0, 2, 80)
    X = [
        Hypergraph([[0, 1], [1, 2]], edge_attributes=scale * (rng.normal(size=2) + 6 * s))
        for s in shift
    ]
    model = HWLClassifier().fit(X[:50], shift[:50])
    assert model.score(X[50:], shift[50:]) > 0.95
    with pytest.raises(ValueError, match="edge_attributes has the width 0"):
        model.predict([[[0, 1]]])


@SOLVERS
@pytest.mark.parametrize("kind", [HWLClassifier, HWLRegressor])
def test_saving_and_pickling(tmp_path, kind, max_gram):
    y = TRAIN.targets if kind is HWLClassifier else sizes(TRAIN)
    model = kind(max_gram=max_gram).fit(TRAIN.hypergraphs, y)
    model.save(tmp_path / "model", {"by": "us"})
    for other in (
        kind.load(tmp_path / "model"),
        load_model(tmp_path / "model"),
        pickle.loads(pickle.dumps(model)),
    ):
        assert_array_equal(other.predict(TEST), model.predict(TEST))
        assert other.chosen_ == model.chosen_
    assert load_model(tmp_path / "model").notes_ == {"by": "us"}


def test_files_that_are_no_such_model(tmp_path):
    path = tmp_path / "model"
    HWLRegressor().fit(TEST.hypergraphs, sizes(TEST)).save(path)
    with pytest.raises(ValueError, match="to 'regress', not a HWLClassifier"):
        HWLClassifier.load(path)
    with pytest.raises(ValueError, match="not a saved kernel, but a saved model"):
        HWLKernel.load(path)
    HWLClassifier().fit(TEST).save(path)
    header, tensors = archive.read(path, "model")
    for name in ("weights/coef", "subtree/counts.index", "smooth/knots", "space/ranks"):
        archive.write(path, header, tensors | {name: tensors[name][1:]}, "model")
        with pytest.raises(ValueError, match="not a valid saved model"):
            load_model(path)
    path.write_bytes(path.read_bytes().replace(b"format 0003", b"format 0004"))
    with pytest.raises(ValueError, match="upgrade"):
        load_model(path)


@pytest.mark.parametrize(
    ("kind", "y", "message"),
    [
        (HWLClassifier, None, "no targets"),
        (HWLClassifier, [1, 2], "3 hypergraphs"),
        (HWLClassifier, [1, 1, 1], "nothing to learn"),
        (HWLClassifier, [1, b"2", 2], "hypergraph 1 is b'2'"),
        (HWLClassifier, [None, np.nan, None], "no hypergraph has"),
        (HWLClassifier, [0.1, 0.2, 0.3], "HWLRegressor"),
        (HWLRegressor, ["a", "b", "c"], "HWLClassifier"),
        (HWLRegressor, torch.tensor([1, 2, torch.inf]), "hypergraph 2 is inf"),
    ],
)
def test_faults_in_the_targets(kind, y, message):
    with pytest.raises(ValueError, match=message):
        kind().fit(TRAIN.hypergraphs[:3], y)


def test_which_model():
    X = TRAIN.hypergraphs
    assert isinstance(model_for(TRAIN), HWLClassifier)
    assert isinstance(model_for(X, sizes(TRAIN)), HWLRegressor)
    assert isinstance(model_for(Dataset(X, np.ones(60))), HWLRegressor)
    with pytest.warns(UserWarning, match="classes or real values"):
        assert isinstance(model_for(X, np.arange(60)), HWLClassifier)


def test_each_fold_is_the_estimator_fitted_on_its_training_set_alone():
    X, y, folds = TRAIN.hypergraphs, sizes(TRAIN), KFold(5, shuffle=True, random_state=2023)
    result = evaluate(X, y, protocol="auto", predictions=True)
    order = np.concatenate([test for _, test in folds.split(y)])
    assert_allclose(result["predictions"], cross_val_predict(HWLRegressor(), X, y, cv=folds)[order])
    assert result["truth"] == y[order].tolist() and result["rmse"] < y.std() / 3


def test_shuffled_targets_score_at_chance():
    X = generators.random_hypergraphs(200, 10, 8)
    y = np.random.default_rng(0).permutation(np.arange(200) % 2)
    assert 0.38 < evaluate(X, y, protocol="auto")["accuracy"] < 0.62
    assert evaluate(X, y + 0.5, protocol="auto")["r2"] < 0.05


def test_a_held_out_set():
    result = evaluate(TRAIN, protocol="auto", test=TEST, predictions=True)
    assert result["predictions"] == HWLClassifier().fit(TRAIN).predict(TEST).tolist()
    assert (result["truth"], len(result["folds"])) == (TEST.targets.tolist(), 1)
    with pytest.raises(ValueError, match="need protocol='auto'"):
        evaluate(TRAIN, test=TEST)
    with pytest.raises(ValueError, match="sets n_iter itself"):
        evaluate(TRAIN, protocol="auto", n_iter=2)


def test_on_another_device(device):
    few = generators.rhg(12, FAMILIES)
    there, here = (
        HWLClassifier(device=name).fit(few).decision_function(few) for name in (device, "cpu")
    )
    assert_allclose(there, here, atol=1e-3)
