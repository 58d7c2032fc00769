"""What can be seen of a script without running it.

The real parser cannot serve here, because it resolves names and includes as the script runs. The
patterns below can miss a case, which only makes the ranking of main scripts less sure.
"""

import re
import textwrap
from pathlib import Path
from typing import NamedTuple

from ..errors import GenconnError
from ..io.decoding import open_text

_MOST_CHARACTERS = 2**20
_LONGEST_COMMENT = 100
_STRING_OR_COMMENT = re.compile(r'"[^"\n]*"|//[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)
_STATEMENT = re.compile(r"(?:^|;)[ \t]*([A-Za-z_][\w./-]*)(@\S+)?[ \t]*([^\s;]*)", re.MULTILINE)
_GETENV = re.compile(r'\bgetenv\s+"?(\w+)')
_ARGUMENT = re.compile(r"\barg[cv]\b|\$\d")
_BLOCKS = ("function", "if", "for", "foreach", "while")
# Lines of a header that say nothing about the model.
_BOILERPLATE = re.compile(
    r"genesis\W*$|-\*-|\$(Id|Log|Revision|Header|Date)\b|copyright|^\(c\)|licen[sc]e|^include\b",
    re.IGNORECASE,
)


class Outline(NamedTuple):
    """The includes, commands and first comment of one script."""

    includes: tuple[str, ...]  # as they are written
    commands: frozenset[str]  # outside functions; of a ``create``, also with its object type
    functions: dict[str, set[str]]  # the same for each function that it defines
    environment: frozenset[str]  # the variables that it reads with getenv
    reads_arguments: bool
    comment: str


def read_start(path: Path) -> str:
    """Return the text of a file, as far as is needed here, or "" if it is not text."""
    try:
        with open_text(path) as file:
            return file.read(_MOST_CHARACTERS)
    except (GenconnError, OSError, ValueError, EOFError):
        return ""


def outline_of(path: Path) -> Outline:
    text = read_start(path)
    code = _STRING_OR_COMMENT.sub(lambda match: match[0] if match[0][0] == '"' else " ", text)
    includes: list[str] = []
    commands: set[str] = set()
    functions: dict[str, set[str]] = {}
    current, depth = commands, 0
    for command, _, word in _STATEMENT.findall(code.replace("\\\n", " ")):
        if command == "include":
            includes.append(word.strip('"'))
        elif command == "function":
            current, depth = functions.setdefault(word.partition("(")[0], set()), 1
        elif command in _BLOCKS:
            depth += 1
        elif command == "end":
            depth = max(depth - 1, 0)
            current = current if depth else commands
        else:
            current.update((command, f"{command} {word}") if command == "create" else (command,))
    environment = frozenset(_GETENV.findall(code))
    reads_arguments = bool(_ARGUMENT.search(code))
    comment = _first_comment(text, path)
    return Outline(
        tuple(includes), frozenset(commands), functions, environment, reads_arguments, comment
    )


def _first_comment(text: str, path: Path) -> str:
    """Return the start of the first comment that says more than "genesis" and the file's name."""
    filler = re.compile(rf"^(genesis\b\W*)?({re.escape(path.name)}\W*)?", re.IGNORECASE)
    lines: list[str] = []
    end = 0
    for match in _STRING_OR_COMMENT.finditer(text):
        if lines and text[end : match.start()].strip():
            break
        end = match.end()
        for line in match[0].splitlines() if match[0][0] == "/" else ():
            words = filler.sub("", line.strip("/*=-#_+ \t"))
            if re.search(r"[A-Za-z]{3}", words) and not _BOILERPLATE.search(words):
                lines.append(words)
        if sum(map(len, lines)) > _LONGEST_COMMENT:
            break
    return textwrap.shorten(" ".join(lines), _LONGEST_COMMENT, placeholder=" ...")
