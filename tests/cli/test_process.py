"""The command as a whole process."""

import os
import subprocess
import sys

import pytest

from tests.io.samples import FILES, write

WATCHED = {
    "igraph",
    "matplotlib",
    "pandas",
    "pyarrow",
    "scipy",
    "sklearn",
    "sklearn.metrics",
}
CODE = f"""
import atexit, gc, sys, threading
from hwl_torch.cli import script
atexit.register(lambda: print(sorted({WATCHED} & set(sys.modules)), gc.isenabled(), end=""))
threading.Thread(target=lambda: (threading.main_thread().join(), print("joined"))).start()
script()
"""


@pytest.mark.parametrize(
    ("line", "status", "said"),
    [
        ("iso a.edges b.edges", 1, "not isomorphic\njoined\n[] True"),
        pytest.param("iso a.csv a.csv", 0, "['pyarrow'] True", marks=pytest.mark.slow),
        pytest.param("gram a.edges", 0, "[] True", marks=pytest.mark.slow),
        pytest.param("iso a.edges nowhere", 2, "joined\n[] True", marks=pytest.mark.slow),
    ],
)
def test_a_quick_exit_loses_nothing_and_unused_libraries_stay_out(tmp_path, line, status, said):
    for name, content in (FILES | {"b.edges": "a b\n"}).items():
        write(tmp_path, name, content)
    buffered = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    command = [sys.executable, "-c", CODE, *line.split()]
    result = subprocess.run(command, cwd=tmp_path, env=buffered, capture_output=True, text=True)
    assert result.returncode == status and result.stdout.endswith(said)
    assert "matplotlib" not in result.stdout and ("error" in result.stderr) == (status == 2)


def under_limit(folder, resource, amount, code):
    limit = f"import resource as r; r.setrlimit(r.RLIMIT_{resource}, ({amount}, {amount}))"
    command = [sys.executable, "-c", f"{limit}\nfrom hwl_torch import cli\n{code}\ncli.script()"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the limit")
@pytest.mark.parametrize(
    ("room", "work", "status", "said"),
    [
        (2**28, "__import__('torch')", 2, "out of memory: ulimit -v allows 268 MB"),
        (2**30, "bytes(2**31)", 2, "out of memory: ulimit -v allows 1,074 MB"),
        (2**30, "os._exit(1)", 2, "the work ended early"),  # as OpenBLAS does
        (2**30, "os.kill(os.getpid(), 9)", 2, "the work ended early"),
        (2**30, "open('nowhere')", 2, "nowhere: No such file"),
        (2**30, "1", 1, ""),
        (2**30, "time.sleep(0.5) or os.kill(os.getppid(), 15) or time.sleep(200)", 143, ""),
    ],
)
def test_a_tight_address_space_gets_a_message(tmp_path, room, work, status, said):
    code = f"import os, sys, time; cli.hwl.command('job')(lambda: {work}); sys.argv[1:] = ['job']"
    result = under_limit(tmp_path, "AS", room, code)
    assert result.returncode == status
    assert result.stderr.count("\n") == bool(said) and said in result.stderr


@pytest.mark.skipif(os.name != "posix", reason="limits the size of files")
@pytest.mark.slow
@pytest.mark.parametrize("name", ["a.pdf", "a.png", "a.svg"])
def test_a_plot_past_the_limit_on_files_gets_a_message(tmp_path, name):
    write(tmp_path, "a.edges", "a b\n")
    code = f"import sys; sys.argv[1:] = 'explain a.edges a.edges --plot {name}'.split()"
    result = under_limit(tmp_path, "FSIZE", 2000, code)
    assert result.returncode == 2 and f"cannot write {name}: File too large" in result.stderr
    assert os.listdir(tmp_path) == ["a.edges"]
