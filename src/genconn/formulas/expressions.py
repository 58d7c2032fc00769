"""`Formula`, an immutable expression tree, with the functions that build, walk and evaluate it.

A formula keeps the form in which the script wrote it, which a computer algebra system would not.
`apply` only folds constants and drops terms of 0 and factors of 1.
"""

import operator
from collections.abc import Callable, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

_LARGEST = 3000  # nodes, with the definitions of parameters written out


def _exprel(x: Any) -> Any:
    return np.where(x == 0, 1.0, np.expm1(x) / x)


COMPARISONS: dict[str, Callable[..., Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
_OPPOSITES = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "==": "!=", "!=": "=="}
FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: getattr(np, name) for name in ("exp", "log", "sqrt", "abs", "sin", "cos", "tan")},
    **{name: getattr(np, name) for name in ("arcsin", "arccos", "arctan", "trunc", "clip")},
    "exprel": _exprel,
}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "**": np.float_power,
    "neg": np.negative,
    "and": np.logical_and,
    "or": np.logical_or,
    "not": np.logical_not,
    "where": np.where,
    "named": lambda value: value,
    **COMPARISONS,
    **FUNCTIONS,
}


@dataclass(eq=False)
class ScriptVariable:
    """A global variable of a script."""

    name: str
    kind: str  # "int", "float" or "str"
    # Why a port cannot follow a change of it, as a clause such as "it holds text". Else empty.
    refusal: str = ""
    parameters: list["Parameter"] = field(default_factory=list)
    is_scratch: bool = False  # it takes many values in turn, as a loop's counter does


@dataclass(eq=False)
class Parameter:
    """One of the values that a script gives to a global variable. Most variables have only one."""

    variable: ScriptVariable
    definition: "Formula"
    value: float
    place: str  # the file and line of the assignment
    comment: str
    order: int  # among all parameters; a definition uses only earlier ones


class Formula:
    """An operation and its arguments. The arithmetic operators of Python build new formulas.

    ``op`` is an operator such as ``+``, the name of a function, "where", or one of these, whose
    detail is in ``data``:

    ===========  ====================================================================
    "number"     a float
    "parameter"  a `Parameter`
    "axis"       0 or 1: the value at which a table is looked up, on that axis
    "symbol"     any key: a value that changes from one pass of a loop to the next
    "named"      the name of the script's variable that held the one argument
    "opaque"     why no formula is known, as a clause; the arguments are the
                 parameters on which the value depends
    ===========  ====================================================================
    """

    __slots__ = ("_hash", "args", "data", "leaves", "op", "size")

    def __init__(self, op: str, args: tuple["Formula", ...] = (), data: Any = None) -> None:
        self.op, self.args, self.data = op, args, data
        self._hash = hash((op, args, data))
        self.size: int = 1 + (data.definition.size if op == "parameter" else 0)
        self.size += sum(argument.size for argument in args)
        # The parameters, axes, symbols and opaque values in it.
        self.leaves: frozenset[Formula] = frozenset().union(*(each.leaves for each in args))
        if op in ("parameter", "axis", "symbol", "opaque"):
            self.leaves |= {self}

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        if self is other or not isinstance(other, Formula):
            return self is other
        mine, theirs = (self.op, self.data, self.args), (other.op, other.data, other.args)
        return self._hash == other._hash and mine == theirs

    def __repr__(self) -> str:
        if self.op == "parameter":
            return str(self.data.variable.name)
        if not self.args:
            return f"{self.data:g}" if self.op == "number" else f"{self.op}({self.data!r})"
        if self.op.isalpha():
            name = self.data if self.op == "named" else self.op
            return f"{name}({', '.join(map(repr, self.args))})"
        return f"({self.args[0]} {self.op} {self.args[1]})"

    def __add__(self, other: "Formula | float") -> "Formula":
        return apply("+", self, other)

    def __radd__(self, other: float) -> "Formula":
        return apply("+", other, self)

    def __sub__(self, other: "Formula | float") -> "Formula":
        return apply("-", self, other)

    def __rsub__(self, other: float) -> "Formula":
        return apply("-", other, self)

    def __mul__(self, other: "Formula | float") -> "Formula":
        return apply("*", self, other)

    def __rmul__(self, other: float) -> "Formula":
        return apply("*", other, self)

    def __truediv__(self, other: "Formula | float") -> "Formula":
        return apply("/", self, other)

    def __rtruediv__(self, other: float) -> "Formula":
        return apply("/", other, self)

    def __neg__(self) -> "Formula":
        return apply("neg", self)

    def has(self, *ops: str) -> bool:
        """Return whether it has a leaf of one of these kinds, such as "axis"."""
        return any(leaf.op in ops for leaf in self.leaves)

    @property
    def parameters(self) -> list[Parameter]:
        """The parameters that it names, without those in their definitions."""
        found = (leaf.data for leaf in self.leaves if leaf.op == "parameter")
        return sorted(found, key=operator.attrgetter("order"))

    @property
    def obstacle(self) -> str:
        """Why it cannot be evaluated or printed, or "" if it can."""
        return min((leaf.data for leaf in self.leaves if leaf.op == "opaque"), default="")

    @property
    def bare(self) -> "Formula":
        """The formula without the names around it."""
        return self.args[0].bare if self.op == "named" else self


