"""Read LENS's ``connectGroups`` lines, as its manual has them, into calls of the engine."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from .._display import printable
from ..errors import GenconnError
from ..random import LensRNG
from ..random.lens import undone_on_error
from ..scripting.limits import Limits
from .commands.connecting import group_options
from .tcl import SafeTcl
from .words import Halt, LensError, TclWord, names_in, operands

Layers = list[list[str]]
Apply = Callable[[Layers, dict[str, Any]], None]
_MOST_CALLS = 100_000
_PROMPT = re.compile(r"^[ \t]*lens>", re.MULTILINE)
_COMMAND = re.compile(r"^[^#/\n]*?(?<![\w$/])connectGroups\s", re.MULTILINE)


def are_of_lens(script: str) -> bool:
    return bool(_COMMAND.search(script))


def run_lines(script: str, apply: Apply, rng: Any, variables: Mapping[str, Any] | None) -> None:
    """``apply`` gets each line's layers and keywords, once all of the text has been read."""
    calls: list[tuple[Layers, dict[str, Any]] | int] = []

    def connect(words: list[TclWord]) -> None:
        count = next((k for k, word in enumerate(words) if word.startswith("-")), len(words))
        keywords: dict[str, Any] = {}
        for name, word in group_options(words[count:]).items():
            is_number = name in ("strength", "mean", "range") and math.isfinite(word.real)
            keywords[name] = (
                float(word.exact) if is_number else name == "bidirectional" or str(word)
            )
        calls.append((list(map(names_in, words[:count])), keywords))
        if len(calls) > _MOST_CALLS:
            raise Halt(f"the lines make more than {_MOST_CALLS:,} calls of connectGroups and seed")

    def refuse(words: list[TclWord]) -> None:
        raise Halt(
            f"there is no command {words[0][:60]!r} here, only connectGroups and seed; use "
            "import_lens for a whole script"
        )

    commands: dict[str, Any] = {
        "connectGroups": connect,
        "seed": lambda words: calls.append(operands(words, 1)[0].whole),
        ".unknown": refuse,
    }
    try:
        SafeTcl(Limits(), commands).run("eval", _PROMPT.sub("", script), variables=variables or {})
    except (LensError, Halt) as error:
        raise GenconnError(printable(f"run_commands: {str(error)[:500]}")) from None
    if not isinstance(rng, LensRNG | None) and any(isinstance(call, int) for call in calls):
        raise GenconnError(
            "run_commands: seed needs LENS's own random stream; leave out rng, or pass a LensRNG"
        )
    if isinstance(rng, np.integer):
        rng = int(rng)
    with undone_on_error(rng):
        for k, call in enumerate(calls):
            if isinstance(call, int):
                rng = rng or LensRNG(call)
                rng.seed(call)
            else:  # a second line must not repeat the first one's numbers
                apply(call[0], {**call[1], "rng": rng + (k << 64) if type(rng) is int else rng})
