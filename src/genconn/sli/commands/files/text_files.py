"""Commands on text files, the environment and the shell, as an import has them.

They are ``openfile``, ``readfile``, ``writefile``, ``closefile``, ``eof``, ``fileexists``, ``cd``,
``getenv``, ``setenv``, ``input`` and ``sh``. Nothing outside the process is changed: what a script
writes is kept in memory, where it can read it back. tests/data/scripts/files.g pins the reading.
"""

import io

from ....scripting import data_flaws
from ....scripting.outcomes import Failed, Unknown, Value
from ....scripting.report import Harmless
from ...genesis import Genesis
from ...language import getopt
from ..basics.text import operands, split_list
from ..registry import command

# The rest of a longer line is read as the next (GENESIS: sim/sim_file.c, do_readfile).
_LONGEST_LINE = 999


@command("sh", "mkdir", is_harmless=True, takes_unknown=True, takes_redirects=True)
def shell(genesis: Genesis, words: list[Value]) -> Value:
    """Skip a shell command. The files that it names become unknown."""
    line = " ".join(word if type(word) is str else "?" for word in words)
    genesis.script.note(
        f"skipped a shell command ({line[:60]}), because genconn starts no process; if the model "
        "needs its effect, run it yourself and remove this line",
        may_matter=False,
    )
    genesis.interpreter.make_files_unknown(words, "a shell command")
    return genesis.script.unknown("a shell command")


@command("cd")
def change_folder(genesis: Genesis, words: list[str]) -> Value:
    folder = genesis.files.locate(operands(words, 1)[0])
    if not genesis.files.is_folder(folder):
        raise Failed(f"there is no folder {words[0]!r}")
    genesis.files.change_folder(folder)
    return 1


@command("input", is_harmless=True)
def ask(genesis: Genesis, words: list[str]) -> Value:
    """A prompt with a default gets it, as in a batch run. Any other answer would be a guess."""
    if len(given := operands(words, 0, 2)) < 2:
        return genesis.script.unknown("the answer to a prompt")
    genesis.script.note(
        f"genconn answers the prompt {given[0][:60]!r} with its default, {given[1][:60]!r}"
    )
    return given[1]


@command("getenv", is_harmless=True, on_failure=None)
def getenv(genesis: Genesis, words: list[str]) -> Value:
    name = operands(words, 1)[0]
    if (value := genesis.files.environment.get(name)) is None:
        return genesis.script.unknown(f"the environment variable {name}, which is not set,")
    return value


@command("setenv", takes_unknown=True)
def setenv(genesis: Genesis, words: list[Value]) -> Value:
    if words and type(words[0]) is str:
        known = [word for word in words[1:] if type(word) is str]
        if len(known) == len(words) - 1 or words[0] == "SIMPATH":
            genesis.files.environment[words[0]] = " ".join(known)[
                : genesis.script.limits.text_length
            ]
        else:
            genesis.files.environment.pop(words[0], None)
    return 0


@command("fileexists", is_harmless=True)
def fileexists(genesis: Genesis, words: list[str]) -> Value:
    path = genesis.files.locate(operands(words, 1)[0])
    content = genesis.files.written.get(path)
    return content if isinstance(content, Unknown) else int(genesis.files.exists(path))


@command("openfile", is_harmless=True)
def openfile(genesis: Genesis, words: list[str]) -> Value:
    name, mode = operands(words, 2)
    files = genesis.files
    path = files.locate(name)
    files.ended.discard(name)
    files.last_lines.pop(name, None)
    if mode.startswith("r"):
        if not files.exists(path) and files.changed_outside is None:
            genesis.script.stop(
                f"openfile: there is no file {name!r}, and the model may depend on it; if it is "
                "in another folder, name that with --cwd or --remap"
            )
        if files.exists(path):
            text = files.read(path)
        else:
            genesis.script.note(
                f"openfile: there is no file {name!r}; a skipped command may have been meant to "
                "write it, so its contents are unknown"
            )
            text = genesis.script.unknown(f"the missing file {name!r}")
    else:
        genesis.script.note_harmless(
            Harmless.UNWRITTEN,
            f"{name} is not written; genconn run --outputs DIR writes it",
        )
        text = files.read(path) if mode.startswith("a") and files.exists(path) else ""
    file = files.open[name] = text if isinstance(text, Unknown) else io.StringIO(text)
    if not mode.startswith("r"):
        files.written[path] = file
        if not isinstance(file, Unknown):
            file.seek(0, io.SEEK_END)
    return 1


def _opened(genesis: Genesis, name: str) -> io.StringIO | Unknown:
    if name not in genesis.files.open:
        raise Failed(f"the file {name!r} is not open")
    return genesis.files.open[name]


@command("closefile", is_harmless=True)
def closefile(genesis: Genesis, words: list[str]) -> Value:
    genesis.files.open.pop(operands(words, 1)[0], None)
    return 1


@command("writefile", is_harmless=True, takes_unknown=True)
def writefile(genesis: Genesis, words: list[Value]) -> Value:
    (name, *items), options = getopt.parse(words, 1, None, {"nonewline": 0, "format": 1})
    file = genesis.files.open.get(name)
    if not isinstance(file, io.StringIO):
        return 1
    given = dict(options)
    if (
        "format" in given
        or any(type(word) is Unknown for word in words)
        or file.tell() > genesis.script.limits.file_size
    ):
        unknown = genesis.script.unknown(f"writing {name}")
        genesis.files.open[name] = genesis.files.written[genesis.files.locate(name)] = unknown
    else:
        file.write(" ".join(items) + ("" if "nonewline" in given else "\n"))
    return 1


@command("readfile", on_failure=[])
def readfile(genesis: Genesis, words: list[str]) -> Value:
    (name,), linemode = getopt.parse(words, 1, 1, {"linemode": 0})
    file = _opened(genesis, name)
    if isinstance(file, Unknown):
        return file
    line = file.readline(_LONGEST_LINE)
    _check_line(genesis, name, file, line)
    if len(line) < _LONGEST_LINE and not line.endswith("\n"):
        genesis.files.ended.add(name)
    return [line.removesuffix("\n")] if linemode or not line else split_list(line)


def _check_line(genesis: Genesis, name: str, file: io.StringIO, line: str) -> None:
    """A loop on ``eof`` reads once beyond the end of a file, so only a second time is a flaw."""
    earlier = genesis.files.last_lines.get(name, ())
    if not line and earlier[-1:] == ("",):
        data_flaws.tell(
            genesis.script, "readfile", name, "the script reads past the end of the file"
        )
    elif flaw := data_flaws.flaw_of_row(line, earlier):
        number = file.getvalue().count("\n", 0, file.tell() - 1) + 1
        data_flaws.tell(genesis.script, "readfile", name, flaw, number)
    genesis.files.last_lines[name] = (*earlier[-1:], line)


@command("eof", is_harmless=True)
def eof(genesis: Genesis, words: list[str]) -> Value:
    file = _opened(genesis, operands(words, 1)[0])
    return file if isinstance(file, Unknown) else int(words[0] in genesis.files.ended)
