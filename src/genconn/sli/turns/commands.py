"""The commands that differ when a script takes turns."""

import time
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

from ...scripting.outcomes import Stepped, Value
from ...simulation.state_view import Mirrored
from ...simulation.synapse_view import EMPTY
from ..commands.elements import field_access
from ..commands.files import gen2spk, printing, shell, text_files
from ..commands.simulation import saving
from ..commands.simulation import stepping as played_ahead
from ..language.command import Command
from .host import LiveHost


def _stop(host: LiveHost, words: list[str]) -> Value:
    host.turns.must_stop = True
    return 0


def _empty_queues(host: LiveHost, words: list[str]) -> Value:
    channels = (element for element in host.tree.synapses.ends if element.is_channel)
    host.turns.carried.pending.update(dict.fromkeys(channels, EMPTY))
    return 0


def _shell(name: str, host: LiveHost, words: list[Value]) -> Value:
    """A command gives its exit status times 256, and sh 0. GENESIS's own mkdir gives 1 or 0."""
    words = words if name == "sh" else [name, *words]
    if not all(type(word) is str for word in words):
        return text_files.shell(host, words)
    is_new = name == "mkdir" and not host.files.is_folder(host.files.locate(words[-1]))
    served = shell.Shell(host.files, host.show, partial(host.note, may_matter=False))
    if (status := served.run(" ".join(words))) is None:
        return text_files.shell(host, words)
    if name == "mkdir":
        return int(is_new and not status)
    return 0 if name == "sh" else 256 * status


def _not_written(name: str, host: LiveHost, words: list[Value]) -> Value:
    """Pass over a command whose file is its first word, and say that the file is missing."""
    host.report.passed_over["output"] += 1
    if words and type(file := words[0]) is str and not file.startswith("-"):
        host.files.tell(f"{file} is not written: {name} is not translated")
        host.files.written[host.files.locate(file)] = host.unknown(name)
    return host.unknown(f"the result of {name}")


def _getfield_unrun(host: LiveHost, words: list[str]) -> Value:
    """Where no step is really taken, the first look at a result ends the script."""
    element = host.tree.find(words[0] if len(words) == 2 else ".")
    if host.steps and words and element is not None and isinstance(element.fields, Mirrored):
        states = [name for name, _, _ in element.fields.side.states]
        if words[-1].endswith(("]", "weight")) or words[-1] in states or element.solver:
            host.turns.is_cut_off = True
            raise Stepped(host.where)
    return field_access.getfield(host, words)


def restoring_ahead() -> dict[str, Command]:
    """A script that is played ahead of its run may start from a file of GENESIS's."""
    return {"restore": Command(saving.restore)}


def table(is_dry: bool) -> Mapping[str, Command]:
    usual = played_ahead.table()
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
    if is_dry:
        own["getfield"] = replace(usual["getfield"], run=_getfield_unrun, shortcut=None)
    return {
        **usual,
        **own,
        "echo": replace(usual["echo"], run=printing.echo, to_file=printing.echo_to),
        "tab2file": Command(printing.table_to_file, is_harmless=True),
        "gen2spk": Command(gen2spk.gen2spk, is_harmless=True),
        "save": Command(saving.save, is_harmless=True),
        "restore": Command(saving.restore),
        "stop": Command(_stop),
        "getdate": Command(lambda host, words: time.asctime(), is_harmless=True),
        "resetsynchanbuffers": Command(_empty_queues),
    }
