"""Prints the expressions of a kernel for several indices at once, as vector instructions.

Each lane goes through the same operations, with the same roundings, as its index would in scalar
code. A value that is the same for all indices stays a scalar for as long as it can.
"""

import ast
from collections.abc import Sequence

from llvmlite import ir

from ..step_program import intrinsics, primitives, queues, streams
from ..step_program.library import PURE, READING, SEQUENTIAL
from ..step_program.routines import Function
from . import elementary, symbols
from .calls import call_named, instruction, truncated
from .expressions import BOOL, DOUBLE, INT, INT32, Value, is_vector, kind_of
from .lanes import Lanes
from .scalar_expressions import INSTRUCTIONS, ScalarPrinter

# The sequential intrinsics that vector code can call, with what each returns if it does nothing.
# That is so for ``take`` if no event is due, and for the others if their first argument is false.
RESULT_IF_SKIPPED = {"take": 0.0, "send": 0.0, "enlist": 0.0, "note": 0.0}
RESULT_IF_SKIPPED |= {"draw": streams.NO_DRAW, "chance": -1.0}
# The intrinsics that vector code can call. `passes` takes the C library's out beforehand.
INTRINSIC_NAMES = frozenset([*PURE, *READING, *RESULT_IF_SKIPPED])
_OF_A_PAIR = (intrinsics.first_of_pair, intrinsics.second_of_pair)
_MANTISSA_BITS, _EXPONENT_BIAS = 52, 1023
_WHOLE_IN_LOW_BITS = 2.0**52  # added to a small whole number, it leaves that in the lowest bits


