"""Prints the expressions of a kernel for one index at a time."""

import ast
from collections.abc import Mapping, Sequence

from llvmlite import ir

from ..step_program import primitives, routines
from ..step_program.library import INTRINSICS, SEQUENTIAL
from ..step_program.routines import Function
from . import symbols
from .calls import call_named, in_single_precision, instruction, tag, truncated, values_for
from .expressions import BOOL, DOUBLE, INT, ExpressionPrinter, Value

INSTRUCTIONS = (primitives.sqrt, primitives.fabs, primitives.trunc)


class ScalarPrinter(ExpressionPrinter):
    """Appends the instructions of a kernel's expressions to one function.

    ``values`` holds the variables, and ``functions`` what may be called. A routine without branches
    is printed in place, so that a kernel needs no optimiser. The others are in `libraries`.
    """

    def __init__(
        self,
        builder: ir.IRBuilder,
        state: Sequence[Value],
        values: dict[str, Value],
        functions: Mapping[str, Function] = INTRINSICS,
    ) -> None:
        super().__init__(builder, self)
        self._state, self._values, self._functions = state, values, functions

    def read(self, node: ast.Name | ast.Subscript) -> Value:
        if isinstance(node, ast.Name):
            return self._values[node.id]
        assert ast.unparse(node.value) == "float_state"
        return self._entry(self.value_as(node.slice, INT))

    def _entry(self, address: Value) -> Value:
        pointer = self.builder.gep(self._state[0], [address], inbounds=True)
        return tag(self.builder.load(pointer), "float_state")

    def call(self, name: str, arguments: list[ast.expr]) -> Value:
        function = self._functions[name]
        if function is primitives.choose:
            condition, first, second = arguments
            return self.choice(self.value_as(condition, BOOL), first, second, DOUBLE)
        if function in (int, primitives.to_index):
            return truncated(self.builder, self.value_as(arguments[0], DOUBLE))
        return self.call_with(function, values_for(self, function, arguments))

    def call_with(self, function: Function, values: list[Value]) -> Value:
        """Print a call whose arguments have already been worked out."""
        if function is primitives.single:
            return in_single_precision(self.builder, values[0])
        if function in INSTRUCTIONS:
            return instruction(self.builder, function, values)
        if function in primitives.OF_C_LIBRARY:
            return call_named(self.builder, symbols.of_c_library(function), DOUBLE, *values)
        if function in SEQUENTIAL.values():
            return call_named(
                self.builder, symbols.for_one(function), DOUBLE, *self._state, *values
            )
        return self._in_place(function, values)

    def _in_place(self, function: Function, values: list[Value]) -> Value:
        """Print the body of a routine that has no branches."""
        routine, outer = routines.read(function), (self._values, self._functions)
        self._values = dict(zip(routines.signature_of(function).parameters, values, strict=True))
        self._functions = routine.callees
        *assignments, last = routine.body
        for statement in assignments:
            match statement:
                case ast.Assign([ast.Name(name)], value):
                    self._values[name] = self.value(value)
                case _:
                    raise SyntaxError(f"{function.__name__} must be listed as SEQUENTIAL")
        assert isinstance(last, ast.Return) and last.value is not None
        result = self.value_as(last.value, DOUBLE)
        self._values, self._functions = outer
        return result
