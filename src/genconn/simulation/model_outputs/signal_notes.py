"""Adds signals to a journal, with the values that the script gives them between its steps."""

from collections.abc import Callable, Hashable

from ...elements import schedule
from ...elements.element import Element, Message
from ...elements.obstacles import Untranslated
from ...elements.reading import value_of
from ...elements.state import Simulator
from ...scripting.outcomes import Unknown
from .columns import Reading, require_earlier_sources
from .journal import FIRED, Entry, Journal, Signal, Total, Verb


class SignalNotes:
    """The signals whose elements are in one tree. Like columns get the same signal.

    Each method that returns a signal takes a ``culprit``, the output element that needs it. That
    is refused if the signal's value ever depends on a result of the run.
    """

    def __init__(self, simulator: Simulator, journal: Journal, now: Callable[[], int]) -> None:
        self._simulator, self._journal, self._now = simulator, journal, now
        self._numbers: dict[Hashable, int] = {}
        # The fields that signals follow between steps, each with the outputs that write it.
        self._followed: dict[int, tuple[Reading, dict[str, None]]] = {}
        self.constants: dict[int, float] = {}  # the last value of each signal that no step changes

    @property
    def ending(self) -> str:
        """What ends the paths of this node's elements."""
        label = self._simulator.script.node_label
        return f"@{label}" if label else ""

    def _add(self, key: Hashable, signal: Signal) -> int:
        self._numbers[key] = len(self._journal.signals)
        self._journal.signals.append(signal)
        return self._numbers[key]

    def _note(self, signal: int, value: float) -> None:
        self._journal.entries.append(Entry(self._now(), Verb.VALUE, signal, [float(value)]))

    def note_values(self) -> None:
        """Note the constants that have changed, and the states that were set or reset."""
        for signal in self._followed:
            self._note_value(signal)

    def _note_value(self, signal: int) -> None:
        reading, culprits = self._followed[signal]
        value = reading.value(self._simulator)
        if isinstance(value, Unknown):
            if not (reading.is_sampled and self._simulator.steps):
                where = f"{reading.field} of {reading.element.path}{self.ending}"
                for culprit in culprits:
                    cause = f"it records {where}, which depends on {value.origin}"
                    self._journal.refuse(self._now(), culprit, cause)
        elif reading.is_sampled:
            self._note(signal, value)
        elif self.constants.get(signal) != value:
            self.constants[signal] = float(value)
            self._note(signal, value)

    def of_number(self, number: float) -> int:
        if number.hex() not in self._numbers:
            self._note(self._add(number.hex(), Signal()), number)
        return self._numbers[number.hex()]

    def _of_parameter(self, element: Element, name: str, culprit: str) -> int:
        return self.of_field(Reading(element, name, is_sampled=False), 1, 0, culprit, True)

    def of_field(
        self, reading: Reading, every: int, lag: int, culprit: str, is_at_start: bool
    ) -> int:
        """Return the signal of a field. ``every`` and ``lag`` are as in a `Signal`."""
        key = (reading, every, lag) if reading.is_sampled else reading
        if (number := self._numbers.get(key)) is not None:
            if number in self._followed:
                self._followed[number][1][culprit] = None
            return number
        if lag and not is_at_start:  # by now, this node may have stepped on
            raise Untranslated("it is on another node, and was not written from the first step")
        if not reading.is_sampled:
            number = self._add(key, Signal())
            self._followed[number] = reading, {culprit: None}
            self._note_value(number)
            return number
        element, marks_spikes = reading.element, reading.field == FIRED
        amplitude = self._of_parameter(element, "output_amp", culprit) if marks_spikes else -1
        path = element.path + self.ending
        number = self._add(
            key, Signal(path, reading.field, every, lag, reading.is_single, amplitude)
        )
        if lag and not marks_spikes:  # the other node gets what a reset or the script has set
            own = Reading(*reading.shown_as) if reading.shown_as else reading
            self._followed[number] = own, {culprit: None}
        return number

    def of_total(
        self,
        element: Element,
        period: int,
        lag: int,
        culprit: str,
        signal_of: Callable[[Message, int, int], int],
    ) -> int:
        """Return the signal of a calculator that the Model leaves out, and that is read so often.

        ``signal_of`` gives the signal of a message's slot, for a number of steps between readings.
        """
        simulator, clocks = self._simulator, schedule.clocks(self._simulator.tree)
        if element.clock not in clocks:
            raise Untranslated("its clock does not run")
        if any(map(schedule.is_scripted, simulator.callers)):
            raise Untranslated("a PROCESS action that the script defines may change what it reads")
        require_earlier_sources(simulator, element)
        restarting = clocks.get(value_of(simulator.tree, element, "resetclock"))
        periods = clocks[element.clock].period, restarting.period if restarting else 0
        total = Total(*periods, self._of_parameter(element, "output_init", culprit), -1, [], [])
        is_on_its_ticks = total.is_memoryless and not lag and period % total.period == 0
        every = period if is_on_its_ticks else total.period
        for message in element.incoming:
            if operation := element.mechanism.total_operations.get(message.type):
                total.operations.append(operation)
                total.terms.append(signal_of(message, 0, every))
        key = element, every, lag, *periods, *total.operations, *total.terms
        if key not in self._numbers:
            if simulator.steps_since_reset or (lag and simulator.steps):
                raise Untranslated("it is changed, or first written, in the middle of a trial")
            total = total._replace(carried=self._add((key, "carried"), Signal()))
            output = self._add(key, Signal(element.path, "output", every, lag, total=total))
            self._followed[total.carried] = Reading(element, "next_init"), {culprit: None}
            self._followed[output] = Reading(element, "output"), {culprit: None}
        return self._numbers[key]
