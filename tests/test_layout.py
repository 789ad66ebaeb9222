"""Rules of the source that no linter checks."""

import ast
import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pytest
from sklearn.pipeline import make_pipeline
from sklearn.svm import SVC
from sklearn.utils import estimator_checks

import hwl_torch
from hwl_torch import (
    HWLClassifier,
    HWLKernel,
    HWLProfile,
    HWLRegressor,
    HWLVectorizer,
    baselines,
    exceptions,
    generators,
)
from hwl_torch.kernel.fitted import plain_of

SOURCE = Path(hwl_torch.__file__).parent
KERNELS = [HWLKernel, *(getattr(baselines, name) for name in baselines.__all__)]


def test_no_module_reaches_into_anothers_private_members():
    of_python, reached = (
        {"_replace", "_asdict", "_make", "_fields", "_exit", "_getframe", "_run_exitfuncs"},
        [],
    )
    of_python.add("_C")  # torch's documented way to write a subclass of Tensor goes through it
    compiled = {stub.stem for stub in SOURCE.rglob("*.pyi")}  # modules, and no members
    for path in SOURCE.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        members = [node for node in nodes if isinstance(node, ast.Attribute)]
        own = {node.attr for node in members if ast.unparse(node.value) in ("self", "super()")}
        own |= {node.name for node in nodes if isinstance(node, ast.FunctionDef)}
        own |= {ast.unparse(node.target) for node in nodes if isinstance(node, ast.AnnAssign)}
        used = {node.attr for node in members} | {n.name for n in nodes if isinstance(n, ast.alias)}
        private = {name for name in used if name.startswith("_") and not name.endswith("__")}
        reached += [(path.name, name) for name in private - own - of_python - compiled]
    assert reached == []


def test_the_headers_spell_restrict_as_every_compiler_knows_it():
    headers = list((Path(__file__).parents[1] / "hwl_torch").rglob("*.h"))
    assert headers and [h.name for h in headers if re.search(r"\brestrict\b", h.read_text())] == []


@pytest.mark.parametrize("kind", [*KERNELS, HWLVectorizer, HWLProfile, HWLClassifier, HWLRegressor])
@pytest.mark.parametrize(
    "check",
    [
        "do_not_raise_errors_in_init_or_set_params",
        "estimator_cloneable",
        "estimator_repr",
        "estimator_tags_renamed",
        "estimators_unfitted",
        "get_feature_names_out_error",
        "get_params_invariance",
        "mixin_order",
        "no_attributes_set_in_init",
        "parameters_default_constructible",
        "set_params",
        "valid_tag_types",
    ],
)
def test_the_estimator_checks_that_need_no_matrix_as_input(kind, check):
    if check == "get_feature_names_out_error" and kind not in (*KERNELS, HWLVectorizer):
        pytest.skip("it has no columns that depend on a fit")
    getattr(estimator_checks, f"check_{check}")(kind.__name__, kind())


@pytest.mark.parametrize("kind", KERNELS)
def test_set_output(kind):
    pytest.importorskip("pandas")
    data = generators.rhg(20, ["flower", "lattice"])
    X, y = data.hypergraphs, data.targets
    plain, framed = (make_pipeline(kind(), SVC(kernel="precomputed")) for _ in range(2))
    framed.set_output(transform="pandas")
    assert np.array_equal(framed.fit(X, y).predict(X[:7]), plain.fit(X, y).predict(X[:7]))
    frame = framed[0].transform(X[:3])
    assert (frame.shape, frame.columns[19]) == ((3, 20), f"{kind.__name__.lower()}19")


@pytest.mark.parametrize("kind", [*KERNELS, HWLVectorizer])
def test_an_estimator_and_the_plain_object_beneath_it_have_the_same_defaults(kind):
    plain = plain_of(kind())
    assert asdict(type(plain)()) == kind().get_params()


def test_every_warning_has_a_class_of_ours():
    callers = [
        path.name for path in SOURCE.rglob("*.py") if "warnings.warn(" in path.read_text("utf-8")
    ]
    assert callers == ["warn.py"]
    assert all(
        issubclass(getattr(exceptions, name), hwl_torch.HWLWarning) for name in exceptions.__all__
    )
    assert issubclass(hwl_torch.HWLWarning, UserWarning)
