"""Commands that a user can copy: the one that was typed, with some options added."""

import argparse
import copy
import shlex
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, NamedTuple

from .._display import printable


class Preparation(NamedTuple):
    """A script that must run first, since it writes files that the main one reads."""

    script: str
    folder: str  # for its files, as the user will name it
    scratch_folder: Path  # where they lie during an attempt


@dataclass(frozen=True)
class Suggestion:
    """What to add to the user's command, so that it runs a model."""

    main_script: str | None = None  # inside an archive
    then: str = ""  # it follows the user's own text for --then
    time: float | None = None
    nodes: int | None = None
    arguments: tuple[str, ...] = ()  # for the script, unless the user has given some
    environment: Mapping[str, str] = field(default_factory=dict)
    preparation: Preparation | None = None
    remark: str = ""  # what the user should know about these choices

    def remarking(self, sentence: str) -> "Suggestion":
        return replace(self, remark=f"{self.remark} {sentence}".strip())

    def applied_to(self, given: argparse.Namespace) -> argparse.Namespace:
        changed = copy.copy(given)
        changed.main_script = self.main_script or given.main_script
        changed.then = "; ".join(filter(None, (getattr(given, "then", ""), self.then)))
        changed.time = getattr(given, "time", None) or self.time
        changed.nodes = given.nodes or self.nodes
        changed.cwd = str(self.preparation.scratch_folder) if self.preparation else given.cwd
        changed.script_arguments = given.script_arguments or list(self.arguments)
        return changed

    def command_line(self, given: argparse.Namespace) -> str:
        words, changed = list(given.typed), self.applied_to(given)
        if self.main_script:
            words = _with_option(words, "--script", self.main_script)
        if self.then:
            words = _with_option(words, "--then", changed.then)
        if self.time and not given.time:
            words = _with_option(words, "--time", f"{self.time:g}")
        if self.nodes and not given.nodes:
            words = _with_option(words, "--nodes", str(self.nodes))
        if self.preparation:
            words = _with_option(words, "--cwd", self.preparation.folder)
        if changed.script_arguments:
            words += ["--", *changed.script_arguments]
        settings = [f"{name}={shlex.quote(value)}" for name, value in self.environment.items()]
        line = " ".join([*settings, "genconn", *map(shlex.quote, words)])
        if self.preparation:
            script, folder, _ = self.preparation
            first = ["genconn", "run", given.source, "--script", script, "--outputs", folder]
            line = f"{shlex.join(first)} && {line}"
        return printable(line)


def repeating(given: argparse.Namespace, notes: Mapping[str, Any]) -> str:
    """Return the command that repeats a run, with the seed that the script took from the clock."""
    same = copy.copy(given)
    if "clock_seed" in notes and given.seed is None and not given.script.endswith(".npz"):
        same.typed = [*given.typed, "--seed", str(notes["clock_seed"])]
    return Suggestion().command_line(same)


def _with_option(words: list[str], option: str, value: str) -> list[str]:
    """Add an option, in place of any earlier use of it."""
    kept = [
        word
        for before, word in zip(["", *words], words, strict=False)
        if option not in (before, word) and not word.startswith(f"{option}=")
    ]
    return [*kept, f"{option}={value}"] if value.startswith("-") else [*kept, option, value]
