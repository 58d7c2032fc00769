"""``reset``, as far as an import of wiring needs it.

It calls the RESET actions of scripts, and makes the draws that some elements make when they are
reset, since later wiring shares the random stream with them.
"""

from ....elements import fields
from ....elements.element import Element
from ....scripting.outcomes import Unknown, Value
from ...genesis import Genesis
from ..registry import command
from .extended_objects import run_action


def reset_element(genesis: Genesis, element: Element, built_in_only: bool = False) -> None:
    """Do what RESET does to the stream and to script actions, and forget the states."""
    element.forget_states()
    if element.kind.actions and not built_in_only:
        run_action(genesis, element, "RESET")
    if element.mechanism.draws_at_reset:
        rate = fields.get(genesis.tree, element, "rate")
        if isinstance(rate, Unknown):
            genesis.stream.unknown_draw = rate
        elif not rate <= 0:
            genesis.stream.above_zero()


@command("reset")
def reset(genesis: Genesis, words: list[str]) -> Value:
    genesis.script.report.clear_tallies()
    for element in genesis.tree.root.enabled_tree():
        reset_element(genesis, element)
    return 0
