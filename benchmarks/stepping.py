"""Step whole models in GENESIS and in Brian2.

usage: python benchmarks/stepping.py SCRIPT VARIABLES [FOLDER ...], which times genconn alone
"""

import json
import re
import resource
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from pathlib import Path

TESTS = Path(__file__).parents[1] / "tests"
NETWORKS = "genesis-2.4beta-files/UGTD2-CNS/Tutorials/networks"
# Each script, and the edits after which it steps for the time given, without graphics.
MODELS = {
    "RSnet": (
        f"{NETWORKS}/RSnet/RSnet.g",
        0.5,
        {r"^(include graphics|make_control|make_Vmgraph|make_netview|colorize).*": ""}
        | {r"\Z": "\nsetfield /injectpulse level1 1\nreset\nstep 0.5 -time\n"},
    ),
    "VAnet2": ("genesis-2.4/genesis/Scripts/VAnet2/VAnet2-batch.g", 0.5, {"= 4.95": "= 0.45"}),
    "ACnet2": ("150678/ACnet2-batch.g", 0.3, {r"^float tmax = 1.0": "float tmax = 0.3"}),
    "hippo2": (f"{NETWORKS}/hippo2/SIMULATION/main.g", 0.1, {r"\Z": "\nstep 0.1 -time\n"}),
}


def ours(script, variables, library=()):
    """Return the seconds to import, to build and to step, the spikes, and the peak in bytes."""
    command = [sys.executable, __file__, script, json.dumps(variables), *library]
    done = subprocess.run(command, cwd=script.parent, capture_output=True, text=True, check=True)
    return json.loads(done.stdout.splitlines()[-1])


def side_by_side(name, folder, library, binary):
    """Return GENESIS's own count of its seconds of stepping, and what `ours` gives."""
    entry, _, edits = MODELS[name]
    run_genesis = runpy.run_path(TESTS / "oracle" / "record_runs.py")["run_genesis"]
    with tempfile.TemporaryDirectory() as scratch:
        copy = Path(shutil.copytree((folder / entry).parent, Path(scratch, name)))
        script = copy / Path(entry).name
        text = script.read_text("latin-1")
        for pattern, replacement in edits.items():
            text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
        text = re.sub(r"(?m)^\s*(step .*)", r"cpu\n\1\ncpu", text)
        script.write_text("maxerrors 1000000\n" + text, "latin-1")
        printed = run_genesis(binary, copy, script.name, 3600, library)
        used = re.findall(r"user time used\s*= (\d+) sec +(\d+) usec", printed)
        seconds = [int(whole) + int(micro) / 1e6 for whole, micro in used]
        if not seconds:
            raise RuntimeError(f"GENESIS did not step {name}:\n{printed[-2000:]}")
        return sum(seconds[1::2]) - sum(seconds[::2]), ours(script, {}, library)


def _main(script, variables, *library):
    import brian2

    import genconn as gc
    from genconn.brian import build
    from genconn.cli.scripts import collecting_rarely

    warnings.simplefilter("ignore", gc.GenconnWarning)
    start = time.perf_counter()
    with collecting_rarely():
        model = gc.import_model(script, library, variables=json.loads(variables))
    imported = time.perf_counter()
    simulation = build(model, target="cpp_standalone")
    simulation.run()
    stepping, spikes = brian2.device._last_run_time, len(simulation.spikes.times)
    building = time.perf_counter() - imported - stepping
    peak = 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    print(json.dumps([imported - start, building, stepping, spikes, peak]))
    brian2.device.delete(force=True)


if __name__ == "__main__":
    _main(*sys.argv[1:])
