"""What a user of Windows meets, as far as that can be shown on another system.

Python is made to call itself Windows and to lose what only POSIX has. That finds our own use of
such things. It says nothing about Windows's paths, files or compiler.
"""

import subprocess
import sys

import pytest
from genconn_neuron import compiling
from helpers import ROOT

import genconn as gc
from genconn.brian import build, projects, standalone
from genconn.cli import main

SCRIPT = "create compartment /c\nsetfield /c initVm 1\nreset\nstep 3\n"
AS_ON_WINDOWS = """
import importlib, multiprocessing.connection, multiprocessing.pool, os, pkgutil, signal, sys
import brian2, h5py, matplotlib.pyplot, numba, scipy.sparse  # each has its own build for Windows
numba.njit(lambda: 0)()
sys.platform = "win32"
sys.modules.update(dict.fromkeys(["fcntl", "grp", "pty", "pwd", "resource", "termios"]))
for name in "fork getuid killpg memfd_create sched_getaffinity setsid sysconf uname".split():
    vars(os).pop(name, None)
for name in "SIGALRM SIGHUP SIGKILL SIGPIPE SIGQUIT pthread_kill pthread_sigmask setitimer".split():
    delattr(signal, name)

import genconn as gc
for module in pkgutil.walk_packages(gc.__path__, "genconn."):
    if module.name != "genconn.__main__":
        importlib.import_module(module.name)
from genconn.cli import main
cells = gc.createmap(3, 3)
assert len(gc.volumeconnect3(cells, cells)) == 81
assert main(["import", sys.argv[1], "-o", "net.npz"]) == 0
assert main(["run", "m.g", "--record", "/c", "--traces", "t.csv"]) == 0
simulation = gc.brian.build(gc.import_model("m.g"), target="numpy")
simulation.run()
assert simulation.steps == 3
"""


@pytest.fixture
def script(tmp_path):
    (tmp_path / "m.g").write_text(SCRIPT)
    return tmp_path / "m.g"


def test_imports_wiring_the_engine_and_the_numpy_target_need_nothing_of_posix(script):
    command = [sys.executable, "-c", AS_ON_WINDOWS, ROOT / "examples" / "sheet.g"]
    done = subprocess.run(command, cwd=script.parent, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert len(gc.load(script.with_name("net.npz")).projections) == 4
    assert len(script.with_name("t.csv").read_text().splitlines()) == 1 + 3


def test_what_cannot_work_names_wsl(script, monkeypatch, capsys):
    model = gc.import_model(script)
    monkeypatch.setattr(sys, "platform", "win32")
    for call in (
        lambda: build(model, target="cpp_standalone"),
        lambda: projects.kept(model, "cpp_standalone", "rk4").__enter__(),
        lambda: compiling.library({}, False),
    ):
        with pytest.raises(gc.GenconnError, match="Windows.*WSL"):
            call()
    assert not standalone.is_active()
    assert main(["run", str(script), "--method", "rk4", "-o", str(script.with_name("s.csv"))]) == 2
    assert "WSL" in capsys.readouterr().err
