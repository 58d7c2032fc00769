"""Checks of users' values. ``what`` opens the message, as in "volumedelay3: radial"."""

import math
import operator
import reprlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ._compile import Array
from .errors import GenconnError

SINGLE_MAX = float(np.finfo(np.float32).max)
MAX_CELLS = 2**31 - 1


class PhysicalDimension(NamedTuple):
    """A physical dimension, against which Brian2 quantities are checked."""

    name: str
    powers: tuple[float, ...] | None  # of m, kg, s, A, K, mol, cd; None accepts any


ANY = PhysicalDimension("any quantity", None)
PLAIN = PhysicalDimension("a plain number", (0, 0, 0, 0, 0, 0, 0))
LENGTH = PhysicalDimension("a length", (1, 0, 0, 0, 0, 0, 0))
PER_LENGTH = PhysicalDimension("an inverse length", (-1, 0, 0, 0, 0, 0, 0))
TIME = PhysicalDimension("a time", (0, 0, 1, 0, 0, 0, 0))
SPEED = PhysicalDimension("a speed", (1, 0, -1, 0, 0, 0, 0))
CURRENT = PhysicalDimension("a current", (0, 0, 0, 1, 0, 0, 0))
VOLTAGE = PhysicalDimension("a voltage", (2, 1, -3, -1, 0, 0, 0))
CAPACITANCE = PhysicalDimension("a capacitance", (-2, -1, 4, 2, 0, 0, 0))


def powers_of(dimension: Any) -> tuple[float, ...]:
    """Return the powers of the SI base units in a Brian2 dimension."""
    return tuple(dimension.get_dimension(name) for name in ("m", "kg", "s", "A", "K", "mol", "cd"))


def shown(value: Any) -> str:
    """Return a value as a message quotes it: on one line, and short."""
    if isinstance(value, np.generic):
        value = value.item()
    short = reprlib.Repr()
    short.maxother = short.maxstring = 80
    return " ".join(short.repr(value).split())


def fail(what: str, wanted: str, value: Any) -> GenconnError:
    return GenconnError(f"{what} must be {wanted}, got {shown(value)}")


def _check_unit(what: str, value: Any, unit: PhysicalDimension) -> None:
    if isinstance(value, list | tuple):
        for item in value:
            if type(item) not in (float, int):
                _check_unit(what, item, unit)
    elif hasattr(getattr(value, "dim", None), "get_dimension"):
        if unit.powers is not None and powers_of(value.dim) != unit.powers:
            raise fail(what, unit.name, value)
    elif hasattr(value, "units") or hasattr(value, "unit"):
        # Other unit libraries would silently hand over a magnitude that is not SI.
        raise fail(what, "plain SI numbers or Brian2 quantities", value)


def real_array(
    what: str, value: Any, unit: PhysicalDimension = PLAIN, wanted: str = "numbers"
) -> Array:
    """Return real numbers of any shape, in SI."""
    _check_unit(what, value, unit)
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        raise fail(what, wanted, value) from None
    if array.dtype.kind not in "iuf":
        raise fail(what, wanted, value)
    return array


def number(
    what: str, value: Any, unit: PhysicalDimension = PLAIN, limit: float = SINGLE_MAX
) -> float:
    """Return one finite number, in SI."""
    if type(value) is not float:
        array = real_array(what, value, unit, "a number")
        if array.ndim:
            raise fail(what, "one number", value)
        value = float(array)
    if not math.isfinite(value):
        raise fail(what, "finite", value)
    if abs(value) > limit:
        raise fail(what, f"at most {limit:.3g} in size", value)
    return float(value)


def positive(what: str, value: Any, unit: PhysicalDimension = PLAIN) -> float:
    """Return one finite number above 0, in SI."""
    if (checked := number(what, value, unit)) <= 0:
        raise fail(what, "above 0", checked)
    return checked


def numbers(what: str, value: Any, units: dict[str, PhysicalDimension]) -> tuple[float, ...]:
    """Return a fixed count of finite numbers; ``units`` names them."""
    listed = isinstance(value, Sequence) and not isinstance(value, str | bytes)
    if not (listed or getattr(value, "ndim", 0) == 1) or len(value) != len(units):
        raise fail(what, f"{len(units)} numbers ({', '.join(units)})", value)
    return tuple(
        number(f"{what} ({name})", item, unit)
        for item, (name, unit) in zip(value, units.items(), strict=True)
    )


def single_array(what: str, value: Any, unit: PhysicalDimension = ANY) -> Array:
    """Return a new array of finite single-precision numbers."""
    array = real_array(what, value, unit)
    with np.errstate(over="ignore"):
        single = np.array(array, dtype=np.float32, order="C")
    finite = np.isfinite(single)
    if not finite.all():
        place = tuple(int(k) for k in np.unravel_index(int(finite.argmin()), array.shape))
        where = f" at index {place[0] if len(place) == 1 else place}" if place else ""
        raise GenconnError(
            f"{what} must be finite in single precision, got {shown(array[place])}{where}"
        )
    return single


def whole(what: str, value: Any, least: int = 0, most: int | None = MAX_CELLS) -> int:
    """Return a whole number within bounds."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    try:
        count = operator.index(value)
    except TypeError:
        raise fail(what, "a whole number", value) from None
    if isinstance(value, bool) or count < least or (most is not None and count > most):
        bounds = f"of at least {least}" if most is None else f"from {least} to {most}"
        raise fail(what, f"a whole number {bounds}", value)
    return count


def flag(what: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_ | int) or value not in (0, 1):
        raise fail(what, "True or False", value)
    return bool(value)


def indices(what: str, value: Any, size: int = MAX_CELLS) -> Array:
    """Return a new int32 array of indices into ``size`` cells."""
    array = real_array(what, value, wanted="cell indices")
    if array.ndim != 1 or (array.size and array.dtype.kind == "f"):
        raise fail(what, "a flat list of whole numbers", value)
    if array.size and not 0 <= array.min() <= array.max() < size:
        stray = array.min() if array.min() < 0 else array.max()
        raise fail(what, f"indices from 0 to {size - 1}", stray)
    return array.astype(np.int32)


def selection(what: str, value: Any, size: int) -> Array:
    """Return the cells named by a slice, indices or a boolean mask, in the order given."""
    if isinstance(value, slice):
        try:
            return np.arange(*value.indices(size), dtype=np.int32)
        except (TypeError, ValueError):
            raise fail(what, "a slice of whole numbers", value) from None
    if isinstance(value, int | np.integer) and not isinstance(value, bool):
        value = [value]
    elif isinstance(value, set | frozenset):
        value = sorted(value)
    try:
        array = np.asarray(value)
    except ValueError:
        raise fail(what, "a slice, indices or a boolean mask", value) from None
    if array.dtype.kind != "b":
        return indices(what, value, size)
    if array.shape != (size,):
        raise GenconnError(f"{what} must be a mask of shape ({size},), got shape {array.shape}")
    return np.flatnonzero(array).astype(np.int32)


def frozen(array: Array) -> Array:
    """Make an array read-only, because kernels index with it unchecked."""
    array.flags.writeable = False
    return array
