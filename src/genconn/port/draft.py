"""Generates a port's files in memory, and tries them out before they are written."""

import json
import math
import re
import subprocess
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import brian2
import numpy as np

from ..brian.equations.printing import unshadow
from ..equations.fields import RecordedSums, is_sum
from ..equations.refusals import require_one_seed
from ..equations.review import review
from ..equations.script_parameters import ParameterPlan, ScriptParameters
from ..equations.system import EquationSystem
from ..errors import GenconnError, GenconnWarning
from ..io.runs import spike_files
from ..model import Model, Spikes, Traces, firing
from ..model.trials import TrialSpikes, trial_durations
from . import cells, formatting, inputs, parameters, protocol, spatial, support, wiring
from .cell_values import CellValues
from .context import PortContext
from .data import PortData
from .electrodes import SumWriter
from .formatting import SourceFile
from .run import RunWriter
from .sizes import PopulationSizes
from .timing import Timing
from .values import ValueWriter

# What a group or its synapses may have beside the fields of the script's elements.
_IN_BRIAN2 = "t dt i j N w delay xi v Im Ic Cm Ri RM CM area volume length diameter distance x y z"
_IN_BRIAN2 += " space_constant time_constant lastspike not_refractory trial_start single density"
_IN_BRIAN2 += " N_incoming N_outgoing lastupdate t_in_timesteps membrane_area weighted_sum"
_IN_BRIAN2 += " I_axial I_injected I_ionic"


def _reserved_names(model: Model) -> set[str]:
    """Return the names that a parameter of the script cannot take in equations."""
    known = brian2.DEFAULT_FUNCTIONS | brian2.DEFAULT_CONSTANTS | brian2.DEFAULT_UNITS
    names = {*known, *_IN_BRIAN2.split()}
    for part in {part.kind: part for part in model.parts()}.values():
        names |= {*part.fields, *part.mechanism.units}
    return names | {f"{gate}_{x}" for gate in "XYZ" for x in ("alpha", "beta", "tau", "inf")}


