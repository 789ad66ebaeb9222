"""Every route for a table has the same rules."""

import io
import multiprocessing
import re
import warnings
import zipfile

import numpy as np
import pyarrow as pa
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from hwl_torch import HWLKernel, HWLRegressor, Hypergraph, read
from hwl_torch.io import from_dataframe
from hwl_torch.io.files.readers import delimited
from hwl_torch.io.files.tools import scanning
from tests import reference
from tests.io.samples import TU, write, write_tu
from tests.support import plains

pd, openpyxl = pytest.importorskip("pandas"), pytest.importorskip("openpyxl")
pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TYPED = ["pandas", "polars", "arrow", "parquet"]


@pytest.fixture(params=["csv", "xlsx", *TYPED])
def route(request, tmp_path):
    """Reads columns, given as lists or as Arrow's arrays, in one of the ways."""

    def through(columns, /, **options):
        table, path = pa.table(columns), tmp_path / f"a.{request.param}"
        frame = table.to_pandas(types_mapper={pa.int64(): pd.Int64Dtype()}.get)
        if request.param == "polars":
            return from_dataframe(pytest.importorskip("polars").from_arrow(table), **options)
        if request.param in ("pandas", "arrow"):
            return from_dataframe(frame if request.param == "pandas" else table, **options)
        writers = {"csv": frame.to_csv, "xlsx": frame.to_excel, "parquet": frame.to_parquet}
        writers[request.param](path, index=False)
        return read(path, **options)

    return through


def with_targets(targets):
    names = [f"g{i}" for i in range(len(targets))]
    return {"hypergraph": names, "members": ["a b"] * len(names), "target": targets}


@given(st.lists(plains().filter(lambda g: g.n), min_size=1, max_size=3), st.randoms())
def test_rows_in_any_order_against_the_oracle(route, graphs, rng):
    graphs = [reference.Plain(g.n, [sorted(set(edge)) for edge in g.edges]) for g in graphs]
    rows = [(i, f"v{v}", None) for i, g in enumerate(graphs) for v in range(g.n)]
    for i, g in enumerate(graphs):
        rows += [(i, v, e) for e, m in enumerate(g.edges) for v in [*map("v{}".format, m), None]]
    rng.shuffle(rows)
    columns = dict(zip(["hypergraph", "vertex", "edge"], zip(*rows, strict=True), strict=True))
    dataset = route(columns, format="table")
    expected = reference.gram([graphs[int(name)] for name in dataset.names])
    assert np.array_equal(HWLKernel(normalize=False)(dataset), expected)


def test_the_options_of_read(route):
    columns = {
        "who": [*"abab", "c"],
        "edge": [*"eeff", "-"],
        "kind": [*"xyxy", "-"],
        "m": [1.5] * 5,
    }
    options = {"vertex_label": "kind", "vertex_attributes": "m", "missing": "-"}
    h = route(columns, columns={"vertex": "who"}, merge_duplicates=True, **options).hypergraphs[0]
    assert h == Hypergraph([["a", "b"]], vertices=[*"abc"], vertex_labels=["x", "y", None])
    assert h.vertex_attributes.tolist() == [[1.5]] * 3


def test_an_accent_typed_two_ways_and_a_blank_cell(route):
    h = route({"vertex": ["Jos\u00e9", "Jose\u0301", "b", "c"], "edge": ["p", "q", "q", " "]})[0]
    assert (h.vertices, h.num_edges) == (("Jos\u00e9", "b", "c"), 2)


@pytest.mark.parametrize("route", TYPED, indirect=True)
def test_types_survive(route):
    big = [2**60, 2**60 + 1, None]
    assert route({"vertex": big, "edge": [1, 1, 2]})[0].edges == ((2**60, 2**60 + 1), ())
    h = route({"vertex": ["7", "8"], "edge": [1, 1], "vertex_label": ["1", "2"]})[0]
    assert (h.vertices, h.vertex_labels) == (("7", "8"), ("1", "2"))
    with pytest.warns(UserWarning, match="row 1: the vertex ' a' is told apart from 'a'"):
        assert route({"vertex": ["a", " a"], "edge": [1, 1]})[0].num_vertices == 2


