"""The command line and Python read alike, remember alike, and give the same answers."""

import json
import pickle
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hwl_torch
from hwl_torch import HWLClassifier, HWLKernel, HWLRegressor, HWLVectorizer, generators, read
from hwl_torch.engine.counting import features
from hwl_torch.evaluation import evaluate
from hwl_torch.exceptions import AmbiguousInputWarning, LeftOutWarning, MismatchWarning
from hwl_torch.io import from_dataframe
from hwl_torch.models import load_model, model_for
from tests.io.samples import write
from tests.release.inputs import FLAGS, RING_TABLE

pytestmark = pytest.mark.filterwarnings("error::hwl_torch.HWLWarning")
COLUMNS = {"hypergraph": "shape", "vertex": "point", "edge": "link"}
WEIGHTS = [1] * 7 + [0]


@pytest.fixture
def rings(hwl):
    Path("rings.csv").write_text(RING_TABLE)


def test_weights_beside_the_targets_are_no_targets(hwl, job):
    job("weights-table")
    rows = [line.split(",") for line in Path("both.csv").read_text().split()[1:]]
    Path("other.csv").write_text("w,name,y\n" + "".join(f"{w},{n},{y}\n" for n, y, w in rows))
    Path("bare.csv").write_text("".join(f"{name};{weight},0\n" for name, _, weight in rows))
    data = read("data.csv", targets="both.csv")
    expected = HWLRegressor().fit(data, sample_weight=WEIGHTS).predict(data).tolist()
    for targets, weights in [
        ("both.csv", "both.csv"),
        ("both.csv", "weights.csv"),
        ("both.csv", "weight"),
        ("both.csv", "bare.csv"),
        ("other.csv", "other.csv"),
        ("other.csv", "both.csv"),
    ]:
        line = f"train data.csv --targets {targets} --sample-weight {weights} -o m.hwl --json"
        assert hwl(line)["hypergraphs"] == 7
        assert hwl("predict m.hwl data.csv --json")["predictions"] == expected
        weighted = read("data.csv", targets=targets, sample_weight=weights)
        assert HWLRegressor().fit(weighted).predict(data).tolist() == expected
    assert weighted.select([7, 0]).sample_weight.tolist() == [0, 1]
    assert HWLRegressor().fit(weighted[2:]).summary()["hypergraphs"] == 5


def test_a_table_with_no_weights(hwl, job):
    job("weights-table")
    Path("t.csv").write_text(Path("weights.csv").read_text().replace("weight", "target"))
    hwl("train data.csv --targets t.csv --sample-weight t.csv -o m.hwl", status=2)
    assert "needs a column 'weight'" in hwl.err
    with pytest.warns(AmbiguousInputWarning, match="'target' is read as the weights"):
        read("data.csv", targets="both.csv", sample_weight="t.csv")
    with pytest.raises(ValueError, match="'w', which is no file, and no column"):
        read("data.csv", targets="both.csv", sample_weight="w")


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.csv", "hypergraph,vertex,edge,w\ng,a,e,\ng,b,e,2\nh,a,e,0.5\n"),
        ("a.csv", "hypergraph,members,w\ng,a b,2\nh,a,0.5\n"),
        ("a.csv", "smiles,w\nCC,2\nC,0.5\n"),
        ("a.jsonl", '{"edges": [[0, 1]], "w": 2}\n{"edges": [[0]], "w": 0.5}\n'),
    ],
)
def test_weights_are_a_column_like_any_other(tmp_path, name, content):
    path = write(tmp_path, name, content)
    assert read(path, sample_weight="w").sample_weight.tolist() == [2, 0.5]
    assert read([path, path], sample_weight="w").sample_weight.tolist() == [2, 0.5] * 2
    if name == "a.csv":
        frame = pytest.importorskip("pandas").read_csv(path)
        assert from_dataframe(frame, sample_weight="w").sample_weight.tolist() == [2, 0.5]
    with pytest.raises(ValueError, match=r"line \d.*heavy"):
        read(write(tmp_path, name, content.replace("0.5", '"heavy"')), sample_weight="w")


