"""An hsolve's array ``itotal``: for each name of a channel, a sum over the whole cell.

Storemode 1 sums currents, with the leak's first, and storemode 2 sums conductances. The order of
the names is that of h_child_init in GENESIS's hines/hines_child.c, and the order of each sum that
of hines/hines_chip.c.
"""

from ..elements.element import Element
from ..object_types.mechanism import SolverRole as Role
from .children import children_of
from .members import Child, Link
from .outputs import TOTAL

CURRENTS, CONDUCTANCES = 1, 2


def names_in(compartments: list[Element]) -> list[str]:
    """Return the name that each entry stands for. A pool or a spikegen has one too, which is 0."""
    children = (child.name for each in compartments for child in children_of(each))
    return list(dict.fromkeys(["leak", *children]))


def terms(
    storemode: int, names: list[str], compartments: list[Element], children: list[list[Child]]
) -> list[Link]:
    """Return a message for each term of the sums. Its type names the entry that it is added to."""
    entries = {name: f"{TOTAL}{k}" for k, name in enumerate(names)}
    field = "Ik" if storemode == CURRENTS else "Gk"
    links: list[Link] = []
    for compartment, row in zip(compartments, children, strict=True):
        if storemode == CURRENTS:
            links.append((entries["leak"], ((compartment, "given_leak"),)))
        for child in row:
            is_pump_current = "is_charged" in child.values and storemode == CURRENTS
            if child.is_channel or is_pump_current:
                last = child.block or child  # a blocked channel counts under its block's name
                links.append((entries[last.element.name], last.slots(field)))
    return links


def garbled_names(children: list[list[Child]]) -> set[str]:
    """Under the name of a tabcurrent that serves as a ghk, GENESIS adds up stale values."""
    return {
        child.element.name for row in children for child in row if child.role is Role.TABULATED_GHK
    }
