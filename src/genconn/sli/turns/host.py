"""An interpreter whose steps are really taken, and whose files are really written."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from ...elements import wildcards
from ...elements.element import Element
from ...scripting.outcomes import Unknown
from ...simulation.output_folder import Folder
from ...simulation.run_loop import Turns
from ...simulation.synapse_view import EMPTY
from ...simulation.writers import Writers
from ..commands.simulation.stepping import ModelHost
from ..language.command import Spelling

_COSTLY = re.compile(r"(?<![\w/])(Im|field|activation|leak)(?![\w/])")
_NOT_READING = re.compile(r"/\*.*?\*/|//[^\n]*|\baddmsg\b[^\n;]*", re.DOTALL)
_GETTING = re.compile(r"getfield[^\n]*")
_FEW_ELEMENTS = 2000


class LiveHost(ModelHost):
    takes_turns = True
    files: Folder
    turns: Turns
    writers: Writers
    show: Callable[[str], None]

    def __init__(self, *arguments: Any) -> None:
        super().__init__(*arguments)
        self._named: set[str] = set()
        self._asked_for: set[str] = set()

    def note_text(self, text: str) -> None:
        """Note the costly fields that a script names. One that is not kept reads as unknown."""
        if _COSTLY.search(text):
            text = _NOT_READING.sub("", text)
            self._named.update(_COSTLY.findall(text))
            self._asked_for.update(_COSTLY.findall("\n".join(_GETTING.findall(text))))

    def text_of_script(self, path: Path) -> str:
        self.note_text(text := super().text_of_script(path))
        return text

    def may_read(self, field: str) -> bool:
        is_small = self.tree.element_count < _FEW_ELEMENTS
        return field in (self._named if is_small else self._asked_for)

    def show_progress(self) -> None:
        if self.progress is not None and self.steps:
            self.progress.show(f"{self.turns.elapsed:g} simulated, at {self.where}")
        else:
            super().show_progress()

    def take_steps(self, count: int, duration: float | None) -> None:
        self.turns.step(count, duration)

    def start_again(self) -> None:
        self.turns.start_again()

    def clear_events(self, channel: Element) -> None:
        if self.steps or self.turns.carried.pending:
            self.turns.carried.pending[channel] = EMPTY
            self.turns.carried.were_reset.add(channel)

    def hold_events(self, channel: Element) -> None:
        if (pending := self.turns.pending(channel)).wait is not None:
            self.turns.carried.pending[channel] = pending._replace(wait=None)

    def reset_one(self, element: Element) -> None:
        if not self.writers.knows(element):
            super().reset_one(element)
        elif (writer := self.writers.of(element)) is not None:
            writer.attempt("reset")

    def follow_action(self, element: Element, action: str, words: list[str]) -> bool:
        is_own = action in element.kind.actions and self.tree.active is not element
        if is_own or not self.writers.knows(element):
            return super().follow_action(element, action, words)
        if (writer := self.writers.of(element)) is not None:
            writer.attempt("call", action, words)
        return True

    def discard(self, element: Element) -> None:
        self.writers.discard(element)

    def absorb(self, name: str, words: Spelling, cause: Unknown) -> bool:
        """A file is given up if a command that bears on it may not have run."""
        if (
            name in ("save", "tab2file", "gen2spk", "openfile", "writefile", "closefile")
            or ">" in words
            or ">>" in words
        ):
            self.note(f"a {name} is skipped, so its file may differ: it depends on {cause.origin}")
        if not super().absorb(name, words, cause):
            return False
        place = {"addmsg": 1, "useclock": 0}.get(name)
        if place is not None and (path := words[place]):
            for writer in filter(None, map(self.writers.of, wildcards.expand(self.tree, path))):
                writer.give_up(f"it depends on {cause.origin}")
        return True
