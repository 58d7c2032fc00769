"""Measure whole ``genconn`` commands, from their start to their end, in time and memory.

genconn has two caches. GENCONN_CACHE holds the machine code of models, and numba's holds the
kernels that are the same for all models. Every function here says which of them it leaves empty.
"""

import functools
import json
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

from measure import ENVIRONMENT

HERE = Path(__file__).resolve().parent
_GENCONN = sys.executable, "-m", "genconn"
_kernels = tempfile.TemporaryDirectory(prefix="numba-")  # numba's cache, for all measurements


class Cost(NamedTuple):
    seconds: float
    peak_bytes: int  # of the largest process, if there are several


class FirstRuns(NamedTuple):
    """The costs of a command for a model that genconn has never seen."""

    of_model: Cost  # GENCONN_CACHE is empty
    of_installation: Cost  # numba's cache is empty too


class Timed(NamedTuple):
    """The seconds of a whole command, and of parts of it."""

    whole: float
    stepping: float
    compiling: float  # of NEURON's mechanisms


def launcher(report):
    """Return the words that go before a command, so that `reported` can read its cost."""
    return [sys.executable, "-S", str(HERE / "launcher.py"), str(report)]


def reported(report):
    """Return a launched command's cost and exit status."""
    seconds, peak_bytes, status = Path(report).read_text().split()
    return Cost(float(seconds), int(peak_bytes)), int(status)


def cost_of(command, folder, **variables):
    """Run a command, with more variables in its environment. A failure raises an error."""
    with tempfile.NamedTemporaryFile() as report:
        done = subprocess.run(
            [*launcher(report.name), *map(str, command)],
            cwd=folder,
            env=ENVIRONMENT | {name: str(value) for name, value in variables.items()},
            stdin=subprocess.DEVNULL,
            capture_output=True,
            text=True,
            errors="replace",
        )
        cost, status = reported(report.name)
    if status:
        raise RuntimeError(f"{command} ended with status {status}:\n{done.stderr[-2000:]}")
    return cost


def _once(program, script, words, kernels, cache=None, with_files=True):
    """Run ``program`` on a fresh copy of a script. ``words`` begin with the subcommand."""
    subcommand, *options = words
    with tempfile.TemporaryDirectory() as scratch:
        copy = script.copied_to(scratch)
        for folder in script.search_path():
            options += ["-I", folder]
        if subcommand == "import":
            options += ["-o", Path(scratch, "net.npz")]
        elif with_files:
            options += ["--outputs", Path(scratch, "outputs")]
        cost = cost_of(
            [*program, subcommand, copy.name, *options],
            copy.parent,
            GENCONN_CACHE=cache or Path(scratch, "cache"),
            NUMBA_CACHE_DIR=kernels,
        )
    said = " ".join(map(str, words))
    print(f"{script.label}: genconn {said}: {cost.seconds:.2f} s", file=sys.stderr, flush=True)
    return cost


def _compiled_kernels(folder):
    return {(path, path.stat().st_mtime_ns) for path in Path(folder).rglob("*.nbc")}


def with_kernels(script, *words, cache=None, program=_GENCONN, with_files=True):
    """Return the cost of a command that finds all its kernels in numba's cache.

    GENCONN_CACHE is empty, unless ``cache`` names a folder for it.
    """
    before = _compiled_kernels(_kernels.name)
    cost = _once(program, script, words, _kernels.name, cache, with_files)
    if _compiled_kernels(_kernels.name) != before:  # it has spent time on filling numba's cache
        cost = _once(program, script, words, _kernels.name, cache, with_files)
    return cost


def fresh_first_runs(script, *words):
    """Measure a command with both caches empty, and then with the kernels that this compiled."""
    with tempfile.TemporaryDirectory() as kernels:
        of_installation = _once(_GENCONN, script, words, kernels)
        if not _compiled_kernels(kernels):
            return FirstRuns(of_installation, of_installation)
        shutil.copytree(kernels, _kernels.name, dirs_exist_ok=True)
    return FirstRuns(with_kernels(script, *words), of_installation)


first_runs = functools.cache(fresh_first_runs)  # one measurement serves every table


def timed(script, *options, ranks=1, with_files=False):
    """Time the parts of ``genconn run``, with GENCONN_CACHE empty and numba's kernels cached."""
    start = ["mpirun", "-n", ranks] if ranks > 1 else []
    with tempfile.NamedTemporaryFile() as report:
        program = [*start, sys.executable, HERE / "instrumented.py", report.name]
        cost = with_kernels(script, "run", *options, program=program, with_files=with_files)
        times = Timed(cost.seconds, **json.loads(Path(report.name).read_text()))
    if not times.stepping:
        raise RuntimeError(f"{script.label}: instrumented.py saw no step being taken")
    return times
