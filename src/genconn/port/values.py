"""Writes a variable's values in the most readable form, using the script's formulas if any."""

from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._compile import Array
from ..equations.dimensions import OF_UNIT
from ..equations.groups import is_alike
from ..equations.quantities import number, prefix, quantity
from ..equations.script_parameters import ScriptParameters
from ..formulas import algebra
from ..formulas.expressions import Formula
from .data import PortData
from .formatting import WIDTH, assigned, string, with_unit
from .spatial import tidied

MOST_LISTED = 24
MOST_SHAPES = 12  # different formulas in the values of one variable
_FEW_NAMED = 4


class Values(NamedTuple):
    """A variable's values. Each is a number in SI, or a coefficient times one of some formulas.

    Those formulas, the ``shapes``, are in the script's units.
    """

    numbers: Array  # in SI, also for those that have a formula
    unit: str
    shapes: Sequence[Formula]
    shape_of: Array  # -1 for a mere number
    coefficients: Array  # for a mere number, that number

    @classmethod
    def of(cls, numbers: Array, unit: str, formulas: Sequence[Formula | None] = ()) -> "Values":
        numbers = np.asarray(numbers, float)
        shapes: dict[Formula, int] = {}
        split: dict[Formula | None, tuple[int, float]] = {None: (-1, 0.0)}
        for formula in filter(None, dict.fromkeys(formulas)):
            coefficient, factors = algebra.factors(formula)
            split[formula] = -1, 0.0  # if all its parameters cancel
            if factors:
                shape = algebra.from_factors(1, factors)
                split[formula] = shapes.setdefault(shape, len(shapes)), coefficient
        shape_of, coefficients = np.full(len(numbers), -1), numbers
        if 0 < len(shapes) <= MOST_SHAPES:
            shape_of, coefficients = map(
                np.array, zip(*map(split.__getitem__, formulas), strict=True)
            )
            coefficients = np.where(shape_of < 0, numbers, tidied(coefficients))
        return cls(numbers, unit, list(shapes), shape_of, coefficients)

    def rows(self, chosen: Array | slice) -> "Values":
        numbers, shape_of, coefficients = (
            column[chosen] for column in (self.numbers, self.shape_of, self.coefficients)
        )
        return Values(numbers, self.unit, self.shapes, shape_of, coefficients)

    @property
    def codes(self) -> Array:
        """A number for each value, which is the same for those that are written alike."""
        with np.errstate(all="ignore"):
            mantissas, exponents = np.frexp(self.coefficients)
            columns = np.stack([self.shape_of, exponents, np.round(mantissas * 2**21)], axis=1)
        return np.unique(np.nan_to_num(columns), axis=0, return_inverse=True)[1].ravel()

    @property
    def are_alike(self) -> bool:
        return not np.ptp(self.shape_of) and is_alike(self.coefficients)

    @property
    def are_zero(self) -> bool:
        return not self.numbers.any() and bool((self.shape_of < 0).all())


def _with_one_unit(values: Values, rows: dict[str, int], indent: int) -> str:
    """Write a dictionary of numbers by name, several to a line, with their unit before them."""
    unit, size = prefix(float(np.abs(values.numbers).max()), values.unit)
    lines = [""]
    for place, row in rows.items():
        item = f" {string(place)}: {number(values.numbers[row] / size)},"
        if len(lines[-1] + item) > WIDTH - indent - 3:
            lines.append("")
        lines[-1] += item
    body = "".join(f"{' ' * (indent + 3)}{line}\n" for line in lines)
    listed = f"{{\n{body}{' ' * indent}}}"
    if unit == "1":
        return listed
    return f"by_name({with_unit('1', unit).removeprefix('1 * ')}, {listed})"