class VectorPrinter(ScalarPrinter):
    """Appends the vector instructions of a kernel's expressions to one function."""

    def __init__(self, lanes: Lanes, state: Sequence[Value], values: dict[str, Value]) -> None:
        super().__init__(lanes.builder, state, values)
        self._lanes = lanes

    def choice(self, condition: Value, first: ast.expr, second: ast.expr, kind: ir.Type) -> Value:
        """Work out both sides. Each makes its look-ups only in its own lanes."""
        lanes, sides = self._lanes, []
        for side, is_first in ((first, True), (second, False)):
            if any(isinstance(node, ast.Call | ast.Subscript) for node in ast.walk(side)):
                self._lanes = lanes.where(condition if is_first else self.negation(condition))
            if "phase(" in ast.unparse(side):  # it is slow, and mostly needed in no lane
                sides.append(self._unless_unused(side, kind))
            else:
                sides.append(self.value_as(side, kind))
            self._lanes = lanes
        return self.builder.select(*self._alike(condition, *sides))

    def _unless_unused(self, node: ast.expr, kind: ir.Type) -> Value:
        lanes = self._lanes
        return lanes.either(
            lanes.are_none(),
            lambda: lanes.of(kind)(None),
            lambda: lanes.spread(self.value_as(node, kind)),
        )

    def _alike(self, *values: Value) -> list[Value]:
        """Make vectors of all the values if one of them is a vector."""
        return list(map(self._lanes.spread, values) if any(map(is_vector, values)) else values)

    def _arithmetic(self, operator: type[ast.operator], left: Value, right: Value) -> Value:
        if operator is ast.Mod:
            return self._remainder(left, right)
        return super()._arithmetic(operator, *self._alike(left, right))

    def _remainder(self, dividend: Value, divisor: Value) -> Value:
        """Processors divide no vectors of integers. In doubles this is exact up to 2^31."""
        builder = self.builder
        a, b = (self.converted(each, DOUBLE) for each in self._alike(dividend, divisor))
        quotient = instruction(builder, primitives.trunc, [builder.fdiv(a, b)])
        return truncated(builder, builder.fsub(a, builder.fmul(quotient, b)))

    def _comparison(self, symbol: str, left: Value, right: Value) -> Value:
        return super()._comparison(symbol, *self._alike(left, right))

    def _entry(self, address: Value) -> Value:
        if not is_vector(address):
            return super()._entry(address)
        return self._lanes.gather(
            self._state[0], self.builder.trunc(address, self._lanes.of(INT32))
        )

    def call_with(self, function: Function, values: list[Value]) -> Value:
        assert function not in primitives.OF_C_LIBRARY
        lanes = self._lanes
        if function in (*INSTRUCTIONS, elementary.fma, elementary.rint):
            return instruction(self.builder, function, self._alike(*values))
        if function is elementary.exponent:
            return self._exponent(lanes.spread(values[0]))
        if function is elementary.power_of_two:
            return self._power_of_two(lanes.spread(values[0]))
        if function is elementary.ulp:
            bits = self.builder.bitcast(lanes.spread(values[0]), lanes.of(INT))
            size = self.builder.and_(bits, lanes.spread(INT(0x7FF << _MANTISSA_BITS)))
            size = self.builder.bitcast(size, lanes.of(DOUBLE))
            return self.builder.fmul(size, lanes.spread(DOUBLE(2.0**-_MANTISSA_BITS)))
        if function in SEQUENTIAL.values():
            return self._sequential(function, list(map(lanes.spread, values)))
        is_look_up = function in (intrinsics.entry, intrinsics.between, *_OF_A_PAIR)
        if is_look_up and not is_vector(values[0]) and is_vector(values[1]):
            return self._look_up(function, *values)
        return super().call_with(function, values)

    def _exponent(self, number: Value) -> Value:
        builder, lanes = self.builder, self._lanes
        bits = builder.bitcast(instruction(builder, primitives.fabs, [number]), lanes.of(INT))
        biased = builder.lshr(bits, lanes.spread(INT(_MANTISSA_BITS)))
        whole = builder.sub(
            builder.trunc(biased, lanes.of(INT32)), lanes.spread(INT32(_EXPONENT_BIAS))
        )
        return builder.sitofp(whole, lanes.of(DOUBLE))

    def _power_of_two(self, whole: Value) -> Value:
        builder, lanes = self.builder, self._lanes
        biased = builder.fadd(whole, lanes.spread(DOUBLE(_WHOLE_IN_LOW_BITS + _EXPONENT_BIAS)))
        bits = builder.shl(
            builder.bitcast(biased, lanes.of(INT)), lanes.spread(INT(_MANTISSA_BITS))
        )
        return builder.bitcast(bits, lanes.of(DOUBLE))

    def _look_up(self, function: Function, start: Value, place: Value) -> Value:
        """Read a table that all lanes share."""
        builder, lanes = self.builder, self._lanes
        table = builder.gep(self._state[0], [truncated(builder, start)])
        below = builder.fptosi(place, lanes.of(INT32))
        if function is intrinsics.entry:
            return lanes.load_entries(table, below)
        if function in _OF_A_PAIR:  # LLVM merges the loads of the two
            return lanes.load_pairs(table, builder.add(below, below))[_OF_A_PAIR.index(function)]
        share = builder.fsub(place, builder.sitofp(below, lanes.of(DOUBLE)))
        return self._in_place(intrinsics.blend, [*lanes.load_pairs(table, below), share])

    def _sequential(self, function: Function, values: list[Value]) -> Value:
        """Call an intrinsic for one lane after another, but skip those where it would do nothing.

        If that is all of them, nothing may be read or written on its behalf.
        """
        builder, lanes = self.builder, self._lanes
        if function is queues.take:
            due = lanes.load_from(self._state[0], builder.fptosi(values[0], lanes.of(INT32)))
            active = lanes.where(self._comparison("==", due, self._entry(INT(intrinsics.STEP))))
        else:
            assert kind_of(values[0]) == BOOL
            active = lanes.where(values[0])
        skipped = lanes.spread(DOUBLE(RESULT_IF_SKIPPED[function.__name__]))

        def called() -> Value:
            if function is streams.draw:
                return self._draw(active)
            return self._for_lanes(active, function, values, skipped)

        return lanes.either(
            active.are_none(), lambda: skipped, called, is_likely=function is not streams.draw
        )

    def _for_lanes(
        self, active: Lanes, function: Function, values: list[Value], otherwise: Value
    ) -> Value:
        """Call a function for the active lanes. The others' result is that in ``otherwise``."""
        vector = active.of(DOUBLE)
        numbers = [self.builder.uitofp(v, vector) if kind_of(v) == BOOL else v for v in values]
        arguments = *self._state, active.bits(), otherwise, *numbers
        return call_named(self.builder, symbols.for_lanes(function), vector, *arguments)

    def _draw(self, drawing: Lanes) -> Value:
        """Deal out the stream's next numbers, unless it must make a new batch on the way."""
        builder, (float_state, int_state) = self.builder, self._state
        stream = truncated(builder, self._entry(INT(intrinsics.STREAM)))
        next_entry, end_entry = (
            builder.gep(int_state, [builder.add(stream, INT(entry))])
            for entry in (streams.NEXT_NUMBER, streams.END_OF_NUMBERS)
        )
        first = builder.load(next_entry)
        after = builder.add(first, builder.trunc(drawing.count(), INT32))
        none = drawing.spread(DOUBLE(streams.NO_DRAW))

        def dealt() -> Value:
            builder.store(after, next_entry)
            return drawing.deal(builder.gep(float_state, [builder.sext(first, INT)]), none)

        return drawing.either(
            builder.icmp_signed("<=", after, builder.load(end_entry)),
            dealt,
            lambda: self._for_lanes(drawing, streams.draw, [drawing.mask], none),
        )
