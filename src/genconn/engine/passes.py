"""Splits a vector kernel at its calls of the C library.

Such a call in the middle of vector code would hold up all that comes after it. So the kernel takes
a *tile* of indices at a time, and goes over that in several *passes*. A pass leaves the arguments
of some calls in arrays on the stack. One function (see `libraries`) then replaces all of them with
the results, which the next pass reads.
"""

import ast
from dataclasses import dataclass, field
from typing import NamedTuple

from ..step_program import assignments, primitives
from ..step_program.layout import Assignment
from ..step_program.routines import Function

TILE = 256  # indices
OF_C_LIBRARY = {function.__name__: function for function in primitives.OF_C_LIBRARY}


class LibraryCall(NamedTuple):
    """A call for a whole tile. Its results take the place of its first argument."""

    function: Function
    arguments: list[str]


@dataclass
class Pass:
    """Some statements without calls of the C library, and the calls that follow them."""

    lines: list[Assignment] = field(default_factory=list)
    calls: list[LibraryCall] = field(default_factory=list)


def passes_of(lines: list[Assignment]) -> list[Pass]:
    """Return a kernel's passes. The last has no calls."""
    splitter = _Splitter()
    for target, expression in lines:
        if not OF_C_LIBRARY.keys().isdisjoint(assignments.calls_in(expression)):
            expression = ast.unparse(splitter.visit(ast.parse(expression, mode="eval")))
        splitter.append(target, expression)
    return splitter.passes


class _Splitter(ast.NodeTransformer):
    """Replaces each call with the name of its result, and starts a pass where one is needed."""

    def __init__(self) -> None:
        self.passes = [Pass()]
        self._count = 0

    def append(self, target: str, expression: str) -> None:
        awaited = {call.arguments[0] for call in self.passes[-1].calls}
        if not awaited.isdisjoint(assignments.words_in(expression)):
            self.passes.append(Pass())
        self.passes[-1].lines.append((target, expression))

    def visit_Call(self, node: ast.Call) -> ast.expr:
        self.generic_visit(node)
        if (function := OF_C_LIBRARY.get(ast.unparse(node.func))) is None:
            return node
        if function is primitives.pow and ast.unparse(node.args[1]) == "1.0":
            return node.args[0]
        # The layout's own names end in a number, so these are free.
        names = [f"call_{self._count}_{letter}" for letter in "xy"[: len(node.args)]]
        self._count += 1
        for name, argument in zip(names, node.args, strict=True):
            self.append(name, ast.unparse(argument))
        self.passes[-1].calls.append(LibraryCall(function, names))
        return ast.Name(names[0])
