"""Files as people save them, damaged files, and files past the limits."""

import bz2
import codecs
import faulthandler
import gzip
import io
import lzma
import random
import re
import shutil
import sys
import tracemalloc
import zipfile
from functools import partial

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hwl_torch import read
from hwl_torch.io.files import source
from tests.io.samples import CASES, FILES, FORMATS, MORE_FORMATS, TU, write, write_tu

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SAVED_AS = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 BE": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-le"),
    "code page": lambda text: text.encode("cp1252"),
    "CRLF": lambda text: text.replace("\n", "\r\n"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no last newline": str.rstrip,
    "stray spaces": lambda text: " " + text.replace("\n", " \t\n  ").replace(",", " , "),
    "tabs": lambda text: text.replace(" ", "\t"),
    "blank lines": lambda text: "\n" + text.replace("\n", "\n\n"),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.parametrize("name", FILES)
def test_saving_again_changes_nothing(tmp_path, name, way):
    clean = read(write(tmp_path, name, FILES[name])).hypergraphs[0]
    path = write(tmp_path, name + ".gz" * (way == "gzip"), SAVED_AS[way](FILES[name]))
    assert read(path).hypergraphs[0] == clean


@pytest.mark.parametrize("way", SAVED_AS)
def test_saving_a_tu_dataset_again(tmp_path, way):
    clean = list(read(write_tu(tmp_path)).hypergraphs)
    changed = {name: SAVED_AS[way](text) for name, text in TU.items()}
    assert list(read(write_tu(tmp_path, changed)).hypergraphs) == clean


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(",", ";"),
        lambda text: text.replace(",", "\t"),
        lambda text: text.replace("vertex,edge", "Node,HYPEREDGE"),
        lambda text: "Export of vertex, list; 2024\n,\n" + text,
        lambda text: "sep=;\n" + text.replace(",", ";"),
        lambda text: re.sub(r"([^,\n]+)", r'"\1"', text),
        lambda text: text.replace("\n", ",,\n") + ",,,\n",
    ],
)
def test_tables_from_spreadsheets(tmp_path, change):
    clean = read(write(tmp_path, "a.csv", FILES["a.csv"])).hypergraphs[0]
    assert read(write(tmp_path, "a.csv", change(FILES["a.csv"]))).hypergraphs[0] == clean


def test_an_accent_typed_two_ways_is_one_id(tmp_path):
    assert (
        read(write(tmp_path, "a.edges", "caf\u00e9 a\ncafe\u0301 b\n")).hypergraphs.num_vertices
        == 3
    )


@pytest.mark.parametrize("label", ["1.5", "1.000", "1,200", "1E+00", "NaN"])
def test_a_measurement_as_a_label_is_pointed_out(tmp_path, label):
    with pytest.warns(UserWarning, match="line 3.*read as text"):
        dataset = read(write(tmp_path, "a.csv", f"vertex;edge;vertex_label\na;e;1\nb;e;{label}\n"))
    assert dataset.hypergraphs[0].vertex_labels == (1, label)


def test_a_doubt_points_at_the_callers_line(tmp_path):
    with pytest.warns(UserWarning, match="'NA' is read as text") as caught:
        read(write(tmp_path, "a.csv", "vertex,edge\na,e\nb,e\nc,NA\n"))
    assert [warning.filename for warning in caught] == [__file__]


def test_a_code_page_is_never_guessed_silently(tmp_path):
    path = write(tmp_path, "a.edges", "да нет\n".encode("cp1251"))
    with pytest.warns(UserWarning, match="line 1.*Windows-1252"):
        read(path)
    assert read(path, encoding="cp1251").hypergraphs[0].vertices == ("да", "нет")
    with pytest.raises(ValueError, match=r"line 2.*0xe9"):
        read(write(tmp_path, "a.edges", "é\n".encode() + b"\xe9\n"))


