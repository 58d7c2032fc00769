"""Prints an expression of the step program as LLVM IR.

Exactness rests on what is left out here. No instruction gets a fast-math flag, so LLVM may neither
reorder nor fuse operations, and must keep NaN, infinities and the sign of zero. Comparisons and
conversions mean what they mean in C.
"""

import ast
from typing import Any, Protocol, TypeAlias

from llvmlite import ir

from ..step_program.assignments import COMPARISONS

Value: TypeAlias = Any  # an llvmlite.ir.Value

BOOL, INT32, INT, DOUBLE = ir.IntType(1), ir.IntType(32), ir.IntType(64), ir.DoubleType()
STATE_TYPES = (DOUBLE.as_pointer(), INT32.as_pointer())  # of float_state and int_state

# The methods of llvmlite's IRBuilder for each operator.
_ON_FLOATS = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_ON_INTS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Mod: "srem",
    ast.BitAnd: "and_",
    ast.BitXor: "xor",
    ast.RShift: "ashr",
}


def is_vector(value: Value) -> bool:
    return isinstance(value.type, ir.VectorType)


def kind_of(value: Value) -> ir.Type:
    """Return the type of a value, or of each of its lanes if it is a vector."""
    return value.type.element if is_vector(value) else value.type


def shaped_like(value: Value, kind: ir.Type) -> ir.Type:
    """Return a type, as a vector with as many lanes as a value has, if that is a vector."""
    return ir.VectorType(kind, value.type.count) if is_vector(value) else kind


class NameResolver(Protocol):
    """Gives the names in an expression their meaning."""

    def read(self, node: ast.Name | ast.Subscript) -> Value:
        """Return the value of a variable, or of an entry of a state array."""

    def call(self, name: str, arguments: list[ast.expr]) -> Value:
        """Print a call, and return its result."""


class ExpressionPrinter:
    """Appends the instructions of expressions to one function.

    Each value is a bool, a 64-bit integer or a double. An integer becomes a double where it meets
    one, and in a division, as in Python.
    """

    def __init__(self, builder: ir.IRBuilder, names: NameResolver) -> None:
        self.builder, self._names = builder, names

    def value(self, node: ast.expr) -> Value:
        """Print an expression, and return its value."""
        match node:
            case ast.Constant(bool(truth)):
                return BOOL(truth)
            case ast.Constant(int(number)):
                return INT(number)
            case ast.Constant(float(number)):
                return DOUBLE(number)
            case ast.Name() | ast.Subscript():
                return self._names.read(node)
            case ast.Call(ast.Name(name), arguments):
                return self._names.call(name, arguments)
            case ast.UnaryOp(ast.Not(), operand):
                return self.negation(self.value_as(operand, BOOL))
            case ast.UnaryOp(ast.UAdd(), operand):
                return self.value(operand)
            case ast.UnaryOp(ast.USub(), operand):
                value = self.value(operand)
                if kind_of(value) == INT:
                    return self._arithmetic(ast.Sub, INT(0), value)
                return self.builder.fneg(value)
            case ast.BinOp(left, operator, right):
                return self._arithmetic(type(operator), self.value(left), self.value(right))
            case ast.Compare(left, [operator], [right]):
                symbol = COMPARISONS[type(operator)]
                return self._comparison(symbol, self.value(left), self.value(right))
            case ast.BoolOp(operator, operands):
                return self._logic(operator, operands)
        raise SyntaxError(f"the step program cannot contain {ast.unparse(node)}")

    def value_as(self, node: ast.expr, wanted: ir.Type) -> Value:
        """Print an expression whose value must have some type."""
        return self.converted(self.value(node), wanted)

    def converted(self, value: Value, wanted: ir.Type) -> Value:
        """Return a value as some type. Only an integer is converted, and only to a double."""
        if kind_of(value) == wanted:
            return value
        if kind_of(value) == INT and wanted == DOUBLE:
            return self.builder.sitofp(value, shaped_like(value, DOUBLE))
        raise TypeError(f"the step program has a value of type {value.type} in place of {wanted}")

    def negation(self, condition: Value) -> Value:
        return self.builder.xor(condition, shaped_like(condition, BOOL)(True))

    def choice(self, condition: Value, first: ast.expr, second: ast.expr, kind: ir.Type) -> Value:
        """Return ``first`` if the condition holds, and otherwise ``second``.

        Plain arithmetic is worked out on both sides, which needs no jump. A call or a look-up is
        made only if its side is chosen, since it may be slow.
        """
        if isinstance(condition, ir.Constant):
            return self.value_as(first if condition.constant else second, kind)
        builder = self.builder
        nodes = (*ast.walk(first), *ast.walk(second))
        if not any(isinstance(node, ast.Call | ast.Subscript) for node in nodes):
            return builder.select(
                condition, self.value_as(first, kind), self.value_as(second, kind)
            )
        outcomes = []
        with builder.if_else(condition) as branches:
            for branch, side in zip(branches, (first, second), strict=True):
                with branch:
                    value = self.value_as(side, kind)
                    outcomes.append((value, builder.block))
        chosen = builder.phi(kind)
        for value, block in outcomes:
            chosen.add_incoming(value, block)
        return chosen

    def _arithmetic(self, operator: type[ast.operator], left: Value, right: Value) -> Value:
        if kind_of(left) == kind_of(right) == INT and operator is not ast.Div:
            return getattr(self.builder, _ON_INTS[operator])(left, right)
        left, right = self.converted(left, DOUBLE), self.converted(right, DOUBLE)
        return getattr(self.builder, _ON_FLOATS[operator])(left, right)

    def _comparison(self, symbol: str, left: Value, right: Value) -> Value:
        if symbol == "==" and all(
            isinstance(v, ir.Constant) and v.type == DOUBLE for v in (left, right)
        ):
            return BOOL(left.constant == right.constant)  # as in pow(x, 1), which needs no call
        if kind_of(left) == kind_of(right) == INT:
            return self.builder.icmp_signed(symbol, left, right)
        left, right = self.converted(left, DOUBLE), self.converted(right, DOUBLE)
        if symbol == "!=":  # the only comparison that is true of NaN
            return self.builder.fcmp_unordered(symbol, left, right)
        return self.builder.fcmp_ordered(symbol, left, right)

    def _logic(self, operator: ast.boolop, operands: list[ast.expr]) -> Value:
        result = self.value_as(operands[0], BOOL)
        for operand in operands[1:]:
            if isinstance(operator, ast.And):
                result = self.choice(result, operand, ast.Constant(False), BOOL)
            else:
                result = self.choice(result, ast.Constant(True), operand, BOOL)
        return result
