"""What commit 3084eaf offered still works, and what it stored still opens."""

import copy
import importlib
import io
import json
import pickle
from pathlib import Path

import pytest
import torch
from numpy.testing import assert_allclose, assert_array_equal

from hwl_torch import HWLKernel, HWLVectorizer, baselines, cli, read, wl_hash, wl_sequence
from hwl_torch.nn import HWLEmbedding, HWLKernelLayer
from hwl_torch.support import pickling
from tests.release.inputs import FITTED, NAMED, QUERIES, interface

FOLDER = Path(__file__).parent / "3084eaf"
ANSWERS = json.loads((FOLDER / "answers.json").read_text())
PICKLES = pickle.loads((FOLDER / "objects.pickle").read_bytes())
KERNELS = [*baselines.__all__, "HWLKernel", "chunked"]
LAST_BIT = 5e-16  # the release took square roots that were not always correctly rounded

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")


@pytest.fixture(params=["as stored", "pickled again", "copied"])
def stored(request):
    def load(name):
        value = pickle.loads(PICKLES[name])
        if request.param == "pickled again":
            return pickle.loads(pickle.dumps(value))
        return copy.deepcopy(value) if request.param == "copied" else value

    return load


def test_modules_import():
    for name in ANSWERS["modules"]:
        assert importlib.import_module(name)


def test_names_and_parameters():
    now = interface()["names"]
    for name, before in ANSWERS["names"].items():
        after = {parameter: (kind, default) for parameter, kind, default in now[name]}
        positional = [p for p, kind, _ in before if kind.startswith("POSITIONAL")]
        assert list(after)[: len(positional)] == positional, name
        for parameter, kind, default in before:
            found = after.pop(parameter)
            # Every back end gives the same values, and "float64" is torch.float64 by another name.
            renamed = {("backend", "'torch'"): "'auto'", ("dtype", "torch.float64"): "'float64'"}
            assert found == (kind, renamed.get((parameter, default), default)), name
        assert all(default or "VAR" in kind for kind, default in after.values()), name


def test_flags():
    now = interface()["flags"]
    # hwl features listed these, and refused them.
    refused = {"--level-weights", "--match", "--normalize", "--no-normalize", "--unseen", "--dtype"}
    for command, flags in ANSWERS["flags"].items():
        for flag, choices in flags.items():
            if command != "features" or flag not in {*refused, "--kernel", "--base"}:
                assert set(choices) <= set(now[command][flag]), (command, flag)


@pytest.mark.parametrize("name", KERNELS)
def test_saved_kernels(backend, name):
    kernel = getattr(baselines, name, HWLKernel).load(FOLDER / f"{name}.hwl")
    assert_allclose(kernel.transform(QUERIES), ANSWERS[name], rtol=LAST_BIT)
    assert_allclose(kernel.fit(FITTED).transform(QUERIES), ANSWERS[name], rtol=LAST_BIT)


def test_an_index(capsys):
    assert cli.run(["search", str(FOLDER / "table.csv"), str(FOLDER / "index.hwl"), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["names"][1], result["targets"][1]) == (["h", "g"], ["y", "x"])
    assert_allclose(result["similarities"][0], ANSWERS["index"][0], rtol=LAST_BIT)


def test_state_dicts():
    layers = {
        "embedding": HWLEmbedding(2, n_iter=2, n_features=16),
        "kernel_layer": HWLKernelLayer([[]] * 4, n_iter=2, whiten=True),
    }
    for name, layer in layers.items():
        layer.load_state_dict(torch.load(FOLDER / f"{name}.pt", weights_only=True))
        assert_allclose(layer(QUERIES).tolist(), ANSWERS[name], atol=1e-6)


def test_fingerprints_and_columns(backend):
    assert wl_hash(FITTED) == ANSWERS["fingerprints"]
    assert wl_sequence(FITTED, 2)[-1].vertex_colors.tolist() == ANSWERS["colors"]
    for name, vectorizer in (
        ("hashed", HWLVectorizer(n_features=32)),
        ("vectorizer", HWLVectorizer(n_iter=2)),
    ):
        assert_array_equal(vectorizer.fit(FITTED).transform(QUERIES).toarray(), ANSWERS[name])


def test_pickled_estimators(stored):
    assert_allclose(stored("pipeline").decision_function(QUERIES), ANSWERS["pipeline"], atol=1e-12)
    for name in (*KERNELS, "custom"):
        assert_allclose(stored(name).transform(QUERIES), ANSWERS[name], rtol=LAST_BIT)
    for name in ("vectorizer", "hashed"):
        assert_array_equal(stored(name).transform(QUERIES).toarray(), ANSWERS[name])
    assert torch.equal(stored("unfitted")(QUERIES), HWLKernel(n_iter=1)(QUERIES))


def test_pickled_data(stored):
    assert stored("hypergraph") == NAMED
    assert list(stored("batch")) == list(FITTED)
    assert wl_hash(stored("batch")) == ANSWERS["fingerprints"]
    dataset = stored("dataset")
    assert list(dataset) == list(read(FOLDER / "table.csv"))
    assert (dataset.names, dataset.classes) == (("g", "h"), ("x", "y"))
    assert stored("level").vertex_colors.tolist() == ANSWERS["colors"]
    assert stored("result").level == 0


@pytest.mark.parametrize("name", ["embedding", "kernel_layer"])
def test_pickled_layers(stored, name):
    for X in (QUERIES, stored(f"{name}_features")):
        assert_allclose(stored(name)(X).tolist(), ANSWERS[name], atol=1e-6)


@pytest.mark.parametrize("name", PICKLES)
def test_a_new_pickle_names_no_internal_class(name):
    named = set()

    class Recording(pickle.Unpickler):
        def find_class(self, module, name):
            named.add(name) if module.startswith("hwl_torch") else None
            return super().find_class(module, name)

    Recording(io.BytesIO(pickle.dumps(pickle.loads(PICKLES[name])))).load()
    public = {name.rpartition(".")[2] for name in ANSWERS["names"]}
    assert named <= public | {"HashedFeatures", "Level", "WLResult"}


@pytest.mark.parametrize("name", ["HWLKernel", "batch", "hypergraph", "dataset", "kernel_layer"])
def test_a_newer_pickle_is_refused(monkeypatch, name):
    value = pickle.loads(PICKLES[name])
    with monkeypatch.context() as patch:
        patch.setattr(pickling, "VERSION", pickling.VERSION + 1)
        newer = pickle.dumps(value)
    with pytest.raises(ValueError, match="upgrade hwl_torch"):
        pickle.loads(newer)
