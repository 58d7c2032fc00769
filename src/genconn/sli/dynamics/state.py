"""An interpreter that also knows the schedule, the clocks' methods and the time."""

from collections.abc import Mapping
from typing import Any

from ..commands.host import Host
from ..language.syntax import Call
from ..outcomes import Stop, Unknown, Value
from ..world import kinds, wildcards
from ..world.elements import Element, Message
from ..world.stream import Stream
from . import schedule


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

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.world.follows_dynamics = True
        self.schedule: Mapping[Element, int] = {}
        self.script_outs: list[Element] = []
        self.tasks = list(schedule.USUAL_TASKS)
        self.deletions_seen = self.reschedules = self.settings_changed = 0
        self.methods: dict[str, int] = {}  # of object types
        self.method_asked: int | None = None  # 10 or 11, of anything
        self.plastic_cells: dict[Element, list[Element] | Unknown] = {}  # of each stdp_rules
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
        self.report.note(
            self.where,
            f"as in GENESIS, the hsolve of {element.path} keeps the {name} that it had at the last "
            "reset; a later setfield needs HPUT or a reset",
            cause=f"hsolve keeps {name}",
        )

    def refuse_after_step(self, applies: bool, what: str) -> None:
        if applies and self.steps:
            raise Stop(f"{what} after the first step is not translated")

    def reschedule(self) -> None:
        self.schedule, self.deletions_seen = schedule.listed(self.world), self.world.deletions
        self.script_outs = [e for e in self.schedule if e.kind.base == "script_out"]
        self.reschedules += 1

    def is_idle(self, call: Call) -> bool:
        """Return whether a call can only print, draw or compute."""
        name, words = self.aliases.get(call.name, call.name), call.spelling()
        if name in ("setfield", "call") and words and words[0] and words[0].startswith("/"):
            found = wildcards.expand(self.world, words[0])
            return all(e.kind.base in kinds.GRAPHICS for e in found)
        command = self.commands.get(name)
        return not call.suffix and (command is None or command.is_harmless)
