"""table: an interpolation table that is stepped."""

from typing import ClassVar

import numpy as np

from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.state import ResetView, Simulator
from ..elements.tables import InterpolationTable, new_tables
from ..equations.builder import EquationBuilder, NotPorted, plus
from ..equations.quantities import number
from ..equations.table_text import looked_up
from ..extraction.described import Described
from ..model.cells import Part
from ..object_types.mechanism import Mechanism
from ..step_program import lookups
from ..step_program.kernel_builder import KernelBuilder

_FUNCTION, _LOOP, _ONCE, _BUFFER, _SPIKES, _FIELDS, _DELAY = range(7)  # step_mode
_MOST_TICKS = 50_000_000  # of one loop
# What each INPUT message does to a table that records. ``table_end`` is the table's xmax.
_RECORDING = {
    _BUFFER: """
        input = m0
        is_kept = choose(output < x_last and trunc(0.5 + output) >= 0, 1, 0)
        done = put(is_kept > 0, start + trunc(0.5 + output), input)
        output += is_kept
        table_end = choose(is_kept > 0, output, table_end)
    """,
    _SPIKES: """
        is_rising = choose(m0 > stepsize and input < stepsize, 1, 0)
        is_kept = choose(output < x_last and output >= 0, is_rising, 0)
        done = put(is_kept > 0, start + trunc(0.5 + output), now)
        output += is_kept
        table_end = choose(is_kept > 0, output, table_end)
        input = m0
    """,
    _DELAY: """
        place = trunc(0.5 + input)
        is_kept = choose(place < x_last and place >= 0, 1, 0)
        output = choose(is_kept > 0, load(start + within(place, x_last)), output)
        done = put(is_kept > 0, start + place, m0)
        input = choose(is_kept > 0, choose(place + 1 >= x_last, 0, place + 1), input)
    """,
}
_OF_FIELDS = {
    "INPUT": """
        is_kept = choose(place < x_last and place >= 0, 1, 0)
        done = put(is_kept > 0, start + place, m0)
        place += is_kept
    """,
    "INPUT2": "place = trunc(m1); done = put(place < x_last and place >= 0, start + place, m0)",
}


class TableFunction(Mechanism):
    """Its ``step_mode`` says what it does (GENESIS: olf/table.c, TableFunc).

    In mode 0 its output is a function of its input. In 1 and 2 it plays a waveform, in a loop or
    once. In 3, 4 and 5 it records its input, the times of its spikes, or many fields. In 6 it is a
    delay line.
    """

    name = "table"
    structural_fields = ("step_mode",)
    overwritten_by: ClassVar = {"INPUT": ("input",)}
    units: ClassVar = {"output": "1", "input": "1"}
    counts_steps = has_own_tables = is_harmless_if_left_out = is_described_alike = True
    single_table = allocation_table = "table"
    table_actions = ("TABFILL",)

    def created_tables(self, words: list[str]) -> dict[str, InterpolationTable] | None:
        return new_tables(["table"], words)

    def writes_tables(self, element: Element) -> bool:
        mode = element.stored_fields.get("step_mode", 0)
        return type(mode) is not int or mode >= _BUFFER

    def reset(self, view: ResetView) -> None:
        view.set(output=0.0)

    def describe(self, described: Described, simulator: Simulator) -> None:
        if not _FUNCTION <= (mode := described.values["step_mode"]) <= _DELAY:
            raise Untranslated(f"a table in step_mode {mode}")
        if (table := described.tables.get("table")) is not None:
            described.values |= {"table_start": table.xmin, "table_end": table.xmax}

    def step(self, kernel: KernelBuilder) -> None:
        is_filled = "table" in kernel.part.tables
        if kernel.common("step_mode") == _FUNCTION:
            kernel.scratch("total", "product")
            kernel.add("total = 0; product = 1")
            kernel.for_each_message(INPUT="input = m0", SUM="total += m0", PRD="product *= m0")
            if is_filled:
                lookups.look_up(kernel, "found", "table", kernel.field("input"))
            kernel.add(
                "output = found * product + total" if is_filled else "output = product + total"
            )
        elif kernel.common("step_mode") > _ONCE:
            _record(kernel)
        elif not is_filled:
            kernel.add("input = now; output = now")
        else:
            _play(kernel)

    def keeps_its_clock(self, part: Part) -> bool:
        return part.common("step_mode") != _FUNCTION

    def equations(self, builder: EquationBuilder) -> None:
        if "table" not in builder.part.tables and builder.common("step_mode") == _FUNCTION:
            product = "*".join(builder.all_messages("PRD", "1")) or "1"
            builder.add("output = found", found=plus(product, *builder.all_messages("SUM", "1")))
            return
        if "table" not in builder.part.tables or (mode := builder.common("step_mode")) in (
            _BUFFER,
            _SPIKES,
            _FIELDS,
        ):
            raise NotPorted("a table that records, or has no entries to output")
        if mode == _FUNCTION:
            found = looked_up(
                builder, "table", "1", (builder.last_message("INPUT", "1", "input"), "1")
            )
            found = plus(
                "*".join([found, *builder.all_messages("PRD", "1")]),
                *builder.all_messages("SUM", "1"),
            )
        elif mode == _DELAY:
            found = _delayed(builder)
        else:
            found = _played(builder, builder.sampled_now())  # which heeds no message
        builder.add("output = found", found=found)


