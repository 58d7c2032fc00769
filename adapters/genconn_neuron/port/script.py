"""Writes the script's own variables and times for a NEURON port: plain numbers in its units."""

from collections.abc import Callable, Mapping, Sequence

from genconn._compile import Array
from genconn.equations.dimensions import PLAIN, Dimension
from genconn.equations.formula_text import FormulaPrinter
from genconn.equations.script_parameters import ScriptParameters
from genconn.equations.system import EquationSystem
from genconn.formulas.expressions import Formula, Parameter, of_parameter
from genconn.model.trace import StepCommand
from genconn.port import parameters
from genconn.port.formatting import SourceFile, comment, remark
from genconn.port.timing import Timing

_SUMMARY = (
    "The parameters of {script}, under the script's own names and with its comments.\n\n"
    "Edit them here, or give run.py --set NAME=VALUE. Values that derive from a changed one follow "
    "it. They are in the script's own units, {units}, and the cells convert them to NEURON's."
)


class _PlainPrinter(FormulaPrinter):
    def text(self, formula: Formula, dimension: Dimension) -> str:
        return super().text(formula, PLAIN)

    def factor(self, formula: Formula, dimension: Dimension) -> str:
        return super().factor(formula, PLAIN)


class PlainParameters(ScriptParameters):
    """Prints Python without units, as the script has it. Equations keep theirs."""

    def printer(
        self,
        formulas: Sequence[tuple[Formula, str]],
        name_of: Callable[[Parameter], str],
        is_python: bool,
        axes: Mapping[Formula, tuple[str, str]] | None = None,
        **lines: object,
    ) -> FormulaPrinter:
        if not is_python:
            return super().printer(formulas, name_of, is_python, axes, **lines)
        self._mentioned.update(formula for formula, _ in formulas)
        names = {of_parameter(x): name_of(x) for formula, _ in formulas for x in formula.parameters}
        return _PlainPrinter(self.units, names, dict.fromkeys(names, PLAIN), is_python)


class PlainTiming(Timing):
    """Writes times as numbers in the script's unit."""

    def _time(self, seconds: float) -> str:
        return f"{seconds / self._system.units.time:.12g}"

    def _times(self, seconds: Array, listed: Callable[[Array], str]) -> str:
        text = listed(seconds / self._system.units.time)
        return text if text.startswith("DATA") else f"np.array({text})"

    def _told(self, commands: list[StepCommand]) -> list[str]:
        counts = [k for k, command in enumerate(commands) if not command.is_time]
        return [f"counts={counts}"] if counts else []


def parameters_source(system: EquationSystem, timing: Timing) -> SourceFile:
    """Return parameters.py, but for its fixed variables. Call it after all other writers."""
    script, units = system.script, system.units
    stepping = [
        comment("How the script steps"),
        f"TIME_UNIT = {units.time * 1e3:g}  # the script's, in ms",
        *timing.lines(),
    ]
    if system.has_statistical_inputs:
        stepping.append("NOISE_SEED = 1  # for the random events that NEURON draws; --seed sets it")
    blocks = [*parameters.definitions(script), "\n".join(stepping), *parameters.limits(script)]
    name = remark(system.model.notes.get("script", "the model"))
    voltage = "V" if units.voltage == 1 else "mV"
    time = {1.0: "s", 1e-3: "ms"}.get(units.time, f"{units.time:g} s")
    return SourceFile(_SUMMARY.format(script=name, units=f"such as {voltage} and {time}"), blocks)
