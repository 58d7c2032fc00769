"""Finds the values of a group's variables, and turns its conductances back into densities.

GENESIS has absolute values (Gbar, Rm, Cm) for each compartment, but a cell file gives specific
ones. A SpatialNeuron needs those. A smaller cell gets them where they are round numbers.
"""

import itertools
import re

import numpy as np

from .._compile import Array
from ..equations.builder import Equation, EquationBuilder, Setting
from ..equations.compartment_rows import STRENGTHS
from ..equations.groups import EquationGroup
from ..equations.system import EquationSystem
from ..formulas import algebra
from ..formulas.expressions import Formula, evaluate
from ..step_program import assignments
from .spatial import CableShape, tidied
from .values import MOST_SHAPES, Values

_CONDUCTANCES = ("Gbar", "gbar", "gmax")
_CANCELS = 0.01  # a script's value of pi can be rough
_PLAUSIBLE_CM = 0.002, 0.2  # farad/meter**2


def _formulas(builder: EquationBuilder, field: str) -> list[Formula | None]:
    """Return a field's formulas. A row that lacks the element takes that of the value it copies."""
    formulas, is_absent = builder.formulas(field), builder.part.elements < 0
    if is_absent.any() and any(formulas) and field not in STRENGTHS:
        values = builder.values[field].tolist()
        formula_of = {x: formula for x, formula in zip(values, formulas, strict=True) if formula}
        for row in np.flatnonzero(is_absent).tolist():
            formulas[row] = formula_of.get(values[row])
    return formulas


