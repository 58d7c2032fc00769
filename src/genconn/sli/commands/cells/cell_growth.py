"""What a cell file has GENESIS add or vary by itself: random sizes, spines and random branches.

All three draw from the script's random stream, so the number and the order of their draws bear on
all later wiring. tests/data/scripts/growth.g pins them.
"""

import math
from typing import NamedTuple, Protocol

from ....elements import dendrites
from ....elements.dendrites import Point
from ....elements.element import Element
from ....scripting.outcomes import Declined, Stop, Unknown, Value
from ....scripting.scalars import divide, f32, scan, truncate
from ...genesis import Genesis
from .cell_lines import microns
from .shared import Geometry, reporting_failure, size_of

# The fields of `SpineOptions` that each option sets, in the order of its values.
_RANDOM = ("max_diameter", "density", "surface", "mean_length", "frequency", "prototype")
_FIXED = ("fixed_max_diameter", "fixed_count", "surface", "spacing", "fixed_prototype")
SPINE_OPTIONS = {
    "*add_spines": ("max_diameter", "density", "surface"),
    "*rand_spines": _RANDOM,
    "*mrand_spines": ("min_diameter", *_RANDOM),
    "*fixed_spines": _FIXED,
    "*mfixed_spines": ("fixed_min_diameter", *_FIXED),
}
_SCAN_CODES = {"fixed_count": "d", "prototype": "s", "fixed_prototype": "s"}  # others are floats
_TO_SI = {
    "density": 1e6,
    "surface": 1e-12,
    "mean_length": 1e-6,
    "min_diameter": 1e-6,
    "max_diameter": 1e-6,
    "fixed_min_diameter": 1e-6,
    "fixed_max_diameter": 1e-6,
}
_MOST_ORDERS = 5


class Builder(Protocol):
    """What spines and branches need of `compartments.CompartmentBuilder`."""

    def add(
        self, name: str, parent_name: str, geometry: Geometry, spine_prototype: str = ""
    ) -> Element: ...


def _along(start: Point, direction: Point, length: float) -> Point:
    x, y, z = (f32(a + f32(b * length)) for a, b in zip(start, direction, strict=True))
    return x, y, z


class RandomSizes:
    """The options ``-rand`` and ``-prand``, which draw lengths and diameters from Gaussians."""

    def __init__(self, genesis: Genesis, options: dict[str, list[float]]) -> None:
        self._genesis = genesis
        self._is_relative = "rand" not in options
        deviations = options.get("prand") or list(map(microns, options.get("rand", (0, 0))))
        self._length_variance, self._diameter_variance = (f32(sd * sd) for sd in deviations)

    def varied(self, length: float, diameter: float, is_spine: bool = False) -> tuple[float, float]:
        """Return a drawn length and diameter.

        With ``-prand``, a spine's length varies in proportion, but a dendrite's does not
        (GENESIS: tools/new_parser.c, add_compartment and add_fspine).
        """
        if self._length_variance > 0 and length > 0:
            length = self._draw(length, self._length_variance, self._is_relative and is_spine)
        if self._diameter_variance > 0:
            diameter = self._draw(diameter, self._diameter_variance, self._is_relative)
        return length, diameter

    def _draw(self, mean: float, variance: float, is_relative: bool) -> float:
        if is_relative:
            variance = f32(f32(variance * mean) * mean)
        return self._genesis.stream.by_variance("readcell", mean, variance)