def test_float_ids_that_were_rounded(route):
    assert route({"vertex": [2.0**52, 1.0], "edge": [1, 1]})[0].vertices == (2**52, 1)
    with pytest.raises(ValueError, match=r"(line 3|row 1): the id .*too large to be exact"):
        route({"vertex": [1.0, 2.0**60], "edge": [1, 1]})


def test_narrow_floats_and_lists_round_ids_too(tmp_path):
    with pytest.raises(ValueError, match="too large to be exact"):
        from_dataframe(pd.DataFrame({"vertex": np.float32([2**25]), "edge": 1}))
    with pytest.raises(ValueError, match=r"line 2: the id .*too large"):
        read(write(tmp_path, "a.txt", "1 2\n1.15292E+18 2\n"))


@pytest.mark.parametrize("route", ["csv", *TYPED], indirect=True)
def test_a_gap_among_members(route):
    with pytest.raises(ValueError, match=r"(line 3|row 1): the members .* have a gap"):
        route({"members": [[1.0, 2.0], [3.0, None]]})


@pytest.mark.parametrize("route", ["csv", *TYPED], indirect=True)
def test_a_list_in_a_vertex_cell(route):
    columns = {"vertex": [[1, 2], [2, 3]], "edge": [1, 2]}
    with pytest.warns(UserWarning, match="looks like a list.*members="):
        route(columns)
    assert route(columns, columns={"members": "vertex"})[0].edges == ((1, 2), (2, 3))


@pytest.mark.parametrize("names", [["g", "g", "h"], range(3)])
def test_the_index_of_pandas(tmp_path, names):
    frame = pd.DataFrame({"members": ["a b", "b c", "a"]}, pd.Index(names, name="hypergraph"))
    frame.to_parquet(tmp_path / "a.parquet")
    for dataset in (from_dataframe(frame), read(tmp_path / "a.parquet")):
        assert dataset.names == tuple(dict.fromkeys(map(str, names)))


def test_an_index_that_may_tell_hypergraphs_apart(tmp_path):
    part = pd.DataFrame({"vertex": ["a", "b"], "edge": 1})
    assert len(from_dataframe(part.rename_axis("node"))) == len(
        from_dataframe(part.rename_axis("n"))
    )
    frame = pd.concat({"g": part, "h": part})
    frame.to_parquet(tmp_path / "a.parquet")
    for call in (lambda: from_dataframe(frame), lambda: read(tmp_path / "a.parquet")):
        with pytest.warns(UserWarning, match="level_0.* not read"):
            call()
    assert from_dataframe(frame, columns={"hypergraph": "level_0"}).names == ("g", "h")


