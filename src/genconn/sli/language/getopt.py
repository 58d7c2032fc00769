"""Split a command's words into operands and options (GENESIS: sys/getopt.c, G_getopt).

Operands come first: every word after an option is one of its values, up to the next option.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import Any

from ..._display import counted
from ...scripting.outcomes import Declined

ANY_NUMBER = -1


def is_option(word: Any) -> bool:
    """An option starts with a dash and a lower-case letter, so -1 and -X are operands."""
    return type(word) is str and word[:1] == "-" and "a" <= word[1:2] <= "z"


@functools.lru_cache(1024)
def _with_prefix(word: str, *options: str) -> list[str]:
    return [name for name in options if name.startswith(word[1:])]


def parse(
    words: Sequence[str], least: int, most: int | None, options: Mapping[str, int]
) -> tuple[list[str], list[tuple[str, list[str]]]]:
    """Return the operands, and the name and values of each option, in the order given.

    There must be from ``least`` to ``most`` operands. ``options`` gives the number of values of
    each option, of which any unique prefix will do.
    """
    # Most calls have no options. `is_option` is written out in both loops, for speed.
    if least <= len(words) <= (most or len(words)) and most != 0:
        for word in words:
            if type(word) is str and word[:1] == "-" and "a" <= word[1:2] <= "z":
                break
        else:
            return list(words), []
    operands: list[str] = []
    given: list[tuple[str, list[str]]] = []
    for word in words:
        if type(word) is not str or word[:1] != "-" or not is_option(word):
            (given[-1][1] if given else operands).append(word)
            continue
        found = _with_prefix(word, *options)
        if len(found) != 1:
            listed = ", ".join(f"-{name}" for name in found or options) or "none"
            raise Declined(
                f"{word} is ambiguous: it could be {listed}"
                if found
                else f"has no option {word}; it has {listed}"
            )
        given.append((found[0], []))
    for name, values in given:
        if options[name] not in (len(values), ANY_NUMBER):
            raise Declined(f"-{name} takes {counted(options[name], 'value')}, got {len(values)}")
    if len(operands) < least or (most is not None and len(operands) > most):
        count = counted(least if most is None else most, "argument")
        if least != most:
            count = f"at least {count}" if most is None else f"{least} to {most} arguments"
        raise Declined(f"takes {count} before its options, got {len(operands)}")
    return operands, given