JUNK = [
    b"",
    b"\n",
    b" ",
    b"-",
    b'"',
    b",",
    b"{",
    b"[",
    b"0",
    b"9" * 12,
    b"9" * 5000,
    b"\0",
    b"\xff",
    b"null",
    b"1e999",
    "²".encode(),
]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 999),
        st.sampled_from([0, 1, 3, 999]),
        st.sampled_from(JUNK) | st.binary(max_size=2),
    ),
    min_size=1,
    max_size=3,
)


def damaged(content, edits):
    for at, removed, added in edits:
        at %= len(content) + 1
        content = content[:at] + added + content[at + removed :]
    return content


def check_read_or_refused(path):
    try:
        batch = read(path).hypergraphs
    except ValueError as error:
        assert type(error) is ValueError
        assert str(error).startswith(str(path))
        assert len(str(error)) < 600
        assert not re.search(
            "for int|codec can't|to unpack|Exceeds the limit|supported between", str(error)
        )
    else:
        assert batch.incidence().shape == (batch.num_vertices, batch.num_edges)
        assert bool(
            (
                batch.batch[batch.hyperedge_index[0]] == batch.edge_batch[batch.hyperedge_index[1]]
            ).all()
        )


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=5 * settings().max_examples)
@given(edits=EDITS, packed=st.sampled_from([False, False, False, True]))
def test_damaged_files_raise_only_our_errors(tmp_path, name, edits, packed):
    content = FILES[name].encode()
    content = gzip.compress(content, mtime=0) if packed else content
    check_read_or_refused(write(tmp_path, name, damaged(content, edits)))


@settings(max_examples=5 * settings().max_examples)
@given(st.sampled_from([*TU, "zip"]), EDITS)
def test_damaged_tu_datasets_raise_only_our_errors(tmp_path, name, edits):
    if name == "zip":
        shutil.make_archive(tmp_path / "D", "zip", write_tu(tmp_path))
        check_read_or_refused(
            write(tmp_path, "D.zip", damaged((tmp_path / "D.zip").read_bytes(), edits))
        )
    else:
        check_read_or_refused(write_tu(tmp_path, TU | {name: damaged(TU[name].encode(), edits)}))


SAMPLES = {
    path.name: path.read_bytes()
    for path in sorted([*CASES.iterdir(), *FORMATS.iterdir()])
    if path.is_file() and path.name != "expected.json"
} | {name: text.encode() for name, text in MORE_FORMATS.items()}
SYNTAX = [
    b"(",
    b")",
    b"]",
    b"}",
    b":",
    b"%",
    b"#",
    b"'",
    b".0",
    b"NA",
    b"\t",
    b";",
    b"\\",
    b"(" * 3000,
]


@pytest.mark.parametrize("name", SAMPLES)
def test_seeded_mutations_give_a_result_or_our_error(tmp_path, name):
    """The alarm is no speed target: it only turns an endless loop into a failure."""
    pytest.importorskip("rdkit"), pytest.importorskip("networkx")
    rng = random.Random(name)
    faulthandler.dump_traceback_later(600, exit=True, file=sys.__stderr__)
    try:
        for i in range(settings().max_examples):
            pieces = [*JUNK, *SYNTAX * 2, rng.choice(list(SAMPLES.values()))[:20]]
            edits = [
                (rng.randrange(999), rng.choice([0, 0, 1, 3]), rng.choice(pieces))
                for _ in range(1 + i % 3)
            ]
            renamed = name if i % 4 else "a.txt"
            check_read_or_refused(write(tmp_path, renamed, damaged(SAMPLES[name], edits)))
    finally:
        faulthandler.cancel_dump_traceback_later()


FOLDERS = [
    CASES / "simplices",
    FORMATS / "ogb/raw",
    FORMATS / "with-weights",
    FORMATS / "named-labels",
]


@pytest.mark.parametrize(
    "part", [p for f in FOLDERS for p in sorted(f.iterdir())], ids=lambda p: p.name
)
@given(edits=EDITS)
def test_damaged_folders_raise_only_our_errors(tmp_path, part, edits):
    folder = shutil.copytree(part.parent, tmp_path / "toy", dirs_exist_ok=True)
    write(folder, part.name, damaged(part.read_bytes(), edits))
    check_read_or_refused(folder)


