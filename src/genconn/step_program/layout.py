"""Groups the operations of a program into loops, and places their variables in the state arrays.

A `Layout` is a list of blocks. A `Block` is a set of indices that share their code, and that code
is a `Kernel` for each stage in which they have work. There are two kinds of block:

- In a *wide* block an index is a whole cell, and all the cell's operations are written out one
  after another. This is the fastest, but the code grows with the cell.
- In a *long* block an index is one operation of one element, and operations with the same
  statements share a block. The code does not grow with the cell.

Values and sizes lie outside the code, so it serves for any parameters, any synapses and any number
of cells. What depends only on parameters is moved out of the step, into a *settling* kernel that
runs before the first step and after a parameter has changed.
"""

import itertools
import math
from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from .._compile import Array
from . import assignments
from .assignments import Statement
from .kernel_builder import MANY_ROWS
from .program import (
    Domain,
    Gather,
    Operation,
    Program,
    Scope,
    Stage,
    Value,
    Variable,
    as_value,
    variables_of,
)
from .slow_clocks import acting_between_ticks, on_slow_clock

Assignment = tuple[str, str]  # a name, and an expression
_FEWEST_KEPT_APART = 1000  # indices
_FEWEST_ALIGNED = 64  # indices, for which an array is worth some padding


class Kernel(NamedTuple):
    """The code of one loop over a block's indices."""

    stage: Stage | None  # None for the settling kernel
    assignments: list[Assignment]


class KernelPlace(NamedTuple):
    """Names a kernel: its block's place in the layout, and its own in `Block.kernels`."""

    block: int
    kernel: int


@dataclass(eq=False)
class Block:
    """Indices that share their code, and the addresses at which that code finds its values.

    A back end runs a kernel for one index after another. For each, it loads the names that the
    kernel reads, runs the assignments, and then stores the names that were assigned, in
    alphabetical order. For the index i, a name with the address a means:

    ===========  =====================================================================
    ``arrays``   ``float_state[a + i]``
    ``scalars``  ``float_state[a]``, which no kernel writes
    ``links``    ``float_state[int_state[a + i]]``
    any other    a local variable
    ===========  =====================================================================

    While a kernel runs, an array that it changes is reached by no other name and by no intrinsic,
    and none of its arrays is changed in those ways. Links have no such promise: several indices may
    share an address, and each then sees what those before it have stored.

    A back end may skip the stepping kernels in each step whose number is no multiple of ``period``.
    They would change nothing there that is read later.
    """

    size: int
    period: int = 1
    section_starts: list[int] = field(default_factory=list)  # but for the first
    arrays: dict[str, int] = field(default_factory=dict)
    scalars: dict[str, int] = field(default_factory=dict)
    links: dict[str, int] = field(default_factory=dict)
    names: dict[Value, str] = field(default_factory=dict)  # of each value, in a wide block
    settling: list[Assignment] = field(default_factory=list)
    code: dict[Stage, list[Assignment]] = field(default_factory=dict)

    def sections(self) -> list[int]:
        """Return the bounds of its sections, each of which has one large operation's indices.

        Threads take the same fraction of each, and so mostly keep to the same cells.
        """
        return [0, *self.section_starts, self.size]

    def addresses(self) -> dict[str, int]:
        """Return the address of every name that is not local."""
        return self.arrays | self.scalars | self.links

    def kernels(self) -> list[Kernel]:
        """Return its kernels. The one that settles comes first, if there is one."""
        stepping = [Kernel(stage, lines) for stage, lines in self.code.items()]
        return [Kernel(None, self.settling), *stepping] if self.settling else stepping

    def text(self) -> str:
        """Return all that its compiled code depends on, which is no address and no size."""
        return repr((list(self.arrays), list(self.scalars), list(self.links), self.kernels()))


def _scope_of(value: Value) -> Scope:
    return value.scope if isinstance(value, Variable) else Scope.OWN


def _with_settling(operation: Operation) -> Operation:
    """Take the statements that are constant during a run out of an operation's step.

    One that all indices share is worked out at once. The others settle.
    """
    bound, size = dict(operation.bound), operation.domain.size
    constants = frozenset(name for name, value in bound.items() if not value.varies)
    if operation.order is not None:  # operations that run as one must keep the same statements
        constants = frozenset()
    early, late = assignments.split(operation.statements, constants, frozenset(bound))
    settling = []
    for statement in early:
        scopes = {_scope_of(bound[name]) for name in statement.names}
        if Scope.OWN in scopes:
            settling.append(statement)
            bound[statement.target] = Variable(statement.target, np.zeros(size))
        else:
            known = {name: bound[name].values for name in statement.names}
            values = np.full(size, assignments.evaluate(statement, known), float)
            scope = Scope.SHARED if Scope.SHARED in scopes else Scope.LITERAL
            bound[statement.target] = Variable(statement.target, values, scope)
    if operation.period > 1:
        late = on_slow_clock(operation, late)
        bound["every"] = as_value("every", np.array([operation.period]), size)
    # What only other settling statements read needs no memory.
    passing = {statement.target for statement in settling}.difference(assignments.names_in(late))
    names = assignments.names_in((*settling, *late))
    used = {name: bound[name] for name in names if name in bound and name not in passing}
    return replace(operation, statements=late, settling=tuple(settling), bound=used)


