"""Print a script's numbers in the units that a neuroscientist reads: mV, ms, nS and so on."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .units import Units

# For each SI unit, the units to print it in, from the smallest up.
_SHOWN = {
    "volt": {"mV": 1e-3},
    "second": {"ms": 1e-3, "s": 1.0},
    "Hz": {"Hz": 1.0},
    "amp": {"pA": 1e-12, "nA": 1e-9, "µA": 1e-6, "A": 1.0},
    "siemens": {"pS": 1e-12, "nS": 1e-9, "µS": 1e-6, "mS": 1e-3, "S": 1.0},
    "farad": {"pF": 1e-12, "nF": 1e-9, "µF": 1e-6, "F": 1.0},
    "ohm": {"Ω": 1.0, "kΩ": 1e3, "MΩ": 1e6, "GΩ": 1e9},
}
_KNOWN_IN_ANY_SCRIPT = ("volt", "second", "Hz")


def number(value: float) -> str:
    """Return four significant digits, without an exponent for numbers of everyday size."""
    return f"{value:,.0f}" if 1e4 <= abs(value) < 1e7 else f"{value + 0.0:.4g}"


def spread(values: ArrayLike, unit: str = "") -> str:
    """Return "2 mV" or "2 to 5 mV" for the finite values, and "" if there are none."""
    values = np.asarray(values, float)
    if not (values := values[np.isfinite(values)]).size:
        return ""
    low, high = number(values.min()), number(values.max())
    return f"{low if low == high else f'{low} to {high}'} {unit}".rstrip()


class Measures(NamedTuple):
    """Turns a script's numbers into text with units.

    The units of voltage and time can be inferred for any script. Those of conductance, current and
    capacitance cannot, so unless the script is in SI such numbers are printed as they are.
    """

    units: Units
    is_si: bool

    def show(self, values: ArrayLike, unit: str) -> str:
        """Return the range of some values. ``unit`` is SI's, spelled as in `Mechanism.units`."""
        if unit not in _SHOWN or not (self.is_si or unit in _KNOWN_IN_ANY_SCRIPT):
            return spread(values)
        values = np.asarray(values, float) * self.units.factor(unit)
        largest, sizes = np.abs(values[np.isfinite(values)]).max(initial=0.0), _SHOWN[unit]
        fitting = [name for name, size in sizes.items() if size <= largest * (1 + 1e-6)]
        name = fitting[-1] if fitting else next(iter(sizes))
        return spread(values / sizes[name], name)

    def describe(self) -> str:
        """Return a sentence on the script's units."""
        if self.is_si:
            text = "The script's numbers appear to be in SI units."
        else:
            voltage = "V" if self.units.voltage == 1 else "mV"
            time = {1.0: "s", 1e-3: "ms"}.get(self.units.time, f"units of {self.units.time:g} s")
            text = (
                f"The script's numbers appear to be in {voltage} and {time}. Conductances, "
                "currents and capacitances are shown as the script gives them, without a unit."
            )
        if not self.units.is_time_known:
            text += " The unit of time is a guess; if it is wrong, give --time-unit."
        return text
