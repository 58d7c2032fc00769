"""Where a port is compiled: in genconn's cache, and never in its own folder."""

import subprocess
import sys

import numpy as np
import pytest

import genconn as gc
from genconn import port
from genconn.brian import build_folder

SCRIPT = """setclock 0 1e-4
create compartment /c
setfield /c Rm 1e8 Cm 1e-10 Em 0 initVm 0 inject {inject}
reset
step 2000
"""


def test_two_runs_at_once_get_different_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("GENCONN_CACHE", str(tmp_path))
    first, second = build_folder("m.g"), build_folder("m.g")
    assert first.startswith(str(tmp_path)) and not second.startswith(first)


@pytest.mark.slow
def test_ports_of_one_name_run_at_once_and_stay_free_of_compiled_files(tmp_path, monkeypatch):
    monkeypatch.setenv("GENCONN_CACHE", str(cache := tmp_path / "cache"))
    monkeypatch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
    folders = {1e-10: tmp_path / "weak", 3e-10: tmp_path / "strong"}
    for inject, folder in folders.items():
        (tmp_path / "m.g").write_text(SCRIPT.format(inject=inject))
        names = port.write(gc.import_model(tmp_path / "m.g"), folder, report=False, record=["/c"])

    def start(folder):
        return subprocess.Popen([sys.executable, "run.py"], cwd=folder)

    assert [run.wait() for run in list(map(start, folders.values()))] == [0, 0]
    for inject, folder in folders.items():
        last = np.loadtxt(folder / "traces.csv", delimiter=",", skiprows=1)[-1, -1]
        assert last == pytest.approx(1e8 * inject, rel=1e-4)
        found = {path.name for path in folder.iterdir() if not path.name.startswith(".")}
        assert found == {*names, "spikes.csv", "traces.csv", "figure.png"}

    assert start(folder).wait() == 0
    (program,) = cache.glob("project-*/main")
    made = program.stat().st_mtime_ns
    assert start(folder).wait() == 0
    assert program.stat().st_mtime_ns == made