def _record(kernel: KernelBuilder) -> None:
    if "table" not in kernel.part.tables:
        kernel.for_each_message(INPUT="input = m0" if kernel.common("step_mode") == _BUFFER else "")
        return
    lookups.take_grid(kernel, "table")
    if (mode := int(kernel.common("step_mode"))) == _FIELDS:
        kernel.scratch("place")
        kernel.add("place = 0")
        kernel.for_each_message(**_OF_FIELDS)
    else:
        kernel.for_each_message(INPUT=_RECORDING[mode])


def _play(kernel: KernelBuilder) -> None:
    """Play the waveform by the time, or if ``stepsize`` is set, by the table's own count."""
    kernel.scratch("position")
    kernel.add("timed = input + now; counted = input + stepsize")
    if kernel.common("step_mode") == _LOOP:
        kernel.add("""
            timed -= (table_end - table_start) * trunc(timed / (table_end - table_start))
            counted = choose(counted > table_end, table_start, counted)
        """)
    kernel.add("position = choose(stepsize == 0, timed, counted)")
    kernel.add("input = choose(stepsize == 0, input, counted)")
    lookups.look_up(kernel, "output", "table", kernel.field("position"))


def _played(builder: EquationBuilder, now: str) -> str:
    """Return the expression for the waveform at the time ``now``."""
    start, end, step = (builder.common(name) for name in ("table_start", "table_end", "stepsize"))
    if step:
        x = _counted(builder, now)
    else:
        x = f"{builder.variable('input')} + {now}/{builder.one('second')}"
        if builder.common("step_mode") == _LOOP:
            x = f"({x}) % {number(end - start)}"
    return looked_up(builder, "table", "1", (x, "1"))


def _counted(builder: EquationBuilder, now: str) -> str:
    """Return the place of a table that moves on by its stepsize at each tick of its clock."""
    start, end, step = (builder.common(name) for name in ("table_start", "table_end", "stepsize"))
    builder.changes.refuse("input")
    if builder.cell.model.protocol.resets:
        raise NotPorted(
            "a table with a stepsize, whose position continues across a reset after the first step"
        )
    ticks = f"{now}/({builder.tick()})"
    if builder.common("period") > 1:
        ticks = f"({ticks} + 1)"
    first = builder.values["input"]
    if builder.common("step_mode") != _LOOP or step < 0:
        return f"{builder.variable('input')} + {number(step)}*{ticks}"
    if (first != first[0]).any() or (end - min(start, first[0])) / step > _MOST_TICKS:
        raise NotPorted(
            "a table that loops from a different input in each cell, or with a tiny stepsize"
        )
    wrap, cycle = (_ticks_to_pass(origin, end, step) for origin in (first[0], start))
    before = f"{builder.variable('input')} + {number(step)}*{ticks}"
    after = f"{number(start)} + {number(step)}*(({ticks} - {wrap} + 1e-6) % {cycle})"
    has_wrapped = f"int({ticks} + 1e-6 >= {wrap})"
    return f"(1 - {has_wrapped})*({before}) + {has_wrapped}*({after})"


def _ticks_to_pass(origin: float, end: float, step: float) -> int:
    """GENESIS adds the step up, so rounding decides whether a place at the very end is played."""
    steps = np.full(max(int((end - origin) / step), 0) + 2, step)
    steps[0] += origin
    return int(np.argmax(np.add.accumulate(steps) > end)) + 1


def _delayed(builder: EquationBuilder) -> str:
    """Return the output of a delay line. Only a waveform can be played again later."""
    messages, entries = builder.messages("INPUT"), builder.table_of("table").values
    source = builder.source(messages[0]) if len(messages) == 1 else None
    is_wave = source and source.part.kind == "table" and "table" in source.part.tables
    if (
        not (source and is_wave)
        or source.part.inputs
        or source.common("step_mode") not in (_LOOP, _ONCE)
    ):
        raise NotPorted("a table that delays anything other than another table's waveform")
    if (entries[:-1] != entries[0]).any() or messages[0].slots[0].field != "output":
        raise NotPorted("a table that delays its input, and starts with unequal entries")
    lag = builder.parameter("lag", "second", (len(entries) - 1) * builder.values["h"])
    first, now = number(entries[0]), f"({builder.now()} - {lag})"
    return f"{first} + int({now} >= 0*second)*({_played(source, now)} - {first})"
