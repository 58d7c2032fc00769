"""Sets of examples are only counted: moving a part of one draws from the stream of the weights."""

import re
from pathlib import PurePath

from ..._display import counted
from ...random import lens_kernels
from ...rules.groups.lens_order import share
from ..files import decoded
from ..session import LensSession, command
from ..words import LensError, TclWord, names_in, operands, options

_COOKIE = b"\xaa" * 4
_HEADER = re.compile(r"\s*(?:(proc:)|(?:max|min|grace|def[IT]|act[IT]):\s*[^\s;{}\[\]]+)")
_MARK = re.compile(r";|(?:name|proc):")
_PLAIN_BLOCK = re.compile(r'\s*([^\s{}()\[\]"]*)')
_BRACKET = re.compile(r'\\.|[{}()\[\]"]', re.DOTALL)


def _block(text: str, start: int) -> tuple[str, int]:
    """Return a name or a procedure, and where it ends."""
    plain = _PLAIN_BLOCK.match(text, start)
    assert plain is not None
    if plain[1]:
        return plain[1], plain.end()
    waiting: list[str] = []
    for match in _BRACKET.finditer(text, plain.end()):
        if match[0] in "})]" or (match[0] == '"' and waiting[-1:] == ['"']):
            del waiting[-1:]
        elif len(match[0]) == 1:
            waiting.append(match[0])
        if not waiting:
            return text[plain.end() + 1 : match.start()], match.end()
    raise LensError("a bracket of the example file is not closed")


def _survey(content: bytes) -> tuple[list[str], int]:
    """Return the procedures that LENS runs on loading a file, and its number of examples."""
    if content.startswith(_COOKIE):
        procedure, _, rest = content[8:].partition(b"\0")
        return [decoded(procedure)], int.from_bytes(rest[28:32])
    text, place, procedures = re.sub(r"(?m)^[ \t]*#.*", "", decoded(content)), 0, []
    while setting := _HEADER.match(text, place):
        procedure_text, place = _block(text, setting.end()) if setting[1] else ("", setting.end())
        procedures.append(procedure_text)
    count = -text[place:].lstrip().startswith(";")  # which ends the header
    while mark := _MARK.search(text, place):
        count += mark[0] == ";"
        place = mark.end() if mark[0] == ";" else _block(text, mark.end())[1]
    return procedures, count


@command("loadExamples")
def load_examples(session: LensSession, words: list[TclWord]) -> str:
    (file,), given = operands(words[:1], 1), options(words[1:], "set num exmode mode")
    stem = re.sub(r"(\.b?ex)?(\.gz|\.Z)?$", "", PurePath(file).name, count=1)
    name, mode, counts = given.get("set", stem), given.get("mode", "")[:1], session.example_counts
    session.report.passed_over["examples"] += 1
    if name in counts and not mode:
        return name
    before, counts[name] = counts.get(name, 0) if mode == "A" else 0, None
    if file.startswith(("|", "-")) or mode == "P":
        return name
    if (path := session.files.find(file)) is None:
        session.complain(f"loadExamples: there is no file {file[:200]!r}; LENS would stop here")
    elif path in session.files.written or path.stat().st_size <= session.limits.file_size:
        procedures, count = _survey(session.files.read(file))
        session.check_limit()
        count = min(count, given["num"].whole or count) if "num" in given else count
        counts[name] = None if before is None else before + count
        for procedure in filter(None, procedures):
            session.tcl.evaluate(procedure)
    return name


def count_of(session: LensSession, name: str) -> int | None:
    if name not in session.example_counts:
        raise LensError(f"there is no set of examples {name[:60]!r}")
    return session.example_counts[name]


@command("moveExamples")
def move_examples(session: LensSession, words: list[TclWord]) -> object:
    copies = bool(words) and words[-1].startswith("-c")
    source, target, *numbers = operands(words[: len(words) - copies], 2, 4)
    size, counts = count_of(session, source), session.example_counts
    session.report.passed_over["examples"] += 1
    is_range = len(numbers) == 2 or (len(numbers) == 1 and numbers[0].isdecimal())
    moved: int | None = (numbers[1].whole if numbers[1:] else 1) if is_range else 0
    if not moved:
        part = numbers[0].real if len(numbers) == 1 else 1.0
        if not 0 <= part <= 1:
            raise LensError("the proportion must be from 0 to 1")
        if size is None:
            session.doubt, moved = f"moveExamples of {source[:60]}, whose size is unknown", None
        else:
            lens_kernels.select(session.rng._congruence, moved := share(size, part), size)
    elif size is not None and not 0 <= numbers[0].whole <= size - moved <= size:
        raise LensError(f"{source[:60]} has only {counted(size, 'example')}")
    for name, sign in ((source, -(not copies)), (target, 1)):
        old = counts.get(name, 0)
        counts[name] = None if old is None or moved is None else old + sign * moved
    return "" if moved is None else moved


@command("deleteExampleSets")
def delete_sets(session: LensSession, words: list[TclWord]) -> None:
    (listed,) = operands(words, 1)
    for name in list(session.example_counts) if listed == "*" else names_in(listed):
        count_of(session, name)
        del session.example_counts[name]


@command("useTrainingSet", "useTestingSet")
def use_set(session: LensSession, words: list[TclWord]) -> str:
    session.report.passed_over["examples"] += 1
    for name in filter(None, operands(words, 0, 1)):
        count_of(session, name)
    return "".join(f'"{name}" ' for name in session.example_counts) * (not words)
