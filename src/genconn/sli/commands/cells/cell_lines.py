"""Split a cell parameter (.p) file into the lines that ``readcell`` acts on."""

import functools
import re
from array import array
from collections.abc import Callable, Iterator
from typing import Any

from ....scripting.scalars import f32, scan

_LONGEST_LINE = 299  # the rest of a longer one is read as the next


def microns(value: float) -> float:
    """Convert a length in a cell file from micrometres to metres."""
    return f32(value * 1e-6)


@functools.cache
def _tidy_line(count: int, most_channels: int) -> re.Pattern[str]:
    word, number = r"[\w.\[\]]+", r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
    geometry, channel = rf"(?:\s+{number}){{{count}}}", rf"\s+{word}\s+{number}"
    return re.compile(rf"{word}\s+{word}{geometry}(?:{channel}){{,{most_channels}}}\s*", re.ASCII)


def tidy_items(line: str, count: int, most_channels: int) -> list[Any] | None:
    """Return the words and numbers of a compartment's line, or None if it has anything else.

    ``count`` numbers follow the two names. Nearly all lines are so, and need no slow scanning.
    """
    if _tidy_line(count, most_channels).fullmatch(line) is None:
        return None
    items: list[Any] = line.split()
    for numbers in (slice(2, 2 + count), slice(3 + count, None, 2)):
        items[numbers] = array("f", map(float, items[numbers]))
    return items


def _buffered_lines(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(re.findall(r".*\n|.+", text), 1):
        for start in range(0, len(line), _LONGEST_LINE):
            yield number, line[start : start + _LONGEST_LINE].lstrip(" \t")


def meaningful_lines(text: str, variable: Callable[[str], float]) -> Iterator[tuple[int, str]]:
    """Yield each option and each compartment's line, with its line number.

    A block comment is ended only by a line that starts with ``*/`` or ``/``, or by any option, and
    ``*ifequal`` skips the lines after it when its values are equal, not when they differ
    (GENESIS: tools/new_parser.c, do_read_cell).
    """
    lines = _buffered_lines(text)
    in_comment = False
    for number, line in lines:
        while line[-2:-1] == "\\":
            line = f"{line[:-2]} {next(lines, (0, ''))[1]}"
        if len(line) < 2 or line.startswith("//") or line.isspace():
            continue
        if line.startswith("/"):
            in_comment = line.startswith("/*")
        elif line.startswith("*"):
            name, *rest = scan(line, "ssf")
            if name == "*ifequal" and len(rest) == 2:
                in_comment = abs(f32(variable(rest[0]) - rest[1])) < 1e-12
                continue
            in_comment = False
            if name == "*endif" or line.startswith("*/"):
                continue
        if not in_comment:
            yield number, line
