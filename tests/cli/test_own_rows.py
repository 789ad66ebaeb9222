"""Cleaning tables with gaps, keeping an input's own rows, and naming its columns."""

import gzip
import json
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet
import pytest
from numpy.testing import assert_array_equal

from hwl_torch import read
from hwl_torch.isomorphism import find_copies
from tests.io.samples import MORE_FORMATS

pytest.importorskip("rdkit")
ETHANOL = MORE_FORMATS["path.sdf"]
# What precedes the items, an item, a copy of it, another item, and what follows them.
RECORDS = {
    "a.csv": ("smiles,note\n", 'CCO,"one\ntwo"\n', "OCC,1.20\n", 'CCN,"a, b"\n', ""),
    "a.tsv": ("name\tsmiles\r\n", "a\tCCO\r\n", "b\tOCC\r\n", "c\tCCN", ""),
    "many.csv": ("hypergraph,vertex,edge\n", "g,a,e\ng,b,e\n", "h,x,f\nh,y,f\n", "i,x,f\n", ""),
    "a.smi": ("", "CCO  a 1.0\n", "OCC b 2\n", "CCN c 3\n", ""),
    "a.sdf": ("", ETHANOL, ETHANOL.replace("15.9", "16"), ETHANOL.replace(" O ", " N "), ""),
    "a.jsonl": (
        "",
        '{"edges": [[1,2]], "z": 1.50}\n',
        '{"edges": [[3, 4]]}\n',
        '{"edges": [[1]]}\n',
        "",
    ),
    "a.json": (
        "[",
        '\n {"edges": [[1,2]]},',
        '\n {"edges": [[3, 4]]},',
        '\n {"edges": [[1]]}',
        "\n]\n",
    ),
    "a.g6": ("", "Bg\n", "BW\n", "Bw\n", ""),
    "a.gspan": ("", "t # 0\nv 0 a\n", "t # 1\nv 0 a\n", "t # 2\nv 0 b\n", "t # -1\n"),
    "a.chg.tsv": ("", "0\t1\t2\n", "1\t2\t1\n", "2\t1\t2\t3\n", ""),
}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("name", RECORDS)
def test_the_kept_records_are_as_they_were(hwl, name, encoding):
    head, item, copy, other, tail = RECORDS[name]
    Path(name).write_bytes((head + item + copy + other + tail).encode(encoding))
    hwl(f"classes {name} --unique --keep-rows -o clean-{name}")
    found = Path(f"clean-{name}").read_bytes()
    if name == "a.json":  # JSON is written as UTF-8
        encoding = "utf-8"
    assert found == (head + item + other + tail).encode(encoding)


def test_a_count_of_the_records_is_corrected(hwl):
    Path("a.hic").write_text("3\n1 1 0\n0\n0\n1 1 0\n0\n0\n2 1 1\n0 0\n0 1\n")
    hwl("classes a.hic --unique --keep-rows -o b.hic.gz")
    assert gzip.decompress(Path("b.hic.gz").read_bytes()) == b"2\n1 1 0\n0\n0\n2 1 1\n0 0\n0 1\n"


def test_rows_of_parquet_and_excel(hwl):
    table = pa.table({"smiles": ["CCO", "OCC", "CCN"], "mass": [1.5, 2.5, None]})
    pyarrow.parquet.write_table(table, "a.parquet")
    hwl("classes a.parquet --unique --keep-rows -o b.parquet")
    assert pyarrow.parquet.read_table("b.parquet") == table.take([0, 2])
    pandas = pytest.importorskip("pandas")
    table.to_pandas().to_excel("a.xlsx", index=False)
    hwl("classes a.xlsx --unique --keep-rows -o b.xlsx")
    assert pandas.read_excel("b.xlsx").equals(table.take([0, 2]).to_pandas())


def workbook_with_notes(*notes):
    """Ethane twice, and then chains that differ."""
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["smiles", "note"])
    for size, note in enumerate(notes, 1):
        book.active.append(["C" * max(size, 2), note])
    return book


def test_a_formula_without_a_value_is_refused_only_in_a_row_that_is_kept(hwl):
    workbook_with_notes("=LEN(A2)", "x").save("a.xlsx")
    hwl("classes a.xlsx --unique --keep-rows -o b.xlsx", 2)
    assert "B2 of the sheet 'Sheet' holds a formula with no value" in hwl.err
    assert not Path("b.xlsx").exists()
    workbook_with_notes("x", "=LEN(A2)").save("a.xlsx")
    hwl("classes a.xlsx --unique --keep-rows -o b.xlsx")


