"""The casts and operators of the script language, for values that carry formulas."""

import operator
import re
from collections.abc import Callable

from ...formulas.expressions import COMPARISONS, Formula, apply, opaque
from ...formulas.traced import TracedText, formula_of, is_traced, like, pieces_of, plain, traced
from ...scripting import scalars, values
from ...scripting.outcomes import Value
from ..language.conversions import Conversions

_BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_LOGICAL = {"&&": ("and", operator.and_), "||": ("or", operator.or_)}
_EXPONENT = re.compile(r"[eE][-+]?\d+")


class TracingConversions(Conversions):
    """Gives the same values as `Conversions`, each with its formula if an operand has one."""

    def __init__(self, complain: Callable[[str], None]) -> None:
        super().__init__(complain)
        # While a loop runs untraced, this takes any traced value that comes out of an element.
        self.drop_formula: Callable[[Value], Value] | None = None

    def to_str(self, value: Value) -> Value:
        if not is_traced(value):
            return super().to_str(value)
        if self.drop_formula is not None:
            return super().to_str(self.drop_formula(value))
        return value if isinstance(value, str) else like(super().to_str(plain(value)), value)

    def to_float(self, value: Value) -> Value:
        value = self.to_str(value) if type(value) is list else value
        return like(super().to_float(plain(value)), value)

    def to_int(self, value: Value) -> Value:
        value = self.to_str(value) if type(value) is list else value
        whole = super().to_int(plain(value))
        if not is_traced(value) or isinstance(value, int) or _is_whole(formula_of(value)):
            return like(whole, value)
        return traced(whole, apply("trunc", formula_of(value)))

    def like(self, old: Value, declared: str, value: Value) -> Value:
        return super().like(plain(old), declared, value)

    def words(self, *words: tuple[Value, ...]) -> list[Value]:
        result: list[Value] = []
        for pieces in words:
            texts = []
            for piece in pieces:
                if type(piece) is list:
                    result += piece
                else:
                    texts.append(self.to_str(piece))
            if texts:
                result.append(_joined(texts))
        return result

    def operate(self, symbol: str, *operands: Value) -> Value:
        """Apply an operator of the language to one operand or two."""
        if len(operands) == 1:
            return self._unary(symbol, operands[0])
        if symbol == "@":
            return _joined(list(map(self.to_str, operands)))
        a, b = self._cast_for(symbol, *operands)
        result = self._plain_binary(symbol, plain(a), plain(b))
        if not (is_traced(a) or is_traced(b)) or not isinstance(result, int | float):
            return result
        if symbol in _BITWISE or isinstance(a, str):
            return traced(result, _unknown(f"the script applies {symbol} to it", a, b))
        x, y = formula_of(a), formula_of(b)
        if symbol in "/%" and isinstance(result, int):
            quotient = apply("trunc", x / y)
            return traced(result, quotient if symbol == "/" else x - y * quotient)
        return traced(result, apply(_LOGICAL[symbol][0] if symbol in _LOGICAL else symbol, x, y))

    def _cast_for(self, symbol: str, a: Value, b: Value) -> tuple[Value, Value]:
        if symbol in _BITWISE or symbol in _LOGICAL:
            return self.to_int(a), self.to_int(b)
        if symbol not in COMPARISONS:
            a, b = (self.to_float(x) if isinstance(x, str) else x for x in (a, b))
        if symbol == "**" or isinstance(a, float) or isinstance(b, float):
            return self.to_float(a), self.to_float(b)
        if isinstance(a, int) or isinstance(b, int):
            return self.to_int(a), self.to_int(b)
        return a, b

    def _plain_binary(self, symbol: str, a: Value, b: Value) -> Value:
        if symbol in _LOGICAL:
            return _LOGICAL[symbol][1](a != 0, b != 0)
        if symbol in _BITWISE:
            return _BITWISE[symbol](a, b)
        if symbol == "**":
            return values.power(a, b)
        return (self.compare if symbol in COMPARISONS else self.calculate)(symbol, a, b)

    def _unary(self, symbol: str, value: Value) -> Value:
        if symbol == "-":
            value = value if isinstance(value, int) else self.to_float(value)
            result = self.negate(plain(value))
            return traced(result, -value.formula) if is_traced(value) else result
        value = self.to_int(value)
        result = plain(value) == 0 if symbol == "!" else -1 - plain(value)
        if not is_traced(value):
            return result
        return traced(result, apply("not", value.formula) if symbol == "!" else -1 - value.formula)


def _is_whole(formula: Formula) -> bool:
    """Return whether a formula gives a whole number, whatever the values in it."""
    op = formula.bare.op
    if op in ("+", "-", "*", "neg"):
        return all(map(_is_whole, formula.bare.args))
    if op == "parameter":
        return bool(formula.data.variable.kind == "int")
    if op == "symbol":
        return bool(getattr(formula.data, "is_whole", False))
    return op == "trunc" or op in COMPARISONS or (op == "number" and formula.data.is_integer())


def _unknown(reason: str, *sources: Value) -> Formula:
    return opaque(reason, *(source.formula for source in sources if is_traced(source)))


def _joined(texts: list[Value]) -> Value:
    """Join the pieces of a word. The forms ``-{x}`` and ``{x}e-9`` are still numbers."""
    if not all(isinstance(text, str) for text in texts):  # an unknown value
        return next(text for text in texts if not isinstance(text, str))
    pieces = tuple(piece for text in texts for piece in pieces_of(text) if piece)
    whole = "".join(pieces)
    if not any(map(is_traced, pieces)):
        return whole
    if len(pieces) == 1:
        return pieces[0]
    first, second = pieces[:2]
    if len(pieces) == 2 and scalars.scan_float(whole) is not None:
        if first == "-" and not is_traced(first):
            return traced(whole, -formula_of(second))
        if _EXPONENT.fullmatch(second) and "e" not in first:
            return traced(whole, formula_of(first) * float(f"1{second}"))
    joined = TracedText(whole)
    joined.formula, joined.pieces = _unknown("the script puts it into a string", *pieces), pieces
    return joined
