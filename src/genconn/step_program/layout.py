"""Lay operations out on the rows of blocks, in one of two ways.

Wide: a row is a cell, and all its operations are written out one after another. This is fastest,
but the code grows with the cell.

Long: a row is one operation of one element, and operations with the same rule share a block. Rows
run in order. The code does not grow with the cell.

All values lie in the pools, so the code holds none of them: it serves for any parameters, any
synapses and any number of rows.
"""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field, replace

import numpy as np

from .._compile import Array
from . import assignments, intrinsics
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

Assignment = tuple[str, str]  # a name, and an expression


@dataclass(eq=False)
class Block:
    """Rows that share their code. Each name in it is of one of these sorts, or local."""

    size: int
    arrays: dict[str, int] = field(
        default_factory=dict
    )  # float_state side by side, from this place
    scalars: dict[str, int] = field(default_factory=dict)  # one real for all rows
    links: dict[str, int] = field(
        default_factory=dict
    )  # the float_state that these int_state point to
    names: dict[Value, str] = field(default_factory=dict)  # in a wide block
    settling: list[Assignment] = field(default_factory=list)  # before a run, and after a change
    code: dict[Stage, list[Assignment]] = field(default_factory=dict)

    def parts(self) -> list[tuple[Stage | None, list[Assignment]]]:
        """Return each piece of its code with its stage; that of settling is None."""
        return [*[(None, self.settling)] * bool(self.settling), *self.code.items()]

    def can_overlap(self, lines: list[Assignment]) -> bool:
        """Whether no row can depend on what another does in these lines."""
        calls = {name for _, expression in lines for name in assignments.calls_in(expression)}
        is_plain = calls <= intrinsics.PURE.keys() | intrinsics.READING.keys()
        return is_plain and not any(name in self.links for name, _ in lines)

    def text(self) -> Hashable:
        """Return all that its compiled code depends on."""
        stages = [(int(stage), *lines) for stage, lines in self.code.items()]
        return (*map(tuple, (self.arrays, self.scalars, self.links, self.settling, stages)),)


def _settled(operation: Operation) -> Operation:
    """Set apart what is constant, and let an operation on a slow clock keep its old values."""
    bound, size = dict(operation.bound), operation.domain.size
    constants = {name: value for name, value in bound.items() if not value.varies}
    # Operations with one order must keep one rule.
    can_settle = frozenset(constants if operation.order is None else ())
    early, late = assignments.split(operation.statements, can_settle, frozenset(bound))
    settling = []
    for statement in early:
        scopes = {getattr(bound[name], "scope", Scope.OWN) for name in statement.names}
        if Scope.OWN in scopes:
            settling.append(statement)
            bound[statement.target] = Variable(statement.target, np.zeros(size))
        else:
            values = assignments.evaluate(statement, {n: bound[n].values for n in statement.names})
            scope = Scope.SHARED if Scope.SHARED in scopes else Scope.LITERAL
            bound[statement.target] = Variable(
                statement.target, np.full(size, values, float), scope
            )
    if operation.period > 1:
        kept = [
            n for n in operation.written if not all(v.is_scratch for v in variables_of(bound[n]))
        ]
        before = "; ".join(f"was_{name} = {name}" for name in kept)
        after = "; ".join(f"{name} = choose(waiting == 0, {name}, was_{name})" for name in kept)
        late = tuple(assignments.only_if("waiting == 0", statement) for statement in late)
        late = (
            *assignments.parse(f"waiting = phase(every); {before}"),
            *late,
            *assignments.parse(after),
        )
        bound["every"] = as_value("every", np.array([operation.period]), size)
    passing = {statement.target for statement in settling}.difference(assignments.names_in(late))
    names = assignments.names_in((*settling, *late))
    used = {name: bound[name] for name in names if name in bound and name not in passing}
    return replace(operation, statements=late, settling=tuple(settling), bound=used)


def _batches(operations: list[Operation]) -> list[list[Operation]]:
    """Put each operation in the first batch of its rule that is not before what it needs."""
    batches: list[list[Operation]] = []
    of_rule: dict[Hashable, list[int]] = {}
    last_use: dict[Variable, int] = {}
    last_write: dict[Variable, int] = {}
    for operation in operations:
        used = [v for value in operation.bound.values() for v in variables_of(value) if v.varies]
        written = [v for name in operation.written for v in variables_of(operation.bound[name])]
        limits = [*(last_write.get(v, 0) for v in used), *(last_use.get(v, 0) for v in written)]
        earliest = max(limits, default=0) if operation.order is None else 0
        places = of_rule.setdefault(_rule_of(operation), [])
        if (place := next((k for k in places if k >= earliest), None)) is None:
            places.append(place := len(batches))
            batches.append([])
        batches[place].append(operation)
        last_use.update((v, max(place, last_use.get(v, 0))) for v in used)
        last_write.update(dict.fromkeys(written, place))
    return batches


def _rule_of(operation: Operation) -> Hashable:
    """Many rows keep to themselves what they share, such as the grid of their table."""
    if operation.domain.size < MANY_ROWS or operation.order is not None:
        return operation.statements, operation.settling
    values = (v for v in operation.bound.values() if isinstance(v, Variable))
    shared = tuple(v.values.item(0) for v in values if v.scope is not Scope.OWN)
    return operation.statements, operation.settling, shared


