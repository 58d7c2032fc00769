"""Prints a block of the layout as an LLVM module, with one function for each of its kernels.

Every such function takes float_state, int_state, the block's *table*, which has the address of
each of its names, and the range of indices to step. So the code holds no value and no size, and
serves any model that has a block with the same statements.

`Block` promises that an array which a kernel changes is reached by no other name. An array's entry
can therefore be loaded just before the first statement that reads it, and stored just after the
last that assigns it. A large cell has hundreds of arrays, whose entries would otherwise spill from
the registers to the stack.

A link is an array of addresses in ``float_state``. Links and intrinsics may reach any other part of
the state arrays, so a link's value is loaded before the first statement and stored after the last.
"""

import ast
from collections.abc import Callable, Mapping, Sequence

from llvmlite import ir

from ..step_program import assignments
from ..step_program.layout import Assignment, Block
from ..step_program.program import CACHE_LINE
from . import symbols
from .calls import declared, prefetch, tag
from .dependences import read_and_written
from .expressions import DOUBLE, INT, INT32, STATE_TYPES, ExpressionPrinter, Value
from .lanes import Lanes
from .loops import counting
from .passes import TILE, Pass, passes_of
from .scalar_expressions import ScalarPrinter
from .vector_expressions import VectorPrinter

KERNEL_TYPE = ir.FunctionType(ir.VoidType(), [*STATE_TYPES, INT.as_pointer(), INT, INT])
# The processor foresees the loads of only so many arrays. For more, the kernel must prefetch.
_MOST_ARRAYS_FORESEEN = 24


def print_block(
    block: Block, names: Sequence[str], widths: Sequence[int], are_cold: Sequence[bool]
) -> ir.Module:
    """Return a module that defines the block's kernels, under the given names.

    ``widths`` says for each kernel how many indices it steps at once. One that is *cold* takes so
    little of a run that it is compiled in the quickest way.
    """
    module = ir.Module()
    for name, kernel, width, is_cold in zip(names, block.kernels(), widths, are_cold, strict=True):
        function = ir.Function(module, KERNEL_TYPE, name)
        for attribute in ("nounwind", "noinline", "optnone") if is_cold else ("nounwind",):
            function.attributes.add(attribute)
        if width == 1:
            _ScalarKernelPrinter(block, function, kernel.assignments).print()
        else:
            _VectorKernelPrinter(block, function, kernel.assignments).print(width)
    return module


class _KernelPrinter:
    """What the scalar and the vector form of a kernel have in common."""

    def __init__(self, block: Block, function: ir.Function, lines: list[Assignment]) -> None:
        *self._state, self._table, self._begin, self._end = function.args
        self._builder, self._lines = ir.IRBuilder(function.append_basic_block("start")), lines
        read, written = read_and_written(lines)
        self._places = {name: place for place, name in enumerate(block.addresses())}
        self._arrays = [name for name in block.arrays if name in read or name in written]
        self._scalars = [name for name in block.scalars if name in read]
        self._links_read = [name for name in block.links if name in read]
        self._links_written = sorted(written & block.links.keys())
        self._links = set(block.links)

    def _start(self, name: str) -> Value:
        """Return a pointer to a name's first value, or for a link to its first address."""
        builder = self._builder
        address = builder.load(builder.gep(self._table, [INT(self._places[name])], inbounds=True))
        return builder.gep(self._state[name in self._links], [address], inbounds=True)

    def _print_statements(
        self,
        lines: list[Assignment],
        expressions: ExpressionPrinter,
        values: dict[str, Value],
        loads: Mapping[str, Callable[[], Value]],
        stores: Mapping[str, Callable[[Value], object]],
    ) -> None:
        """Print statements. A name is loaded at its first use, and stored at its last change."""
        last_assignment = {target: number for number, (target, _) in enumerate(lines)}
        for number, (target, expression) in enumerate(lines):
            for name in assignments.words_in(expression):
                if name not in values:
                    values[name] = loads[name]()
            values[target] = expressions.value_as(ast.parse(expression, mode="eval").body, DOUBLE)
            if target in stores and number == last_assignment[target]:
                stores[target](values[target])


class _ScalarKernelPrinter(_KernelPrinter):
    """Prints a kernel as a loop over one index after another."""

    def print(self) -> None:
        builder = self._builder
        links = dict.fromkeys([*self._links_read, *self._links_written])
        starts = {name: self._start(name) for name in (*self._arrays, *links)}
        values = {name: builder.load(self._start(name)) for name in self._scalars}
        with counting(builder, self._begin, self._end) as index:

            def entry(name: str) -> Value:
                return builder.gep(starts[name], [index], inbounds=True)

            for name in links:
                address = builder.sext(tag(builder.load(entry(name)), "links"), INT)
                links[name] = builder.gep(self._state[0], [address], inbounds=True)
            for name in self._links_read:
                values[name] = tag(builder.load(links[name]), "float_state")
            self._print_statements(
                self._lines,
                ScalarPrinter(builder, self._state, values),
                values,
                {a: lambda a=a: tag(builder.load(entry(a)), f"[{a}]") for a in self._arrays},
                {a: lambda v, a=a: tag(builder.store(v, entry(a)), f"[{a}]") for a in self._arrays},
            )
            for name in self._links_written:
                tag(builder.store(values[name], links[name]), "float_state")
        builder.ret_void()


