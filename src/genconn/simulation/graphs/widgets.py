"""One xgraph and one xplot, with the state that XODUS keeps for them.

(GENESIS: Xodus/_draw/xgraph.c, XGraph; Xodus/_draw/xplot.c, XPlot)
"""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from ..._compile import Array
from ...elements.element import Element, Message
from ...model.graphs import Curve, Graph, Hidden
from ...scripting.scalars import atod, atoi, scan_float
from .points import Points

SLOT_COUNTS = {"PLOT": 3, "PLOTSCALE": 5, "X": 2, "WAVEPLOT": 3}
_RANGE = ("xmin", "ymin", "xmax", "ymax")  # in the order of ``-range [...]``
_SYNONYMS = {"xunits": "XUnits", "yunits": "YUnits"}
GRAPH_FIELDS = frozenset(
    [
        *(*_RANGE, "range", *_SYNONYMS, *_SYNONYMS.values(), "xlabel", "ylabel"),
        *("title", "bg", "overlay", "xoffset", "yoffset"),
    ]
)
# The fields of the children that every graph has, each with the graph's field that it stands for.
PART_FIELDS = {
    "title": {"text": "title"},
    "x_axis": {"title": "xlabel", "units": "XUnits", "axmin": "xmin", "axmax": "xmax"},
    "y_axis": {"title": "ylabel", "units": "YUnits", "axmin": "ymin", "axmax": "ymax"},
}
PLOT_FIELDS = frozenset(["fg", "linewidth", "linestyle", "pixflags", "do_slope", "npts"])


def text_of(slot: str) -> str:
    """Return the label or the color in a slot of a message."""
    return slot.removeprefix("*")


def numeric_slots(message: Message) -> tuple[str, ...]:
    """Return the slots that carry numbers: the value, and a PLOTSCALE's scale and offset."""
    return message.slots[:1] + message.slots[3:]


def scaled(slots: Sequence[Any]) -> Any:
    """Return what is plotted, from the `numeric_slots` of a message."""
    return slots[0] if len(slots) == 1 else slots[0] * slots[1] + slots[2]


@dataclass(eq=False)
class Trace:
    """What one xplot shows until it is next cleared, or a copy of that. It becomes a `Curve`."""

    name: str
    points: Points = field(default_factory=Points)
    settings: dict[str, str] = field(default_factory=dict)  # of the xplot's fields
    source: str = ""
    trial: int = 1
    is_against_time: bool = False
    is_stale: bool = False
    hidden: Hidden | None = None
    original: "Trace | None" = None  # of a copy

    def copy(self, hidden: Hidden | None) -> "Trace":
        points, settings = self.points.copy(), dict(self.settings)
        return replace(self, points=points, settings=settings, hidden=hidden, original=self)

    def curve(self, offset: tuple[float, float]) -> Curve:
        points, settings = self.points, self.settings
        is_invisible = settings.get("pixflags") == "invisible"
        return Curve(
            self.name,
            np.frombuffer(points.x)[: points.count],
            np.frombuffer(points.y)[: points.count],
            settings.get("fg", "black"),
            self.source,
            self.trial,
            self.is_against_time,
            offset,
            max(1, atoi(settings.get("linewidth", "1"))),
            "Dash" in settings.get("linestyle", ""),
            self.hidden or (Hidden.INVISIBLE if is_invisible else None),
            points.is_thinned,
            self.is_stale,
        )


