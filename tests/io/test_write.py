import csv
import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

from hwl_torch import Dataset, Hypergraph, HypergraphBatch, read, write
from tests.support import plains

TEXT = st.sampled_from(
    ["a", "b", "7", "007", "3.0", "NA", "=1+1", " x ", 'q"', "a,b\n", "e\u0301", "", "\x1b"]
)
IDS = st.integers(-2, 9) | TEXT
REALS = st.floats(allow_nan=False, allow_infinity=False)
TARGETS = [
    (None, None),
    (np.array([-1, 3, 3]), (-1, 3)),
    (np.array(["7", "=b", "7"]), ("7", "=b")),
    (np.array([1.0, 2.0, -3.0]), None),
    (np.array([0.1, 2.0, -3e-9]), None),
    (np.array([[1, 1], [0, 0], [0, 1]], np.int8), ("x", "y")),
]

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@st.composite
def named(draw, width=0, ids=IDS):
    g = draw(plains())
    names = draw(st.lists(ids, min_size=g.n, max_size=g.n, unique=True))

    def reals(size):
        return np.reshape(
            draw(st.lists(REALS, min_size=size * width, max_size=size * width)), (size, width)
        )

    return Hypergraph(
        [[names[v] for v in edge] for edge in g.edges],
        vertices=names,
        vertex_labels=g.vertex_labels,
        edge_labels=g.edge_labels,
        roles=g.roles,
        vertex_attributes=reals(g.n),
        edge_attributes=reals(len(g.edges)),
    )


def check_round_trip(path, dataset):
    write(dataset, path)
    back = read(path)
    assert list(back.hypergraphs) == list(dataset.hypergraphs)
    for name, size in ("vertex_attributes", "num_vertices"), ("edge_attributes", "num_edges"):
        if getattr(dataset.hypergraphs, size):
            assert_array_equal(getattr(back.hypergraphs, name), getattr(dataset.hypergraphs, name))
    assert_array_equal(back.targets, dataset.targets, strict=True)
    assert (back.classes, back.names) == (dataset.classes, dataset.names or back.names)


@given(st.data(), st.integers(0, 2), st.sampled_from(TARGETS), st.sampled_from(["a.csv", "a.tsv"]))
def test_a_table_gives_everything_back(tmp_path, data, width, targets, name):
    items = data.draw(st.lists(named(width, IDS | st.just((1, b"x"))), min_size=3, max_size=3))
    names = data.draw(st.none() | st.lists(TEXT, min_size=3, max_size=3, unique=True).map(tuple))
    check_round_trip(tmp_path / name, Dataset(HypergraphBatch.from_list(items), *targets, names))
    with (tmp_path / name).open(newline="") as file:
        cells = [
            cell
            for row in csv.reader(file, delimiter="," if "csv" in name else "\t")
            for cell in row
        ]
    assert not any(cell.startswith(("=", "@", "+")) or not cell.isprintable() for cell in cells)


@given(
    st.integers(0, 2).flatmap(named),
    st.sampled_from([(None, None), (np.array([2.0]), None), (np.array(["x"]), ("x",))]),
)
def test_one_hypergraph_in_either_format(tmp_path, h, targets):
    for name in ("a.json", "a.csv"):
        check_round_trip(tmp_path / name, Dataset(HypergraphBatch.from_list([h]), *targets))


@pytest.mark.parametrize("roles", [None, [["tail", "head", "head"], []], [["boss", None, 3], []]])
def test_hif_passes_the_schema_and_opens_in_xgi(tmp_path, beside, roles):
    xgi, jsonschema = pytest.importorskip("xgi"), pytest.importorskip("jsonschema")
    h = Hypergraph(
        [["a", 1, "c"], []],
        vertices=["a", 1, "c", "alone"],
        vertex_labels=[(1, b"x"), "y", None, 2],
        roles=roles,
        edge_attributes=[0.5, 2],
    )
    write(h, tmp_path / "a.json")
    schema = json.loads(beside("hif/hif_schema.json").read_text())
    jsonschema.validate(json.loads((tmp_path / "a.json").read_text()), schema)
    H = xgi.read_hif(tmp_path / "a.json")
    assert (set(H.nodes), H.edges.members(0), H.nodes[1]["label"]) == (
        set(h.vertices),
        {"a", 1, "c"},
        "y",
    )


@pytest.mark.parametrize(
    ("X", "name", "message"),
    [
        ([[[0]], [[0]]], "a.json", "HIF holds one hypergraph"),
        (Hypergraph([[(0, 1)]]), "a.json", r"\(0, 1\)"),
        (Hypergraph([[frozenset()]]), "a.csv", "frozenset"),
        ([[[0]]], "a.xlsx", ".csv"),
    ],
)
def test_what_a_format_cannot_hold_is_refused(tmp_path, X, name, message):
    (tmp_path / name).write_text("old")
    with pytest.raises(ValueError, match=message):
        write(X, tmp_path / name)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]