@pytest.mark.parametrize("flag", ["", "--targets qualified.csv", "--targets targets.csv"])
def test_leaks_are_counted_with_a_table_of_targets(hwl, job, flag):
    job("leak-with-targets")
    text = hwl(f"classes train.csv test.csv {flag}")
    assert "test.csv: 1 of 2 have a copy in another input (1 in train.csv)" in text
    assert ("[targets: x]" in text) == bool(flag) and not hwl.err


def test_plain_names_serve_only_where_they_are_distinct(hwl, job):
    job("leak-with-targets")
    assert read(["train.csv", "test.csv"], targets="targets.csv").targets.tolist() == list("xyxx")
    Path("test.csv").write_text(Path("test.csv").read_text().replace("c,", "a,"))
    hwl("classes train.csv test.csv --targets targets.csv", status=2)
    assert "no row for 'train.csv:a'" in hwl.err


def test_python_prepares_as_the_command_line_did(hwl, job):
    job("remembered-preparation")
    right = ["one"] * 4 + ["two"] * 4
    hwl("train data.csv --targets targets.csv --individualize 4 -o m.hwl")
    assert hwl("predict m.hwl data.csv --json")["predictions"] == right
    model = load_model("m.hwl")
    assert model.predict(model.read("data.csv")).tolist() == right
    # A program that prepares its own data is not prepared for twice.
    for prepared in (
        read("data.csv").individualized(),
        read("data.csv").hypergraphs.individualized(),
    ):
        assert model.predict(prepared).tolist() == right
    for unprepared in read("data.csv"), read("data.csv").hypergraphs:
        with pytest.warns(MismatchWarning, match=r"--individualize 4"):
            model.predict(unprepared)


def by_hand(name):
    """What `FLAGS` say, in Python."""
    with warnings.catch_warnings(action="ignore"):
        if name == "individualized":
            return read("rings.csv", columns=COLUMNS | {"target": "count"}).individualized(4)
        if name == "egos":
            data = read("rings.csv", columns=COLUMNS, vertex_label="kind")
            return data.egos(2, labels_as_targets=True, mark_center=True)
        columns = COLUMNS | {"target": "count"}
        return read("rings.csv", columns=columns, vertex_label="kind", vertex_attributes="mass")


@pytest.mark.parametrize("name", FLAGS)
def test_either_side_trains_and_either_side_answers(hwl, rings, name):
    warnings.simplefilter("ignore", LeftOutWarning)  # the table has spare columns
    data = by_hand(name)
    model, kernel = model_for(data).fit(data), HWLKernel().fit(data)
    model.save("python-model.hwl"), kernel.save("python-index.hwl")
    hwl(f"train rings.csv {FLAGS[name]} -o shell-model.hwl")
    hwl(f"index rings.csv {FLAGS[name]} -o shell-index.hwl")
    chances, (values, indices) = model.predict_proba(data), kernel.kneighbors(data, 2)
    for side in "python", "shell":
        printed = hwl(f"predict {side}-model.hwl rings.csv --probabilities --json")
        assert_array_equal(printed["probabilities"], chances)
        printed = hwl(f"search rings.csv {side}-index.hwl -k 2 --json")
        assert (printed["similarities"], printed["indices"]) == (values.tolist(), indices.tolist())
        assert printed["names"][0][0] == data.names[indices[0, 0]]
        for again in lambda x: x, lambda x: pickle.loads(pickle.dumps(x)):
            loaded = again(load_model(f"{side}-model.hwl"))
            assert_array_equal(loaded.predict_proba(loaded.read("rings.csv")), chances)
            assert loaded.score(loaded.read("rings.csv")) == model.score(data)
            index = again(HWLKernel.load(f"{side}-index.hwl"))
            assert_array_equal(index.kneighbors(index.read("rings.csv"), 2)[0], values)
    others = hwl("search rings.csv shell-index.hwl -k 2 --exclude-self --json")["indices"]
    assert kernel.kneighbors(data, 2, exclude_self=True)[1].tolist() == others
    assert others == kernel.kneighbors(k=2)[1].tolist()


