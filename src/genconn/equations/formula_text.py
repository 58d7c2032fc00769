"""Prints a formula with units, for Brian2's equations or as Python."""

import math
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..formulas import algebra
from ..formulas.expressions import COMPARISONS, FUNCTIONS, ZERO, Formula, is_negative, opposite
from ..model.units import Units
from . import quantities
from .dimensions import PLAIN, UNIT_OF, VOLT, Dimension, DimensionReader, summands

_LOGIC, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(6)  # from the loosest to the tightest


class _Text(NamedTuple):
    code: str
    binding: int  # how tightly its outermost operator binds

    def within(self, binding: int) -> str:
        return self.code if self.binding >= binding else f"({self.code})"


def digits(value: float) -> str:
    """Return a number as the script wrote it, or with seven digits if it was computed."""
    written = f"{value:.9g}"
    is_written = abs(float(written) - value) <= 1e-13 * abs(value)
    text = written if is_written else f"{algebra.tidy(value):.7g}"
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def value_of(text: str, values: Mapping[str, Any]) -> Any:
    """Return the value in SI of a text that a `FormulaPrinter` has printed."""
    known = {**quantities.SIZES, **FUNCTIONS, "inf": math.inf, "int": lambda x: np.trunc(1.0 * x)}
    with np.errstate(all="ignore"):
        return eval(text, {"__builtins__": {}}, known | dict(values))


