"""The scripts of XODUS's buttons, toggles and dialog boxes, which run when one is clicked.

A script can click its own widgets with ``call WIDGET B1DOWN``, and often does so to apply their
default values. A widget's script is not in the script language: it is a list of commands with plain
words, separated by semicolons (GENESIS: Xodus/_xo/xo_callb.c, xoExecuteFunction).
"""

import re

from ....elements.element import Element
from ....scripting.outcomes import Unknown, Value
from ...genesis import Genesis

WIDGETS = ("xbutton", "xtoggle", "xdialog")
# The actions of the mouse's buttons, with the suffixes by which a command can choose among them.
CLICKS = {
    f"B{number}{action}": f"{action[0].lower()}{number}"
    for number in "123"
    for action in ("DOWN", "UP")
}
_PLACEHOLDER = re.compile(r"<([wnvxyz]).*>")


def commands_of(widget: Element, action: str, value: Value) -> list[list[Value]]:
    """Return the words of each command that a click runs. ``value`` stands for ``<value>``."""
    script, event = widget.fields.get("script"), CLICKS[action]
    meanings = {"w": widget.path, "n": widget.path, "v": value}
    commands = []
    for first, *rest in (
        filter(None, map(str.split, script.split(";"))) if type(script) is str else ()
    ):
        name, has_suffix, suffix = first.partition(".")
        if not has_suffix or suffix in (event, event[0]):
            placeholders = ((word, _PLACEHOLDER.fullmatch(word)) for word in rest)
            commands.append([name, *(meanings.get(m[1], "0") if m else w for w, m in placeholders)])
    return commands


def value_of(genesis: Genesis, widget: Element, action: str) -> Value:
    """Return what a widget passes as ``<value>``: a dialog's text, or a toggle's new state."""
    if widget.kind.base == "xdialog":
        return genesis.text_of(widget.fields.get("value", ""))
    return str(int(action.endswith("DOWN"))) if widget.kind.base == "xtoggle" else ""


def click(genesis: Genesis, widget: Element, action: str, words: list[str]) -> None:
    """Follow ``call WIDGET B1DOWN`` and its like (GENESIS: Xodus/_widg/xtoggle.c and xdialog.c)."""
    if isinstance(script := widget.fields.get("script"), Unknown):
        raise script.reaches(f"the script of {widget.path}")
    if widget.kind.base == "xdialog" and words:
        widget.fields["value"] = words[0]
    value = value_of(genesis, widget, action)
    if widget.kind.base == "xtoggle":
        widget.fields["state"] = value
    for name, *arguments in commands_of(widget, action, value):
        genesis.interpreter.call_by_name(name, arguments, True)
