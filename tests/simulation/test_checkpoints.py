"""A run that is resumed from a checkpoint gives the bytes of one that was never stopped."""

import contextlib
import gzip
import io
import json
import random
import shutil
import signal
import time

import numpy as np
import pytest
from helpers import DATA
from runs import NAMES, RUNS

import genconn as gc
from genconn.engine import ReferenceEngine
from genconn.io.runs import checkpoint_files
from genconn.simulation.checkpoints import checkpointing, stop_signals

from genconn.simulation.script_driven import ScriptDrivenRun

pytestmark = pytest.mark.filterwarnings("ignore::genconn.ScriptWarning")
PROTOCOLS = DATA / "protocols"
RECORDED = json.loads(gzip.decompress((PROTOCOLS / "recorded.json.gz").read_bytes()))
CELL = """setclock 0 1e-4
create compartment /c
setfield /c Rm 1e8 Cm 1e-10 Em -0.07 inject 1e-10
create asc_file /out
setfield /out filename v.txt leave_open 1 float_format %.17g
addmsg /c /out SAVE Vm
reset
"""


def outcome(script, folder, **options):
    """Return all that a run gives, as bytes and plain values."""
    with contextlib.redirect_stdout(io.StringIO()) as printed:
        result = gc.run_script(script, [DATA], outputs=folder, **options)
    spikes, traces = result.spikes, result.traces
    arrays = spikes.cells, spikes.times, spikes.trials, traces.times, *traces.columns.values()
    return {
        "printed": printed.getvalue(),
        "files": {p.relative_to(folder): p.read_bytes() for p in folder.rglob("*") if p.is_file()},
        "arrays": [array.tobytes() for array in arrays],
        "counts": (result.steps, result.duration, result.lost_events, spikes.durations),
        "warnings": result.notes["warnings"],
    }


@contextlib.contextmanager
def interrupting(at_step, number=signal.SIGINT):
    """End a run segment at a step, counted across resets, and send a signal during that segment."""
    longest, advance = ScriptDrivenRun.longest_segment, ScriptDrivenRun.advance

    def longest_segment(run):
        left = at_step - run._simulator.steps
        return min(longest(run), left) if left > 0 else longest(run)

    def advance_and_signal(run, times):
        if run._simulator.steps + len(times) == at_step:
            run.checkpoints._has_unsaved_steps = True
            signal.raise_signal(number)
        advance(run, times)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ScriptDrivenRun, "longest_segment", longest_segment)
        patch.setattr(ScriptDrivenRun, "advance", advance_and_signal)
        with pytest.raises(KeyboardInterrupt if number == signal.SIGINT else SystemExit) as stop:
            yield
    assert "holds the run up to the time" in stop.value.__notes__[0]


@contextlib.contextmanager
def counting_steps():
    """Yield a list of the lengths of the run segments that are really computed."""
    counts, start = [], ReferenceEngine.start

    def counted(engine, steps, settles):
        counts.append(steps)
        start(engine, steps, settles)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ReferenceEngine, "start", counted)
        yield counts


def assert_resumes(script, folder, seed, stops=2, **options):
    """Stop a run at random steps, resume it on other numbers of threads, and compare."""
    options["seed"] = 1
    whole, chooser = outcome(script, folder / "whole", **options), random.Random(seed)
    steps, file, resume = whole["counts"][0], folder / "run.ckpt", None
    if not steps:
        return
    for step in sorted(chooser.sample(range(1, steps + 1), min(stops, steps))):
        with interrupting(step):
            more = {"checkpoint": file, "resume": resume, "threads": chooser.randint(1, 3)}
            outcome(script, folder / "parts", **more, **options)
        resume = file
    with counting_steps() as computed:
        resumed = outcome(script, folder / "parts", resume=file, threads=2, **options)
    assert resumed == whole
    assert sum(computed) == steps - step


@pytest.fixture
def script(tmp_path):
    def script(text):
        (tmp_path / "m.g").write_text(text + "\n")
        return tmp_path / "m.g"

    return script


@pytest.fixture
def stopped(script, tmp_path):
    """Stop a script after some steps. Return a function that resumes it."""

    def stopped(text, step=30, **options):
        path, file = script(text), tmp_path / "run.ckpt"
        with interrupting(step):
            outcome(path, tmp_path / "out", checkpoint=file, **options)
        return lambda **changed: outcome(path, tmp_path / "out", resume=file, **options | changed)

    return stopped


@pytest.mark.parametrize("name", RECORDED)
def test_every_recorded_protocol_resumes(name, tmp_path):
    assert_resumes(PROTOCOLS / f"{name}.g", tmp_path, name)


@pytest.mark.parametrize("name", NAMES)
def test_every_mechanism_resumes(name, tmp_path):
    columns = list(map(tuple, np.load(RUNS / f"{name}.npz")["columns"].tolist()))
    assert_resumes(RUNS / f"{name}.g", tmp_path, name, record=columns)
