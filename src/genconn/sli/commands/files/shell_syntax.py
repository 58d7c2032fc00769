"""Read a line for the shell: simple commands, joined by ``;``, ``&&``, ``||`` and ``if``."""

import re
import shlex
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

_TOKEN = re.compile(r"""\s*(&&|\|\||;|2>&1|2>|>>|>|<|(?:"[^"]*"|'[^']*'|[^\s"';&|<>])+)""")
_NOT_UNDERSTOOD = re.compile(r"[$`(){}~\\]|(^|\s)#")
_JOINERS = (";", "&&", "||")
_REDIRECTS = ("<", ">", ">>", "2>", "2>&1")
_KEYWORDS = ("then", "else", "fi")
_MOST_TOKENS = 500  # which also bounds how deeply ifs are nested


class NotUnderstood(Exception):
    """The line needs a real shell."""


class Word(NamedTuple):
    text: str
    is_quoted: bool  # then it holds no wildcard


@dataclass
class Simple:
    """One command with its arguments."""

    words: list[Word] = field(default_factory=list)
    input: Word | None = None  # the file that it reads in place of standard input
    output: str | None = None  # the file that it is redirected to
    appends: bool = False


@dataclass
class Choice:
    """An ``if`` statement."""

    condition: "Sequence"
    then: "Sequence"
    otherwise: "Sequence"


Sequence: TypeAlias = list[tuple[str, Simple | Choice]]  # each command, after its ;, && or ||


def parse(line: str) -> Sequence:
    tokens, start = [], 0
    while match := _TOKEN.match(line, start):
        tokens.append(match[1])
        start = match.end()
    if line[start:].strip() or _NOT_UNDERSTOOD.search(line) or len(tokens) > _MOST_TOKENS:
        raise NotUnderstood
    sequence = _sequence(tokens)
    if tokens or not sequence:
        raise NotUnderstood
    return sequence


def _take(tokens: list[str], *choices: str) -> str:
    """Remove and return the next token, if it is one of the choices."""
    return tokens.pop(0) if tokens and tokens[0] in choices else ""


def _sequence(tokens: list[str]) -> Sequence:
    sequence: Sequence = []
    joiner = ";"
    while joiner and tokens and tokens[0] not in _KEYWORDS:
        sequence.append((joiner, _choice(tokens) if _take(tokens, "if") else _simple(tokens)))
        joiner = _take(tokens, *_JOINERS)
    if joiner in ("&&", "||"):
        raise NotUnderstood
    return sequence


def _choice(tokens: list[str]) -> Choice:
    condition = _sequence(tokens)
    then = _sequence(tokens) if _take(tokens, "then") else []
    otherwise = _sequence(tokens) if _take(tokens, "else") else []
    if not (condition and then and _take(tokens, "fi")):
        raise NotUnderstood
    return Choice(condition, then, otherwise)


def _word(tokens: list[str]) -> Word:
    if not tokens or tokens[0] in (*_JOINERS, *_REDIRECTS):
        raise NotUnderstood
    token = tokens.pop(0)
    text = "".join(shlex.split(token))
    return Word(text, text != token)


def _simple(tokens: list[str]) -> Simple:
    """Read one command. Its errors are never written to a file, so only /dev/null can take them."""
    command = Simple()
    while tokens and tokens[0] not in _JOINERS:
        redirect = _take(tokens, *_REDIRECTS)
        if not redirect:
            command.words.append(_word(tokens))
        elif redirect == "<":
            if command.input is not None:
                raise NotUnderstood
            command.input = _word(tokens)
        elif redirect == "2>&1":
            if command.output not in (None, "/dev/null"):
                raise NotUnderstood
        elif redirect == "2>":
            if _word(tokens).text != "/dev/null":
                raise NotUnderstood
        elif command.output is None:
            command.output, command.appends = _word(tokens).text, redirect == ">>"
        else:
            raise NotUnderstood
    if not command.words:
        raise NotUnderstood
    return command
