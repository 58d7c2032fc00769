"""Cells as trees of compartments joined by axial messages, and turning them in space."""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from ..._compile import Array
from ..outcomes import Stop
from . import kinds
from .elements import Element

Point = tuple[float, float, float]


def parent_of(compartment: Element) -> Element | None:
    return next((m.source for m in compartment.incoming if m.type in kinds.FROM_PARENT), None)


def root_of(compartment: Element) -> Element:
    seen = set()
    while compartment not in seen and (parent := parent_of(compartment)) is not None:
        seen.add(compartment)
        compartment = parent
    return compartment


def branches(root: Element) -> Iterator[Element]:
    """Yield a compartment and all that hang from it."""
    waiting, seen = [root], set()
    while waiting:
        compartment = waiting.pop()
        if compartment in seen:
            raise Stop(f"the axial messages of {compartment.path} form a loop")
        seen.add(compartment)
        yield compartment
        waiting += (m.source for m in reversed(compartment.incoming) if m.type in kinds.TO_PARENT)


def somata(top: Element) -> Iterator[Element]:
    """Yield ``top`` if it is a compartment, or else the compartments below it with no parent."""
    waiting = [top]
    while waiting:
        element = waiting.pop()
        if element.kind.name not in kinds.COMPARTMENTS:
            waiting += reversed(element.children.values())
        elif element is top or parent_of(element) is None:
            yield element


def cell_parts(top: Element) -> list[Element]:
    """Return what ``rotcoord`` turns: compartments, and everything inside them."""
    return [
        part
        for soma in somata(top)
        for compartment in branches(soma)
        for part in compartment.tree()
    ]


def rotate(elements: Iterable[Element], centre: Point, axis: Point, angle: float) -> None:
    """Rotate in single precision, in GENESIS's frame about the axis.

    Its other two vectors are not normalised, so about a slanting axis this also distorts.
    """
    single = np.float32

    def total(terms: Array) -> Array:
        return terms[0] + terms[1] + terms[2]

    def cross(a: Array, b: Array) -> Array:
        return np.roll(a, -1) * np.roll(b, 1) - np.roll(b, -1) * np.roll(a, 1)

    with np.errstate(all="ignore"):
        third = np.array(axis, single)
        third /= np.sqrt(total(third * third))
        second = cross(third, np.roll(third, -1))
        frame = np.array([cross(second, third), second, third])
        cos, sin = (
            single(f(angle) if math.isfinite(angle) else math.nan) for f in (math.cos, math.sin)
        )
        turned = np.array([cos * frame[0] - sin * frame[1], sin * frame[0] + cos * frame[1], third])
        matrix, origin = total(frame[:, :, None] * turned[:, None, :]), np.array(centre, single)
        for element in elements:
            offset = np.array([element.x, element.y, element.z], single) - origin
            element.x, element.y, element.z = (total((matrix * offset).T) + origin).tolist()
