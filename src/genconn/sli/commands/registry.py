"""The table of all commands."""

from collections.abc import Callable
from typing import Any, TypeAlias

from ...scripting.outcomes import Value
from ..genesis import Genesis
from ..language.command import Command

Run: TypeAlias = Callable[[Genesis, list[Any]], Value]

ALL: dict[str, Command] = {}


def command(*names: str, **traits: Any) -> Callable[[Run], Run]:
    def register(run: Run) -> Run:
        ALL.update(dict.fromkeys(names, Command(run, **traits)))
        return run

    return register
