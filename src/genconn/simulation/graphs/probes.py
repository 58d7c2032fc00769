"""Has the engine sample the fields that the plots' messages name, and hands the samples to them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._compile import Array
from ...elements import schedule
from ...elements.element import Element
from ...elements.obstacles import Untranslated
from ...elements.state import Simulator
from ...extraction.described import Described
from ...extraction.snapshot import Snapshot, Source
from ...model.cells import STATIC
from ...scripting.outcomes import Failed, Stop
from ...step_program.planning import Probe
from .display import Display, carrying_numbers
from .widgets import PlotWidget

_MOST_PENDING, _SIZE_OF_AN_ARRAY = 4_000_000, 30  # counted in samples, of 8 bytes each
# Says where the fields that an output reads lie, or raises `Untranslated`.
Locate = Callable[[Described, list[Source]], list[tuple[int, str]]]


@dataclass(eq=False)
class _SampledPlot:
    plot: PlotWidget
    period: int
    place: int  # in the schedule
    reader: Described  # it holds the numbers that are written in the messages
    sources: list[tuple[Source, ...]]  # for each message, of each numeric slot
    columns: dict[Source, int]  # in the samples of the plot's probe

    def fields(self) -> list[Source]:
        return [each for slots in self.sources for each in slots if each[0] is not self.reader]

    def slots(self, samples: Array) -> list[list[Array]]:
        def values(source: Source) -> Array:
            if source[0] is self.reader:
                return np.full(len(samples), self.reader.values[source[1]])
            return samples[:, self.columns[source]]

        return [list(map(values, slots)) for slots in self.sources]


class GraphProbes:
    """The probes of one layout of the model: one for each clock that plots are on.

    As with the columns of a file, `watch` names the fields while the model is described, and
    `probes` then says where they lie. A plot whose fields cannot be computed is given up.
    """

    def __init__(self, simulator: Simulator, display: Display) -> None:
        self._simulator, self._display = simulator, display
        self._watched: list[_SampledPlot] = []
        self._by_period: dict[int, list[_SampledPlot]] = {}  # in the order of the probes
        self._places = {element: k for k, element in enumerate(simulator.schedule)}
        self._pending: list[Sequence[Array]] = []  # of each segment, the samples of each probe
        self._pending_size = 0
        self._held: dict[_SampledPlot, list[list[Array]]] = {}  # the slots in the last step

    def watch(self, snapshot: Snapshot) -> list[Source]:
        clocks = schedule.clocks(self._simulator.tree)
        for plot, element in list(self._display.stepped_plots()):
            if plot.clock not in clocks:
                continue
            if obstacle := plot.obstacle():
                plot.give_up(obstacle)
                continue
            reader = Described(plot.element, "xplot", schedule.Phase.OUTPUT)
            try:
                reader.links = [
                    snapshot.describer.link_of(carrying_numbers(m)) for m in plot.messages
                ]
                sources = [slots for _, slots in snapshot.resolved(reader)]
            except Untranslated as cause:
                plot.give_up(f"{cause} is not supported")
            except (Stop, Failed) as error:
                plot.give_up(str(error))
            else:
                place = self._places.get(element, len(self._places))
                period = clocks[plot.clock].period
                self._watched.append(_SampledPlot(plot, period, place, reader, sources, {}))
        for each in self._watched:
            if any(self._is_stepped_later(source, each.place) for source, _ in each.fields()):
                each.reader.obstacle = "a message from an element that is stepped after the graph"
        return [
            field for each in self._watched if not each.reader.obstacle for field in each.fields()
        ]

    def _is_stepped_later(self, source: Described, place: int) -> bool:
        """Only a schedule of the script's own can put a graph before a part of the model."""
        stepper = source.solver.element if source.solver else source.element
        return source.phase != schedule.Phase.OUTPUT and self._places.get(stepper, -1) > place

    def probes(self, locate: Locate) -> list[Probe]:
        columns: dict[int, dict[tuple[int, str], int]] = {}
        for each in self._watched:
            try:
                found = locate(each.reader, each.fields())
            except Untranslated as cause:
                each.plot.give_up(f"{cause} is not supported")
                continue
            numbers = columns.setdefault(each.period, {})
            for source, column in zip(each.fields(), found, strict=True):
                each.columns[source] = numbers.setdefault(column, 1 + len(numbers))
            self._by_period.setdefault(each.period, []).append(each)
            _name_source(each)
        return [Probe(period, list(numbers)) for period, numbers in columns.items()]

    def give_up(self, reason: str) -> bool:
        """Give up all the plots that were watched. Return whether there were any."""
        for each in self._watched:
            each.plot.give_up(reason)
        return bool(self._watched)

    def take(self, samples: Sequence[Array]) -> None:
        """Keep the samples of a run segment. Many plots are served faster in big lots."""
        if self._pending_size > _MOST_PENDING:
            self.hand_over()
        own = samples[: len(self._by_period)]
        self._pending.append(own)
        self._pending_size += sum(rows.size + _SIZE_OF_AN_ARRAY for rows in own)

    def hand_over(self, caller: Element | None = None) -> None:
        """Give the plots their samples, which must be done before the script goes on.

        If the last step calls the script, a plot that comes after that ``caller`` in the schedule
        shows what the script sets. So its last point is held back until `finish_step`.
        """
        samples = [np.concatenate(lots) for lots in zip(*self._pending, strict=True)]
        self._pending, self._pending_size = [], 0
        first_waiting = len(self._places) + 1 if caller is None else self._places[caller]
        step = self._simulator.steps_since_reset
        for (period, plots), rows in zip(self._by_period.items(), samples, strict=False):
            for each in plots if len(rows) else ():
                ready = rows
                if each.place > first_waiting and step % period == 0:
                    ready, self._held[each] = rows[:-1], each.slots(rows[-1:])
                if len(ready):
                    self._display.process(each.plot, ready[:, 0], each.slots(ready))

    def finish_step(self, before: Element | None = None) -> None:
        """Give the held points to the plots that come before an element, or else to all."""
        for each in list(self._held):
            if before is None or each.place < self._places[before]:
                sampled = self._held.pop(each)
                if len(each.plot.messages) == len(sampled):  # unless the script has just changed it
                    slots = self._display.present_values(each.plot) or sampled
                    self._display.process(each.plot, np.array([self._simulator.time]), slots)


def _name_source(sampled: _SampledPlot) -> None:
    """Say on the curve which field it shows, and whether an hsolve leaves that field as it is."""
    trace, message = sampled.plot.trace, sampled.plot.messages[0]
    source, name = sampled.sources[0][0]
    trace.source = f"{message.source.path}:{message.slots[0]}"
    is_solved = source.kind == STATIC and source.element.solver is not None
    trace.is_stale = is_solved and name in source.element.kind.states
