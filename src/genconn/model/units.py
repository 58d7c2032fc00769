"""Infer a script's units. GENESIS has none: a script's numbers need only be consistent."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _check
from .._compile import Array
from ..errors import GenconnError
from .cells import Part
from .part_table import fields_in_bulk

# Each unit's powers of the script's units of voltage, time and conductance.
POWERS = {
    "1": (0, 0, 0),
    "volt": (1, 0, 0),
    "second": (0, 1, 0),
    "siemens": (0, 0, 1),
    "ohm": (0, 0, -1),
    "amp": (1, 0, 1),
    "farad": (0, 1, 1),
    "Hz": (0, -1, 0),
    "volt**-1": (-1, 0, 0),
    "coulomb**-1": (-1, -1, -1),
    "volt/second": (1, -1, 0),
    "Hz/volt": (-1, -1, 0),
}
_NAMED = {"s": 1.0, "ms": 1e-3}
# For a unit of time in seconds, the numbers that are plausible in it.
_STEPS = {1.0: (0.0, 5e-3), 1e-3: (5e-4, 5.0)}
_MEMBRANE_TIMES = {1.0: (1e-6, 3.0), 1e-3: (0.1, 1e4)}
_SYNAPTIC_TIMES = {1.0: (1e-6, 2.0), 1e-3: (0.05, 1e4)}
_LARGEST_CAPACITANCE = 1e-7  # of a typical compartment, if it is in farads


class Units(NamedTuple):
    """This record gives the size of a script's units in SI, such as 1e-3 for mV or ms.

    Attributes
    ----------
    voltage, time
        The units in volts and in seconds.
    conductance
        An arbitrary unit in siemens. Any will do, since only ratios enter the equations.
    is_time_known
        Whether the unit of time is certain. If not, ``time`` is the likelier of s and ms.
    """

    voltage: float = 1.0
    time: float = 1.0
    conductance: float = 1.0
    is_time_known: bool = True

    @classmethod
    def of(cls, parts: Iterable[Part], dt: float, time: float | None = None) -> "Units":
        """Infer the units of some parts; see `UnitEvidence.units`."""
        return UnitEvidence.of(parts).units(dt, time)

    def time_of(self, name: str, time: Any) -> float:
        """Convert a Brian2 time to the script's unit. A bare number is already in that unit.

        ``name`` is what an error message calls the value.
        """
        number = _check.positive(name, time, _check.TIME)
        if not is_quantity(time):
            return number
        if not self.is_time_known:
            raise GenconnError(
                f"{name}: genconn cannot tell whether the script is in s or in ms; give a bare "
                "number in the script's unit, or import it with time_unit (--time-unit)"
            )
        return number / self.time

    def format_time(self, time: float) -> str:
        """Return a time of the script with its unit, such as "0.05 s" or "50 ms"."""
        symbols = {seconds: symbol for symbol, seconds in _NAMED.items()}
        if not self.is_time_known:
            return f"{time:g} (in the script's unit)"
        if self.time in symbols:
            return f"{time:g} {symbols[self.time]}"
        return f"{time * self.time:g} s"

    def factor(self, unit: str) -> float:
        """Return the factor that converts a script's value to an SI unit, such as "volt"."""
        return float(np.prod(np.power(self[:3], POWERS[unit])))


def told(caller: str, time_unit: Any) -> float | None:
    """Return in seconds a unit of time that a user has given."""
    if isinstance(time_unit, str):
        if time_unit not in _NAMED:
            raise _check.fail(f"{caller}: time_unit", '"s", "ms" or a time', time_unit)
        return _NAMED[time_unit]
    if time_unit is None:
        return None
    return _check.positive(f"{caller}: time_unit", time_unit, _check.TIME)


def is_quantity(value: Any) -> bool:
    return not getattr(value, "is_dimensionless", True)


