"""Warn where an hsolve does not follow what the script does to one of its elements.

A solver reads only the messages that it found at SETUP (GENESIS: hines/hines_msgs.c, h_check_msgs),
and its own copies of the fields (GENESIS: hines/hines_data.c, hput_elm).
"""

from ..elements.element import Element, Message
from ..scripting.running_script import RunningScript


def ignored_message(script: RunningScript, message: Message) -> None:
    script.report.note(
        script.where,
        f"as in GENESIS, the hsolve of {message.target.path} ignores its {message.type} message "
        f"from {message.source.path}, so that message has no effect",
        cause=f"hsolve ignores {message.type}",
    )


def ignored_setting(script: RunningScript, element: Element, name: str) -> None:
    """Warn if the script has set a field of which the element's hsolve keeps another value."""
    if element.solver is None or not element.solver.ignores_setting(element, name):
        return
    remedy = "a reset" if element.mechanism.is_spike_source else "HPUT or a reset"
    script.report.note(
        script.where,
        f"as in GENESIS, the hsolve of {element.path} keeps the {name} that it had at the last "
        f"reset; a later setfield needs {remedy}",
        cause=f"hsolve keeps {name}",
    )