class Draft:
    """The source code and data of a port, which can be run in a scratch folder.

    ``time`` is its duration in the script's unit, or None for the script's own. ``substeps`` is the
    number of Brian2's steps for each of GENESIS's; `reporting` may raise it before `files` is
    called for the last time. `settled` makes a draft that gives the parameters names and units.
    """

    def __init__(
        self,
        model: Model,
        time: float | None,
        record: Sequence[tuple[str, str]],
        plan: ParameterPlan | None = None,
        is_self_contained: bool = False,
    ) -> None:
        require_one_seed(model, "a port")
        self.model, self.time, self._record = model, time, record
        self.is_self_contained, self.substeps = is_self_contained, 1
        self.script = ScriptParameters(model, plan or ParameterPlan(), _reserved_names(model))
        self.system = system = EquationSystem(model, "spatial", True, script=self.script)
        spatial.check_size(system)
        if not record and not firing.of_cells(model):  # or it would save no result
            record = [(model.paths[soma], "Vm") for soma in system.first_somas()]
        self.has_traces, sums = bool(record), RecordedSums(system)
        recorded = system.recorded(entry for entry in record if not is_sum(entry[1]))
        for entry in record:
            if is_sum(entry[1]):
                sums.add(*entry)
        sum_writer = SumWriter(sums) if sums.sums else None
        system.drop_idle()
        self.departures = review(system)
        watched = {each.group for each in recorded.values()}
        watched |= sum_writer.groups if sum_writer else set()
        injections = protocol.take_injections(system, watched)
        values = {
            group: CellValues(system, group) for group in system.groups if not group.generator
        }
        while unshadow(system):  # which turns constants into variables
            pass
        self.data = data = PortData()
        timing, writer = Timing(system, data, time), ValueWriter(self.script, data)
        sizes = PopulationSizes(system, {g: x.shape.names for g, x in values.items() if x.shape})
        context = PortContext(system, data, sizes, timing, writer, is_self_contained)
        if sum_writer:
            sizes.fix()  # the weights are listed for the script's cells
        connecting, shared_stream = wiring.source(context)  # first, as it may fix the sizes
        self.cells = cells.modules(context, values)
        stimulating = inputs.source(context, protocol.function(context, values, injections))
        others = {"wiring": connecting, "inputs": stimulating}
        self._files = self.cells.files | {
            name: file._replace(port_modules=list(self.cells.files))
            for name, file in others.items()
            if file
        }
        summing = sum_writer.function(context, values) if sum_writer else ""
        makers = self.cells.makers
        self._run = RunWriter(context, makers, self._files, shared_stream, recorded, summing)
        self._files["parameters"] = parameters.source(context)

    def like(self, model: Model, plan: ParameterPlan) -> "Draft":
        """Return a draft with the same options. It does not repeat this one's warnings."""
        with warnings.catch_warnings(action="ignore", category=GenconnWarning):
            draft = Draft(model, self.time, self._record, plan, self.is_self_contained)
        draft.substeps = self.substeps
        return draft

    def settled(self) -> "Draft":
        """Draft the port again, until its use of the parameters agrees with its plan for them."""
        draft = self
        while (plan := draft.script.settled()) != draft.script.plan and draft.script.trace:
            draft = draft.like(draft.model, plan)
        return draft

    def sources(self) -> dict[str, SourceFile]:
        """Return the modules that hold the model."""
        return self._files | {"run": self._run.source(self.substeps)}

    def files(self) -> dict[str, bytes]:
        """Return the content of each file, by its name."""
        sources, texts, helpers = self.sources(), {}, set[str]()
        sources["parameters"] = parameters.with_fixed(sources["parameters"], self.script)
        for name, file in sources.items():
            texts[name], needed = formatting.module(file, self.is_self_contained, name == "run")
            helpers |= needed
        texts["support"] = support.source(helpers, self.is_self_contained)
        return {f"{name}.py": text.encode() for name, text in texts.items()} | self.data.files()

    def run(
        self, folder: Path, time: float, somas: Sequence[int] | None = None
    ) -> tuple[Spikes, Traces]:
        """Run the port in a new process, as its user will. Return its spikes and some voltages.

        ``somas`` has one compartment of each group of cells: by default, the first cell's soma.
        """
        system, steps = self.system, self.system.model.protocol
        somas = system.first_somas() if somas is None else somas
        watched = {group.name: row for group, _, row in filter(None, map(system.locate, somas))}
        for name, content in self.files().items():
            (folder / name).write_bytes(content)
        command = [sys.executable, "-B", "-c", _WITH_VOLTAGES, repr(time), json.dumps(watched)]
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
        if done.returncode:
            causes = re.findall(r"(?m)^[\w.]*(?:Error|: error:).*", done.stderr) or [
                "it was stopped"
            ]
            raise GenconnError(f"the port does not run, so it is not written: {causes[0][:300]}")
        found = spike_files.read_by_path(folder / "spikes.csv")
        trials = np.empty(0, int) if found.trials is None else found.trials
        durations = trial_durations(steps, math.ceil(time / steps.dt))
        spikes = TrialSpikes(found.paths, found.cells, found.times, trials, durations)
        rows = np.load(folder / "voltages.npy") / system.units.voltage
        columns = {
            (system.model.paths[k], "Vm"): row[self.substeps - 1 :: self.substeps]
            for k, row in zip(somas, rows, strict=True)
        }
        times = steps.times(np.arange(rows.shape[-1] // self.substeps)) + steps.dt
        return spikes, Traces(times, columns)


# Runs a port, and saves the voltages of the chosen somas in place of drawing its picture. It
# compiles in genconn's cache, which a self-contained port does not know.
_WITH_VOLTAGES = """
import json, sys, numpy, genconn.brian, run, support
def keep(spikes, voltages, file_name):
    numpy.save("voltages", [getattr(m, run.VOLTAGES[n][0])[0] for n, m in voltages.items()])
run.draw = keep
run.save_spikes = lambda records, name, p, *_: support.save_spikes(records, name, p, True)
run.temporary_folder = lambda: genconn.brian.compile_faster() or genconn.brian.build_folder("trial")
for name, row in json.loads(sys.argv[2]).items():
    run.VOLTAGES[name] = run.VOLTAGES[name][0], row
run.main(sys.argv[1:2])
"""