def workbook(path, **sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(path)
    return path


@pytest.mark.parametrize(
    ("cell", "message"), [("#N/A", "#N/A"), ("#REF!", "#REF!"), ("=A2", "a formula with no value")]
)
def test_a_faulty_cell_of_a_sheet(tmp_path, cell, message):
    rows = [["edge", "vertex"], ["e", "a"], ["e", "b"], [None, cell]]
    with pytest.raises(ValueError, match=f"line 4: the cell B4 of the sheet 'one' holds {message}"):
        read(workbook(tmp_path / "a.xlsx", one=rows))
    assert read(tmp_path / "a.xlsx", missing=message)[0].vertices == ("a", "b")
    rows = [["edge", "vertex", "note"], ["e", "a", cell]]
    with pytest.warns(UserWarning, match="'note'.* not read"):
        assert read(workbook(tmp_path / "a.xlsx", one=rows))[0].edges == (("a",),)


@pytest.mark.parametrize(
    ("old", "new"), [(b'r="A2"', b'r="XFD1048576"'), (b'r="A2"', b"r = 'a99999999'")]
)
def test_a_sheet_is_as_large_as_its_farthest_cell(tmp_path, old, new):
    path = workbook(tmp_path / "a.xlsx", one=[["vertex", "edge"], ["a", "e"]])
    with zipfile.ZipFile(io.BytesIO(path.read_bytes())) as book, zipfile.ZipFile(path, "w") as out:
        for name in book.namelist():
            out.writestr(name, book.read(name).replace(old, new))
    with pytest.raises(ValueError, match="unpacks"):
        read(path)


def test_a_row_of_sums(route):
    columns = {"hypergraph": ["A", "Total"], "members": ["a,b", None], "weight": [1.5, 1.5]}
    with pytest.warns(UserWarning, match=r"(line 3|row 1): 'Total' .* row of sums"):
        route(columns)
    assert route(columns, format="table").names == ("A", "Total")
    assert len(route({"vertex": ["total", "sum", "sum"], "edge": [1, 1, 2]})) == 1


def test_too_many_titles(tmp_path):
    rows = [["Report", None]] * 21 + [["vertex", "edge"], ["a", "e"]]
    text = "".join(f"{a},{b or ''}\n" for a, b in rows)
    for path in (write(tmp_path, "a.csv", text), workbook(tmp_path / "a.xlsx", one=rows)):
        with pytest.raises(ValueError, match=r"line 22: .*more than 20 rows of titles"):
            read(path)
    assert read(write(tmp_path, "a.csv", text[8:]))[0].edges == (("a",),)


@pytest.mark.parametrize("route", ["csv", *TYPED], indirect=True)
@pytest.mark.parametrize("dirt", ["n/a", "#DIV/0!", "2,5", "12.5%", ">100", "l.5", "inf"])
def test_one_dirty_cell_never_turns_amounts_into_classes(route, dirt):
    columns = with_targets(["1.5", "2.5", dirt, "0.25"])
    with pytest.raises(ValueError, match=rf"(line 4|row 2): .*({re.escape(dirt)}|finite)"):
        route(columns)
    assert route(columns, targets=False).targets is None


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["1.5", "1,200.5"], [1.5, 1200.5]),
        (["1.300,5", "2,25", "7"], [1300.5, 2.25, 7]),
        (["1 300,5", "1'200"], [1300.5, 1200]),
        (["1,200,000", "5"], [1_200_000, 5]),
        (["0.500", "1.500"], [0.5, 1.5]),
        (["<0.5", ">0.5"] * 2, ["<0.5", ">0.5"] * 2),
        (["cat", "dog", "1.5"], ["cat", "dog", "1.5"]),
        (["1", "2", "X"], ["1", "2", "X"]),
    ],
)
def test_targets_that_can_mean_one_thing(route, cells, expected):
    assert route(with_targets(cells)).targets.tolist() == expected


def test_targets_that_can_mean_two(route):
    with pytest.raises(ValueError, match=r"'1,500' could be 1\.5 or 1500.*decimal="):
        route(with_targets(["1,500", "2,250"]))
    assert route(with_targets(["1,500", "2,250"]), decimal=".").targets.tolist() == [1500, 2250]
    with pytest.warns(UserWarning, match="'1,5' is read as text.*decimal=','"):
        route(with_targets(["1,5", "2"]))
    assert route(with_targets(["1,5", "2"]), decimal=",").targets.tolist() == [1.5, 2]
    with pytest.warns(UserWarning, match="'other' is no plain number"):
        assert len(route(with_targets(["1.1", "1.2", "other"] * 2)).classes) == 3
    with pytest.raises(ValueError, match="'n/a' is no plain number"):
        route(with_targets(["1500", "2300", "n/a", "4100", "900"]))


def test_amounts_among_objects_and_in_hic(tmp_path):
    with pytest.raises(ValueError, match="row 2: the target 'tbd'"):
        from_dataframe(pd.DataFrame(with_targets([1.5, 2, "tbd"])))
    path = write(tmp_path, "a.hic", "3\n0 0 1.5\n0 0 n/a\n0 0 2.5\n")
    with pytest.raises(ValueError, match="line 3: the target 'n/a'"):
        read(path)
    assert len(read(path, targets=False)) == 3
    with pytest.raises(ValueError, match="hypergraph 1 is 'x'"):
        HWLRegressor().fit([[[0]]] * 3, ["1", "x", "2"])


def test_points_between_semicolons(tmp_path):
    path = write(tmp_path, "a.csv", "members;weight\na b;500\nb c;1.500\n")
    with pytest.warns(UserWarning, match=r"line 3: '1\.500' could be 1\.5 or 1500"):
        read(path)
    assert read(path, decimal=",").hypergraphs.edge_attributes.tolist() == [[500], [1500]]
    path = write(tmp_path, "a.csv", "members;weight\na;1,5\nb;2,5\nc;3.5\n")
    with pytest.raises(ValueError, match=r"line 4: .*'3\.5'"):
        read(path)


