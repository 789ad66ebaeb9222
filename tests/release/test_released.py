"""What each release offered still works, and what it stored still opens."""

import copy
import importlib
import io
import json
import lzma
import pickle
from functools import cached_property
from pathlib import Path

import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal

from hwl_torch import (
    HWLKernel,
    HWLVectorizer,
    baselines,
    canonical_hash,
    cli,
    read,
    wl_hash,
    wl_sequence,
)
from hwl_torch.io import to_pyg
from hwl_torch.isomorphism import find_copies
from hwl_torch.models import load_model
from hwl_torch.nn import HWLConv, HWLEmbedding, HWLKernelLayer, HWLNetwork, collate
from hwl_torch.support import pickling
from tests.release.inputs import (
    FITTED,
    FLAGS,
    NAMED,
    NETWORKS,
    ODD_OPTIONS,
    QUERIES,
    RINGS,
    SOLVERS,
    TASKS,
    WRITTEN,
    extras,
    interface,
    outputs,
    read_again,
)
from tests.release.record import printed


class Release:
    def __init__(self, commit):
        self.folder = Path(__file__).parent / commit
        self.answers = json.loads((self.folder / "answers.json").read_text())
        self.pickles = pickle.loads((self.folder / "objects.pickle").read_bytes())

    @cached_property
    def _files(self):
        with lzma.open(self.folder / "models.pickle.xz") as packed:
            return pickle.load(packed)

    def unpack(self, name, folder):
        """The path of one of its models, or of an index that remembers its flags."""
        (folder / name).write_bytes(self._files[name])
        return folder / name


RELEASES = {commit: Release(commit) for commit in ("3084eaf", "d4a7a87", "e30f6df", "7213f38")}
SECOND = RELEASES["d4a7a87"]  # the first with models, profiles and `write`
FOURTH = RELEASES["7213f38"]  # the first with saved readings and the network
KERNELS = [*baselines.__all__, "HWLKernel", "chunked"]
LAST_BIT = 5e-16  # the release took square roots that were not always correctly rounded

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture(params=RELEASES)
def release(request):
    return RELEASES[request.param]


@pytest.fixture(params=["as stored", "pickled again", "copied"])
def unpickle(request):
    def load(data):
        value = pickle.loads(data)
        if request.param == "pickled again":
            return pickle.loads(pickle.dumps(value))
        return copy.deepcopy(value) if request.param == "copied" else value

    return load


@pytest.fixture
def stored(release, unpickle):
    return lambda name: unpickle(release.pickles[name])


@pytest.fixture(params=list(RELEASES)[1:])
def later(request):
    """Each release from the second on."""
    return RELEASES[request.param]


@pytest.fixture(params=list(RELEASES)[2:])
def recent(request):
    """Each release from the third on, which has canonical hashes and `individualized`."""
    return RELEASES[request.param]


def test_modules_import(release):
    for name in release.answers["modules"]:
        assert importlib.import_module(name)


def test_names_and_parameters(release):
    now = interface()["names"]
    for name, before in release.answers["names"].items():
        after = {parameter: (kind, default) for parameter, kind, default in now[name]}
        positional = [p for p, kind, _ in before if kind.startswith("POSITIONAL")]
        assert list(after)[: len(positional)] == positional, name
        for parameter, kind, default in before:
            found = after.pop(parameter)
            # Every back end gives the same values, and "float64" is torch.float64 by another name.
            renamed = {("backend", "'torch'"): "'auto'", ("dtype", "torch.float64"): "'float64'"}
            assert found == (kind, renamed.get((parameter, default), default)), name
        assert all(default or "VAR" in kind for kind, default in after.values()), name


def test_flags(release):
    now = interface()["flags"]
    # In the first release, hwl features listed these, and refused them.
    refused = {"--level-weights", "--match", "--normalize", "--no-normalize", "--unseen", "--dtype"}
    refused = {*refused, "--kernel", "--base"} if release is RELEASES["3084eaf"] else set()
    for command, flags in release.answers["flags"].items():
        for flag, choices in flags.items():
            if command != "features" or flag not in refused:
                assert set(choices) <= set(now[command][flag]), (command, flag)


