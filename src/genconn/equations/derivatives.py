"""Differentiates the expressions of equations, for implicit and exponential methods.

sympy is imported only when it is first needed. It takes 30 MB on every MPI rank, and most runs in
NEURON do without it.
"""

import ast
import functools
import operator
from collections.abc import Mapping
from typing import TYPE_CHECKING

from ..step_program import assignments

if TYPE_CHECKING:
    import sympy

_OPERATORS = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
}


def _symbolic(node: ast.expr) -> "sympy.Expr":
    """Convert to sympy. Numbers, calls and higher powers become symbols that print as they are."""
    import sympy

    match node:
        case ast.Name(id=name):
            return sympy.Symbol(name)
        case ast.UnaryOp(op=ast.USub()):
            return -_symbolic(node.operand)
        case ast.BinOp(op=ast.Pow(), right=ast.Constant(value=2)):
            return _symbolic(node.left) ** 2
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _OPERATORS[type(node.op)](_symbolic(node.left), _symbolic(node.right))
    return sympy.Symbol(f"({ast.unparse(node)})")


@functools.lru_cache(1 << 12)
def _parsed(expression: str) -> "sympy.Expr":
    return _symbolic(ast.parse(" ".join(expression.split()), mode="eval").body)


def slope(expression: str, variable: str, definitions: Mapping[str, str]) -> str:
    """Return the derivative of an expression by a variable, or "" if it is 0.

    ``definitions`` gives the expressions that other names stand for. Function calls, names that
    are defined with one, and powers other than squares count as constant over a step, as GENESIS's
    rate tables do.
    """
    import sympy

    x = sympy.Symbol(variable)

    def in_terms_of_x(function: "sympy.Expr") -> "sympy.Expr":
        """Write out the names that depend on the variable. The others stay, to be reused."""
        written_out = {}
        for symbol in function.free_symbols:
            definition = definitions.get(symbol.name)
            if definition and not assignments.calls_in(definition):
                inner = in_terms_of_x(_parsed(definition))
                if inner.has(x):
                    written_out[symbol] = inner
        return function.xreplace(written_out)

    result = in_terms_of_x(_parsed(expression)).diff(x)
    return "" if result == 0 else str(result)


def steady_state(change: str, variable: str) -> str:
    """Return the value of a variable at which its rate of change, which is linear in it, is 0."""
    import sympy

    x, rate = sympy.Symbol(variable), _parsed(change)
    ones = {symbol: 1 for symbol in rate.free_symbols if symbol.name == "(1)"}
    rate = rate.xreplace(ones)
    return str(sympy.cancel(-rate.subs(x, 0) / rate.diff(x)))
