"""All the graphs of a run, and what each of a script's commands does to them."""

import contextlib
import math
import re
from collections.abc import Iterator, Mapping

import numpy as np

from ..._compile import Array
from ..._display import counted
from ...elements import fields, table_arithmetic, wildcards
from ...elements.element import Element, Message, name_and_index
from ...elements.reading import UnknownValueError, View
from ...elements.slots import is_constant
from ...elements.state import Simulator
from ...elements.tables import InterpolationTable
from ...model.graphs import Graph, Hidden
from ...object_types import kinds
from ...scripting.outcomes import Failed, Stop, Unknown, Value
from ...scripting.scalars import atod, atof, atoi
from . import points, widgets
from .widgets import GraphWidget, PlotWidget

MOST_CURVES = 50_000
_FEWEST_ENTRIES = 1001  # of a new plot's tables (GENESIS: Xodus/Draw/Plot.h, XO_PLOT_PTS_INCREMENT)
_CANVASES = ("xgraph", "xdraw", "xdumbdraw", "xcoredraw")  # the widgets that can hold an xplot
_ENTRY = re.compile(r"([xy])pts->table\[(\d{1,9})\]", re.ASCII)
_WHOLE_TABLE = re.compile(r"&{0,2}([xy])pts")
_FOLLOWED_FIELDS = widgets.GRAPH_FIELDS.union(widgets.PLOT_FIELDS, *widgets.PART_FIELDS.values())


def is_followed(field_name: str) -> bool:
    """Return whether a field of this name can bear on what a graph shows."""
    return field_name in _FOLLOWED_FIELDS or field_name.lstrip("&")[1:4] == "pts"


def carrying_numbers(message: Message) -> Message:
    """Return a plot's message without its label and its color."""
    return Message(message.source, message.target, message.type, 0, widgets.numeric_slots(message))


