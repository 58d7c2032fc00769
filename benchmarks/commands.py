"""Time whole commands, from their start to their end, beside GENESIS's.

Run as a program, it is ``genconn`` with a last line that gives its seconds of stepping.
"""

import re
import resource
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from measure import ENVIRONMENT

ROOT = Path(__file__).resolve().parents[1]
TUTORIALS = "genesis-2.4beta-files/UGTD2-CNS/Tutorials"
NO_WINDOWS = r"^(include graphics|make_control|make_Vmgraph|make_netview|colorize|addmsg.* PLOT ).*"
# The tutorial's Purkinje cell without its windows: a current, and its background synaptic input.
PURKINJE = """include defaults.g
include Purk_const
include Purk_chansave.g
include Purk_cicomp
include Purk_syn
randseed 1
ce /library
make_Purkinje_chans
make_Purkinje_syns
setfield /library/GABA frequency 1
setfield /library/non_NMDA frequency 25
make_Purkinje_comps
make_Purkinje_spines
setclock 0 2e-5
readcell Purk2M9s.p /Purkinje
setfield /Purkinje/soma inject 2e-9
create hsolve /Purkinje/solve
setfield /Purkinje/solve path "../##[][TYPE=compartment]" comptmode 1 chanmode 5 calcmode 0
call /Purkinje/solve SETUP
setmethod 11
reset
step 1.5 -time
"""
# Each script, its simulated seconds, and the edits after which it steps so long without graphics.
MODELS = {
    "traub94": (
        f"{TUTORIALS}/cells/traub94/traub94.g",
        0.1,
        {NO_WINDOWS: "", r"\Z": "\nstep 0.1 -time\n"},
    ),
    "cortex.g": (ROOT / "examples/cortex.g", 0.3, {}),
    "RSnet": (
        f"{TUTORIALS}/networks/RSnet/RSnet.g",
        0.5,
        {NO_WINDOWS: "", r"\Z": "\nsetfield /injectpulse level1 1\nreset\nstep 0.5 -time\n"},
    ),
    "purkinje7176": ("7176/TUTORIAL.g", 1.5, {r"(?s)\A.*\Z": PURKINJE}),
    "VAnet2": ("genesis-2.4/genesis/Scripts/VAnet2/VAnet2-batch.g", 0.5, {"= 4.95": "= 0.45"}),
    "ACnet2": ("150678/ACnet2-batch.g", 0.3, {r"^float tmax = 1.0": "float tmax = 0.3"}),
    "hippo2": (
        f"{TUTORIALS}/networks/hippo2/SIMULATION/main.g",
        0.1,
        {r"\Z": "\nstep 0.1 -time\n"},
    ),
    "cortex.g, side 64": (ROOT / "examples/cortex.g", 0.3, {"^int side = 16": "int side = 64"}),
}
TRIALS = """
setclock 1 1
reset
float sum
int trial
for (trial = 0; trial < {count}; trial = trial + 1)
    reset
    setfield /cell/soma inject {{3e-10 + trial * 1e-12}}
    step {steps}
    sum = sum + {{getfield /cell/soma Vm}}
end
echo {{sum}}
"""


class Times(NamedTuple):
    whole: float
    stepping: float
    peak_bytes: int = 0


def seconds_of(command, folder, **more):
    """Return them with what it printed."""
    start = time.perf_counter()
    done = subprocess.run(
        command,
        cwd=folder,
        env=ENVIRONMENT | more,
        capture_output=True,
        text=True,
        errors="replace",
    )
    if done.returncode:
        raise RuntimeError(f"{command} failed:\n{done.stderr[-2000:]}")
    return time.perf_counter() - start, done.stdout


def ours(script, cache, *words, command="run"):
    own = [sys.executable, __file__, command, script.name, *map(str, words)]
    whole, printed = seconds_of(own, script.parent, GENCONN_CACHE=str(cache))
    stepping, peak = printed.split()[-2:]
    return Times(whole, float(stepping), int(peak))


