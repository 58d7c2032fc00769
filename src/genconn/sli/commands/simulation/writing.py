"""The commands that differ where the script's own files are wanted.

A script-driven run writes those files at once. A dry run notes them, for the run of its Model.
"""

import itertools
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ....elements import wildcards
from ....elements.element import Element
from ....scripting.outcomes import Unknown, Value
from ...genesis import CommandTable, Genesis
from ...language import getopt
from ...language.command import Command, Spelling
from ..files import gen2spk, printing, shell, text_files
from . import saving, stepping

SHELL_COMMANDS = ("sh", "time", *shell.SERVED)
_WRITING = ("save", "tab2file", "gen2spk", "openfile", "writefile", "closefile")


def _reset_element(genesis: Genesis, element: Element) -> None:
    if element.mechanism.writer is None:
        stepping.reset_element(genesis, element)
    elif (writer := genesis.outputs_in_use.of(element)) is not None:
        writer.attempt("reset")


def _follow_action(genesis: Genesis, element: Element, action: str, words: list[str]) -> bool:
    is_scripted = action in element.kind.actions and genesis.tree.active is not element
    if is_scripted or element.mechanism.writer is None:
        return stepping.follow_action(genesis, element, action, words)
    if (writer := genesis.outputs_in_use.of(element)) is not None:
        writer.attempt("call", action, words)
    return True


def writes_a_file(name: str, words: Spelling) -> bool:
    return name in _WRITING or ">" in words or ">>" in words


def _file_of(name: str, words: Spelling) -> str | None:
    """Return the name of the file to which a command prints, if that is known."""
    redirected = (file for sign, file in itertools.pairwise(words) if sign in (">", ">>"))
    return words[0] if name == "writefile" and words else next(redirected, None)


def _absorb(genesis: Genesis, name: str, words: Spelling, cause: Unknown) -> bool:
    """A file is given up if a command that bears on it may not have run."""
    if writes_a_file(name, words):
        genesis.script.note(
            f"{name} is skipped, so its file may differ from GENESIS's: it depends on "
            f"{cause.origin}"
        )
        if (file := _file_of(name, words)) is not None:
            genesis.outputs_in_use.note_unknown(file, cause)
    if not stepping.absorb(genesis, name, words, cause):
        return False
    place = {"addmsg": 1, "useclock": 0}.get(name)
    if place is not None and (path := words[place]):
        for element in wildcards.expand(genesis.tree, path):
            if (writer := genesis.outputs_in_use.of(element)) is not None:
                writer.give_up(f"it depends on {cause.origin}")
    return True


def _shell(name: str, genesis: Genesis, words: list[Value]) -> Value:
    """A command gives its exit status times 256, and sh 0. GENESIS's own mkdir gives 1 or 0."""
    words = words if name == "sh" else [name, *words]
    if not all(type(word) is str for word in words):
        return text_files.shell(genesis, words)
    is_new = name == "mkdir" and not genesis.files.is_folder(genesis.files.locate(words[-1]))
    served = shell.Shell(
        genesis.output_folder, genesis.show, partial(genesis.script.note, may_matter=False)
    )
    if (status := served.run(" ".join(words))) is None:
        return text_files.shell(genesis, words)
    if name == "mkdir":
        return int(is_new and not status)
    return 0 if name == "sh" else 256 * status


def _not_written(name: str, genesis: Genesis, words: list[Value]) -> Value:
    """Pass over a command whose file is its first word, and say that the file is missing."""
    genesis.script.report.ignore("output", name)
    if words and type(file := words[0]) is str and not file.startswith("-"):
        genesis.output_folder.tell(f"{file} is not written: {name} is not supported")
        genesis.files.written[genesis.files.locate(file)] = genesis.script.unknown(name)
    return genesis.script.unknown(f"the result of {name}")


def _save_in_dry_run(genesis: Genesis, words: list[str]) -> Value:
    if not genesis.steps:
        return saving.save(genesis, words)
    (_, name), _ = getopt.parse(words, 2, 2, {"append": 0})
    genesis.script.note(
        f"{name} is not written: only the exact run of a script can save a state after the first "
        "step"
    )
    genesis.files.written[genesis.files.locate(name)] = genesis.script.unknown("save")
    return 1


def table(is_dry_run: bool) -> CommandTable:
    usual = stepping.table().commands
    runs: dict[str, Callable[[Any, list[Any]], Value]] = {
        "openfile": printing.openfile,
        "closefile": printing.closefile,
        "writefile": printing.writefile,
    }
    own = {name: replace(usual[name], run=run) for name, run in runs.items()}
    for name in SHELL_COMMANDS:
        own[name] = Command(
            partial(_shell, name), is_harmless=True, takes_unknown=True, takes_redirects=True
        )
    for name in ("simdump", "writecell", "logfile"):
        own[name] = replace(usual[name], run=partial(_not_written, name))
    commands = {
        **usual,
        **own,
        "echo": replace(usual["echo"], to_file=printing.echo_to),
        "tab2file": Command(printing.table_to_file, is_harmless=True),
        "gen2spk": Command(gen2spk.gen2spk, is_harmless=True),
        "save": Command(_save_in_dry_run if is_dry_run else saving.save, is_harmless=True),
        "getdate": Command(lambda genesis, words: time.asctime(), is_harmless=True),
    }
    return CommandTable(commands, _absorb, _follow_action, _reset_element)
