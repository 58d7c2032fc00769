"""Turn the words of the 15 wiring commands into the keywords that `genconn.rules` takes."""

from collections.abc import Callable, Sequence
from typing import Any

from ....regions import Region
from ....rules.catalogue import DIMENSIONS, FLAVOURS
from ....scripting.outcomes import Failed
from ...language import getopt

REGIONS = ("sourcemask", "sourcehole", "destmask", "desthole")
COMMANDS = (*DIMENSIONS, *FLAVOURS)
_NOISE = {"uniform": 1, "gaussian": 2, "exponential": 2, "absoluterandom": 0}
_PERIODIC = {"planar": 0, "pbc": 3}


def _value_counts(command: str) -> dict[str, int]:
    newest = command.endswith("3")
    if command in DIMENSIONS:
        counts = {
            "relative": 0,
            "probability": 1,
            **dict.fromkeys(REGIONS, 1 + 2 * DIMENSIONS[command]),
        }
        return counts | ({"decay": 4, **_PERIODIC} if newest else {})
    if command == "normalizeweights":
        return {"fixed": 1, "uniform": 2, "gaussian": 4}
    if command == "syndelay":
        return {"add": 0, **_NOISE}
    if FLAVOURS[command].column == "weight":
        formula = {"decay": 4 if newest else 3}
    else:
        formula = {"radial": 1, "add": 0}
    return {"fixed": 1, **formula, **_NOISE, **(_PERIODIC if newest else {})}


def parse(
    command: str, words: Sequence[str], number: Callable[[str], float]
) -> tuple[list[str], dict[str, Any]]:
    """Return the paths, of which there may be none, and the keywords."""
    least = 1 if command == "syndelay" else 0  # its last operand is the delay
    paths, given = getopt.parse(words, least, 2, _value_counts(command))
    keywords: dict[str, Any] = {"delay": number(paths.pop())} if command == "syndelay" else {}
    for name, texts in given:
        if name in REGIONS:
            shapes = "box", "ellipse" if DIMENSIONS[command] == 2 else "ellipsoid"
            shape = next((shape for shape in shapes if shape.startswith(texts[0])), None)
            if shape is None:
                raise Failed(f"-{name} must be {' or '.join(shapes)}, got {texts[0]!r}")
            keywords.setdefault(name, []).append(Region(shape, tuple(map(number, texts[1:]))))
        elif name in keywords and command in FLAVOURS and texts and name != "pbc":
            raise Failed(f"-{name} is given twice")
        else:
            numbers = [number(text) for text in texts]
            if not numbers:
                keywords[name] = True
            else:
                keywords[name] = numbers[0] if len(numbers) == 1 else numbers
    if command in FLAVOURS:
        _check_choices(command, keywords)
    return paths, keywords


def _check_choices(command: str, keywords: dict[str, Any]) -> None:
    """Require one formula for the weights or delays, and at most one kind of noise."""
    groups = [("fixed", "decay", "radial"), ("uniform", "gaussian", "exponential")]
    if command == "normalizeweights":
        groups = [("fixed", "uniform", "gaussian")]
    for group in groups:
        present = [name for name in group if name in keywords]
        if len(present) > 1:
            raise Failed(f"-{present[0]} and -{present[1]} cannot be used together")
        if command != "syndelay" and "fixed" in group and not present:
            choices = [f"-{name}" for name in group if name in _value_counts(command)]
            raise Failed(f"needs one of {', '.join(choices)}")
