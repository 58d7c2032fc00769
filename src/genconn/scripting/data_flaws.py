"""Warn of flaws in a script's data files. GENESIS reads past them in silence."""

import re
from collections.abc import Sequence

from .._display import counted
from .running_script import RunningScript

_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?|inf(?:inity)?|nan)"
_WHOLE_NUMBER = re.compile(_NUMBER, re.ASCII | re.IGNORECASE)
_WORD = re.compile(r"[^\s\x1a\0]+")  # some editors end a file with Ctrl-Z
_COMMENT = re.compile(r"#|//|/\*|%")
_LONGEST_SHOWN = 30


def is_number(word: str) -> bool:
    return _WHOLE_NUMBER.fullmatch(word) is not None


def words_of(line: str) -> list[str]:
    """Return the words of a line, up to a comment."""
    return _WORD.findall(_COMMENT.split(line, maxsplit=1)[0])


def tell(
    script: RunningScript, command: str, name: str, flaw: str, line: int | None = None
) -> None:
    """Warn of a flaw in a file. Files with many flaws, and many such files, are summed up."""
    place = name if line is None else f"{name}:{line}"
    script.report.note(script.where, f"{command}: {place}: {flaw}", cause=f"a flaw for {command}")


def not_a_number(word: str) -> str:
    return f"{word[:_LONGEST_SHOWN]!r} is not a number"


def first_other_word(text: str) -> tuple[int, str] | None:
    """Return the first word that is not a number, after its line. A closing comment is no flaw."""
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        word = next((word for word in _WORD.findall(line) if not is_number(word)), None)
        if word is not None:
            is_closing = _COMMENT.match(word) and not any(map(words_of, lines[number:]))
            return None if is_closing else (number, word)
    return None


def check_stream(
    script: RunningScript,
    command: str,
    name: str,
    text: str,
    count: int,
    row: int,
    skipped_lines: int = 0,
) -> None:
    """Check a file of which a command has read ``count`` numbers, in rows of ``row``."""
    if (found := first_other_word(text)) is not None:
        line, word = found
        flaw = (
            f"{not_a_number(word)}. As in GENESIS, reading stops there, after "
            f"{counted(count, 'number')}"
        )
        tell(script, command, name, flaw, line + skipped_lines)
    elif not count:
        tell(script, command, name, "the file contains no number")
    elif count % row:
        flaw = f"the file seems cut short: its last row has {count % row} of {row} numbers"
        tell(script, command, name, flaw)


def check_lines(
    script: RunningScript, command: str, name: str, lines: Sequence[str], most: int
) -> None:
    """Check a file of which a command reads up to ``most`` numbers from the start of each line."""
    flaws = []
    for number, line in enumerate(lines, 1):
        words = words_of(line)
        other = next((word for word in words[:most] if not is_number(word)), None)
        if other is not None:
            flaws.append((number, f"{not_a_number(other)}. As in GENESIS, the line ends there"))
        elif len(words) > most:
            read = (
                "the first number of a line is"
                if most == 1
                else (f"the first {most} numbers of a line are")
            )
            flaws.append((number, f"as in GENESIS, only {read} read"))
    if flaws:
        number, flaw = flaws[0]
        more = (f" (and flaws in {counted(len(flaws) - 1, 'more line')})") if len(flaws) > 1 else ""
        tell(script, command, name, flaw + more, number)


def flaw_of_row(line: str, earlier_lines: Sequence[str]) -> str:
    """Return what is wrong with a line that ``readfile`` gives, if the last two were a table's.

    Only the script knows what its file should hold. So a flaw is a word with digits where those
    lines had a number, or a last line that is shorter than they and has no line break.
    """
    words = line.split()
    other = next((word for word in words if not is_number(word)), None)
    if len(earlier_lines) < 2 or not words or (other is None and line.endswith("\n")):
        return ""
    first, second = (earlier.split() for earlier in earlier_lines)
    if len(first) != len(second) or not all(map(is_number, first + second)):
        return ""
    if other is None and len(words) < len(first):
        return f"the file seems cut short: its last row has {len(words)} of {len(first)} numbers"
    if other is not None and len(words) == len(first) and not _COMMENT.search(line):
        digits = sum(character.isdigit() for character in other)
        letters = sum(character.isalpha() and character not in "eE" for character in other)
        if digits and letters <= 1:
            return f"{not_a_number(other)}, though the lines before it contain only numbers"
    return ""