class GroupValues:
    """The values of a group's parameters and initial states, by variable, in ``by_name``."""

    def __init__(
        self, system: EquationSystem, group: EquationGroup, shape: CableShape | None
    ) -> None:
        self._system, self._group, self._cell = system, group, group.equations
        self._replacements: dict[str, str] = {}
        self.by_name: dict[str, Values] = {}
        if shape is not None:
            self._of_a_cable(shape)
        else:
            for membrane in (b for b in group.builders if b.part.mechanism.is_compartment):
                self._of_a_compartment(membrane)
        for builder in group.builders:
            for name, equation in builder.lines.items():
                expression = assignments.renamed(equation.expression, self._replacements)
                builder.lines[name] = equation._replace(expression=expression)
        needed = group.needed()
        for name, setting in (self._cell.parameters | self._cell.states).items():
            if name in needed and name not in self.by_name:
                owner = next((b for b in group.builders if name in b.used), None)
                formulas = _formulas(owner, owner.used[name]) if owner else ()
                self.by_name[name] = Values.of(*setting, formulas)
        for name, values in self.by_name.items():
            for formula in values.shapes if len(values.shapes) > MOST_SHAPES else ():
                system.script.refuse(formula, f"the port lists the many values of {name} as data")
        group.per_row |= {name for name, values in self.by_name.items() if not values.are_alike}

    def _specific(self, builder: EquationBuilder, field: str, unit: str, factors: Array) -> Values:
        """Return a field's values times a factor for each row, such as 1 over its area."""
        numbers = builder.values[field] * self._system.units.factor(builder.unit_of(field))
        pairs = list(zip(_formulas(builder, field), factors.tolist(), strict=True))
        scaled = {(formula, factor): formula and formula * factor for formula, factor in set(pairs)}
        return Values.of(tidied(numbers * factors), unit, [scaled[pair] for pair in pairs])

    def _replace(
        self, builder: EquationBuilder, field: str, name: str, values: Values, form: str
    ) -> None:
        """Put a new parameter into the equations, as in ``form``, in place of a field's."""
        old, new = builder.variable(field), builder.variable(name)
        del builder.used[old], self._cell.parameters[old]
        self._cell.parameters[new], self.by_name[new] = Setting(values.numbers, values.unit), values
        self._replacements[old] = form.format(new)

    def _is_fixed(self, builder: EquationBuilder, field: str) -> bool:
        """Return whether a field is a parameter that only this group's equations use."""
        name, group = builder.variable_if_used(field), self._group
        return name in self._cell.parameters and name not in group.exposed | group.changes.keys()

    def _densities(self, builder: EquationBuilder, area: Array) -> dict[str, Values]:
        fields = (field for field in _CONDUCTANCES if self._is_fixed(builder, field))
        unit = "siemens/meter**2"
        return {
            x: self._specific(builder, x, unit, 1 / area)
            for x in fields
            if builder.unit_of(x) == "siemens"
        }

    def _of_a_cable(self, shape: CableShape) -> None:
        membrane, script = self._group.builders[0], self._system.script
        area = np.resize(np.pi * shape.length * shape.diameter, self._cell.size)
        for name in ("len", "dia"):
            for formula in filter(None, set(script.of_field(membrane.part.elements, name))):
                script.refuse(formula, "it sets the size of a compartment in a tree")
        self.by_name["Cm"] = self._specific(membrane, "Cm", "farad/meter**2", 1 / area)
        for formula in self.by_name["Cm"].shapes if shape.is_made_up else ():
            script.refuse(formula, "the port computes the sizes of compartments from their Cm")
        sections = np.resize(np.pi * shape.diameter**2 / 4 / shape.length, self._cell.size)
        specific = self._specific(membrane, "Ra", "ohm*meter", sections)
        usual = np.flatnonzero(np.isclose(specific.numbers, shape.ri, rtol=1e-4))[-1:]
        self.by_name["Ri"] = (
            specific.rows(usual) if len(usual) else Values.of(np.array([shape.ri]), "ohm*meter")
        )
        self._replace(
            membrane, "leak", "RM", self._specific(membrane, "Rm", "ohm*meter**2", area), "area/{}"
        )
        current = re.fullmatch(
            r"\(leak\*(\(.*? - v\)) \+ (.*)\)/area", membrane.lines["Im"].expression
        )
        if current:
            membrane.lines["Im"] = Equation(
                "Im", "amp/meter**2", f"{current[1]}/RM + ({current[2]})/area"
            )
        for builder in self._group.builders:
            for field, values in self._densities(builder, area).items():
                absolute = Values.of(*builder.setting(field), _formulas(builder, field))
                # A synapse's gmax is as often meant for itself as for an area.
                if (
                    field != "gmax"
                    or _is_round(values)
                    or values.codes.max() < absolute.codes.max()
                ):
                    self._replace(builder, field, "density", values, "{}*area")
        for values in self.by_name.values():
            self._refuse_sizes(values)

    def _refuse_sizes(self, values: Values) -> None:
        """Refuse the script's variables that only give a compartment's size, such as its area.

        The script multiplies a density by such a variable, and the port divides by the size again.
        """
        for row in np.unique(values.shape_of, return_index=True)[1].tolist():
            if (shape := values.shape_of[row]) < 0:
                continue
            coefficient = values.coefficients[row]
            factors = list(algebra.factors(values.shapes[shape])[1].items())
            choices = (itertools.combinations(factors, n) for n in range(min(len(factors), 4)))
            for chosen in itertools.chain.from_iterable(choices):
                size = algebra.from_factors(coefficient, dict(chosen))
                if abs(evaluate(size) - 1) < _CANCELS:
                    self._system.script.refuse(size, "it sets the size of a compartment in a tree")
                    break

    def _of_a_compartment(self, membrane: EquationBuilder) -> None:
        script, geometry = self._system.script, self._system.model.geometry
        elements = membrane.part.elements
        if geometry is None or any(any(script.of_field(elements, name)) for name in ("len", "dia")):
            return
        length, diameter = geometry[elements, :2].T.astype(float)
        area = np.pi * diameter * np.where(length > 0, length, diameter)
        if not (area > 0).all():
            return
        capacitance = self._specific(membrane, "Cm", "farad/meter**2", 1 / area)
        if (
            not _PLAUSIBLE_CM[0]
            < capacitance.numbers.min()
            <= capacitance.numbers.max()
            < _PLAUSIBLE_CM[1]
        ):
            return
        name = f"{membrane.label or 'membrane'}_area"
        found = [
            (membrane, "Cm", "CM", capacitance, f"({{}}*{name})"),
            (
                membrane,
                "Rm",
                "RM",
                self._specific(membrane, "Rm", "ohm*meter**2", area),
                f"({{}}/{name})",
            ),
        ]
        for message in membrane.messages("CHANNEL"):
            if (channel := membrane.source(message)) is not None:
                densities = self._densities(channel, area).items()
                found += [(channel, field, "density", x, f"{{}}*{name}") for field, x in densities]
        for builder, field, new_name, values, form in found:
            if self._is_fixed(builder, field) and _is_round(values) and not values.are_zero:
                self._replace(builder, field, new_name, values, form)
                membrane.used[name] = "area"
                self._cell.parameters[name] = Setting(area, "meter**2")


def _is_round(values: Values) -> bool:
    """Return whether values are such as a person would have written."""
    distinct = np.unique(values.coefficients).tolist()
    return len(distinct) < 20 and all(float(f"{x:.3g}") == x for x in distinct)
