"""Against a release, which is taken from git, built, and run in a process of its own."""

import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from typing import Any

from benchmarks.measure import RESULTS, Row

RELEASE = "7213f38"
ROOT = Path(__file__).parents[1]


def tree_of(commit: str) -> Path:
    """It is kept among the results, since the loops take a minute to build."""
    tree, partial = RESULTS / commit, RESULTS / f"{commit}.partial"
    if not tree.exists():
        shutil.rmtree(partial, ignore_errors=True)
        partial.mkdir(parents=True)
        archive = subprocess.check_output(["git", "archive", commit], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=archive, cwd=partial, check=True)
        if (partial / "setup.py").exists():
            build = [sys.executable, "setup.py", "--quiet", "build_ext", "--inplace"]
            subprocess.run(build, cwd=partial, check=True)
            assert any(partial.glob("hwl_torch/**/*.so")), "the release's loops were not built"
        for name in ("benchmarks", "tests"):  # both sides run today's
            shutil.rmtree(partial / name)
        partial.rename(tree)
    return tree


def environment_of(tree: Path) -> dict[str, str]:
    """With bytecode, as an install has it."""
    kept = {name: value for name, value in os.environ.items() if name != "PYTHONDONTWRITEBYTECODE"}
    return kept | {"PYTHONPATH": os.pathsep.join([str(tree), str(ROOT)])}


def command(tree: Path, *arguments: Any) -> bytes:
    """What `hwl` prints, by the package in that tree."""
    line = [sys.executable, "-m", "hwl_torch", *map(str, arguments)]
    return subprocess.check_output(line, cwd=tree, env=environment_of(tree))


@contextmanager
def worker(tree: Path) -> Iterator[Any]:
    """A function that has one of `benchmarks.tasks` done by the package in that tree."""
    command = [sys.executable, "-m", "benchmarks.tasks"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=tree, env=environment_of(tree), **pipes) as process:
        assert Path(process.stdout.readline().strip()).parents[1] == tree

        def ask(*task: Any) -> Row:
            print(json.dumps(task, default=str), file=process.stdin, flush=True)
            return json.loads(process.stdout.readline())

        yield ask


@contextmanager
def workers(commit: str) -> Iterator[list[Any]]:
    """The release's, and ours."""
    with worker(tree_of(commit)) as then, worker(ROOT) as now:
        yield [then, now]


def compare(commit: str, task: tuple[Any, ...], rounds: int) -> Row:
    with workers(commit) as sides:
        return _compare(sides, task, rounds)


def _compare(sides: list[Any], task: tuple[Any, ...], rounds: int) -> Row:
    """Median times, and the memory that the first call adds. Both must give the same answer."""
    first = [ask("check", *task) for ask in sides]
    assert first[0]["digest"] == first[1]["digest"], task
    answers = [first, *([ask("time", *task) for ask in sides] for _ in range(rounds - 1))]
    then, now = (1000 * median(a["seconds"] for a in side) for side in zip(*answers, strict=True))
    row = {"release ms": then, "ours ms": now, "x": then / now}
    return row | {"release MiB": first[0]["bytes"] / 2**20, "ours MiB": first[1]["bytes"] / 2**20}


def engine(rounds: int) -> list[Row]:
    """The engine against the last release"""
    from benchmarks.peers import EIGHT

    tasks = [(("gram", name, "call"), 9) for name in ("IMDB-BINARY", *EIGHT)]
    tasks += [(("gram", f"IMDB-Dir-Genre:{size}", "call"), 40) for size in (32, 2)]
    tasks += [(("gram", name, "fit_transform"), 9) for name in ("IMDB-BINARY", "PROTEINS")]
    tasks += [(("gram", "RHG-10", "lists"), 9), (("gram", "RHG-10", "torch"), 2)]
    tasks += [(("neighbors", "all"), 1), (("neighbors", "one"), 20)]
    shapes = (20_000, 12, 10), (2000, 50, 250), (1, 200_000, 1_000_000)
    tasks += [(("features", *shape), 2) for shape in shapes]
    with workers(RELEASE) as sides:
        return [
            {"task": " ".join(map(str, task))} | _compare(sides, task, times * rounds)
            for task, times in tasks
        ]


def million(rounds: int) -> list[Row]:
    """Learned features for a million hypergraphs of 12 vertices, against the last release"""
    return [compare(RELEASE, ("features", 10**6, 12, 10), min(rounds, 3))]


def beyond_the_gram_matrix(rounds: int) -> list[Row]:
    """Features, profiles, molecules and canonical forms against the last release"""
    graphs = "NCI1", "PROTEINS", "IMDB-BINARY"
    tasks = [(("estimator", "features", name), 5 * rounds) for name in graphs]
    tasks += [(("estimator", "features, then one query", "NCI1"), 3 * rounds)]
    tasks += [(("estimator", "profiles", name), 3 * rounds) for name in ("IMDB-Dir-Form", "NCI1")]
    tasks += [(("smiles", 2000, 1), min(rounds, 3)), (("smiles", 40_000, 2), min(rounds, 3))]
    for call in "canonical_hash", "automorphisms":
        tasks += [(("symmetric", call, shape), min(rounds, 3)) for shape in ("path", "K(2, 1000)")]
    with workers(RELEASE) as sides:
        return [{"task": " ".join(map(str, t))} | _compare(sides, t, times) for t, times in tasks]
