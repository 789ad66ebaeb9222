"""New data is checked against the training data, and gaps are ordinary."""

import json
import warnings

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import hwl_torch
from hwl_torch import (
    Dataset,
    HWLClassifier,
    HWLKernel,
    HWLProfile,
    HWLRegressor,
    HWLVectorizer,
    Hypergraph,
    read,
)
from hwl_torch.data.dataset import plain_targets
from hwl_torch.evaluation import evaluate
from hwl_torch.isomorphism import find_copies
from hwl_torch.models import load_model, model_for
from tests.io.samples import write
from tests.models.data import SOLVERS, noisy_line, overlapping, points

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
WAYS = {
    "vertex labels": lambda x: Hypergraph([[0, 1]], 2, vertex_labels=[x, x]),
    "hyperedge labels": lambda x: Hypergraph([[0, 1]], edge_labels=[x]),
    "roles": lambda x: Hypergraph([[0, 1]], roles=[[x, x]]),
}
USERS = {
    "kernel": lambda X, y: HWLKernel().fit(X).transform,
    "index": lambda X, y: HWLKernel().fit(X).kneighbors,
    "vectorizer": lambda X, y: HWLVectorizer().fit(X).transform,
    "classifier": lambda X, y: HWLClassifier().fit(X, y).predict,
    "linear regressor": lambda X, y: HWLRegressor(max_gram=0).fit(X, y).predict,
}


@pytest.mark.parametrize("user", USERS)
@pytest.mark.parametrize("what", WAYS)
def test_labels_that_training_never_saw(what, user):
    make = WAYS[what]
    use = USERS[user]([make("Staff"), make("TRUE")] * 5, [0, 1] * 5)
    with pytest.warns(UserWarning, match=f"25% of the {what} .* 'staff' .* known 'Staff'"):
        use([make("staff"), *[make("TRUE")] * 3])
    with pytest.warns(UserWarning, match="100% .* 1 differs .* 'TRUE'"):
        use([make(True)])
    with pytest.warns(UserWarning, match="50% .* commonest is 'guest'"):
        use([make("guest"), make("TRUE")])
    use([make("guest"), *[make("Staff")] * 30])  # no alarm


def test_labels_that_play_no_part_are_no_alarm():
    make = WAYS["vertex labels"]
    assert HWLKernel(init="degree").fit([make("a")]).transform([make("A")]).tolist() == [[1]]


def test_test_classes_that_training_never_saw():
    X = points([0, 5] * 5)
    with pytest.warns(UserWarning, match="50% of the test classes .* 'OK' .* 'ok'"):
        assert HWLClassifier().fit(X, ["ok", "bad"] * 5).score(X, ["OK", "bad"] * 5) == 0.5


def people(tmp_path, header, **options):
    """Whatever the header, `age` tells the classes apart and `pay` would tell the opposite."""
    cells = [{"pay": 9 - 9 * (i % 2), "other": 9 * (i % 2)} for i in range(12)]
    rows = [
        f"g{i},v,e,{i % 2}," + ",".join(str(row["pay" if "pay" in h else "other"]) for h in header)
        for i, row in enumerate(cells)
    ]
    text = "\n".join([f"hypergraph,vertex,edge,target,{','.join(header)}", *rows])
    return read(write(tmp_path, "people.csv", text), vertex_attributes=header, **options)


@SOLVERS
def test_attributes_are_matched_by_name(tmp_path, max_gram):
    train = people(tmp_path, ["age", "pay"])
    HWLClassifier(max_gram=max_gram).fit(train).save(tmp_path / "model")
    model, profile = load_model(tmp_path / "model"), HWLProfile().fit(train)
    for header in (["pay", "Age"], ["extra", "pay", "age"]):
        new = people(tmp_path, header)
        assert model.score(new) == 1
        assert_array_equal(profile.transform(new), profile.transform(train))
    with pytest.warns(UserWarning, match=r"\['years'\] is taken for \['age'\]"):
        assert model.score(people(tmp_path, ["pay", "years"])) == 1
    with pytest.raises(ValueError, match=r"training had \['age', 'pay'\]"):
        model.predict(people(tmp_path, ["pay"]))
    assert model.predict(points([[9, 0]])).tolist() == [1]  # without names, by position


