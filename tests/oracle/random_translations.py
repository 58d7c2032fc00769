"""Run random protocols in NEURON or as ports, and compare each with the exact run.

usage: python tests/oracle/random_translations.py neuron|port|neuron-port FIRST_SEED COUNT [FOLDER]

Each case must agree within the tolerances below, or be refused. The scripts of those that do
neither are kept in FOLDER, and the exit status is then 1. It needs no GENESIS.
"""

# ruff: noqa: E501  (a line of script stays one line here)

import contextlib
import io
import re
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

sys.path.insert(0, str(Path(__file__).parents[1]))

from oracle.random_protocols import DATA, Writer

import genconn as gc
from genconn.brian import run_script
from genconn.equations.script_parameters import ParameterPlan
from genconn.equations.system import EquationSystem
from genconn.io.runs import spike_files
from genconn.model import Spikes
from genconn.port.draft import Draft

# The simulators integrate differently, so a case runs at a tenth of the usual step of 50 us. If it
# differs there, it runs again at finer steps: an error of integration shrinks, and a fault stays.
REFINEMENTS = 10, 80, 640
# A value may be this far from one that the exact run has within SHIFT of the same time.
SHIFT, VOLTS, SHARE_OF_PEAK = 5e-5, 5e-4, 0.02
RECORDED = {"compartment": "Vm", "symcompartment": "Vm", "Ca_concen": "Ca", "difshell": "C"}
MORE_SETTINGS = {
    "/pulse": ["delay1 1.2e-3", "baselevel -1e-10", "level2 2e-10 width2 4e-4", "trig_mode 0"],
    "/wave": ["amplitude 8e-10", "frequency 150", "phase 90", "dc_offset 1e-10"],
    "/amplifier": ["gain 2", "saturation 1e-10", "plus 1e-10"],
    "/filter": ["R 2", "C 2e-3", "V0 1e-10", "state 3e-10", "inject 1e-10"],
    "/played": ["input 1e-3", "stepsize 1e-5"],
    "/schedule": ["act_val 0.2", "tabpos 0"],
    "/c/soma/pool": ["Ca 2e-3", "C 2e-3", "Ca_base 1e-3", "tau 0"],
    "/c/soma/syn": ["X 1", "Y 1e-3", "Gk 1e-8"],
    "/c/soma/spike": ["lastevent 2e-3", "abs_refract 1.23e-4"],
    "/c/soma/ion": ["Cout 5", "valency 1"],
}