def _batches(operations: list[Operation]) -> list[list[Operation]]:
    """Group one stage's operations into batches, each of which becomes a long block.

    An operation joins the first batch with its code that does not come before an operation on
    which it depends: one that writes what it uses, or uses what it writes. It does not join that
    operation's own batch if that is large, since threads could then not divide it.
    """
    batches: list[list[Operation]] = []
    places_by_code: dict[Hashable, list[int]] = {}
    last_use: dict[Variable, int] = {}
    last_write: dict[Variable, int] = {}
    for operation in operations:
        used = [v for value in operation.bound.values() for v in variables_of(value) if v.varies]
        written = [v for name in operation.written for v in variables_of(operation.bound[name])]
        limits = [*(last_write.get(v, -1) for v in used), *(last_use.get(v, -1) for v in written)]
        earliest = max(limits, default=-1) if operation.order is None else -1
        if (
            earliest >= 0
            and max(operation.domain.size, batches[earliest][0].domain.size) >= _FEWEST_KEPT_APART
        ):
            earliest += 1
        places = places_by_code.setdefault(_code_of(operation), [])
        place = next((k for k in places if k >= earliest), len(batches))
        if place == len(batches):
            places.append(place)
            batches.append([])
        batches[place].append(operation)
        last_use.update((v, max(place, last_use.get(v, 0))) for v in used)
        last_write.update(dict.fromkeys(written, place))
    return batches


def _code_of(operation: Operation) -> Hashable:
    """Return what operations must have in common to share a block.

    Large ones must also agree in their shared values, such as the grid of a table, so that those
    remain scalars.
    """
    if operation.domain.size < MANY_ROWS or operation.order is not None:
        return operation.statements, operation.settling
    variables = (value for value in operation.bound.values() if isinstance(value, Variable))
    shared = tuple(v.values.item(0) for v in variables if v.scope is not Scope.OWN)
    return operation.statements, operation.settling, shared


def _size_of(batch: list[Operation]) -> int:
    return sum(operation.domain.size for operation in batch)


def _columns(batch: list[Operation]) -> dict[str, list[Value]]:
    """Return what each of a batch's operations binds to each name."""
    return {name: [operation.bound[name] for operation in batch] for name in batch[0].bound}


