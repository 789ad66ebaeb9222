import csv
from pathlib import Path

import pytest

from tests.models.test_vertices import communities


def write(labels):
    h = communities()[0]
    rows = [f"=v{v},e{e},{labels[v]}\n" for e, edge in enumerate(h.edges) for v in edge]
    Path("net.csv").write_text("vertex,edge,party\n" + "".join(rows))


def test_missing_labels_are_filled_in_by_id(hwl):
    _, y, is_known = communities()
    write(["abc"[c] if known else "" for c, known in zip(y, is_known, strict=True)])
    result = hwl("label net.csv --vertex-label party -o out.csv --json")
    assert result["score"]["accuracy"] > 0.8 and result["score"]["majority"] < 0.45
    with open("out.csv", newline="") as file:
        rows = {int(row["vertex"].removeprefix("'=v")): row for row in csv.DictReader(file)}
    assert all((row["source"] == "given") == is_known[v] for v, row in rows.items())
    assert sum(row["label"] == "abc"[y[v]] for v, row in rows.items()) > 0.9 * len(rows)
    assert "majority class" in hwl("label net.csv --vertex-label party")


@pytest.mark.parametrize(("label", "message"), [("", "no vertex has"), ("a", "two are needed")])
def test_too_few_classes(hwl, label, message):
    write([label] * 300)
    hwl("label net.csv --vertex-label party", 2)
    assert message in hwl.err