class ValueWriter:
    """Writes values as Python code. Each method's ``name`` is a key for ``data.npz``."""

    def __init__(self, script: ScriptParameters, data: PortData) -> None:
        self._script, self._data = script, data

    def one(self, values: Values, row: int = 0) -> str:
        if (shape := values.shape_of[row]) < 0:
            return quantity(values.numbers[row], values.unit)
        return self._product(values.coefficients[row], values.shapes[shape], values.unit)

    def _product(self, coefficient: float, shape: Formula, unit: str) -> str:
        factors = algebra.factors(shape)[1]
        return self._script.python(algebra.from_factors(coefficient, factors), unit)

    def formula(self, formula: Formula, unit: str) -> str:
        """Write a formula or a number in the script's units."""
        if formula.leaves:
            return self._script.python(algebra.cancelled(formula), unit)
        return quantity(formula.data * OF_UNIT[unit].size(self._script.units), unit)

    def listed(self, name: str, values: Values) -> str:
        """Write one value if all are alike, and else a list, or a sum of one for each formula."""
        if values.are_alike:
            return self.one(values)
        terms = []
        for shape in np.unique(values.shape_of).tolist():
            own = np.where(values.shape_of == shape, values.coefficients, 0.0)
            if shape >= 0:
                usual = float(f"{np.median(own[own != 0]) if own.any() else 1:.4g}") or 1.0
                factor = self._product(usual, values.shapes[shape], values.unit)
                factor = f"({factor})" if " + " in factor or " - " in factor else factor
                weights = self._array(name, tidied(own / usual), 1)
                terms.append(
                    f"{weights if weights[0] == 'D' else f'np.array({weights})'} * {factor}"
                )
            elif own.any():
                unit, size = prefix(float(np.abs(own).max()), values.unit)
                if len(own) > MOST_LISTED:
                    unit, size = values.unit, 1
                terms.append(with_unit(self._array(name, own, size), unit))
        return " + ".join(terms)

    def _array(self, name: str, numbers: Array, size: float) -> str:
        if len(numbers) > MOST_LISTED:
            return self._data.stored(name, numbers)
        return f"[{', '.join(number(x / size) for x in numbers)}]"

    def by_place(
        self, values: Values, places: Sequence[str], most: int | None, indent: int
    ) -> str | None:
        """Write a dictionary by the names of compartments or regions, if values go by those.

        ``places`` has the name for each value. The commonest value is that of "others", and at
        ``most`` so many names may be left.
        """
        codes, row_of = values.codes, dict[str, int]()
        for row, place in enumerate(places):
            if codes[row_of.setdefault(place, row)] != codes[row]:
                return None
        is_zero = (values.coefficients == 0) & (values.shape_of < 0)
        counts = Counter(codes[row] for row in row_of.values())
        usual = max(row_of.values(), key=lambda row: (counts[codes[row]], is_zero[row]))
        named = {place: row for place, row in row_of.items() if codes[row] != codes[usual]}
        if most is not None and len(named) > most and len(values.shapes) < 2:
            return None
        if not is_zero[usual]:
            named["others"] = usual
        if len(named) > 2 and (values.shape_of < 0).all():
            return _with_one_unit(values, named, indent)
        items = {string(place): self.one(values, row) for place, row in named.items()}
        line = "{" + ", ".join(f"{key}: {text}" for key, text in items.items()) + "}"
        if len(line) < WIDTH - indent - 26:
            return line
        lines = (assigned(f"{key}:", text, indent + 4) + "," for key, text in items.items())
        return "\n".join(["{", *lines, " " * indent + "}"])

    def in_a_cable(
        self,
        name: str,
        values: Values,
        compartments: Sequence[str],
        regions: Sequence[str],
        indent: int,
    ) -> str:
        """Write the values of one cell's compartments."""
        text = None
        if not values.are_alike and len(values.numbers) == len(compartments):
            text = self.by_place(values, regions, None, indent) if regions else None
            if text is None and len(compartments) <= MOST_LISTED:
                text = self.by_place(values, compartments, None, indent)
            elif text is None and len(values.shapes) < 2:
                text = self.by_place(values, compartments, _FEW_NAMED, indent)
        return text or self.listed(name, values)
