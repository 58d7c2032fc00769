"""Emulate the shell commands that scripts use on their files, such as ``mkdir``, ``rm`` and ``cp``.

GENESIS hands every word that it does not know to ``sh`` (GENESIS: shell/shell_exec.c,
ExecuteCommand). genconn starts no shell. These commands work on the script's own view of its
files, in which all changes go to the output folder.
tests/sli/commands/test_shell.py compares them with a real shell.
"""

import fnmatch
from collections.abc import Callable, Iterator
from pathlib import Path

from ....scripting.outcomes import Failed, Stop
from ....simulation.output_folder import OutputFolder, encoded
from . import shell_syntax
from .shell_syntax import Choice, NotUnderstood, Simple, Word


def _expanded(files: OutputFolder, word: Word) -> list[str]:
    head, slash, tail = word.text.rpartition("/")
    if word.is_quoted or not set("*?[") & set(tail):
        return [word.text]
    names = fnmatch.filter(files.names_in(files.locate(head + slash or ".")), tail)
    shown = [head + slash + name for name in names if name[0] != "." or tail[0] == "."]
    return shown or [word.text]


def _existing(files: OutputFolder, name: str) -> Path:
    if not files.exists(path := files.locate(name)):
        raise Failed(f"there is no file {name!r}")
    return path


def _make_folders(files: OutputFolder, names: list[str], flags: str) -> str:
    for name in names:
        files.make_folder(name)
    return ""


def _touch(files: OutputFolder, names: list[str], flags: str) -> str:
    for name in names:
        if not files.exists(path := files.locate(name)) and not files.is_folder(path):
            files.open_to_write(name)
    return ""


def _remove(files: OutputFolder, names: list[str], flags: str) -> str:
    for name in names:
        if files.is_folder(path := files.locate(name)) and "r" not in flags.lower():
            raise Failed(f"{name!r} is a folder")
        files.remove(path if "f" in flags or files.is_folder(path) else _existing(files, name))
    return ""


def _copy(files: OutputFolder, names: list[str], flags: str, moves: bool = False) -> str:
    if len(names) < 2:
        raise Failed("needs a file and a destination")
    *sources, target = names
    is_into = files.is_folder(files.locate(target)) or target.endswith("/")
    for source in sources:
        path = _existing(files, source)
        name = f"{target}/{path.name}" if is_into else target
        if files.locate(name) == path:
            raise Failed(f"{source!r} is both the source and the destination")
        if files.copy(path, name) and moves:
            files.remove(path)
    return ""


def _list(files: OutputFolder, names: list[str], flags: str) -> str:
    found: list[str] = []
    for name in names or ["."]:
        if files.is_folder(path := files.locate(name)):
            found += (entry for entry in files.names_in(path) if entry[0] != ".")
        elif files.exists(path):
            found.append(name)
        else:
            raise Failed(f"there is no file {name!r}")
    return "".join(f"{name}\n" for name in found)


# Each with the flags that it knows.
SERVED: dict[str, tuple[Callable[[OutputFolder, list[str], str], str], str]] = {
    "mkdir": (_make_folders, "p"),
    "touch": (_touch, ""),
    "rm": (_remove, "rRf"),
    "cp": (_copy, "fp"),
    "mv": (lambda files, names, flags: _copy(files, names, flags, moves=True), "f"),
    "ls": (_list, "1"),
}


def _concatenate(files: OutputFolder, names: list[str], flags: str) -> str:
    return "".join(files.read_known(_existing(files, name)) for name in names)


def _sort(files: OutputFolder, names: list[str], flags: str) -> str:
    """Sort whole lines by their bytes, as in the C locale."""
    texts = (files.read_known(_existing(files, name)) for name in names)
    lines = (line for text in texts if text for line in text.removesuffix("\n").split("\n"))
    return "".join(f"{line}\n" for line in sorted(lines))


def _echo(files: OutputFolder, words: list[str], flags: str) -> str:
    return " ".join(words) + ("" if "n" in flags else "\n")


# These are served only through ``sh``, like the tests: a script or GENESIS may use their names.
_ONLY_WITH_SH = {"cat": (_concatenate, ""), "sort": (_sort, ""), "echo": (_echo, "n")}
_FILTERS = ("cat", "sort")  # they read the files that they are given, or else standard input
_TESTS: dict[str, Callable[[OutputFolder, Path], bool]] = {
    "-e": lambda files, path: files.exists(path) or files.is_folder(path),
    "-r": lambda files, path: files.exists(path) or files.is_folder(path),
    "-f": OutputFolder.exists,
    "-d": OutputFolder.is_folder,
    "-s": lambda files, path: (
        files.is_folder(path) or (files.exists(path) and files.real(path).stat().st_size > 0)
    ),
}


