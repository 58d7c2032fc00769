"""Generates the files of a Brian2 port in memory."""

import json
from collections.abc import Sequence

import brian2

from ..brian.equations.printing import unshadow
from ..equations.review import review
from ..equations.script_parameters import ParameterPlan, ScriptParameters
from ..equations.system import EquationSystem
from . import cells, formatting, inputs, parameters, protocol, spatial, support, wiring
from .cell_values import CellValues
from .context import PortContext
from .data import PortData
from .drafting import BaseDraft, names_of_fields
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


def _reserved_names() -> set[str]:
    """Return the names that a parameter of the script cannot take in equations."""
    known = brian2.DEFAULT_FUNCTIONS | brian2.DEFAULT_CONSTANTS | brian2.DEFAULT_UNITS
    return {*known, *_IN_BRIAN2.split()}


class Draft(BaseDraft):
    """The source code and data of a Brian2 port."""

    simulator = "Brian2"

    def _write(self, plan: ParameterPlan) -> None:
        model, time = self.model, self.time
        self.script = ScriptParameters(model, plan, _reserved_names() | names_of_fields(model))
        self.system = system = EquationSystem(model, "spatial", True, script=self.script)
        spatial.check_size(system)
        recorded, sums = self._recordings()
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
        context = PortContext(system, data, sizes, timing, writer, self.is_self_contained)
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
        self._run = RunWriter(
            context, makers, self._files, shared_stream, recorded, summing, self.closing_note
        )
        self._files["parameters"] = parameters.source(context)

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

    def _command(self, time: float, somas: Sequence[int]) -> list[str]:
        located = filter(None, map(self.system.locate, somas))
        watched = {group.name: row for group, _, row in located}
        return ["-c", _WITH_VOLTAGES, repr(time), json.dumps(watched)]


# Runs a port, and saves the voltages of the chosen somas in place of drawing its picture. It
# compiles in genconn's cache, which a self-contained port does not know.
_WITH_VOLTAGES = """
import json, sys, numpy, genconn.brian, run, support
def keep(spikes, voltages, file_name):
    rows = (getattr(m, run.VOLTAGES[n][0])[0] for n, m in voltages.items())
    numpy.save("voltages", [row[run.SUBSTEPS - 1 :: run.SUBSTEPS] for row in rows])
run.draw = keep
run.save_spikes = lambda records, name, p, *_: support.save_spikes(records, name, p, True)
run.temporary_folder = lambda: genconn.brian.compile_faster() or genconn.brian.build_folder("trial")
for name, row in json.loads(sys.argv[2]).items():
    run.VOLTAGES[name] = run.VOLTAGES[name][0], row
run.main(sys.argv[1:2])
"""
