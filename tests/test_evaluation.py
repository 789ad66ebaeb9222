import gc
import weakref

import numpy as np
import pytest
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC

from hwl_torch import HWLKernel, HWLVectorizer, generators
from hwl_torch.engine.counting import features
from hwl_torch.evaluation import evaluate, svm, tuning
from tests.conftest import EXPECTED

DATA = generators.rhg(60, ["flower", "wheel", "cycle"])


@pytest.mark.parametrize("kernel", ["subtree", "hyperedge", "graph_wl"])
@pytest.mark.parametrize("name", EXPECTED)
@pytest.mark.slow
def test_the_papers_scores(real, name, kernel):
    result, expected = (
        evaluate(real(name), kernel=kernel, protocol="paper"),
        EXPECTED[name]["reproduced"][kernel],
    )
    assert {metric: result[metric] for metric in expected} == pytest.approx(expected, abs=0.001)


@pytest.mark.slow
def test_tuning_reaches_98_percent_on_rhg_10(real):
    assert evaluate(real("RHG-10"), protocol="tuned")["accuracy"] >= 0.98


@pytest.mark.parametrize("unseen", ["keep", "drop"])
def test_one_refinement_equals_one_for_each_fold(monkeypatch, unseen):
    model = make_pipeline(HWLKernel(unseen=unseen), SVC(kernel="precomputed"))
    folds = StratifiedKFold(5, shuffle=True, random_state=2023)
    expected = cross_val_score(model, DATA.hypergraphs, DATA.targets, cv=folds)
    calls, extract = [], features.extract_piece
    monkeypatch.setattr(features, "extract_piece", lambda *a: calls.append(1) or extract(*a))
    result = evaluate(DATA, unseen=unseen)
    assert [fold["accuracy"] for fold in result["folds"]] == pytest.approx(expected)
    assert (result["accuracy_std"], len(calls)) == (pytest.approx(expected.std()), 1)


def test_dropping_unseen_colors_of_settled_vertices():
    X, y = generators.random_hypergraphs(40, 20, 60), np.arange(40) % 2
    kernel = HWLKernel(unseen="drop", device="cpu")
    assert (HWLVectorizer().fit_transform(X).sum(0) == 1).any()  # colors of one vertex alone
    folds = StratifiedKFold(5, shuffle=True, random_state=2023)
    expected = cross_val_score(make_pipeline(kernel, SVC(kernel="precomputed")), X, y, cv=folds)
    assert [fold["accuracy"] for fold in evaluate(X, y, unseen="drop")["folds"]] == list(expected)


@pytest.mark.slow
def test_a_test_folds_targets_change_nothing_that_is_chosen(monkeypatch):
    monkeypatch.setattr(tuning, "_MAX_REPEATS", 1)
    targets = np.unique(DATA.targets, return_inverse=True)[1]
    changed = targets.copy()
    test = svm.folds(targets, 2023, stratify=False)[0].test
    changed[test] = (changed[test] + 1) % 3
    before, after = (evaluate(DATA, y, protocol="tuned")["folds"] for y in (targets, changed))
    assert before[0]["chosen"] == after[0]["chosen"]
    assert before[0]["accuracy"] > after[0]["accuracy"]
    # The other folds train on those targets, so the choice is able to move.
    assert [fold["chosen"] for fold in before[1:]] != [fold["chosen"] for fold in after[1:]]


def test_no_folds_matrix_waits_for_the_garbage_collector(monkeypatch):
    seen, fit = [], SVC.fit

    def watched(self, matrix, *rest):
        seen.append(weakref.ref(matrix))
        return fit(self, matrix, *rest)

    monkeypatch.setattr(SVC, "fit", watched)
    data = generators.rhg(20, ["flower", "lattice"])
    gc.disable()
    try:
        evaluate(data)
        assert seen and all(matrix() is None for matrix in seen)
    finally:
        gc.enable()


def test_multi_label_metrics():
    truth, predicted = np.array(
        [[[1, 1, 0], [1, 0, 0], [0, 1, 1]], [[1, 1, 0], [0, 0, 0], [1, 1, 0]]], bool
    )
    expected = {"exact_match": 1 / 3, "example_accuracy": 4 / 9, "example_precision": 1 / 2}
    assert svm.metrics(truth, predicted) == pytest.approx(expected)


def test_copies_and_seeds():
    flowers = [generators.flower(n) for n in range(1, 11)]
    assert evaluate(flowers, [0, 1] * 5)["copy_share"] == 0
    result = evaluate(flowers + [generators.lattice(3)] * 10, [0] * 10 + [1] * 10, seeds=[1, 2])
    assert (result["copy_share"], len(result["folds"])) == (0.5, 10)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"protocol": "paper", "n_iter": 2}, "sets n_iter itself"),
        ({"protocol": "tuned", "kernel": "rooted"}, "sets kernel itself"),
        ({"kernel": "rooted", "match": "min"}, "no option 'match'"),
        ({"y": [1, 2]}, "60 hypergraphs"),
        ({"y": [1] * 60}, "the class 1"),
        ({"y": np.linspace(0, 1, 60)}, "classification"),
    ],
)
def test_faults(arguments, message):
    with pytest.raises(ValueError, match=message):
        evaluate(DATA, **arguments)