class Shell:
    """Runs lines of shell commands on the script's files. No process is started."""

    def __init__(
        self, files: OutputFolder, show: Callable[[str], None], complain: Callable[[str], None]
    ) -> None:
        self._files, self._show, self._complain = files, show, complain

    def run(self, line: str) -> int | None:
        """Return the exit status. Return None, and do nothing, unless all of it can be served."""
        try:
            sequence = shell_syntax.parse(line)
            for command in _commands_in(sequence):
                self._prepared(command)
        except NotUnderstood:
            return None
        return self._run_sequence(sequence)

    def _run_sequence(self, sequence: shell_syntax.Sequence) -> int:
        status = 0
        for joiner, command in sequence:
            if (joiner == "&&" and status) or (joiner == "||" and not status):
                continue
            if isinstance(command, Choice):
                has_failed = self._run_sequence(command.condition)
                status = self._run_sequence(command.otherwise if has_failed else command.then)
            else:
                status = self._run_simple(command)
        return status

    def _run_simple(self, command: Simple) -> int:
        name = _name_and_words(command)[0]
        try:
            handle = None
            if command.output is not None:
                handle = self._files.open_to_write(command.output, command.appends)
            outcome = self._prepared(command)()
        except NotUnderstood:
            raise Stop(f"{name} depends on a file that genconn cannot know") from None
        except Failed as failure:
            self._complain(f"{name}: {failure}")
            return 2 if name == "ls" else 1
        if isinstance(outcome, bool):
            return 0 if outcome else 1
        if handle is None:
            self._show(outcome)
        else:
            handle.write(encoded(outcome))
        return 0

    def _prepared(self, command: Simple) -> Callable[[], str | bool]:
        """Return what carries a command out, and gives its output or the answer to its test."""
        files, (name, words) = self._files, _name_and_words(command)
        if command.input is not None:
            if name not in _FILTERS or words:
                raise NotUnderstood
            words = [command.input]
        if name in ("true", "false"):
            return lambda: name == "true"
        if name == "test":
            return self._test([text for word in words for text in _expanded(files, word)])
        if name == "[" and words and words[-1].text == "]":
            return self._test([text for word in words[:-1] for text in _expanded(files, word)])
        run, known_flags = (SERVED | _ONLY_WITH_SH).get(name, (None, ""))
        options = [word for word in words if word.text.startswith("-")]
        if name == "echo":  # which prints any other word with a dash, such as a number
            options = [word for word in words[:1] if word.text in ("-n", "-e", "-E", "-ne", "-en")]
        flags = "".join(word.text[1:] for word in options)
        if run is None or set(flags) - set(known_flags):
            raise NotUnderstood
        operands = (
            words[len(options) :] if name == "echo" else [w for w in words if w not in options]
        )
        names = [text for word in operands for text in _expanded(files, word)]
        if name in _FILTERS:
            self._require_known(names)
        return lambda: run(files, names, flags)

    def _test(self, words: list[str]) -> Callable[[], bool]:
        is_negated = words[:1] == ["!"]
        words = words[1:] if is_negated else words
        if len(words) != 2 or words[0] not in _TESTS:
            raise NotUnderstood
        self._require_known(words[1:])
        return lambda: _TESTS[words[0]](self._files, self._files.locate(words[1])) != is_negated

    def _require_known(self, names: list[str]) -> None:
        """A file is unknown if a command that was skipped may have written it."""
        if not names or any(self._files.locate(name) in self._files.written for name in names):
            raise NotUnderstood


def _name_and_words(command: Simple) -> tuple[str, list[Word]]:
    words = command.words
    if words[0].text == "time" and len(words) > 1:
        words = words[1:]
    return words[0].text.removeprefix("/usr").removeprefix("/bin/"), words[1:]


def _commands_in(sequence: shell_syntax.Sequence) -> Iterator[Simple]:
    for _, command in sequence:
        if isinstance(command, Choice):
            yield from _commands_in([*command.condition, *command.then, *command.otherwise])
        else:
            yield command
