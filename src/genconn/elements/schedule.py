"""Which elements GENESIS steps, in which order, and how often."""

from typing import NamedTuple

from ..object_types import kinds
from ..scripting.outcomes import Stop, Unknown
from . import wildcards
from .element import Element
from .tree import ElementTree

SPIKING, IN_TURN, DEVICES, OUTPUTS = 2, 4, 9, 10
_CLASSES = ("buffer", "projection", "spiking", "gate", "segment", "membrane", "hsolver")
_LATER = ("concentration", "concbuffer", "device", "output")
_NOT_AMONG_SEGMENTS = ("membrane", "gate", "concentration", "concbuffer")
_SEGMENTS = "segment]" + "".join(f"[CLASS!={name}]" for name in _NOT_AMONG_SEGMENTS)
_BEFORE_DEVICES = frozenset([*_CLASSES, "concentration", "concbuffer"])
USUAL_TASKS = [
    *(f"Simulate /##[CLASS={name}] -action INIT" for name in ("buffer", "segment", "device")),
    *(
        f"Simulate /##[CLASS={_SEGMENTS if name == 'segment' else name + ']'} -action PROCESS"
        for name in (*_CLASSES, *_LATER)
    ),
]


def _phase(kind: kinds.ObjectType) -> int | None:
    if kind.classes:
        classes = set(kind.classes)
        if classes.intersection(_NOT_AMONG_SEGMENTS):
            classes.discard("segment")
        return next((k for k, name in enumerate((*_CLASSES, *_LATER)) if name in classes), None)
    return OUTPUTS


def _is_free(element: Element) -> bool:
    return element.solver is None or element.mechanism.is_solver


class Listed(NamedTuple):
    phases: dict[Element, int]  # of each element that is stepped, in order
    flaw: str = ""  # what cannot be followed
    without_init: frozenset[Element] = frozenset()


def listed(tree: ElementTree, tasks: list[str]) -> Listed:
    return Listed(_usual(tree)) if tasks == USUAL_TASKS else _own(tree, tasks)


def _own(tree: ElementTree, tasks: list[str]) -> Listed:
    found: dict[Element, int] = {}
    begun, flaws = set(), []
    for task in tasks:
        name, path, *options = [*task.split(), ""]
        if name != "Simulate" or options[:2] not in (["-action", "INIT"], ["-action", "PROCESS"]):
            flaws.append(f"the task {task[:60]!r}")
            continue
        for element in filter(_is_free, wildcards.expand(tree, path, only_enabled=True)):
            if element.mechanism.is_container and not element.kind.actions:
                continue
            if options[1] == "INIT":
                if element.is_compartment and any(e.is_compartment for e in found):
                    flaws.append("an INIT of a compartment after the PROCESS of one")
                elif element.mechanism.has_visible_init and found:
                    flaws.append(f"an INIT of {element.path} after a PROCESS")
                elif element not in found:
                    begun.add(element)
            elif element in found:
                flaws.append(f"two tasks that PROCESS {element.path}")
            else:
                found[element] = OUTPUTS if (own := _phase(element.kind)) is None else own
                needs_init = "segment" in element.kind.classes or element.mechanism.needs_init
                if needs_init and element not in begun:
                    flaws.append(f"a PROCESS of {element.path} without its INIT")
    phases = list(found.values())
    if phases != sorted(phases):
        inner = [k for k, phase in enumerate(phases) if SPIKING < phase < OUTPUTS] or [0]
        for k, (element, phase) in enumerate(found.items()):
            if phase == OUTPUTS and k < inner[-1] and element.kind.base not in kinds.GRAPHICS:
                flaws.append(f"the output {element.path} before the end of a step")
            elif phase < SPIKING and phase < max(phases[: k + 1]):
                flaws.append(f"the {element.kind.name} {element.path} after other elements")
            elif phase != OUTPUTS and k >= inner[0] and phase >= SPIKING:
                found[element] = IN_TURN
    return Listed(found, "".join(flaws[:1]), frozenset(found.keys() - begun))


def _usual(tree: ElementTree) -> dict[Element, int]:
    phases: dict[tuple[str, tuple[str, ...]], int | None] = {}
    found = []
    for element in tree.root.enabled_tree():
        key = element.kind.base, element.kind.classes
        if key not in phases:
            phases[key] = _phase(element.kind)
        if (phase := phases[key]) is not None and _is_free(element):
            found.append((element, phase))
    return dict(sorted(found, key=lambda entry: entry[1]))


def clocks(tree: ElementTree) -> dict[int, tuple[float, int]]:
    """Return the step and the period of each clock that runs.

    GENESIS counts the clocks that are set, and runs that many from 0. One past a gap stands still.
    """
    for step in tree.clocks.values():
        if isinstance(step, Unknown):
            raise step.reaches("a clock")
    if not (dt := tree.clocks[0]) > 0:
        raise Stop("clock 0 needs a step above 0")
    count = sum(step > 0 for step in tree.clocks.values())
    steps = {number: tree.clocks.get(number, 0.0) for number in range(count)}
    return {k: (h, max(1, int(min(0.5 + h / dt, 2**31 - 1)))) for k, h in steps.items()}


def is_scripted(element: Element) -> bool:
    """Whether it is a neutral with a PROCESS of the script's, which comes after all cells."""
    kind = element.kind
    has_process = "PROCESS" in kind.actions and "INIT" not in kind.actions
    return has_process and kind.mechanism.is_container and _BEFORE_DEVICES.isdisjoint(kind.classes)


def is_caller(element: Element) -> bool:
    """Return whether the element calls a function of the script's when it is stepped."""
    return element.mechanism.calls_script or is_scripted(element)