class PlotWidget:
    """An xplot. If a message to the graph made it, its ``element`` is not in the element tree."""

    def __init__(self, graph: "GraphWidget", element: Element, clock: int) -> None:
        self.graph, self.element, self.clock = graph, element, clock
        self.messages: list[Message] = []
        self.trace = Trace(element.name)
        self.was_reset = self.has_had_points = False
        self.has_new_points = False  # from a step since its last reset
        self.is_given_up = False
        self.last_value = math.nan  # from which ``do_slope`` takes the next difference
        self._copied = 0  # how many of its points a copy in the overlay has

    @property
    def plots_values(self) -> bool:
        return any(message.type in ("PLOT", "PLOTSCALE") for message in self.messages)

    def give_up(self, reason: str) -> None:
        """Name the curve as missing, and give it no more points. Those that it has are right."""
        self.is_given_up = True
        self.graph.missing.setdefault(self.trace.name, reason)

    def set(self, name: str, value: str) -> None:
        settings = self.trace.settings
        if name != "pixflags":
            settings[name] = value
        elif (flag := value.lstrip("-~")).startswith("v") or atoi(flag) & 1:
            # The flag v stands for "not visible" (GENESIS: Xodus/_draw/xpix.c, xoSetPixFlags).
            settings[name] = "invisible" if flag == value else ""

    def receive(self, message: Message) -> None:
        self.messages.append(message)
        if message.type != "X":
            self.set("fg", text_of(message.slots[2]))
        if message.type in ("PLOT", "PLOTSCALE"):
            self.clear()

    def reset(self) -> None:
        """Only a plot with a PLOT or PLOTSCALE message is cleared, and not one filled by hand."""
        if self.plots_values:
            self.clear()
        self.was_reset, self.has_new_points = True, False

    def clear(self, why: Hidden = Hidden.ERASED) -> None:
        trace = self.trace
        if trace.points.count > self._copied:
            self.graph.past.append(trace.copy(why))
        trace.points.show(0)
        self._copied, trace.hidden = 0, None
        if self.messages:  # free the memory; a script that fills the tables may reuse their entries
            trace.points = Points()

    def overlay(self) -> None:
        """Leave a copy of the curve in the graph, if a step has added to it."""
        if self.has_new_points and self.plots_values and self.trace.points.count:
            copy = self.trace.copy(self.trace.hidden)
            self.graph.past.append(copy)
            self.graph.drawn.append(copy)
            self._copied = copy.points.count

    def add(self, x: Array, y: Array, trial: int) -> None:
        if not self.trace.points.count:
            self.trace.trial = trial
        self.trace.points.add(x, y)
        self.has_had_points = True

    def process(self, times: Array, slots: list[list[Array]], dt: float, trial: int) -> int:
        """Take the numeric slots of each message at some ticks. Return the count of new points."""
        trace, x = self.trace, None
        columns, wave = [], []
        for message, values in zip(self.messages, slots, strict=True):
            if message.type == "X":
                x = values[0]
            elif message.type == "WAVEPLOT":
                wave.append(values[0][-1])
            else:
                columns.append(scaled(values))
        self.has_new_points = self.graph.has_new_points = True
        trace.is_against_time = x is None and not wave
        # Until its first reset, a plot waits for an X message and so advances to no next point.
        trace.hidden = None if self.was_reset or x is not None else Hidden.NOT_RESET
        if wave:
            trace.points.show(0)
            self.add(np.arange(len(wave), dtype=float), np.array(wave), trial)
            return 0
        y = columns[0]
        if atoi(trace.settings.get("do_slope", "0")):
            single = y.astype(np.float32).astype(float)
            y, self.last_value = np.diff(single, prepend=self.last_value) / dt, single[-1]
        self.add(times if x is None else x, y, trial)
        return len(y)

    def obstacle(self) -> str:
        """Return what is wrong with the plot's messages, or "" if they make one curve."""
        types = [message.type.removesuffix("SCALE") for message in self.messages]
        if types in (["PLOT"], ["PLOT", "X"]) or set(types) == {"WAVEPLOT"}:
            return ""
        listed = ", ".join(message.type for message in self.messages[:4])
        return f"its messages ({listed}) do not make one curve"