@pytest.mark.parametrize("suffix", [".csv", ".hif"])
def test_names_and_gaps_survive_a_file(tmp_path, suffix):
    text = "vertex,edge,pay,age\na,e,1.5,\nb,e,,7\n"
    dataset = read(write(tmp_path, "a.csv", text), vertex_attributes=["pay", "age"])
    dataset = Dataset(dataset.hypergraphs, np.array([[1.5, np.nan]]))
    hwl_torch.write(dataset, tmp_path / f"b{suffix}")
    again = read(tmp_path / f"b{suffix}")
    assert again.summary()["attribute_names"] == [("pay", "age"), None]
    assert_array_equal(again.hypergraphs.vertex_attributes, [[1.5, np.nan], [np.nan, 7]])
    assert_array_equal(again.targets, dataset.targets)


def test_joined_hypergraphs_are_matched_by_name(tmp_path):
    one, other = people(tmp_path, ["age", "pay"]), people(tmp_path, ["pay", "age"])
    for parts in ([one, other], [*one.hypergraphs, *other.hypergraphs]):
        values = hwl_torch.HypergraphBatch.from_list(parts).vertex_attributes
        assert_array_equal(values[:12], values[12:])


@SOLVERS
def test_a_missing_attribute_is_filled_from_training(max_gram):
    X, y = noisy_line(30, 0)
    model, mean = HWLRegressor(max_gram=max_gram).fit(X, y), float(X.vertex_attributes.mean())
    gapped = points([np.nan, 100])
    with pytest.warns(UserWarning, match="1 of the 2 values of the vertex attributes are missing"):
        assert_allclose(model.predict(gapped), model.predict(points([mean, 100])))
    with pytest.warns(UserWarning, match="missing"):
        assert_allclose(HWLProfile().fit(X).transform(gapped)[0], HWLProfile()(points([mean]))[0])
    with pytest.raises(ValueError, match="use fit and transform"):
        HWLProfile()(gapped)
    assert gapped.vertex_attributes.isnan().any()


@SOLVERS
@pytest.mark.parametrize("gap", [None, np.nan])
@pytest.mark.parametrize("kind", [HWLClassifier, HWLRegressor])
def test_items_without_a_target_are_left_out(kind, gap, max_gram):
    X, y, _ = overlapping([0.5, 0.5], 40, 0)
    gapped, plain = [gap] * 10 + y[10:].tolist(), kind(max_gram=max_gram).fit(X[10:], y[10:])
    with pytest.warns(UserWarning, match="10 of 40 hypergraphs have no target.* training"):
        model = kind(max_gram=max_gram).fit(X, gapped)
    assert_array_equal(model.predict(X), plain.predict(X))
    with pytest.warns(UserWarning, match="left out of the score"):
        assert model.score(X, gapped) == plain.score(X[10:], y[10:])


@pytest.mark.parametrize("protocol", ["default", "auto"])
def test_evaluation_leaves_them_out(protocol):
    data = hwl_torch.generators.rhg(30, ["flower", "lattice"])
    with pytest.warns(UserWarning, match="5 of 30"):
        gapped = evaluate(data, [None] * 5 + data.targets[5:].tolist(), protocol=protocol)
    assert gapped["folds"] == evaluate(data.select(slice(5, None)), protocol=protocol)["folds"]


