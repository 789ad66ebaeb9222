"""Weights, probabilities, intervals, reasons and reports, from the shell."""

import csv
from pathlib import Path

import pytest
from numpy.testing import assert_allclose

from hwl_torch import HWLClassifier, read
from hwl_torch.models import load_model

HEADER = "hypergraph,Employee,Project,vertex_label,kind,cost,w\n"
COLUMNS = "--column vertex=Employee --column edge=Project"


@pytest.fixture(autouse=True)
def teams(hwl):
    rows = [
        f"g{i},p{v},e,Staff,{'=rare' if i < 3 else 'usual'},{i / 4},{1 + i % 2}\n"
        for i in range(24)
        for v in range(1 + i)
    ]
    Path("teams.csv").write_text(HEADER + "".join(rows) + "new,p,e,Staff,,,1\n")


def test_probabilities_and_reasons(hwl):
    line = f"train teams.csv {COLUMNS} --column target=kind -o m.hwl"
    assert hwl(f"{line} --class-weight balanced --sample-weight w --json")["hypergraphs"] == 24
    assert "1 of 25 hypergraphs have no target" in hwl.err and "['cost']" in hwl.err
    with pytest.warns(UserWarning):
        data = read(
            "teams.csv", columns={"vertex": "Employee", "edge": "Project", "target": "kind"}
        )
        model = HWLClassifier(class_weight="balanced").fit(data, sample_weight=[1, 2] * 12 + [1])
    result = hwl("predict m.hwl teams.csv --probabilities --why --json")
    assert_allclose(result["probabilities"], model.predict_proba(data))
    assert result["predictions"][-1] == "=rare" and result["why"][-1][0][0] in ("g0", "g1", "g2")
    hwl("predict m.hwl teams.csv --probabilities --why -o out.csv")
    header, first, *_ = csv.reader(Path("out.csv").read_text().splitlines())
    assert header == ["name", "prediction", "P(=rare)", "P(usual)", "why"] and first[1] == "'=rare"
    hwl("predict m.hwl teams.csv --interval 0.9", status=2)
    assert "see --probabilities" in hwl.err
    hwl(f"{line} --class-weight =rare=5")
    assert load_model("m.hwl").class_weight == {"=rare": 5}
    for wrong in (
        "--class-weight often=5",
        "--class-weight 5x",
        "--sample-weight kind",
        "--sample-weight z",
    ):
        hwl(f"{line} {wrong}", status=2)


def test_intervals(hwl):
    Path("weights.csv").write_text("name,weight\nnew,1\n" + "".join(f"g{i},2\n" for i in range(24)))
    hwl(f"train teams.csv {COLUMNS} --column target=cost --sample-weight weights.csv -o m.hwl")
    result = hwl("predict m.hwl teams.csv --interval 0.8 --json")
    pairs = zip(result["predictions"], result["intervals"], strict=True)
    assert all(low < value < high for value, (low, high) in pairs)
    assert hwl("predict m.hwl teams.csv --interval 0.8 --csv").startswith(
        "name,prediction,low,high\n"
    )


def test_one_remembered_column_can_be_replaced(hwl):
    hwl(f"train teams.csv {COLUMNS} --column target=kind -o m.hwl")
    Path("new.csv").write_text("Name,Project,vertex_label\na,e,staff\n")
    assert len(hwl("predict m.hwl new.csv --column vertex=Name --json")["predictions"]) == 1
    assert "'staff' differs only in case or spelling from the known 'Staff'" in hwl.err


def test_the_report(hwl):
    line = f"evaluate teams.csv {COLUMNS} --column target=kind"
    text = hwl(line)
    for part in ("balanced accuracy", "ROC-AUC", "baseline", "recall", "hwl train fits"):
        assert part in text
    assert "--protocol auto --class-weight balanced" in text
    text = hwl(f"{line} --protocol auto --class-weight balanced --test teams.csv")
    assert "24 hypergraphs" in text and "tested on 24" in text and "note:" not in text
    hwl(f"{line} --class-weight balanced", status=2)
    assert "training mean" in hwl(
        f"evaluate teams.csv {COLUMNS} --column target=cost --protocol auto"
    )


def test_info_of_a_model_and_an_index(hwl):
    hwl(f"train teams.csv {COLUMNS} --column target=kind --vertex-attributes w -o m.hwl")
    result = hwl("info m.hwl --json")
    assert (result["kind"], result["format"], result["hypergraphs"]) == ("model", 3, 24)
    assert result["gives"] == ["probabilities", "why"] and result["attribute_names"][0] == ["w"]
    assert all(word in hwl("info m.hwl") for word in ("Staff", "usual", "Employee"))
    hwl("index a.csv --n-iter 2 -o i.hwl")
    assert hwl("info i.hwl --json")["options"]["n_iter"] == 2 and "index" in hwl("info i.hwl")
    assert hwl(f"info teams.csv {COLUMNS} --column target=kind --json")["without_target"] == 1
