"""Finds the `Mechanism` of an object type, and the types that have some property.

The mechanisms are plug-ins: every module of `genconn.mechanisms` is imported when the first
question is asked. So a new one needs no entry here, and an import of genconn loads none of them.
"""

import functools
import importlib
import pkgutil
from collections.abc import Callable, Iterator, Mapping

from .mechanism import Mechanism

_PACKAGE = "genconn.mechanisms"


class _UnknownType(Mechanism):
    """Stands for every type that has no mechanism."""

    is_translated = False


_UNKNOWN = _UnknownType()


@functools.cache
def all_mechanisms() -> Mapping[str, Mechanism]:
    """Return every mechanism, by the name of its object type."""
    found = {}
    for entry in pkgutil.iter_modules(importlib.import_module(_PACKAGE).__path__):
        module = importlib.import_module(f"{_PACKAGE}.{entry.name}")
        for member in vars(module).values():
            is_mechanism = isinstance(member, type) and issubclass(member, Mechanism)
            if is_mechanism and member.__module__ == module.__name__ and "name" in vars(member):
                assert member.name not in found, f"two mechanisms are named {member.name}"
                found[member.name] = member()
    return found


def mechanism_of(type_name: str) -> Mechanism:
    return all_mechanisms().get(type_name, _UNKNOWN)


class TypeSet:
    """The names of the object types whose mechanisms pass a test. It is filled on first use."""

    def __init__(self, test: Callable[[Mechanism], bool]) -> None:
        self._test = test

    @functools.cached_property
    def _names(self) -> dict[str, None]:
        return {name: None for name, found in all_mechanisms().items() if self._test(found)}

    def __contains__(self, type_name: object) -> bool:
        return type_name in self._names

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)


MEMBRANES = TypeSet(lambda m: m.is_membrane)
COMPARTMENTS = TypeSet(lambda m: m.is_compartment)
SOLVERS = TypeSet(lambda m: m.is_solver)
SPIKE_SOURCES = TypeSet(lambda m: m.is_spike_source)
EVENT_BUFFERS = TypeSet(lambda m: m.is_event_buffer)
FIRING = TypeSet(lambda m: m.is_spike_source or m.is_event_buffer)
# What fires at random is an input to a network. All else that fires does so because of a cell.
RANDOM_SOURCES = TypeSet(lambda m: m.name in FIRING and m.always_draws)
SPIKE_DETECTORS = TypeSet(lambda m: m.name in FIRING and not m.always_draws)
AXONS = TypeSet(lambda m: m.is_axon and m.is_translated)
WITH_BACKGROUND = TypeSet(lambda m: m.has_background)
PLASTICITY_RULES = TypeSet(lambda m: m.is_plasticity_rule)
# What fires at times that can be listed before the run.
GENERATORS = TypeSet(lambda m: m.name in RANDOM_SOURCES or m.plays_spike_times)