TEAMS = [["Team", "members"], [1, "a b"], [2, "a"], [3, "a b c"]]
BY_TEAM = {"columns": {"hypergraph": "Team"}}


@pytest.fixture
def teams(tmp_path):
    return write(tmp_path, "data.csv", "".join(f"{a},{b}\n" for a, b in TEAMS))


def test_which_columns_join(tmp_path, teams):
    table = write(tmp_path, "t.csv", "id,Team,class\n1,3,x\n2,2,x\n3,1,y\n")
    assert read(teams, targets=table, **BY_TEAM).targets.tolist() == ["y", "x", "x"]
    columns = {"hypergraph": "Team", "name": "id"}
    assert read(teams, targets=table, columns=columns).targets.tolist() == ["x", "x", "y"]
    plain = write(tmp_path, "b.csv", teams.read_text().replace("Team", "hypergraph"))
    with pytest.warns(UserWarning, match=r"\['id', 'Team'\] could each name"):
        read(plain, targets=table)
    table = write(tmp_path, "t.csv", "year,squad,pay\n2020,1,0.5\n2020,2,1\n2020,3,2\n2020,9,n/a\n")
    with pytest.raises(ValueError, match=r"\['year', 'pay'\] could each hold the targets"):
        read(plain, targets=table)
    with pytest.warns(UserWarning, match="1 rows name no hypergraph"):
        assert read(plain, targets=table, columns={"target": "pay"}).targets.tolist() == [0.5, 1, 2]


def test_which_sheet_joins(tmp_path, teams):
    old, new = ([["Team", "y"], *zip([1, 2, 3], y, strict=True)] for y in ("xxy", "yxx"))
    years = workbook(tmp_path / "years.xlsx", old=old, new=new)
    with pytest.raises(ValueError, match=r"\['old', 'new'\] could each hold"):
        read(teams, targets=years, **BY_TEAM)
    both = workbook(tmp_path / "both.xlsx", data=TEAMS, notes=[["made in", 2024]], y=new)
    frame = pd.DataFrame(new[1:], columns=new[0]).astype({"Team": float})
    frame.set_index("Team").to_parquet(tmp_path / "t.parquet")
    for dataset in (
        read(teams, targets=years, sheet="new", **BY_TEAM),
        read(teams, targets=f"{years}:new", **BY_TEAM),
        read(both, targets=both, **BY_TEAM),
        read(teams, targets=tmp_path / "t.parquet", **BY_TEAM),
        from_dataframe(pd.read_csv(teams), targets=frame, **BY_TEAM),
    ):
        assert dataset.targets.tolist() == ["y", "x", "x"]


def test_a_table_of_targets_has_the_same_rules(tmp_path, teams):
    table = write(tmp_path, "t.csv", "name,target\n1,1.5\n2,n/a\n3,2.5\n")
    with pytest.raises(ValueError, match=r"t\.csv, line 3: the target 'n/a'"):
        read(teams, targets=table, **BY_TEAM)
    gapped = read(teams, targets=table, missing="n/a", **BY_TEAM)
    assert str(gapped.targets.tolist()) == "[1.5, nan, 2.5]"


def test_a_tu_dataset_from_a_spreadsheet(tmp_path):
    expected = list(read(write_tu(tmp_path)))
    for form in (r"\g<0>.0", r'"\g<0>"', r"\g<0>.000000000000000000e+00"):
        saved = {name: re.sub(r"-?\d+", form, text) for name, text in TU.items()}
        assert list(read(write_tu(tmp_path, saved))) == expected
    for row in ("0,5;1,25", "0,5\t1,25", "0,5, 1,25", "0.5,1.25", "0.5, 1.25"):
        batch = read(write_tu(tmp_path, TU | {"D_node_attributes.txt": f"{row}\n" * 6})).hypergraphs
        assert batch.vertex_attributes.tolist() == [[0.5, 1.25]] * 6
    with pytest.raises(ValueError, match="line 1: a comma between digits"):
        read(write_tu(tmp_path, TU | {"D_node_attributes.txt": "1,300.5;2\n" * 6}))


