"""Read a LENS command's words."""

import math
import re
from collections.abc import Sequence

import numpy as np

from .._display import counted

_CLOSERS = dict(zip('{(["', '})]"', strict=True))


class LensError(Exception):
    """An error of LENS's own, which a script can catch."""


class Halt(Exception):
    """The script ends here: with a text if genconn cannot go on, and else at its training."""


class TclWord(str):
    """Tcl shows LENS a computed number in 8 digits, but hands over its exact value."""

    exact = ""

    @property
    def real(self) -> float:
        """In single precision."""
        if not self.exact or math.isnan(float(self.exact)):
            raise Halt(f"{self[:60]!r} is not a number")
        with np.errstate(over="ignore"):
            return float(np.float32(float(self.exact)))

    @property
    def whole(self) -> int:
        if not (self.exact and re.fullmatch(r"\s*[-+]?(\d+|0x[\da-f]+)\s*", self, re.I)):
            raise Halt(f"{self[:60]!r} is not a whole number")
        if abs(value := float(self.exact)) >= 2**32:
            raise Halt(f"{self[:60]} does not fit in 32 bits")
        return int(value)


def options(words: Sequence[TclWord], valued: str, flags: str = "") -> dict[str, TclWord]:
    """Return each option by its name. LENS looks only at the first letter."""
    names = {name[0]: name for name in f"{valued} {flags}".split()}
    given, rest = {}, iter(words)
    for word in rest:
        if word[:1] != "-" or (name := names.get(word[1:2])) is None:
            listed = ", ".join(f"-{each}" for each in names.values())
            raise LensError(f"{word[:60]!r} is not an option; the options are {listed or 'none'}")
        if (value := word if name in flags.split() else next(rest, None)) is None:
            raise LensError(f"-{name} needs a value")
        given[name] = value
    return given


def operands(words: Sequence[TclWord], least: int, most: float | None = None) -> list[TclWord]:
    if not least <= len(words) <= (least if most is None else most):
        raise LensError(f"the command cannot take {counted(len(words), 'argument')}")
    return list(words)


def names_in(text: str) -> list[str]:
    """Split a list of names. One with spaces stands in any kind of brackets, or in quotes."""
    names, k = [], 0
    for match in re.finditer(r"\S+", text):
        if match.start() < k:
            if match.end() > k:
                names += names_in(text[k : match.end()])
            continue
        if match[0][0] not in _CLOSERS:
            names.append(match[0])
            continue
        waiting, k = [_CLOSERS[match[0][0]]], match.start() + 1
        while waiting and k < len(text):
            if text[k] == waiting[-1]:
                waiting.pop()
            elif text[k] in _CLOSERS:
                waiting.append(_CLOSERS[text[k]])
            k += 1
        names.append(text[match.start() + 1 : k - (not waiting)])
    return names
