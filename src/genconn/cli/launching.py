"""Start a subcommand on a script or an archive. If it cannot start, say what to type instead."""

import argparse
import shlex
from collections.abc import Callable
from pathlib import Path

from .._display import counted, printable
from ..archives import main_scripts, neurokit
from ..errors import GenconnError
from ..scripting.running_script import ScriptError
from ..sli.controls import Controls
from . import archives
from .archives import Archive
from .attempts import Attempts, ScriptWaits
from .command_lines import Suggestion
from .results import SAME, say

_MOST_CONTROLS, _MOST_FAILURES = 25, 3
Command = Callable[[argparse.Namespace], int]


def run(command: Command, given: argparse.Namespace) -> int:
    """Call a subcommand, with ``given.script`` naming a script even if the user gave an archive."""
    if archives.is_archive(given.script, getattr(given, "may_be_circuit", False)):
        with archives.opened(given) as archive:
            return _run_in(archive, command, given)
    if given.main_script or given.list_scripts:
        raise GenconnError(
            f"--script and --list-scripts are for a .zip or a folder, and {given.script} is neither"
        )
    try:
        return command(given)
    except ScriptWaits as waiting:
        list_controls(waiting.controls)
        attempts = Attempts(given)
        if suggestion := attempts.to_start(waiting.controls, None):
            _suggest("This command runs it:", suggestion, given)
            raise
        raise _cannot_start(attempts.failures[None]) from None


def _run_in(archive: Archive, command: Command, given: argparse.Namespace) -> int:
    if given.main_script and not given.list_scripts:
        script = archive.find(given.main_script)
    elif not archive.candidates:
        raise GenconnError(archive.why_no_main_script())
    elif given.list_scripts:
        archive.list_candidates(is_complete=True)
        return SAME
    elif chosen := main_scripts.obvious(archive.candidates):
        script = chosen.path
        say(archive.reason_for(chosen))
        if chosen.arguments and not given.script_arguments:
            if suggestion := Attempts(given, archive).first_that_runs([script]):
                _suggest("For example:", suggestion, given)
            raise GenconnError("the README starts the script with arguments; give them after --")
    else:
        raise _ask_for_a_choice(archive, given)
    try:
        return command(archive.options_for(given, script))
    except (ScriptWaits, ScriptError) as error:
        raise _after_advice(error, archive, script, given) from None


def _after_advice(
    error: GenconnError, archive: Archive, script: Path, given: argparse.Namespace
) -> GenconnError:
    """Print a command for a script that did not run, or for another. Return the error to raise."""
    attempts, name = Attempts(given, archive), archive.contents.shown(script)
    if isinstance(error, ScriptWaits):
        if script.name != neurokit.PREFERENCES:  # Neurokit's own buttons need the mouse
            list_controls(error.controls)
        suggestion = attempts.to_start(error.controls, name)
        error = error if suggestion else _cannot_start(attempts.failures[name])
    else:
        suggestion = attempts.remedy_for(script)
        if not suggestion and (cause := attempts.failures.get(name, str(error))) != str(error):
            say(f"with the settings that the archive suggests, it stops at {cause}")
    if suggestion:
        _suggest("This command runs it:", suggestion, given)
    elif given.needs_steps and not given.main_script:
        others = [candidate.path for candidate in archive.candidates if candidate.path != script]
        if suggestion := attempts.first_that_runs(others):
            _suggest("This command runs another script of the archive:", suggestion, given)
    return error


def _cannot_start(cause: str) -> GenconnError:
    return GenconnError(f"the script takes no step of its own, and could not be started: {cause}")


def _ask_for_a_choice(archive: Archive, given: argparse.Namespace) -> GenconnError:
    """List the scripts that fit, with a command for one of them, and return the error to raise."""
    archive.list_candidates(is_complete=False)
    count = counted(len(archive.candidates), "script")
    attempts = Attempts(given, archive)
    if suggestion := attempts.first_that_runs([each.path for each in archive.candidates]):
        _suggest("For example:", suggestion, given)
        return GenconnError(f"{count} could be the main one; choose one with --script")
    for script, cause in list(attempts.failures.items())[:_MOST_FAILURES]:
        say(f"{script} cannot run: {cause}")
    return GenconnError(
        f"{count} could be the main one, and none that was tried can run; choose one with --script"
    )


def list_controls(controls: Controls) -> None:
    """Print what a script's buttons and functions do, as options to copy."""
    choices = list({choice.text: choice for choice in reversed(controls.choices)}.values())[::-1]
    choices.sort(key=lambda choice: choice.kind != "xbutton")
    stepping = [choice for choice in choices if choice.steps]
    others = [choice for choice in choices if not choice.steps]
    for heading, listed in (
        ("These buttons and functions of the script run the simulation:", stepping),
        ("These do not run it. To use one, put it first, as in --then 'one; other':", others),
    ):
        if listed:
            print(heading)
        for choice in listed[:_MOST_CONTROLS]:
            print(printable(f"  {choice.path or 'a function'}: --then {shlex.quote(choice.text)}"))
        if len(listed) > _MOST_CONTROLS:
            print(f"  and {len(listed) - _MOST_CONTROLS:,} more")


def _suggest(introduction: str, suggestion: Suggestion, given: argparse.Namespace) -> None:
    print(f"{introduction}\n  {suggestion.command_line(given)}")
    if suggestion.remark:
        print(printable(suggestion.remark))
    print(end="", flush=True)  # before the error, which goes to another stream
