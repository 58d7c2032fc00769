"""Casts and operators for values whose types are only known while the script runs."""

import math
import operator
import re
from array import array
from collections.abc import Callable
from typing import Any

from ...scripting import scalars, values
from ...scripting.outcomes import Abort, Stop, Unknown, Value
from ...scripting.values import Memo

_FORMAT = re.compile(r"%[-+ #0]*\d{0,2}(\.\d{0,2})?l?[fg]", re.ASCII)

# Ints are C's: they wrap at 32 bits, and divide towards 0 (GENESIS: ss/eval.c, intop).
WHOLE_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": lambda a, b: scalars.wrap(a + b),
    "-": lambda a, b: scalars.wrap(a - b),
    "*": lambda a, b: scalars.wrap(a * b),
    "/": values.whole_divide,
    "%": values.remainder,
}
REAL_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": scalars.divide,
}
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}


class _NumbersByText(dict[Any, Any]):
    """The numbers that texts stand for. A bad text is an error each time, so it is not kept."""

    def __init__(self, convert: "Conversions") -> None:
        self._convert = convert

    def __missing__(self, text: Value) -> Value:
        if type(text) is not str:
            return self._convert.to_float(text)
        number = scalars.scan_float(text)
        if number is None:
            self._convert.complain(f"{text[:60]!r} is not a number, and counts as 0")
            return 0.0
        if len(self) > values.MOST_REMEMBERED:
            self.clear()
        self[text] = number
        return number


class Conversions:
    """Converts between a script's ints, floats, strings and lists, as GENESIS's evaluator does.

    A list stands for its first item, and a text that is no number counts as 0, with an error
    (GENESIS: ss/eval.c, CastToInt, CastToFloat and CastToStr). An `Unknown` passes through.

    Commands receive their arguments as text, so a float loses the digits that ``floatformat``
    leaves out (GENESIS: ss/eval.c, do_cmd_args). Compiled scripts index the memos of this class
    directly, to repeat that round trip quickly.
    """

    def __init__(self, complain: Callable[[str], None]) -> None:
        self.complain = complain
        self.int_text = Memo(lambda k: k if type(k) is Unknown else str(int(k)))
        # These two memos of floats cannot tell 0.0 from -0.0, and so must not be asked for either.
        self.float_text = Memo(self.text_of_float)
        self.reread = Memo(lambda x: scalars.atod(self.float_text[x]))
        self.text_float = _NumbersByText(self)
        self.text_single = Memo(lambda text: text if type(text) is Unknown else scalars.atof(text))
        self._single = array("f", [0.0])
        self.set_format("%0.10g")  # the default (GENESIS: sim/sim_main.c)

    def set_format(self, text: str) -> None:
        """Set the format in which floats become text, as ``floatformat`` does."""
        if not (match := _FORMAT.fullmatch(text)):
            raise Stop(f"floatformat {text!r} is not a format for one float")
        self.float_format = text
        self.float_text.clear()
        self.reread.clear()
        # Bound the factor by which printing can change a float; NaN if the format gives no bound.
        digits = int(match[1][1:] or 0) if match[1] else 6
        error = 0.6 * 10.0 ** (1 - digits) if text[-1] == "g" and digits > 1 else 0.5
        error = max(error, 1e-15)
        self._below, self._above = (1 - error, 1 + error) if error < 0.5 else (math.nan, 1.0)

    def text_of_float(self, value: Value) -> Value:
        try:
            return self.float_format % value
        except TypeError:  # unknown
            return value

    def float_single(self, value: Value) -> Value:
        """Return the single-precision number that a command reads from a float's text.

        The text need not be made if all numbers that it could stand for round to the same single.
        """
        if type(value) is not float:
            return self.text_single[self.to_str(value)]
        single = self._single
        single[0] = value * self._below
        low = single[0]
        single[0] = value * self._above
        return low if low == single[0] else scalars.atof(self.float_format % value)

    def to_str(self, value: Value) -> Value:
        kind = type(value)
        if kind is float:
            return self.float_format % value
        if kind is str or kind is Unknown:
            return value
        if kind is int or kind is bool:
            return self.int_text[value]
        if not value:
            raise Abort("a command in braces returned no value")
        return value[0]

    def to_float(self, value: Value) -> Value:
        kind = type(value)
        if kind is float or kind is Unknown:
            return value
        return float(value) if kind is int or kind is bool else self.text_float[self.to_str(value)]

    def to_int(self, value: Value) -> Value:
        kind = type(value)
        if kind is int or kind is bool or kind is Unknown:
            return value
        if kind is float:
            return scalars.truncate(value)
        text = self.to_str(value)
        number = text if type(text) is Unknown else scalars.scan_int(text)
        if number is None:
            self.complain(f"{text[:60]!r} is not a whole number, and counts as 0")
        return 0 if number is None else number

    def to_kind(self, kind: str, value: Value) -> Value:
        if kind == "float":
            return self.to_float(value)
        return self.to_int(value) if kind == "int" else self.to_str(value)

    def like(self, old: Value, declared: str, value: Value) -> Value:
        """Cast for a local variable whose declaration may or may not have run."""
        kinds = {int: "int", bool: "int", float: "float", str: "str"}
        return self.to_kind(kinds.get(type(old), declared), value)

    def _promoted(self, a: Value, b: Value) -> tuple[Value, Value]:
        """Cast two values to one type: float if either is, or else int if either is.

        So a string that is compared with an int loses its fraction (GENESIS: ss/eval.c, promote).
        """
        if type(a) is float or type(b) is float:
            return self.to_float(a), self.to_float(b)
        if isinstance(a, int) or isinstance(b, int):
            return self.to_int(a), self.to_int(b)
        return self.to_str(a), self.to_str(b)

    def compare(self, symbol: str, a: Value, b: Value) -> Value:
        return COMPARISONS[symbol](*self._promoted(a, b))

    def calculate(self, symbol: str, a: Value, b: Value) -> Value:
        """Apply ``+ - * / %``. A string counts as a float here (GENESIS: ss/eval.c, PTEval)."""
        if type(a) is not type(b) or type(a) not in (int, float):
            a, b = self._promoted(*(self.to_float(v) if type(v) is str else v for v in (a, b)))
            if type(a) is Unknown or type(b) is Unknown:
                return a if type(a) is Unknown else b
            if type(a) is str:
                raise Abort(f"two lists cannot be joined by {symbol}")
        if type(a) is not float:
            return WHOLE_OPERATORS[symbol](a, b)
        if symbol == "%":
            raise Abort("% needs whole numbers")
        return REAL_OPERATORS[symbol](a, b)

    def negate(self, value: Value) -> Value:
        return scalars.wrap(-value) if isinstance(value, int) else -self.to_float(value)

    def words(self, *words: tuple[Value, ...]) -> list[Value]:
        """Return a command's arguments, with the pieces of each word joined.

        The items of a list become words of their own, ahead of the word that the list stood in
        (GENESIS: ss/eval.c, do_cmd_args).
        """
        result: list[Value] = []
        for pieces in words:
            text = None
            for piece in pieces:
                if type(piece) is list:
                    result += piece
                else:
                    text = self.to_str(piece) if text is None else text + self.to_str(piece)
            if text is not None:
                result.append(text)
        return result

    def items(self, *pieces: Value) -> list[Value]:
        """Return what one word of a ``foreach`` stands for."""
        if len(pieces) == 1:
            return pieces[0] if type(pieces[0]) is list else [pieces[0]]
        return self.words(tuple(map(self.to_str, pieces)))