@SOLVERS
@pytest.mark.parametrize("kind", [HWLClassifier, HWLRegressor])
@pytest.mark.slow
def test_several_targets_of_which_some_are_missing(kind, max_gram):
    x = np.tile([0, 5], 30)
    whole = np.stack([x > 0, x == 0], 1).astype(float)
    gapped = whole.copy()
    gapped[:40, 0] = gapped[50:, 1] = np.nan  # read as 0, they would outvote the rest
    model = kind(max_gram=max_gram).fit(points(x), gapped)
    assert_allclose(model.predict(points(x)), whole, atol=0.1)
    assert model.score(points(x), gapped) > 0.95
    task = "classify" if kind is HWLClassifier else "regress"
    result = evaluate(points(x), gapped, protocol="auto", task=task)
    assert result.get("exact_match", 1) == 1 and result.get("rmse", 0) < 0.1


def test_gaps_as_torch_and_pandas_have_them():
    data = hwl_torch.generators.rhg(20, ["flower", "lattice"])
    with pytest.warns(UserWarning, match="5 of 20"):
        assert evaluate(data, torch.tensor([torch.nan, 1, 0, 1] * 5))["hypergraphs"] == 15
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"x": pd.array([1, None], "Int64"), "y": [0.5, 2]})
    values = Hypergraph([], 2, vertex_attributes=frame).vertex_attributes
    assert_array_equal(values, [[1, 0.5], [np.nan, 2]])


def test_several_columns_of_targets(tmp_path):
    text = "hypergraph,vertex,edge,a,b,c\ng,v,e,1,,0.5\nh,v,e,1,1,\ni,v,e,,,\nj,v,e,0,0,2\n"
    path = write(tmp_path, "a.csv", text)
    with warnings.catch_warnings(action="ignore"):
        classes = read(path, columns={"target": "a,b"})
        values = read(path, columns={"target": ["c", "a"]})
        beside = read(path, targets=path, columns={"target": "a,b", "name": "hypergraph"})
    assert classes.classes == beside.classes == ("a", "b") and values.classes is None
    assert_array_equal(classes.targets, [[1, np.nan], [1, 1], [np.nan] * 2, [0, 0]])
    assert_array_equal(beside.targets, classes.targets)
    assert_array_equal(values.targets, [[0.5, 1], [np.nan, 1], [np.nan] * 2, [2, 0]])
    assert [type(model_for(d)) for d in (classes, values)] == [HWLClassifier, HWLRegressor]
    assert_array_equal(find_copies({"a": classes}).unique().targets, [[1, 1]])
    with pytest.warns(UserWarning, match=r"lacks the columns \['c'\]"):
        hwl_torch.write(classes, tmp_path / "b.csv")
    assert_array_equal(read(tmp_path / "b.csv").targets, classes.targets)


def test_a_table_of_targets_may_leave_some_out(tmp_path):
    path = write(tmp_path, "a.csv", "hypergraph,vertex,edge\ng,v,e\nh,v,e\ni,v,e\n")
    with pytest.warns(UserWarning, match="no row for 'i'"):
        dataset = read(path, targets=write(tmp_path, "t.csv", "name,y\ng,x\nh,\n"))
    assert (dataset.targets.tolist(), dataset.class_indices.tolist()) == (
        ["x", None, None],
        [0, -1, -1],
    )


@given(
    st.sampled_from([["x", "y"], [3, 4], [0.5, 1.25]]).flatmap(
        lambda values: st.lists(st.sampled_from([*values, None]), max_size=6).map(values.__add__)
    ),
    st.sampled_from(["csv", "jsonl"]),
)
def test_gaps_are_read_and_written_where_they_are(tmp_path_factory, targets, suffix):
    rows = [f"g{i},v,e,{'' if t is None else t}" for i, t in enumerate(targets)]
    lines = {
        "csv": ["hypergraph,vertex,edge,target", *rows],
        "jsonl": [json.dumps({"edges": [["a", "b"]], "y": t}) for t in targets],
    }
    folder = tmp_path_factory.mktemp("gaps")
    dataset = read(write(folder, f"a.{suffix}", "\n".join(lines[suffix])))
    hwl_torch.write(dataset, folder / "b.csv")
    assert plain_targets(dataset) == plain_targets(read(folder / "b.csv")) == targets