class GraphWidget:
    """An xgraph, with its plots and every curve that they have had.

    Attributes
    ----------
    children
        The elements that XODUS would have made below it, and that the element tree lacks.
    drawn
        What the window holds, oldest first: each plot's present curve, and the overlay's copies.
    past
        The copies of earlier curves, whether they are still in the overlay or not.
    """

    def __init__(self, element: Element) -> None:
        self.element = element
        self.settings: dict[str, str] = {}
        self.messages: list[Message] = []
        self.plots: dict[tuple[str, int], PlotWidget] = {}
        self.children: dict[tuple[str, int], Element] = {}
        self.drawn: list[Trace] = []
        self.past: list[Trace] = []
        self.missing: dict[str, str] = {}
        self.has_new_points = False  # from a step since its last reset

    @property
    def overlays(self) -> bool:
        return bool(atoi(self.settings.get("overlay", "0")))

    def set(self, name: str, value: str) -> None:
        if name != "range":
            self.settings[_SYNONYMS.get(name, name)] = value
            return
        numbers = re.split(r",\s*", value[1:]) if value.startswith("[") else []
        if len(numbers) == len(_RANGE) and None not in map(scan_float, numbers):
            self.settings.update(zip(_RANGE, numbers, strict=True))

    def add_plot(self, element: Element, clock: int) -> PlotWidget:
        plot = self.plots[element.name, element.index] = PlotWidget(self, element, clock)
        self.drawn.append(plot.trace)
        return plot

    def remove_plot(self, plot: PlotWidget) -> None:
        plot.clear(Hidden.DELETED)
        key = next(key for key, each in self.plots.items() if each is plot)
        del self.plots[key]
        self.children.pop(key, None)
        self.drawn.remove(plot.trace)

    def reset(self) -> None:
        """With ``overlay`` on, keep a copy of each curve. With it off, erase all such copies."""
        if not self.overlays:
            self.erase_overlay(Hidden.ERASED)
        elif self.has_new_points:
            for plot in self.plots.values():
                plot.overlay()
        self.has_new_points = False

    def erase_overlay(self, why: Hidden) -> None:
        present = {plot.trace for plot in self.plots.values()}
        for trace in self.drawn:
            if trace not in present:
                trace.hidden = why
        self.drawn = [trace for trace in self.drawn if trace in present]

    def traces(self) -> list[Trace]:
        """Return every curve that has points, past and present."""
        present = (plot.trace for plot in self.plots.values())
        return [trace for trace in (*self.past, *present) if trace.points.count]

    def take_options(self) -> None:
        """Take the settings that the element already has, which are the options of ``create``."""
        for name, value in self.element.fields.items():
            if name in GRAPH_FIELDS and type(value) is str:
                self.set(name, value)

    def forms(self) -> list[Element]:
        """Return the forms around the graph, from the innermost outwards."""
        return [each for each in self.element.lineage() if each.kind.base == "xform"]

    def as_data(self, is_form_shown: bool, color_scale: str) -> Graph:
        settings, form = self.settings, next(iter(self.forms()), None)
        form_title = None if form is None else form.fields.get("title")
        # Each curve in the window is shifted by one offset more than the one before it
        # (GENESIS: Xodus/Draw/Graph.c, XoUpdatePlotAxes). An erased one has its plot's place.
        places = {trace: k for k, trace in enumerate(self.drawn)}
        dx, dy = (atod(settings.get(name, "0")) for name in ("xoffset", "yoffset"))
        curves = []
        for trace in self.traces():
            place = places.get(trace, places.get(trace.original or trace, 0))
            curves.append(trace.curve((place * dx, place * dy)))
        return Graph(
            self.element.path,
            settings.get("title", self.element.name),
            tuple(curves),
            "" if form is None else form.path,
            form_title if type(form_title) is str else "",
            self._range("xmin", "xmax"),
            self._range("ymin", "ymax"),
            settings.get("xlabel", ""),
            settings.get("ylabel", ""),
            settings.get("XUnits", ""),
            settings.get("YUnits", ""),
            dict(self.missing),
            is_form_shown,
            settings.get("bg", ""),
            color_scale,
        )

    def _range(self, low: str, high: str) -> tuple[float, float] | None:
        """An axis runs from 0 to 100 until the script says otherwise."""
        if low not in self.settings and high not in self.settings:
            return None
        return atod(self.settings.get(low, "0")), atod(self.settings.get(high, "100"))
