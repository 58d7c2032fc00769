"""Which elements GENESIS steps, in which order, and how often.

One step is a list of tasks, each of which calls an action on the elements that a wildcard finds.
The usual list calls INIT where it is needed, and then PROCESS on one class of objects after
another (GENESIS: startup/schedule.g). Each of those PROCESS tasks is a `Phase` here. Within a
phase, elements go in the order of the tree. The order matters because a message reads its source's
field as it is at that moment: new if the source has been stepped already, and otherwise old.

A script can replace the list with ``deletetasks`` and ``addtask``. Such a custom schedule is
followed as far as a run can repeat it, and `Schedule.flaw` says where it cannot.
"""

import enum
from typing import NamedTuple

from ..object_types import kinds
from ..scripting.outcomes import Stop, Unknown
from . import wildcards
from .element import Element
from .tree import ElementTree


class Phase(enum.IntEnum):
    """The parts of a step, in the usual order. Each has the name of the class that it steps."""

    BUFFER = 0
    PROJECTION = 1
    SPIKING = 2
    GATE = 3
    SEGMENT = 4  # channels, and every other segment that has no phase of its own
    MEMBRANE = 5
    HSOLVER = 6
    CONCENTRATION = 7
    CONCBUFFER = 8
    DEVICE = 9
    OUTPUT = 10


# If a custom schedule mixes the phases, all that it lists from the first part of a cell on gets
# this one phase, apart from outputs. The list alone then decides their order.
AS_LISTED = Phase.SEGMENT

_PHASE_OF_CLASS = {phase.name.lower(): phase for phase in Phase}
_BEFORE_DEVICES = frozenset(name for name, phase in _PHASE_OF_CLASS.items() if phase < Phase.DEVICE)
_NOT_AMONG_SEGMENTS = ("membrane", "gate", "concentration", "concbuffer")


def _usual_tasks() -> list[str]:
    tasks = [f"Simulate /##[CLASS={name}] -action INIT" for name in ("buffer", "segment", "device")]
    for name in _PHASE_OF_CLASS:
        path = f"/##[CLASS={name}]"
        if name == "segment":
            path += "".join(f"[CLASS!={other}]" for other in _NOT_AMONG_SEGMENTS)
        tasks.append(f"Simulate {path} -action PROCESS")
    return tasks


USUAL_TASKS = _usual_tasks()


class Schedule(NamedTuple):
    """The elements that a list of tasks steps."""

    phases: dict[Element, Phase]  # in the order of a step
    flaw: str = ""  # the first thing in a custom schedule that a run cannot repeat
    without_init: frozenset[Element] = frozenset()  # those that a custom schedule gives no INIT


class Clock(NamedTuple):
    """A clock that runs."""

    dt: float  # as setclock gave it, and as the elements on this clock integrate
    period: int  # how many steps of clock 0 lie between its ticks


def listed(tree: ElementTree, tasks: list[str]) -> Schedule:
    """Return the schedule that some tasks give for the tree as it is now."""
    if tasks == USUAL_TASKS:
        return Schedule(_usual_phases(tree))
    return _custom_schedule(tree, tasks)


def _phase(kind: kinds.ObjectType) -> Phase | None:
    """Return the phase in which the usual schedule steps a type, or None if it never does."""
    if not kind.classes:  # a type that objects.toml does not describe
        return Phase.OUTPUT
    classes = set(kind.classes)
    if classes.intersection(_NOT_AMONG_SEGMENTS):
        classes.discard("segment")
    return next((phase for name, phase in _PHASE_OF_CLASS.items() if name in classes), None)


def _is_unsolved(element: Element) -> bool:
    """Return whether an element is left to the schedule, and not taken over by an hsolve."""
    return element.solver is None or element.mechanism.is_solver


def _usual_phases(tree: ElementTree) -> dict[Element, Phase]:
    by_phase: dict[Phase | None, list[Element]] = {phase: [] for phase in (*Phase, None)}
    by_type: dict[int, list[Element]] = {}
    for element in tree.root.enabled_tree():
        if element.solver is None or element.kind.mechanism.is_solver:
            if (listed := by_type.get(id(element.kind))) is None:
                listed = by_type[id(element.kind)] = by_phase[_phase(element.kind)]
            listed.append(element)
    return {element: phase for phase in Phase for element in by_phase[phase]}


