"""Chunks mean what the whole file means, however it is cut."""

import gzip
import io
import json
import sys
import warnings
from contextlib import contextmanager

import pyarrow as pa
import pyarrow.parquet
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hwl_torch import read, read_chunks, wl_hash
from hwl_torch.data.dataset import plain_targets
from hwl_torch.io.files import source
from hwl_torch.io.streaming import cutting, stream

SIZES = st.integers(1, 9)
PIECES = st.integers(8, 120)
SMILES = ["C", "CC", "CCO", "c1ccccc1", "CC(=O)O", "N#N"]


@contextmanager
def cut_at(size):
    with pytest.MonkeyPatch.context() as patch:
        for name, value in ("LEAST_BYTES", size), ("MOST_BYTES", size), ("ITEMS", 3):
            patch.setattr(cutting, name, value)
        for name in "LEAST_ROWS", "MOST_ROWS":
            patch.setattr(cutting, name, size // 8)
        yield patch


def meaning(datasets):
    """All that a user sees of each item."""
    items = []
    for data in datasets:
        parts = data.names, plain_targets(data), wl_hash(data)
        names, targets, hashes = (part or [None] * len(data) for part in parts)
        shapes = [
            (h.vertices, h.edges, h.vertex_labels, h.edge_attributes, data.classes)
            for h in data.hypergraphs
        ]
        items += map(repr, zip(names, targets, hashes, shapes, strict=True))
    return items


def outcome(reader):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            return meaning(reader()), [str(each.message) for each in caught]
        except ValueError as error:
            return str(error), []


def check(path, size, piece, **options):
    """Gives whether it was streamed, and the warnings of both."""
    expected, said = outcome(lambda: [read(path, **options)])
    with cut_at(piece) as patch:
        wholes, learn = [], stream.Stream.learn
        patch.setattr(
            stream.Stream,
            "learn",
            lambda self, why, **more: wholes.append(not why.is_settled) or learn(self, why, **more),
        )
        chunks = []
        found, warned = outcome(lambda: chunks.extend(read_chunks(path, size, **options)) or chunks)
    assert all(0 < len(chunk) <= size for chunk in chunks)
    if isinstance(expected, str):  # of several faults, another may be found first
        assert isinstance(found, str)
    else:
        assert found == expected
    return not any(wholes), said, warned


@st.composite
def tables(draw):
    """Rows of which a few are odd, in a way that changes how the others are read."""

    def cell(usual, odd):
        return draw(st.sampled_from(odd if draw(st.integers(0, 25)) == 7 else usual))

    rows = []
    for i in range(draw(st.integers(1, 12))):
        name, target = cell([i], [0, "a", f"{i}.0"]), cell([0, 1, 2], [1.5, "x", "", "é"])
        weight = cell(["2", "1.250"], ["1,5", "2.5", ""])
        for edge in range(draw(st.integers(1, 3))):
            rows += [[name, cell([0, 1, 2], ["1.0", "v", "a\nb"]), edge, target, weight]] * 2
    return rows


def as_csv(rows, header="hypergraph;vertex;edge;target;weight"):
    quoted = ([f'"{c}"' if "\n" in str(c) else str(c) for c in row] for row in rows)
    return "\n".join([header, *map(";".join, quoted)]) + "\n"


@given(tables(), SIZES, PIECES, st.sampled_from(["utf-8", "utf-8-sig", "cp1252", "gz", "crlf"]))
def test_any_table(tmp_path, rows, size, piece, way):
    text = as_csv(rows).replace("\n", "\r\n" if way == "crlf" else "\n")
    data = text.encode("utf-8" if way in ("gz", "crlf") else way)
    (tmp_path / "t.csv").write_bytes(gzip.compress(data) if way == "gz" else data)
    check(tmp_path / "t.csv", size, piece)
    check(tmp_path / "t.csv", size, piece, edge_attributes="weight", targets=False)


@given(st.lists(st.sampled_from(["1 2", "2 3 4", "1", "1|2", "[1, 2]", "1 a"]), min_size=1), PIECES)
def test_any_lists_of_members(tmp_path, cells, piece):
    rows = [[i // 2, cell] for i, cell in enumerate(cells * 3)]
    (tmp_path / "t.csv").write_text(as_csv(rows, "hypergraph;members"))
    check(tmp_path / "t.csv", 2, piece)


@given(tables(), SIZES, PIECES, st.booleans())
def test_any_parquet(tmp_path_factory, rows, size, piece, in_parts):
    names, vertices, edges = ([str(row[j]) for row in rows] for j in range(3))
    vertices = [float(v) if v[0].isdigit() else 0.5 for v in vertices]
    table = pa.table({"hypergraph": names, "vertex": vertices, "edge": edges})
    path = tmp_path_factory.mktemp("parquet") / "t.parquet"
    if in_parts:
        path.mkdir()
        for i in range(0, len(rows), 5):
            pyarrow.parquet.write_table(table[i : i + 5], path / f"part-{i}.parquet")
    else:
        pyarrow.parquet.write_table(table, path, row_group_size=4)
    check(path, size, piece)


RECORDS = st.fixed_dictionaries(
    {"edges": st.lists(st.lists(st.integers(0, 3), min_size=1), min_size=1, max_size=3)},
    optional={"id": st.integers(0, 30), "y": st.sampled_from([0, 1, 0.5, "a", [0, 1], [2], None])},
)


@given(st.lists(RECORDS, min_size=1, max_size=9), st.sampled_from([{}, {"y": 1}]), SIZES, PIECES)
def test_any_json_lines(tmp_path, records, usual, size, piece):
    (tmp_path / "t.jsonl").write_text("".join(json.dumps(usual | r) + "\n" for r in records))
    check(tmp_path / "t.jsonl", size, piece)


@given(
    st.lists(st.tuples(st.sampled_from([*SMILES, "C("]), st.integers(0, 4)), min_size=1),
    st.sampled_from(["{0}", "{0} m{1}", "{0} m {1}", "{0}\tm{1}\t{1}.5", "{0} {1}.5"]),
    st.sampled_from(["", "# a comment\n", "smiles name\n"]),
    PIECES,
)
def test_any_smiles(tmp_path, monkeypatch, molecules, form, top, piece):
    pytest.importorskip("rdkit")
    monkeypatch.setattr("hwl_torch.io.molecules.num_processes", lambda: 1)
    (tmp_path / "t.smi").write_text(top + "".join(form.format(*m) + "\n" for m in molecules * 2))
    check(tmp_path / "t.smi", 4, piece, skip_invalid=True)


def plain_rows(count):
    return [[f"g{i}", v, e, i % 2, 1] for i in range(count) for e in range(2) for v in (e, e + 1)]


def test_each_kind_of_file_is_really_streamed(tmp_path):
    chem = pytest.importorskip("rdkit.Chem")
    blocks = [chem.MolToMolBlock(chem.MolFromSmiles(text)) + "$$$$\n" for text in SMILES * 3]
    files = {
        "t.csv": "A title\n" + as_csv(plain_rows(20)),
        "t.jsonl": "".join(
            f'{{"id": {i}, "edges": [[0, {i}]], "y": {i % 3}}}\n' for i in range(20)
        ),
        "t.smi": "\n".join(SMILES * 9),
        "molecules.csv": "smiles,target\n" + "".join(f"{text},1\n" for text in SMILES * 9),
        "t.sdf": "".join(blocks),
        "t.g6": "A_\nBw\nC~\n" * 30,
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
        with cut_at(90):
            assert len(list(read_chunks(tmp_path / name))) > 1
        assert check(tmp_path / name, 7, 90)[0], name
    check([tmp_path / name for name in files if name != "t.csv"], 7, 90)


def test_a_folder_of_files(tmp_path):
    for i in range(10):
        (tmp_path / "ab"[i % 2]).mkdir(exist_ok=True)
        (tmp_path / "ab"[i % 2] / f"{i}.g6").write_text("A_\nBw\n" * (i * i) + "C~\n")
    assert check(tmp_path, 4, 60)[0]


def test_each_warning_comes_once_with_its_total(tmp_path):
    pytest.importorskip("rdkit")
    (tmp_path / "t.smi").write_text("CC\n" * 60 + "C(\nCC\n" * 30 + "CC\n" * 60)
    is_streamed, said, warned = check(tmp_path / "t.smi", 5, 30, skip_invalid=True)
    assert is_streamed and warned == said and "line 61: skipped 30 of 180" in warned[0]
    rows = [[*row, "x"] for row in plain_rows(30)]
    (tmp_path / "t.csv").write_text(as_csv(rows, "hypergraph;vertex;edge;target;weight;more"))
    is_streamed, said, warned = check(tmp_path / "t.csv", 5, 60)
    assert is_streamed and warned == said != []


def test_an_error_has_the_line_in_the_whole_file(tmp_path):
    rows = plain_rows(30)
    rows[99] = rows[99][:2]
    (tmp_path / "t.csv").write_text(as_csv(rows))
    with cut_at(60) as patch, pytest.raises(ValueError, match=r"t\.csv, line 101: expected 5"):
        patch.setattr(source, "MAX_BYTES", 500)
        list(read_chunks(tmp_path / "t.csv"))


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["g30", "v", 0, 0, 1], "line 122: the vertex ids were all integers above"),
        (["g3", 0, 0, 1, 1], "line 122: the rows of the hypergraph 'g3' lie apart"),
        (["g30", 0, 0, 0.5, 1], "the targets were whole numbers above"),
    ],
)
def test_a_pipe_is_refused_where_it_contradicts_itself(tmp_path, monkeypatch, row, message):
    text = as_csv([*plain_rows(30), row])
    (tmp_path / "t.csv").write_text(text)
    assert check(tmp_path / "t.csv", 9, 100)[0] == ("apart" not in message)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    with cut_at(100), pytest.raises(ValueError, match=f"{message}.*A pipe cannot be read twice"):
        list(read_chunks("-"))


def test_a_pipe_is_read_no_further_than_needed(monkeypatch):
    data = io.BytesIO(b"A_\nBw\n" * 10**6)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(data))
    with cut_at(1000):
        assert len(next(read_chunks("-", 5))) == 5 and data.tell() < 10**6


def test_a_file_past_the_limit_streams_or_says_what_to_do(tmp_path, monkeypatch):
    for module in source, stream:
        monkeypatch.setattr(module, "MAX_BYTES", 1000)
    (tmp_path / "t.csv").write_text(as_csv(plain_rows(99)))
    with cut_at(100):
        assert sum(map(len, read_chunks(tmp_path / "t.csv"))) == 99
        (tmp_path / "t.csv").write_text(as_csv(plain_rows(99) + plain_rows(1)))
        with pytest.raises(ValueError, match=r"line 398: .* too large .*: sort the rows"):
            list(read_chunks(tmp_path / "t.csv"))
