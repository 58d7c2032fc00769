"""Operations that take effect only at the ticks of a clock that is slower than the step."""

from collections.abc import Sequence

from . import assignments
from .assignments import Statement
from .library import SEQUENTIAL
from .program import Operation, Variable, variables_of


def on_slow_clock(operation: Operation, statements: tuple[Statement, ...]) -> tuple[Statement, ...]:
    """Return statements that take effect only at a tick of the period ``every``."""
    kept = []
    for name in operation.written:
        if not all(variable.is_scratch for variable in variables_of(operation.bound[name])):
            kept.append(name)
    before = "; ".join(f"was_{name} = {name}" for name in kept)
    after = "; ".join(f"{name} = choose(waiting == 0, {name}, was_{name})" for name in kept)
    return (
        *assignments.parse(f"waiting = phase(every); {before}"),
        *(assignments.only_if("waiting == 0", statement) for statement in statements),
        *assignments.parse(after),
    )


def acting_between_ticks(operations: Sequence[Operation]) -> set[Operation]:
    """Return the operations on slow clocks that may not be skipped between their ticks.

    There an operation restores all that it has assigned, except scratch variables. So it matters
    only if it calls an intrinsic that writes, or if one of those variables is used by address, on
    another clock, or by an operation that matters itself.
    """
    slow = [operation for operation in operations if operation.period > 1]
    writers: dict[Variable, list[Operation]] = {}
    for operation in slow:
        for name in operation.written:
            for variable in variables_of(operation.bound[name]):
                if variable.is_scratch:
                    writers.setdefault(variable, []).append(operation)

    def feeding(user: Operation) -> list[Operation]:
        used = (variable for value in user.bound.values() for variable in variables_of(value))
        return [writer for variable in used for writer in writers.get(variable, ())]

    waiting = list(filter(_calls_what_writes, slow))
    waiting += (w for variable, own in writers.items() if variable.address is not None for w in own)
    for user in operations if writers else ():
        waiting += (writer for writer in feeding(user) if writer.period != user.period)
    acting: set[Operation] = set()
    while waiting:
        if (operation := waiting.pop()) not in acting:
            acting.add(operation)
            waiting += feeding(operation)
    return acting


def _calls_what_writes(operation: Operation) -> bool:
    """``put`` does not count, since `on_slow_clock` keeps it from writing between ticks."""
    calls = (
        name for each in operation.statements for name in assignments.calls_in(each.expression)
    )
    return any(name in SEQUENTIAL and name != "put" for name in calls)
