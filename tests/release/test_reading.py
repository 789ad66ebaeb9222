"""What d4a7a87 read rightly is read alike, and what it refused is refused at the same line."""

import json
import os
import subprocess
import sys
import zipfile
from collections import Counter
from io import BytesIO
from pathlib import Path

import pytest
from hypothesis import settings

from tests.release import messy

ROOT = Path(__file__).parents[2]


def is_a_gap(then, now):
    """The release refused a missing attribute, which is now read as NaN."""
    return "fault" in then and "[nan]" in now.get("read", "")


def is_a_header(then, now):
    """The release took a header for a hyperedge in silence, which now gets a warning."""
    is_alike = then.get("read") == now.get("read") and "(('source', 'target')," in then["read"]
    return is_alike and now["warnings"] == sorted([*then["warnings"], ["line 1"]])


@pytest.mark.slow
def test_messy_inputs_against_the_release(tmp_path):
    pytest.importorskip("openpyxl"), pytest.importorskip("pandas")
    command = ["git", "archive", "--format=zip", "d4a7a87", "hwl_torch"]
    archive = subprocess.run(command, cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("the release is not in git's history here")
    release, cases = tmp_path / "release", tmp_path / "cases"
    zipfile.ZipFile(BytesIO(archive.stdout)).extractall(release)
    cases.mkdir()
    messy.generate(cases, 20 * settings().max_examples)
    environment = os.environ | {"PYTHONPATH": str(ROOT), "HWL_BACKEND": "torch"}
    command = [sys.executable, "-m", "tests.release.messy", cases]
    then = json.loads(subprocess.check_output(command, cwd=release, env=environment))
    assert then["package"].startswith(str(release))
    now = {name: messy.outcome(cases / name) for name in then["outcomes"]}
    differences = {k: (v, now[k]) for k, v in then["outcomes"].items() if v != now[k]}
    corrected = {k for k, pair in differences.items() if is_a_gap(*pair) or is_a_header(*pair)}
    assert {k: pair for k, pair in differences.items() if k not in corrected} == {}
    kinds = Counter("read" if "read" in v else "placed" if v["fault"] else "" for v in now.values())
    assert kinds["read"] > len(now) / 2 and kinds["placed"] > len(now) / 20
