"""What a cell file has GENESIS add or vary by itself: spines, random branches and random sizes."""

import math
from contextlib import AbstractContextManager
from typing import NamedTuple, Protocol

from ....elements import dendrites
from ....elements.dendrites import Point
from ....elements.element import Element
from ....scripting.outcomes import Declined, Stop, Unknown, Value
from ....scripting.scalars import divide, f32, scan, truncate
from ...genesis import Genesis
from .cell_lines import microns

# The values of each option, in its order. "far" and "near" bound the diameters that get spines.
_RANDOM, _FIXED = (
    "far density surface length frequency prototype",
    "fixed_far left surface spacing fixed_prototype",
)
_SPINE_OPTIONS = {
    "*add_spines": "far density surface",
    "*rand_spines": _RANDOM,
    "*mrand_spines": f"near {_RANDOM}",
    "*fixed_spines": _FIXED,
    "*mfixed_spines": f"fixed_near {_FIXED}",
}
_CODES = {"left": "d", "prototype": "s", "fixed_prototype": "s"}
_SCALES = {"density": 1e6, "surface": 1e-12}
_SCALES |= dict.fromkeys(("near", "far", "fixed_near", "fixed_far", "length"), 1e-6)
OPTIONS = (*_SPINE_OPTIONS, "*rand_branches")
_MOST_ORDERS = 5


class Shape(NamedTuple):
    length: float
    diameter: float
    start: Point
    end: Point


class Builder(Protocol):
    def add(self, name: str, parent: str, shape: Shape, spine: str = "") -> Element: ...
    def attempt(self) -> AbstractContextManager[None]: ...
    def size(self, element: Element, name: str) -> float: ...


class _Order(NamedTuple):
    compartments: int
    shortest: float
    longest: float
    thinnest: float
    thickest: float


class _Branches(NamedTuple):
    thickest: float
    chance: float
    suffix: str
    orders: list[_Order]


def _along(start: Point, direction: Point, length: float) -> Point:
    x, y, z = (f32(a + f32(b * length)) for a, b in zip(start, direction, strict=True))
    return x, y, z


