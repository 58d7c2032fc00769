"""What genconn knows of a ``Synapses`` that Brian2 has no place for, also after ``restore``."""

import hashlib
import weakref
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from ..._compile import Array
from ...connections import Step
from .. import internals, standalone

_MOST_ON_DISK = 4


class ProjectionRows(NamedTuple):
    """The rows that one LENS projection took."""

    type: str
    frozen: bool
    rows: slice


@dataclass(frozen=True)
class Facts:
    positions: dict[str, Array] = field(default_factory=dict)
    history: tuple[Step, ...] = ()
    links: tuple[ProjectionRows, ...] = ()
    partial: bool = False
    delays_are_lost: bool = False  # by a restore that left them out


class _StoredFacts(NamedTuple):
    stored: Any  # a weak reference into the state, as long as a Network holds that
    digest: bytes  # finds a state that comes back from a file
    facts: Facts
    delays: dict[str, Array]


class Memory:
    """Keeps the `Facts` of one ``Synapses`` in step with Brian2's ``store`` and ``restore``.

    It wraps the two methods through which Brian2 saves and restores that object's state.
    """

    def __init__(self, synapses: Any) -> None:
        self.facts = Facts()
        self._synapses = weakref.ref(synapses)
        self._snapshots: list[_StoredFacts] = []
        if not standalone.is_active():
            self._fit_delays()
            self._store()  # for a state that was stored before genconn came
            synapses._full_state, synapses._restore_from_full_state = self._store, self._restore

    def note(self, **changes: Any) -> None:
        self.facts = replace(self.facts, **changes)

    def _unstored_delays(self) -> dict[str, Any]:
        """Brian2 2.9 leaves delays out of the states that it stores."""
        synapses: Any = self._synapses()
        delays = {
            pathway.name: pathway.variables["delay"] for pathway in internals.pathways_of(synapses)
        }
        return {name: v for name, v in delays.items() if v.owner.name != name and not v.scalar}

    def _fit_delays(self) -> None:
        count = len(self._synapses() or ())
        for variable in self._unstored_delays().values():
            if (size := len(variable.get_value())) != count:
                variable.resize(count)
                variable.get_value()[size:] = 0
                self.note(delays_are_lost=count > 0)

    def _store(self) -> dict[str, Any]:
        synapses: Any = self._synapses()
        state = type(synapses)._full_state(synapses)
        delays = {name: v.get_value().copy() for name, v in self._unstored_delays().items()}
        held = [s for s in self._snapshots if s.stored() is not None]
        on_disk = [s for s in self._snapshots if s.stored() is None][-_MOST_ON_DISK:]
        new = _StoredFacts(weakref.ref(state["N"][0]), _digest(state), self.facts, delays)
        self._snapshots = [*held, *on_disk, new]
        return state

    def _restore(self, state: dict[str, Any]) -> None:
        synapses: Any = self._synapses()
        type(synapses)._restore_from_full_state(synapses, state)
        found = [s for s in self._snapshots if s.stored() is state["N"][0]]
        if not found:
            digest = _digest(state)
            found = [s for s in self._snapshots if s.digest == digest]
        variables = self._unstored_delays()
        if found and all(
            np.array_equal(s.delays[name], found[0].delays[name])
            for s in found
            for name in variables
        ):
            self.facts = found[-1].facts
            for name, values in found[-1].delays.items():
                variables[name].resize(len(values))
                variables[name].set_value(values)
        else:
            self.facts = Facts(
                delays_are_lost=any(v.get_value().any() for v in variables.values())
                and len(synapses) > 0
            )
            self._fit_delays()


def _digest(state: dict[str, Any]) -> bytes:
    digest = hashlib.sha1(usedforsecurity=False)
    for name in sorted(state):
        digest.update(np.ascontiguousarray(state[name][0]).data)
    return digest.digest()


_memories: weakref.WeakKeyDictionary[Any, Memory] = weakref.WeakKeyDictionary()


def memory_of(synapses: Any) -> Memory:
    if synapses not in _memories:
        _memories[synapses] = Memory(synapses)
    return _memories[synapses]