def number(value: float) -> Formula:
    return Formula("number", data=float(value))


def symbol(key: Hashable) -> Formula:
    return Formula("symbol", data=key)


def of_parameter(parameter: Parameter) -> Formula:
    return Formula("parameter", data=parameter)


def named(name: str, formula: Formula) -> Formula:
    """Note which variable held a formula. One that has a name already, or needs none, stays."""
    if formula.op == "named" or not formula.args or formula.op == "opaque":
        return formula
    return Formula("named", (formula,), name)


def opaque(reason: str, *sources: Formula) -> Formula:
    """Return a value that depends on some formulas in a way that is not known."""
    parameters = {parameter for source in sources for parameter in source.parameters}
    in_order = sorted(parameters, key=operator.attrgetter("order"))
    return Formula("opaque", tuple(map(of_parameter, in_order)), reason)


AXES = Formula("axis", data=0), Formula("axis", data=1)
ZERO, ONE, INFINITY = number(0), number(1), number(np.inf)


def is_negative(formula: Formula) -> bool:
    """Return whether a formula is written with a minus sign in front."""
    if formula.op in ("*", "/"):
        return is_negative(formula.args[0])
    return formula.op == "neg" or (formula.op == "number" and formula.data < 0)


def apply(op: str, *given: Formula | float) -> Formula:
    """Return the formula for an operation."""
    args = tuple(each if isinstance(each, Formula) else number(each) for each in given)
    if all(argument.op == "number" for argument in args):
        with np.errstate(all="ignore"):
            return number(_OPERATIONS[op](*(argument.data for argument in args)))
    made = _simpler(op, *args) or Formula(op, args)
    return opaque("its formula is too long", made) if made.size > _LARGEST else made


def _simpler(op: str, a: Formula, b: Formula = ZERO, c: Formula = ZERO) -> Formula | None:
    if op == "where":
        if a.op == "number":
            return b if a.data else c
        return b if b == c else None
    if op == "neg":
        if a.op in ("*", "/") and (is_negative(a) or a.args[0].op == "number"):
            return apply(a.op, -a.args[0], a.args[1])
        return a.args[0] if a.op == "neg" else None
    if op in ("+", "-"):
        if b == ZERO:
            return a
        if a == ZERO:
            return b if op == "+" else -b
        if b.op == "number" and a.op in ("+", "-") and a.args[1].op == "number":
            first, second = (
                x.data if sign == "+" else -x.data for sign, x in ((a.op, a.args[1]), (op, b))
            )
            total = first + second
            return a.args[0] + (total if abs(total) > 1e-7 * abs(first) else 0.0)
        return apply("-" if op == "+" else "+", a, -b) if is_negative(b) else None
    if op == "*" and b.op == "number" and b.data in (-1, 0, 1):
        a, b = b, a
    if op == "*" and a.op == "number":
        return {-1: -b, 0: ZERO, 1: b}[a.data] if a.data in (-1, 0, 1) else None
    if op in ("/", "**") and b == ONE:
        return a
    return ZERO if op == "/" and a == ZERO else None


