"""The dimensions of formulas. A script's numbers have no units, so these are inferred from use.

No result depends on the inference. A script is consistent in its own units, so wherever a dimension
does not fit, multiplying by the script's unit makes it fit, and leaves the value as it was.
"""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..formulas.expressions import COMPARISONS, Formula, Parameter, evaluate, nodes
from ..model.units import POWERS, Units


class Dimension(NamedTuple):
    """Powers of the units of voltage, time, conductance and length."""

    volt: int = 0
    second: int = 0
    siemens: int = 0
    meter: int = 0

    def times(self, other: "Dimension", power: int = 1) -> "Dimension":
        return Dimension(*(a + power * b for a, b in zip(self, other, strict=True)))

    def size(self, units: Units) -> float:
        """Return the script's unit of this dimension, in SI."""
        return float(
            units.voltage**self.volt * units.time**self.second * units.conductance**self.siemens
        )


OF_UNIT = {name: Dimension(*powers) for name, powers in POWERS.items()} | {
    "meter": Dimension(meter=1),
    "meter**2": Dimension(meter=2),
    "meter**-1": Dimension(meter=-1),
    "meter/second": Dimension(second=-1, meter=1),
    "siemens/meter**2": Dimension(siemens=1, meter=-2),
    "farad/meter**2": Dimension(second=1, siemens=1, meter=-2),
    "amp/meter**2": Dimension(volt=1, siemens=1, meter=-2),
    "ohm*meter": Dimension(siemens=-1, meter=1),
    "ohm*meter**2": Dimension(siemens=-1, meter=2),
}
UNIT_OF = {dimension: name for name, dimension in OF_UNIT.items()}
PLAIN, VOLT = Dimension(), OF_UNIT["volt"]
SUMS = ("+", "-", "neg", "abs", "clip", "where")  # their values have the dimension of the arguments
# In SI, only a quantity of the unit itself can be so small, or so large.
_SIZES = {"siemens": (0, 1e-4), "amp": (0, 1e-6), "farad": (0, 1e-6), "ohm": (1e4, 1e15)}
_AREA_NAME = re.compile(r"area|surf|_A$", re.IGNORECASE)


def summands(formula: Formula) -> tuple[Formula, ...]:
    return formula.args[1:] if formula.op == "where" else formula.args


class DimensionReader:
    """Tells the dimensions of formulas, from those of the nodes in ``known``.

    A node that is in ``lines`` has an equation of its own, and so counts as one factor.
    """

    def __init__(
        self, units: Units, known: dict[Formula, Dimension], lines: Iterable[Formula] = ()
    ) -> None:
        self.units, self.known, self.lines = units, known, set(lines)

    def inner(self, formula: Formula) -> Formula:
        """Return a formula without its names, unless it has an equation of its own."""
        is_seen_through = formula.op == "named" and formula not in self.lines
        return self.inner(formula.args[0]) if is_seen_through else formula

    def factors(self, formula: Formula, power: int = 1) -> list[tuple[Formula, int]]:
        """Return the factors of a product in their order, each with the power 1 or -1."""
        formula = self.inner(formula)
        if formula.op not in ("*", "/") or formula in self.lines:
            return [(formula, power)]
        first, second = formula.args
        return self.factors(first, power) + self.factors(
            second, power if formula.op == "*" else -power
        )

    def of(self, formula: Formula) -> Dimension | None:
        """Return the dimension if the numbers in products have none. A mere number gives None."""
        formula = self.inner(formula)
        if formula in self.known or formula.op == "number":
            return self.known.get(formula)
        if formula.op == "named" or formula.op in SUMS:
            parts = sorted(summands(formula), key=self.is_flexible)
            return next((found for part in parts if (found := self.of(part)) is not None), None)
        if formula.op == "**" and formula.args[1].op == "number":
            power = formula.args[1].data
            return PLAIN.times(
                self.of(formula.args[0]) or PLAIN, int(power) if power % 1 == 0 else 0
            )
        if formula.op not in ("*", "/"):
            return PLAIN
        total, coefficient = PLAIN, 1.0
        for factor, power in self.factors(formula.args[0]) + self.factors(
            formula.args[1], 1 if formula.op == "*" else -1
        ):
            total = total.times(self.of(factor) or PLAIN, power)
            if factor.op == "number" and factor.data:
                coefficient *= factor.data**power
        is_in_millivolts = self.units.voltage == 1 and abs(abs(coefficient) - 1000) < 1e-6
        return PLAIN if total == VOLT and is_in_millivolts else total

    def is_flexible(self, formula: Formula) -> bool:
        """Return whether a formula can take any dimension, by giving units to its numbers."""
        formula = self.inner(formula)
        if formula in self.known or formula.op == "number":
            return formula.op == "number"
        if formula.op == "named" or formula.op in SUMS:
            return all(map(self.is_flexible, summands(formula)))
        return formula.op in ("*", "/") and any(map(self.is_flexible, formula.args))


