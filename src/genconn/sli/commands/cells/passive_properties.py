"""``calcCm``, ``calcRm`` and ``rallcalcRm``: a cell's capacitance and its input conductance.

In spite of their names, the last two return a conductance (GENESIS: tools/rall_calc.c, do_calc_Rm
and do_rall_calc_Rm). Sums are in single precision.
"""

import math
from collections.abc import Callable, Iterator
from functools import partial

from ....elements import wildcards
from ....elements.element import Element
from ....elements.reading import UnknownValueError, View
from ....scripting.outcomes import Stop, Value
from ....scripting.scalars import divide, f32
from ...genesis import Genesis
from ...language.command import Command
from ..basics.text import operands

# Children are found by this message number, whatever its name (GENESIS: tools/rall_calc.c, gcompt).
_RAXIAL = 1
Branches = list[tuple[View, float]]  # each child, and what was found for it


def _children(element: Element) -> Iterator[Element]:
    known = element.kind.messages
    return (
        m.source for m in element.incoming if getattr(known.get(m.type), "number", 0) == _RAXIAL
    )


def _from_the_tips(root: View, join: Callable[[View, Branches], float]) -> Branches:
    """Apply ``join`` to each compartment after its children. Return the results below ``root``."""
    order = [root.element]
    seen = set(order)
    for element in order:
        below = list(_children(element))
        if not element.is_compartment or seen.intersection(below):
            raise Stop(f"{element.path} is not part of a tree of compartments")
        order += below
        seen.update(below)
    found: dict[Element, tuple[View, float]] = {}
    for element in reversed(order[1:]):
        view = View(root.tree, element)
        found[element] = view, join(view, [found[child] for child in _children(element)])
    return [found[child] for child in _children(root.element)]


def _with_leak(view: View, branches: Branches) -> float:
    total = f32(divide(1, view["Rm"]))
    for _, conductance in branches:
        total = f32(total + conductance)
    return total


def _conductance(view: View) -> float:
    """Return the input conductance of the tree as a ladder of resistors."""

    def through(view: View, branches: Branches) -> float:
        return f32(divide(1, view["Ra"] + divide(1, _with_leak(view, branches))))

    return _with_leak(view, _from_the_tips(view, through))


def _sqrt(x: float) -> float:
    return math.sqrt(x) if x >= 0 else math.nan


def _tanh_length(view: View) -> float:
    """Return the tanh of its electrotonic length."""
    return f32(math.tanh(_sqrt(f32(divide(view["Ra"], view["Rm"])))))


def _rall_conductance(soma: View) -> float:
    """Return Rall's sum for branching cables.

    The soma's children are rounded at other points than the rest
    (GENESIS: tools/rall_calc.c, calcA and calcBj).
    """

    def load(view: View, branches: Branches) -> float:
        total, rm_ra = 0.0, f32(view["Rm"] * view["Ra"])
        for child, beyond in branches:
            tanh = _tanh_length(child)
            seen = f32(divide(f32(beyond + tanh), f32(1 + f32(beyond * tanh))))
            total = f32(total + seen * _sqrt(f32(divide(rm_ra, f32(child["Rm"] * child["Ra"])))))
        return total

    total = 0.0
    for child, beyond in _from_the_tips(soma, load):
        tanh = _tanh_length(child)
        seen = f32(divide(f32(beyond + tanh), 1 + f32(beyond * tanh)))
        total = f32(total + seen * _sqrt(divide(1, f32(child["Rm"] * child["Ra"]))))
    return f32(total + divide(1, soma["Rm"]))


def _of_a_soma(formula: Callable[[View], float], genesis: Genesis, words: list[str]) -> Value:
    if (soma := genesis.tree.find(operands(words, 1)[0])) is None:
        return 0.0
    try:
        return formula(View(genesis.tree, soma))
    except UnknownValueError as error:
        return error.unknown


def _capacitance(genesis: Genesis, words: list[str]) -> Value:
    parent = words[0] if operands(words, 0, 1) else "."
    total = 0.0
    try:
        for element in wildcards.expand(genesis.tree, f"{parent}/##[TYPE=compartment]"):
            total = f32(total + View(genesis.tree, element)["Cm"])
    except UnknownValueError as error:
        return error.unknown
    return total


def commands() -> dict[str, Command]:
    return {
        "calcCm": Command(_capacitance, is_harmless=True),
        "calcRm": Command(partial(_of_a_soma, _conductance), is_harmless=True),
        "rallcalcRm": Command(partial(_of_a_soma, _rall_conductance), is_harmless=True),
    }
