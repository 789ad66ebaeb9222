"""Probabilities, weights, intervals and reasons, with each solver."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.metrics import balanced_accuracy_score, roc_auc_score

from hwl_torch import HWLClassifier, HWLRegressor, generators
from hwl_torch.evaluation import evaluate
from hwl_torch.models import load_model
from hwl_torch.models.plain import constants, scaling, smooth
from tests.models.data import SOLVERS, noisy_line, overlapping, points

WITH_ITEMS = pytest.mark.parametrize("max_gram", ["kernel", "passes"], indirect=True)


@SOLVERS
@pytest.mark.parametrize("shares", [[0.8, 0.2], [0.5, 0.3, 0.2]], ids=["two", "three"])
def test_probabilities_are_near_the_true_ones(max_gram, shares):
    (X, y, _), (new, _, true) = overlapping(shares, 500, 0), overlapping(shares, 300, 1)
    model = HWLClassifier(max_gram=max_gram).fit(X, y)
    found = model.predict_proba(new)
    assert_allclose(found.sum(1), 1)
    assert np.abs(found - true).mean() < np.abs(shares - true).mean() / 2
    assert model.predict_proba([]).shape == (0, len(shares))


@SOLVERS
def test_a_model_that_learned_noise_by_heart_is_not_sure_of_new_items(max_gram):
    X, y = generators.random_hypergraphs(200, 8, 8), np.arange(200) % 2
    model = HWLClassifier(max_gram=max_gram).fit(X, y)
    new = model.predict_proba(generators.random_hypergraphs(100, 8, 8, seed=1))
    assert model.score(X, y) > 0.8 and np.abs(new - 0.5).mean() < 0.1


@SOLVERS
@pytest.mark.parametrize("several", [False, True])
@pytest.mark.slow
def test_a_rare_class_is_found_with_class_weights(max_gram, several, tmp_path):
    (X, y, _), (new, truth, _) = overlapping([0.95, 0.05], 600, 0), overlapping([0.5, 0.5], 400, 1)
    targets = np.stack([y, np.arange(600) % 2], 1) if several else y

    def score(class_weight):
        model = HWLClassifier(max_gram=max_gram, class_weight=class_weight).fit(X, targets)
        model.save(tmp_path / "model")
        loaded, predicted = load_model(tmp_path / "model"), model.predict(new)
        assert_array_equal(loaded.predict(new), predicted)
        assert loaded.get_params() == clone(model).get_params()
        return balanced_accuracy_score(truth, predicted[:, 0] if several else predicted)

    assert score(None) + 0.08 < min(score("balanced"), score({int(not several): 19}))


@SOLVERS
@pytest.mark.parametrize("kind", [HWLClassifier, HWLRegressor])
def test_weights_settle_a_contradiction(max_gram, kind):
    X, y = points([0, 0, 5, 5] * 10), np.array([0, 1, 1, 0] * 10)
    for weights, expected in ([9, 1], [0, 1]), ([1, 9], [1, 0]):
        model = kind(max_gram=max_gram).fit(X, y, sample_weight=weights * 20)
        assert model.predict(points([0, 5])).round().tolist() == expected


@pytest.mark.parametrize("kind", [HWLClassifier, HWLRegressor])
def test_a_weight_of_0_leaves_out_and_only_ratios_count(kind):
    X, y, _ = overlapping([0.5, 0.5], 60, 0)
    weighted = kind().fit(X, y, sample_weight=[7] * 40 + [0] * 20)
    assert_array_equal(weighted.predict(X), kind().fit(X[:40], y[:40]).predict(X))


@pytest.mark.parametrize(
    ("class_weight", "weights", "message"),
    [
        ("even", None, "'balanced' or a mapping"),
        ({2: 1}, None, r"names 2; the classes are \[0, 1\]"),
        ({0: -1}, None, "above 0"),
        (None, [1], "each of 4"),
        (None, [1, np.nan, 1, 1], "hypergraph 1 is nan"),
        (None, [0] * 4, "weight above 0"),
    ],
)
def test_faults_in_weights(class_weight, weights, message):
    with pytest.raises(ValueError, match=message):
        HWLClassifier(class_weight=class_weight).fit(points(range(4)), [0, 1] * 2, weights)


@SOLVERS
def test_intervals_hold_their_share_on_average(max_gram):
    (new, truth), coverages, shares = noisy_line(1000, 9), [0.5, 0.9], []
    for seed in range(4):
        model = HWLRegressor(max_gram=max_gram).fit(*noisy_line(400, seed))
        model = pickle.loads(pickle.dumps(model))
        for coverage in coverages:
            low, high = model.predict_interval(new, coverage).T
            shares.append(np.mean((low <= truth) & (truth <= high)))
    assert_allclose(np.reshape(shares, (4, 2)).mean(0), coverages, atol=0.04)
    assert_allclose((low + high) / 2, model.predict(new), atol=1e-9)


@SOLVERS
def test_a_deviation_is_that_of_the_errors(max_gram):
    (X, y), (new, truth) = noisy_line(400, 0), noisy_line(1000, 1)
    model = HWLRegressor(max_gram=max_gram).fit(X, y)
    predicted, deviation = model.predict(new, return_std=True)
    assert_array_equal(predicted, model.predict(new))
    assert 0.8 < np.std((truth - predicted) / deviation) < 1.2


@SOLVERS
@pytest.mark.parametrize("sign", [1, -1])
def test_a_skewed_target_gets_a_log_scale(max_gram, sign, tmp_path):
    (X, y), (new, truth) = noisy_line(300, 0), noisy_line(500, 1)
    targets = np.stack([y, sign * np.exp(y / 2)], 1)
    HWLRegressor(max_gram=max_gram).fit(X, targets).save(tmp_path / "model")
    model, truth = load_model(tmp_path / "model"), sign * np.exp(truth / 2)
    assert model.chosen_["log_scale"] == [1]
    low, high = model.predict_interval(new)[:, 1].T
    assert abs(np.mean((low <= truth) & (truth <= high)) - 0.9) < 0.07
    assert np.median(np.abs(model.predict(new)[:, 1] / truth - 1)) < 0.45


@SOLVERS
@pytest.mark.slow
def test_a_rare_class_is_calibrated_in_a_large_set(max_gram, monkeypatch):
    for module in "fitting", "solving":
        monkeypatch.setattr(f"hwl_torch.models.{module}.HELD_OUT", 100)
    x = np.append(np.random.default_rng(0).normal(size=1490), np.linspace(7.5, 8.5, 10))
    model = HWLClassifier(max_gram=max_gram).fit(points(x), x > 7)
    common, rare = model.predict_proba(points([0, 8]))[:, 1]
    assert common < 0.02 and rare > 0.6


def test_intervals_widen_away_from_the_training_data_and_need_enough_of_it():
    X, y = noisy_line(100, 0)
    near, far = np.diff(HWLRegressor().fit(X, y).predict_interval(points([0, 50]))).ravel()
    assert far > 1.2 * near
    with pytest.raises(ValueError, match="needs 9 training items, not 8"):
        HWLRegressor().fit(X[:8], y[:8]).predict_interval(X)
    with pytest.raises(ValueError, match="coverage must be"):
        HWLRegressor().fit(X, y).predict_interval(X, 90)


@WITH_ITEMS
@pytest.mark.parametrize("num_classes", [2, 3])
def test_why_names_training_items_of_the_predicted_class(num_classes, max_gram):
    X, y, _ = overlapping([1 / num_classes] * num_classes, 90, 0)
    model = HWLClassifier(max_gram=max_gram).fit(X, y, np.arange(90) % 3)  # a third is left out
    for answer, reasons in zip(model.predict(X), model.why(X), strict=True):
        items, shares = zip(*reasons, strict=True)
        assert set(y[list(items)]) == {answer} and all(i % 3 for i in items)
        assert list(shares) == sorted(shares, reverse=True) and 0 < sum(shares) <= 1 + 1e-9


@pytest.mark.parametrize("max_gram", ["linear"], indirect=True)
def test_explicit_features_give_no_reasons(max_gram):
    X, y, _ = overlapping([0.5, 0.5], 30, 0)
    with pytest.raises(ValueError, match="linear solver keeps no training items"):
        HWLClassifier(max_gram=max_gram).fit(X, y).why(X)


@WITH_ITEMS
@pytest.mark.parametrize("kind", [HWLClassifier, HWLRegressor])
def test_why_counts_copies_together(kind, max_gram):
    X, y = points([0] * 10 + [5] * 10 + [0.1, 5.1]), [0] * 10 + [1] * 10 + [0, 1]
    (reasons,) = kind(max_gram=max_gram).fit(X, y).why(points([5]), k=5)
    assert [item for item, _ in reasons if 10 <= item < 20] == [10]


@WITH_ITEMS
def test_why_names_the_copy_behind_an_amount(max_gram):
    paths = [[[i, i + 1] for i in range(n)] for n in range(1, 20)]
    model = HWLRegressor(max_gram=max_gram).fit(paths, np.sqrt(np.arange(19)))
    assert model.why(paths[:3], k=1)[1][0][0] == 1


@SOLVERS
@pytest.mark.parametrize("kind", [HWLClassifier, HWLRegressor])
def test_a_file_holds_its_own_constants(kind, max_gram, tmp_path, monkeypatch):
    data = generators.rhg(30, ["flower", "lattice"])
    model = kind(max_gram=max_gram).fit(data, data.class_indices)
    model.save(tmp_path / "model")
    outputs = "decision_function" if kind is HWLClassifier else "predict"
    expected = getattr(model, outputs)(data)
    for module, name in (constants, "current"), (smooth, "_DEVIATION"), (scaling, "_KNOTS"):
        monkeypatch.setattr(module, name, None)
    monkeypatch.setattr("hwl_torch.engine.comparing.profiles.HUB_SIZE", 0)
    assert_array_equal(getattr(load_model(tmp_path / "model"), outputs)(data), expected)


@SOLVERS
def test_on_a_device(device, max_gram):
    (X, y), (classes, z, _) = noisy_line(40, 0), overlapping([0.5, 0.5], 40, 0)
    there, here = (HWLRegressor(device=d, max_gram=max_gram).fit(X, y) for d in (device, "cpu"))
    assert_allclose(there.predict_interval(X), here.predict_interval(X), atol=1e-3)
    there, here = (
        HWLClassifier(device=d, max_gram=max_gram).fit(classes, z) for d in (device, "cpu")
    )
    assert_allclose(there.predict_proba(classes), here.predict_proba(classes), atol=0.02)


def test_the_report_agrees_with_scikit_learn():
    (X, y, _), (new, truth, _) = overlapping([0.9, 0.1], 200, 0), overlapping([0.9, 0.1], 300, 1)
    test = list(zip(new, truth.tolist(), strict=True))
    result, model = evaluate(X, y, protocol="auto", test=test), HWLClassifier().fit(X, y)
    predicted = model.predict(new)
    assert result["baseline"] == np.mean(truth == 0)
    assert_allclose(result["balanced_accuracy"], balanced_accuracy_score(truth, predicted))
    assert_allclose(result["roc_auc"], roc_auc_score(truth, model.predict_proba(new)[:, 1]))
    rare = result["by_class"][1]
    assert_allclose(rare["recall"], predicted[truth == 1].mean())
    assert_allclose(rare["precision"], truth[predicted == 1].mean())
    assert "class_weight='balanced'" in result["advice"][0]
    assert not evaluate(X, y, protocol="auto", test=test, class_weight="balanced")["advice"]


@pytest.mark.parametrize("protocol", ["default", "paper", "tuned"])
@pytest.mark.slow
def test_another_protocol_says_that_it_scores_another_model(protocol):
    result = evaluate(generators.rhg(45, ["flower", "lattice", "wheel"]), protocol=protocol)
    assert result["roc_auc"] > 0.9 > 0.5 > result["baseline"]
    assert "hwl train fits" in result["advice"][0]
