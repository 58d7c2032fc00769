"""calcCm, calcRm and rallcalcRm: a cell's capacitance, and its input conductance in two ways."""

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

_RAXIAL = 1  # these follow the message of this number, whatever its name
Branches = list[tuple[View, float]]  # each child, and what was found for it


def _children(element: Element) -> Iterator[Element]:
    known = element.kind.messages
    return (
        m.source for m in element.incoming if getattr(known.get(m.type), "number", 0) == _RAXIAL
    )


def _from_the_tips(root: View, join: Callable[[View, Branches], float]) -> Branches:
    order = [root.element]
    seen = set(order)
    for element in order:
        below = list(_children(element))
        if not element.is_compartment or seen.intersection(below):
            raise Stop(f"{element.path} is not part of a tree of compartments")
        order += below
        seen.update(below)
    found: dict[Element, tuple[View, float]] = {}
    for element in order[:0:-1]:
        view = View(root.tree, element)
        found[element] = view, join(view, [found[child] for child in _children(element)])
    return [found[child] for child in _children(root.element)]


def _with_leak(e: View, branches: Branches) -> float:
    total = f32(divide(1, e["Rm"]))
    for _, conductance in branches:
        total = f32(total + conductance)
    return total


def _conductance(e: View) -> float:
    def through(each: View, branches: Branches) -> float:
        return f32(divide(1, each["Ra"] + divide(1, _with_leak(each, branches))))

    return _with_leak(e, _from_the_tips(e, through))


def _root(x: float) -> float:
    return math.sqrt(x) if x >= 0 else math.nan


def _length(e: View) -> float:
    """Return the tanh of its electrotonic length."""
    return f32(math.tanh(_root(f32(divide(e["Ra"], e["Rm"])))))


def _rall_conductance(e: View) -> float:
    """Rall's sum for branching cables, in which each end passes on the load beyond it."""

    def load(each: View, branches: Branches) -> float:
        total, own = 0.0, f32(each["Rm"] * each["Ra"])
        for child, beyond in branches:
            seen = f32(divide(f32(beyond + _length(child)), f32(1 + f32(beyond * _length(child)))))
            total = f32(total + seen * _root(f32(divide(own, f32(child["Rm"] * child["Ra"])))))
        return total

    total = 0.0
    for child, beyond in _from_the_tips(e, load):
        seen = f32(divide(f32(beyond + _length(child)), 1 + f32(beyond * _length(child))))
        total = f32(total + seen * _root(divide(1, f32(child["Rm"] * child["Ra"]))))
    return f32(total + divide(1, e["Rm"]))


def _of_a_soma(work: Callable[[View], float], host: Genesis, words: list[str]) -> Value:
    if (soma := host.tree.find(operands(words, 1)[0])) is None:
        return 0.0
    try:
        return work(View(host.tree, soma))
    except UnknownValueError as doubt:
        return doubt.unknown


def _capacitance(host: Genesis, words: list[str]) -> Value:
    total, parent = 0.0, [*operands(words, 0, 1), "."][0]
    try:
        for element in wildcards.expand(host.tree, f"{parent}/##[TYPE=compartment]"):
            total = f32(total + View(host.tree, element)["Cm"])
    except UnknownValueError as doubt:
        return doubt.unknown
    return total


def commands() -> dict[str, Command]:
    return {
        "calcCm": Command(_capacitance, is_harmless=True),
        "calcRm": Command(partial(_of_a_soma, _conductance), is_harmless=True),
        "rallcalcRm": Command(partial(_of_a_soma, _rall_conductance), is_harmless=True),
    }