class Display:
    """What the screen would show if the script ran with XODUS.

    It only reads the element tree. XODUS makes an xplot for each PLOT message to a graph, and those
    exist only here; `expand` finds them by path. Whatever cannot be followed is noted among its
    graph's missing curves, and never raised.
    """

    def __init__(self, simulator: Simulator) -> None:
        self._simulator, self._tree = simulator, simulator.tree
        self._graphs: dict[Element, GraphWidget] = {}
        self._deleted: list[GraphWidget] = []
        self._plots: dict[Element, PlotWidget] = {}
        self._followed: set[tuple[Element, str, tuple[str, ...]]] = set()  # every message so far
        # The graphs that have got a plot since ``_schedule`` was made.
        self._rescheduled: set[GraphWidget] = set()
        self._schedule: Mapping[Element, object] = simulator.schedule
        self._tree_state = self._tree.root, self._tree.deletions
        self._steps_at_reset = self._point_count = 0
        self._trial = 1
        self.shown_forms: dict[Element, bool] = {}  # by xshow and xhide
        self.color_scale = "hot"
        self.was_asked_for = False  # by xgetstat, which answers that there is no display
        self._needs_probes = False

    def expand(self, paths: str, only_enabled: bool = False) -> list[Element]:
        """Return the elements that a path names, including those that only XODUS would have."""
        tree = self._tree
        self.catch_up()
        if (element := tree.find(paths)) is not None:
            return [element]
        head, _, tail = paths.rpartition("/")
        graph = self._graphs.get(tree.find(head or "."))  # type: ignore[arg-type]
        if graph is not None and (child := graph.children.get(name_and_index(tail) or ("", 0))):
            return [child]
        with self._children_attached(), contextlib.suppress(Stop, Failed):
            return wildcards.expand(tree, paths, only_enabled)
        return []

    @contextlib.contextmanager
    def _children_attached(self) -> Iterator[None]:
        tree = self._tree
        own, cached = {element: element.children for element in self._graphs}, tree.by_path
        tree.by_path = {}  # so that no path to those children is remembered
        for element, graph in self._graphs.items():
            element.children = graph.children | element.children
        try:
            yield
        finally:
            tree.by_path = cached
            for element, children in own.items():
                element.children = children

    def _graph_of(self, element: Element | None) -> GraphWidget | None:
        if element is None or element.kind.base != "xgraph":
            return None
        if element not in self._graphs:
            graph = self._graphs[element] = GraphWidget(element)
            graph.take_options()
            for name in widgets.PART_FIELDS:
                self._add_child(graph, "xshape" if name == "title" else "xaxis", name, 0)
        return self._graphs[element]

    def _add_child(self, graph: GraphWidget, kind: str, name: str, index: int) -> Element:
        child = graph.children[name, index] = Element(kinds.BUILT_IN[kind], name, index)
        child.parent = graph.element
        return child

    def create(self, element: Element) -> None:
        """Take note of a new element, which may be an xgraph or an xplot."""
        self.catch_up()
        if self._graph_of(element) or element.kind.base != "xplot" or element in self._plots:
            return
        if canvas := next((e for e in element.lineage() if e.kind.base in _CANVASES), None):
            # Any other canvas is taken for a graph without settings.
            graph = self._graph_of(canvas) or self._graphs.setdefault(canvas, GraphWidget(canvas))
            if old := graph.plots.get((element.name, element.index)):
                self._remove(old)
            self._plots[element] = graph.add_plot(element, element.clock)
            for name, value in element.fields.items():
                self.set_field(element, name, value)

    def set_field(self, element: Element, name: str, value: Value) -> None:
        if (plot := self._plots.get(element)) is not None:
            self._set_in_plot(plot, name, value)
            return
        if (graph := self._graph_of(element)) is None:
            name = widgets.PART_FIELDS.get(element.name, {}).get(name, "")
            graph = self._graph_of(element.parent)
        if graph is not None and name in widgets.GRAPH_FIELDS and type(value) is str:
            graph.set(name, value)

    def _set_in_plot(self, plot: PlotWidget, name: str, value: Value) -> None:
        entry, table = _ENTRY.fullmatch(name), _WHOLE_TABLE.fullmatch(name)
        if not (entry or table or name == "npts"):
            if name in widgets.PLOT_FIELDS and type(value) is str:
                plot.set(name, value)
        elif isinstance(value, Unknown):
            self.discard_points(plot.element, f"it depends on {value.origin}")
        elif plot.is_given_up:
            return
        elif table:
            self._set_table(plot, table[1], name, value)
        elif entry:
            if self._make_room(plot, int(entry[2]) + 1):
                getattr(plot.trace.points, entry[1])[int(entry[2])] = atod(value)
        elif (count := atoi(value)) == 0:
            plot.clear()
            self._count_copies(len(plot.trace.points.x))
        elif count > 0 and self._make_room(plot, count):
            plot.trace.points.show(count)
            plot.trace.trial = self._trial

    def _make_room(self, plot: PlotWidget, size: int) -> bool:
        if plot.trace.points.is_thinned:
            plot.give_up("the script edits its points, which were thinned to save memory")
        elif size > points.MOST_POINTS // 2:
            plot.give_up(f"it has more than {points.MOST_POINTS // 2:,} points")
        else:
            self._point_count += plot.trace.points.make_room(size)
        return not plot.is_given_up

    def _set_table(self, plot: PlotWidget, axis: str, name: str, value: str) -> None:
        """Copy another table into ``xpts`` or ``ypts``, or do arithmetic on all their entries."""
        if not self._make_room(plot, _FEWEST_ENTRIES):
            return
        entries = getattr(plot.trace.points, axis)
        holder, table = Element(plot.element.kind, ""), InterpolationTable(len(entries) - 1, 0, 1)
        table.values[:] = entries
        holder.add_tables({f"{axis}pts": table})
        # A shared table would go on changing, so that form is not followed.
        if value.startswith("&") or not table_arithmetic.assign(self._tree, holder, name, value):
            self.discard_points(plot.element, f"setfield {name} {value[:40]} is not supported")
            return
        values = holder.tables[f"{axis}pts"].values
        if self._make_room(plot, len(values)):
            np.frombuffer(entries)[: len(values)] = values
            plot.trace.points.show(min(plot.trace.points.count, len(values)))

    def discard_points(self, element: Element, reason: str) -> None:
        """Give up a plot whose tables were changed in a way that is not known."""
        if (plot := self._plots.get(element)) is not None:
            plot.give_up(reason)
            plot.trace.points.show(0)

    def note_missing(self, target: Element, label: str, reason: str) -> None:
        """Name a curve that a graph or a plot should have got."""
        if (plot := self._plots.get(target)) is not None:
            plot.give_up(reason)
        elif (graph := self._graph_of(target)) is not None:
            graph.missing.setdefault(widgets.text_of(label), reason)

    def add_message(self, message: Message) -> None:
        """Follow a PLOT, PLOTSCALE, X or WAVEPLOT message to a graph or a plot."""
        self._followed.add((message.source, message.type, message.slots))
        graph, plot = self._graph_of(message.target), self._plots.get(message.target)
        if graph is None and plot is None:
            return
        if flaw := _flaw(message):
            label = (*message.slots[1:2], *message.slots[:1], message.type)[0]
            owner = graph or self._plots[message.target].graph
            self.note_missing(owner.element, label, f"GENESIS rejects its message: {flaw}")
            return
        if graph is not None:
            graph.messages.append(message)
            plot = self._plot_for(graph, message)
        if plot is not None:
            plot.receive(message)
            self._needs_probes = True

    def _plot_for(self, graph: GraphWidget, message: Message) -> PlotWidget | None:
        """Return the plot to which a graph passes a message on, which is usually a new one.

        (GENESIS: Xodus/_draw/xgraph.c, xoMakeNewPlot and xoNewIndex)
        """
        name = widgets.text_of(message.slots[1]).partition("[")[0]
        namesakes = [plot for (other, _), plot in graph.plots.items() if other == name]
        if namesakes and message.type in ("X", "WAVEPLOT"):
            return namesakes[0]
        if message.type == "X":
            graph.missing.setdefault(name, "GENESIS ignores an X message that precedes its plot")
            return None
        index = len(namesakes)
        while (name, index) in graph.plots:
            index += 1
        element = self._add_child(graph, "xplot", name, index)
        plot = self._plots[element] = graph.add_plot(element, graph.element.clock)
        plot.trace.name = widgets.text_of(message.slots[1])  # with any index, which XODUS drops
        self._newly_scheduled().add(graph)
        return plot

    def _newly_scheduled(self) -> set[GraphWidget]:
        if self._schedule is not self._simulator.schedule:
            self._schedule, self._rescheduled = self._simulator.schedule, set()
        return self._rescheduled

    def messages_to(self, element: Element) -> list[Message]:
        """Return the messages that a graph or a plot still receives, oldest first."""
        widget = self._graphs.get(element) or self._plots.get(element)
        return [] if widget is None else widget.messages

    def delete_message(self, message: Message) -> None:
        """Follow the deletion of one of the `messages_to` a graph or a plot.

        A graph deletes the plot that the message's label names, and first copies it to the overlay
        (GENESIS: Xodus/_draw/xgraph.c, the action DELETEMSGIN).
        """
        self._needs_probes = True
        if (graph := self._graphs.get(message.target)) is None:
            self._plots[message.target].messages.remove(message)
            return
        graph.messages.remove(message)
        named = graph.plots.get(name_and_index(widgets.text_of(message.slots[1])) or ("", 0))
        if named is not None and message.type in ("PLOT", "PLOTSCALE"):
            if graph.overlays:
                named.overlay()
            self._remove(named)
        for plot in graph.plots.values():
            if message in plot.messages:
                plot.messages.remove(message)

    def delete(self, element: Element) -> None:
        """Follow the deletion of a plot that a message made. `catch_up` sees any other."""
        if (plot := self._plots.get(element)) is not None:
            self._remove(plot)

    def _remove(self, plot: PlotWidget) -> None:
        del self._plots[plot.element]
        plot.graph.remove_plot(plot)
        self._needs_probes = True

    def catch_up(self) -> None:
        """Take in the deletions of elements: of graphs, of plots, and of their sources."""
        if self._tree_state == (state := (self._tree.root, self._tree.deletions)):
            return
        self._tree_state = state
        for graph in list(self._graphs.values()):
            is_deleted = not self._exists(graph.element)
            for plot in list(graph.plots.values()):
                if is_deleted or not (_is_implicit(plot) or self._exists(plot.element)):
                    self._remove(plot)
            if is_deleted:
                graph.erase_overlay(Hidden.DELETED)
                self._deleted.append(self._graphs.pop(graph.element))
        for element in [*self._graphs, *self._plots]:
            for message in list(self.messages_to(element)):
                if not self._exists(message.source):
                    self.delete_message(message)

    def _exists(self, element: Element) -> bool:
        while (parent := element.parent) is not None:
            if parent.children.get((element.name, element.index)) is not element:
                return False
            element = parent
        return element is self._tree.root

    def use_clock(self, element: Element, clock: int) -> None:
        """A graph passes its clock on to the plots that it has."""
        graph, plot = self._graphs.get(element), self._plots.get(element)
        for each in graph.plots.values() if graph else filter(None, [plot]):
            self._needs_probes |= each.clock != clock
            each.clock = clock

    def reset_all(self) -> None:
        self.catch_up()
        if self._simulator.steps > self._steps_at_reset:
            self._trial, self._steps_at_reset = self._trial + 1, self._simulator.steps
        for element in [*self._graphs, *self._plots]:
            if _is_enabled(element):
                self.call(element, "RESET", [])

    def call(self, element: Element, action: str, words: list[str]) -> None:
        """Carry out an action. The RESET of a graph does not reach its plots."""
        if action == "RESET" and (graph := self._graphs.get(element)):
            graph.reset()
            self._count_copies(sum(each.trace.points.count for each in graph.plots.values()))
        if (plot := self._plots.get(element)) is None or (plot.is_given_up and action != "RESET"):
            return
        if action == "RESET":
            plot.reset()
            if plot.plots_values:
                values = self.present_values(plot)
                plot.last_value = widgets.scaled(values[0]).item() if values else math.nan
        elif action == "ADDPTS":
            numbers = np.array([atof(word) for word in words[: len(words) // 2 * 2]])
            plot.add(numbers[::2], numbers[1::2], self._trial)
            self._count_points(len(numbers) // 2)
        elif action == "PROCESS" and plot.messages:
            if not plot.obstacle() and (values := self.present_values(plot)):
                self.process(plot, np.array([self._simulator.time]), values)
            else:
                plot.give_up("the script calls its PROCESS with values that are not known")

    def present_values(self, plot: PlotWidget) -> list[list[Array]]:
        """Return the numeric slots of each of a plot's messages, or nothing if one is unknown."""
        view = View(self._tree, plot.element)
        try:
            return [
                [np.array([view.slot(message, k)]) for k in range(len(message.slots))]
                for message in map(carrying_numbers, plot.messages)
            ]
        except (UnknownValueError, Stop, Failed):
            return []

    def process(self, plot: PlotWidget, times: Array, slots: list[list[Array]]) -> None:
        """Give a plot the values of its messages at some ticks of its clock."""
        if not plot.is_given_up:
            dt = self._tree.clocks.get(plot.clock, 0.0)
            self._count_points(plot.process(times, slots, dt, self._trial))

    def needs_new_probes(self) -> bool:
        """Return whether what must be sampled has changed since `stepped_plots` last listed it."""
        self.catch_up()
        return self._needs_probes

    def stepped_plots(self) -> Iterator[tuple[PlotWidget, Element]]:
        """Yield each plot that is stepped, and the element whose place in the schedule it has.

        A message that makes a plot has it scheduled at once (GENESIS: Xodus/_draw/xgraph.c,
        xoMakeNewPlot).
        """
        self.catch_up()
        self._needs_probes = False
        schedule, fresh = self._simulator.schedule, self._newly_scheduled()
        for plot in self._plots.values():
            element = plot.graph.element if _is_implicit(plot) else plot.element
            is_stepped = element in schedule or (plot.graph in fresh and _is_enabled(element))
            if is_stepped and plot.messages and not plot.is_given_up:
                yield plot, element

    def _traces(self) -> list[widgets.Trace]:
        return [t for graph in (*self._deleted, *self._graphs.values()) for t in graph.traces()]

    def _count_points(self, added: int) -> None:
        """When the curves have too many points, thin the longest until they have half as many."""
        self._point_count += added
        if self._point_count <= points.MOST_POINTS:
            return
        traces = self._traces()
        self._point_count = sum(trace.points.count for trace in traces)
        if self._point_count <= points.MOST_POINTS:
            return
        most = points.fair_share([trace.points.count for trace in traces], points.MOST_POINTS // 2)
        for trace in traces:
            trace.points.thin(most, trace.is_against_time)
        self._point_count = sum(trace.points.count for trace in traces)

    def _count_copies(self, point_count: int) -> None:
        """Keep to the limits, after curves with at most this many points may have been copied."""
        self._count_points(point_count)
        if sum(len(graph.past) for graph in (*self._deleted, *self._graphs.values())) > MOST_CURVES:
            for plot in self._plots.values():
                plot.give_up(f"nothing is recorded after the first {MOST_CURVES:,} curves")

    def graphs(self) -> tuple[Graph, ...]:
        """Return the graphs that have a curve or should have one. This ends the recording."""
        self.catch_up()
        for element in self._tree.root.subtree():
            if element.kind.base in ("xgraph", "xplot"):
                self._note_what_was_missed(element)
        for plot in self._plots.values():
            if plot.messages and self._simulator.steps and not plot.has_had_points:
                plot.give_up("as in GENESIS, it was never stepped")
        found = []
        for graph in (*self._deleted, *self._graphs.values()):
            states = (self.shown_forms[form] for form in graph.forms() if form in self.shown_forms)
            if graph.traces() or graph.missing:
                found.append(graph.as_data(next(states, False), self.color_scale))
        return tuple(found)

    def _note_what_was_missed(self, element: Element) -> None:
        """Name the plots and messages that came by another command than create and addmsg."""
        if element.kind.base == "xplot" and element not in self._plots and element.parent:
            self.note_missing(element.parent, element.name, "a copied xplot is not supported")
        for message in element.incoming:
            key = message.source, message.type, message.slots
            if message.type in widgets.SLOT_COUNTS and key not in self._followed:
                label = (*message.slots[1:2], message.source.name)[0]
                self.note_missing(element, label, "a message that was copied is not supported")


def _is_implicit(plot: PlotWidget) -> bool:
    """Return whether a message to the graph made the plot."""
    return plot.graph.children.get((plot.element.name, plot.element.index)) is plot.element


def _is_enabled(element: Element) -> bool:
    return all(each.enabled for each in element.lineage())


def _flaw(message: Message) -> str:
    """Return why ``addmsg`` would fail, which genconn does not check for a widget."""
    if len(message.slots) != (count := widgets.SLOT_COUNTS[message.type]):
        return f"a {message.type} takes {counted(count, 'field')}, not {len(message.slots)}"
    for slot in message.slots:
        if not is_constant(slot) and not fields.has(message.source, slot):
            return f"{message.source.path} has no field {slot!r}"
    return ""
