"""Generates the files of a NEURON port in memory."""

import importlib.resources
import json
import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from genconn import GenconnError
from genconn.equations.review import review
from genconn.equations.script_parameters import ParameterPlan
from genconn.equations.system import EquationSystem
from genconn.formulas.expressions import FUNCTIONS
from genconn.port import formatting, parameters, retracing
from genconn.port.data import PortData
from genconn.port.drafting import BaseDraft, names_of_fields
from genconn.port.formatting import SourceFile, remark

from .. import libraries
from ..nmodl import names
from ..runtime.cells import MEMBRANE
from ..sums import SumTranslation
from ..translation import Translation
from . import cells, run, support
from .defaults import Defaults
from .inputs import InputWriter
from .literals import Literals
from .network import NetworkWriter, heading_of
from .script import PlainParameters, PlainTiming, parameters_source

# Where each name that a port may use comes from: a block of the imports, and a module.
_ORIGINS = {
    "sys": (0, "sys"),
    "np": (1, "numpy as np"),
    **dict.fromkeys([*FUNCTIONS.keys() - {"abs", "exprel"}, "inf"], (1, "numpy")),
    **dict.fromkeys(support.__all__, (2, "support")),
}
# The modules of a port's support/, by the package that has them. Later ones replace earlier ones.
_SUPPORT = {
    "genconn_neuron.runtime": None,
    "genconn.port.runtime": ("parameter_file.py", "random_spikes.py", "result_files.py"),
    "genconn_neuron.port.support": None,
}
_FOREIGN_IMPORT = re.compile(r"^from (?:genconn\.port\.|\.\.\.)runtime\.?", re.MULTILINE)
# Runs a port, and saves the voltages of the chosen somas in place of drawing its picture.
_WITH_VOLTAGES = """
import json, sys, numpy, run
run.draw = lambda results, *_: numpy.save("voltages", [x * 1e-3 for x in results.voltages.values()])
run.VOLTAGES, run.TRIAL_COLUMN = dict(enumerate(json.loads(sys.argv[2]))), True
run.main(sys.argv[1:2])
"""


def support_files() -> dict[str, bytes]:
    """Return the package that a port has in place of genconn, as one flat folder."""
    found = {}
    for package, chosen in _SUPPORT.items():
        for file in importlib.resources.files(package).iterdir():
            if file.name in chosen if chosen else file.name.endswith(".py"):
                text = _FOREIGN_IMPORT.sub("from .", file.read_text("utf-8"))
                found[f"support/{file.name}"] = text.encode()
    return dict(sorted(found.items()))


class NeuronDraft(BaseDraft):
    """The Python, the NMODL and the data of a NEURON port."""

    simulator = "NEURON"

    def _write(self, plan: ParameterPlan) -> None:
        model = self.model
        self.script = PlainParameters(model, plan, names.IN_EQUATIONS | names_of_fields(model))
        self.system = system = EquationSystem(model, "by_channels", True, script=self.script)
        recorded, sums = self._recordings()
        summing = SumTranslation(sums)
        system.drop_idle()
        self.departures = review(system)
        retracing.suspect_options(system)

        translation = Translation(system, libraries.is_free)
        self.library, self.plan = translation.library, translation.make_plan()
        self.data = PortData()
        literals, timing = (
            Literals(self.script, self.data),
            PlainTiming(system, self.data, self.time),
        )
        self.defaults = defaults = Defaults(self.plan, self.library)
        self.classes = [
            cells.CellClass(self.plan, population, literals, defaults)
            for population in self.plan.populations
        ]
        self._find_voltages(translation)
        self._script_name = remark(model.notes.get("script", "a GENESIS model"))
        self._files = cells.modules(self.classes, self._script_name)
        inputs = InputWriter(system, literals, timing)
        if input_file := inputs.source():
            self._files["inputs"] = input_file
        columns = [translation.column(heading_of(key), x) for key, x in recorded.items()]
        network = NetworkWriter(model, self.plan, self.classes, literals, defaults, timing)
        summed = translation.sums(summing) if sums.sums else None
        self._files["network"] = network.source(inputs.sources, columns, summed)
        self._files["parameters"] = parameters_source(system, timing)

    def _find_voltages(self, translation: Translation) -> None:
        """Tell each class which variable is its voltage. That of an izcell is its mechanism's."""
        for each in self.classes:
            location = self.system.locate(each.population.numbers[0, 0])
            assert location is not None
            if not each.population.is_device:
                each.voltage = MEMBRANE, "v"
            elif location.group.cell_type.has_membrane:
                root = location.group.cell_type.root
                membrane = next(x for x in location.group.builders if x.part is root)
                each.voltage = translation.variable(location.group, membrane.variable("Vm"))

    @cached_property
    def by_cell_type(self) -> EquationSystem:
        try:
            system = EquationSystem(self.model, "spatial", uses_script_names=True)
        except GenconnError as error:
            raise GenconnError(
                "the port's report cannot be made; use --no-report to write the port without it. "
                f"The cause: {error}"
            ) from None
        system.drop_idle()
        return system

    def sources(self) -> dict[str, SourceFile]:
        main = run.source(
            self._script_name, self.classes, self.has_traces, self.substeps, self.closing_note
        )
        return self._files | {"run": main}

    def other_code(self) -> list[str]:
        return list(self.defaults.texts(has_examples=False).values())

    def files(self) -> dict[str, bytes]:
        sources = self.sources()
        sources["parameters"] = parameters.with_fixed(sources["parameters"], self.script)
        texts = {
            f"{name}.py": formatting.with_imports(file, _ORIGINS, name == "run")[0]
            for name, file in sources.items()
        }
        texts |= {f"mechanisms/{n}": x for n, x in self.defaults.texts(has_examples=True).items()}
        return {n: x.encode() for n, x in texts.items()} | self.data.files() | support_files()

    def _command(self, time: float, somas: Sequence[int]) -> list[str]:
        watched = []
        for group, _, row in filter(None, map(self.system.locate, somas)):
            number = group.cell_type.parts[0].elements[row]
            each = next(x for x in self.classes if number in x.population.numbers)
            index, position = np.argwhere(each.population.numbers == number)[0].tolist()
            watched.append(run.voltage_of(each, index, each.population.compartments[position]))
        return ["-c", _WITH_VOLTAGES, repr(time), json.dumps(watched)]