def test_egos_that_were_forgotten_are_named(hwl):
    data = read("a.csv")
    for fitted in HWLKernel().fit(data.egos(2)), HWLVectorizer().fit(data.egos(2)[:3]):
        assert list(fitted.read("a.csv")) == list(data.egos(2))
        for other in data, data.egos(1):
            with pytest.warns(MismatchWarning, match="egos of radius 2"):
                fitted.transform(other)
        fitted.transform(data.hypergraphs.egos(2))  # of a bare batch, nothing is known


def test_steps_are_taken_again_in_their_order(hwl):
    data = read("a.csv").individualized(1).egos(1).individualized(2)
    HWLKernel().fit(pickle.loads(pickle.dumps(data))).save("i.hwl")
    assert list(HWLKernel.load("i.hwl").read("a.csv")) == list(data)


def test_new_input_may_lack_the_remembered_targets_and_weights(hwl):
    rows = "".join(f"g{i},v{v},e,{i % 2},2\n" for i in range(8) for v in range(1 + i % 2))
    Path("known.csv").write_text(f"hypergraph,vertex,edge,y,w\n{rows}")
    model = HWLClassifier().fit(read("known.csv", columns={"target": "y"}, sample_weight="w"))
    assert model.score(model.read("known.csv")) == 1
    for name, content, targets in [
        ("new.csv", "vertex,edge\na,e\nb,e\n", None),
        ("new.csv", "vertex,edge,target\na,e,1\nb,e,1\n", [1]),
        ("new.jsonl", '{"edges": [[0, 1]]}\n', None),
        ("new.edges", "a b\n", None),
    ]:
        new = model.read(write(Path(), name, content))
        assert model.predict(new).tolist() == [1] and np.array_equal(new.targets, targets)
    with pytest.raises(ValueError, match="no column 'z'"):
        model.read("known.csv", columns={"target": "z"})
    with pytest.raises(TypeError, match="no option 'colums'"):
        model.read("known.csv", colums={})


def test_a_remembered_format_settles_a_doubt(hwl, job):
    job("remembered-format")
    hwl("index known --format edgelist -o known.hwl")
    found = hwl("search query.txt known.hwl --json")
    assert (found["names"][0][0], found["similarities"][0][0], hwl.err) == ("path.txt", 1, "")
    index = HWLKernel.load("known.hwl")
    assert index.kneighbors(index.read("query.txt"), 2)[0].tolist() == found["similarities"]
    for name in "a.csv", "a.hgr", "a.json", "set.txt":  # each is plainly something else
        assert list(index.read(name)) == list(read(name))
    with pytest.raises(ValueError, match="line 3"):
        index.read(write(Path(), "bad.csv", "vertex,edge\na,e\nb,e,f\n"))


def test_a_format_that_overruled_a_suffix_does_so_again(hwl):
    Path("own.hgr").write_text("1 2\n2 3\n")
    index = HWLKernel().fit(read("own.hgr", "edgelist"))
    assert index.read("own.hgr").hypergraphs[0].edges == ((1, 2), (2, 3))


def test_a_format_that_a_list_does_not_fit_is_not_forced(hwl):
    index = HWLKernel().fit(read("set.txt", "hic"))
    assert index.read(write(Path(), "q.txt", "a b c\nc d\n")).hypergraphs.num_edges == 2