def opposite(condition: Formula) -> Formula:
    """Return the condition that holds where another does not."""
    op, args = condition.bare.op, condition.bare.args
    if op == "not":
        return args[0]
    return apply(_OPPOSITES[op], *args) if op in _OPPOSITES else apply("not", condition)


def rebuilt(formula: Formula, args: tuple[Formula, ...]) -> Formula:
    """Return the same operation on other arguments."""
    if args == formula.args:
        return formula
    if formula.op == "named":
        return named(formula.data, args[0])
    return opaque(formula.data, *args) if formula.op == "opaque" else apply(formula.op, *args)


def rewritten(formula: Formula, rule: Callable[[Formula], Formula]) -> Formula:
    """Apply a rule to every node, from the leaves up."""
    done: dict[Formula, Formula] = {}

    def visit(node: Formula) -> Formula:
        if node not in done:
            done[node] = rule(rebuilt(node, tuple(map(visit, node.args))))
        return done[node]

    return visit(formula)


def substituted(formula: Formula, replacements: Mapping[Formula, Formula]) -> Formula:
    """Replace some nodes. What takes their place is not searched again."""
    done = dict(replacements)

    def visit(node: Formula) -> Formula:
        if node not in done:
            done[node] = rebuilt(node, tuple(map(visit, node.args)))
        return done[node]

    return visit(formula)


def without_names(formula: Formula) -> Formula:
    return rewritten(formula, lambda node: node.bare)


def nodes(*roots: Formula) -> Iterator[Formula]:
    """Yield each distinct node once, after its arguments."""
    seen: set[Formula] = set()

    def visit(node: Formula) -> Iterator[Formula]:
        if node not in seen:
            seen.add(node)
            for argument in node.args:
                yield from visit(argument)
            yield node

    for root in roots:
        yield from visit(root)


def ancestors(formula: Formula) -> list[Parameter]:
    """Return the parameters on which a formula depends, also through their definitions."""
    found, waiting = set(formula.parameters), formula.parameters
    while waiting:
        new = set(waiting.pop().definition.parameters) - found
        found |= new
        waiting += new
    return sorted(found, key=operator.attrgetter("order"))


def evaluate(formula: Formula, values: Mapping[Formula, Any] | None = None) -> Any:
    """Return a formula's value, which is an array if ``values`` has arrays for its leaves.

    A parameter that is not in ``values`` has its own value. An opaque value is NaN.
    """
    known = dict(values or {})

    def visit(node: Formula) -> Any:
        if node not in known:
            if node.op in _OPERATIONS:
                # As floats, since a script may do arithmetic on the result of a comparison.
                known[node] = 1.0 * _OPERATIONS[node.op](*map(visit, node.args))
            elif node.op == "parameter":
                known[node] = np.float64(node.data.value)
            else:
                known[node] = np.float64(node.data if node.op == "number" else np.nan)
        return known[node]

    with np.errstate(all="ignore"):
        return visit(formula)


def after_a_change(formula: Formula, changed: Parameter) -> dict[Formula, Any]:
    """Return the values of a formula's parameters, with one altered and the derived ones too."""
    values: dict[Formula, Any] = {}
    for parameter in ancestors(formula):
        if parameter is changed:
            values[of_parameter(parameter)] = 1.07 * parameter.value or 0.0037
        elif not parameter.definition.leaves.isdisjoint(values):
            shift = evaluate(parameter.definition, values) - evaluate(parameter.definition)
            values[of_parameter(parameter)] = parameter.value + shift
    return values
