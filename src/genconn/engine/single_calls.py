"""Runs one intrinsic in machine code, for Brian2's numpy target.

numpy cannot work on all indices at once where each call depends on those before it, as in a queue
or a random stream, and Python would be slow at that.
"""

import ast
import ctypes
import functools
from collections.abc import Callable

from llvmlite import ir

from .. import _cache
from .._compile import Array
from ..step_program import routines
from ..step_program.routines import Function
from . import code_cache, machine_code
from .calls import ModulePrinter
from .expressions import DOUBLE, INT, STATE_TYPES, ExpressionPrinter, Value
from .loops import counting

_TYPE = ir.FunctionType(ir.VoidType(), [*STATE_TYPES, DOUBLE.as_pointer(), INT])
_C_TYPE = ctypes.CFUNCTYPE(None, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64)


def call_for_each_index(
    intrinsic: Function, float_state: Array, int_state: Array, arguments: Array
) -> Array:
    """Call an intrinsic once for each column of ``arguments``, in order, and return the results.

    ``arguments`` is a C-contiguous array of doubles, with a row for each parameter. The results
    take the place of its first row.
    """
    function, _ = _loaded(intrinsic)
    addresses = float_state.ctypes.data, int_state.ctypes.data, arguments.ctypes.data
    function(*addresses, arguments.shape[1])
    return arguments[0]


@functools.cache
def _loaded(intrinsic: Function) -> tuple[Callable[..., None], machine_code.LoadedCode]:
    """Return the loop for an intrinsic, together with the code that must stay loaded for it."""
    name = code_cache.entry_name("block", ("for each index", intrinsic.__name__))
    with _cache.opened() as cache:
        contents = code_cache.object_file(
            cache, name, _LoopPrinter(intrinsic, name).print, machine_code.Effort.VECTORISED
        )
    code = machine_code.LoadedCode([contents])
    return _C_TYPE(code.address_of(name)), code


class _LoopPrinter:
    """Prints a function that calls an intrinsic for each column of an array."""

    def __init__(self, intrinsic: Function, symbol: str) -> None:
        self._intrinsic, self._symbol = intrinsic, symbol
        self._values: dict[str, Value] = {}

    def print(self) -> ir.Module:
        printer = ModulePrinter()
        function = ir.Function(printer.module, _TYPE, self._symbol)
        *state, table, count = function.args
        builder = ir.IRBuilder(function.append_basic_block("start"))
        with counting(builder, INT(0), count) as index:
            parameters = routines.signature_of(self._intrinsic).parameters
            for row, (name, kind) in enumerate(parameters.items()):
                place = builder.add(builder.mul(INT(row), count), index)
                value = builder.load(builder.gep(table, [place]))
                if kind is bool:
                    value = builder.fcmp_ordered("!=", value, DOUBLE(0))
                self._values[name] = value
            arguments: list[ast.expr] = [ast.Name(name) for name in parameters]
            expressions = ExpressionPrinter(builder, self)
            result = printer.call(expressions, self._intrinsic, state, arguments)
            builder.store(result, builder.gep(table, [index]))
        builder.ret_void()
        return printer.module

    def read(self, node: ast.Name | ast.Subscript) -> Value:
        return self._values[ast.unparse(node)]

    def call(self, name: str, arguments: list[ast.expr]) -> Value:
        raise AssertionError("the arguments are plain names")