class PlannedWriter(Writer):
    """Writes protocols that can mostly be known before the run, as NEURON and ports need.

    `Writer`'s own are nearly all refused, since they read results or change what is stepped. This
    one draws an action again until it is accepted, but for one in fifty, and adds devices and settings that equations may get wrong.
    """

    def __init__(self, seed, simulator, folder):
        super().__init__(seed)
        self.layout = "spatial" if simulator == "port" else "by_channels"
        self.folder, self.files, self.devices_made = folder, {}, ["/pulse"]
        # A randomspike draws at a reset, so a protocol with one cannot have several trials.
        self.has_trials = self.rarely(0.6)

    def cell(self):
        super().cell()
        if self.has_trials:
            times = sorted(self.random.sample(range(80), 6))
            self.files["times.dat"] = "".join(f"{k * 5e-5:.5f}\n" for k in times)
            self.lines[0] = (
                "create timetable /schedule; setfield ^ maxtime 1 act_val 1 method 4 fname times.dat; call ^ TABFILL; "
                "create spikegen /random; setfield ^ thresh 0.5; addmsg /schedule ^ INPUT activation"
            )
            self.paths.remove("/random")
            self.devices_made.append("/schedule")

    def devices(self):
        add, pick = self.lines.append, self.pick
        self.files["frames.dat"] = "1e-10\n4e-10\n0\n-1e-10\n3e-10\n"
        made = {
            "/wave": f"create funcgen /wave; setfield ^ mode {pick([0, 1, 2])} amplitude 4e-10 frequency 310; addmsg ^ /c/soma INJECT output",
            "/played": "create table /played; call ^ TABCREATE 2 0 3e-3; setfield /played table->table[1] 5e-10 "
            + f"step_mode {pick([1, 2])}; addmsg /played /c/soma INJECT output",
            "/frames": f"create disk_in /frames; setfield ^ filename frames.dat nx 1 ny 1 loop {pick([0, 1])} leave_open 1; addmsg ^ /c/soma INJECT val[0][0]",
            "/amplifier": "create diffamp /amplifier; setfield ^ gain 1 saturation 1; addmsg /pulse ^ PLUS output; addmsg /amplifier /c/soma INJECT output",
            "/filter": "create RC /filter; setfield ^ R 1 C 5e-4; addmsg /pulse ^ INJECT output; addmsg /filter /c/soma INJECT state",
        }
        for path in self.random.sample(list(made), pick([0, 0, 1, 1, 2])):
            add(made[path])
            self.devices_made.append(path)
        add(f"setclock 3 {pick([2e-4, 7e-4])}")
        for path in ("/pulse", "/wave", "/played", "/frames"):
            if path in self.devices_made and self.rarely(0.3):
                add(f"useclock {path} 3")
        if "/c/soma/pool" in self.paths and not self.is_held and self.rarely(0.2):
            add(pick(["setfield /c/soma/pool tau 0", "addmsg /c/soma/K /c/soma/pool BASE X"]))

    def outputs(self):
        if self.rarely(0.2):
            self.lines += [
                f"function watch; if ({{getstat -step}} == 24 * refinement); {self.setting()}; end; end",
                "create script_out /s; setfield ^ command watch; useclock ^ 1",
            ]

    def setting(self):
        paths = [path for path in MORE_SETTINGS if path in (*self.paths, *self.devices_made)]
        if self.rarely(0.3):
            path = self.pick(paths)
            line = f"setfield {path} {self.pick(MORE_SETTINGS[path])}"
            if self.is_held and path in self.members:
                line = f"call /c/solve HGET {path}; {line}; call /c/solve HPUT {path}"
            return line
        line = super().setting()
        if "HPUT" in line and "HGET" not in line:  # or it puts back states that only a run knows
            return f"call /c/solve HGET {line.split()[-1]}; {line}"
        return line

    def can_be_planned(self, line):
        for name, text in self.files.items():
            (self.folder / name).write_text(text)
        (script := self.folder / "so_far.g").write_text("\n".join([*self.lines, line, "step 1\n"]))
        try:
            with warnings.catch_warnings(action="ignore", category=gc.GenconnWarning):
                model = gc.import_model(script, [DATA])
                EquationSystem(model, self.layout, uses_script_names=False)
                return not model.protocol.reseeds
        except gc.GenconnError:
            return False
        finally:
            script.unlink()

    def planned_action(self):
        for _ in range(8):
            line = self.action()
            if not line.startswith(("show", "echo", "save", "if ({file", "delete")) and (
                self.rarely(0.02) or self.can_be_planned(line)
            ):
                return line
        return ""

    def case(self):
        self.cell()
        step = f"int refinement = {REFINEMENTS[0]}; setclock 0 {{5e-5 / refinement}}"
        self.lines = ["include parts.g", step, *self.lines, "reset"]
        if self.has_shells:  # after only one, a nernst has seen a concentration of 0
            self.lines.append("reset")
        for _ in range(self.pick([2, 3, 5])):
            self.lines.append(f"step {{{self.pick([1, 13, 30, 41])} * refinement}}")
            for _ in range(self.pick([1, 2, 3])):
                self.lines.append(self.planned_action())
        return [*self.lines, "step {40 * refinement}"]


def write_case(seed, simulator, folder):
    writer = PlannedWriter(seed, simulator, folder)
    (script := folder / f"random_{seed}.g").write_text("\n".join([*writer.case(), ""]))
    for name, text in writer.files.items():
        (folder / name).write_text(text)
    return script


def in_neuron(model, columns, folder, time=None):
    import genconn_neuron

    simulation = genconn_neuron.build(model)
    for column in columns:
        simulation.record(*column)
    simulation.run(time)
    return simulation.spikes, simulation.traces.columns


def as_a_port(model, columns, folder, time=None, draft_type=Draft):
    """As ``genconn port --tables``, since a table's coarseness does not shrink with the step."""
    plan = ParameterPlan(keeps_tables=True)
    duration = time or model.protocol.steps * model.protocol.dt
    draft = draft_type(model, duration, columns, plan).settled()
    for name, content in draft.files().items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_bytes(content)
    done = subprocess.run([sys.executable, "run.py"], cwd=folder, capture_output=True, text=True)
    if done.returncode:
        raise RuntimeError(done.stderr[-1500:])
    traces = {}
    if columns:
        names = (folder / "traces.csv").read_text().partition("\n")[0].split(",")
        rows = np.loadtxt(folder / "traces.csv", delimiter=",", skiprows=1).T
        traces = {(*name.split(":"), "Vm")[:2]: row for name, row in zip(names, rows, strict=True)}
    found = spike_files.read_by_path(folder / "spikes.csv")
    return Spikes(found.paths, found.cells, found.times), traces


