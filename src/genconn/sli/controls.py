"""The ways to start a script that has built its model and now waits for its user.

In GENESIS the user would press a button, or type a function's name at the prompt. In genconn
either is script text for ``--then``.
"""

import re
from collections.abc import Iterator
from typing import NamedTuple

from ..elements.element import Element
from ..scripting.outcomes import Value
from .commands.elements import widget_scripts
from .genesis import Genesis
from .language import syntax as s

# A control that does no more than this is of no use without a window.
_OF_THE_WINDOW = {"xshow", "xhide", "xshowontop", "xraise", "xmap", "echo", "stop", "quit", "exit"}


class Control(NamedTuple):
    """A button, a toggle or a dialog box, or a function that can be typed at the prompt."""

    path: str  # of the widget; "" for a function
    kind: str  # the widget's object type, or "function"
    text: str  # the script text that it runs
    steps: bool  # whether that can come to a ``step``
    resets: bool


class Controls(NamedTuple):
    """What a script offers its user when it has come to its end."""

    choices: tuple[Control, ...] = ()
    is_reset: bool = True  # until a reset, GENESIS steps no element


def controls_of(genesis: Genesis) -> Controls:
    choices = []
    if genesis.script.report.passed_over["graphics"]:  # a large tree is walked only if need be
        choices = list(filter(None, (_of_widget(genesis, e) for e in genesis.tree.root.subtree())))
    if not genesis.steps and not any(
        choice.steps and choice.kind == "xbutton" for choice in choices
    ):
        choices += _stepping_functions(genesis)
    return Controls(tuple(choices), bool(genesis.simulator.schedule))


def _of_widget(genesis: Genesis, widget: Element) -> Control | None:
    """Spell a click as script text. For a dialog box, the text shows where its value goes."""
    if (kind := widget.kind.base) not in widget_scripts.WIDGETS:
        return None
    value = widget_scripts.value_of(genesis, widget, "B1DOWN")
    commands = widget_scripts.commands_of(widget, "B1DOWN", value)
    is_passed = "<v" in str(widget.fields.get("script"))
    if commands and kind != "xbutton" and not is_passed:  # the function reads it with getfield
        commands.insert(
            0, ["setfield", widget.path, "value" if kind == "xdialog" else "state", value]
        )
    text = "; ".join(" ".join(map(_spelled, words)) for words in commands)
    called = [str(words[0]) for words in commands if words[:2] != ["setfield", widget.path]]
    return _control(genesis, widget.path, kind, text, called)


def _spelled(word: Value) -> str:
    if type(word) is not str:
        return "VALUE"
    return word if re.fullmatch(r"[^\s;{}]+", word) else f'"{word}"'


def _stepping_functions(genesis: Genesis) -> Iterator[Control]:
    """Yield the functions without parameters that step. Those that no other calls come first."""
    functions = {n: f for n, f in genesis.interpreter.symbols.items() if isinstance(f, s.Function)}
    nodes = {name: list(s.walk(function.body)) for name, function in functions.items()}
    plain = [name for name in functions if not any(isinstance(n, s.Argument) for n in nodes[name])]
    called = {node.name for name in plain for node in nodes[name] if isinstance(node, s.Call)}
    for name in sorted(plain, key=called.__contains__):
        if (control := _control(genesis, "", "function", name, [name])) and control.steps:
            yield control


def _control(
    genesis: Genesis, path: str, kind: str, text: str, called: list[str]
) -> Control | None:
    interpreter = genesis.interpreter
    calls = [s.Call(genesis.script.where, name, []) for name in called]
    names = {
        interpreter.aliases.get(node.name, node.name)
        for node in interpreter.reachable(calls)
        if isinstance(node, s.Call)
    }
    if names <= _OF_THE_WINDOW:
        return None
    return Control(path, kind, text, "step" in names, "reset" in names)
