"""An interpreter that also knows the schedule, the clocks' methods and the time."""

from collections.abc import Mapping
from typing import Any

from ..scripting.outcomes import Unknown, Value
from ..sli import callbacks
from ..sli.genesis import Host
from . import schedule
from .element import Element, Message
from .obstacles import needs_turns
from .stream import Stream


class WatchedStream(Stream):
    """A draw of the script's own moves the stream, even where its value cannot be known."""

    def __init__(self, clock_seed: int | None) -> None:
        super().__init__(clock_seed=clock_seed)
        self.was_used = False

    def between(self, low: float, high: float) -> Value:
        self.was_used = True
        return super().between(low, high)

    def gaussian(self, mean: float, sd: float) -> Value:
        self.was_used = True
        return super().gaussian(mean, sd)

    def reseed(self, seed: int) -> None:
        self.was_used = True
        super().reseed(seed)


class Stepper(Host):
    stream: WatchedStream
    takes_turns = False  # with a simulator; or else it plays the script ahead of the run

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.tree.follows_dynamics = True
        self.schedule: Mapping[Element, int] = {}
        self.schedule_flaw = ""  # why it cannot be run
        self.without_init: frozenset[Element] = frozenset()
        self.callers: list[Element] = []
        self.tasks = list(schedule.USUAL_TASKS)
        self.deletions_seen = self.reschedules = self.settings_changed = 0
        self.methods: dict[str, int] = {}  # of object types
        self.method_asked: int | None = None  # 10 or 11, of anything
        self.plastic_cells: dict[Element, list[Element] | Unknown] = {}  # of each set of rules
        self.factors: dict[
            Element, int
        ] = {}  # of each channel, the synapses that a facdep has reset
        self.time, self.steps_since_reset, self.steps = 0.0, 0, 0

    def method_of(self, element: Element) -> int:
        return self.methods.get(element.kind.name, 0) if element.method is None else element.method

    def note_ignored(self, message: Message) -> None:
        self.report.note(
            self.where,
            f"as in GENESIS, the hsolve of {message.target.path} ignores its {message.type} "
            f"message from {message.source.path}",
            cause=f"hsolve ignores {message.type}",
        )

    def note_unheard(self, element: Element, name: str) -> None:
        """Warn if the script has set a field of which the element's hsolve keeps another value."""
        if element.solver is None or not element.solver.is_unheard(element, name):
            return
        remedy = "a reset" if element.kind.base == "spikegen" else "HPUT or a reset"
        self.report.note(
            self.where,
            f"as in GENESIS, the hsolve of {element.path} keeps the {name} that it had at the last "
            f"reset; a later setfield needs {remedy}",
            cause=f"hsolve keeps {name}",
        )

    def refuse_after_step(self, applies: bool, what: str) -> None:
        if applies and self.steps and not self.takes_turns:
            raise needs_turns(f"{what} after the first step")

    def may_read(self, field: str) -> bool:
        """Return whether the script may ask for a field that is costly to keep."""
        return False

    def clear_events(self, channel: Element) -> None:
        """The channel has been reset."""

    def hold_events(self, channel: Element) -> None:
        """Its hsolve forgets when the next event is due."""
        self.refuse_after_step(bool(channel.received), "HPUT of a channel with synapses")

    def reschedule(self) -> None:
        self.schedule, self.schedule_flaw, self.without_init = schedule.listed(
            self.tree, self.tasks
        )
        self.callers = list(filter(callbacks.is_caller, self.schedule))
        self.reschedules, self.deletions_seen = self.reschedules + 1, self.tree.deletions

    def reap(self) -> None:
        """GENESIS makes its schedule afresh when it frees deleted elements."""
        if self.tree.deletions != self.deletions_seen:
            self.reschedule()
