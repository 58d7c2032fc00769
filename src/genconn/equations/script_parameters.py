"""The script's variables that a port keeps as parameters, and the formulas that use them."""

import itertools
import keyword
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from .._compile import Array
from ..formulas import expressions as f
from ..formulas.expressions import Formula, Parameter
from ..model import Model
from ..model.trace import CLOCK_SEED
from . import dimensions, quantities
from .dimensions import OF_UNIT, PLAIN, Dimension, Use
from .formula_text import FormulaPrinter, digits, value_of

Key = tuple[str, int]  # a variable's name, and the place of one of its parameters
_MOST_PRINTED_VALUES = 3  # that one variable may have in a port
_NEAR = 2e-5  # how near a formula must come to a number that went through single precision
_PRINTED = 1e-4  # how near its text must come to a formula
# What a port's parameters.py imports or defines.
_IN_PYTHON = {*keyword.kwlist, *quantities.SIZES, *f.FUNCTIONS, "int", "inf", "SCALE"}
_IN_PYTHON |= {
    "FIXED",
    "WHOLE_NUMBERS",
    "ALSO_SETS",
    "CONDITIONS",
    "SCRIPT_UNITS",
    "TIME_UNIT",
    "GENESIS_DT",
    "DURATION",
    "round",
}
_IN_PYTHON |= {"STEP_ENDS", "TRIAL_STARTS", "KNOWN_UNTIL", "NOISE_SEED", "ends_of_steps", "np"}
_IN_PYTHON |= {"n", "name", "method", "equations"}  # the other arguments of a cell's make


def key_of(parameter: Parameter) -> Key:
    return parameter.variable.name, parameter.variable.parameters.index(parameter)


@dataclass(frozen=True)
class ParameterPlan:
    """What has been decided about a script's variables. It holds for any trace of that script."""

    keeps_tables: bool = False  # only setupalpha and setuptau give formulas
    refusals: Mapping[str, str] = field(default_factory=dict)  # beyond those of the trace
    dimensions: Mapping[Key, Dimension] = field(default_factory=dict)
    names: Mapping[Key, str] = field(default_factory=dict)