class Layout:
    """A program's operations as blocks, in the form that back ends print.

    Making a layout adds to the program's state arrays, so their sizes are final only afterwards.

    Attributes
    ----------
    blocks
        The long blocks in the order in which they run, and then the wide ones.
    wide_blocks
        The block of each wide domain.
    synapse_addresses
        The stretches of ``float_state`` that the intrinsics for event queues reach.
    """

    def __init__(self, program: Program) -> None:
        self._program = program
        # Which kernels use each variable. None stands for any use through a Gather.
        self._users: dict[Variable, set[object]] = {}
        wide: dict[Domain, list[Operation]] = {}
        long: dict[Stage, list[Operation]] = {}
        operations = list(map(_with_settling, program.operations))
        for operation in operations:
            if operation.domain.is_wide and operation.order is None:
                wide.setdefault(operation.domain, []).append(operation)
                self._note_uses(operation, (operation.domain, operation.stage))
            else:
                long.setdefault(operation.stage, []).append(operation)
                self._note_uses(operation, operation)
        self._never_skipped = acting_between_ticks(operations)
        batches = [batch for stage in sorted(long) for batch in _batches(long[stage])]
        self._pin_side_by_side(batches)
        self.blocks = [self._long_block(batch) for batch in batches]
        self.wide_blocks = {domain: self._wide_block(domain, wide[domain]) for domain in wide}
        self.blocks += self.wide_blocks.values()
        self.synapse_addresses = [
            range(variable.address, variable.address + len(variable.values))
            for variable in program.synapse_variables
            if variable.address is not None
        ]

    def settling_order(self) -> list[KernelPlace]:
        """Return the settling kernels, in the order in which they run."""
        return [KernelPlace(k, 0) for k, block in enumerate(self.blocks) if block.settling]

    def stepping_order(self) -> list[KernelPlace]:
        """Return the kernels of a step in the order in which they run: by stage, then by block."""
        staged = []
        for block_number, block in enumerate(self.blocks):
            for kernel_number, kernel in enumerate(block.kernels()):
                if kernel.stage is not None:
                    staged.append((kernel.stage, KernelPlace(block_number, kernel_number)))
        return [place for _, place in sorted(staged)]

    def _note_uses(self, operation: Operation, user: object) -> None:
        for value in operation.bound.values():
            for variable in variables_of(value):
                self._users.setdefault(variable, set()).add(user if variable is value else None)

    def _period_of(self, batch: list[Operation]) -> int:
        """Return a period between whose ticks a batch has no effect."""
        return math.gcd(*(1 if each in self._never_skipped else each.period for each in batch))

    def _is_local(self, value: Value) -> bool:
        """Return whether a value needs no memory: it is scratch, and only one kernel uses it."""
        if not isinstance(value, Variable) or not value.is_scratch or value.address is not None:
            return False
        return len(self._users[value]) == 1 and None not in self._users[value]

    def _pin_side_by_side(self, batches: list[list[Operation]]) -> None:
        """Place the variables of a column one after another, so that they make one array.

        A variable can lie in only one place, so the largest batches choose first.
        """
        for batch in sorted(batches, key=_size_of, reverse=True):
            for values in _columns(batch).values():
                are_plain = all(isinstance(v, Variable) and v.scope is Scope.OWN for v in values)
                if are_plain and not all(map(self._is_local, values)):
                    self._align(_size_of(batch))
                    for value in values:
                        self._program.addresses(value)

    def _align(self, size: int) -> None:
        if size >= _FEWEST_ALIGNED:
            self._program.float_state.align()

    def _wide_block(self, domain: Domain, operations: list[Operation]) -> Block:
        block = Block(domain.size)
        counts: Counter[str] = Counter()

        def numbered(name: str) -> str:
            counts[name] += 1
            return f"{name}_{counts[name]}"

        values = [value for operation in operations for value in operation.bound.values()]
        gathered = {v for value in values if isinstance(value, Gather) for v in variables_of(value)}
        for operation in operations:
            names: dict[str, str] = {}
            for name in assignments.names_in((*operation.settling, *operation.statements)):
                if (value := operation.bound.get(name)) is None:
                    names[name] = numbered("local")
                    continue
                if value not in block.names:
                    new_name = numbered(value.name if isinstance(value, Variable) else "sent")
                    block.names[value] = self._place(block, new_name, [value], value in gathered)
                names[name] = block.names[value]
            _add_code(block, operation, names)
        return block

    def _long_block(self, batch: list[Operation]) -> Block:
        block = Block(_size_of(batch), self._period_of(batch))
        first, columns = batch[0], _columns(batch)
        keys = [operation.order for operation in batch if operation.order is not None]
        order = np.argsort(np.concatenate(keys), kind="stable") if keys else None
        if order is None:
            sizes = [operation.domain.size for operation in batch]
            starts = zip(itertools.accumulate(sizes), sizes[1:], strict=False)
            block.section_starts = [start for start, size in starts if size >= MANY_ROWS]
        reached = {
            name: {variable for value in values for variable in variables_of(value)}
            for name, values in columns.items()
        }
        name_counts = Counter(variable for variables in reached.values() for variable in variables)
        settled = {statement.target for statement in first.settling}
        names: dict[str, str] = {}
        for k, name in enumerate(assignments.names_in((*first.settling, *first.statements))):
            if name in columns:
                is_aliased = name not in settled and any(name_counts[v] > 1 for v in reached[name])
                names[name] = self._place(block, f"{name}_{k}", columns[name], is_aliased, order)
            else:
                names[name] = f"local_{k}"
        _add_code(block, first, names)
        return block

    def _place(
        self,
        block: Block,
        name: str,
        values: list[Value],
        is_aliased: bool,
        order: Array | None = None,
    ) -> str:
        """Make some values, one after another, an array, a scalar or a link of the block.

        Return what the code must say for them: ``name``, or a number. ``is_aliased`` means that the
        block also reaches them by another name, and ``order`` rearranges the indices.
        """
        program, varies = self._program, any(value.varies for value in values)

        def joined(arrays: list[Array]) -> Array:
            return np.concatenate(arrays) if order is None else np.concatenate(arrays)[order]

        if all(map(self._is_local, values)):
            return name
        self._align(block.size)
        scopes = set(map(_scope_of, values))
        if not varies and Scope.OWN not in scopes:
            numbers = joined([value.values for value in values])
            if not block.size or (numbers != numbers[0]).any():
                block.arrays[name] = program.float_state.reserve(numbers)
            elif scopes == {Scope.LITERAL} and np.isfinite(numbers[0]):
                return f"({float(numbers[0])!r})"
            else:
                block.scalars[name] = program.float_state.reserve(numbers[:1])
            return name
        addresses = joined(list(map(program.addresses, values)))
        variables = [value for value in values if isinstance(value, Variable)]
        is_direct = order is None and len(variables) == len(values)
        if is_direct and not (is_aliased and varies) and (np.diff(addresses) == 1).all():
            block.arrays[name] = program.pin(variables[0])
        elif varies:
            block.links[name] = program.int_state.reserve(addresses)
        else:  # settling makes a copy, which is quicker to read than a link
            block.links[f"{name}_from"] = program.int_state.reserve(addresses)
            block.arrays[name] = program.float_state.leave(block.size)
            block.settling.append((name, f"{name}_from"))
        return name


def _add_code(block: Block, operation: Operation, names: dict[str, str]) -> None:
    """Append an operation's statements to a block's kernels, with the block's names."""

    def renamed(statements: tuple[Statement, ...]) -> list[Assignment]:
        return [(names[s.target], assignments.renamed(s.expression, names)) for s in statements]

    block.settling += renamed(operation.settling)
    block.code.setdefault(operation.stage, []).extend(renamed(operation.statements))
