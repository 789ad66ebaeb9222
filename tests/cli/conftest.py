import json
import shutil
from pathlib import Path

import pytest

from hwl_torch import cli
from tests.io.samples import FILES, write

HIC = "3\n3 3 0\n0 0 0\n0 1\n1 0\n1 2\n3 2 1\n0 0 0\n0 2\n0 1\n2 1 1\n0 0\n0 1\n"
HOSTILE = (
    "hypergraph,vertex,edge,target\n=cmd(),a,e,$\\bad{$\n"
    '"\x1b[31m[red]",a,e,\x1b[2J\n@x,b,e,\x1b[2J\n'
)


@pytest.fixture
def hwl(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for name, content in (FILES | {"set.txt": HIC, "names.csv": HOSTILE}).items():
        write(tmp_path, name, content)

    def run(line, status=0):
        found = cli.run(line.split())
        run.out, run.err = capsys.readouterr()
        assert found == status, run.err
        return json.loads(run.out) if "--json" in line else run.out

    return run


@pytest.fixture
def job(hwl, tmp_path):
    """Copies the files of one of the folders in `jobs/` to where the commands run."""
    return lambda name: shutil.copytree(
        Path(__file__).parent / "jobs" / name, tmp_path, dirs_exist_ok=True
    )