class Spines:
    """Adds spines to dendrites: some as compartments, and the rest only as membrane area."""

    def __init__(self, genesis: Genesis, builder: Builder, sizes: RandomSizes) -> None:
        self._genesis, self._builder, self._sizes = genesis, builder, sizes
        self._options = genesis.cell_settings.spines
        self._options.frequency, self._options.fixed_count = 0.0, 0
        self._is_enabled = False
        # This is all that *distribute_spines does (GENESIS: tools/new_parser.c, add_fspine).
        self.end_at_origin = False

    def set_option(self, name: str, line: str) -> None:
        """Read one of the `SPINE_OPTIONS`.

        A line that is too short still sets the values that it has, and leaves them unscaled
        (GENESIS: tools/new_parser.c, read_script).
        """
        options, keys = self._options, SPINE_OPTIONS[name]
        values = scan(line, "s" + "".join(_SCAN_CODES.get(key, "f") for key in keys))[1:]
        for key, value in zip(keys, values, strict=False):
            setattr(options, key, value)
        if len(values) < len(keys):
            raise Declined(f"{name} has too few values")
        for key in keys:
            if key in _TO_SI:
                setattr(options, key, f32(getattr(options, key) * _TO_SI[key]))
        if name == "*add_spines":
            options.frequency = -1.0  # they only add membrane, but a number is still drawn
        elif name == "*rand_spines":
            options.min_diameter = 0.0
        elif name == "*fixed_spines":
            options.fixed_min_diameter = 0.0
        if "fixed" in name:
            options.since_last = options.spacing / 2
        self._is_enabled = True

    def add_to(self, dendrite: Element, name: str, length: float, diameter: float) -> float:
        """Add a dendrite's spines, and return the area of those that do not become compartments."""
        options = self._options
        if not (length > 0 and self._is_enabled):
            return 0.0
        collapsed = 0.0
        if diameter <= options.max_diameter:
            collapsed = f32(length * options.density)
            count = self._random_count(length) if diameter > options.min_diameter else 0
            self._genesis.tree.check_limit(count)
            for _ in range(count):
                self._add_spine(dendrite, name, options.prototype)
                collapsed = f32(collapsed - 1)
        if options.fixed_min_diameter < diameter <= options.fixed_max_diameter:
            if options.fixed_count > 0 and options.since_last >= options.spacing:
                self._add_spine(dendrite, name, options.fixed_prototype)
                collapsed = f32(collapsed - 1)
                options.fixed_count -= 1
                options.since_last = f32(options.since_last - options.spacing)
            options.since_last = f32(options.since_last + 1)
        return f32(collapsed * options.surface) if collapsed > 0 else 0.0

    def _random_count(self, length: float) -> int:
        """Draw how many spines become compartments (GENESIS: tools/new_parser.c, add_spines)."""
        frequency, stream = self._options.frequency, self._genesis.stream
        if not frequency:
            return 0
        count: Value = frequency
        if frequency < 1:
            count = stream.between(f32(frequency / 2), f32(frequency * 2))
        elif frequency > 1 and self._options.mean_length > 0:
            ratio = f32(length / self._options.mean_length)
            if ratio > 1:
                count = stream.between(frequency, f32(frequency + ratio))
            else:
                count = stream.between(max(1.0, f32(frequency - 1.0 + ratio)), frequency)
        if frequency < 0:
            return 0
        if isinstance(count, Unknown):
            raise count.reaches("the number of spines")
        return max(0, truncate(count))

    def _add_spine(self, dendrite: Element, parent: str, prototype: str) -> None:
        genesis, state = self._genesis, self._genesis.cell_settings
        if not prototype or (spine := genesis.tree.find(prototype)) is None:
            raise Stop(f"readcell: there is no prototype {prototype} for spines")
        mean_length, mean_diameter = size_of(genesis, spine, "len"), size_of(genesis, spine, "dia")
        length, diameter = self._sizes.varied(mean_length, mean_diameter, is_spine=True)
        stretch = f32(divide(length, mean_length)) if length > 0 else 1.0
        start = dendrite.x, dendrite.y, dendrite.z
        end = _along(start, (spine.x, spine.y, spine.z), stretch)
        geometry = Geometry(length, diameter, start, (0, 0, 0) if self.end_at_origin else end)
        self._builder.add(f"spine[{state.spine_count}]", parent, geometry, prototype)
        state.spine_count += 1


