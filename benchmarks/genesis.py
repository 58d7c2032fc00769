"""Measure real GENESIS, as the fastest of the binaries that GENCONN_GENESIS names."""

import functools
import math
import os
import re
import runpy
import sys
import tempfile
from pathlib import Path
from typing import NamedTuple

import commands
from scripts import ROOT
from sections import Unavailable

_END = "benchmark_ended_at"
_MOST_SECONDS = 3600
_USED = re.compile(
    r"user time used\s*= (\d+) sec +(\d+) usec\s+system time used\s*= (\d+) sec +(\d+) usec"
)


class Run(NamedTuple):
    """What a script costs in GENESIS. The parts are its own count of processor time."""

    seconds: float
    peak_bytes: int
    set_up: float  # the seconds before the first step
    stepping: float


class Failed(Exception):
    """GENESIS did not run a script to its end."""


def binaries():
    """Return the binaries. GENCONN_GENESIS separates them as PATH separates folders."""
    names = filter(None, os.environ.get("GENCONN_GENESIS", "").split(os.pathsep))
    if not (paths := [Path(name).resolve() for name in names]):
        raise Unavailable("GENCONN_GENESIS names no binary")
    for path in paths:
        if not path.is_file():
            raise FileNotFoundError(f"GENCONN_GENESIS names {path}, which is not a file")
    return paths


def _require_end(script, status, printed):
    if status:
        raise Failed(f"it ended with status {status}")
    if not (end := re.search(rf"{_END} (\S+)", printed)):
        raise Failed("it stopped before the script's last line")
    # `step -time` may take one step more than the time asks for.
    if not math.isclose(float(end[1]), script.simulated, rel_tol=0.01):
        raise Failed(f"it simulated {end[1]} s, and not {script.simulated} s")


def run(script, binary):
    """Run a script in one binary. `Failed` is raised if it crashes or stops early."""
    oracle = runpy.run_path(ROOT / "tests" / "oracle" / "record_runs.py")
    with tempfile.TemporaryDirectory() as scratch:
        copy, report = script.copied_to(scratch), Path(scratch, "report")
        # GENESIS's command `cpu` prints the processor time so far.
        text = re.sub(r"(?m)^\s*(step .*)", r"cpu\n\1\ncpu", copy.read_text("latin-1"))
        copy.write_text(text, "latin-1")
        driver = f"maxerrors 1000000\ninclude {copy.name}\necho {_END} {{getstat -time}}\nquit\n"
        copy.with_name("driver.g").write_text(driver)
        printed = oracle["run_in_batch"](
            [*commands.launcher(report), binary],
            copy.parent,
            "driver.g",
            oracle["USUAL_TASKS"],
            _MOST_SECONDS,
            script.search_path(),
        )
        cost, status = commands.reported(report)
    _require_end(script, status, printed)
    used = [
        int(user) + int(system) + (int(user_micro) + int(system_micro)) / 1e6
        for user, user_micro, system, system_micro in _USED.findall(printed)
    ]
    set_up = used[0] if used else cost.seconds
    return Run(cost.seconds, cost.peak_bytes, set_up, sum(used[1::2]) - sum(used[::2]))


@functools.cache  # one measurement serves every table
def best(script):
    """Return the least of each figure, among the binaries that run the script to its end."""
    runs = []
    for binary in binaries():
        try:
            runs.append(run(script, binary))
        except Failed as failure:
            print(f"{script.label}: {binary} DOES NOT COUNT: {failure}", file=sys.stderr)
        else:
            figures = f"{runs[-1].seconds:.2f} s, {runs[-1].peak_bytes / 1e6:,.0f} MB"
            print(f"{script.label}: {binary}: {figures}", file=sys.stderr, flush=True)
    if not runs:
        raise Failed(f"no binary ran {script.label} to its end")
    return Run(*map(min, zip(*runs, strict=True)))
