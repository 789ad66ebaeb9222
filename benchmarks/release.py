"""Against the first release, which is taken from git and runs in a process of its own."""

import os
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import median

from benchmarks.measure import Row

RELEASE = "3084eaf"
ROOT = Path(__file__).parents[1]
# It reads the name of a task, and answers with the seconds and a digest of the neighbors.
_WORKER = """
import hashlib, sys, time
from hwl_torch import HWLKernel
from hwl_torch.generators import random_hypergraphs
kernel = HWLKernel(device="cpu").fit(random_hypergraphs(20_000, 12, 10))
queries = {"all": None, "one": random_hypergraphs(1, 12, 10, seed=1)}
print(flush=True)
for task in sys.stdin:
    start = time.perf_counter()
    values = kernel.kneighbors(queries[task.strip()])[0]
    seconds = time.perf_counter() - start
    print(seconds, hashlib.sha256(values.astype("float32").tobytes()).hexdigest(), flush=True)
"""


def against_release(rounds: int) -> list[Row]:
    """The top 5 among 20,000 hypergraphs of 12 vertices, against the first release"""
    with tempfile.TemporaryDirectory() as folder, ExitStack() as stack:
        tree = subprocess.check_output(["git", "archive", RELEASE, "hwl_torch"], cwd=ROOT)
        subprocess.run(["tar", "-x"], input=tree, cwd=folder, check=True)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        workers = []
        for home in (folder, str(ROOT)):
            command, environment = (
                [sys.executable, "-c", _WORKER],
                os.environ | {"PYTHONPATH": home},
            )
            workers.append(
                stack.enter_context(subprocess.Popen(command, cwd=home, env=environment, **pipes))
            )
            workers[-1].stdout.readline()

        def ask(worker: subprocess.Popen, task: str) -> list[str]:
            print(task, file=worker.stdin, flush=True)
            return worker.stdout.readline().split()

        def row(task: str, repeats: int) -> Row:
            answers = [[ask(worker, task) for worker in workers] for _ in range(repeats)]
            assert len({digest for pair in answers for _, digest in pair}) == 1
            then, now = (median(1000 * float(pair[i][0]) for pair in answers) for i in (0, 1))
            return {"queries": task, "release ms": then, "ours ms": now, "x": then / now}

        return [row("all", min(rounds, 3)), row("one", 10 * rounds)]