@given(st.text('ab1,,,""\n\n \u00a0', max_size=24), st.sampled_from(["", '"']))
def test_arrow_reads_what_python_does(tmp_path, body, quote):
    path = write(tmp_path, "a.csv", f"{quote}vertex{quote},edge\nNA,e\n{body}")

    def outcome():
        try:
            with warnings.catch_warnings(record=True, action="always") as said:
                return read(path)[0], [str(each.message) for each in said]
        except ValueError as error:
            return str(error)

    found = outcome()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited.Delimited, "_by_arrow", lambda *_: None)
        assert outcome() == found


@pytest.mark.parametrize("extra", ["", "\n", '"two\nlines",x,\n', ",,\n"])
def test_a_fault_in_a_late_block_names_its_line(tmp_path, monkeypatch, extra):
    monkeypatch.setattr(delimited, "_BLOCK_BYTES", 256)
    monkeypatch.setattr(delimited.Delimited, "_by_python", None)
    text = "vertex,edge,vertex_label\n" + extra + "".join(f"v{i},e{i // 3},x\n" for i in range(500))
    assert read(write(tmp_path, "a.csv", text))[0].edges[-1] == ("v498", "v499")
    with pytest.raises(
        ValueError, match=f"line {text.count(chr(10)) + 1}: vertex 'v3' has the label"
    ):
        read(write(tmp_path, "a.csv", text + "v3,e9,y\n"))


def test_the_limit_on_a_cell(tmp_path):
    assert len(read(write(tmp_path, "a.csv", f"vertex,edge\na,e\nb,e\n{'é' * 131_072},e\n"))) == 1
    with pytest.raises(ValueError, match=r"line 4: .*limit"):
        read(write(tmp_path, "a.csv", f"vertex,edge\na,e\nb,e\n{'x' * 131_073},e\n"))


@given(st.lists(st.lists(st.text("abé\x01", min_size=1, max_size=70), max_size=4)), st.booleans())
def test_tokens_are_coded_exactly_whatever_their_keys(rows, collide):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(scanning, "_BLOCK", 50)
        patch.setattr(scanning, "_ODD", scanning._ODD * (not collide))
        text = "".join("\u00a0, ".join(row) + "\n" for row in rows)
        (codes, distinct), sizes = scanning.code_tokens(text, ",")
    flat = [token for row in rows for token in row]
    assert (distinct, sizes.tolist()) == (list(dict.fromkeys(flat)), list(map(len, rows)))
    assert [distinct[code] for code in codes] == flat


@given(st.lists(st.integers(0, 10**18 - 1), min_size=4))
def test_numbers_of_every_length(tmp_path, ids):
    write(tmp_path, "a-nverts.txt", f"{len(ids)}\n")
    path = write(tmp_path, "a-simplices.txt", "\n".join(map(str, ids)))
    assert read(path)[0].vertices == tuple(sorted(set(ids)))


def count_vertices(path):
    return read(path).hypergraphs.num_vertices


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="no fork")
@pytest.mark.parametrize("name", ["a.csv", "a.parquet"])
def test_reading_after_a_fork(tmp_path, monkeypatch, name):
    monkeypatch.setattr(torch, "get_num_threads", lambda: 2)
    frame = pd.DataFrame({"vertex": np.arange(200_000), "edge": np.arange(200_000) // 3})
    (frame.to_csv if name == "a.csv" else frame.to_parquet)(tmp_path / name, index=False)
    assert count_vertices(tmp_path / name) == 200_000
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply_async(count_vertices, [tmp_path / name]).get(120) == 200_000


def test_runs_of_one_object_in_a_frame(monkeypatch):
    pd = pytest.importorskip("pandas")
    monkeypatch.setattr("hwl_torch.io.tables.frames._BLOCK", 4)
    edges = ["e"] * 4 + [None] * 3 + ["f"] + ["e"] * 5
    frame = pd.DataFrame({"vertex": range(13), "edge": pd.Series(edges, dtype=object)})
    found = from_dataframe(frame, format="table")[0]
    assert found.edges == ((0, 1, 2, 3, 8, 9, 10, 11, 12), (7,))


def test_a_second_header(route):
    columns = {"vertex": ["a", "vertex", "b"], "edge": ["e", "edge", "e"]}
    said = r"(line 3|row 1): the header appears again"
    with (
        warnings.catch_warnings(action="error"),
        pytest.raises((ValueError, UserWarning), match=said),
    ):
        route(columns)
    assert route({"vertex": ["a", "vertex"], "edge": ["edge", "e"]})[0].num_edges == 2
