"""Compare the path in a wiring line with the number of cells that the line is run on.

Wiring lines run without an element tree, so a path cannot select cells. Where a path would have
selected some in GENESIS, the user must pass only those.
"""

import math
import re

from .._display import counted
from ..scripting.outcomes import Stop

_BRACKETS = re.compile(r"\[([^\]]*)")
_RANGE = re.compile(r"(\d{1,18})(?:-(\d{1,18}))?", re.ASCII)


def _most_elements(path: str) -> float:
    """Return how many elements a path can select at most. Without brackets, that is index 0."""
    most = 1.0
    for level in path.split("/"):
        name = level.partition("[")[0]
        brackets = _BRACKETS.findall(level)
        ranges = [found for text in brackets if (found := _RANGE.fullmatch(text))]
        if "#" in name or "?" in name or (brackets and not ranges):
            return math.inf
        most *= min((max(int(r[2] or r[1]) - int(r[1]) + 1, 0) for r in ranges), default=1)
    return most


def check(command: str, end: str, path: str, size: int, connects: bool) -> str | None:
    """Refuse a path that selects fewer than ``size`` cells. Return a warning if it may do so.

    ``end`` is "source" or "destination". Only a command that ``connects`` is refused, because any
    other is right if the remaining cells have no synapses.
    """
    most = sum(_most_elements(part) for part in path.split(",") if part)
    has_selector = any(_BRACKETS.findall(path))
    if most == size or (most > size and not has_selector):
        return None
    applies = f"here paths are ignored, and the line applies to {counted(size, end)}"
    advice = "pass only the cells that the path selects, or leave the paths out"
    if most > size:
        return f"{command}: {path} may select only some cells in GENESIS, but {applies}; {advice}"
    selected = counted(int(most), "element")
    found = f"{command}: {path} selects at most {selected} in GENESIS, but {applies}; {advice}"
    if connects and has_selector:  # a plain name may be meant as a label for the population
        raise Stop(found)
    return found
