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
    # Some scripts reset a large cell after each part that they add to it. Fields that are shared
    # cannot have been set since they were last found to have no states.
    tree, stateless = genesis.tree, genesis.tree.stateless_fields
    for element in tree.root.enabled_tree():
        kind, was_reset = element.kind, element.has_run
        if kind.actions or kind.mechanism.draws_at_reset or not was_reset:
            reset_element(genesis, element)
        elif stateless.get(element) is not element.stored_fields:
            element.forget_states()
            stateless[element] = element.shared_fields()
    return 0
