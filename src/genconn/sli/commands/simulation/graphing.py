"""Tells the `Display` about the commands that bear on a script's graphs.

Each command first runs as it always does, and is then reported. A run that is not asked for graphs
has none of this in its table of commands.
"""

import contextlib
import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from ....elements.element import Message
from ....scripting.outcomes import Failed, Unknown, Value
from ....scripting.scalars import atoi
from ....simulation.graphs.display import Display, is_followed
from ....simulation.graphs.widgets import SLOT_COUNTS
from ...genesis import CommandTable, Genesis
from ...language import getopt
from ...language.command import Spelling
from ..elements import messages
from .script_driven import run_of

Report = Callable[[Genesis, Display, list[Any]], None]

# The display's messages are in no store. These rows tell apart two that are otherwise equal.
_ROWS = itertools.count(-1, -1)


def _create(genesis: Genesis, display: Display, words: list[Value]) -> None:
    """An extended object can hold a graph, and its CREATE action can move ``^`` on."""
    named = genesis.tree.find(words[1]) if type(words[1]) is str else None
    for top in filter(None, dict.fromkeys([named, genesis.tree.recent])):
        for element in top.subtree():
            display.create(element)


def _setfield(genesis: Genesis, display: Display, words: list[Value]) -> None:
    items = getopt.parse(words, 2, None, {"empty_ok": 0})[0]
    path = items.pop(0) if len(items) % 2 else "."
    pairs = zip(items[::2], items[1::2], strict=True)
    followed = [(name, value) for name, value in pairs if type(name) is str and is_followed(name)]
    for element in display.expand(path) if followed and type(path) is str else ():
        for name, value in followed:
            display.set_field(element, name, value)


def _addmsg(genesis: Genesis, display: Display, words: list[str]) -> None:
    source_path, target_path, type, *slots = getopt.parse(words, 3, None, {})[0]
    if type in SLOT_COUNTS:
        sources = display.expand(source_path)
        for target in display.expand(target_path):
            for source in sources:
                display.add_message(Message(source, target, type, next(_ROWS), tuple(slots)))


def _deletemsg(genesis: Genesis, display: Display, words: list[str]) -> None:
    """This is reported before it runs, while the message still has its number."""
    (path, number), options = getopt.parse(words, 2, 2, {"incoming": 0, "outgoing": 0, "find": 2})
    for element in display.expand(path)[:1]:
        received = display.messages_to(element)
        if wanted := dict(options).get("find"):
            source = genesis.tree.find(wanted[0])
            found = [m for m in received if m.source is source and wanted[1] in ("all", m.type)]
        elif options and options[-1][0] == "outgoing":
            sent = messages.nth_message(messages.messages_of(element, incoming=False), number)
            if not isinstance(sent, Message):
                return
            received = display.messages_to(sent.target)
            found = [m for m in received if m.source is element and m.slots == sent.slots]
        else:
            found = received[atoi(number) :] if atoi(number) >= 0 else []
        if found:
            display.delete_message(found[0])


def _delete(genesis: Genesis, display: Display, words: list[str]) -> None:
    if "#" not in words[0]:
        for element in display.expand(words[0])[:1]:
            display.delete(element)


def _call(genesis: Genesis, display: Display, words: list[str]) -> None:
    (path, action, *rest), _ = getopt.parse(words, 2, None, {"parent": 0, "virtual": 0})
    if action in ("RESET", "ADDPTS", "PROCESS"):
        for element in display.expand(path, only_enabled=True):
            display.call(element, action, rest)


def _reset(genesis: Genesis, display: Display, words: list[str]) -> None:
    display.reset_all()


def _useclock(genesis: Genesis, display: Display, words: list[str]) -> None:
    for element in display.expand(words[0]):
        display.use_clock(element, atoi(words[1]) & 0x7F)


def _show(is_shown: bool, genesis: Genesis, display: Display, words: list[Value]) -> None:
    if words and type(words[0]) is str:
        display.shown_forms.update(dict.fromkeys(display.expand(words[0]), is_shown))


def _color_scale(genesis: Genesis, display: Display, words: list[Value]) -> None:
    if words and type(words[0]) is str:
        display.color_scale = words[0].rpartition("/")[2]


def _xgetstat(genesis: Genesis, display: Display, words: list[str]) -> None:
    display.was_asked_for = True


def _load(name: str, place: int, genesis: Genesis, display: Display, words: list[str]) -> None:
    """A command that fills a table fails on a plot, since the element tree has no such table."""
    for path in words[place : place + 1]:
        for element in display.expand(path):
            display.discard_points(element, f"{name} into a plot is not supported")


_AFTER: dict[str, Report] = {
    "create": _create,
    "setfield": _setfield,
    "addmsg": _addmsg,
    "delete": _delete,
    "call": _call,
    "reset": _reset,
    "useclock": _useclock,
    "xshow": partial(_show, True),
    "xshowontop": partial(_show, True),
    "xhide": partial(_show, False),
    "xcolorscale": _color_scale,
    "xgetstat": _xgetstat,
}
_BEFORE: dict[str, Report] = {
    "deletemsg": _deletemsg,
    "file2tab": partial(_load, "file2tab", 1),
    "loadtab": partial(_load, "loadtab", 0),
}


def display_of(genesis: Genesis) -> Display:
    display = run_of(genesis).display
    assert display is not None
    return display


def _report(report: Report, genesis: Genesis, words: list[Value]) -> None:
    with contextlib.suppress(Failed):  # the command itself complains of wrong words
        report(genesis, display_of(genesis), list(words))


def _run_reported(
    name: str, run: Callable[..., Value], genesis: Genesis, words: list[Any]
) -> Value:
    if name in _BEFORE:
        _report(_BEFORE[name], genesis, words)
        return run(genesis, words)
    try:
        result = run(genesis, list(words))
    except Failed:
        # A wildcard such as /##[ISA=xplot] fails if it matches only what the element tree lacks.
        if name in ("setfield", "call"):
            _report(_AFTER[name], genesis, words)
        raise
    _report(_AFTER[name], genesis, words)
    return result


def _absorb(
    absorb: Callable[..., bool], genesis: Genesis, name: str, words: Spelling, cause: Unknown
) -> bool:
    """Name the curves that a skipped command might have made or changed."""
    if not absorb(genesis, name, words, cause):
        return False
    display, reason = display_of(genesis), f"it depends on {cause.origin}"
    if name == "addmsg" and len(words) > 2 and words[1] and words[2] in (None, *SLOT_COUNTS):
        label = next(filter(None, words[4:5]), "a curve")
        for target in display.expand(words[1]):
            display.note_missing(target, label, reason)
    elif name == "call" and words[0]:
        for element in display.expand(words[0]):
            display.note_missing(element, "points", reason)
    elif name == "setfield" and len(words) % 2 and words[0]:
        sets_points = any(field is None or "pts" in field for field in words[1::2])
        for element in display.expand(words[0]) if sets_points else ():
            display.discard_points(element, reason)
    return True


def reported(table: CommandTable) -> CommandTable:
    """Return the commands of a script-driven run that records the script's graphs."""
    commands = dict(table.commands)
    for name in (*_BEFORE, *_AFTER):
        commands[name] = replace(
            commands[name], run=partial(_run_reported, name, commands[name].run)
        )
    return replace(table, commands=commands, absorb=partial(_absorb, table.absorb))
