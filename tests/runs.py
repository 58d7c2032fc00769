"""Scripts of our own with GENESIS's recordings, and how to hold a simulation against one."""

import warnings

import numpy as np
from helpers import DATA

import genconn as gc
from genconn.brian import build

RUNS = DATA / "runs"
NAMES = sorted(path.stem for path in RUNS.glob("*.g"))


def model_of(name, **options):
    with warnings.catch_warnings(action="ignore", category=gc.ScriptWarning):
        return gc.import_model(RUNS / f"{name}.g", **options)


def watching(name, model=None, **options):
    simulation = build(model or model_of(name), **options)
    for path, field in np.load(RUNS / f"{name}.npz")["columns"].tolist():
        simulation.record(path, field)
    return simulation


def assert_exact(simulation, name):
    recorded, traces, spikes = np.load(RUNS / f"{name}.npz"), simulation.traces, simulation.spikes
    wrong = []
    for (path, field), theirs in zip(
        recorded["columns"].tolist(), recorded["traces"].T, strict=True
    ):
        assert np.ptp(theirs) > 0, f"{path} {field} shows nothing"
        assert len(traces[path, field]) == len(theirs)
        if len(steps := np.flatnonzero(traces[path, field] != theirs)):
            wrong.append(
                (int(steps[0]), path, field, traces[path, field][steps[0]], theirs[steps[0]])
            )
    assert not wrong, sorted(wrong)
    if len(recorded["cells"]):
        ours = [
            (spikes.paths[k], f"{t:.6f}") for k, t in zip(spikes.cells, spikes.times, strict=True)
        ]
        assert ours == [
            (c, f"{t:.6f}") for c, t in zip(recorded["cells"], recorded["times"], strict=True)
        ]
