"""NEURON's units. They are consistent, so that an equation needs no conversion factors.

A point process works in mV, ms and uS, and therefore in nA and nF. A density mechanism has S/cm2 in
place of uS, and therefore mA/cm2. Concentrations keep the script's own unit.
"""

import functools
import re

from genconn.equations.dimensions import OF_UNIT, PLAIN, Dimension
from genconn.equations.quantities import BASE_UNITS

DECLARATIONS = {
    "mV": "millivolt",
    "mA": "milliamp",
    "nA": "nanoamp",
    "S": "siemens",
    "uS": "microsiemens",
    "um": "micron",
    "mM": "milli/liter",
}
PER_AREA = 100.0  # S/cm2 for each uS/um2
_OF_BASE = OF_UNIT | {"coulomb": Dimension(1, 1, 1), "meter": PLAIN}
# A length that a script's formula is thought to hold stays a plain number, in metres.
OF_NAME = {name: _OF_BASE[base] for name, base in BASE_UNITS.items()}


@functools.cache
def dimension_of(unit: str) -> Dimension:
    """Return the dimension of a unit as Brian2 spells it, such as ``Hz/volt`` or ``volt**-1``."""
    found = PLAIN
    for sign, name, power in re.findall(r"(/?)([A-Za-z]+)(?:\*\*(-?\d+))?", unit):
        found = found.times(OF_NAME[name], int(power or 1) * (-1 if sign else 1))
    return found


def from_si(dimension: Dimension) -> float:
    """Return the factor that turns a value in SI into the units of a point process."""
    return float(f"1e{3 * (dimension.volt + dimension.second + 2 * dimension.siemens)}")


def text(dimension: Dimension, is_per_area: bool) -> str:
    """Return a unit in NMODL's brackets, such as ``(mA/cm2)``; nothing for a plain number."""
    volt, second, siemens, _ = dimension
    amps = min(volt, siemens, key=abs) if volt * siemens > 0 else 0
    powers = {
        "mA" if is_per_area else "nA": amps,
        "S" if is_per_area else "uS": siemens - amps,
        "mV": volt - amps,
        "cm2": -siemens if is_per_area else 0,
        "ms": second,
    }
    above = "-".join(name for name, power in powers.items() for _ in range(power))
    below = "-".join(name for name, power in powers.items() for _ in range(-power))
    if below:
        return f"({above}/{below})"
    return f"({above})" if above else ""