def test_errors_stay_errors_and_text_stays_text_in_a_workbook(hwl):
    book = workbook_with_notes("#N/A", "", "#N/A", "=1", "a_x0001_b_x000D_", "_x005F_x0041_", 1.5)
    book.active["B4"].data_type = book.active["B5"].data_type = "s"
    book.save("a.xlsx")
    hwl("classes a.xlsx --unique --keep-rows -o b.xlsx")
    before, after = (
        [(cell.value, cell.data_type) for cell in sheet["B"]]
        for sheet in (book.active, pytest.importorskip("openpyxl").load_workbook("b.xlsx").active)
    )
    assert after[:4] == before[:2] + before[3:5]
    calamine = pytest.importorskip("python_calamine")
    before, after = (
        calamine.load_workbook(name).get_sheet_by_index(0).to_python()
        for name in ("a.xlsx", "b.xlsx")
    )
    assert after == before[:2] + before[3:]


def test_positions_count_the_rows_that_were_skipped(hwl):
    Path("a.csv").write_text("smiles\nC1\nCCO\nOCC\nCCN\n")
    Path("b.csv").write_text("smiles\nNCC\nCCC")
    hwl("classes a.csv b.csv --skip-invalid --unique --keep-rows -o c.csv")
    assert Path("c.csv").read_text() == "smiles\nCCO\nCCN\nCCC"
    with pytest.warns(UserWarning):
        copies = find_copies({name: read(name, skip_invalid=True) for name in ("a.csv", "b.csv")})
    assert [list(rows) for rows in copies.unique_rows()] == [[1, 3], [1]]
    assert list(copies.rows_without_leaks()) == [1]


def test_an_input_without_rows_says_so(hwl):
    hwl("classes a.hgr a.edges --unique --keep-rows -o b.hgr", status=2)
    assert "leave --keep-rows out" in hwl.err


def test_a_test_set_less_its_leaks(hwl, job):
    job("cleaning-own-rows")
    hwl("classes train.csv test.csv --without-leaks --keep-rows -o clean.csv")
    assert Path("clean.csv").read_text() == 'smiles,logS,source\nCCC,-1.90,"lab two, again"\n'
    hwl("classes train.csv test.csv --without-leaks -o table.csv")
    assert "lacks" in hwl.err and "source" in hwl.err and "--keep-rows" in hwl.err
    found = hwl("classes train.csv other.csv --column target=logS --column smiles=Drug --json")
    assert found["files"][1]["with_copy_elsewhere"] == 1


def test_a_gap_conflicts_with_nothing(hwl, job):
    job("cleaning-gaps")
    found = hwl("classes tasks.csv --column target=t1,t2 --unique --conflicts drop -o b.csv --json")
    assert found["conflicts"] == []
    assert_array_equal(read("b.csv").targets, [[0, 1], [1, 0]])
    hwl("classes one.csv --unique -o b.csv")
    assert read("b.csv").names == ("b", "c") and read("b.csv").targets.tolist() == [1, 0]


def test_spellings_and_stereochemistry(hwl, job):
    job("molecule-spelling")
    job("stereo")
    assert hwl("classes train.smi test.smi --json")["files"][1]["with_copy_elsewhere"] == 1
    assert hwl("classes same.smi --json")["groups"] == [[0, 1]]
    found = hwl("classes apart.smi --json")
    assert found["groups"] == [[4, 5]]
    assert "stereochemistry of 2 molecules" in json.dumps(found["left_out"])


def test_naming_columns_and_following_the_advice(hwl, job):
    job("naming-columns")
    Path("tasks.csv").write_text(Path("tasks.csv").read_text().replace('"t2, late"', "t2"))
    assert "t2" in hwl("info tasks.csv --column target=t1 --column target=t2") and not hwl.err
    hwl("info structures.csv", status=2)
    assert "--column smiles=structure" in hwl.err
    assert hwl("info structures.csv --column smiles=structure --json")["hypergraphs"] == 3
    hwl("train values.smi -o a.hwl", status=2)
    assert "field_3" in hwl.err
    assert "egress" in hwl("train values.smi --column target=field_3 -o a.hwl")
    hwl("info acid.sdf --column target=pka_value", status=2)
    assert "pKa" in hwl.err
    assert read("acid.sdf", columns={"target": "pKa"}).targets.tolist() == [4.76]
    assert hwl("iso whole.csv:0 whole.csv:C") != hwl("iso whole.csv:1 whole.csv:C", status=1)


def test_classes_that_may_be_numbers_get_a_warning(hwl, job):
    job("naming-columns")
    hwl("train whole.csv -o b.hwl")
    assert hwl.err.count("have one hypergraph each") == 1 and "--task regress" in hwl.err
    assert "regressor" in hwl("train whole.csv --task regress -o b.hwl")
    lines = [json.dumps({"edges": [list(range(n))], "y": f"{n}.5"}) for n in range(1, 4)]
    Path("quoted.jsonl").write_text("\n".join(lines))
    hwl("info quoted.jsonl")
    assert "classes" in hwl.err


def test_reactions_are_named(hwl):
    Path("a.csv").write_text("id,rxn\na,CCO>>CC=O\nb,CCN>>CC=N\n")
    hwl("info a.csv", status=2)
    assert "reaction" in hwl.err
