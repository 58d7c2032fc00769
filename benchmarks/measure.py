"""Time one builder in a process of its own."""

import gc
import importlib
import json
import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

ENVIRONMENT = {**os.environ, "PYNEST_QUIET": "1", "PYTHONDONTWRITEBYTECODE": ""}
ENVIRONMENT["PATH"] = str(Path(sys.executable).parent) + os.pathsep + ENVIRONMENT["PATH"]


class Timing(NamedTuple):
    seconds: float
    count: int
    peak_bytes: int  # of the whole process


def measure(builder, *arguments, repeats=3, threads=None):
    """Return the best of ``repeats`` runs, after one that warms up."""
    command = [sys.executable, __file__, json.dumps([builder, arguments, repeats])]
    environment = ENVIRONMENT | ({"NUMBA_NUM_THREADS": str(threads)} if threads else {})
    done = subprocess.run(command, capture_output=True, text=True, env=environment)
    lines = [line for line in done.stdout.splitlines() if line.startswith("RESULT ")]
    if not lines:
        raise RuntimeError(f"{builder}{arguments} failed:\n{done.stderr}")
    timing = Timing(*json.loads(lines[0].removeprefix("RESULT ")))
    print(f"{builder}{arguments}: {timing.seconds:.3f} s", file=sys.stderr)
    return timing


def side_by_side(jobs, rounds=3):
    """Take turns, so that a busy spell on the machine does not fall on one builder alone."""
    turns = [{name: measure(*job, repeats=2) for name, job in jobs.items()} for _ in range(rounds)]
    return {name: min(turn[name] for turn in turns) for name in jobs}


def peak_bytes():
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.split("VmHWM:")[1].split()[0])


def _main():
    from genconn._stand_ins import prefer_kernels

    prefer_kernels()  # otherwise, one run may be too short to warm up: numpy would stand in
    builder, arguments, repeats = json.loads(sys.argv[1])
    module, name = builder.split(".")
    times = []
    for _ in range(repeats + 1):
        build = getattr(importlib.import_module(module), name)(*arguments)
        start = time.perf_counter()
        count = build()
        times.append(time.perf_counter() - start)
        del build
        gc.collect()  # Free this run's memory now, so that every run starts alike.
    print("\nRESULT", json.dumps([min(times[1:]), int(count), peak_bytes()]), flush=True)


if __name__ == "__main__":
    _main()
