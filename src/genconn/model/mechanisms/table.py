"""table: a function of its input, a waveform that it plays, a record of its input, or a delay.

It gives output.
"""

import numpy as np

from ..cells import Fields
from ..formulas.quantities import number
from ..formulas.terms import NotPorted, Term, plus
from ..stepping import lookups
from ..stepping.sites import Site

KINDS = {"table": Fields("step_mode", replaced="INPUT:input")}
UNITS = {"output": "1", "input": "1"}
_FUNCTION, _LOOP, _ONCE, BUFFER, SPIKES, FIELDS, DELAY = range(7)
_MOST_TICKS = 50_000_000  # of one loop
# What each message does to a table that records. ``table_end`` is its xmax.
_RECORDING = {
    BUFFER: """
        input = m0
        is_kept = choose(output < x_last and trunc(0.5 + output) >= 0, 1, 0)
        done = put(is_kept > 0, start + trunc(0.5 + output), input)
        output += is_kept
        table_end = choose(is_kept > 0, output, table_end)
    """,
    SPIKES: """
        is_rising = choose(m0 > stepsize and input < stepsize, 1, 0)
        is_kept = choose(output < x_last and output >= 0, is_rising, 0)
        done = put(is_kept > 0, start + trunc(0.5 + output), now)
        output += is_kept
        table_end = choose(is_kept > 0, output, table_end)
        input = m0
    """,
    DELAY: """
        place = trunc(0.5 + input)
        is_kept = choose(place < x_last and place >= 0, 1, 0)
        output = choose(is_kept > 0, held(start + within(place, x_last)), output)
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


def step(site: Site) -> None:
    is_filled = "table" in site.part.tables
    if site.common("step_mode") == _FUNCTION:
        site.scratch("total", "product")
        site.add("total = 0; product = 1")
        site.each(INPUT="input = m0", SUM="total += m0", PRD="product *= m0")
        if is_filled:
            lookups.look_up(site, "found", "table", site.field("input"))
        site.add("output = " + "found * " * is_filled + "product + total")
    elif site.common("step_mode") > _ONCE:
        _record(site)
    elif not is_filled:
        site.add("input = now; output = now")
    else:
        _play(site)


def _record(site: Site) -> None:
    if "table" not in site.part.tables:
        site.each(INPUT="input = m0" if site.common("step_mode") == BUFFER else "")
        return
    lookups.take_grid(site, "table")
    if (mode := int(site.common("step_mode"))) == FIELDS:
        site.scratch("place")
        site.add("place = 0")
        site.each(**_OF_FIELDS)
    else:
        site.each(INPUT=_RECORDING[mode])


def _play(site: Site) -> None:
    """It follows the time, or if stepsize is set, its own count."""
    site.scratch("position")
    site.add("timed = input + now; counted = input + stepsize")
    if site.common("step_mode") == _LOOP:
        site.add("""
            timed -= (table_end - table_start) * trunc(timed / (table_end - table_start))
            counted = choose(counted > table_end, table_start, counted)
        """)
    site.add("position = choose(stepsize == 0, timed, counted)")
    site.add("input = choose(stepsize == 0, input, counted)")
    lookups.look_up(site, "output", "table", site.field("position"))


def _played(term: Term, now: str) -> str:
    start, end, step = (term.common(name) for name in ("table_start", "table_end", "stepsize"))
    if step:
        x = _counted(term, now)
    else:
        x = f"{term.name('input')} + {now}/{term.one('second')}"
        if term.common("step_mode") == _LOOP:
            x = f"({x}) % {number(end - start)}"
    return term.looked_up("table", "1", (x, "1"))


def _counted(term: Term, now: str) -> str:
    """Return the place of a table that moves on by its stepsize at each tick of its clock."""
    start, end, step = (term.common(name) for name in ("table_start", "table_end", "stepsize"))
    term.changes.refuse("input")
    if term.cell.model.protocol.resets:
        raise NotPorted("a reset after the first step, after which a table with a stepsize goes on")
    ticks = f"{now}/({term.tick()})"
    if term.common("period") > 1:
        ticks = f"({ticks} + 1)"
    first = term.values["input"]
    if term.common("step_mode") != _LOOP or step < 0:
        return f"{term.name('input')} + {number(step)}*{ticks}"
    if (first != first[0]).any() or (end - min(start, first[0])) / step > _MOST_TICKS:
        raise NotPorted("table that loops from another input in each cell, or in tiny steps")
    wrap, cycle = (_ticks_to_pass(origin, end, step) for origin in (first[0], start))
    before = f"{term.name('input')} + {number(step)}*{ticks}"
    after = f"{number(start)} + {number(step)}*(({ticks} - {wrap} + 1e-6) % {cycle})"
    has_wrapped = f"int({ticks} + 1e-6 >= {wrap})"
    return f"(1 - {has_wrapped})*({before}) + {has_wrapped}*({after})"


def _ticks_to_pass(origin: float, end: float, step: float) -> int:
    """GENESIS adds the step up, so rounding decides whether a place at the very end is played."""
    steps = np.full(max(int((end - origin) / step), 0) + 2, step)
    steps[0] += origin
    return int(np.argmax(np.add.accumulate(steps) > end)) + 1


def _delayed(term: Term) -> str:
    """Equations have no memory, but a waveform can be played again later."""
    messages, held = term.messages("INPUT"), term.table_of("table").values
    source = term.source(messages[0]) if len(messages) == 1 else None
    is_wave = source and source.part.kind == "table" and "table" in source.part.tables
    if (
        not (source and is_wave)
        or source.part.inputs
        or source.common("step_mode") not in (_LOOP, _ONCE)
    ):
        raise NotPorted("table that delays anything but a table's waveform")
    if (held[:-1] != held[0]).any() or messages[0].slots[0].field != "output":
        raise NotPorted("table that delays, and starts with uneven entries")
    lag = term.parameter("lag", "second", (len(held) - 1) * term.values["h"])
    first, now = number(held[0]), f"({term.now()} - {lag})"
    return f"{first} + int({now} >= 0*second)*({_played(source, now)} - {first})"


def equations(term: Term) -> None:
    if "table" not in term.part.tables and term.common("step_mode") == _FUNCTION:
        product = "*".join(term.total("PRD", "1")) or "1"
        term.add("output = found", found=plus(product, *term.total("SUM", "1")))
        return
    if "table" not in term.part.tables or (mode := term.common("step_mode")) in (
        BUFFER,
        SPIKES,
        FIELDS,
    ):
        raise NotPorted("table that records, or plays no entries")
    if mode == _FUNCTION:
        found = term.looked_up("table", "1", (term.last("INPUT", "1", "input"), "1"))
        found = plus("*".join([found, *term.total("PRD", "1")]), *term.total("SUM", "1"))
    elif mode == DELAY:
        found = _delayed(term)
    else:
        found = _played(term, term.sampled_now())  # which heeds no message
    term.add("output = found", found=found)
