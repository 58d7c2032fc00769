"""Helpers that write a port, and then import or run it as its owner would."""

import contextlib
import importlib
import subprocess
import sys
import warnings

import brian2
import numpy as np

import genconn as gc
from genconn.equations.script_parameters import ParameterPlan
from genconn.port import following
from genconn.port.draft import Draft


def imported(script, **options):
    with warnings.catch_warnings(action="ignore", category=gc.ScriptWarning):
        return gc.import_model(script, **options)


def drafted(script, folder, record=(), tables=False, self_contained=False, **options):
    """Write a port's code without the trial run, which would compile it."""
    model, plan = imported(script, trace=True, **options), ParameterPlan(keeps_tables=tables)
    draft = following.verified(Draft(model, None, record, plan, self_contained))
    folder.mkdir(exist_ok=True)
    for name, content in draft.files().items():
        (folder / name).write_bytes(content)
    return draft


@contextlib.contextmanager
def modules_of(folder):
    """Yield a function that imports a port's modules, which then run without a compiler."""
    target, brian2.prefs.codegen.target = brian2.prefs.codegen.target, "numpy"
    sys.path.insert(0, str(folder))
    try:
        yield importlib.import_module
    finally:
        sys.path.remove(str(folder))
        brian2.prefs.codegen.target = target
        for file in folder.glob("*.py"):
            sys.modules.pop(file.stem, None)


def python(folder, *words):
    """Run Python in a port's folder, and return the finished process."""
    done = subprocess.run([sys.executable, *words], cwd=folder, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new))


def traces_in(folder):
    headings = (folder / "traces.csv").read_text().partition("\n")[0].split(",")
    columns = np.loadtxt(folder / "traces.csv", delimiter=",", skiprows=1).T
    return dict(zip(headings, columns, strict=True))


def spikes_in(file):
    """Return the times in a file of spikes, by cell."""
    times = {}
    for cell, time, *_ in (line.split(",") for line in file.read_text().splitlines()[1:]):
        times.setdefault(cell, []).append(float(time))
    return times
