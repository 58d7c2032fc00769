"""Record what GENESIS gives for the scripts in tests/data/runs.

usage: python tests/oracle/record_runs.py NXGENESIS [NAME ...]
       python tests/oracle/record_runs.py NXPGENESIS nodes
"""

import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from genconn.elements.schedule import USUAL_TASKS

RUNS = Path(__file__).parents[1] / "data" / "runs"


def run_in_batch(command, folder, script, tasks, timeout, search, prelude=""):
    """Return what it prints. GENESIS hands unknown words to the shell, so it gets no PATH.

    ``prelude`` is script text that runs before the script.
    """
    *launcher, binary = command
    places = " ".join(map(str, [".", *search]))
    schedule = "".join(f"addtask {task}\n" for task in tasks)
    (folder / "usual.simrc").write_text(f"setenv SIMPATH {places}\n{schedule}resched\n{prelude}")
    own = [binary, "-nox", "-batch", "-notty", "-altsimrc", "usual.simrc", script]
    done = subprocess.run(
        [*launcher, shutil.which("env"), "PATH=/nonexistent", *own],
        cwd=folder,
        env=None if launcher else {},  # mpirun needs its environment
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        errors="replace",
        timeout=timeout,
    )
    return done.stdout + done.stderr


def run_genesis(binary, folder, script, timeout=60, search=(), is_main=False):
    (folder / "driver.g").write_text(f"include {script}\nquit\n")
    main = script if is_main else "driver.g"
    return run_in_batch([binary], folder, main, USUAL_TASKS, timeout, search)


def record(binary, script):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(script.parent, Path(name, "runs")))
        printed = run_genesis(binary, folder, script.name)
        if "Error" in printed or "usage:" in printed:
            sys.exit(f"{script.name}:\n{printed}")
        spikes = folder / "spikes.out"
        words = spikes.read_text().split() if spikes.exists() else []
        np.savez_compressed(
            script.with_suffix(".npz"),
            columns=[line.split()[1:] for line in printed.splitlines() if line.startswith("= ")],
            traces=np.loadtxt(folder / "traces.out", ndmin=2),
            cells=np.array(words[::2], str),
            times=np.array(words[1::2], float),
        )


def run_on_three_nodes(binary, folder, script):
    start = ["mpirun", "--oversubscribe", "--mca", "mpi_yield_when_idle", "1", "-np", "3"]
    tasks = [
        task for task in USUAL_TASKS if not re.search("concbuffer]$|device] -action INIT", task)
    ]
    tasks.insert(2, "Simulate /##[CLASS=postmaster] -action PROCESS")
    run_in_batch([*start, binary], folder, shutil.copy(script, folder), tasks, 60, ())


def record_node_files(binary):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(RUNS, Path(name, "runs")))
        script = RUNS.with_name("node_runs") / "files.g"
        others = {script.name, "usual.simrc", *(path.name for path in folder.iterdir())}
        run_on_three_nodes(binary, folder, script)
        files = {}
        for path in sorted(path for path in folder.iterdir() if path.name not in others):
            data = files[path.name] = np.fromfile(path, np.uint8)
            if data[:5].tobytes() == b"FMT1\0":
                data[5:80] = 0  # GENESIS leaves the rest of disk_out's label unset
        np.savez_compressed(script.with_suffix(".npz"), **files)


def record_ring(binary):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(shutil.copytree(RUNS, Path(name, "runs")))
        script = RUNS.with_name("node_runs") / "ring.g"
        run_on_three_nodes(binary, folder, script)
        spikes = [
            (f"{line.split()[0]}@{k}", line.split()[1])
            for k in range(3)
            for line in (folder / f"spikes.{k}").read_text().splitlines()
        ]
        traces = [np.loadtxt(folder / f"trace.{k}") for k in range(3)]
        np.savez_compressed(script.with_suffix(".npz"), spikes=spikes, traces=traces)


if __name__ == "__main__" and sys.argv[2:] == ["nodes"]:
    record_ring(Path(sys.argv[1]).resolve())
    record_node_files(Path(sys.argv[1]).resolve())
elif __name__ == "__main__":
    for name in sys.argv[2:] or sorted(path.stem for path in RUNS.glob("*.g")):
        record(Path(sys.argv[1]).resolve(), RUNS / f"{name}.g")
