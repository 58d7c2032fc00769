"""Prints a kernel as a loop over one index after another.

`Block` promises that an array which a kernel changes is reached by no other name. An array's entry
can therefore be loaded just before the first statement that reads it, and stored just after the
last that assigns it. A large cell has hundreds of arrays, whose entries would otherwise spill from
the registers to the stack.

A link is an array of addresses in ``float_state``. Links and intrinsics may reach any other part of
the state arrays, so a link's value is loaded before the first statement and stored after the last.
"""

import ast
from collections.abc import Callable, Container

from llvmlite import ir

from ..step_program import assignments
from ..step_program.layout import Assignment, Block
from .calls import tag
from .dependences import read_and_written
from .expressions import DOUBLE, INT, ExpressionPrinter, Value
from .loops import counting
from .scalar_expressions import ScalarPrinter


def print_statements(
    lines: list[Assignment],
    expressions: ExpressionPrinter,
    values: dict[str, Value],
    stored: Container[str],
    load: Callable[[str], Value],
    store: Callable[[str, Value], object],
) -> None:
    """Print statements on the names in ``values``, and load each other one at its first use.

    The names that are ``stored`` go back to memory after their last change.
    """
    last_assignment = {target: number for number, (target, _) in enumerate(lines)}
    for number, (target, expression) in enumerate(lines):
        for name in assignments.words_in(expression):
            if name not in values:
                values[name] = load(name)
        values[target] = expressions.value_as(ast.parse(expression, mode="eval").body, DOUBLE)
        if target in stored and number == last_assignment[target]:
            store(target, values[target])


class KernelPrinter:
    """The function of a kernel and the names that it uses, for scalar and for vector code."""

    def __init__(self, block: Block, function: ir.Function, lines: list[Assignment]) -> None:
        *self._state, self._table, self._begin, self._end = function.args
        self._builder, self._lines = ir.IRBuilder(function.append_basic_block("start")), lines
        read, written = read_and_written(lines)
        self._places = {name: place for place, name in enumerate(block.addresses())}
        self._arrays = [name for name in block.arrays if name in read or name in written]
        self._scalars = [name for name in block.scalars if name in read]
        self._links = [name for name in block.links if name in read or name in written]
        self._links_read = [name for name in block.links if name in read]
        self._links_written = sorted(written & block.links.keys())

    def _start(self, name: str) -> Value:
        """Return a pointer to a name's first value, or for a link to its first address."""
        builder, (float_state, int_state) = self._builder, self._state
        address = builder.load(builder.gep(self._table, [INT(self._places[name])], inbounds=True))
        return builder.gep(
            int_state if name in self._links else float_state, [address], inbounds=True
        )


class ScalarKernelPrinter(KernelPrinter):
    """Prints a kernel as scalar code."""

    def print(self) -> None:
        builder = self._builder
        starts = {name: self._start(name) for name in (*self._arrays, *self._links)}
        values = {name: builder.load(self._start(name)) for name in self._scalars}
        with counting(builder, self._begin, self._end) as index:

            def entry(name: str) -> Value:
                return builder.gep(starts[name], [index], inbounds=True)

            linked = {}
            for name in self._links:
                address = builder.sext(tag(builder.load(entry(name)), "links"), INT)
                linked[name] = builder.gep(self._state[0], [address], inbounds=True)
            for name in self._links_read:
                values[name] = tag(builder.load(linked[name]), "float_state")
            print_statements(
                self._lines,
                ScalarPrinter(builder, self._state, values),
                values,
                set(self._arrays),
                lambda name: tag(builder.load(entry(name)), f"[{name}]"),
                lambda name, value: tag(builder.store(value, entry(name)), f"[{name}]"),
            )
            for name in self._links_written:
                tag(builder.store(values[name], linked[name]), "float_state")
        builder.ret_void()
