"""Reads the definition of an intrinsic, so that a back end can print it in its own language.

Each intrinsic that is not a primitive is defined once, as a *routine*: an ordinary Python function
that keeps to a small subset of the language. The reference engine prints it as LLVM IR, and
Brian2's compiled targets get it as C++. One without branches also runs as it is, on numpy arrays.

The subset:

- Parameters and the result are annotated ``float``, ``int`` or ``bool``; the result may be None.
  A routine that uses the state arrays takes ``float_state`` and ``int_state`` first.
- A float is a double, and an int has 64 bits. An entry of ``int_state``, and the result of
  ``int(x)``, must fit in 32. A local variable keeps the type of its first value, and lasts to the
  end of the indented block in which it gets that.
- Statements are assignments to one name or one entry, ``if``, ``while``, ``for`` over a ``range``
  with a constant step, ``break``, ``return`` and calls.
- Operators are ``+ - * /``, single comparisons, ``and``, ``or`` and ``not``. Ints also have ``&``
  and ``^``, and where they are not negative, ``%`` and ``>>``. Conditions must be bools.
- Calls go to ``int``, ``float``, the `primitives` and other routines. Any other global name must be
  a number.
"""

import ast
import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

from . import primitives

Function: TypeAlias = Callable[..., Any]
STATE_ARRAYS = ("float_state", "int_state")


@dataclass(frozen=True)
class Signature:
    """The name and types of a routine or a primitive."""

    name: str
    uses_state: bool
    parameters: dict[str, type]  # without the state arrays
    result: type | None


@dataclass(frozen=True)
class Routine:
    """A routine's statements, without ``for``, augmented assignments or named constants."""

    body: list[ast.stmt]
    callees: dict[str, Function]  # by the name under which the body calls them


@functools.cache
def signature_of(function: Function) -> Signature:
    types = dict(function.__annotations__)
    result = types.pop("return")
    parameters = {name: kind for name, kind in types.items() if name not in STATE_ARRAYS}
    return Signature(function.__name__.lstrip("_"), "float_state" in types, parameters, result)


def is_routine(function: Function) -> bool:
    return function not in (int, float, *primitives.ALL)


@functools.cache
def read(function: Function) -> Routine:
    """Parse a routine's source, and simplify it."""
    definition = ast.parse(inspect.getsource(function)).body[0]
    assert isinstance(definition, ast.FunctionDef)
    if ast.get_docstring(definition):
        del definition.body[0]
    simplifier = _Simplifier(function)
    body = ast.Module(definition.body, [])
    simplifier.visit(body)
    return Routine(body.body, simplifier.callees)


class _Simplifier(ast.NodeTransformer):
    """Rewrites what is only shorthand, so that the back ends have less to print."""

    def __init__(self, function: Function) -> None:
        self.callees: dict[str, Function] = {}
        self._locals = function.__code__.co_varnames
        self._globals: dict[str, Any] = {"int": int, "float": float} | function.__globals__

    def visit_Name(self, node: ast.Name) -> ast.expr:
        return node if node.id in self._locals else ast.Constant(self._globals[node.id])

    def visit_Call(self, node: ast.Call) -> ast.expr:
        """Note the callee. The state arrays are left out, since its signature tells of them."""
        name = ast.unparse(node.func)
        self.callees[name] = self._globals[name]
        arguments = [self.visit(a) for a in node.args if ast.unparse(a) not in STATE_ARRAYS]
        return ast.Call(node.func, arguments, [])

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.stmt:
        self.generic_visit(node)
        return _assignment(node.target, ast.BinOp(node.target, node.op, node.value))

    def visit_For(self, node: ast.For) -> list[ast.stmt]:
        assert isinstance(node.iter, ast.Call) and ast.unparse(node.iter.func) == "range"
        bounds = [self.visit(bound) for bound in node.iter.args]
        if len(bounds) == 1:
            bounds.insert(0, ast.Constant(0))
        step = ast.literal_eval(bounds[2]) if len(bounds) == 3 else 1
        counter, stop = node.target, ast.Name(f"{ast.unparse(node.target)}_stop")
        body = ast.Module(node.body, [])
        self.visit(body)
        advance = _assignment(counter, ast.BinOp(counter, ast.Add(), ast.Constant(step)))
        goes_on = ast.Compare(counter, [ast.Lt() if step > 0 else ast.Gt()], [stop])
        return [
            _assignment(counter, bounds[0]),
            _assignment(stop, bounds[1]),
            ast.While(goes_on, [*body.body, advance], []),
        ]


def _assignment(target: ast.expr, value: ast.expr) -> ast.stmt:
    return ast.Assign([target], value, lineno=0)
