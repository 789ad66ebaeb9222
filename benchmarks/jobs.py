"""Reading and writing, and whole jobs from a file to an answer."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from statistics import median
from typing import Any
from unittest import mock

from benchmarks.measure import Row, race
from benchmarks.release import RELEASE, ROOT, command, compare, environment_of
from benchmarks.samples import incidences, sample
from hwl_torch import HWLClassifier, HWLVectorizer, read, write
from hwl_torch.io import from_dataframe
from hwl_torch.io.files import finishing

SIZE = 50_000  # hypergraphs, which makes 1.26 million incidences
FORMATS = {
    "CSV": ".csv",
    "CSV, ids from 0 in each": "local.csv",
    "CSV, ids from one pool": "shared.csv",
    "Parquet": ".parquet",
    "plain list": ".edges",
    "Benson's simplices": "simplices",
    "Benson's hyperedges": "hyperedges",
    "JSON": ".json",
    "HIF": ".hif",
    "Excel": ".xlsx",
}


@cache
def _scratch() -> tempfile.TemporaryDirectory:
    return tempfile.TemporaryDirectory()


def file_of(kind: str, share: float = 1) -> Path:
    """A sheet holds a million rows, and so fewer hypergraphs."""
    size = SIZE * 0.82 if kind == ".xlsx" else SIZE
    return sample(Path(_scratch().name), kind, max(round(size * share), 2))


def against_release(rounds: int) -> list[Row]:
    """Reading and writing 1.26 million incidences (Excel: 1 million), against the last release"""
    tasks = {case: ("read", file_of(kind), file_of(kind, 0)) for case, kind in FORMATS.items()}
    tasks["pandas frame"] = "frame", file_of(".csv"), file_of(".csv", 0)
    tasks["write CSV"] = "write", file_of(".csv"), Path(_scratch().name, "written.csv")
    tasks["write HIF"] = "write", file_of(".edges"), Path(_scratch().name, "written.hif")
    rows = []
    for case, task in tasks.items():
        rows.append(
            {"case": case} | compare(RELEASE, task, 1 if case == "Excel" else min(rounds, 3))
        )
        print(rows[-1], flush=True)
    return rows


def check_for_misreads(rounds: int) -> list[Row]:
    """The share of those reads that goes to the check for misreads"""
    spent = []

    def timed(*arguments: Any) -> Any:
        start = time.perf_counter()
        result = finishing.checked(*arguments)
        spent.append(time.perf_counter() - start)
        return result

    rows = []
    for case, kind in FORMATS.items():
        path = file_of(kind, 0.1 if case == "Excel" else 1)
        spent.clear()
        with mock.patch("hwl_torch.io.files.reader.checked", timed):
            whole = race({case: partial(read, path)}, min(rounds, 3))[case]
        rows.append({"case": case, "read ms": 1000 * whole, "check %": 100 * median(spent) / whole})
    return rows


def many_structures(rounds: int) -> list[Row]:
    """A million graph6 lines of 8 vertices and a million clauses of 3 literals, beside HIC"""
    paths = {"HIC": file_of(".hic"), "graph6": file_of(".g6", 20), "CNF": file_of(".cnf", 20)}
    sizes = {name: read(path).hypergraphs.num_incidences for name, path in paths.items()}
    times = race({name: partial(read, path) for name, path in paths.items()}, min(rounds, 3))
    each = {name: 1e9 * times[name] / sizes[name] for name in paths}
    return [
        {
            "format": name,
            "incidences": sizes[name],
            "s": times[name],
            "ns each": each[name],
            "x HIC": each["HIC"] / each[name],
        }
        for name in paths
    ]


def tenfold(rounds: int) -> list[Row]:
    """Reading and writing a tenth of those incidences, and all of them"""

    def row(case: str, call: Callable[[Any], Any], make: Callable[[float], Any]) -> Row:
        calls = {name: partial(call, make(s)) for name, s in (("small ms", 0.1), ("large ms", 1))}
        calls["small ms"]()
        times = {
            name: 1000 * seconds
            for name, seconds in race(calls, 3 if case == "Excel" else rounds).items()
        }
        return {"case": case, **times, "time x": times["large ms"] / times["small ms"]}

    kinds = FORMATS | {"HIC": ".hic", "hMETIS": ".hgr"}
    rows = [row(case, read, partial(file_of, kind)) for case, kind in kinds.items()]
    rows.append(row("pandas frame", from_dataframe, lambda share: incidences(round(SIZE * share))))
    for case, kind, suffix in ("write CSV", ".csv", "csv"), ("write HIF", ".edges", "hif"):
        to_file = partial(write, path=Path(_scratch().name, f"written.{suffix}"))
        rows.append(row(case, to_file, lambda share, kind=kind: read(file_of(kind, share))))
    return rows


def start_up(rounds: int) -> list[Row]:
    """Whole processes on a tiny file, against a bare `import torch`"""
    folder, rows = Path(_scratch().name), []
    model, index = folder / "tiny-model.hwl", folder / "tiny-index.hwl"
    command(ROOT, "train", file_of(".csv", 0.001), "-o", model)
    command(ROOT, "index", file_of(".csv", 0.001), "-o", index)
    bare = partial(
        subprocess.check_call, [sys.executable, "-c", "import torch"], env=environment_of(ROOT)
    )
    for kind in (".edges", ".csv"):
        path = file_of(kind, 0)
        one = f"{path}:lab0" if kind == ".csv" else path
        lines = [
            ("iso", one, one),
            ("gram", path),
            ("features", path, "-o", folder / "tiny.npz"),
            ("search", path, index),
            ("explain", one, one),
            ("predict", model, path),
        ]
        calls = {line[0]: partial(command, ROOT, *line) for line in lines}
        race(calls, 1)  # so that the bytecode is there
        seconds = race({"import torch": bare} | calls, rounds)
        floor = seconds.pop("import torch")
        rows.append(
            {"file": kind, "import torch s": floor} | {k: v / floor for k, v in seconds.items()}
        )
    return rows


def _arrow_alone(path: Path) -> None:
    import pyarrow.csv

    for column in pyarrow.csv.read_csv(path).columns:
        column.dictionary_encode()


def whole_jobs(rounds: int) -> list[Row]:
    """From that CSV to a file of answers, by stage. The floor is Arrow's parsing and coding"""
    from scipy.sparse import save_npz

    path, folder = file_of(".csv"), Path(_scratch().name)
    HWLClassifier(device="cpu").fit(read(file_of(".csv", 0.02))).save(folder / "model.hwl")
    model = HWLClassifier.load(folder / "model.hwl", device="cpu")
    jobs = {
        "features": (
            HWLVectorizer(device="cpu").fit_transform,
            partial(save_npz, folder / "out.npz", compressed=False),
            ("features", path, "-o", folder / "out.npz"),
        ),
        "predictions": (
            model.predict,
            lambda found: (folder / "out.csv").write_text("\n".join(found)),
            ("predict", folder / "model.hwl", path, "-o", folder / "out.csv"),
        ),
    }
    rows = []
    for job, (compute, save, line) in jobs.items():
        laps: list[list[float]] = []
        for _ in range(min(rounds, 3)):
            value, marks = path, [time.perf_counter()]
            for stage in (read, compute, save, lambda _: _arrow_alone(path)):
                value = stage(value)
                marks.append(time.perf_counter())
            command(ROOT, *line, "--device", "cpu")
            ends = [*marks[1:], time.perf_counter()]
            laps.append([end - start for start, end in zip(marks, ends, strict=True)])
        *stages, floor, whole = map(median, zip(*laps, strict=True))
        shares = zip(
            ("read", "compute", "write", "rest"), [*stages, whole - sum(stages)], strict=True
        )
        row = {"job": job, "command s": whole} | {f"{k} %": 100 * v / whole for k, v in shares}
        rows.append(
            row | {"read s": stages[0], "floor s": floor, "read / floor": stages[0] / floor}
        )
    return rows
