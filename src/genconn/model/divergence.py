"""Tell the user of voltages that have become NaN or infinite."""

import numpy as np

from .._compile import Array
from .._display import counted
from ..object_types.registry import COMPARTMENTS, MEMBRANES
from .whole import Model

_DIVISORS = ("Cm", "Rm", "Ra")


def message(model: Model, voltages: Array, when: str) -> str:
    """Return a warning, or "". ``voltages`` are those of ``model.elements(*MEMBRANES)``."""
    if np.isfinite(voltages).all():
        return ""
    broken = model.elements(*MEMBRANES)[~np.isfinite(voltages)]
    others = f" and of {counted(len(broken) - 1, 'more compartment')}" if len(broken) > 1 else ""
    return (
        f"the voltage of {model.paths[broken[0]]}{others} is NaN or infinite {when}, so the "
        f"results mean nothing from there on. {_likely_cause(model, broken)}"
    )


def _likely_cause(model: Model, broken: Array) -> str:
    for name in _DIVISORS:
        for part in model.parts(*COMPARTMENTS):
            is_zero = (part.fields[name] == 0) & np.isin(part.elements, broken)
            if is_zero.any():
                return f"The {name} of {model.paths[part.elements[is_zero][0]]} is 0"
    return "Look for a parameter that is 0 or far too large, or take a shorter time step"
