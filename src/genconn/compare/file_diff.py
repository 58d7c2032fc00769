"""What the comparisons of two files of spikes, and of two files of traces, have in common."""

from collections.abc import Sequence
from typing import NamedTuple

from .._display import printable

# genconn's tables have times of 12 digits. Those of NWB are sums, which this also covers.
OWN_TIME_PRECISION = 2e-11


class FileDiff(NamedTuple):
    """How two files differ, with notes on what was compared."""

    compared: str  # such as "41 spikes of 3 sources"
    differences: list[str]
    notes: list[str]

    @property
    def identical(self) -> bool:
        return not self.differences

    def __str__(self) -> str:
        lines = [f"identical: {self.compared}"]
        if self.differences:
            lines = [*self.differences, f"compared: {self.compared}"]
        return "\n".join(map(printable, (*lines, *self.notes)))


def time_scales(
    units: Sequence[float | None], names: Sequence[str], notes: list[str]
) -> list[float]:
    """Return the factors that bring the times of two files to one unit.

    ``units`` has each file's unit in seconds, if it names one. One that does not is taken to be in
    the other's, and a note says so.
    """
    first, second = units
    if first and second:
        return [1.0, 1.0] if first == second else [first, second]
    if unit := first or second:
        symbol = {1.0: "s", 1e-3: "ms"}.get(unit, f"units of {unit:g} s")
        name = names[1] if first else names[0]
        notes.append(f"{name} names no unit of time, and is assumed to be in {symbol}")
    return [1.0, 1.0]


def only_in_one(kind: str, sides: Sequence[Sequence[str]], names: Sequence[str]) -> list[str]:
    """Return a line for each file that has sources or columns which the other lacks."""
    lines = []
    for side, other, name in zip(sides, map(set, sides[::-1]), names, strict=True):
        if extra := [each for each in side if each not in other]:
            more = f", and {len(extra) - 1:,} more" if extra[1:] else ""
            lines.append(f"only {name} has the {kind} {extra[0]}{more}")
    return lines
