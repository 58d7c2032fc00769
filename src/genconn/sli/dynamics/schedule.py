"""Which elements GENESIS steps, in which order, and how often."""

from ..outcomes import Stop, Unknown
from ..world import kinds
from ..world.elements import Element
from ..world.tree import World

SPIKING, DEVICES, OUTPUTS = 2, 9, 10
_CLASSES = ("buffer", "projection", "spiking", "gate", "segment", "membrane", "hsolver")
_LATER = ("concentration", "concbuffer", "device", "output")
_NOT_AMONG_SEGMENTS = ("membrane", "gate", "concentration", "concbuffer")
_SEGMENTS = "segment]" + "".join(f"[CLASS!={name}]" for name in _NOT_AMONG_SEGMENTS)
USUAL_TASKS = [
    *(f"Simulate /##[CLASS={name}] -action INIT" for name in ("buffer", "segment", "device")),
    *(
        f"Simulate /##[CLASS={_SEGMENTS if name == 'segment' else name + ']'} -action PROCESS"
        for name in (*_CLASSES, *_LATER)
    ),
]


def _phase(kind: kinds.Kind) -> int | None:
    if kind.classes:
        classes = set(kind.classes)
        if classes.intersection(_NOT_AMONG_SEGMENTS):
            classes.discard("segment")
        return next((k for k, name in enumerate((*_CLASSES, *_LATER)) if name in classes), None)
    return OUTPUTS


def listed(world: World) -> dict[Element, int]:
    """Return the phase of each element that is stepped, in the order of a step."""
    phases: dict[tuple[str, tuple[str, ...]], int | None] = {}
    found = []
    for element in world.root.enabled_tree():
        key = element.kind.base, element.kind.classes
        if key not in phases:
            phases[key] = _phase(element.kind)
        if (phase := phases[key]) is not None and (element.solver is None or key[0] == "hsolve"):
            found.append((element, phase))
    return dict(sorted(found, key=lambda entry: entry[1]))


def clocks(world: World) -> dict[int, tuple[float, int]]:
    """Return the step and the period of each clock that runs.

    GENESIS counts the clocks that are set, and runs that many from 0. One past a gap stands still.
    """
    for step in world.clocks.values():
        if isinstance(step, Unknown):
            raise step.reaches("a clock")
    if not (dt := world.clocks[0]) > 0:
        raise Stop("clock 0 needs a step above 0")
    count = sum(step > 0 for step in world.clocks.values())
    steps = {number: world.clocks.get(number, 0.0) for number in range(count)}
    return {k: (h, max(1, int(min(0.5 + h / dt, 2**31 - 1)))) for k, h in steps.items()}
