"""Cells as trees of compartments that axial messages join, and their rotation in space."""

import functools
import math
from array import array
from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from .._compile import Array
from ..object_types import kinds, registry
from ..scripting.outcomes import Stop
from .element import Element

Point = tuple[float, float, float]
_FROM_PARENT, _TO_PARENT = frozenset(kinds.FROM_PARENT), frozenset(kinds.TO_PARENT)
_NEXT, _PREVIOUS = np.array([1, 2, 0]), np.array([2, 0, 1])


def parent_of(compartment: Element) -> Element | None:
    messages = compartment.incoming_of(_FROM_PARENT)
    return messages[0].source if messages else None


def root_of(compartment: Element, known: Mapping[Element, Element] | None = None) -> Element:
    """Return the root of a compartment's tree. ``known`` has roots that were found before."""
    seen = set()
    while compartment not in seen and (parent := parent_of(compartment)) is not None:
        if known and parent in known:
            return known[parent]
        seen.add(compartment)
        compartment = parent
    return compartment


def branches(root: Element) -> Iterator[Element]:
    """Yield a compartment and all that hang from it."""
    waiting, seen = [root], set()
    while waiting:
        compartment = waiting.pop()
        if compartment in seen:
            raise Stop(
                f"the axial messages of {compartment.path} form a loop, but a cell must be a tree"
            )
        seen.add(compartment)
        yield compartment
        waiting += [message.source for message in reversed(compartment.incoming_of(_TO_PARENT))]


def links(root: Element) -> list[tuple[Element, Element]]:
    """Return each parent and child of a tree, depth first."""
    parents = {
        message.source: compartment
        for compartment in branches(root)
        for message in compartment.incoming_of(_TO_PARENT)
    }
    return [(parents[child], child) for child in branches(root) if child is not root]


def somata(top: Element) -> Iterator[Element]:
    """Yield ``top`` if it is a compartment, or else the compartments below it with no parent."""
    waiting = [top]
    while waiting:
        element = waiting.pop()
        if element.kind.name not in registry.COMPARTMENTS:
            waiting += reversed(element.children.values())
        elif element is top or parent_of(element) is None:
            yield element


def cell_parts(top: Element) -> list[Element]:
    """Return what ``rotcoord`` rotates: compartments, and everything inside them."""
    return [
        part
        for soma in somata(top)
        for compartment in branches(soma)
        for part in compartment.subtree()
    ]


@functools.lru_cache(256)
def _rotation(axis: Point, angle: float) -> list[list[float]]:
    """Return the matrix of a rotation, in single precision.

    It is built from the axis and two vectors across it. It is a quirk that those two are not
    normalised, so that a rotation about a slanting axis also distorts (GENESIS: tools/coord_geom.c,
    RotateAboutAxis).
    """
    single = np.float32

    def total(terms: Array) -> Array:
        return terms[0] + terms[1] + terms[2]

    def cross(a: Array, b: Array) -> Array:
        return a[_NEXT] * b[_PREVIOUS] - b[_NEXT] * a[_PREVIOUS]

    with np.errstate(all="ignore"):
        third = np.array(axis, single)
        third /= np.sqrt(total(third * third))
        second = cross(third, third[_NEXT])
        frame = np.array([cross(second, third), second, third])
        cos = single(math.cos(angle) if math.isfinite(angle) else math.nan)
        sin = single(math.sin(angle) if math.isfinite(angle) else math.nan)
        moved = np.array([cos * frame[0] - sin * frame[1], sin * frame[0] + cos * frame[1], third])
        return total(frame[:, :, None] * moved[:, None, :]).tolist()  # type: ignore[no-any-return]


@functools.lru_cache(256)  # a compartment's channels are all in one place
def _rotated(x: float, y: float, z: float, centre: Point, axis: Point, angle: float) -> Point:
    """Each product and each sum is rounded to single precision, by being put in an array."""
    (a, b, c), (d, e, f), (g, h, i) = _rotation(axis, angle)
    x, y, z = array("f", (x - centre[0], y - centre[1], z - centre[2]))
    a, b, c, d, e, f, g, h, i = array(
        "f", (a * x, b * y, c * z, d * x, e * y, f * z, g * x, h * y, i * z)
    )
    x, y, z = array("f", (a + b, d + e, g + h))
    x, y, z = array("f", (x + c, y + f, z + i))
    x, y, z = array("f", (x + centre[0], y + centre[1], z + centre[2]))
    return x, y, z


def rotate(elements: Iterable[Element], centre: Point, axis: Point, angle: float) -> None:
    """Rotate the positions of elements about an axis through ``centre``, by radians."""
    for each in elements:
        each.x, each.y, each.z = _rotated(each.x, each.y, each.z, centre, axis, angle)