class FormulaPrinter(DimensionReader):
    """Prints formulas whose numbers are in a script's units, and gives those numbers their units.

    ``names`` has the text for each parameter and axis, and ``known`` their dimensions. A node in
    ``lines`` is given to ``define`` where it is first needed, with its text and its dimension. That
    returns the name by which it is known from then on.
    """

    def __init__(
        self,
        units: Units,
        names: dict[Formula, str],
        known: dict[Formula, Dimension],
        is_python: bool,
        lines: Iterable[Formula] = (),
        define: Callable[[Formula, str, Dimension], str] | None = None,
    ) -> None:
        super().__init__(units, known, lines)
        self.names, self._is_python, self._define = names, is_python, define

    def text(self, formula: Formula, dimension: Dimension) -> str:
        return self._tidy(self._value(formula, dimension).code)

    def factor(self, formula: Formula, dimension: Dimension) -> str:
        """Return a text that can stand in a product."""
        return self._tidy(self._value(formula, dimension).within(_PRODUCT))

    def condition(self, formula: Formula) -> str:
        return self._tidy(self._condition(formula).code)

    def _tidy(self, code: str) -> str:
        return (
            quantities.spaced(code.replace(" * ", "*").replace(" / ", "/"))
            if self._is_python
            else code
        )

    # Numbers and units

    def _quantity(self, value: float, dimension: Dimension) -> _Text:
        if dimension == PLAIN:
            return _Text(digits(value), _PRODUCT if value < 0 else _ATOM)
        return self._product(value, dimension, [])

    def _unit_for(self, value: float, dimension: Dimension) -> tuple[float, str]:
        """Return a number and its unit, which starts with ``*`` or ``/``."""
        value *= dimension.size(self.units)
        if dimension == PLAIN:
            return value, ""
        if dimension.volt == -1 and dimension.siemens == 0:
            value, rest = self._unit_for(
                value / dimension.times(VOLT).size(self.units) * 1e-3, dimension.times(VOLT)
            )
            return value, f"{rest}/mV"
        unit = UNIT_OF.get(dimension)
        if unit == "Hz" and self.units.time != 1:
            return value * 1e-3, "/ms"
        if unit is None:
            powers = zip(Dimension._fields, dimension, strict=True)
            return value, "".join(
                f"{'*' if n > 0 else '/'}{name}{f'**{abs(n)}' if abs(n) > 1 else ''}"
                for name, n in sorted(powers, key=lambda pair: pair[1] < 0)
                if n
            )
        is_conversion = abs(value) == dimension.size(self.units) == 1 and unit in quantities.SIZES
        name, size = (unit, 1.0) if is_conversion else quantities.prefix(value, unit)
        return value / size, f"/{name[:-4]}" if name.endswith("**-1") else f"*{name}"

    def _product(
        self, number: float, dimension: Dimension, factors: list[tuple[_Text, int]]
    ) -> _Text:
        """Print a number of some dimension, times or over each of some factors."""
        number, unit = self._unit_for(number, dimension)
        above = [text.within(_POWER) for text, power in factors if power > 0]
        below = [text.within(_POWER) for text, power in factors if power < 0]
        early, late = (unit, "") if not unit.startswith("/") or not above else ("", unit)
        if digits(abs(number)) == "1" and above:
            code = ("-" if number < 0 else "") + "*".join(above) + unit
        else:
            code = "*".join([digits(number) + early, *above]) + late
        if len(below) > 1:
            below = [f"({'*'.join(below)})"]
        return _Text("/".join([code, *below]), _PRODUCT)

    def _converted(self, text: _Text, own: Dimension, wanted: Dimension) -> _Text:
        return text if own == wanted else self._product(1, wanted.times(own, -1), [(text, 1)])

    # Formulas

    def _value(self, formula: Formula, wanted: Dimension) -> _Text:
        formula = self.inner(formula)
        if formula in self.lines and formula not in self.names and self._define:
            own = wanted if self.is_flexible(formula) else self.of(formula) or PLAIN
            text = self._written_out(formula.bare, own).code
            self.names[formula], self.known[formula] = self._define(formula, text, own), own
        if formula in self.names:
            name = self.names[formula]
            text_of_name = _Text(name, _ATOM if name.replace(".", "_").isidentifier() else _LOGIC)
            return self._converted(text_of_name, self.known.get(formula, PLAIN), wanted)
        return self._written_out(formula, wanted)

    def _written_out(self, formula: Formula, wanted: Dimension) -> _Text:
        op, args = formula.op, formula.args
        if op == "number":
            return self._quantity(formula.data, wanted)
        if op in ("*", "/", "neg"):
            return self._of_product(formula, wanted)
        if op in (*COMPARISONS, "and", "or", "not"):
            return self._converted(
                _Text(f"int({self._condition(formula).code})", _ATOM), PLAIN, wanted
            )
        own = wanted if self.is_flexible(formula) else self.of(formula) or PLAIN
        if op in ("+", "-"):
            text = self._of_sum(formula, own)
        elif op == "where":
            arms = []
            for test, arm in ((args[0], args[1]), (opposite(args[0]), args[2])):
                if arm.bare.op != "number" or arm.bare.data:
                    value = self._value(arm, own).within(
                        _ATOM if is_negative(arm.bare) else _PRODUCT
                    )
                    switch = f"int({self._condition(test).code})"
                    arms.append(switch if value == "1" else f"{switch}*{value}")
            text = _Text(" + ".join(arms), _SUM if len(arms) > 1 else _PRODUCT)
        elif op == "**":
            is_whole = args[1].op == "number" and args[1].data % 1 == 0
            base = self._value(args[0], (self.of(args[0]) or PLAIN) if is_whole else PLAIN)
            text = _Text(
                f"{base.within(_ATOM)}**{self._value(args[1], PLAIN).within(_ATOM)}", _POWER
            )
        else:
            inner = own if op in ("abs", "clip") else PLAIN
            listed = ", ".join(self._value(argument, inner).code for argument in args)
            text = _Text(f"{'int' if op == 'trunc' else op}({listed})", _ATOM)
        return self._converted(text, own, wanted)

    def _of_sum(self, formula: Formula, dimension: Dimension) -> _Text:
        first, second = formula.args
        if formula.op == "+" and is_negative(first.bare) and not is_negative(second.bare):
            return self._of_sum(Formula("-", (second, -first.bare)), dimension)
        right = self._value(second, dimension)
        code = right.within(_SUM if formula.op == "+" else _PRODUCT)
        code = f"({code})" if code.startswith("-") else code
        return _Text(f"{self._value(first, dimension).within(_SUM)} {formula.op} {code}", _SUM)

    def _of_product(self, formula: Formula, wanted: Dimension) -> _Text:
        """Print a product. A number in it takes the unit that its other factors lack."""
        above, below, factors = self._split(formula)
        others = [(x, power, self.of(x) or PLAIN) for x, power in factors]
        lacking = wanted
        for _, power, own in others:
            lacking = lacking.times(own, -power)
        flexible = next((k for k, (x, _, _) in enumerate(others) if self.is_flexible(x)), None)
        if lacking != PLAIN and abs(above) == below == 1 and flexible is not None:
            factor, power, own = others[flexible]
            others[flexible], lacking = (factor, power, own.times(lacking, power)), PLAIN
        texts = [(self._value(factor, own), power) for factor, power, own in others]
        if lacking.times(VOLT) == PLAIN and below == 1 and above:
            # As in exp(v/(20*mV)), if that has a round number.
            millivolts = digits(self.units.voltage * 1e3 / abs(above))
            if len(millivolts) < 5 and millivolts not in ("1", "1000"):
                above, below = math.copysign(1, above), 1 / abs(above)
        if below != 1:
            if lacking.volt == -1 or (lacking.second == -1 and abs(above) == 1):
                unit = VOLT if lacking.volt == -1 else Dimension(second=1)
                texts.append((self._quantity(below, unit), -1))
                lacking = lacking.times(unit)
            elif abs(above) == 1 and any(power > 0 for _, power in texts):
                texts.append((self._quantity(below, PLAIN), -1))
            else:
                above /= below
        return self._product(above, lacking, texts)

    def _split(self, product: Formula) -> tuple[float, float, list[tuple[Formula, int]]]:
        """Return a product's numbers above and below the line, and its other factors."""
        numbers, factors = {1: 1.0, -1: 1.0}, []
        waiting = [(product, 1)]
        while waiting:
            factor, power = waiting.pop()
            factor = self.inner(factor)
            if factor.op == "number":
                numbers[power] *= factor.data
            elif factor.op not in ("neg", "*", "/") or (
                factor in self.lines and factor is not product
            ):
                factors.append((factor, power))
            elif factor.op == "neg":
                numbers[1] *= -1
                waiting.append((factor.args[0], power))
            else:
                waiting += [
                    (factor.args[1], power if factor.op == "*" else -power),
                    (factor.args[0], power),
                ]
        return math.copysign(1, numbers[-1]) * numbers[1], abs(numbers[-1]), factors

    def _condition(self, formula: Formula) -> _Text:
        formula = formula.bare
        if formula.op in COMPARISONS:
            sides = sorted(summands(formula), key=self.is_flexible)
            own = next((found for side in sides if (found := self.of(side)) is not None), PLAIN)
            left, right = (self._value(side, own).within(_SUM) for side in formula.args)
            return _Text(f"{left} {formula.op} {right}", _COMPARISON)
        if formula.op in ("and", "or"):
            left, right = (self._condition(side).within(_COMPARISON) for side in formula.args)
            return _Text(f"{left} {formula.op} {right}", _LOGIC)
        if formula.op == "not":
            return _Text(f"not ({self._condition(formula.args[0]).code})", _LOGIC)
        return self._condition(Formula("!=", (formula, ZERO)))