@pytest.mark.parametrize("name", KERNELS)
def test_saved_kernels(release, backend, name):
    kernel = getattr(baselines, name, HWLKernel).load(release.folder / f"{name}.hwl")
    assert_allclose(kernel.transform(QUERIES), release.answers[name], rtol=LAST_BIT)
    assert_allclose(kernel.fit(FITTED).transform(QUERIES), release.answers[name], rtol=LAST_BIT)


def test_an_index(release, capsys):
    assert (
        cli.run(
            [
                "search",
                str(release.folder / "table.csv"),
                str(release.folder / "index.hwl"),
                "--json",
            ]
        )
        == 0
    )
    result = json.loads(capsys.readouterr().out)
    assert (result["names"][1], result["targets"][1]) == (["h", "g"], ["y", "x"])
    assert_allclose(result["similarities"][0], release.answers["index"][0], rtol=LAST_BIT)


def test_state_dicts(release):
    layers = {
        "embedding": HWLEmbedding(2, n_iter=2, n_features=16),
        "kernel_layer": HWLKernelLayer([[]] * 4, n_iter=2, whiten=True),
    }
    for name, layer in layers.items():
        layer.load_state_dict(torch.load(release.folder / f"{name}.pt", weights_only=True))
        assert_allclose(layer(QUERIES).tolist(), release.answers[name], atol=1e-6)


def test_fingerprints_and_columns(release, backend):
    assert wl_hash(FITTED) == release.answers["fingerprints"]
    assert wl_sequence(FITTED, 2)[-1].vertex_colors.tolist() == release.answers["colors"]
    for name, vectorizer in (
        ("hashed", HWLVectorizer(n_features=32)),
        ("vectorizer", HWLVectorizer(n_iter=2)),
    ):
        assert_array_equal(
            vectorizer.fit(FITTED).transform(QUERIES).toarray(), release.answers[name]
        )


def test_pickled_estimators(release, stored):
    assert_allclose(
        stored("pipeline").decision_function(QUERIES), release.answers["pipeline"], atol=1e-12
    )
    for name in (*KERNELS, "custom"):
        assert_allclose(stored(name).transform(QUERIES), release.answers[name], rtol=LAST_BIT)
    for name in ("vectorizer", "hashed"):
        assert_array_equal(stored(name).transform(QUERIES).toarray(), release.answers[name])
    assert torch.equal(stored("unfitted")(QUERIES), HWLKernel(n_iter=1)(QUERIES))


def test_pickled_data(release, stored):
    assert stored("hypergraph") == NAMED
    assert list(stored("batch")) == list(FITTED)
    assert wl_hash(stored("batch")) == release.answers["fingerprints"]
    dataset = stored("dataset")
    assert list(dataset) == list(read(release.folder / "table.csv"))
    assert (dataset.names, dataset.classes) == (("g", "h"), ("x", "y"))
    assert stored("level").vertex_colors.tolist() == release.answers["colors"]
    assert stored("result").level == 0


@pytest.mark.parametrize("name", ["embedding", "kernel_layer"])
def test_pickled_layers(release, stored, name):
    for X in (QUERIES, stored(f"{name}_features")):
        assert_allclose(stored(name)(X).tolist(), release.answers[name], atol=1e-6)


def assert_alike(found, expected):
    """As JSON values, and with real numbers as near as two processors give them."""
    if isinstance(expected, dict):
        for key in expected:
            assert_alike(found[key], expected[key])
    elif isinstance(expected, list):
        for ours, theirs in zip(found, expected, strict=True):
            assert_alike(ours, theirs)
    else:
        assert found == (pytest.approx(expected, abs=1e-3) if type(expected) is float else expected)


