"""Give a script's bare numbers their units, and write quantities as a person would."""

from typing import NamedTuple

import numpy as np

from ...model import Model

# Each unit's powers of the script's units of voltage, time and conductance.
_POWERS = {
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
_PREFIXED = {
    "volt": {"mV": 1e-3},
    "second": {"second": 1.0, "ms": 1e-3, "us": 1e-6},
    "siemens": {"siemens": 1.0, "mS": 1e-3, "uS": 1e-6, "nS": 1e-9, "psiemens": 1e-12},
    "ohm": {"Gohm": 1e9, "Mohm": 1e6, "kohm": 1e3, "ohm": 1.0},
    "amp": {"amp": 1.0, "mA": 1e-3, "uA": 1e-6, "nA": 1e-9, "pA": 1e-12},
    "farad": {"farad": 1.0, "uF": 1e-6, "nF": 1e-9, "pF": 1e-12},
}
NAMES = frozenset({"volt", "Hz", "coulomb"}.union(*_PREFIXED.values()))


class Units(NamedTuple):
    """A script's units, in SI. Any conductance will do, since only ratios enter the equations."""

    voltage: float = 1.0
    time: float = 1.0
    conductance: float = 1.0

    @classmethod
    def of(cls, model: Model) -> "Units":
        """A script is in SI, or else in the physiological units: mV, ms and mS."""
        fields = (p.fields[n] for p in model.parts() for n in ("Ek", "Em", "Vmax") if n in p.fields)
        voltage = 1e-3 if any(np.abs(values).max() > 1.5 for values in fields) else 1.0
        return cls(voltage, 1e-3 if voltage < 1 and model.protocol.dt >= 1e-3 else 1.0, voltage)

    def factor(self, unit: str) -> float:
        return float(np.prod(np.power(self, _POWERS[unit])))


def number(value: float) -> str:
    """GENESIS's parameters have seven digits."""
    text = f"{value:.7g}"
    return text if np.isfinite(value) else f"float({text!r})"


def quantity(value: float, unit: str, times: str = " * ") -> str:
    """Write an SI value with the prefix that suits it."""
    if unit == "1":
        return number(value)
    choices = _PREFIXED.get(unit, {unit: 1.0})
    usual = list(choices)[-2:][0] if not value else list(choices)[-1]
    name = next((name for name, size in choices.items() if abs(value) >= size * 0.999999), usual)
    spelled = name.replace("/", " / ") if times == " * " else name
    text = number(value / choices[name])
    return (
        f"{text}{times.replace('*', '/')}{name[:-4]}" if "**" in name else f"{text}{times}{spelled}"
    )
