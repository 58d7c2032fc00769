"""Prints the loop that takes steps by calling kernels. It is the same for every model."""

import contextlib
import ctypes
from collections.abc import Iterator

from llvmlite import ir

from .blocks import KERNEL_TYPE, counting
from .expressions import INT, INT32, STATE_TYPES

_DEFAULT_MXCSR = 0x1F80  # round to nearest, keep denormal numbers, and trap nothing

# The driver's arguments are float_state, int_state, a schedule and its length, the number of steps,
# and a flag with which another thread ends it after the present step. A schedule has a pair of
# pointers for each call: to a kernel, and to its block's table.
C_TYPE = ctypes.CFUNCTYPE(
    None,
    ctypes.c_void_p,
    ctypes.c_void_p,
    ctypes.c_void_p,
    ctypes.c_int64,
    ctypes.c_int64,
    ctypes.c_void_p,
)
_CALL_TYPE = ir.LiteralStructType([KERNEL_TYPE.as_pointer(), INT.as_pointer()])
_TYPE = ir.FunctionType(
    ir.VoidType(), [*STATE_TYPES, _CALL_TYPE.as_pointer(), INT, INT, INT32.as_pointer()]
)


def print_driver(symbol: str, triple: str) -> ir.Module:
    """Return a module that defines the driver, for a processor of the given LLVM triple."""
    module = ir.Module()
    function = ir.Function(module, _TYPE, symbol)
    function.attributes.add("nounwind")
    float_state, int_state, schedule, call_count, steps, stop_flag = function.args
    builder = ir.IRBuilder(function.append_basic_block("start"))
    with _default_arithmetic(builder, triple):
        end = builder.append_basic_block("end")
        with counting(builder, steps):
            stop = builder.load_atomic(stop_flag, "monotonic", align=4)
            with builder.if_then(builder.icmp_signed("!=", stop, INT32(0))):
                builder.branch(end)
            with counting(builder, call_count) as index:
                call = builder.load(builder.gep(schedule, [index], inbounds=True))
                kernel, table = builder.extract_value(call, 0), builder.extract_value(call, 1)
                builder.call(kernel, [float_state, int_state, table])
        builder.branch(end)
        builder.position_at_end(end)
    builder.ret_void()
    return module


@contextlib.contextmanager
def _default_arithmetic(builder: ir.IRBuilder, triple: str) -> Iterator[None]:
    """Print code that sets the processor's default floating-point mode, and later restores it.

    A library that was linked with -ffast-math makes the whole process flush denormal numbers to
    zero when it is loaded.
    """
    if triple.startswith("x86_64"):
        takes_pointer = ir.FunctionType(ir.VoidType(), [ir.IntType(8).as_pointer()])
        save = ir.Function(builder.module, takes_pointer, "llvm.x86.sse.stmxcsr")
        load = ir.Function(builder.module, takes_pointer, "llvm.x86.sse.ldmxcsr")
        old, default = builder.alloca(INT32), builder.alloca(INT32)
        builder.store(INT32(_DEFAULT_MXCSR), default)
        builder.call(save, [builder.bitcast(old, takes_pointer.args[0])])
        builder.call(load, [builder.bitcast(default, takes_pointer.args[0])])
        yield
        builder.call(load, [builder.bitcast(old, takes_pointer.args[0])])
    elif triple.startswith(("aarch64", "arm64")):
        get = ir.Function(builder.module, ir.FunctionType(INT, []), "llvm.aarch64.get.fpcr")
        put_type = ir.FunctionType(ir.VoidType(), [INT])
        put = ir.Function(builder.module, put_type, "llvm.aarch64.set.fpcr")
        old = builder.call(get, [])
        builder.call(put, [INT(0)])
        yield
        builder.call(put, [old])
    else:
        yield
