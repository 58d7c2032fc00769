"""The commands that differ in a script-driven run, beyond those that write its files."""

import time
from dataclasses import replace
from functools import partial

from ....scripting.outcomes import Unknown, Value
from ....simulation.script_driven import ScriptDrivenRun
from ....simulation.state_view import ViewedFields
from ...genesis import CommandTable, Genesis
from ...language.command import Command
from ..elements import field_access, shortcuts
from ..files import printing
from . import writing


def run_of(genesis: Genesis) -> ScriptDrivenRun:
    run = genesis.loop.run
    assert isinstance(run, ScriptDrivenRun)
    return run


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
    usual = writing.table(is_dry_run=False)
    commands = {
        **usual.commands,
        "echo": replace(usual.commands["echo"], run=printing.echo),
        "getdate": Command(_getdate, is_harmless=True),
    }
    if is_check:
        commands["getfield"] = replace(
            commands["getfield"], run=_getfield_unrun, shortcut=shortcuts.getfield_of_coordinate
        )
    for name in ("getenv", "fileexists", *writing.SHELL_COMMANDS):
        commands[name] = replace(commands[name], run=partial(_checked, name, commands[name]))
    return replace(usual, commands=commands)
