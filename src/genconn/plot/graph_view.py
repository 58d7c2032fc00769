"""Decides what the picture of one XODUS graph shows: which curves, over which ranges.

The picture is the window as the script would leave it. Where that would be blank or would hide the
results, the view departs from it, and a note under the graph says how.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from .._compile import Array
from .._display import counted
from ..model.graphs import Curve, Graph, extremes

Range = tuple[float, float]

_SHORT_RUN = 0.25  # a run that fills less of the x range than this gets an axis of its own
_TINY = 0.005  # values that are all smaller than this part of the y range get an axis of their own
_TOLERANCE = 0.05  # how far a curve may pass the end of a range without remark, as a part of it
_STRETCHES = 2000  # across the x axis; a few to each pixel
_MOST_POINTS_OF_A_PATH = 40_000  # of a curve that does not run from left to right
_LARGEST = 1e30  # a diverging run's values beyond this are not drawn
_MOST_NAMED = 3


class Line(NamedTuple):
    """A curve, with its points as they are drawn."""

    curve: Curve
    x: Array
    y: Array


class GraphView:
    """The lines, the ranges of the axes and the notes for one graph. A range of None is free."""

    def __init__(self, graph: Graph, every_trial: bool) -> None:
        self.graph = graph
        self.notes: list[str] = []
        curves = graph.curves if every_trial else self._chosen_curves()
        lines = [_shifted(curve) for curve in curves]
        self.is_against_time = bool(lines) and all(line.curve.is_against_time for line in lines)
        self.x_range = self._choose_x_range(lines)
        self.lines = [_thinned(line, self.x_range) for line in lines]
        self.y_range = self._choose_y_range()
        self._remark_on_curves(lines)

    def _chosen_curves(self) -> list[Curve]:
        """Return the curves in the window, or if it would be blank, the last that it had."""
        curves = self.graph.curves
        chosen = [curve for curve in curves if curve.hidden is None]
        if curves and not chosen:
            last = max(curve.trial for curve in curves)
            chosen = [curve for curve in curves if curve.trial == last]
            why = " or ".join(dict.fromkeys(c.hidden.value for c in chosen if c.hidden))
            self.notes.append(f"XODUS would end with this graph empty: these curves were {why}.")
        drawn = set(chosen)
        left_out = Counter(c.hidden for c in curves if c.hidden and c not in drawn)
        for hidden, count in left_out.items():
            self.notes.append(f"Not shown, as in XODUS: {counted(count, 'curve')} {hidden.value}.")
        return chosen

    def _choose_x_range(self, lines: list[Line]) -> Range | None:
        given, data = _usable(self.graph.x_range), _extent(line.x for line in lines)
        if given is None or data is None or data[0] == data[1]:
            is_inside = given is not None and (data is None or given[0] <= data[0] <= given[1])
            return given if is_inside else None
        (low, high), (first, last) = given, data
        slack, scripts = _TOLERANCE * (high - low), f"The script's x axis is {_span(given)}"
        if outside := [line for line in lines if not _is_inside(line.x, given).any()]:
            self.notes.append(f"{scripts}, which misses {_named(outside)}, so it was changed.")
            return data if len(outside) == len(lines) else (min(low, first), max(high, last))
        if not self.is_against_time:
            if first < low - slack or last > high + slack:
                self.notes.append(f"The script's x axis cuts off points, which span {_span(data)}.")
        elif last < low + _SHORT_RUN * (high - low):
            self.notes.append(f"{scripts}, but the run ends at {last:.4g}, so it was shortened.")
            return low, last
        elif last > high + slack:
            if low <= first + slack:
                self.notes.append(f"{scripts}, but the run is longer, so it was extended.")
                return low, last
            self.notes.append(
                f"The script's x axis shows only a part of the run, which spans {_span(data)}."
            )
        return given

    def _choose_y_range(self) -> Range | None:
        given = _usable(self.graph.y_range)
        visible = [Line(c, x, y[_is_inside(x, self.x_range)]) for c, x, y in self.lines]
        extents = [(line, own) for line in visible if (own := _extent([line.y]))]
        if given is None or (data := _extent(line.y for line in visible)) is None:
            return given
        low, high = given
        scripts = f"The script's y axis is {_span(given)}"
        if data[0] < data[1] and max(map(abs, data)) < _TINY * (high - low):
            self.notes.append(f"{scripts}, on which all values look like 0, so it was changed.")
            return None
        margin = 1e-6 * (high - low)  # for a curve that rests on the edge
        outside = [(line, e) for line, e in extents if e[1] < low - margin or e[0] > high + margin]
        if outside:
            names = _named([line for line, _ in outside])
            self.notes.append(f"{scripts}, which misses {names}, so it was changed.")
            if len(outside) == len(extents):
                return None
            low, high = min(low, data[0]), max(high, data[1])
            return low - _TOLERANCE * (high - low), high + _TOLERANCE * (high - low)
        slack = _TOLERANCE * (high - low)
        if data[0] < low - slack or data[1] > high + slack:
            self.notes.append(f"The script's y axis cuts off values, which span {_span(data)}.")
        return given

    def _remark_on_curves(self, lines: list[Line]) -> None:
        if stale := [line for line in lines if line.curve.is_stale]:
            self.notes.append(f"As in GENESIS, the hsolve does not update {_named(stale)}.")
        if diverged := [line for line in lines if np.isnan(line.y).any()]:
            self.notes.append(f"There are gaps in {_named(diverged)}, where values are not finite.")
        if any(line.curve.is_thinned for line in lines):
            self.notes.append("To save memory, only the extremes of each short stretch were kept.")
        if any(line.curve.offset != (0, 0) for line in lines):
            self.notes.append("Successive curves are shifted by the graph's offset.")
        names: dict[str, list[str]] = {}
        for name, reason in self.graph.missing.items():
            names.setdefault(reason, []).append(name)
        for reason, own in list(names.items())[:_MOST_NAMED]:
            self.notes.append(f"Missing or cut short: {_listed(own)} ({reason}).")
        if others := [name for own in list(names.values())[_MOST_NAMED:] for name in own]:
            self.notes.append(f"Also missing or cut short: {_listed(others)}.")


def _shifted(curve: Curve) -> Line:
    def finite(values: Array, offset: float) -> Array:
        return np.where(np.abs(values + offset) < _LARGEST, values + offset, np.nan)

    return Line(curve, finite(curve.x, curve.offset[0]), finite(curve.y, curve.offset[1]))


def _thinned(line: Line, x_range: Range | None) -> Line:
    """Drop the points that make no difference to the picture, which keeps every spike."""
    x, y = line.x, line.y
    if len(x) > 2 * _STRETCHES and (np.diff(x) > 0).all():
        low, high = x_range or (x[0], x[-1])
        part = slice(max(0, np.searchsorted(x, low) - 1), np.searchsorted(x, high) + 1)
        x, y = x[part], y[part]
        kept = extremes(np.floor((x - low) / (high - low) * _STRETCHES), y)
    elif len(x) > _MOST_POINTS_OF_A_PATH:
        kept = extremes(np.arange(len(x)) * (_MOST_POINTS_OF_A_PATH // 4) // len(x), x, y)
    else:
        return line
    return Line(line.curve, x[kept], y[kept])


def _usable(limits: Range | None) -> Range | None:
    return limits if limits and -_LARGEST < limits[0] < limits[1] < _LARGEST else None


def _is_inside(values: Array, limits: Range | None) -> Array:
    low, high = limits or (-np.inf, np.inf)
    return (values >= low) & (values <= high)


def _extent(columns: Iterable[Array]) -> Range | None:
    """Return the lowest and the highest of all finite values, or None if there are none."""
    finite = [own for values in columns if len(own := values[np.isfinite(values)])]
    if not finite:
        return None
    return float(min(own.min() for own in finite)), float(max(own.max() for own in finite))


def _span(limits: Range) -> str:
    return f"{limits[0]:.4g} to {limits[1]:.4g}"


def _named(lines: Sequence[Line]) -> str:
    return _listed(list(dict.fromkeys(line.curve.name for line in lines)))


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(name[:40] for name in names[:_MOST_NAMED]) + more