def check_model(release, model, task, solver):
    expected, found = release.answers[f"{task}-{solver}"], outputs(model, TASKS[task][2])
    assert model.chosen_ == expected["chosen"] and model.chosen_["solver"] == solver
    # Waves are in float32, whose last bit differs between processors.
    assert_allclose(found["scores"], expected["scores"], atol=1e-4)
    if "class" in task:
        assert found["predictions"] == expected["predictions"]
    if "summary" in expected:
        given = extras(model, TASKS[task][2])
        assert_alike(given, {key: expected[key] for key in expected.keys() - {*found, "chosen"}})


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("task", TASKS)
def test_saved_models(backend, later, tmp_path, task, solver):
    model = load_model(later.unpack(f"{task}-{solver}.hwl", tmp_path))
    check_model(later, model, task, solver)
    model.save(tmp_path / "again.hwl")
    check_model(later, load_model(tmp_path / "again.hwl"), task, solver)


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize("task", TASKS)
def test_pickled_models(unpickle, later, tmp_path, task, solver):
    check_model(
        later,
        unpickle(later.unpack(f"{task}-{solver}.pickle", tmp_path).read_bytes()),
        task,
        solver,
    )


@pytest.mark.parametrize("solver", SOLVERS)
def test_an_old_model_says_what_it_cannot_do(tmp_path, solver):
    classifier, regressor = (
        load_model(SECOND.unpack(f"{task}-{solver}.hwl", tmp_path))
        for task in ("two_classes", "two_values")
    )
    with pytest.raises(ValueError, match=r"format 1, .* probabilities .* train it again"):
        classifier.predict_proba(QUERIES)
    if solver == "linear":
        assert classifier.summary()["gives"] == regressor.summary()["gives"] == []
        with pytest.raises(ValueError, match=r"format 1, .* intervals"):
            regressor.predict_interval(QUERIES)
    else:
        bounds = regressor.predict_interval(QUERIES, 0.8)
        assert_allclose(bounds.mean(2), regressor.predict(QUERIES), atol=1e-9)
        assert all(classifier.why(QUERIES))


def test_a_model_of_the_command_line(later, tmp_path, capsys):
    table, model = later.folder / "table.csv", later.unpack("trained.hwl", tmp_path)
    assert cli.run(["predict", str(model), str(table), "--json"]) == 0
    out, err = capsys.readouterr()
    assert (json.loads(out)["predictions"], err) == (["x", "y"], "")


def test_a_model_with_weights(recent, tmp_path):
    model = load_model(recent.unpack("weighted.hwl", tmp_path))
    assert model.class_weight == {1: 3}
    assert_alike(outputs(model, QUERIES) | extras(model, QUERIES), recent.answers["weighted"])


@pytest.mark.parametrize("name", FLAGS)
def test_models_and_indexes_that_remember_their_flags(recent, tmp_path, name):
    rings = recent.folder / "rings.csv"
    model, index = (recent.unpack(f"{name}-{kind}.hwl", tmp_path) for kind in ("model", "index"))
    assert_alike(
        printed("predict", model, rings, "--probabilities"), recent.answers[f"{name}-model"]
    )
    assert_alike(printed("search", rings, index, "-k", 2), recent.answers[f"{name}-index"])


def test_canonical_hashes(recent, backend):
    pytest.importorskip("igraph")
    assert canonical_hash([FITTED, *RINGS]) == recent.answers["canonical"]


def test_individualized_labels(recent, backend):
    found = [repr((h.vertex_labels, h.edge_labels)) for h in FITTED.individualized(2)]
    assert found == recent.answers["individualized"]


def test_molecules(recent, unpickle):
    pytest.importorskip("rdkit")
    for dataset in unpickle(recent.pickles["molecules"]), read(recent.folder / "molecules.smi"):
        assert canonical_hash(dataset) == recent.answers["molecules"]
        assert find_copies({"a": dataset}).left_out == recent.answers["left_out"]


@pytest.mark.filterwarnings("ignore:.*never seen in training")
def test_saved_readings(unpickle):
    table = FOURTH.folder / "odd.csv"
    for name, fitted in (
        ("reading_kernel", HWLKernel.load(FOURTH.folder / "reading_kernel.hwl")),
        ("reading_kernel", unpickle(FOURTH.pickles["reading_kernel"])),
        ("reading_model", load_model(FOURTH.folder / "reading_model.hwl")),
    ):
        assert_alike(read_again(fitted, table), FOURTH.answers[name])
    kernel = HWLKernel().fit(unpickle(FOURTH.pickles["reading_dataset"]))
    assert list(kernel.read(table)) == list(read(table, **ODD_OPTIONS))


