"""The goals for the benchmarks' figures. A run prints which it met; the manual names none."""

import math
from fnmatch import fnmatchcase
from typing import NamedTuple


class Goal(NamedTuple):
    """A bound on all figures whose names match a pattern, in which * stands for any text."""

    figures: str
    at_most: float = math.inf
    at_least: float = 0.0

    def __str__(self):
        return f"at least {self.at_least:g}" if self.at_least else f"at most {self.at_most:g}"


# The goal for imports is for those scripts that take GENESIS longer than this.
LONG_IMPORT_SECONDS = 2.0

GOALS = {
    "runs": [
        Goal("purkinje7176, *", at_most=0.5),
        Goal("ACnet2, *", at_most=0.25),
        Goal("cortex.g, side 64, *", at_most=0.1),
    ],
    "messages": [
        Goal("Network_withoutGraphics.g*: time / GENESIS's*", at_most=1),
        Goal("Network_withoutGraphics.g*: memory / GENESIS's*", at_most=2),
    ],
    "imports": [Goal("*", at_most=1)],
    "starts": [Goal("*", at_most=2)],
    "turns": [Goal("*", at_most=1.5)],
    "threads": [
        Goal("ACnet2, *: speed on two threads / one", at_least=1.6),
        Goal("purkinje7176, *: speed of stepping / GENESIS's", at_least=2.5),
    ],
    "growth": [Goal("*", at_most=12)],
    "neuron": [
        Goal("two ranks / one: *", at_least=1.6),
        Goal("time / the earlier release's: *", at_most=1),
        Goal("largest rank, with twice the ranks / before: *", at_most=0.95),
        Goal("the cells on the largest of 8 ranks / on one", at_most=0.25),
    ],
    "peers": [
        Goal("NEST / keyed", at_least=8),
        Goal("by hand / keyed", at_least=4),
        Goal("keyed into Brian2 / loading a ready list", at_most=3),
        Goal("Brian2's connect / keyed into Brian2", at_least=1.5),
        Goal("by hand / replay", at_least=3),
        Goal("replay / by hand", at_most=4),
    ],
    "files": [Goal("loading net.csv / numpy.loadtxt", at_most=2)],
}


def verdicts(section, figures):
    """Return a line for each of a section's figures that has a goal, and for each goal without."""
    lines = []
    for goal in GOALS.get(section, ()):
        names = [name for name in figures if fnmatchcase(name, goal.figures)]
        if not names:
            lines.append(f"NOT MEASURED  {section}: {goal.figures} ({goal})")
        for name in names:
            verdict = "met" if goal.at_least <= figures[name] <= goal.at_most else "MISSED"
            lines.append(f"{verdict:<6}  {section}: {name} = {figures[name]:.3f} ({goal})")
    return lines
