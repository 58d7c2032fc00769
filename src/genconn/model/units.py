"""Infer a script's units. GENESIS has none: a script's numbers need only be consistent."""

from collections.abc import Iterable, Mapping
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


class Units(NamedTuple):
    """A script's units, in SI. Any conductance will do, since only ratios enter the equations."""

    voltage: float = 1.0
    time: float = 1.0
    conductance: float = 1.0
    is_time_known: bool = True  # or else ``time`` is only the likelier one

    @classmethod
    def of(cls, parts: Iterable[Part], dt: float, time: float | None = None) -> "Units":
        """Infer the units from the sizes of reversal potentials, the step and time constants.

        A script is taken to be in volts or mV, and in seconds or ms unless ``time`` is given.
        """
        fields = fields_in_bulk(parts)
        highest = largest_potential(fields)
        voltage = 1e-3 if highest > 1.5 else 1.0
        possible = [time] if time else _plausible_times(fields, dt, 0 < highest <= 1.5)
        likelier = 1e-3 if voltage < 1 and dt >= 1e-3 else 1.0
        is_known = len(possible) == 1
        return cls(voltage, possible[0] if is_known else likelier, voltage, is_known)

    def time_of(self, name: str, time: Any) -> float:
        """Return a time in the script's unit, in which a bare number already is."""
        number = _check.positive(name, time, _check.TIME)
        if not is_quantity(time):
            return number
        if not self.is_time_known:
            raise GenconnError(
                f"{name}: whether the script is in s or in ms cannot be told; give a bare number "
                "in its own unit, or import it with time_unit (--time-unit)"
            )
        return number / self.time

    def factor(self, unit: str) -> float:
        """Return what a script's number of that SI unit is multiplied by, to be in SI."""
        return float(np.prod(np.power(self[:3], POWERS[unit])))


def largest_potential(fields: list[Mapping[str, Array]]) -> float:
    """Return the size of the potential that shows best whether a script is in volts or in mV."""
    sizes = [own[name] for own in fields for name in ("Ek", "Em", "Vmax") if name in own]
    return float(np.abs(np.concatenate([[0.0], *sizes])).max())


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


def _plausible_times(
    fields: list[Mapping[str, Array]], dt: float, is_in_volts: bool
) -> list[float]:
    """Return the units of time in which the step and the typical time constants make sense."""
    membranes = [own["Rm"] * own["Cm"] for own in fields if "Rm" in own]
    synapses = [own["tau2"] for own in fields if "tau2" in own]
    evidence = [(dt, _STEPS)]
    for columns, ranges in ((membranes, _MEMBRANE_TIMES), (synapses, _SYNAPTIC_TIMES)):
        values = np.concatenate([[], *columns])
        if len(values := values[(values > 0) & (values != 1)]):  # 1 is what nobody has set
            evidence.append((float(np.median(values)), ranges))
    possible = []
    for unit in _STEPS:
        if all(ranges[unit][0] <= value <= ranges[unit][1] for value, ranges in evidence):
            possible.append(unit)
    if len(evidence) == 1 and possible == [1e-3]:  # a long step alone may as well be in seconds
        return []
    return [1.0] if is_in_volts and len(possible) == 2 else possible
