"""What a cell file has GENESIS add or vary by itself: spines, random branches and random sizes."""

import math
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ..outcomes import Failed, Unknown, Value
from ..scalars import divide, f32, truncate
from ..world import dendrites
from ..world.dendrites import Point
from ..world.elements import Element
from .cell_lines import leading_numbers, microns
from .host import Host

OPTIONS = (
    *("*add_spines", "*rand_spines", "*mrand_spines"),
    *("*fixed_spines", "*mfixed_spines", "*rand_branches"),
)
_MOST_ORDERS = 5


class Shape(NamedTuple):
    length: float
    diameter: float
    start: Point
    end: Point


class Builder(Protocol):
    def add(self, name: str, parent: str, shape: Shape, spine: str = "") -> Element: ...
    def size(self, element: Element, name: str) -> float: ...


@dataclass
class _Spines:
    thinnest: float
    thickest: float
    density: float  # a metre
    surface: float  # of one
    frequency: float = -1.0  # below 0, spines only add membrane, but a number is still drawn
    mean_length: float = 0.0
    prototype: str = ""


@dataclass
class _FixedSpines:
    thinnest: float
    thickest: float
    left: int
    spacing: float  # in compartments
    since_last: float
    prototype: str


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
    def __init__(self, host: Host, builder: Builder, options: dict[str, list[float]]) -> None:
        self._host, self._world, self._builder = host, host.world, builder
        self._spines: _Spines | None = None
        self._fixed: _FixedSpines | None = None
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

    def set_option(self, name: str, words: list[str]) -> None:
        if name == "*rand_branches":
            self._set_branches(words)
            return
        has_least = name.startswith("*m")
        count = (3 if name == "*add_spines" else 4 if "fixed" in name else 5) + has_least
        numbers = leading_numbers(words)[:count]
        if len(numbers) < count or (count > 3 and len(words) <= count):
            raise Failed(f"{name} has too few values")
        thinnest = microns(numbers.pop(0)) if has_least else 0.0
        thickest = microns(numbers[0])
        membrane = f32(numbers[1] * 1e6), f32(numbers[2] * 1e-12)
        if name == "*add_spines":
            thinnest = self._spines.thinnest if self._spines else 0.0
            self._spines = _Spines(thinnest, thickest, *membrane)
        elif "fixed" in name:
            total, spacing = truncate(numbers[1]), numbers[3]
            self._fixed = _FixedSpines(
                thinnest, thickest, total, spacing, spacing / 2, words[count]
            )
        else:
            mean_length = microns(numbers[3])
            self._spines = _Spines(
                thinnest, thickest, *membrane, numbers[4], mean_length, words[count]
            )

    def _set_branches(self, words: list[str]) -> None:
        head, rest = leading_numbers(words[:3]), leading_numbers(words[4:])
        if len(head) < 3 or not 0 < head[2] <= _MOST_ORDERS or len(rest) != 5 * head[2]:
            raise Failed("*rand_branches needs five numbers for each of up to five orders")
        orders = [
            _Order(truncate(rest[k]), *map(microns, rest[k + 1 : k + 5]))
            for k in range(0, len(rest), 5)
        ]
        self._branches = _Branches(microns(head[0]), head[1], words[3][:9], orders)

    def add_spines(self, dendrite: Element, name: str, length: float, diameter: float) -> Value:
        """Return the membrane of those spines that do not become compartments."""
        spines, fixed, count = self._spines, self._fixed, 0
        if not length > 0:
            return 0.0
        if spines and spines.frequency and spines.thinnest < diameter <= spines.thickest:
            count = self._spine_count(spines, length)
            self._world.make_room(count)
            for _ in range(count):
                self._add_spine(dendrite, name, spines.prototype)
        if fixed and fixed.thinnest < diameter <= fixed.thickest:
            if fixed.left > 0 and fixed.since_last >= fixed.spacing:
                self._add_spine(dendrite, name, fixed.prototype)
                fixed.left -= 1
                fixed.since_last = f32(fixed.since_last - fixed.spacing)
            fixed.since_last = f32(fixed.since_last + 1)
        if fixed:
            return self._host.unknown("the membrane of fixed spines")
        if not spines or not diameter <= spines.thickest:
            return 0.0
        others = f32(length * spines.density)
        for _ in range(count):
            others = f32(others - 1)
        return f32(others * spines.surface) if others > 0 else 0.0

    def _spine_count(self, spines: _Spines, length: float) -> int:
        count: Value = spines.frequency
        if count < 1:
            count = self._host.stream.between(f32(count / 2), f32(count * 2))
        elif count > 1 and spines.mean_length > 0:
            ratio = f32(length / spines.mean_length)
            bounds = (
                (count, f32(count + ratio))
                if ratio > 1
                else (max(1.0, f32(count - 1 + ratio)), count)
            )
            count = self._host.stream.between(*bounds)
        if spines.frequency < 0:
            return 0
        if isinstance(count, Unknown):
            raise count.reaches("the number of spines")
        return max(0, truncate(count))

    def _add_spine(self, dendrite: Element, parent: str, prototype: str) -> None:
        spine = self._world.get(prototype)
        usual = self._builder.size(spine, "len")
        length, diameter = self.varied(usual, self._builder.size(spine, "dia"), is_spine=True)
        start = dendrite.x, dendrite.y, dendrite.z
        end = _along(start, (spine.x, spine.y, spine.z), f32(length / usual) if length > 0 else 1.0)
        shape = Shape(length, diameter, start, (0, 0, 0) if self.has_spines_at_origin else end)
        self._builder.add(f"spine[{self._world.spines}]", parent, shape, prototype)
        self._world.spines += 1

    def branch_from(self, name: str) -> None:
        """Perhaps grow a tree from a compartment that the file's next line does not continue."""
        branches, tip = self._branches, self._world.find(name)
        if branches is None or tip is None:
            return
        diameter = self._builder.size(tip, "dia")
        if not diameter <= branches.thickest or self._draw(0, 1) > branches.chance:
            return
        if self._world.last_branch[0] != tip.name + branches.suffix:
            self._world.last_branch = tip.name + branches.suffix, 0
        parent = dendrites.parent_of(tip)
        x, y, z = (
            (f32(0.866), 0.5, 0.0) if parent is None else parent.offset_to(tip.x, tip.y, tip.z)
        )
        size = f32(math.sqrt(f32(f32(f32(x * x) + f32(y * y)) + f32(z * z))))
        heading = f32(divide(x, size)), f32(divide(y, size)), f32(divide(z, size))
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
            raise Failed("a random branch needs at least one compartment")
        thickest = order.thickest
        for _ in range(order.compartments):
            stem, index = self._world.last_branch
            self._world.last_branch, name = (stem, index + 1), f"{stem}[{index}]"
            length = self._draw(order.shortest, order.longest)
            thickest = self._draw(order.thinnest, thickest)
            end = _along(start, heading, length)
            self._builder.add(name, parent, Shape(length, thickest, start, end))
        return name, end

    def _draw(self, low: float, high: float) -> float:
        return self._host.stream.known_between("*rand_branches", low, high)
