"""Prints a block of the layout as an LLVM module, with one function for each of its kernels.

Every such function takes float_state, int_state, the block's *table*, which has the address of
each of its names, and the range of indices to step. So the code holds no value and no size, and
serves any model that has a block with the same statements.
"""

from collections.abc import Sequence

from llvmlite import ir

from ..step_program.layout import Block
from .expressions import INT, STATE_TYPES
from .loop_forms import Code
from .scalar_loops import ScalarKernelPrinter
from .vector_loops import VectorKernelPrinter

KERNEL_TYPE = ir.FunctionType(ir.VoidType(), [*STATE_TYPES, INT.as_pointer(), INT, INT])


def print_block(block: Block, names: Sequence[str], codes: Sequence[Code]) -> ir.Module:
    """Return a module that defines the block's kernels, each under a name and as a kind of code."""
    module = ir.Module()
    for name, kernel, code in zip(names, block.kernels(), codes, strict=True):
        function = ir.Function(module, KERNEL_TYPE, name)
        function.attributes.add("nounwind")
        if code is Code.COLD:
            function.attributes.add("noinline")
            function.attributes.add("optnone")
        if code.is_vector:
            VectorKernelPrinter(block, function, kernel.assignments).print(code is Code.STRAIGHT)
        else:
            ScalarKernelPrinter(block, function, kernel.assignments).print()
    return module
