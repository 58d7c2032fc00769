"""`Cell`, which makes a section for each of GENESIS's compartments and gives it its mechanisms."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, ClassVar, NamedTuple

from . import ranks
from .errors import ModelError

Point = Sequence[float]
# A value for all compartments, a list with one for each, or a dictionary by compartment or region.
# In a dictionary, the key "others" covers all that it does not name, and is 0 by default.
Values = float | Iterable[float] | Mapping[str, float]
MEMBRANE = ""  # the label of a segment's own variables, such as v and cm
INJECT = "inject"  # the label of the IClamp that represents a compartment's field inject
PASSIVE = "pas"
DEVICE_SIZE = 1e-3  # um; a device needs a section, but should add nothing to an area or a picture
_FOREVER = 1e15  # ms


class Compartment(NamedTuple):
    """One of GENESIS's compartments. Sizes and points are in um."""

    parent: str | None
    length: float
    diameter: float
    start: Point | None = None
    end: Point | None = None
    is_symmetric: bool = False


class Cell:
    """One cell in NEURON, with a section of one segment for each of GENESIS's compartments.

    Attributes
    ----------
    sections
        The sections, by the names of the compartments. A parent comes before its children.
    points
        The point processes, by their label and then by the name of their compartment.
    initial_voltages
        In mV, by compartment. `initialize` gives them to the sections.
    """

    # The compartments in each region of a large cell. A region's name selects them all.
    REGIONS: ClassVar[Mapping[str, Sequence[str]]] = {}

    def __init__(self, name: str, compartments: Mapping[str, Compartment], origin: Point) -> None:
        """Make and join the sections. ``origin`` is added to all their points."""
        self.name, self._h = name, ranks.simulator()[0]
        self.sections = {key: self._h.Section(name=key, cell=self) for key in compartments}
        self.points: dict[str, dict[str, Any]] = {}
        self.initial_voltages: dict[str, float] = {}
        self._symmetric = {key for key, each in compartments.items() if each.is_symmetric}
        for key, compartment in compartments.items():
            self._shape(self.sections[key], compartment, origin)
            if compartment.parent is not None:
                self._join(self.sections[key], self.sections[compartment.parent], compartment)

    def __repr__(self) -> str:
        return getattr(self, "name", "cell")

    @staticmethod
    def _shape(section: Any, compartment: Compartment, origin: Point) -> None:
        if compartment.start is not None and compartment.end is not None:
            for x, y, z in (compartment.start, compartment.end):
                section.pt3dadd(x + origin[0], y + origin[1], z + origin[2], compartment.diameter)
        else:
            section.diam = compartment.diameter
        section.L = compartment.length  # the points give only the direction

    @staticmethod
    def _join(section: Any, parent: Any, compartment: Compartment) -> None:
        """Join a section to its parent's end, or an asymmetric one to its parent's own node."""
        section.connect(parent(1 if compartment.is_symmetric else 0.5))
        if section.n3d() and parent.n3d():  # or else define_shape would move it to that node
            share = 1 if compartment.is_symmetric else 0.5
            ends = ((axis(0), axis(1)) for axis in (parent.x3d, parent.y3d, parent.z3d))
            section.pt3dstyle(1, *(start + share * (end - start) for start, end in ends))

    def _each(self, where: Sequence[str], values: Values) -> list[float]:
        """Return a value for each of some compartments."""
        if isinstance(values, int | float):
            return [values] * len(where)
        if not isinstance(values, Mapping):
            return list(values)
        if unknown := values.keys() - {*where, *self.REGIONS, "others"}:
            raise ModelError(
                f"a value is given for {min(unknown)!r}, which does not have the mechanism"
            )
        by_name = {name: values[x] for x in self.REGIONS if x in values for name in self.REGIONS[x]}
        by_name |= values
        return [by_name.get(name, values.get("others", 0.0)) for name in where]

    def _expanded(self, where: Sequence[str]) -> list[str]:
        """Return the compartments that some names of compartments and regions select."""
        names = {str(name) for entry in where for name in self.REGIONS.get(entry, [entry])}
        if unknown := names - self.sections.keys():
            raise ModelError(f"{self.name} has no compartment or region {min(unknown)!r}")
        if not self.REGIONS or self.REGIONS.keys().isdisjoint(where):
            return list(map(str, where))
        return [name for name in self.sections if name in names]

    def set_cable(self, *, cm: Values, Ra: Values, v_init: Values) -> None:
        """Give all sections their capacitance, their axial resistivity and their first voltage.

        GENESIS's asymmetric compartment has all its axial resistance on its parent's side. In
        NEURON only that half of the section carries a current, so the section gets twice ``Ra``.
        """
        where = self.compartments
        for variable, values in (("cm", cm), ("Ra", Ra), ("v_init", v_init)):
            for name, value in zip(where, self._each(where, values), strict=True):
                self.set(name, MEMBRANE, variable, value)

    def insert(self, mechanism: str, where: Sequence[str], /, **values: Values) -> None:
        """Insert a density mechanism into some compartments, and set its RANGE variables."""
        where = self._expanded(where)
        made = [getattr(self.sections[name].insert(mechanism)(0.5), mechanism) for name in where]
        self._assign(made, where, values)

    def place(self, mechanism: str, label: str, where: Sequence[str], /, **values: Values) -> None:
        """Put a point process into each of some compartments. `points` keeps it under a label."""
        make, where = getattr(self._h, mechanism), self._expanded(where)
        made = [make(self.sections[name](0.5)) for name in where]
        self.points.setdefault(label, {}).update(zip(where, made, strict=True))
        self._assign(made, where, values)

    def inject(self, where: Sequence[str], amp: Values) -> None:
        """Give some compartments a constant current in nA, as GENESIS's field inject does."""
        self.place("IClamp", INJECT, where, dur=_FOREVER, amp=amp)

    def _assign(self, made: list[Any], where: Sequence[str], values: Mapping[str, Values]) -> None:
        for variable, given in values.items():
            for mechanism, value in zip(made, self._each(where, given), strict=True):
                setattr(mechanism, variable, value)

    def set_pointer(
        self, label: str, pointer: str, where: Sequence[str], to: tuple[str, str]
    ) -> None:
        """Set a mechanism's POINTER, ``to`` a label and a variable in the same compartment."""
        for name in self._expanded(where):
            setattr(self.find(name, label), f"_ref_{pointer}", self.reference(name, *to))

    def find(self, compartment: str, label: str) -> Any:
        """Return a point process by its label, or a density mechanism by its name."""
        if (point := self.points.get(label, {}).get(compartment)) is not None:
            return point
        segment = self.sections[compartment](0.5)
        return segment if label == MEMBRANE else getattr(segment, label)

    def reference(self, compartment: str, label: str, variable: str) -> Any:
        """Return NEURON's reference to a variable, as ``Vector.record`` takes it."""
        return getattr(self.find(compartment, label), f"_ref_{variable}")

    def set(self, compartment: str, label: str, variable: str, value: float) -> None:
        """Set one variable. Those of the `MEMBRANE` include ``Ra`` and ``v_init``."""
        section = self.sections[compartment]
        if label != MEMBRANE or variable not in ("Ra", "v", "v_init"):
            setattr(self.find(compartment, label), variable, value)
        elif variable == "Ra":
            section.Ra = value if compartment in self._symmetric else 2 * value
        elif variable == "v_init":
            self.initial_voltages[compartment] = value
        else:  # not the section's own v, which sets its 0 end too: that is its parent's node
            for segment in (*section, section(1)):
                segment.v = value

    def initialize(self) -> None:
        """Give the sections the script's voltages. Call it before each bare ``h.finitialize()``."""
        for name, voltage in self.initial_voltages.items():
            self.set(name, MEMBRANE, "v", voltage)

    @property
    def compartments(self) -> list[str]:
        """The names of all compartments."""
        return list(self.sections)

    @property
    def all(self) -> list[Any]:
        """All sections."""
        return list(self.sections.values())

    @property
    def area(self) -> float:
        """The area of the whole membrane, in um2."""
        return math.fsum(segment.area() for section in self.all for segment in section)
