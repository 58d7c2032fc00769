"""Prints the options of a recorded wiring command as keyword arguments."""

from typing import Any

import numpy as np

from ..connections import Step
from .formatting import bracketed, string
from .retracing import REGIONS


def literal(value: Any) -> str:
    """Return the shortest source code that gives exactly this value."""
    if isinstance(value, bool | int | str) or value is None:
        return string(value) if isinstance(value, str) else repr(value)
    if isinstance(value, list | tuple):
        items = ", ".join(map(literal, value))
        return f"({items},)" if len(value) == 1 else f"({items})"
    if not np.isfinite(value):
        return f'float("{value}")'
    return min(f"{value:g}", repr(value), key=lambda text: (float(text) != value, len(text)))


def _region(entry: dict[str, Any]) -> str:
    numbers = list(map(literal, entry["numbers"]))
    if entry["angle"]:
        numbers.append(f"angle={entry['angle']!r}")
    return bracketed(entry["shape"], numbers, 12).lstrip()


def keywords(step: Step, scales: bool) -> list[str]:
    """Return a command's options. With ``scales``, periodic boundaries follow the port's SCALE."""
    arguments = []
    for name, value in step.options.items():
        if name == "pbc" and scales:  # the periods are the sheet's sides
            sides = [f"{literal(side)} * sizes.SCALE" for side in value[:2]]
            arguments.append(f"pbc=({', '.join([*sides, *map(literal, value[2:])])})")
        elif name not in REGIONS:
            arguments.append(f"{name}={literal(value)}")
        elif len(value) == 1:
            arguments.append(f"{name}={_region(value[0])}")
        else:
            arguments.append(bracketed(f"{name}=", map(_region, value), 8, "[]").lstrip())
    if step.rng:
        seed, generator = step.rng["seed"] or None, step.rng["generator"]
        stretch = f"{step.rng['draws']:_}, {step.rng['count']:_}"
        arguments.append(f'rng=stream({seed}, "{generator}", {stretch})')
    return arguments
