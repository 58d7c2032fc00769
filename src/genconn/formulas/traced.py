"""Numbers and texts that remember the formula by which a script computed them.

They exist only while a script is traced. Each is an ordinary value of its type, so a `TracedFloat`
can stand in an element's field, and goes wherever that field is copied.
"""

from collections.abc import Callable
from ctypes import c_float
from typing import Any

from .expressions import Formula, ancestors, apply, number


def _traced_operator(op: str, method: Callable[..., Any], is_reflected: bool = False) -> Any:
    def operate(self: "TracedFloat", other: Any) -> Any:
        if (value := method(self, other)) is NotImplemented:
            return value
        operands = formula_of(self), formula_of(other)
        return traced(value, apply(op, *(operands[::-1] if is_reflected else operands)))

    return operate


class TracedFloat(float):
    """A float with a formula, which the four operations of arithmetic pass on."""

    formula: Formula

    __add__ = _traced_operator("+", float.__add__)
    __radd__ = _traced_operator("+", float.__radd__, is_reflected=True)
    __sub__ = _traced_operator("-", float.__sub__)
    __rsub__ = _traced_operator("-", float.__rsub__, is_reflected=True)
    __mul__ = _traced_operator("*", float.__mul__)
    __rmul__ = _traced_operator("*", float.__rmul__, is_reflected=True)
    __truediv__ = _traced_operator("/", float.__truediv__)
    __rtruediv__ = _traced_operator("/", float.__rtruediv__, is_reflected=True)

    def __neg__(self) -> Any:
        return traced(-float(self), -self.formula)


class TracedInt(int):
    formula: Formula


class TracedText(str):
    """The text of a number, or a text that has a number in it and whose formula is opaque."""

    formula: Formula
    pieces: tuple[str, ...] = ()  # if it was put together, as of "table[", an index and "]"


_TRACED: dict[type, Any] = {float: TracedFloat, int: TracedInt, bool: TracedInt, str: TracedText}
_PLAIN: dict[type, Any] = {TracedFloat: float, TracedInt: int, TracedText: str}


def is_traced(value: object) -> bool:
    return type(value) in _PLAIN


def plain(value: Any) -> Any:
    """Return a value without its formula."""
    kind = _PLAIN.get(type(value))
    return value if kind is None else kind(value)


def traced(value: Any, formula: Formula) -> Any:
    """Return a value with a formula, unless that is a mere number."""
    value = plain(value)
    if type(value) not in _TRACED or not formula.leaves:
        return value
    made = _TRACED[type(value)](value)
    made.formula = formula
    return made


def like(value: Any, source: Any) -> Any:
    """Give a value the formula of the one from which it was rounded or converted."""
    return traced(value, formula_of(source)) if type(source) in _PLAIN else value


def single(value: float) -> float:
    """Round to single precision, and keep any formula."""
    return like(c_float(value).value, value)  # type: ignore[no-any-return]


def pieces_of(text: str) -> tuple[Any, ...]:
    return getattr(text, "pieces", ()) or (text,)


def formula_of(value: Any) -> Formula:
    """Return the formula of a number, or of the one with which a traced text begins.

    GENESIS reads a word such as ``{tau}/{q}`` only as far as the slash.
    """
    if type(value) not in _PLAIN:
        return number(value)
    first, *rest = pieces_of(value)
    is_leading = rest and is_traced(first) and rest[0][0] not in "0123456789.eE"
    return first.formula if is_leading else value.formula  # type: ignore[no-any-return]


def refuse_changes(value: Any, reason: str) -> None:
    """Note that a port cannot follow the variables behind a value, or behind a formula."""
    if type(value) in _PLAIN:
        value = value.formula
    if isinstance(value, Formula):
        for parameter in ancestors(value):
            parameter.variable.refusal = parameter.variable.refusal or reason
