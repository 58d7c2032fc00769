"""The actions TABFILL and TUPDATE of a timetable, which draw its spike times or read them.

They draw from the script's stream, so even an import of wiring follows them. Times are summed in
single precision, and the first one beyond ``maxtime`` is kept
(GENESIS: device/timetable.c, TimetableFunc and next_iti).
"""

import math
from collections.abc import Callable

import numpy as np

from ....elements.element import Element
from ....elements.tables import MOST_ENTRIES, InterpolationTable
from ....scripting import data_flaws
from ....scripting.outcomes import Stop, Unknown
from ....scripting.scalars import atof, atoi, divide, f32, scan_float
from ...genesis import Genesis

_POISSON, _GAMMA, _REGULAR, _FROM_FILE = 1, 2, 3, 4


def set_times(element: Element, times: list[float] | None) -> None:
    """Store times, or None for unknown ones, in a table whose last entry is never reached."""
    table = InterpolationTable(len(times or ()), 0.0, 1.0)
    table.values[:] = [*(times or ()), math.inf]
    table.is_known = times is not None
    element.add_tables({"timetable": table})
    element.fields.pop("maxpos", None)
    if times is not None:
        element.fields["maxpos"] = len(times)


def _intervals(genesis: Genesis, element: Element, mean: float) -> Callable[[float], float] | None:
    """Return a function from a mean to a drawn interval, or None if the draws are unknown."""
    names = ("method", "seed", "meth_desc2", "meth_desc3", "maxtime")
    settings = [element.fields.get(name, 0) for name in names]
    method, seed, dead_time, order, _ = settings
    stream = genesis.stream
    is_unusable = (
        any(isinstance(value, Unknown | str) for value in (*settings, mean)) or not mean > 0
    )
    if type(method) is int and method == _REGULAR:
        return None if is_unusable else lambda mean: mean
    if (
        is_unusable
        or seed
        or method not in (_POISSON, _GAMMA)
        or (method == _GAMMA and not 1 <= order <= 6)
    ):
        stream.unknown_draw = genesis.script.unknown(f"the draws of the timetable {element.path}")
    if stream.unknown_draw is not None:
        stream.between(0, 1)
        return None

    def interval(mean: float) -> float:
        genesis.script.check_time()
        if method == _POISSON:
            return f32(-math.log(stream.above_zero()) * mean)
        product = 1.0
        for _ in range(order):
            product = f32(product * stream.between(0, 1))
        minus_log = -math.log(product) if product else math.inf
        return f32(f32(divide(minus_log * f32(mean - dead_time), order)) + dead_time)

    return interval


def _append(times: list[float], time: float) -> None:
    if len(times) >= MOST_ENTRIES:
        raise Stop(f"a timetable would contain more than {MOST_ENTRIES:,} times")
    times.append(time)


def _read(genesis: Genesis, element: Element) -> list[float] | None:
    name, max_time = element.fields.get("fname"), element.fields.get("maxtime", 0.0)
    if type(name) is not str or isinstance(max_time, Unknown):
        return None
    if not genesis.files.exists(path := genesis.files.locate(name)):
        genesis.script.missing_file("TABFILL", name, counts=False)
        element.fields["allocated"] = 0
        return []
    element.fields["allocated"] = 1
    if not genesis.tree.follows_dynamics or isinstance(text := genesis.files.read(path), Unknown):
        return None
    times: list[float] = []
    read_lines = []
    for line in text.splitlines():
        if (times[-1] if times else 0) > max_time:
            break
        read_lines.append(line)
        if (time := scan_float(line)) is not None:
            times.append(f32(time))
    data_flaws.check_lines(genesis.script, "timetable", name, read_lines, most=1)
    return times


def fill(genesis: Genesis, element: Element) -> None:
    """Follow the action TABFILL."""
    method, mean = element.fields.get("method", 0), element.fields.get("meth_desc1", 0.0)
    element.fields["allocated"] = genesis.script.unknown(f"filling {element.path}")
    if type(method) is int:
        if method not in (_POISSON, _GAMMA, _REGULAR):
            return set_times(element, _read(genesis, element) if method == _FROM_FILE else [])
        element.fields["allocated"] = 1
        if method == _REGULAR and not genesis.tree.follows_dynamics:
            return set_times(element, None)
    if (interval := _intervals(genesis, element, mean)) is None:
        return set_times(element, None)
    times, time = [], 0.0
    if method != _REGULAR:  # it starts at a random phase
        time = -interval(mean)
        while time < 0:
            time = f32(time + interval(mean))
        times.append(time)
    while time <= element.fields.get("maxtime", 0.0):
        _append(times, time := f32(time + interval(mean)))
    return set_times(element, times)


def update(genesis: Genesis, element: Element, words: list[str]) -> None:
    """Follow the action TUPDATE in mode 2, which draws the times within a window afresh."""
    table = element.tables.get("timetable")
    if table is None and genesis.tree.follows_dynamics:
        return None
    interval = None
    if table is not None and table.is_complete and len(words) >= 4 and atoi(words[0]) == 2:
        start, stop, first, *last = map(atof, words[1:5])
        interval = _intervals(genesis, element, min([first, *last]))
    if table is None or interval is None:
        genesis.stream.unknown_draw = genesis.script.unknown(
            f"the draws of the timetable {element.path}"
        )
        return set_times(element, None)
    old = table.values[:-1][: element.fields["maxpos"]]
    times = old[: np.argmax(np.append(old, math.inf) > start)].tolist()
    kept_from = np.flatnonzero(old < stop).max(initial=-1) + 1
    time, mean = f32(start - interval(first)), first
    while time < start:
        time = f32(time + interval(first))
    while time < stop:
        _append(times, time)
        if last:
            fraction = f32(f32(time - start) / f32(stop - start))
            mean = f32(first + f32(fraction * f32(last[0] - first)))
        time = f32(time + interval(mean))
    return set_times(element, times + old[kept_from:].tolist())