@pytest.mark.parametrize("name", NETWORKS)
def test_networks(unpickle, name):
    sample, options, queries = NETWORKS[name]
    state = torch.load(FOURTH.folder / f"{name}.pt", weights_only=True)
    loaded, again = (
        HWLNetwork(sample[::-1], 2, width=2, num_layers=1, **options).eval() for _ in range(2)
    )
    loaded.load_state_dict(state)
    again.load_state_dict(loaded.state_dict())
    rows = unpickle(FOURTH.pickles[f"{name}_features"])
    for network in unpickle(FOURTH.pickles[name]), loaded, again:
        for X in queries, rows, network.precompute(queries):
            assert_allclose(network(X).tolist(), FOURTH.answers[name], atol=1e-4)


@pytest.mark.parametrize("name", NETWORKS)
def test_a_new_network_of_the_same_sample_takes_old_rows(unpickle, name):
    sample, options, queries = NETWORKS[name]
    network = HWLNetwork(sample, 2, width=2, num_layers=1, **options).eval()
    rows = unpickle(FOURTH.pickles[f"{name}_features"])
    mixed = collate([rows[:1], network.precompute(queries)[1:]])
    for X in rows, mixed:
        assert_allclose(network(X).tolist(), network(queries).tolist(), atol=1e-4)


def test_a_convolution(unpickle):
    loaded = HWLConv(2)
    loaded.load_state_dict(torch.load(FOURTH.folder / "conv.pt", weights_only=True))
    for conv in loaded, unpickle(FOURTH.pickles["conv"]):
        assert_alike([x.tolist() for x in conv(NETWORKS["network"][2])], FOURTH.answers["conv"])


def test_a_pickled_transform(unpickle):
    pytest.importorskip("torch_geometric")
    (item,) = unpickle(FOURTH.pickles["transform"])(to_pyg(RINGS[:1]))
    assert_alike(item.hwl.tolist(), FOURTH.answers["transform"])


def test_a_pickled_profile(later, unpickle):
    profile = unpickle(later.pickles["profile"])
    assert_allclose(profile.transform(QUERIES), later.answers["profile"], atol=1e-12)


@pytest.mark.parametrize("name", WRITTEN)
def test_written_datasets(later, name):
    found, expected = read(later.folder / name), WRITTEN[name]
    assert list(found.hypergraphs) == list(expected.hypergraphs)
    for kind in ("vertex_attributes", "edge_attributes"):
        assert_array_equal(getattr(found.hypergraphs, kind), getattr(expected.hypergraphs, kind))
    assert_array_equal(found.targets, expected.targets, strict=True)
    assert (found.classes, found.names) == (expected.classes, expected.names or found.names)


@pytest.mark.parametrize("name", FOURTH.pickles)
def test_a_new_pickle_names_no_internal_class(name):
    named = set()

    class Recording(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(name) if module.startswith("hwl_torch") else None
            return super().find_class(module, name)

    Recording(io.BytesIO(pickle.dumps(pickle.loads(FOURTH.pickles[name])))).load()
    public = {name.rpartition(".")[2] for name in FOURTH.answers["names"]}
    results = {"HashedFeatures", "Level", "NetworkInput", "WLResult"}
    assert named <= public | results | {"_HalfStep", "_Norm", "_Scaler", "_Similarities"}


@pytest.mark.parametrize("name", ["HWLKernel", "batch", "hypergraph", "dataset", "kernel_layer"])
def test_a_newer_pickle_is_refused(monkeypatch, name):
    value = pickle.loads(SECOND.pickles[name])
    with monkeypatch.context() as patch:
        patch.setattr(pickling, "VERSION", pickling.VERSION + 1)
        newer = pickle.dumps(value)
    with pytest.raises(ValueError, match="upgrade hwl_torch"):
        pickle.loads(newer)
