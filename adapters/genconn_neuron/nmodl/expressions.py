"""Prints the expressions of genconn's equations in NMODL, with units that modlunit accepts."""

import ast
import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from genconn.equations.dimensions import PLAIN, Dimension
from genconn.equations.quantities import SIZES
from genconn.step_program.assignments import COMPARISONS

from . import units

TO_DENSITY = "to_density"  # the variable that turns uS into S/cm2, and so nA into mA/cm2
MILLIMOLAR = "mM"  # in an expression, the unit that NEURON demands of a concentration
RANDOM_STREAM = "stream"
_LOGIC, _SUM, _PRODUCT, _POWER, _ATOM = range(5)  # from the loosest binding to the tightest
_NUMBERS = SIZES | {"inf": 1e300, "pi": math.pi}
_BUILT_IN = {name: name for name in ("exp", "log", "sqrt", "sin", "cos", "tan", "floor")}
_BUILT_IN |= {"arcsin": "asin", "arccos": "acos", "arctan": "atan", "abs": "fabs"}
_MOST_FACTORS = 6  # a variable's power up to this one is written as a product
# The functions that NMODL lacks. {f} is the name, and {u} the unit of the arguments and the result.
_HELPERS = {
    "exprel": """: (exp(x) - 1)/x, which is 1 at 0
FUNCTION {f}(x) {{
    if (fabs(x) < 1e-6) {{ {f} = 1 + x/2 }} else {{ {f} = (exp(x) - 1)/x }}
}}""",
    "clip": """FUNCTION {f}(x{u}, low{u}, high{u}){u} {{
    {f} = x
    if (x < low) {{ {f} = low }}
    if (x > high) {{ {f} = high }}
}}""",
    "modulo": """FUNCTION {f}(x{u}, period{u}){u} {{
    {f} = x - period*floor(x/period)
}}""",
    "magnitude": """FUNCTION {f}(x{u}){u} {{
    if (x < 0) {{ {f} = -x }} else {{ {f} = x }}
}}""",
    "single": """: x in single precision, in which GENESIS keeps its fields
FUNCTION {f}(x) {{
VERBATIM
_l{f} = (float)_lx;
ENDVERBATIM
}}""",
    "truncated": """FUNCTION {f}(x) {{
    if (x < 0) {{ {f} = -floor(-x) }} else {{ {f} = floor(x) }}
}}""",
}
HELPER_NAMES = tuple(_HELPERS)


class _Text(NamedTuple):
    code: str
    binding: int  # how tightly its outermost operator binds

    def within(self, binding: int) -> str:
        return self.code if self.binding >= binding else f"({self.code})"


def parsed(expression: str) -> ast.expr:
    return ast.parse(" ".join(expression.split()), mode="eval").body


def number(value: float) -> str:
    """Return a number without the last digits, which only show the rounding of conversions."""
    text = f"{value:.13g}"
    text = f"{value:g}" if abs(value) >= 1e6 and float(f"{value:g}") == float(text) else text
    return text.replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")


def _factors(node: ast.expr, power: int = 1) -> Iterator[tuple[ast.expr, int]]:
    """Yield the factors of a product in their order, each with the power 1 or -1."""
    match node:
        case ast.BinOp(op=ast.Mult() | ast.Div()):
            yield from _factors(node.left, power)
            yield from _factors(node.right, -power if isinstance(node.op, ast.Div) else power)
        case ast.UnaryOp(op=ast.USub()):
            yield ast.Constant(-1), 1
            yield from _factors(node.operand, power)
        case ast.BinOp(
            left=ast.Name(), op=ast.Pow(), right=ast.Constant(value=int() | float() as n)
        ):
            is_small = n in range(1, _MOST_FACTORS + 1)
            yield from [(node.left, power)] * int(n) if is_small else [(node, power)]
        case _:
            yield node, power


def _literal(node: ast.expr) -> tuple[float, Dimension] | None:
    """Return the value in SI and the dimension of a number or a unit."""
    match node:
        case ast.Constant(value=int() | float() as value):
            return float(value), PLAIN
        case ast.Name(id=name) if name in _NUMBERS:
            return _NUMBERS[name], units.OF_NAME.get(name, PLAIN)
        case ast.BinOp(left=ast.Name(id=name), op=ast.Pow()) if name in SIZES:
            power = int(ast.literal_eval(node.right))
            return SIZES[name] ** power, PLAIN.times(units.OF_NAME[name], power)
    return None


