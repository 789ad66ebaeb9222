"""search --threshold, cluster, split and index --add."""

import csv
from pathlib import Path

import numpy as np
import pytest

from hwl_torch import HWLKernel, read

KERNEL = "--match min --tanimoto --n-iter 1"
SIZES = [2, 2, 3, 20, 21, 22, 60, 61, 200, 1000]


def write_paths(name, sizes, first=0):
    rows = [
        f"p{first + i},{v},{e},{'ab'[i % 2]},note\n"
        for i, size in enumerate(sizes)
        for e in range(size)
        for v in (e, e + 1)
    ]
    Path(name).write_text("hypergraph,vertex,edge,target,remark\n" + "".join(rows))


def rows_of(name):
    with open(name, newline="") as file:
        return list(csv.reader(file))[1:]


@pytest.fixture
def kernel(hwl):
    write_paths("all.csv", SIZES)
    return HWLKernel(n_iter=1, match="min", normalize="tanimoto").fit(read("all.csv"))


def test_a_search_by_threshold_counts_the_near_twins(hwl, kernel):
    write_paths("test.csv", [21, 8, 500], 100)
    hwl(f"index all.csv -o all.hwl {KERNEL}")
    found = hwl("search test.csv all.hwl --threshold 0.8 --json")
    assert found == hwl(f"search test.csv all.csv --threshold 0.8 {KERNEL} --json")
    assert found["names"] == [["p4", "p5", "p3"], [], []] and found["with_near_twin"] == 1
    assert found["similarities"][0] == kernel.transform(read("test.csv"))[0, [4, 5, 3]].tolist()
    assert "1 of 3 have a near twin" in hwl("search test.csv all.hwl --threshold 0.8 -o found.csv")
    assert [row[4] for row in rows_of("found.csv")] == ["p4", "p5", "p3"]
    hwl("search test.csv all.hwl --threshold 0.8 --keep-rows -o clean.csv")
    assert rows_of("clean.csv") == [row for row in rows_of("test.csv") if row[0] != "p100"]
    assert hwl("search all.csv:p0 all.hwl --threshold 1 --json")["names"] == [["p1"]]


@pytest.mark.parametrize("method", ["linked", "butina"])
def test_clusters(hwl, kernel, method):
    line, expected = f"--threshold 0.8 --method {method}", [0, 0, 1, 2, 2, 2, 3, 3, 4, 5]
    assert "10 hypergraphs in 6 clusters" in hwl(f"cluster all.csv {line} {KERNEL} -o out.csv")
    assert rows_of("out.csv") == [[f"p{i}", str(n)] for i, n in enumerate(expected)]
    hwl(f"index all.csv -o all.hwl {KERNEL}")
    assert hwl(f"cluster all.hwl {line} --json")["clusters"] == expected
    hwl(f"cluster all.csv {line} {KERNEL} --keep-rows -o thin.csv")
    assert read("thin.csv").names == ("p0", "p2", "p3", "p6", "p8", "p9")


def test_a_split_keeps_every_row_and_leaves_no_twin(hwl, kernel):
    line = f"split all.csv --threshold 0.8 {KERNEL}"
    assert "part 1: 2 hypergraphs (a: 50.0%" in hwl(f"{line} --keep-rows -o train.csv -o test.csv")
    assert sorted(rows_of("train.csv") + rows_of("test.csv")) == sorted(rows_of("all.csv"))
    assert "0 of 2 have" in hwl(f"search test.csv train.csv --threshold 0.8 {KERNEL}")
    parts = hwl(f"{line} -o parts.csv --json")["parts"]
    assert parts == [part.tolist() for part in kernel.split(threshold=0.8)]
    assert [row[1] for row in rows_of("parts.csv")] == [str(int(i in parts[1])) for i in range(10)]


def test_an_index_grows(hwl, kernel):
    write_paths("first.csv", SIZES[:6])
    write_paths("rest.csv", SIZES[6:], 6)
    hwl(f"index first.csv -o grown.hwl {KERNEL}")
    assert "which now has 10" in hwl("index rest.csv -o grown.hwl --add --match min")
    hwl(f"index all.csv -o all.hwl {KERNEL}")
    assert hwl("search all.csv grown.hwl --json") == hwl("search all.csv all.hwl --json")
    grown = HWLKernel.load("grown.hwl")
    assert np.array_equal(grown.transform(read("all.csv")), kernel.transform(read("all.csv")))


def test_names_stay_text(hwl):
    hwl("cluster names.csv --threshold 1 -o out.csv")
    assert [row[0][:2] for row in rows_of("out.csv")] == ["'=", "\\x", "'@"]
    assert "\x1b" not in hwl("cluster names.csv --threshold 1")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("search all.csv i.hwl --threshold 70", "at most 1, not 70"),
        ("search all.csv i.hwl --threshold 0.5 -k 2", "choose one"),
        ("search all.csv i.hwl --tanimoto", "keeps its own normalize"),
        ("index all.csv -o i.hwl --add --n-iter 1", "keeps its own n_iter"),
        ("index all.csv -o out.csv --add", "out.csv"),
        ("cluster all.csv --threshold 0", "above 0"),
        ("cluster all.csv --threshold 1 --tanimoto --no-normalize", "choose one"),
        ("cluster i.hwl --threshold 1 --keep-rows -o out.csv", "no rows to keep"),
        ("split all.csv --threshold 0.01 -o out.csv", "would work"),
        ("split all.csv --threshold 1 --keep-rows -o out.csv", "once for each"),
        ("split all.csv --threshold 1 --shares 80,20", "sum to 1"),
        ("split set.txt --threshold 1 --keep-rows -o out.txt -o b.csv", "must end in .txt"),
    ],
)
def test_faults(hwl, kernel, line, message):
    hwl("index all.csv -o i.hwl")
    hwl(line, 2)
    assert message in hwl.err and not list(Path().glob("out.*"))
