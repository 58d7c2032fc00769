"""The commands that differ in a script-driven run, whose files are really written."""

import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ....elements import wildcards
from ....elements.element import Element
from ....scripting.outcomes import Unknown, Value
from ....simulation.script_driven import ScriptDrivenRun
from ....simulation.state_view import ViewedFields
from ...genesis import CommandTable, Genesis
from ...language.command import Command, Spelling
from ..elements import field_access, shortcuts
from ..files import gen2spk, printing, shell, text_files
from . import saving, stepping

_WRITING = ("save", "tab2file", "gen2spk", "openfile", "writefile", "closefile")


def run_of(genesis: Genesis) -> ScriptDrivenRun:
    run = genesis.loop.run
    assert isinstance(run, ScriptDrivenRun)
    return run


def _reset_element(genesis: Genesis, element: Element) -> None:
    writers = run_of(genesis).writers
    if not writers.knows(element):
        stepping.reset_element(genesis, element)
    elif (writer := writers.of(element)) is not None:
        writer.attempt("reset")


def _follow_action(genesis: Genesis, element: Element, action: str, words: list[str]) -> bool:
    writers = run_of(genesis).writers
    is_scripted = action in element.kind.actions and genesis.tree.active is not element
    if is_scripted or not writers.knows(element):
        return stepping.follow_action(genesis, element, action, words)
    if (writer := writers.of(element)) is not None:
        writer.attempt("call", action, words)
    return True


def _absorb(genesis: Genesis, name: str, words: Spelling, cause: Unknown) -> bool:
    """A file is given up if a command that bears on it may not have run."""
    if name in _WRITING or ">" in words or ">>" in words:
        genesis.script.note(
            f"a {name} is skipped, so its file may differ: it depends on {cause.origin}"
        )
    if not stepping.absorb(genesis, name, words, cause):
        return False
    place = {"addmsg": 1, "useclock": 0}.get(name)
    if place is not None and (path := words[place]):
        for element in wildcards.expand(genesis.tree, path):
            if (writer := run_of(genesis).writers.of(element)) is not None:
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
    genesis.script.report.passed_over["output"] += 1
    if words and type(file := words[0]) is str and not file.startswith("-"):
        genesis.output_folder.tell(f"{file} is not written: {name} is not translated")
        genesis.files.written[genesis.files.locate(file)] = genesis.script.unknown(name)
    return genesis.script.unknown(f"the result of {name}")


def _getfield_unrun(genesis: Genesis, words: list[str]) -> Value:
    """Where no step is really taken, the first look at a result ends the script."""
    element = genesis.tree.find(words[0] if len(words) == 2 else ".")
    if genesis.steps and words and element is not None and isinstance(element.fields, ViewedFields):
        states = [name for name, _, _ in element.fields.field_map.states]
        if words[-1].endswith(("]", "weight")) or words[-1] in states or element.solver:
            run_of(genesis).end_for_want_of_results()
    return field_access.getfield(genesis, words)


def _getdate(genesis: Genesis, words: list[Value]) -> Value:
    checkpoints = run_of(genesis).checkpoints
    return checkpoints.recalled(time.asctime()) if checkpoints else time.asctime()


def _checked(name: str, command: Command, genesis: Genesis, words: list[Value]) -> Value:
    """Run a command that looks outside the script. A resumed run must find what the first did."""
    result = command.run(genesis, words)
    # A model may be resumed in another folder, as one from a .zip always is.
    if (checkpoints := run_of(genesis).checkpoints) and (name, words) != ("getenv", ["PWD"]):
        line = " ".join([name, *(word for word in words if type(word) is str)])
        checkpoints.note_result(line[:100], "?" if isinstance(result, Unknown) else repr(result))
    return result


def table(is_check: bool) -> CommandTable:
    usual = stepping.table().commands
    runs: dict[str, Callable[[Any, list[Any]], Value]] = {
        "openfile": printing.openfile,
        "closefile": printing.closefile,
        "writefile": printing.writefile,
    }
    own = {name: replace(usual[name], run=run) for name, run in runs.items()}
    for name in ("sh", "time", *shell.SERVED):
        own[name] = Command(
            partial(_shell, name), is_harmless=True, takes_unknown=True, takes_redirects=True
        )
    for name in ("simdump", "writecell", "logfile"):
        own[name] = replace(usual[name], run=partial(_not_written, name))
    if is_check:
        own["getfield"] = replace(
            usual["getfield"], run=_getfield_unrun, shortcut=shortcuts.getfield_of_coordinate
        )
    commands = {
        **usual,
        **own,
        "echo": replace(usual["echo"], run=printing.echo, to_file=printing.echo_to),
        "tab2file": Command(printing.table_to_file, is_harmless=True),
        "gen2spk": Command(gen2spk.gen2spk, is_harmless=True),
        "save": Command(saving.save, is_harmless=True),
        "getdate": Command(_getdate, is_harmless=True),
    }
    for name in ("getenv", "fileexists", "sh", "time", *shell.SERVED):
        commands[name] = replace(commands[name], run=partial(_checked, name, commands[name]))
    return CommandTable(commands, _absorb, _follow_action, _reset_element)