class Printer:
    """Prints the expressions of one mechanism, and notes which helpers they need.

    ``names`` has the NMODL name of each variable and table, and ``dimensions`` their dimensions.
    In a density mechanism, conductances and currents are per area.
    """

    def __init__(
        self, names: Mapping[str, str], dimensions: Mapping[str, Dimension], is_density: bool
    ) -> None:
        self.names, self.dimensions, self._is_density = dict(names), dict(dimensions), is_density
        self.helpers: dict[str, str] = {}  # the text of each FUNCTION that is called, by its name
        self.needs_area = self.draws = False

    def unit(self, dimension: Dimension) -> str:
        """Return a unit with a space before it, or nothing for a plain number."""
        return f" {units.text(dimension, self._is_density)}".rstrip()

    def text(self, expression: str, dimension: Dimension = PLAIN) -> str:
        """Return an expression in NMODL. A bare 0 or infinity takes the given dimension."""
        return self._of(parsed(expression), dimension).code

    def dimension(self, node: ast.expr) -> Dimension:
        if literal := _literal(node):
            return literal[1]
        match node:
            case ast.Name(id=name):
                return self.dimensions.get(name, PLAIN)
            case ast.UnaryOp(op=ast.USub()):
                return self.dimension(node.operand)
            case ast.BinOp(op=ast.Mult() | ast.Div()):
                power = 1 if isinstance(node.op, ast.Mult) else -1
                return self.dimension(node.left).times(self.dimension(node.right), power)
            case ast.BinOp(op=ast.Pow()) if (base := self.dimension(node.left)) != PLAIN:
                return PLAIN.times(base, int(ast.literal_eval(node.right)))
            case ast.BinOp(op=ast.Add() | ast.Sub() | ast.Mod()):
                return self._common(node.left, node.right)
            case ast.Call(func=ast.Name(id="abs" | "clip")):
                return self._common(*node.args)
            case ast.Call(func=ast.Name(id=name)):
                return self.dimensions.get(name, PLAIN)
        return PLAIN

    def _common(self, *nodes: ast.expr) -> Dimension:
        return next((found for x in nodes if (found := self.dimension(x)) != PLAIN), PLAIN)

    def _of(self, node: ast.expr, wanted: Dimension = PLAIN) -> _Text:
        is_product = len(factors := list(_factors(node))) > 1
        if is_product or _literal(node):
            return self._product(factors, wanted)
        match factors[0][0]:
            case ast.Name(id=name):
                return self._variable(name)
            case ast.BinOp(op=ast.Add() | ast.Sub()) as total:
                return self._sum(total)
            case ast.BinOp(left=base, op=ast.Pow(), right=exponent):
                parts = (self._of(x).within(_ATOM) for x in (base, exponent))
                return _Text("^".join(parts), _POWER)
            case ast.BinOp(left=left, op=ast.Mod(), right=right):
                return self._helper("modulo", left, right)
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return self._call(name, arguments)
            case condition:
                return self._condition(condition)

    def _variable(self, name: str) -> _Text:
        if name == MILLIMOLAR:
            return _Text(f"1 ({MILLIMOLAR})", _POWER)
        self.needs_area |= name == TO_DENSITY
        return _Text(self.names.get(name, name), _ATOM)

    def _sum(self, node: ast.BinOp) -> _Text:
        dimension = self.dimension(node)
        left, right = self._of(node.left, dimension), self._of(node.right, dimension)
        is_added = isinstance(node.op, ast.Add)
        code = right.within(_SUM if is_added else _PRODUCT)
        if code.startswith("-"):
            code, is_added = code[1:], not is_added
        return _Text(f"{left.within(_SUM)} {'+' if is_added else '-'} {code}", _SUM)

    def _product(self, factors: list[tuple[ast.expr, int]], wanted: Dimension) -> _Text:
        """Print a product. Its numbers and units become one literal on each side of the line."""
        values, dimensions = {1: 1.0, -1: 1.0}, {1: PLAIN, -1: PLAIN}
        others: dict[int, list[str]] = {1: [], -1: []}
        area_power = 0
        for node, side in factors:
            if literal := _literal(node):
                values[side] *= literal[0]
                dimensions[side] = dimensions[side].times(literal[1])
                area_power += side * literal[1].siemens if self._is_density else 0
            elif isinstance(node, ast.Name) and node.id == TO_DENSITY:
                area_power += side
            else:
                others[side].append(self._of(node).within(_POWER))
        if PLAIN not in dimensions.values() or not values[1]:
            values = {1: values[1] / values[-1], -1: 1.0}
            dimensions = {1: dimensions[1].times(dimensions[-1], -1), -1: PLAIN}
        if not values[1] or (abs(values[1]) >= 1e200 and not any(others.values())):
            limit = number(math.copysign(1e300, values[1]) if values[1] else 0)
            own = self._of_factors(factors)
            return _Text(limit + self.unit(wanted if own == PLAIN else own), _PRODUCT)
        if area_power:
            self.needs_area = True
            others[1 if area_power > 0 else -1] += [TO_DENSITY] * abs(area_power)
        for side in (1, -1):
            digits = number(abs(values[side]) * units.from_si(dimensions[side]))
            unit = units.text(dimensions[side], is_per_area=False)
            if digits != "1" or unit or (side == 1 and not others[1]):
                others[side].insert(0, f"{digits} {unit}".rstrip())
        code = ("-" if values[1] * values[-1] < 0 else "") + "*".join(others[1])
        if below := others[-1]:
            code += f"/{below[0]}" if len(below) == 1 else f"/({'*'.join(below)})"
        # modlunit would take a number in brackets for a conversion factor.
        return _Text(code, _ATOM if code.replace(".", "").isdigit() else _PRODUCT)

    def _of_factors(self, factors: list[tuple[ast.expr, int]]) -> Dimension:
        dimension = PLAIN
        for node, side in factors:
            dimension = dimension.times(self.dimension(node), side)
        return dimension

    def _call(self, name: str, arguments: list[ast.expr]) -> _Text:
        if name == "int":
            is_truth = isinstance(arguments[0], ast.Compare | ast.BoolOp | ast.UnaryOp)
            if is_truth and not isinstance(getattr(arguments[0], "op", None), ast.USub):
                return _Text(f"({self._condition(arguments[0]).code})", _ATOM)
            return self._helper("truncated", *arguments)
        if name == "rand":
            self.draws = True
            return _Text(f"random_uniform({RANDOM_STREAM})", _ATOM)
        if name == "abs" and self.dimension(arguments[0]) != PLAIN:  # modlunit's fabs has no unit
            return self._helper("magnitude", *arguments)
        if name in _HELPERS:
            return self._helper(name, *arguments)
        listed = ", ".join(self._of(argument).code for argument in arguments)
        return _Text(f"{_BUILT_IN.get(name) or self.names[name]}({listed})", _ATOM)

    def _helper(self, helper: str, *arguments: ast.expr) -> _Text:
        """Call a function that NMODL lacks. There is one for each unit that it is used with."""
        dimension = self._common(*arguments)
        unit = self.unit(dimension)
        suffix = unit.strip(" ()").replace("/", "_per_").replace("-", "_").strip("_")
        name = f"{helper}_{suffix}" if suffix else helper
        self.helpers[name] = _HELPERS[helper].format(f=name, u=unit)
        listed = ", ".join(self._of(argument, dimension).code for argument in arguments)
        return _Text(f"{name}({listed})", _ATOM)

    def _condition(self, node: ast.expr) -> _Text:
        match node:
            case ast.Compare(left=left, ops=[sign], comparators=[right]):
                dimension = self._common(left, right)
                sides = (self._of(side, dimension).within(_SUM) for side in (left, right))
                return _Text(f" {COMPARISONS[type(sign)]} ".join(sides), _LOGIC)
            case ast.BoolOp(op=joining, values=values):
                parts = (
                    self._of(x).within(_LOGIC if isinstance(x, ast.Compare) else _SUM)
                    for x in values
                )
                return _Text(
                    (" && " if isinstance(joining, ast.And) else " || ").join(parts), _LOGIC
                )
            case ast.UnaryOp(op=ast.Not(), operand=operand):
                return _Text(f"!{self._of(operand).within(_ATOM)}", _LOGIC)
        raise TypeError(f"no NMODL for {ast.unparse(node)}")