class _Median:
    """Tells on which side of some bounds a median lies, in memory that does not grow.

    It keeps only the count, the lowest and the highest of the values between each two bounds. That
    is enough, since the two middle values lie either in one such class, or at the ends of two.
    """

    def __init__(self, *ranges: tuple[float, float]) -> None:
        self._bounds = np.unique(ranges)
        size = 2 * len(self._bounds) + 1  # each bound has a class of its own
        self._counts = np.zeros(size, np.int64)
        self._lowest, self._highest = np.full(size, np.inf), np.full(size, -np.inf)

    def add(self, values: Array) -> None:
        values = values[~np.isnan(values)]
        classes = self._bounds.searchsorted(values) + self._bounds.searchsorted(values, "right")
        self._counts += np.bincount(classes, minlength=len(self._counts))
        np.minimum.at(self._lowest, classes, values)
        np.maximum.at(self._highest, classes, values)

    def estimate(self) -> float | None:
        """Return a number that compares with every bound as the median does, if there is one."""
        ends = np.cumsum(self._counts)
        if not ends[-1]:
            return None
        lower, upper = ends.searchsorted([(ends[-1] - 1) // 2, ends[-1] // 2], "right")
        return float(self._highest[lower] + self._lowest[upper]) / 2


class UnitEvidence:
    """Gathers what the fields of a model show of its units. They may come in any pieces."""

    FIELDS = "Ek", "Em", "Vmax", "Rm", "Cm", "tau2"  # no others count

    def __init__(self) -> None:
        self.largest_potential = 0.0  # which shows best whether a script is in volts or in mV
        self._membrane_times = _Median(*_MEMBRANE_TIMES.values())
        self._synaptic_times = _Median(*_SYNAPTIC_TIMES.values())
        self._capacitances = _Median((0.0, _LARGEST_CAPACITANCE))

    @classmethod
    def of(cls, parts: Iterable[Part]) -> "UnitEvidence":
        by_role: dict[bool, list[Part]] = {False: [], True: []}
        for part in parts:
            by_role[part.mechanism.is_compartment].append(part)
        evidence = cls()
        for are_compartments, own in by_role.items():
            evidence.add(fields_in_bulk(own), are_compartments)
        return evidence

    def add(self, fields: Sequence[Mapping[str, Array]], are_compartments: bool) -> None:
        """Take the fields of some parts into account."""

        def joined(*names: str) -> Array:
            return np.concatenate([[], *(own[n] for own in fields for n in names if n in own)])

        potentials = np.abs(joined("Ek", "Em", "Vmax"))
        self.largest_potential = float(potentials.max(initial=self.largest_potential))
        membranes = np.concatenate([[], *(own["Rm"] * own["Cm"] for own in fields if "Rm" in own)])
        # A value of 1 is one that nobody has set.
        self._membrane_times.add(membranes[(membranes > 0) & (membranes != 1)])
        synapses = joined("tau2")
        self._synaptic_times.add(synapses[(synapses > 0) & (synapses != 1)])
        if are_compartments:
            capacitances = joined("Cm")
            self._capacitances.add(capacitances[capacitances != 1])

    @property
    def has_farads(self) -> bool:
        typical = self._capacitances.estimate()
        return typical is not None and 0 < typical < _LARGEST_CAPACITANCE

    def units(self, dt: float, time: float | None) -> Units:
        """Infer the units from the sizes of reversal potentials, the step and time constants.

        A script is taken to be in volts or mV, and in seconds or ms unless ``time`` is given.
        """
        voltage = 1e-3 if self.largest_potential > 1.5 else 1.0
        possible = [time] if time else self._plausible_times(dt)
        likelier = 1e-3 if voltage < 1 and dt >= 1e-3 else 1.0
        is_known = len(possible) == 1
        return Units(voltage, possible[0] if is_known else likelier, voltage, is_known)

    def _plausible_times(self, dt: float) -> list[float]:
        """Return the units of time in which the step and the typical time constants make sense."""
        evidence = [(dt, _STEPS)]
        for times, ranges in (
            (self._membrane_times, _MEMBRANE_TIMES),
            (self._synaptic_times, _SYNAPTIC_TIMES),
        ):
            if (typical := times.estimate()) is not None:
                evidence.append((typical, ranges))
        possible = []
        for unit in _STEPS:
            if all(ranges[unit][0] <= value <= ranges[unit][1] for value, ranges in evidence):
                possible.append(unit)
        if len(evidence) == 1 and possible == [1e-3]:  # a long step alone may as well be in seconds
            return []
        is_in_volts = 0 < self.largest_potential <= 1.5
        return [1.0] if is_in_volts and len(possible) == 2 else possible
