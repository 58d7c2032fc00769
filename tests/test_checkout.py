"""The guard in conftest.py against tests that leave files behind."""

import os
import shutil
import subprocess
import sys

from helpers import ROOT

CARELESS = """
import pathlib

def test_it(tmp_path):
    (tmp_path / "fine").touch()
    pathlib.Path("output").mkdir()
    pathlib.Path("output", "main").touch()
    pathlib.Path("tests", "log").touch()
"""


def test_a_passing_test_that_leaves_files_fails_the_run(tmp_path):
    (tests := tmp_path / "tests").mkdir()
    shutil.copy(ROOT / "tests" / "conftest.py", tests)
    (tests / "test_careless.py").write_text(CARELESS)
    own = {name: value for name, value in os.environ.items() if not name.startswith("PYTEST_")}
    command = [sys.executable, "-m", "pytest", "tests"]
    done = subprocess.run(command, cwd=tmp_path, env=own, capture_output=True, text=True)
    assert done.returncode == 1 and "1 passed" in done.stdout
    assert "left files in the checkout: output, tests/log\n" in done.stdout
