"""Writes the script's own variables and times for a NEURON port: plain numbers in its units."""

from collections.abc import Callable, Iterator, Mapping, Sequence

from genconn._compile import Array
from genconn.equations.dimensions import OF_UNIT, PLAIN, UNIT_OF, Dimension, Use, infer
from genconn.equations.formula_text import FormulaPrinter
from genconn.equations.script_parameters import ScriptParameters
from genconn.equations.system import EquationSystem
from genconn.formulas.expressions import Formula, Parameter, ancestors, of_parameter
from genconn.model.trace import StepCommand
from genconn.model.units import Units
from genconn.port import parameters
from genconn.port.formatting import SourceFile, comment, remark
from genconn.port.timing import Timing

_SUMMARY = (
    "The parameters of {script}, with the script's names and comments.\n\nEdit them here, or "
    "change one for a single run with run.py --set NAME=VALUE. Values that are computed from it "
    "change with it. All are in the script's units, {units}, and the cells convert them to "
    "NEURON's. A comment gives a variable's unit in brackets if its use in the script shows it."
)


_IN_SI = {
    "volt": "V",
    "second": "s",
    "siemens": "S",
    "ohm": "ohm",
    "amp": "A",
    "farad": "F",
    "Hz": "Hz",
}
_LEVELS = "level1", "level2", "baselevel"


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


def _uses(system: EquationSystem) -> Iterator[tuple[Formula | None, str]]:
    """Yield the formulas that the script gives to fields and times, each with its SI unit."""
    script, trace = system.script, system.script.trace
    assert trace is not None
    yield trace.dt, "second"
    yield from ((command.amount, "second") for command in trace.steps if command.is_time)
    yield from ((formula, "second") for formula in trace.synapses.get("delay", {}).values())
    for builder in (builder for group in system.groups for builder in group.builders):
        elements = builder.part.elements
        for field, unit in builder.part.mechanism.units.items():
            if unit in _IN_SI and field in builder.part.fields:
                yield from ((x, unit) for x in dict.fromkeys(script.of_field(elements, field)))
    yield from ((x, "amp") for (*_, field), x in trace.changes.items() if field == "inject")
    # A pulsegen's levels have the unit of the field to which they are sent.
    for link in system.links:
        for builder in link.source.builders:
            if builder.pulses and builder.used.get(link.name) == "output":
                for field in _LEVELS:
                    formulas = script.of_field(builder.part.elements[link.i], field)
                    yield from ((x, link.unit) for x in dict.fromkeys(formulas))


def _unit_names(units: Units) -> dict[str, str]:
    """Return the script's unit for each SI unit, where it is known."""
    if units.voltage == units.time == 1 and units.is_time_known:
        return _IN_SI
    names = {"volt": "V" if units.voltage == 1 else "mV"}
    if units.is_time_known and units.time in (1, 1e-3):
        names["second"] = "s" if units.time == 1 else "ms"
    return names


def known_units(system: EquationSystem) -> dict[Parameter, str]:
    """Return the units of the parameters whose use shows them."""
    script = system.script
    if script.trace is None:
        return {}
    uses = [
        Use(formula, OF_UNIT[unit], {})
        for formula, unit in dict.fromkeys(_uses(system))
        if formula and unit in _IN_SI
    ]
    used = script.used()
    related = dict.fromkeys([*used, *(x for use in uses for x in ancestors(use.formula))])
    definitions = {of_parameter(x): x.definition for x in related}
    # The first use decides, so a variable that is used with two units differs between these.
    found, other = (infer(order, definitions, system.units) for order in (uses, uses[::-1]))
    used = [x for x in used if found.get(x) == other.get(x)]
    names = _unit_names(system.units)
    units = {x: UNIT_OF.get(found.get(x, script.dimension(x)), "") for x in used}
    return {x: names[unit] for x, unit in units.items() if unit in names}


def _with_unit(line: str, units: Units) -> str:
    """Add the unit to a line of parameters.py that assigns a time."""
    unit = _unit_names(units).get("second")
    return f"{line}  # [{unit}]" if unit and not line.startswith("#") else line


def parameters_source(system: EquationSystem, timing: Timing) -> SourceFile:
    """Return parameters.py, but for its fixed variables. Call it after all other writers."""
    script, units = system.script, system.units
    stepping = [
        comment("The script's unit of time, its time step and the duration of the run"),
        f"TIME_UNIT = {units.time * 1e3:g}  # the script's unit of time, in ms",
        *(_with_unit(line, units) for line in timing.lines()),
    ]
    if system.has_statistical_inputs:
        stepping.append("NOISE_SEED = 1  # for the random events that NEURON draws; --seed sets it")
    blocks = [
        *parameters.definitions(script, known_units(system)),
        "\n".join(stepping),
        *parameters.limits(script),
    ]
    name = remark(system.model.notes.get("script", "the model"))
    voltage = "V" if units.voltage == 1 else "mV"
    time = {1.0: "s", 1e-3: "ms"}.get(units.time, f"{units.time:g} s")
    return SourceFile(_SUMMARY.format(script=name, units=f"such as {voltage} and {time}"), blocks)
