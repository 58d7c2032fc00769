"""Loads a port's parameters, with any changes, and reads its command line."""

import atexit
import functools
import math
import shutil
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import brian2
import numpy as np

from .parameter_file import changed_parameters, command_line_parser, parameters_from, steps_taken


def _is_parameter(value: Any) -> bool:
    is_number = isinstance(value, int | float | brian2.Quantity) and np.ndim(value) == 0
    return is_number and not isinstance(value, brian2.Unit)


def _with_unit(name: str, value: Any, usual: Any, others: Mapping[str, Any]) -> Any:
    """Return a parameter's new value. A plain number is taken to be in the script's units."""
    dimensions = brian2.get_dimensions(usual)
    if not brian2.is_dimensionless(value):
        if not brian2.have_same_dimensions(value, usual):
            raise ValueError(f"{name} needs the unit of {usual!r}, but was given {value!r}")
        return value
    if dimensions.is_dimensionless:
        return int(value) if isinstance(usual, int) and value % 1 == 0 else value
    kg, s, amp = map(dimensions.get_dimension, ("kg", "s", "A"))
    powers = 2 * kg + amp, s + 3 * kg, kg + amp  # of the units of voltage, time and conductance
    size = math.prod(
        float(unit) ** n for unit, n in zip(others["SCRIPT_UNITS"], powers, strict=True)
    )
    return brian2.Quantity(value * size, dim=dimensions)


def load_parameters(beside: str, /, **changes: Any) -> SimpleNamespace:
    """Return the values in the parameters.py next to a file, with some of them changed.

    Values that derive from a changed one follow it. A plain number is in the script's units.
    """
    path = Path(beside).resolve().with_name("parameters.py")
    return changed_parameters(path, changes, _is_parameter, _with_unit)


def select(p: SimpleNamespace, names: Iterable[str]) -> dict[str, Any]:
    """Return some parameters as keyword arguments."""
    return {name: getattr(p, name) for name in names}


@functools.cache
def load_data(beside: str) -> dict[str, Any]:
    """Return the arrays in the data.npz next to a file. They are in SI."""
    return dict(np.load(Path(beside).with_name("data.npz")))


def read_command_line(beside: str, words: Sequence[str] | None = None) -> SimpleNamespace:
    """Return the parameters, as ``[T] [--set NAME=VALUE ...] [--seed N]`` has changed them."""
    parser = command_line_parser()
    return parameters_from(
        parser, parser.parse_args(words), functools.partial(load_parameters, beside)
    )


def ends_of_steps(
    dt: Any, amounts: Sequence[Any], time_unit: Any, resets: Sequence[int] = ()
) -> Any:
    """Return the times at which a script's ``step`` commands end, to the exact time step.

    Each amount is a duration or a number of steps. A reset comes before the commands at ``resets``.
    """
    counts = [k for k, amount in enumerate(amounts) if brian2.is_dimensionless(amount)]
    plain = [amount if k in counts else amount / time_unit for k, amount in enumerate(amounts)]
    return steps_taken(dt / time_unit, plain, counts, resets) * dt


def temporary_folder() -> str:
    """Return a folder to compile in, which no other run shares and which is deleted at the end."""
    folder = tempfile.mkdtemp(prefix="brian2-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
