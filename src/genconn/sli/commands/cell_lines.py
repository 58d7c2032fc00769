"""The lines of a cell parameter (.p) file that count, once comments are gone."""

from collections.abc import Callable, Iterator

from ..scalars import atof, f32, scan_float


def microns(value: float) -> float:
    return f32(value * 1e-6)


def leading_numbers(words: list[str]) -> list[float]:
    found = []
    for word in words:
        if scan_float(word) is None:
            break
        found.append(atof(word))
    return found


def meaningful_lines(
    text: str, variable: Callable[[str], float]
) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and words.

    A block comment is ended only by a line that starts with ``*/`` or ``/``, or by any option.
    """
    lines, in_comment = enumerate(text.split("\n"), 1), False
    for number, raw in lines:
        pieces = [raw.lstrip(" \t")]
        while pieces[-1].endswith("\\"):
            pieces[-1] = pieces[-1][:-1]
            pieces.append(next(lines, (0, ""))[1])
        line = " ".join(pieces)
        words = line.split()
        if not words or line.startswith("//"):
            continue
        if line.startswith("/"):
            in_comment = line.startswith("/*")
        elif line.startswith("*/") or words[0] == "*endif":
            in_comment = False
            continue
        elif words[0] == "*ifequal" and len(words) > 2:
            in_comment = abs(variable(words[1]) - atof(words[2])) < 1e-12
            continue
        elif line.startswith("*"):
            in_comment = False
        if not in_comment:
            yield number, words
