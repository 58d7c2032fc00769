"""The lines of a cell parameter (.p) file, read as GENESIS's C library reads them."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from ....scripting.scalars import f32, scan

_LONGEST_LINE = 299  # the rest of a longer one is read as the next


@dataclass
class Lasting:
    """What one ``readcell`` leaves to the next."""

    tail_weight: int = 1  # how many messages a child sends to its parent
    spine_count: int = 0
    last_branch: tuple[str, int] = "", 0
    spines: dict[str, Any] = field(default_factory=dict)  # the values of the options for spines


def microns(value: float) -> float:
    return f32(value * 1e-6)


def _pieces(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(re.findall(r".*\n|.+", text), 1):
        for start in range(0, len(line), _LONGEST_LINE):
            yield number, line[start : start + _LONGEST_LINE].lstrip(" \t")


def meaningful_lines(text: str, variable: Callable[[str], float]) -> Iterator[tuple[int, str]]:
    """Yield each line that counts, with its number.

    A block comment is ended only by a line that starts with ``*/`` or ``/``, or by any option.
    """
    lines, in_comment = _pieces(text), False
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
