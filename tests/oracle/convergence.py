"""Run published models exactly and translated, at ever shorter steps, and print how they meet.

usage: python tests/oracle/convergence.py FOLDER [MODEL ...] [--substeps N ...] [--in SIMULATOR ...]

FOLDER has copies of the repositories genesis-2.4 and genesis-2.4beta-files. Each column of the
table divides the script's step by a power of 2, and keeps the input spikes as they are. An error of
integration shrinks from one column to the next, and a fault of translation does not.
"""

import argparse
import shutil
import sys
import tempfile
import warnings
from pathlib import Path
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).parents[1]))

import numpy as np
from oracle.random_translations import SIMULATORS
from published import LIBRARY

import genconn as gc
from genconn.model import variants
from genconn.simulation.exact_run import run_exactly

PEAK_LEVEL = 0.6  # a peak begins where the voltage passes this share of its range
TIMED_SPIKE = 5000  # of a network; its time settles more smoothly than the count does


class Case(NamedTuple):
    """How a model is started, and what is counted: the peaks of ``soma``, or else all spikes."""

    script: str
    time: float
    soma: str = ""
    then: str = ""
    driver: str = ""  # a script that is run beside ``script``, in its place
    sampled_every: float = 0.0  # also count the peaks in a trace with this time between samples


CASES = {
    "burster": Case(
        "genesis-2.4/genesis/Scripts/burster/userprefs.g",
        40.0,
        "/mollusc/soma",
        "readcell mollusc.p /mollusc; setclock 0 0.002; create hsolve /mollusc/solve\n"
        "setfield /mollusc/solve path /mollusc/##[][TYPE=compartment] chanmode 1\n"
        "setmethod /mollusc/solve 11; call /mollusc/solve SETUP; reset",
        "include Neurokit\n",
        sampled_every=0.02,
    ),
    "traub94": Case(
        "genesis-2.4beta-files/UGTD2-CNS/Tutorials/cells/traub94/traub94.g", 0.1, "/cell/soma"
    ),
    "iznet": Case("genesis-2.4/genesis/Scripts/examples/izcell/iznet.g", 0.5),
}


def imported(case, models, scratch):
    script = models / case.script
    script = shutil.copytree(script.parent, scratch / "model") / script.name
    if case.driver:
        (script := script.with_name("driver.g")).write_text(case.driver)
    library = [models / folder for folder in LIBRARY]
    return gc.import_model(script, library, then=case.then, until=case.time, cwd=script.parent)


def peak_times(voltage, dt):
    """Return when a voltage rises through `PEAK_LEVEL`, by interpolation between its samples."""
    level = voltage.min() + PEAK_LEVEL * np.ptp(voltage)
    before = np.flatnonzero((voltage[:-1] < level) & (voltage[1:] >= level))
    return (before + 1 + (level - voltage[before]) / np.diff(voltage)[before]) * dt


def measured(simulator, model, case):
    """Run a model, and return the entries of its column of the table."""
    columns = [(case.soma, "Vm")] if case.soma else []
    if simulator == "exact":
        places = [(model.find(path)[0], field) for path, field in columns]
        spikes, traces = run_exactly(model, model.steps_in(case.time), places)
        traces = traces.columns
    else:
        with tempfile.TemporaryDirectory() as folder:
            spikes, traces = SIMULATORS[simulator](model, columns, Path(folder), case.time)
    if not case.soma:
        times = np.sort(spikes.times)[TIMED_SPIKE - 1 :] * model.units.time * 1e3
        timed = f"{times[0]:.2f}" if len(times) else ""
        return {"spikes": f"{len(spikes.times):,}", f"spike {TIMED_SPIKE:,}, ms": timed}
    voltage, dt = traces[case.soma, "Vm"], model.protocol.dt
    times = peak_times(voltage, dt * model.units.time * 1e3)
    entries = {"peaks": str(len(times))}
    if every := round(case.sampled_every / dt):
        entries["peaks in sparse samples"] = str(len(peak_times(voltage[every - 1 :: every], dt)))
    for title, chosen in (("first peak, ms", times[:1]), ("last peak, ms", times[-1:])):
        entries[title] = f"{chosen[0]:.2f}" if len(chosen) else ""
    return entries


def table(model, case, substeps, simulators):
    """Return the rows of a model's table. Each has a title, and an entry for each step."""
    rows, count = {("step, us", ""): []}, 1
    for wanted in sorted(substeps):
        while count < wanted:
            model, count = variants.halved(model), 2 * count
            if model is None:
                raise gc.GenconnError("this model's inputs depend on its step")
        rows["step, us", ""].append(f"{model.protocol.dt * model.units.time * 1e6:.4g}")
        for simulator in simulators:
            for title, entry in measured(simulator, model, case).items():
                rows.setdefault((title, simulator), []).append(entry)
    titles = list(dict.fromkeys(title for title, _ in rows))
    return sorted(rows.items(), key=lambda row: titles.index(row[0][0]))


def main():
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("models", nargs="*", metavar="MODEL", help=", ".join(CASES))
    powers = [2**k for k in range(13)]
    parser.add_argument("--substeps", type=int, nargs="+", choices=powers, default=powers[:7:2])
    parser.add_argument("--in", dest="others", nargs="+", choices=SIMULATORS, default=["neuron"])
    given = parser.parse_intermixed_args()
    simulators = ["exact", *given.others]
    warnings.simplefilter("ignore", gc.GenconnWarning)
    for name in given.models or CASES:
        case = CASES[name]
        with tempfile.TemporaryDirectory() as scratch:
            model = imported(case, given.folder.resolve(), Path(scratch))
        print(f"\n{name}, {case.time:g} s")
        for (title, simulator), row in table(model, case, given.substeps, simulators):
            entries = " | ".join(f"{entry:>9}" for entry in row)
            print(f"| {title:23} | {simulator:11} | {entries} |", flush=True)


if __name__ == "__main__":
    main()