def as_a_neuron_port(model, columns, folder, time=None):
    from genconn_neuron.port.draft import NeuronDraft

    return as_a_port(model, columns, folder, time, NeuronDraft)


def trace_difference(ours, exact, field, reach):
    """Return the first step at which a trace is further from the exact one than it may be."""
    slack = VOLTS if field == "Vm" else SHARE_OF_PEAK * np.abs(exact).max()
    low, high = (extreme(exact, 2 * reach + 1) for extreme in (minimum_filter1d, maximum_filter1d))
    is_near = (ours >= low - slack) & (ours <= high + slack)
    return None if is_near.all() else int(np.argmin(is_near))


def spike_difference(ours, exact, path, dt):
    """An input must fire on the very same steps. A cell's spikes may be shifted as its voltage."""
    own, wanted = (np.asarray(each.get(path, [])) for each in (ours, exact))
    shift = SHIFT + dt / 2 if path.startswith("/c/") else dt / 2
    if len(own) != len(wanted) or (np.abs(own - wanted) > shift).any():
        return (
            f"{path} fires at {own[:12].tolist()}, and in the exact run at {wanted[:12].tolist()}"
        )
    return ""


def difference(spikes, traces, exact, dt):
    """Return the first way in which a run is beyond the tolerances, or ""."""
    for (path, field), wanted in exact.traces.columns.items():
        own = traces[path.replace("[0]", ""), field]
        if len(own) != len(wanted):
            return f"{path} has {len(own)} samples, and in the exact run {len(wanted)}"
        if (step := trace_difference(own, wanted, field, round(SHIFT / dt))) is not None:
            return f"{field} of {path} is {own[step]:.6g} after step {step}, and in the exact run {wanted[step]:.6g}"
    found = (spike_difference(spikes, exact.spikes, path, dt) for path in exact.spikes.paths)
    return next(filter(None, found), "")


def columns_of(model, simulator):
    """Return what is compared. NEURON repeats GENESIS's steps, and so must give its Im too."""
    columns = [(path, field) for kind, field in RECORDED.items() for path in model.paths_of(kind)]
    for part in model.parts("compartment", "symcompartment") if simulator == "neuron" else ():
        if part.chanmode in (-1, 4, 5):
            columns += ((model.paths[k], "Im") for k in part.elements)
    return columns


def judged(simulator, script, **variables):
    """Return "agreed", "refused" or "different", and the cause."""
    with (
        warnings.catch_warnings(action="ignore", category=gc.GenconnWarning),
        contextlib.redirect_stdout(io.StringIO()),
    ):
        try:
            model = gc.import_model(
                script, [DATA], variables=variables, trace=simulator != "neuron"
            )
            columns = columns_of(model, simulator)
            with tempfile.TemporaryDirectory() as folder:
                spikes, traces = SIMULATORS[simulator](model, columns, Path(folder))
        except gc.GenconnError as error:
            return "refused", str(error)
        except RuntimeError as error:
            return "different", f"it fails: {error}"
        exact = run_script(script, [DATA], record=columns, variables=variables)
    cause = difference(spikes, traces, exact, model.protocol.dt)
    return "different" if cause else "agreed", cause


SIMULATORS = {"neuron": in_neuron, "port": as_a_port, "neuron-port": as_a_neuron_port}


def main(simulator, first, count, kept="."):
    outcomes, causes, steps = Counter(agreed=0, refused=0, different=0), Counter(), Counter()
    for seed in range(int(first), int(first) + int(count)):
        with tempfile.TemporaryDirectory() as folder:
            script = write_case(seed, simulator, Path(folder))
            for refinement in REFINEMENTS:
                outcome, cause = judged(simulator, script, refinement=refinement)
                if outcome != "different":
                    break
            if outcome == "agreed":
                steps[refinement] += 1
            if outcome == "different":
                shutil.copytree(folder, Path(kept, str(seed)), dirs_exist_ok=True)
                print(seed, cause, flush=True)
        outcomes[outcome] += 1
        if outcome == "refused":
            causes[re.sub(r"^\S+: |\d|\(?/\S+", "", cause)[:130]] += 1
    print(*(f"{n} refused: {cause}" for cause, n in causes.most_common()), sep="\n")
    print(*(f"{n} agreed at 1/{k} of the usual step" for k, n in sorted(steps.items())), sep="\n")
    print(", ".join(f"{n} {outcome}" for outcome, n in outcomes.items()))
    return outcomes["different"] > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