class _VectorKernelPrinter(_KernelPrinter):
    """Prints a kernel that steps several indices at once. No two in its range may conflict.

    A local variable that a later pass needs waits in an array on the stack, as does a link's value.
    """

    def print(self, width: int) -> None:
        builder, self._width = self._builder, width
        self._stack = ir.IRBuilder(builder.block)
        builder.position_at_end(builder.append_basic_block("tiles"))
        first_block = builder.block
        self._waiting: dict[str, Value] = {}  # the array on the stack of each such name
        self._unused: list[Value] = []
        if len(passes := passes_of(self._lines)) == 1:
            self._print_pass(passes, 0, self._begin, self._end)
        else:
            with counting(builder, self._begin, self._end, TILE) as begin:
                end = builder.add(begin, INT(TILE))
                end = builder.select(builder.icmp_signed("<", end, self._end), end, self._end)
                for number in range(len(passes)):
                    self._print_pass(passes, number, begin, end)
        builder.ret_void()
        self._stack.branch(first_block)

    def _print_pass(self, passes: list[Pass], number: int, begin: Value, end: Value) -> None:
        builder, lines, is_last = self._builder, passes[number].lines, number == len(passes) - 1
        links_read = self._links_read if number == 0 else []
        links_written = self._links_written if is_last else []
        read, written = read_and_written(lines)
        needed_later = self._needed_after(passes, number)
        kept = sorted((written | set(links_read)) & needed_later - set(self._arrays))
        for name in kept:
            if name not in self._waiting:
                self._waiting[name] = self._stack_array()
        arrays = [name for name in self._arrays if name in read or name in written]
        prefetches = len(arrays) > _MOST_ARRAYS_FORESEEN
        starts = {name: self._start(name) for name in (*arrays, *links_read, *links_written)}
        values = {name: builder.load(self._start(name)) for name in self._scalars if name in read}

        with counting(builder, begin, end, self._width) as index:
            lanes = Lanes.up_to(builder, self._width, builder.sub(end, index))
            offset = builder.sub(index, begin)

            def entry(name: str) -> Value:
                if name in arrays:
                    return builder.gep(starts[name], [index], inbounds=True)
                return builder.gep(self._waiting[name], [offset], inbounds=True)

            def addresses(name: str) -> Value:
                return lanes.load(builder.gep(starts[name], [index], inbounds=True), INT32)

            def load(name: str) -> Value:
                if prefetches and name in arrays:
                    prefetch(builder, builder.gep(entry(name), [INT(CACHE_LINE)]), name in written)
                return lanes.load(entry(name))

            def store(name: str, value: Value) -> None:
                if prefetches and name in arrays and name not in read:
                    prefetch(builder, builder.gep(entry(name), [INT(CACHE_LINE)]), True)
                lanes.store(value, entry(name))

            for name in links_read:
                values[name] = lanes.load_from(self._state[0], addresses(name))
                if name in kept and name not in written:
                    lanes.store(values[name], entry(name))
            loads = {name: lambda name=name: load(name) for name in (*arrays, *self._waiting)}
            stores = {name: lambda v, name=name: store(name, v) for name in (*arrays, *kept)}
            self._print_statements(
                lines, VectorPrinter(lanes, self._state, values), values, loads, stores
            )
            for name in links_written:
                value = values[name] if name in values else load(name)
                lanes.store_to(value, self._state[0], addresses(name))

        for function, names in passes[number].calls:
            arguments = [builder.sub(end, begin), *(self._waiting[name] for name in names)]
            types = (argument.type for argument in arguments)
            builder.call(
                declared(builder.module, symbols.for_tile(function), ir.VoidType(), *types),
                arguments,
            )
        self._unused += (
            self._waiting.pop(name) for name in sorted(self._waiting.keys() - needed_later)
        )

    def _needed_after(self, passes: list[Pass], number: int) -> set[str]:
        """Return the names whose values are read after a pass."""
        if number == len(passes) - 1:
            return set()
        lines = [("", name) for call in passes[number].calls for name in call.arguments]
        for later in passes[number + 1 :]:
            lines += later.lines
            lines += [("", name) for call in later.calls for name in call.arguments]
        return read_and_written([*lines, *(("", name) for name in self._links_written)])[0]

    def _stack_array(self) -> Value:
        if self._unused:
            return self._unused.pop()
        array = self._stack.alloca(DOUBLE, TILE)
        array.align = 64
        return array