class Layout:
    def __init__(self, program: Program) -> None:
        self._program = program
        wide: dict[Domain, list[Operation]] = {}
        others: dict[Stage, list[Operation]] = {}
        self._users: dict[Variable, set[object]] = {}
        for operation in map(_settled, program.operations):
            is_wide = operation.domain.is_wide and operation.order is None
            if is_wide:
                wide.setdefault(operation.domain, []).append(operation)
            else:
                others.setdefault(operation.stage, []).append(operation)
            user = (operation.domain, operation.stage) if is_wide else operation
            for value in operation.bound.values():
                for variable in variables_of(value):
                    self._users.setdefault(variable, set()).add(user if variable is value else None)
        batches = [batch for stage in sorted(others) for batch in _batches(others[stage])]
        self.blocks = [Block(sum(each.domain.size for each in batch)) for batch in batches]
        self.of_sheet = {domain: Block(domain.size) for domain in wide}
        # The first block to name some variables puts them side by side.
        for batch in sorted(batches, key=lambda batch: -sum(each.domain.size for each in batch)):
            for values in self._columns(batch).values():
                if all(
                    isinstance(v, Variable) and v.scope is Scope.OWN for v in values
                ) and not all(map(self._is_local, values)):
                    for value in values:
                        program.addresses(value)
        for block, batch in zip(self.blocks, batches, strict=True):
            self._long(block, batch)
        for domain, operations in wide.items():
            self._wide(self.of_sheet[domain], operations)
        self.blocks += self.of_sheet.values()

    def order(self) -> tuple[list[tuple[int, int]], list[tuple[int, int]]]:
        """Return the parts that settle, and those of a step: each as its block, and its place."""
        parts = [
            (stage or 0, number, k)
            for number, block in enumerate(self.blocks)
            for k, (stage, _) in enumerate(block.parts())
        ]
        return [p[1:] for p in parts if not p[0]], [p[1:] for p in sorted(parts) if p[0]]

    def _is_local(self, value: Value) -> bool:
        if not isinstance(value, Variable) or not value.is_scratch or value.address is not None:
            return False
        return len(self._users[value]) == 1 and None not in self._users[value]

    def _columns(self, batch: list[Operation]) -> dict[str, list[Value]]:
        return {name: [each.bound[name] for each in batch] for name in batch[0].bound}

    def _wide(self, block: Block, operations: list[Operation]) -> None:
        counts: Counter[str] = Counter()

        def new_name(name: str) -> str:
            counts[name] += 1
            return f"{name}_{counts[name]}"

        values = [value for operation in operations for value in operation.bound.values()]
        gathered = {v for value in values if isinstance(value, Gather) for v in variables_of(value)}
        for operation in operations:
            names: dict[str, str] = {}
            for name in assignments.names_in((*operation.settling, *operation.statements)):
                if (value := operation.bound.get(name)) is None:
                    names[name] = new_name("local")
                    continue
                if value not in block.names:
                    own = new_name(value.name if isinstance(value, Variable) else "sent")
                    block.names[value] = self._place(block, own, [value], value in gathered)
                names[name] = block.names[value]
            self._write(block, operation, names)

    def _long(self, block: Block, batch: list[Operation]) -> None:
        first, order, columns = batch[0], None, self._columns(batch)
        if first.order is not None:
            order = np.argsort(np.concatenate([each.order for each in batch]), kind="stable")  # type: ignore[misc]
        found = {
            name: {v for value in values for v in variables_of(value)}
            for name, values in columns.items()
        }
        counts = Counter(variable for own in found.values() for variable in own)
        names: dict[str, str] = {}
        for k, name in enumerate(assignments.names_in((*first.settling, *first.statements))):
            names[name] = f"local_{k}"
            if name in columns:
                is_twice = any(counts[variable] > 1 for variable in found[name])
                is_settled = any(statement.target == name for statement in first.settling)
                names[name] = self._place(
                    block, f"{name}_{k}", columns[name], is_twice and not is_settled, order
                )
        self._write(block, first, names)

    def _write(self, block: Block, operation: Operation, names: dict[str, str]) -> None:
        code = block.code.setdefault(operation.stage, [])
        for lines, statements in (
            (block.settling, operation.settling),
            (code, operation.statements),
        ):
            lines += (
                (names[s.target], assignments.renamed(s.expression, names)) for s in statements
            )

    def _place(
        self,
        block: Block,
        name: str,
        values: list[Value],
        is_twice: bool,
        order: Array | None = None,
    ) -> str:
        """Give the values of some operations, one after another, a name in the block.

        A compiler takes an array for the only way to its memory, so what a block names twice and
        changes is reached through links.
        """
        program, varies = self._program, any(value.varies for value in values)

        def joined(arrays: list[Array]) -> Array:
            return np.concatenate(arrays)[slice(None) if order is None else order]

        if all(map(self._is_local, values)):
            return name
        scopes = {getattr(value, "scope", Scope.OWN) for value in values}
        if not varies and Scope.OWN not in scopes:
            numbers = joined([value.values for value in values])
            if not block.size or (numbers != numbers[0]).any():
                block.arrays[name] = program.float_state.reserve(numbers)
            elif scopes == {Scope.LITERAL} and np.isfinite(numbers[0]):
                return f"({float(numbers[0])!r})"
            else:
                block.scalars[name] = program.float_state.reserve(numbers[:1])
            return name
        places = joined(list(map(program.addresses, values)))
        is_whole = order is None and all(isinstance(value, Variable) for value in values)
        if is_whole and not (is_twice and varies) and (np.diff(places) == 1).all():
            block.arrays[name] = values[0].address  # type: ignore[union-attr,assignment]
        elif varies:
            block.links[name] = program.int_state.reserve(places)
        else:  # a copy is quicker to read
            block.links[f"{name}_from"] = program.int_state.reserve(places)
            block.arrays[name] = program.float_state.leave(block.size)
            block.settling.append((name, f"{name}_from"))
        return name
