"""The slots of a message, each of which names a field of the source or holds a constant."""

import functools
import math
import re
from collections.abc import Iterator

from ..scripting.scalars import atof

_PLAIN_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", re.ASCII)


def is_constant(slot: str) -> bool:
    """Return whether a slot of a message holds a number, and not the name of a field."""
    return slot[:1] in ("*", "'", "+", "-") or slot.removeprefix(".")[:1].isdigit()


def constant_of(slot: str) -> float:
    """Return the number in a slot that `is_constant`, in single precision."""
    return atof(slot.lstrip("*'"))


def with_numbers(slots: tuple[str | None, ...], numbers: Iterator[float]) -> tuple[str, ...]:
    """Undo `without_numbers`. Each number gets a text that reads back as the same number."""
    return tuple([_text_of(next(numbers)) if slot is None else slot for slot in slots])


def _text_of(number: float) -> str:
    # Without a sign, "inf" and "nan" would name fields.
    return repr(number) if math.isfinite(number) else f"{number:+}"


@functools.lru_cache(1024)
def without_numbers(slots: tuple[str, ...]) -> tuple[tuple[str | None, ...], tuple[float, ...]]:
    """Return slots with None in place of each plain number, and those numbers."""
    names: list[str | None] = []
    numbers = []
    for slot in slots:
        if _PLAIN_NUMBER.fullmatch(slot):
            names.append(None)
            numbers.append(float(slot))
        else:
            names.append(slot)
    return tuple(names), tuple(numbers)