class _BranchOrder(NamedTuple):
    """The values of ``*rand_branches`` for one level of branching."""

    compartments: int
    shortest: float
    longest: float
    thinnest: float
    thickest: float


class _BranchOptions(NamedTuple):
    thickest: float  # of the tips that may branch
    chance: float
    suffix: str  # which a branch adds to its tip's name
    orders: list[_BranchOrder]


class RandomBranches:
    """The option ``*rand_branches``, which grows forked trees from the thin tips of a cell."""

    def __init__(self, genesis: Genesis, builder: Builder) -> None:
        self._genesis, self._builder = genesis, builder
        self._options: _BranchOptions | None = None

    def set_option(self, line: str) -> None:
        values = scan(line, "sffds" + "dffff" * _MOST_ORDERS)
        if len(values) < 5 or len(values) != 5 + 5 * values[3]:
            raise Declined("*rand_branches needs five numbers for each of up to five orders")
        orders = [
            _BranchOrder(values[k], *map(microns, values[k + 1 : k + 5]))
            for k in range(5, len(values), 5)
        ]
        self._options = _BranchOptions(microns(values[1]), values[2], values[4][:9], orders)

    def grow_from(self, name: str) -> None:
        """Perhaps grow a tree from a compartment that the file's next line does not continue.

        A tip without a parent heads 30 degrees off the x axis
        (GENESIS: tools/new_parser.c, read_data).
        """
        genesis, options = self._genesis, self._options
        if options is None or (tip := genesis.tree.find(name)) is None:
            return
        diameter = size_of(genesis, tip, "dia")
        if not diameter <= options.thickest or self._draw(0, 1) > options.chance:
            return
        state = genesis.cell_settings
        if state.branch_name != tip.name + options.suffix:
            state.branch_name, state.branch_index = tip.name + options.suffix, 0
        if (parent := dendrites.parent_of(tip)) is None:
            x, y, z = f32(0.866), 0.5, 0.0
        else:
            x, y, z = parent.offset_to(tip.x, tip.y, tip.z)
        norm = f32(math.sqrt(f32(f32(f32(x * x) + f32(y * y)) + f32(z * z))))
        heading = f32(divide(x, norm)), f32(divide(y, norm)), f32(divide(z, norm))
        with reporting_failure(genesis):
            self._grow(options.orders, diameter, name, (tip.x, tip.y, tip.z), heading)

    def _grow(
        self, orders: list[_BranchOrder], diameter: float, parent: str, start: Point, heading: Point
    ) -> None:
        """Fork into a branch along the heading and one mirrored in y. The second grows on first."""
        if not orders:
            return
        order, tips = orders[0], [(parent, start)]
        if order.thinnest < diameter:
            mirrored = heading[0], -heading[1], heading[2]
            tips = [self._add_branch(order, parent, start, way) for way in (heading, mirrored)]
        for name, end in reversed(tips):
            self._grow(orders[1:], diameter, name, end, heading)

    def _add_branch(
        self, order: _BranchOrder, parent: str, start: Point, heading: Point
    ) -> tuple[str, Point]:
        """Add a branch, and return the name and the end of its last compartment.

        Its compartments are not a chain: all start at the parent
        (GENESIS: tools/new_parser.c, add_branch).
        """
        if order.compartments < 1:
            raise Stop("a random branch needs at least one compartment")
        state, diameter = self._genesis.cell_settings, order.thickest
        for _ in range(order.compartments):
            name = f"{state.branch_name}[{state.branch_index}]"
            state.branch_index += 1
            length = self._draw(order.shortest, order.longest)
            diameter = self._draw(order.thinnest, diameter)
            end = _along(start, heading, length)
            self._builder.add(name, parent, Geometry(length, diameter, start, end))
        return name, end

    def _draw(self, low: float, high: float) -> float:
        return self._genesis.stream.known_between("*rand_branches", low, high)
