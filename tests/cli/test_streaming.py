"""The commands that stream give what they give for an input that is read whole."""

import io
import sys
from pathlib import Path

import pytest
from scipy.sparse import load_npz

from hwl_torch import generators, read, write
from hwl_torch.io.streaming import chunks, stream
from hwl_torch.isomorphism import streamed
from hwl_torch.kernel.plain.vectorizer import PlainVectorizer
from tests.io.test_chunks import cut_at

LINES = [
    "predict model.hwl {} --probabilities",
    "predict model.hwl {} --csv",
    "predict model.hwl {} --json",
    "search {} index.hwl -k 2",
    "search {} index.hwl --threshold 0.9 --exclude-self --json",
    "classes {} --json",
    "classes {} --wl-only --individualize 1 --ignore-labels",
    "classes known.csv {} --keys --json",
]


@pytest.fixture
def files(hwl):
    write(generators.rhg(12, ["flower", "wheel"]), "known.csv")
    hwl("train known.csv -o model.hwl")
    hwl("index known.csv -o index.hwl")
    header, *rows = Path("known.csv").read_text().splitlines()
    plain = [header, *(f"{copy}{row}" for copy in "123" for row in rows)]
    Path("plain.csv").write_text("\n".join(plain))
    Path("apart.csv").write_text("\n".join([*plain, plain[1]]))
    Path("plain.g6").write_text("A_\nBw\nC~\nEhEG\nEwCW\n" * 200)


def whole(hwl, line, monkeypatch):
    with monkeypatch.context() as patch:
        start = stream.Stream.__init__
        patch.setattr(
            chunks.Stream, "__init__", lambda s, *a: start(s, *a) or setattr(s, "needs_whole", True)
        )
        return hwl(line), hwl.err


@pytest.mark.parametrize("name", ["plain.csv", "apart.csv", "plain.g6"])
def test_the_output_is_the_same(hwl, files, monkeypatch, name):
    monkeypatch.setattr(streamed, "AT_ONCE", 5)
    for line in (each.format(name) for each in LINES):
        expected = whole(hwl, line, monkeypatch)
        with cut_at(900):
            assert (hwl(line), hwl.err) == expected, line


@pytest.mark.parametrize("name", ["plain.csv", "apart.csv"])
def test_a_pipe_is_read_again_if_it_has_to_be(hwl, files, monkeypatch, name):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path(name).read_bytes())))
    with cut_at(900):
        assert hwl("predict model.hwl - --csv") == hwl(f"predict model.hwl {name} --csv")


def test_hashed_features(hwl, files):
    with cut_at(900):
        hwl("features plain.csv --n-features 99 -o out.npz")
    expected = PlainVectorizer(n_features=99).transform(None, read("plain.csv"))
    found = load_npz("out.npz")
    assert (found != expected).nnz == 0 and found.dtype == expected.dtype


def test_a_late_fault_leaves_the_old_output(hwl, files):
    Path("out.csv").write_text("old")
    Path("bad.g6").write_text("A_\n" * 900 + "A_ A_\n")
    with cut_at(300):
        hwl("predict model.hwl bad.g6 --format graph6 -o out.csv", 2)
    assert "line 901" in hwl.err and Path("out.csv").read_text() == "old"


@pytest.mark.parametrize(
    ("line", "is_streamed"),
    [
        ("plain.csv --unique -o out.csv", True),
        ("plain.csv --unique --keep-rows -o out.csv", True),
        ("known.csv plain.csv --unique --keep-rows -o out.csv", True),
        ("two.g6 plain.g6 --without-leaks --keep-rows -o out.g6.xz", True),
        ("two.g6 plain.g6 --without-leaks -o out.tsv", True),
        ("apart.csv --unique -o out.csv", False),
    ],
)
def test_a_clean_file_is_the_same(hwl, files, monkeypatch, line, is_streamed):
    Path("two.g6").write_text("A_\nC~\n")
    line, path = f"classes {line}", Path(line.split()[-1])
    expected = whole(hwl, line, monkeypatch), path.read_bytes()
    path.unlink()
    with cut_at(900) as patch:
        if is_streamed:
            patch.delattr(chunks, "read_all_prepared")
        assert ((hwl(line), hwl.err), path.read_bytes()) == expected
