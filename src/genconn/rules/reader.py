"""Check the options of one command, and record them for the list's history."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .. import _check, _memory
from .._compile import Array
from ..connections import Step
from ..errors import GenconnError, UnknownOptionError, did_you_mean
from ..random import as_stream
from ..regions import Region
from .options import OfDisplacement


class GivenOptions:
    """The options given to one command. An option set to None counts as not given."""

    def __init__(self, command: str, given: Mapping[str, Any], allowed: Iterable[str]) -> None:
        for name in given:
            if name not in allowed:
                hint = did_you_mean(name, allowed)
                raise UnknownOptionError(f"{command}: there is no option {name!r}; {hint}")
        self.command = command
        self.given = {name: value for name, value in given.items() if value is not None}
        self.rng = as_stream(command, given.get("rng"))
        self.record: dict[str, Any] = {}

    def __contains__(self, name: str) -> bool:
        return name in self.given

    def what(self, name: str) -> str:
        return f"{self.command}: {name}"

    def fail(self, name: str, wanted: str) -> GenconnError:
        return _check.fail(self.what(name), wanted, self.given[name])

    def at_most_one(self, *names: str) -> str | None:
        present = [name for name in names if name in self.given]
        if len(present) > 1:
            listed = " and ".join(f"{name}={_check.shown(self.given[name])}" for name in present)
            raise GenconnError(f"{self.command}: {listed} exclude each other; give only one")
        return present[0] if present else None

    def exactly_one(self, *names: str) -> str:
        name = self.at_most_one(*names)
        if name is None:
            listed = ", ".join(names[:-1]) + " or " * (len(names) > 1) + names[-1]
            raise GenconnError(f"{self.command}: you must give {listed}")
        return name

    def flag(self, name: str, default: bool = False) -> bool:
        if name not in self.given:
            return default
        value = self.record[name] = _check.flag(self.what(name), self.given[name])
        return value

    def number(self, name: str, unit: _check.PhysicalDimension = _check.PLAIN) -> float:
        value = self.record[name] = _check.number(self.what(name), self.given[name], unit)
        return value

    def numbers(self, name: str, **units: _check.PhysicalDimension) -> tuple[float, ...]:
        values = _check.numbers(self.what(name), self.given[name], units)
        self.record[name] = list(values)
        return values

    def function(self, name: str) -> OfDisplacement:
        function: OfDisplacement = self.given[name]
        if not callable(function):
            raise self.fail(name, "a function of (dx, dy, dz)")
        self.record[name] = f"function {getattr(function, '__name__', type(function).__name__)}"
        return function

    def regions(self, name: str, dimensions: int) -> tuple[Region, ...] | None:
        if name not in self.given:
            return None
        value = self.given[name]
        regions = tuple(value) if isinstance(value, list | tuple) else (value,)
        if not all(isinstance(region, Region) for region in regions):
            raise self.fail(name, "a box(), ellipse() or ellipsoid(), or a list of them")
        for region in regions:
            if region.dimensions != dimensions:
                shapes = "box of 4 numbers or an ellipse", "box of 6 numbers or an ellipsoid"
                wanted = f"{dimensions}-D (a {shapes[dimensions - 2]})"
                raise _check.fail(self.what(name), wanted, region)
        self.record[name] = [region.to_json() for region in regions]
        return regions

    def cells(self, name: str, size: int) -> Array | None:
        if name not in self.given:
            return None
        cells = _check.selection(self.what(name), self.given[name], size)
        self.record[name] = f"{len(cells)} of {size} cells"
        return cells

    def period(self) -> tuple[float, ...]:
        """Return ``pbc`` as GENESIS rounds it; None becomes infinite."""
        if "pbc" in self.given:
            given = self.given["pbc"]
            is_open = [x is None for x in given] if isinstance(given, list | tuple) else [False] * 3
            filled = [0 if x is None else x for x in given] if any(is_open) else given
            lengths = _check.numbers(
                self.what("pbc"), filled, dict.fromkeys(("Lx", "Ly", "Lz"), _check.LENGTH)
            )
            if any(length < 0 or (length and not single(length)) for length in lengths):
                raise self.fail("pbc", "three periods, each above 0, or 0 or None for none")
            self.record["pbc"] = [None if o else x for o, x in zip(is_open, lengths, strict=True)]
        return recorded_period(self.record)

    def step(self, note: dict[str, Any] | None) -> Step:
        return Step(self.command, self.record, note)


def recorded_period(record: Mapping[str, Any]) -> tuple[float, ...]:
    return tuple(np.inf if x is None else single(x) for x in record.get("pbc", [None] * 3))


def single(value: float) -> float:
    """Round to single precision."""
    return float(np.float32(value))


def read_limit(options: GivenOptions) -> float:
    if "max_synapses" not in options:
        return _memory.default_limit()
    given = options.given["max_synapses"]
    if isinstance(given, float) and given == np.inf:
        return given
    limit = _check.number(options.what("max_synapses"), given)
    if limit < 0:
        raise options.fail("max_synapses", "0 or more")
    return limit
