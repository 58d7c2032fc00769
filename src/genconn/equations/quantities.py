"""Formats SI values as a person would write them in Brian2, such as ``-70 * mV``."""

import re

import numpy as np

# The units in which each dimension is written, from the largest down, with their sizes in SI.
_PREFIXED = {
    "volt": {"mV": 1e-3},
    "second": {"second": 1.0, "ms": 1e-3, "us": 1e-6},
    "siemens": {"siemens": 1.0, "mS": 1e-3, "uS": 1e-6, "nS": 1e-9, "psiemens": 1e-12},
    "ohm": {"Gohm": 1e9, "Mohm": 1e6, "kohm": 1e3, "ohm": 1.0},
    "amp": {"amp": 1.0, "mA": 1e-3, "uA": 1e-6, "nA": 1e-9, "pA": 1e-12},
    "meter": {"meter": 1.0, "um": 1e-6},
    "meter**2": {"um**2": 1e-12},
    "farad/meter**2": {"uF/cm**2": 1e-2},
    "ohm*meter": {"ohm*cm": 1e-2},
    "farad": {"farad": 1.0, "uF": 1e-6, "nF": 1e-9, "pF": 1e-12},
}
# The size in SI of every unit name that can stand in an expression.
SIZES = {
    name: size for units in _PREFIXED.values() for name, size in units.items() if name.isalpha()
}
SIZES |= {"volt": 1.0, "Hz": 1.0, "coulomb": 1.0, "meter": 1.0, "cm": 1e-2}
# For every such name, the unit of the same dimension whose size is 1.
BASE_UNITS = {name: base for base, units in _PREFIXED.items() for name in units if name.isalpha()}
BASE_UNITS |= {"volt": "volt", "Hz": "Hz", "coulomb": "coulomb", "cm": "meter"}


def number(value: float) -> str:
    """Return a number with seven digits, which is all that GENESIS's single precision holds."""
    text = f"{value:.7g}"
    return text if np.isfinite(value) else f"float({text!r})"


def prefix(value: float, unit: str) -> tuple[str, float]:
    """Return the name and the size of the unit that suits an SI value."""
    choices = _PREFIXED.get(unit, {unit: 1.0})
    for name, size in choices.items():
        least = 0.01 if name == "nS" else 1  # Brian2 has no pS, and 0.6*nS reads better
        if abs(value) >= size * least * 0.999999:
            return name, size
    smallest = list(choices.items())[-2:]
    return smallest[-1] if value else smallest[0]  # 0 reads better in ms or nS than in us or pS


def quantity(value: float, unit: str, times: str = " * ") -> str:
    """Return an SI value with a suitable unit. ``times`` is what stands between the two."""
    if unit == "1":
        return number(value)
    name, size = prefix(value, unit)
    text = number(value / size)
    if name.endswith("**-1"):
        return f"{text}{times.replace('*', '/')}{name[:-4]}"
    return f"{text}{times}{spaced(name) if times == ' * ' else name}"


def spaced(unit: str) -> str:
    """Put spaces around the ``*`` and ``/`` of a compound unit, but not around ``**``."""
    return re.sub(r"(?<!\*)[*/](?!\*)", r" \g<0> ", unit)