def check_refused_in_little_memory(path, message, megabytes=2):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            read(path)
        assert tracemalloc.get_traced_memory()[1] < megabytes * 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    ("name", "start"),
    [
        ("a.txt", "1000000000000\n1 1 0\n0\n"),
        ("a.txt", "1\n1000000000000 1 0\n0\n"),
        ("a.txt", "1\n1 1000000000000 0\n0\n"),
        ("a.hgr", "1000000000000 1\n"),
        ("a.hgr", "1 1000000000\n"),
        ("a.json", '{"metadata": ' + "[" * 300),
    ],
)
def test_a_lie_is_refused_before_the_rest_is_read(tmp_path, name, start):
    check_refused_in_little_memory(
        write(tmp_path, name, start + "1\n" * 4_000_000), "promises|nested"
    )


def test_a_file_past_the_size_limit(tmp_path):
    with (tmp_path / "a.edges").open("wb") as file:
        file.truncate(source.MAX_BYTES + 1)
    check_refused_in_little_memory(tmp_path / "a.edges", "past the limit of 2 GiB")


def test_archives_that_expand_too_far(tmp_path):
    block = gzip.compress(b"1 2\n" * 2**22)
    check_refused_in_little_memory(write(tmp_path, "a.edges.gz", block * 500), "unpacks", 100)
    with zipfile.ZipFile(tmp_path / "D.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("D_A.txt", b"1\n" * source.FREE_BYTES)
    check_refused_in_little_memory(tmp_path / "D.zip", "unpacks")


@pytest.mark.parametrize(
    "compress", [bz2.compress, partial(lzma.compress, preset=0)], ids=["bz2", "xz"]
)
def test_the_limit_on_expansion_holds_for_each_compression(tmp_path, monkeypatch, compress):
    monkeypatch.setattr(source, "FREE_BYTES", 2**20)
    packed = compress(b"1 2\n" * 2**18) * 64
    check_refused_in_little_memory(write(tmp_path, "a.edges", packed), "unpacks", 30)
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(packed)))
    check_refused_in_little_memory("-", "unpacks", 30)


def test_the_members_of_a_zip_share_the_limit(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        for i in range(5):
            archive.writestr(f"{i}.edges", b"1\n" * (source.FREE_BYTES // 8))
    check_refused_in_little_memory(tmp_path / "a.zip", "unpacks")


def test_sheets_and_parquet_files_that_unpack_too_far(tmp_path):
    openpyxl, pd = pytest.importorskip("openpyxl"), pytest.importorskip("pandas")
    book = openpyxl.Workbook()
    book.active["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    pd.DataFrame({"vertex": [True] * 10**7}).to_parquet(tmp_path / "a.parquet")
    for name in ("a.xlsx", "a.parquet"):
        with pytest.raises(ValueError, match="unpacks"):
            read(tmp_path / name)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.hgr", "p hs 99999999999 1\n1\n"),
        ("hyperedges-a.txt", "1,99999999999\n"),
        ("a.cnf", "p cnf 99999999999 1\n1 0\n"),
        ("a.wcnf", "h 99999999999 0\n"),
        ("a.s6", ":~~~~~~~~\n"),
        ("a.patoh", "1 99999999999 1 1\n1\n"),
        ("a.net", "*Vertices 99999999999\n"),
        ("a.jsonl", '{"edge_index": [[0], [99999999999]]}\n'),
        ("a.json", '{"edge_index": [[], []], "num_nodes": 99999999999}'),
    ],
)
def test_new_formats_allocate_nothing_on_a_numbers_word(tmp_path, name, content):
    write(tmp_path, name, content)
    if "hyperedges" in name:
        write(tmp_path, "hyperedge-labels-a.txt", "1\n")
    check_refused_in_little_memory(tmp_path, "promises", 8)
