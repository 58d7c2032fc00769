"""Write quantities as a person would."""

import re

import numpy as np

_PREFIXED = {
    "volt": {"mV": 1e-3},
    "second": {"second": 1.0, "ms": 1e-3, "us": 1e-6},
    "siemens": {"siemens": 1.0, "mS": 1e-3, "uS": 1e-6, "nS": 1e-9, "psiemens": 1e-12},
    "ohm": {"Gohm": 1e9, "Mohm": 1e6, "kohm": 1e3, "ohm": 1.0},
    "amp": {"amp": 1.0, "mA": 1e-3, "uA": 1e-6, "nA": 1e-9, "pA": 1e-12},
    "meter": {"um": 1e-6},
    "farad/meter**2": {"uF/cm**2": 1e-2},
    "ohm*meter": {"ohm*cm": 1e-2},
    "farad": {"farad": 1.0, "uF": 1e-6, "nF": 1e-9, "pF": 1e-12},
}
# What each name of a unit stands for.
SIZES = {name: size for own in _PREFIXED.values() for name, size in own.items() if name.isalpha()}
SIZES |= {"volt": 1.0, "Hz": 1.0, "coulomb": 1.0, "meter": 1.0, "cm": 1e-2}


def number(value: float) -> str:
    """GENESIS's parameters have seven digits."""
    text = f"{value:.7g}"
    return text if np.isfinite(value) else f"float({text!r})"


def prefix(value: float, unit: str) -> tuple[str, float]:
    """Return the name and the size of the unit that suits an SI value."""
    choices = _PREFIXED.get(unit, {unit: 1.0})
    usual = list(choices)[-2:][0] if not value else list(choices)[-1]
    name = next((name for name, size in choices.items() if abs(value) >= size * 0.999999), usual)
    return name, choices[name]


def quantity(value: float, unit: str, times: str = " * ") -> str:
    if unit == "1":
        return number(value)
    name, size = prefix(value, unit)
    text = number(value / size)
    if name.endswith("**-1"):
        return f"{text}{times.replace('*', '/')}{name[:-4]}"
    return f"{text}{times}{spaced(name) if times == ' * ' else name}"


def spaced(unit: str) -> str:
    return re.sub(r"(?<!\*)[*/](?!\*)", r" \g<0> ", unit)