def theirs(script, binary, library):
    """Its stepping is GENESIS's own count of processor time."""
    run_genesis = runpy.run_path(ROOT / "tests" / "oracle" / "record_runs.py")["run_genesis"]
    text = re.sub(r"(?m)^\s*(step .*)", r"cpu\n\1\ncpu", script.read_text("latin-1"))
    script.with_name("timed.g").write_text("maxerrors 1000000\n" + text, "latin-1")
    start = time.perf_counter()
    printed = run_genesis(binary, script.parent, "timed.g", 3600, library)
    whole = time.perf_counter() - start
    used = re.findall(r"user time used\s*= (\d+) sec +(\d+) usec", printed)
    seconds = [int(whole) + int(micro) / 1e6 for whole, micro in used]
    return Times(whole, sum(seconds[1::2]) - sum(seconds[::2]))


def laid_out(source, edits, scratch, depth=1):
    """Return a copy of a script, in a copy of its folder or of one above."""
    top = source.parents[depth - 1]
    script = Path(shutil.copytree(top, Path(scratch, "model")), source.relative_to(top))
    text = script.read_text("latin-1")
    for pattern, replacement in edits.items():
        text = re.sub(pattern, replacement, text, flags=re.MULTILINE)
    script.write_text(text, "latin-1")
    return script


def side_by_side(name, folder, library, binary):
    """Return the times of genconn with nothing cached, of its next run, and of GENESIS."""
    entry, _, edits = MODELS[name]
    with tempfile.TemporaryDirectory() as scratch:
        script, cache = laid_out(folder / entry, edits, scratch), Path(scratch, "cache")
        words = [word for each in library for word in ("-I", each)]
        runs = [ours(script, cache, *words, "--outputs", Path(scratch, k)) for k in "ab"]
        return *runs, theirs(script, binary, library)


def importing(entry, folder, library, binary):
    """Return genconn's seconds for the wiring, and GENESIS's up to its first step."""
    with tempfile.TemporaryDirectory() as scratch:
        script = laid_out(folder / entry, {r"^\s*step .*": "quit"}, scratch, 2)
        words = [word for each in library for word in ("-I", each)]
        own = ours(script, scratch, *words, "-o", Path(scratch, "net.npz"), command="import")
        return own.whole, theirs(script, binary, library).whole


def starts():
    """Return the seconds of importing Brian2, and of a small model's first and changed runs."""
    script, found = ROOT / "examples" / "cortex.g", {}
    changes = {
        "A first run, with nothing cached": [],
        "Another `--time`": ["--time", 0.2],
        "Another `--set spacing`": ["--set", "spacing=45e-6"],
        "Another `--record`": ["--record", "/E/cell[3]/soma", "--traces", "t.csv"],
    }
    for _ in range(3):
        with tempfile.TemporaryDirectory() as scratch:
            copy = laid_out(script, {}, scratch)
            brian = seconds_of([sys.executable, "-c", "import brian2"], scratch)[0]
            found.setdefault('`python -c "import brian2"`', []).append(brian)
            for label, words in changes.items():
                times = ours(copy, Path(scratch, "cache"), "-o", "s.csv", *words)
                found.setdefault(label, []).append(times.whole)
    return {label: sorted(times)[1] for label, times in found.items()}


def trials(steps=25_000, count=100):
    """Return the seconds of a loop of trials, and of as many steps in one piece."""
    found = {count: [], 1: []}
    with tempfile.TemporaryDirectory() as scratch:
        script = laid_out(ROOT / "examples" / "fi_curve.g", {r"(?s)^reset\n.*": ""}, scratch)
        cell = script.read_text()
        for pieces in (1, *found, *found, *found):
            script.write_text(cell + TRIALS.format(count=pieces, steps=steps * count // pieces))
            found[pieces].append(ours(script, Path(scratch, "cache"), "-o", "s.csv").whole)
    return [sorted(times[-3:])[1] for times in found.values()]


def _main():
    from genconn.cli import main
    from genconn.simulation.script_driven import ScriptDrivenRun

    spent, usual = [], ScriptDrivenRun.advance

    def timed(*given):
        start = time.perf_counter()
        usual(*given)
        spent.append(time.perf_counter() - start)

    ScriptDrivenRun.advance = timed
    status = main()
    print(sum(spent), 1024 * resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)
    sys.exit(status)


if __name__ == "__main__":
    _main()
