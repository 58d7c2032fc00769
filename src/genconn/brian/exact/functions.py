"""Makes Brian2 functions of the step program's intrinsics, for each of Brian2's targets.

cpp_standalone and cython get the C++ that `cpp` prints. numpy calls an intrinsic's Python
definition on whole arrays, or the reference engine's code if it must run index by index.
"""

import ast
import functools
import string
import textwrap
from collections.abc import Callable
from pathlib import Path
from typing import Any

import brian2
import numpy as np

from ...engine import call_for_each_index
from ...step_program import library, primitives, routines
from ...step_program.routines import Function
from .. import internals, standalone
from . import cpp

_PREFIX = "genesis_"  # since Brian2 has functions of its own, such as exp
_CYTHON_TYPES = {float: "double", bool: "bint", int: "int"}
_POINTER_TYPES = {"float_state": "double*", "int_state": "int*"}


def _divide(x: float, y: float) -> float:
    return x / y


class _ForBrian2(ast.NodeTransformer):
    """Rewrites an expression of the step program, so that it calls the functions made here."""

    def __init__(self) -> None:
        # Cython raises an error where GENESIS's C gives an infinity or NaN.
        self._divides_in_cpp = (
            brian2.prefs.codegen.target == "cython" and not standalone.is_active()
        )

    def visit_Call(self, node: ast.Call) -> ast.expr:
        assert isinstance(node.func, ast.Name)
        return ast.Call(ast.Name(_PREFIX + node.func.id), list(map(self.visit, node.args)), [])

    def visit_BinOp(self, node: ast.BinOp) -> ast.expr:
        self.generic_visit(node)
        if self._divides_in_cpp and isinstance(node.op, ast.Div):
            return ast.Call(ast.Name(f"{_PREFIX}divide"), [node.left, node.right], [])
        return node


def for_brian2(expression: str) -> str:
    """Return an expression of the step program as Brian2 must get it."""
    return ast.unparse(_ForBrian2().visit(ast.parse(expression, mode="eval")))


def namespace(float_state: Any, int_state: Any) -> dict[str, Any]:
    """Return every intrinsic as a Brian2 function that works on these two variables."""
    state = dict(zip(routines.STATE_ARRAYS, (float_state, int_state), strict=True))
    functions = {}
    for name, intrinsic in (library.INTRINSICS | {"divide": _divide}).items():
        functions[_PREFIX + name] = _function(_PREFIX + name, intrinsic, state)
    return functions


def _function(name: str, intrinsic: Function, state: dict[str, Any]) -> Any:
    signature = routines.signature_of(intrinsic)
    if not signature.uses_state:
        state = {}
    # Brian2 calls a function with constant arguments only once, unless it also takes the index.
    takes_index = intrinsic in library.SEQUENTIAL.values()
    in_numpy = _numpy_function(intrinsic, list(state.values()), takes_index)
    in_numpy.__name__ = name
    function = brian2.Function(
        in_numpy,
        arg_units=[1] * len(signature.parameters),
        arg_types=["boolean" if kind is bool else "any" for kind in signature.parameters.values()],
        return_unit=1,
        auto_vectorise=takes_index,
    )
    function.implementations.add_implementation("numpy", in_numpy)

    parameters = {f"x{k}": kind for k, kind in enumerate(signature.parameters.values())}
    arguments = list(parameters)
    if takes_index:
        parameters["index"] = int
    source = source_file("no_fast_math.h") + cpp.definitions(intrinsic)
    if standalone.is_active():
        call = cpp.call(intrinsic, arguments, list(map(internals.cpp_name, state.values())))
        if intrinsic is primitives.choose:  # as a macro, it works out only the chosen value
            front = f"#define {name}({', '.join(arguments)}) {call}\n"
        else:
            front = f"static inline double {name}({cpp.declare(parameters)}) {{ return {call}; }}\n"
        function.implementations.add_implementation("cpp", source + front, name=name)
    else:
        keys = {array: f"_{name}_{array}" for array in state}
        code = cython_code(name, source, cpp.call(intrinsic, arguments), parameters, keys)
        arrays = {keys[array]: variable.get_value() for array, variable in state.items()}
        function.implementations.add_implementation(
            "cython", code, namespace=arrays or None, name=name
        )
    return function


def _numpy_function(intrinsic: Function, state: list[Any], takes_index: bool) -> Callable[..., Any]:
    def on_arrays(*arguments: Any) -> Any:
        return intrinsic(*(variable.get_value() for variable in state), *arguments)

    def index_by_index(*arguments: Any) -> Any:
        *values, indices = arguments
        columns = np.empty((len(values), indices if isinstance(indices, int) else len(indices)))
        for row, value in enumerate(values):
            columns[row] = value
        float_state, int_state = (variable.get_value() for variable in state)
        return call_for_each_index(intrinsic, float_state, int_state, columns)

    return index_by_index if takes_index else on_arrays


def cython_code(
    name: str, source: str, cpp_call: str, parameters: dict[str, type], keys: dict[str, str]
) -> str:
    """Return a Cython function that returns ``cpp_call``, for which ``source`` is the C++.

    ``keys`` has the key in the function's namespace of each state array that the call uses.
    """
    pointers = [f"{_POINTER_TYPES[array]} {array}" for array in keys]
    arrays = [f"<{_POINTER_TYPES[a]}>{internals.name_in_code(key)}" for a, key in keys.items()]
    in_cython = [f"{_CYTHON_TYPES[kind]} {parameter}" for parameter, kind in parameters.items()]
    return string.Template(source_file("calling_cpp.pyx.in")).substitute(
        name=name,
        source=textwrap.indent(source, "    "),
        cpp_call=cpp_call,
        cpp_parameters=", ".join([*pointers, cpp.declare(parameters)]),
        extern_parameters=", ".join([*pointers, *in_cython]),
        parameters=", ".join(in_cython),
        arguments=", ".join([*arrays, *parameters]),
    )


@functools.cache
def source_file(name: str) -> str:
    """Return the text of a file of this package."""
    return Path(__file__).with_name(name).read_text("utf-8")
