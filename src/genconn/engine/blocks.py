"""Prints a block of the layout as an LLVM module, with one function for each of its kernels.

Every such function takes float_state, int_state, and the block's *table*: its size, followed by
the address of each of its names. So the code holds no value and no size, and serves any model
that has a block with the same statements.
"""

import ast
import contextlib
from collections.abc import Iterator, Sequence

from llvmlite import ir

from ..step_program import assignments
from ..step_program.layout import Assignment, Block
from ..step_program.library import INTRINSICS
from .calls import ModulePrinter
from .expressions import DOUBLE, INT, STATE_TYPES, ExpressionPrinter, Value

KERNEL_TYPE = ir.FunctionType(ir.VoidType(), [*STATE_TYPES, INT.as_pointer()])


def print_block(block: Block, symbols: Sequence[str]) -> ir.Module:
    """Return a module that defines the block's kernels, under the given names."""
    printer = ModulePrinter()
    for symbol, kernel in zip(symbols, block.kernels(), strict=True):
        function = ir.Function(printer.module, KERNEL_TYPE, symbol)
        function.attributes.add("nounwind")
        _KernelPrinter(printer, block, function).print(kernel.assignments)
    return printer.module


@contextlib.contextmanager
def counting(builder: ir.IRBuilder, count: Value) -> Iterator[Value]:
    """Print a loop from 0 up to ``count`` around the body of the ``with``, and yield its index."""
    before = builder.block
    start, inside, end = map(builder.append_basic_block, ("for", "do", "done"))
    builder.branch(start)
    builder.position_at_end(start)
    index = builder.phi(INT)
    index.add_incoming(INT(0), before)
    builder.cbranch(builder.icmp_signed("<", index, count), inside, end)
    builder.position_at_end(inside)
    yield index
    following = builder.add(index, INT(1), flags=["nsw"])
    index.add_incoming(following, builder.block)
    builder.branch(start)
    builder.position_at_end(end)


class _KernelPrinter:
    """Prints one kernel, as a loop over the block's indices.

    `Block` promises that an array which a kernel changes is reached by no other name. An array's
    entry can therefore be loaded just before the first statement that reads it, and stored just
    after the last that assigns it. A large cell has hundreds of arrays, whose entries would
    otherwise spill from the registers to the stack.

    A link is an array of addresses in ``float_state``. Links and intrinsics may reach any other
    part of the state arrays, so a link's value is loaded before the first statement and stored
    after the last.
    """

    def __init__(self, module: ModulePrinter, block: Block, function: ir.Function) -> None:
        self._module, self._block = module, block
        self._float_state, self._int_state, self._table = function.args
        self._builder = ir.IRBuilder(function.append_basic_block("start"))
        self._expressions = ExpressionPrinter(self._builder, self)
        self._values: dict[str, Value] = {}

    def print(self, lines: list[Assignment]) -> None:
        block, builder, tag = self._block, self._builder, self._module.tag
        read, written = _read_and_written(lines)
        starts = {
            name: self._start(name, place)
            for place, name in enumerate(block.addresses(), 1)
            if name in read or name in written
        }
        arrays = {name: starts[name] for name in block.arrays if name in starts}
        for name in block.scalars:
            if name in starts:
                self._values[name] = builder.load(starts[name])

        with counting(builder, builder.load(self._table)) as index:
            links = {
                name: self._follow_link(starts[name], index)
                for name in block.links
                if name in starts
            }
            for name, pointer in links.items():
                if name in read:
                    self._values[name] = tag(builder.load(pointer), "float_state")
            self._print_statements(lines, arrays, index)
            for name in sorted(written & links.keys()):
                tag(builder.store(self._values[name], links[name]), "float_state")
        builder.ret_void()

    def read(self, node: ast.Name | ast.Subscript) -> Value:
        assert isinstance(node, ast.Name)
        return self._values[node.id]

    def call(self, name: str, arguments: list[ast.expr]) -> Value:
        state = self._float_state, self._int_state
        return self._module.call(self._expressions, INTRINSICS[name], state, arguments)

    def _start(self, name: str, place: int) -> Value:
        """Return a pointer to a name's first value, or for a link to its first address."""
        builder = self._builder
        address = builder.load(builder.gep(self._table, [INT(place)], inbounds=True))
        array = self._int_state if name in self._block.links else self._float_state
        return builder.gep(array, [address], inbounds=True)

    def _follow_link(self, start: Value, index: Value) -> Value:
        """Return a pointer to the value that a link leads to, at one index."""
        builder = self._builder
        entry = builder.gep(start, [index], inbounds=True)
        address = self._module.tag(builder.load(entry), "links")
        return builder.gep(self._float_state, [builder.sext(address, INT)], inbounds=True)

    def _print_statements(
        self, lines: list[Assignment], arrays: dict[str, Value], index: Value
    ) -> None:
        """Print the statements for one index, with the loads and stores of their ``arrays``."""
        builder, tag = self._builder, self._module.tag
        last_assignment = {target: number for number, (target, _) in enumerate(lines)}
        for number, (target, expression) in enumerate(lines):
            for name in assignments.words_in(expression):
                if name in arrays and name not in self._values:
                    entry = builder.gep(arrays[name], [index], inbounds=True)
                    self._values[name] = tag(builder.load(entry), f"[{name}]")
            parsed = ast.parse(expression, mode="eval").body
            self._values[target] = self._expressions.value_as(parsed, DOUBLE)
            if target in arrays and number == last_assignment[target]:
                entry = builder.gep(arrays[target], [index], inbounds=True)
                tag(builder.store(self._values[target], entry), f"[{target}]")


def _read_and_written(lines: list[Assignment]) -> tuple[set[str], set[str]]:
    """Return the names whose old values are read, and the names that are assigned."""
    read: set[str] = set()
    written: set[str] = set()
    for target, expression in lines:
        read.update(name for name in assignments.words_in(expression) if name not in written)
        written.add(target)
    return read, written