def test_a_remembered_encoding_and_sheet_settle_a_doubt(hwl):
    text = "vertex,edge,vertex_label\na,e,Łódź\n"
    Path("old.csv").write_bytes(text.encode("cp1250")), Path("new.csv").write_bytes(text.encode())
    index = HWLKernel().fit(read("old.csv", encoding="cp1250"))
    assert [index.transform(index.read(name)).item() for name in ("old.csv", "new.csv")] == [1, 1]
    book = pytest.importorskip("openpyxl").Workbook()
    for sheet, size in (book.active, 1), (book.create_sheet("wanted"), 2):
        for row in [["vertex", "edge"], *([v, "e"] for v in range(size))]:
            sheet.append(row)
    book.save("two.xlsx"), book.remove(book["wanted"]), book.save("one.xlsx")
    index = HWLKernel().fit(read("two.xlsx", sheet="wanted"))
    assert [index.read(name).hypergraphs.num_vertices for name in ("two.xlsx", "one.xlsx")] == [
        2,
        1,
    ]


def test_roles_on_one_side(hwl, job):
    job("one-sided")
    with warnings.catch_warnings(action="always"):
        for line, status in (
            ("iso a.csv b.csv", 1),
            ("classes a.csv b.csv", 0),
            ("gram a.csv b.csv", 0),
        ):
            hwl(line, status)
            assert hwl.err.count("only one side has roles") == 1


def test_a_slice_of_a_dataset_has_its_targets():
    data = generators.rhg(30, ["flower", "lattice"])
    model, expected = HWLClassifier().fit(data[:20]), HWLClassifier().fit(data.select(slice(20)))
    assert_array_equal(model.decision_function(data[20:]), expected.decision_function(data[20:]))
    assert model.score(data[20:]) == expected.score(data.select(slice(20, None)))
    assert evaluate(data[:20])["folds"] == evaluate(data.select(slice(20)))["folds"]
    assert HWLClassifier().fit((data.hypergraphs, data.targets)).score(data) == 1


def test_all_the_answers_come_from_one_refinement(hwl, rings, monkeypatch):
    with warnings.catch_warnings(action="ignore"):
        hwl(f"train rings.csv {FLAGS['labelled']} -o m.hwl")
    model, refine, sizes = load_model("m.hwl"), features.windows, []
    data = model.read("rings.csv")
    monkeypatch.setattr(
        features, "windows", lambda batch, *a: sizes.append(len(batch)) or refine(batch, *a)
    )
    chances, once = model.predict_proba(data), sizes.count(len(data))
    printed = hwl("predict m.hwl rings.csv --probabilities --why --json")
    assert sizes.count(len(data)) == 2 * once == 2
    assert_allclose(printed["probabilities"], chances)
    assert printed["why"] == json.loads(json.dumps(model.why(data)))


def test_only_the_commands_that_train_import_scikit_learn(hwl, rings):
    with warnings.catch_warnings(action="ignore"):
        hwl(f"train rings.csv {FLAGS['labelled']} -o m.hwl")
    HWLRegressor(max_gram=0).fit(read("set.txt"), [0.5, 1, 2]).save("linear.hwl")
    lines = [
        "info m.hwl",
        "predict m.hwl rings.csv --probabilities --why",
        "predict linear.hwl set.txt --interval 0.5",
        "gram a.csv --kernel graphlet",
        "features a.csv -o f.npz",
        "index a.csv -o i.hwl",
        "info i.hwl",
        "search a.csv i.hwl",
        "explain a.csv a.csv",
        "classes a.csv a.hgr",
        "bench --size 4 --repeats 1 --device cpu",
    ]
    code = f"""
import sys, hwl_torch
from hwl_torch import cli
for line in {lines}:
    assert cli.run(line.split()) == 0 and "sklearn" not in sys.modules, line
assert hwl_torch.models.load_model and hwl_torch.isomorphism.find_copies and hwl_torch.kernel.hwl
"""
    root = Path(hwl_torch.__file__).parents[1]
    code = f"import sys; sys.path.insert(0, {str(root)!r}){code}"
    subprocess.run([sys.executable, "-c", code], check=True, stdout=subprocess.DEVNULL)


def test_a_warning_that_is_made_an_error_is_trouble(hwl, job):
    job("one-sided")
    hwl("iso a.csv b.csv", status=2)
    assert hwl.err == "hwl: error: only one side has roles, so they differ\n"