class ScriptParameters:
    """Prints formulas in terms of the variables that a port follows, and notes how they are used.

    Names and units can be chosen only when all uses are known. So a port is drafted once, and
    drafted again by the plan that `settled` then returns.

    Without a plan, the model's trace is not used. ``reserved`` has the names that a parameter
    cannot take in Brian2's equations.
    """

    def __init__(
        self, model: Model, plan: ParameterPlan | None = None, reserved: Iterable[str] = ()
    ) -> None:
        self.trace = model.trace if plan else None
        self.plan, self.units = plan or ParameterPlan(), model.units
        self.variables = self.trace.variables if self.trace else {}
        self.refusals = {name: v.refusal for name, v in self.variables.items() if v.refusal}
        self.refusals |= self.plan.refusals
        self.suspicions: dict[str, str] = {}
        self.in_equations: dict[str, Formula] = {}  # the parameter behind each name
        # For an element and a field that only holds a copy: the element and field of the original.
        self.copies: Mapping[tuple[int, str], tuple[int, str]] = {}
        self._reserved = set(reserved)
        self._uses: dict[tuple[Formula, Dimension], Use] = {}
        self._mentioned: set[Formula] = set()  # printed, but with no bearing on dimensions
        self._resolved: dict[Formula, Formula] = {}

    # Which variables are followed

    def refuse(self, formula: Formula, reason: str) -> None:
        """Note that a port holds a formula's value as data, and so cannot follow its variables."""
        for parameter in f.ancestors(formula):
            self.refuse_alone(parameter, reason)

    def refuse_alone(self, parameter: Parameter, reason: str) -> None:
        self.refusals.setdefault(parameter.variable.name, reason)

    def suspect(self, formula: Formula, reason: str) -> None:
        """Note why a formula's variables cannot be followed, should that turn out to be so."""
        for parameter in f.ancestors(formula):
            self.suspicions.setdefault(parameter.variable.name, reason)

    def _is_followed(self, parameter: Parameter) -> bool:
        name = parameter.variable.name
        return self.variables.get(name) is parameter.variable and name not in self.refusals

    def definition(self, parameter: Parameter) -> Formula:
        if obstacle := parameter.definition.obstacle:
            self.refuse(parameter.definition, obstacle)
            return f.number(parameter.value)
        return self.resolved(parameter.definition)

    def resolved(self, formula: Formula) -> Formula:
        """Replace each variable that is not followed by what the script has assigned to it."""
        if formula not in self._resolved:
            fixed = (each for each in formula.parameters if not self._is_followed(each))
            definitions = {f.of_parameter(each): self.definition(each) for each in fixed}
            self._resolved[formula] = f.substituted(formula, definitions)
        return self._resolved[formula]

    def giving(
        self, formula: Formula | None, value: float, tolerance: float = 0.0
    ) -> Formula | None:
        """Return a formula if it gives a value and has a parameter that is followed."""
        if formula is None:
            return None
        if formula.obstacle:
            self.refuse(formula, formula.obstacle)
            return None
        formula = self.resolved(formula)
        is_near = abs(f.evaluate(formula) - value) <= _NEAR * abs(value) + tolerance
        if not is_near:
            self.suspect(formula, "a value that the script computes from it is changed afterwards")
        return formula if formula.leaves and is_near else None

    def of_field(self, elements: Array, name: str) -> list[Formula | None]:
        """Return the formula that the script has given a field in each element, unchecked."""
        fields = self.trace.fields if self.trace else {}
        keys = map(self._original, zip(elements.tolist(), itertools.repeat(name)))
        return list(map(fields.get, keys)) if fields else [None] * len(elements)

    def of_synapses(self, column: str, places: Array, values: Array) -> list[Formula | None]:
        """Return the checked formula of each of some weights or delays; nothing if none has one."""
        if not (known := self.trace.synapses.get(column, {}) if self.trace else {}):
            return []
        pairs = list(zip(map(known.get, places.tolist()), values.tolist(), strict=True))
        checked = {pair: self.giving(*pair) for pair in set(pairs)}
        return [checked[pair] for pair in pairs]

    def _original(self, key: tuple[int, str]) -> tuple[int, str]:
        """Return the element and the field that hold the formula of a field, which may be a copy.

        An hsolve shares an Ek between channels only if it is equal, so each keeps its own formula.
        """
        source = self.copies.get(key, key)
        return key if source[1] == key[1] else source

    def value_in_a_port(self, formula: Formula) -> float:
        """Return a formula's value in double precision throughout, as a port computes it."""
        values = {}
        for parameter in formula.parameters:
            value = self.value_in_a_port(self.definition(parameter))
            is_altered = abs(value - parameter.value) > _NEAR * abs(value)  # as --set would
            values[f.of_parameter(parameter)] = parameter.value if is_altered else value
        return float(f.evaluate(formula, values))

    # Printing

    def name(self, parameter: Parameter) -> str:
        """Return what a parameter is called in a port's Python code."""
        return self.plan.names.get(key_of(parameter)) or _python_name(parameter.variable.name)

    def dimension(self, parameter: Parameter) -> Dimension:
        return self.plan.dimensions.get(key_of(parameter), PLAIN)

    def printer(
        self,
        formulas: Sequence[tuple[Formula, str]],
        name_of: Callable[[Parameter], str],
        is_python: bool,
        axes: Mapping[Formula, tuple[str, str]] | None = None,
        **lines: object,
    ) -> FormulaPrinter:
        """Return a printer for formulas with their units. Each axis has a text and a unit."""
        names = {axis: text for axis, (text, _) in (axes or {}).items()}
        of_axes = {axis: OF_UNIT[unit] for axis, (_, unit) in (axes or {}).items()}
        known = dict(of_axes)
        for formula, unit in formulas:
            self._uses.setdefault((formula, OF_UNIT[unit]), Use(formula, OF_UNIT[unit], of_axes))
            for parameter in formula.parameters:
                names[f.of_parameter(parameter)] = name_of(parameter)
                known[f.of_parameter(parameter)] = self.dimension(parameter)
        return FormulaPrinter(self.units, names, known, is_python, **lines)  # type: ignore[arg-type]

    def survives_printing(
        self, formula: Formula, unit: str, point: Mapping[Formula, tuple[float, str]] | None = None
    ) -> bool:
        """Return whether a formula's text, with its units and rounded numbers, gives its value.

        ``point`` has a value and its unit for each axis.
        """
        point = point or {}
        values = {axis: value for axis, (value, _) in point.items()}
        wanted, largest = f.evaluate(formula, values), 0.0
        if formula.bare.op in ("+", "-"):
            largest = max(abs(f.evaluate(term, values)) for term in formula.bare.args)
        known = {axis: OF_UNIT[own_unit] for axis, (_, own_unit) in point.items()}
        for parameter in formula.parameters:
            leaf = f.of_parameter(parameter)
            known[leaf], values[leaf] = self.dimension(parameter), self.value_in_a_port(leaf)
            if not self.definition(parameter).leaves:
                values[leaf] = float(digits(values[leaf]))
        names = {leaf: f"x{k}" for k, leaf in enumerate(known)}
        in_si = {names[x]: np.float64(values[x] * known[x].size(self.units)) for x in known}
        text = FormulaPrinter(self.units, names, known, False).text(formula, OF_UNIT[unit])
        found = value_of(text, in_si) / OF_UNIT[unit].size(self.units)
        return bool(np.isclose(found, wanted, _PRINTED, 1e-9 * largest, equal_nan=True))

    def python(
        self, formula: Formula, unit: str, as_factor: bool = False, owner: str = "p."
    ) -> str:
        """Return a formula as Python code, with ``owner`` before the name of each parameter."""
        if formula.leaves and not self.survives_printing(formula, unit):
            self.refuse(
                formula,
                "its effect is a small difference of large numbers, which rounding would spoil",
            )
            formula = f.number(float(f.evaluate(formula)))
        printer = self.printer([(formula, unit)], lambda each: owner + self.name(each), True)
        return (printer.factor if as_factor else printer.text)(formula, OF_UNIT[unit])

    def name_in_equations(self, parameter: Parameter, labels: Iterable[str]) -> str:
        """Return a parameter's name in equations whose variables begin with one of the labels."""
        name = self.name(parameter).strip("_")
        fields = {name.removeprefix(f"{label}_") for label in labels} | {name}
        if fields & self._reserved or re.search(r"_(pre|post)$|^xi_|_clipped", name):
            name = f"{name}_value"
        while self.in_equations.setdefault(name, f.of_parameter(parameter)).data is not parameter:
            name += "2"
        return name

    # The outcome

    def used(self) -> list[Parameter]:
        """Return the parameters in all that was printed, and those from which they derive."""
        found: set[Parameter] = set()
        printed = (*(formula for formula, _ in self._uses), *self._mentioned)
        waiting = [each for formula in printed for each in formula.parameters]
        while waiting:
            if (parameter := waiting.pop()) not in found:
                found.add(parameter)
                waiting += self.definition(parameter).parameters
        return sorted(found, key=lambda parameter: parameter.order)

    def conditions(self) -> dict[Formula, str]:
        """Return the conditions on the parameters in use, under which the trace holds."""
        used, found = set(self.used()), dict[Formula, str]()
        for condition, place in self.trace.conditions.items() if self.trace else ():
            if not used.isdisjoint(f.ancestors(condition)):
                # A variable that only the condition uses stands there as its definition.
                while unused := [x for x in condition.parameters if x not in used]:
                    definitions = {f.of_parameter(x): self.definition(x) for x in unused}
                    condition = f.substituted(condition, definitions)
                if condition.leaves:
                    found.setdefault(condition, place)
        return found

    def settled(self) -> ParameterPlan:
        """Return a plan with the refusals, names and dimensions that the uses so far call for."""
        used, names = self.used(), dict[Key, str]()
        taken = {_python_name(name) for name in self.variables}
        for variable in dict.fromkeys(parameter.variable for parameter in used):
            own = [parameter for parameter in used if parameter.variable is variable]
            if len(own) > _MOST_PRINTED_VALUES:
                self.refuse_alone(own[0], "the script gives it many values in turn")
            for k, parameter in enumerate(own):
                name = _python_name(variable.name)
                while k and name in taken:
                    name = f"{_python_name(variable.name)}_{(k := k + 1)}"
                names[key_of(parameter)] = name
                taken.add(name)
        definitions = {f.of_parameter(each): self.definition(each) for each in used}
        found = dimensions.infer(self._uses.values(), definitions, self.units)
        by_key = {key_of(each): x for each, x in found.items()}
        return replace(self.plan, refusals=dict(self.refusals), dimensions=by_key, names=names)


def _python_name(name: str) -> str:
    if name == CLOCK_SEED:
        return "clock_seed"
    return f"{name.lstrip('_')}_" if name in _IN_PYTHON or name.startswith("_") else name
