"""What a whole process sees: imports, the kernel cache, progress and Ctrl-C."""

import importlib
import os
import pty
import re
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import genconn
from genconn.rules import catalogue

WIRING_HALF = re.compile(
    r"genconn|_\w+|connections|errors|network|paths|positions|regions|(random|rules)(\..+)?"
    r"|brian|brian\.(internals|standalone|wiring(\..+)?)"
)

# Replay must draw for each of 10^12 pairs, so this runs until it is stopped.
ENDLESS = """
import genconn as gc
from genconn import _parallel
_parallel.QUIET_SECONDS = 0
cells = gc.createmap(1000, 1000)
gc.planarconnect(cells, cells, probability=1e-7, rng=gc.GenesisRNG(1, "sprng"))
"""


def python(code, **keywords):
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, **keywords)


def test_importing_genconn_imports_no_simulator_and_no_extra():
    heavy = "{'brian2', 'nest', 'pyNN', 'matplotlib', 'h5py', 'pandas'}"
    assert python(f"import sys, genconn; print({heavy} & set(sys.modules))").stdout == "set()\n"


def test_a_rank_that_only_steps_does_not_import_sympy():
    code = "import sys, genconn_neuron.runtime.stepping; print('sympy' in sys.modules)"
    assert python(code).stdout == "False\n"


@pytest.mark.parametrize("package", ["genconn", "genconn.brian"])
def test_the_wiring_commands_load_no_part_of_the_simulator_half(package):
    others = "planarconnect volumeconnect volumeconnect3 connect_groups box createmap GenesisRNG"
    names = ", ".join([*catalogue.FLAVOURS, *others.split()])
    done = python(f"import sys; from {package} import {names}; print(*sys.modules)", check=True)
    ours = {name.removeprefix("genconn.") for name in done.stdout.split() if "genconn" in name}
    assert "rules.commands" in ours
    assert not [name for name in ours if not WIRING_HALF.fullmatch(name)]


@pytest.mark.parametrize("package", ["genconn", "genconn.brian"])
def test_every_public_name_can_be_imported(package):
    module = importlib.import_module(package)
    assert [name for name in module.__all__ if not hasattr(module, name)] == []
    assert set(module.__all__) <= set(dir(module))
    assert not hasattr(module, "volumeconnect4")


def test_subpackages_need_no_import_of_their_own():
    code = "import genconn as gc; print(gc.model.Spikes.__name__, gc.compare.trial.Trial.__name__)"
    assert python(code).stdout == "Spikes Trial\n"


def test_progress_shows_on_a_terminal_and_ctrl_c_stops_the_build():
    ours, theirs = pty.openpty()
    with subprocess.Popen([sys.executable, "-c", ENDLESS], stderr=theirs) as process:
        os.close(theirs)
        try:
            seen = b""
            while b"%" not in seen:
                seen += os.read(ours, 4096)
            process.send_signal(signal.SIGINT)
            while b"KeyboardInterrupt" not in seen:
                seen += os.read(ours, 4096)
            assert process.wait(timeout=60) == -signal.SIGINT
        finally:
            process.kill()
            os.close(ours)
    assert b"\rplanarconnect:   0%" in seen


def test_progress_is_silent_elsewhere():
    done = python(ENDLESS.replace("1000, 1000", "70, 70").replace("1e-7", "0.1"))
    assert (done.returncode, done.stdout, done.stderr) == (0, "", "")


def test_it_works_with_nowhere_to_write_a_cache(tmp_path):
    # Files in place of the cache folders stop even root from writing there.
    copy = tmp_path / "genconn"
    shutil.copytree(
        Path(genconn.__file__).parent, copy, ignore=shutil.ignore_patterns("__pycache__")
    )
    for package in copy.rglob("__init__.py"):
        (package.parent / "__pycache__").touch()
    blocked = str(copy / "__pycache__")
    env = {**os.environ, "HOME": blocked, "XDG_CACHE_HOME": blocked, "NUMBA_CACHE_DIR": ""}
    code = "import genconn as gc; gc._stand_ins.prefer_kernels(); "
    code += "print(gc.__file__, round(gc.GenesisRNG(5).random(), 6))"
    assert python(code, cwd=tmp_path, env=env).stdout.split() == [
        str(copy / "__init__.py"),
        "0.829547",
    ]


def test_a_change_to_a_kernel_in_any_folder_renews_the_cache(tmp_path):
    copy = shutil.copytree(
        Path(genconn.__file__).parent,
        tmp_path / "genconn",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    code = "from genconn._compile import _source_digest; print(_source_digest())"
    before = python(code, cwd=tmp_path).stdout
    with open(copy / "rules" / "pairs" / "region_kernels.py", "a") as file:
        file.write("# edited\n")
    assert before and python(code, cwd=tmp_path).stdout not in ("", before)


@pytest.mark.parametrize("name", ["ball_and_stick.g", "cortex.g"])
def test_a_small_run_imports_neither_numba_nor_another_subcommand(name, tmp_path):
    script = Path(__file__).parents[1] / "examples" / name
    code = f"from genconn.cli import main; main(['run', {str(script)!r}]); "
    code += "import sys; print(*sys.modules)"
    modules = set(python(code, cwd=tmp_path, check=True).stdout.split())
    assert "genconn.cli.run" in modules
    assert not modules & {"numba", "scipy", "genconn.cli.port", "genconn.lens"}
