"""Cut a script into tokens.

The same text is cut differently in an expression, among a command's words, and in the list of a
``foreach``. The parser therefore names a mode whenever it asks for a token. The modes are the start
conditions of GENESIS's lexer (GENESIS: ss/script.l, the default, LIT and FUNCLIT).
"""

import re
import sys
from typing import NamedTuple

from ...scripting.outcomes import Place

_NUMBER = r"(?P<float>(?:\d+\.\d*|\.\d+)(?:[eE][-+]?\d+)?|\d+[eE][-+]?\d+)|(?P<int>\d+)"
_SHARED = (
    r"(?P<newline>\n)|(?P<skip>//.*)|(?P<continues>\\.*)"
    r'|(?P<string>"(?:\\"|[^"])*+")|(?P<dollar>\$\d{1,9})'
)
_EXPRESSION = re.compile(
    rf"{_SHARED}|(?P<comment>/\*)|(?P<blank>[ \t]+)|{_NUMBER}|(?P<name>[A-Za-z_]\w*)"
    r"|(?P<symbol>[<>=!]=|\|\||&&|\*\*|.)",
    re.ASCII,
)


def _word_pattern(stops: str) -> re.Pattern[str]:
    # Inside a command, /* opens a comment only as a word by itself.
    letter = rf'[^ \t\n{{}}"$\\{stops}]'
    return re.compile(
        rf"{_SHARED}|(?P<comment>/\*(?!{letter}))"
        rf"|(?P<space>[ \t]+)|(?P<text>{letter}+)|(?P<symbol>.)",
        re.ASCII,
    )


MODES = {"expression": _EXPRESSION, "command": _word_pattern(";"), "list": _word_pattern("(),")}
# An offset in the text, its line, and whether that line is continued. It is a plain tuple because
# one is made for every token.
Mark = tuple[int, int, bool]


class Token(NamedTuple):
    kind: str  # the name of the group that matched, or "eof"
    text: str

    def __str__(self) -> str:
        if self.kind == "newline":
            return "the end of the line"
        return "the end of the file" if self.kind == "eof" else repr(self.text[:40])


class Scanner:
    """Reads the tokens of one script file, and can go back to a position that `mark` has given."""

    def __init__(self, text: str, file: str) -> None:
        self._text, self._file = sys.intern(text + "\n"), file  # so that copies compare at once
        self._at, self._line, self._continues = 0, 1, False
        # Where and in which mode the last token was read, that token, and where it ends.
        self._peeked: tuple[object, Token, Mark] = None, Token("eof", ""), self.mark()
        self.odd_strings: set[Place] = set()  # of strings that end in an escaped quote

    @property
    def place(self) -> Place:
        return Place(self._file, self._line)

    @property
    def whole(self) -> tuple[str, str]:
        """The file's name and text, which identify it in a cache."""
        return self._file, self._text

    def mark(self) -> Mark:
        return self._at, self._line, self._continues

    def back_to(self, mark: Mark) -> None:
        self._at, self._line, self._continues = mark

    def peek(self, mode: str = "expression") -> Token:
        mark = self._at, self._line, self._continues
        if (mark, mode) != self._peeked[0]:
            self._peeked = (mark, mode), self._read(mode), self.mark()
            self._at, self._line, self._continues = mark
        return self._peeked[1]

    def take(self, mode: str = "expression") -> Token:
        token = self.peek(mode)
        self._at, self._line, self._continues = self._peeked[2]
        return token

    def _read(self, mode: str) -> Token:
        """Skip comments, and return the next token.

        A backslash hides the rest of its line and joins the next one, with a space between the
        words of a command (GENESIS: ss/script.l, the variable ``continuation``).
        """
        while match := MODES[mode].match(self._text, self._at):
            kind, self._at = str(match.lastgroup), match.end()
            if kind == "comment":
                self._skip_to("*/")
            elif kind == "continues":
                self._continues = True
            elif kind == "newline":
                self._line += 1
                continues, self._continues = self._continues, False
                if not continues:
                    return Token(kind, "\n")
                if mode != "expression":
                    return Token("space", " ")
            elif kind == "string":
                if match[0].endswith('\\""'):
                    self.odd_strings.add(self.place)
                self._line += match[0].count("\n")
                return Token(kind, match[0][1:-1].replace('\\"', '"'))
            elif kind not in ("skip", "blank"):
                return Token(kind, match[0])
        return Token("eof", "")

    def _skip_to(self, end: str) -> None:
        found = self._text.find(end, self._at)
        stop = len(self._text) if found < 0 else found + len(end)
        self._line += self._text.count("\n", self._at, stop)
        self._at = stop

    def skip_line(self) -> None:
        """After a syntax error, go on from the next line."""
        if self._at == 0 or self._text[self._at - 1] != "\n":
            self._skip_to("\n")
        self._continues = False