class Growth:
    def __init__(self, host: Genesis, builder: Builder, options: dict[str, list[float]]) -> None:
        self._host, self._world, self._builder = host, host.tree, builder
        self._lasting, self._spines, self._has_spines = (
            host.cell_settings,
            host.cell_settings.spines,
            False,
        )
        for name in (*_SCALES, "spacing", "since_last"):
            self._spines.setdefault(name, 0.0)
        self._spines.update(frequency=0.0, left=0)
        self._branches: _Branches | None = None
        self.has_spines_at_origin = False  # all that *distribute_spines does
        self._is_relative = "rand" not in options
        spreads = options.get("prand") or list(map(microns, options.get("rand", (0, 0))))
        self._variances = [f32(spread * spread) for spread in spreads]

    def varied(self, length: float, diameter: float, is_spine: bool = False) -> tuple[float, float]:
        """For ``-prand``, only a spine's length varies in proportion."""
        sizes = [length, diameter]
        for k, (size, variance) in enumerate(zip(sizes, self._variances, strict=True)):
            if variance > 0 and (k or size > 0):
                if self._is_relative and (k or is_spine):
                    variance = f32(f32(variance * size) * size)
                sizes[k] = self._host.stream.by_variance("readcell", size, variance)
        return sizes[0], sizes[1]

    def set_option(self, name: str, line: str) -> None:
        if name == "*rand_branches":
            self._set_branches(line)
            return
        spines, names = self._spines, _SPINE_OPTIONS[name].split()
        values = scan(line, "s" + "".join(_CODES.get(each, "f") for each in names))[1:]
        spines.update(zip(names, values, strict=False))  # even if some are missing
        if len(values) < len(names):
            raise Declined(f"{name} has too few values")
        spines.update(
            {each: f32(spines[each] * _SCALES[each]) for each in names if each in _SCALES}
        )
        if name == "*add_spines":
            spines["frequency"] = -1.0  # they only add membrane, but a number is still drawn
        elif not name.startswith("*m"):
            spines["fixed_near" if "fixed" in name else "near"] = 0.0
        if "fixed" in name:
            spines["since_last"] = spines["spacing"] / 2
        self._has_spines = True

    def _set_branches(self, line: str) -> None:
        values = scan(line, "sffds" + "dffff" * _MOST_ORDERS)
        if len(values) < 5 or len(values) != 5 + 5 * values[3]:
            raise Declined("*rand_branches needs five numbers for each of up to five orders")
        orders = [
            _Order(values[k], *map(microns, values[k + 1 : k + 5]))
            for k in range(5, len(values), 5)
        ]
        self._branches = _Branches(microns(values[1]), values[2], values[4][:9], orders)

    def add_spines(self, dendrite: Element, name: str, length: float, diameter: float) -> float:
        """Return the membrane of those spines that do not become compartments."""
        spines, others = self._spines, 0.0
        if not (length > 0 and self._has_spines):
            return 0.0
        if diameter <= spines["far"]:
            others = f32(length * spines["density"])
            count = self._spine_count(length) if diameter > spines["near"] else 0
            self._world.make_room(count)
            for _ in range(count):
                self._add_spine(dendrite, name, spines.get("prototype", ""))
                others = f32(others - 1)
        if spines["fixed_near"] < diameter <= spines["fixed_far"]:
            if spines["left"] > 0 and spines["since_last"] >= spines["spacing"]:
                self._add_spine(dendrite, name, spines.get("fixed_prototype", ""))
                others, spines["left"] = f32(others - 1), spines["left"] - 1
                spines["since_last"] = f32(spines["since_last"] - spines["spacing"])
            spines["since_last"] = f32(spines["since_last"] + 1)
        return f32(others * spines["surface"]) if others > 0 else 0.0

    def _spine_count(self, length: float) -> int:
        count: Value = self._spines["frequency"]
        if not count:
            return 0
        if count < 1:
            count = self._host.stream.between(f32(count / 2), f32(count * 2))
        elif count > 1 and self._spines["length"] > 0:
            ratio = f32(length / self._spines["length"])
            bounds = (
                (count, f32(count + ratio))
                if ratio > 1
                else (max(1.0, f32(count - 1.0 + ratio)), count)
            )
            count = self._host.stream.between(*bounds)
        if self._spines["frequency"] < 0:
            return 0
        if isinstance(count, Unknown):
            raise count.reaches("the number of spines")
        return max(0, truncate(count))

    def _add_spine(self, dendrite: Element, parent: str, prototype: str) -> None:
        if not prototype or (spine := self._world.find(prototype)) is None:
            raise Stop(f"readcell: there is no prototype {prototype} for spines")
        usual = self._builder.size(spine, "len")
        length, diameter = self.varied(usual, self._builder.size(spine, "dia"), is_spine=True)
        start = dendrite.x, dendrite.y, dendrite.z
        end = _along(
            start, (spine.x, spine.y, spine.z), f32(divide(length, usual)) if length > 0 else 1.0
        )
        shape = Shape(length, diameter, start, (0, 0, 0) if self.has_spines_at_origin else end)
        self._builder.add(f"spine[{self._lasting.spine_count}]", parent, shape, prototype)
        self._lasting.spine_count += 1

    def branch_from(self, name: str) -> None:
        """Perhaps grow a tree from a compartment that the file's next line does not continue."""
        branches, tip = self._branches, self._world.find(name)
        if branches is None or tip is None:
            return
        diameter = self._builder.size(tip, "dia")
        if not diameter <= branches.thickest or self._draw(0, 1) > branches.chance:
            return
        if self._lasting.last_branch[0] != tip.name + branches.suffix:
            self._lasting.last_branch = tip.name + branches.suffix, 0
        parent = dendrites.parent_of(tip)
        x, y, z = (
            (f32(0.866), 0.5, 0.0) if parent is None else parent.offset_to(tip.x, tip.y, tip.z)
        )
        size = f32(math.sqrt(f32(f32(f32(x * x) + f32(y * y)) + f32(z * z))))
        heading = f32(divide(x, size)), f32(divide(y, size)), f32(divide(z, size))
        with self._builder.attempt():
            self._grow(branches.orders, diameter, name, (tip.x, tip.y, tip.z), heading)

    def _grow(
        self, orders: list[_Order], diameter: float, parent: str, start: Point, heading: Point
    ) -> None:
        """Each order forks into a branch along the heading, and one mirrored in y."""
        if not orders:
            return
        order, tips = orders[0], [(parent, start)]
        if order.thinnest < diameter:
            mirrored = heading[0], -heading[1], heading[2]
            tips = [self._add_branch(order, parent, start, way) for way in (heading, mirrored)]
        for name, end in reversed(tips):
            self._grow(orders[1:], diameter, name, end, heading)

    def _add_branch(
        self, order: _Order, parent: str, start: Point, heading: Point
    ) -> tuple[str, Point]:
        """All the compartments of a branch start at its parent, as GENESIS has it."""
        if order.compartments < 1:
            raise Stop("a random branch needs at least one compartment")
        thickest = order.thickest
        for _ in range(order.compartments):
            stem, index = self._lasting.last_branch
            self._lasting.last_branch, name = (stem, index + 1), f"{stem}[{index}]"
            length = self._draw(order.shortest, order.longest)
            thickest = self._draw(order.thinnest, thickest)
            end = _along(start, heading, length)
            self._builder.add(name, parent, Shape(length, thickest, start, end))
        return name, end

    def _draw(self, low: float, high: float) -> float:
        return self._host.stream.known_between("*rand_branches", low, high)
