"""Lays out the blocks of an NMODL file."""

import textwrap
from collections.abc import Iterable, Sequence

from genconn.equations.advancing import Steps

from .expressions import FUNCTIONS, nmodl_name, printed

# NEURON's own variables are in mV and ms. `step_block` defines "now".
IN_SI = {"v": "(v * 0.001)", "dt": "(dt * 0.001)", "t": "now"}
# Set only while genconn steps, since NEURON also calls a mechanism for the program's own purposes.
RUNNING = "running"


def expression_in_si(expression: str) -> str:
    return printed(expression, lambda name: IN_SI.get(name) or nmodl_name(name))


def declarations(word: str, names: Iterable[str]) -> list[str]:
    """Return lines that declare names after a keyword such as RANGE, three to a line."""
    names = list(names)
    return [f"{word} {', '.join(names[k : k + 3])}" for k in range(0, len(names), 3)]


def block(head: str, lines: Iterable[str]) -> str:
    """Return a block. Its lines are wrapped, since NEURON reads 500 characters at most."""
    inner = (
        part
        for line in lines
        for part in textwrap.wrap(line, 100, break_long_words=False, break_on_hyphens=False)
    )
    return "\n".join([f"{head} {{", *(f"    {line}" for line in inner), "}"])


def statements(steps: Steps, first: int = 0) -> list[str]:
    """Return the assignments of ``steps`` in NMODL, from the one with the index ``first``."""
    return [
        f"{nmodl_name(name)} = {expression_in_si(value)}"
        for name, value in steps.assignments[first:]
    ]


def executed(steps: Steps, code: Iterable[str]) -> list[str]:
    """Add statements such as ``x += 1`` to ``steps``, and return their lines."""
    first = len(steps.assignments)
    for statement in filter(str.strip, code):
        left, _, right = statement.partition("=")
        name = left.strip(" +")
        steps.assign(name, steps.worked_out(f"{name} + ({right})" if "+" in left else right))
    return statements(steps, first)


def step_block(head: str, steps: Sequence[Steps], lines: list[str], late: float) -> str:
    """Return a block that runs once in each step, in which "now" is the time at the step's start.

    ``late`` is the fraction of a step that is taken off NEURON's time before it is rounded down.
    NEURON also calls the block before the first step, so it is guarded.
    """
    names = ["now", *(nmodl_name(name) for sequence in steps for name in sequence.locals)]
    guard = f"if (t > 0 && {nmodl_name(RUNNING)} > 0) {{"
    now = f"now = floor(t/dt - {late})*dt*0.001"
    return block(head, [f"LOCAL {', '.join(names)}", guard, now, *lines, "}"])


def net_receive(lines: list[str]) -> str:
    """Return NET_RECEIVE. Without its INITIAL block, NEURON would clear each connection's slot."""
    return block("NET_RECEIVE (weight, slot)", ["INITIAL { slot = slot }", *lines])


def point_process(
    name: str,
    head: list[str],
    variables: Iterable[str],
    constants: Iterable[str],
    blocks: list[str],
) -> str:
    """Return a whole file. ``head`` has more lines for its NEURON block."""
    ranges, globals_ = [*map(nmodl_name, variables)], [*map(nmodl_name, (*constants, RUNNING))]
    text = "\n\n".join(blocks)
    head = [f"POINT_PROCESS {name}", "THREADSAFE", *head, *declarations("RANGE", ranges)]
    parts = [
        block("NEURON", [*head, *declarations("GLOBAL", globals_)]),
        block("PARAMETER", (f"{variable} = 0" for variable in (*ranges, *globals_))),
        text,
        *(code for key, code in FUNCTIONS.items() if f"{nmodl_name(key)}(" in text),
    ]
    return "\n\n".join(parts) + "\n"