class Use(NamedTuple):
    """A formula that a port prints, with the dimensions of its value and of its axes."""

    formula: Formula
    dimension: Dimension
    axes: Mapping[Formula, Dimension]


def infer(
    uses: Iterable[Use], parameters: Mapping[Formula, Formula], units: Units
) -> dict[Parameter, Dimension]:
    """Return the dimensions of the parameters whose use shows them. The others are plain numbers.

    ``parameters`` has the definition of each. Sums are read before products, as they leave no
    doubt.
    """
    inference = _Inference(units, set(parameters))
    if units.voltage == units.time == 1:
        for leaf in parameters:
            if _AREA_NAME.search(leaf.data.variable.name) and 1e-14 < leaf.data.value < 1e-5:
                inference.found[leaf] = OF_UNIT["meter**2"]
    uses = list(uses)
    for inference.reads_products in (False, True):
        count = -1
        while count < len(inference.found):
            count = len(inference.found)
            for use in uses:
                inference.read(use)
            for leaf, definition in parameters.items():
                inference.read_definition(leaf, definition)
    return {leaf.data: dimension for leaf, dimension in inference.found.items()}


class _Inference:
    """Passes the dimension that a formula must have down to the parameters in it."""

    def __init__(self, units: Units, parameters: set[Formula]) -> None:
        self.found: dict[Formula, Dimension] = {}
        self.reads_products = False
        self._units, self._parameters, self._axes = units, parameters, dict[Formula, Dimension]()

    @property
    def _reader(self) -> DimensionReader:
        return DimensionReader(self._units, self.found | self._axes)

    def _is_settled(self, formula: Formula) -> bool:
        """Return whether a formula has a dimension that no open parameter or number can change."""
        formula = formula.bare
        if formula.op in SUMS:
            return any(map(self._is_settled, summands(formula)))
        if formula.op in ("*", "/"):
            return all(map(self._is_settled, formula.args))
        return formula.op != "number" and (formula not in self._parameters or formula in self.found)

    def read(self, use: Use) -> None:
        if use.formula.leaves & self._parameters <= self.found.keys():
            return
        self._axes = dict(use.axes)
        for node in nodes(use.formula):
            if node.op in (*SUMS, *COMPARISONS):
                settled = next(filter(self._is_settled, summands(node)), None)
                for part in summands(node) if settled else ():
                    self._expect(part, self._reader.of(settled or part) or PLAIN)
            elif node.op in ("exp", "exprel", "log"):
                self._expect(node.args[0], PLAIN)
        self._expect(use.formula, use.dimension)

    def read_definition(self, leaf: Formula, definition: Formula) -> None:
        if leaf not in self.found and self._is_settled(definition):
            self.found[leaf] = self._reader.of(definition) or PLAIN
        if leaf in self.found:
            self.read(Use(definition, self.found[leaf], {}))

    def _expect(self, formula: Formula, dimension: Dimension) -> None:
        formula = formula.bare
        if formula in self._parameters:
            self.found.setdefault(formula, dimension)
        elif formula.op in SUMS:
            for part in summands(formula):
                self._expect(part, dimension)
        elif formula.op in ("*", "/") and self.reads_products:
            self._expect_of_product(self._reader.factors(formula), dimension)

    def _expect_of_product(self, factors: list[tuple[Formula, int]], dimension: Dimension) -> None:
        reader, open_factors, has_numbers = self._reader, [], False
        for factor, power in factors:
            if self._is_settled(factor):
                dimension = dimension.times(reader.of(factor) or PLAIN, -power)
            elif reader.is_flexible(factor):
                has_numbers |= factor.op != "number" or abs(factor.data) != 1
            else:
                open_factors.append((factor, power))
        is_si = self._units.voltage == self._units.time == 1
        if dimension == OF_UNIT["meter**2"] and len(open_factors) in (2, 3):  # pi, length, diameter
            for factor, power in open_factors:
                if power == 1 and factor.op == "parameter" and 1e-8 < factor.data.value < 1e-2:
                    self._expect(factor, OF_UNIT["meter"])
        elif len(open_factors) > 1 and is_si and not has_numbers:
            low, high = _SIZES.get(UNIT_OF.get(dimension, ""), (0, 0))
            sizes = {x: abs(evaluate(x)) ** power for x, power in open_factors if evaluate(x)}
            others = [x for x, size in sizes.items() if not 1e-3 < size < 20]  # no mere factors
            if (
                len(others) == 1
                and (others[0], 1) in open_factors
                and low < sizes[others[0]] < high
            ):
                self._expect(others[0], dimension)
        elif len(open_factors) == 1 and not has_numbers:
            factor, power = open_factors[0]
            if (own := PLAIN.times(dimension, power)) in UNIT_OF:
                self._expect(factor, own)
