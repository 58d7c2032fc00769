"""Prints a kernel as a loop that steps several indices at once. No two in its range may conflict.

It loads and stores as `scalar_loops` describes. A kernel that calls the C library has a loop for
each of its `passes`. A local variable that a later pass needs then waits in an array on the stack,
and so does a link's value.
"""

from llvmlite import ir

from ..step_program.program import CACHE_LINE
from . import machine_code, symbols
from .calls import call_named, prefetch
from .dependences import read_and_written
from .expressions import DOUBLE, INT, INT32, Value
from .lanes import Lanes
from .loops import counting
from .passes import TILE, LibraryCall, passes_of
from .scalar_loops import KernelPrinter, print_statements
from .vector_expressions import VectorPrinter

# The processor foresees the loads of only so many arrays. For more, the kernel must prefetch.
_MOST_ARRAYS_FORESEEN = 24


class VectorKernelPrinter(KernelPrinter):
    """Prints a kernel as vector code."""

    def print(self, is_straight: bool) -> None:
        """``is_straight`` promises that each link's addresses are consecutive within a call."""
        builder, self._is_straight = self._builder, is_straight
        self._passes = passes_of(self._lines)
        self._stack, first_block = ir.IRBuilder(builder.block), builder.append_basic_block("body")
        self._waiting: dict[str, Value] = {}  # the array on the stack of each such name
        self._unused: list[Value] = []
        builder.position_at_end(first_block)
        if len(self._passes) == 1:
            self._print_pass(0, self._begin, self._end)
        else:
            with counting(builder, self._begin, self._end, TILE) as begin:
                end = builder.add(begin, INT(TILE))
                end = builder.select(builder.icmp_signed("<", end, self._end), end, self._end)
                for number in range(len(self._passes)):
                    self._print_pass(number, begin, end)
        builder.ret_void()
        self._stack.branch(first_block)

    def _print_pass(self, number: int, begin: Value, end: Value) -> None:
        builder, lines = self._builder, self._passes[number].lines
        links_read = self._links_read if number == 0 else []
        links_written = self._links_written if number == len(self._passes) - 1 else []
        read, written = read_and_written(lines)
        arrays = [name for name in self._arrays if name in read or name in written]
        needed_later = self._needed_after(number)
        kept = sorted(written.union(links_read).intersection(needed_later).difference(arrays))
        for name in kept:
            if name not in self._waiting:
                self._waiting[name] = self._stack_array()

        # Each of these points to the entry for the index ``begin``.
        firsts = self._waiting | {name: builder.gep(self._start(name), [begin]) for name in arrays}
        links = {name: self._first_linked(name, begin) for name in (*links_read, *links_written)}
        values = {name: builder.load(self._start(name)) for name in self._scalars if name in read}
        unfetched = set(arrays) if len(arrays) > _MOST_ARRAYS_FORESEEN else set()
        width, count = machine_code.processor().vector_width, builder.sub(end, begin)
        with counting(builder, INT(0), count, width) as offset:
            lanes = Lanes.up_to(builder, width, builder.sub(count, offset))

            def entry(name: str) -> Value:
                pointer = builder.gep(firsts[name], [offset], inbounds=True)
                if name in unfetched:
                    unfetched.remove(name)
                    prefetch(builder, builder.gep(pointer, [INT(CACHE_LINE)]), name in written)
                return pointer

            for name in links_read:
                values[name] = self._load_linked(lanes, builder.gep(links[name], [offset]))
                if name in kept and name not in written:
                    lanes.store(values[name], entry(name))
            print_statements(
                lines,
                VectorPrinter(lanes, self._state, values),
                values,
                {*arrays, *kept},
                lambda name: lanes.load(entry(name)),
                lambda name, value: lanes.store(value, entry(name)),
            )
            for name in links_written:
                value = values[name] if name in values else lanes.load(entry(name))
                self._store_linked(lanes, value, builder.gep(links[name], [offset]))

        for call in self._passes[number].calls:
            self._call_for_tile(call, count)
        self._unused += map(self._waiting.pop, sorted(self._waiting.keys() - needed_later))

    def _first_linked(self, name: str, begin: Value) -> Value:
        """Return a pointer to a link's address at an index, or in straight code to its value."""
        builder = self._builder
        entry = builder.gep(self._start(name), [begin])
        if not self._is_straight:
            return entry
        return builder.gep(self._state[0], [builder.sext(builder.load(entry), INT)])

    def _load_linked(self, lanes: Lanes, pointer: Value) -> Value:
        if self._is_straight:
            return lanes.load(pointer)
        return lanes.load_from(self._state[0], lanes.load(pointer, INT32))

    def _store_linked(self, lanes: Lanes, value: Value, pointer: Value) -> None:
        if self._is_straight:
            lanes.store(value, pointer)
        else:
            lanes.store_to(value, self._state[0], lanes.load(pointer, INT32))

    def _call_for_tile(self, call: LibraryCall, count: Value) -> None:
        arguments = [count, *(self._waiting[name] for name in call.arguments)]
        call_named(self._builder, symbols.for_tile(call.function), ir.VoidType(), *arguments)

    def _needed_after(self, number: int) -> set[str]:
        """Return the names whose values are read after a pass."""
        if number == len(self._passes) - 1:
            return set()
        uses = []  # as statements, of which some assign nothing
        for later, each in enumerate(self._passes[number:], number):
            if later > number:
                uses += each.lines
            uses += [("", name) for call in each.calls for name in call.arguments]
        return read_and_written([*uses, *(("", name) for name in self._links_written)])[0]

    def _stack_array(self) -> Value:
        if self._unused:
            return self._unused.pop()
        array = self._stack.alloca(DOUBLE, TILE)
        array.align = 8 * CACHE_LINE
        return array