def _custom_schedule(tree: ElementTree, tasks: list[str]) -> Schedule:
    """Follow a script's tasks. A run needs one PROCESS for an element, with the INITs before."""
    phases: dict[Element, Phase] = {}
    with_init, flaws = set(), []
    for task in tasks:
        name, path, *options = [*task.split(), ""]
        if name != "Simulate" or options[:2] not in (["-action", "INIT"], ["-action", "PROCESS"]):
            flaws.append(f"the task {task[:60]!r}")
            continue
        for element in filter(_is_unsolved, wildcards.expand(tree, path, only_enabled=True)):
            if element.mechanism.is_container and not element.kind.actions:
                continue
            if options[1] == "INIT":
                if element.is_compartment and any(e.is_compartment for e in phases):
                    flaws.append("an INIT of a compartment after the PROCESS of one")
                elif element.mechanism.has_visible_init and phases:
                    flaws.append(f"an INIT of {element.path} after a PROCESS")
                elif element not in phases:
                    with_init.add(element)
            elif element in phases:
                flaws.append(f"two tasks that PROCESS {element.path}")
            else:
                phase = _phase(element.kind)
                phases[element] = Phase.OUTPUT if phase is None else phase
                needs_init = "segment" in element.kind.classes or element.mechanism.needs_init
                if needs_init and element not in with_init:
                    flaws.append(f"a PROCESS of {element.path} without its INIT")
    flaws += _merge_mixed_phases(phases)
    return Schedule(phases, flaws[0] if flaws else "", frozenset(phases.keys() - with_init))


def _merge_mixed_phases(phases: dict[Element, Phase]) -> list[str]:
    """If the phases are out of order, change them to `AS_LISTED`. Return the flaws that remain."""
    order = list(phases.values())
    if order == sorted(order):
        return []
    flaws = []
    inner = [k for k, phase in enumerate(order) if Phase.SPIKING < phase < Phase.OUTPUT] or [0]
    for k, (element, phase) in enumerate(phases.items()):
        if phase == Phase.OUTPUT:
            if k < inner[-1] and element.kind.base not in kinds.GRAPHICS:
                flaws.append(f"the output {element.path} before the end of a step")
        elif phase < Phase.SPIKING:
            if phase < max(order[: k + 1]):
                flaws.append(f"the {element.kind.name} {element.path} after other elements")
        elif k >= inner[0]:
            phases[element] = AS_LISTED
    return flaws


def clocks(tree: ElementTree) -> dict[int, Clock]:
    """Return the clocks that run, by their numbers.

    It is a quirk of GENESIS that it counts the clocks that are set, and runs that many from 0 on.
    So after a gap in the numbers, the last clocks stand still (GENESIS: sim/sim_clock.c,
    CheckClocksSet and CheckClocks).
    """
    for step in tree.clocks.values():
        if isinstance(step, Unknown):
            raise step.reaches("a clock")
    base_dt = tree.clocks[0]
    if not base_dt > 0:
        raise Stop("clock 0 needs a time step above 0; set one with setclock 0")
    running = {}
    for number in range(len([dt for dt in tree.clocks.values() if dt > 0])):
        dt = tree.clocks.get(number, 0.0)
        running[number] = Clock(dt, max(1, int(min(0.5 + dt / base_dt, 2**31 - 1))))
    return running


def is_scripted(element: Element) -> bool:
    """Return whether it is a neutral whose PROCESS is a script function that runs after cells."""
    kind = element.kind
    has_process = "PROCESS" in kind.actions and "INIT" not in kind.actions
    return has_process and kind.mechanism.is_container and _BEFORE_DEVICES.isdisjoint(kind.classes)


def is_caller(element: Element) -> bool:
    """Return whether the element calls a function of the script's when it is stepped."""
    kind = element.kind
    return kind.mechanism.calls_script or (bool(kind.actions) and is_scripted(element))
