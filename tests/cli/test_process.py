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
