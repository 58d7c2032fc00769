"""Read and write a Brian2 ``Synapses`` on any device."""

import weakref
from dataclasses import dataclass, field
from typing import Any

import brian2
import numpy as np
from brian2.core.variables import DynamicArrayVariable

from .. import _check
from .._compile import Array
from .._parallel import BLOCK, in_blocks
from ..connections import Connections, Step
from ..errors import GenconnError, did_you_mean
from ..positions import as_positions
from . import groups, standalone

POSITION_OPTIONS = ("source_positions", "dest_positions")
_ENDS = ("_synaptic_pre", "_synaptic_post")


@dataclass
class Memory:
    """What earlier commands on one ``Synapses`` told us, that Brian2 has no place for."""

    positions: dict[str, Array] = field(default_factory=dict)
    history: list[Step] = field(default_factory=list)
    partial: bool = False


_memories: weakref.WeakKeyDictionary[Any, Memory] = weakref.WeakKeyDictionary()


def unit_of(name: str, dimension: Any) -> _check.Unit:
    kind = "a plain number" if dimension.is_dimensionless else f"in {brian2.get_unit(dimension)!r}"
    return _check.Unit(f"{kind}, as {name} is", _check.powers_of(dimension))


def _fill(target: Array, values: Array | float) -> None:
    source = np.broadcast_to(values, target.shape)
    in_blocks(len(target), lambda k: np.copyto(target[k], source[k]), "", 4 * BLOCK)


@dataclass(frozen=True)
class Column:
    """A variable with one value for each synapse."""

    command: str
    synapses: Any
    owner: Any  # the Synapses, or one of its pathways
    name: str

    @property
    def variable(self) -> Any:
        return self.owner.variables[self.name]

    @property
    def unit(self) -> _check.Unit:
        return unit_of(self.name, self.variable.dim)

    def read(self, needed: Array | None = None, dtype: type = np.float32) -> Array:
        """Return a copy. Only the rows in ``needed`` have to be known."""
        if standalone.is_active() and not brian2.get_device().has_been_run:
            values = standalone.queued_values(self.synapses, self.variable)
            if np.isnan(values if needed is None else values[needed]).any():
                raise GenconnError(
                    f"{self.command}: {self.name} of {self.synapses.name!r} depends on a string "
                    "expression or on a run, which a standalone device cannot tell beforehand"
                )
        else:
            values = self.variable.get_value()
        return np.array(values, dtype)

    def write(self, values: Array | float, rows: Array | slice | None = None) -> None:
        if not np.size(values):
            return
        where: Any = slice(None) if rows is None else rows
        if standalone.is_active():
            values = np.asarray(values, self.variable.dtype)
            where = where.tolist() if isinstance(where, np.ndarray) else where  # it takes no array
        elif isinstance(where, slice):  # a runtime device keeps plain arrays: fill them on threads
            _fill(self.variable.get_value()[where], values)
            return
        self.owner.state(self.name, use_units=False)[where] = values


class Wiring:
    """One ``Synapses``, for the length of one command."""

    def __init__(self, command: str, synapses: Any) -> None:
        if not isinstance(synapses, brian2.Synapses):
            raise GenconnError(
                f"{command}: needs a Brian2 Synapses, got a {type(synapses).__name__}"
            )
        self.command, self.synapses = command, synapses
        self.memory = _memories.setdefault(synapses, Memory())
        self.groups = synapses.source, synapses.target
        self.shape = len(synapses.source), len(synapses.target)
        self.was_connected = bool(synapses._connect_called)
        try:
            self.count = len(synapses)
        except NotImplementedError:
            raise self.problem(
                "was connected by a string or a probability, so on a standalone device its "
                "synapses are unknown until it runs; connect it by arrays or with genconn"
            ) from None

    def problem(self, cause: str) -> GenconnError:
        return GenconnError(f"{self.command}: the Synapses {self.synapses.name!r} {cause}")

    def own_variables(self) -> list[str]:
        # Brian2 also lists the target's variables here, under their plain names.
        variables = self.synapses.variables
        return [
            name
            for name, variable in variables.items()
            if isinstance(variable, DynamicArrayVariable)
            and variables.indices[name] == "_idx"
            and not variable.read_only
            and name != "delay"
        ]

    def weights(self, name: str) -> Column:
        names = self.own_variables()
        if name not in names:
            hint = did_you_mean(str(name), names)
            raise self.problem(f"has no variable={name!r} with a value for each synapse; {hint}")
        column = Column(self.command, self.synapses, self.synapses, name)
        if np.dtype(column.variable.dtype).kind != "f":
            raise self.problem(
                f"has variable={name!r} as an integer or a boolean, not a real number"
            )
        return column

    def pathways(self) -> dict[str, Any]:
        return {pathway.objname: pathway for pathway in self.synapses._pathways}

    def shared_delay(self, name: str) -> float | None:
        """Return the one delay of a pathway made with ``Synapses(delay=...)``."""
        pathways = self.pathways()
        if name not in pathways:
            raise self.problem(f"has no pathway={name!r}; {did_you_mean(str(name), pathways)}")
        variable = pathways[name].variables["delay"]
        if not variable.scalar:
            return None
        try:
            return float(np.asarray(variable.get_value()).item())
        except NotImplementedError:
            return float("nan")

    def delays(self, name: str) -> Column:
        if self.shared_delay(name) is not None:
            raise self.problem(
                f"has one delay for all of pathway {name!r}; make it without the argument delay="
            )
        return Column(self.command, self.synapses, self.pathways()[name], "delay")

    def indices(self) -> tuple[Array, Array]:
        """Return i and j. They may be views of Brian2's arrays, which a connect invalidates."""
        if not self.count:  # a standalone device has nothing to read
            return np.empty(0, np.int32), np.empty(0, np.int32)
        columns = []
        for name, group in zip(_ENDS, self.groups, strict=True):
            cells = np.asarray(self.synapses.variables[name].get_value(), np.int32)
            start = groups.whole_of(group)[1]
            columns.append(cells - np.int32(start) if start else cells[:])
        return columns[0], columns[1]

    def given_positions(self, given: dict[str, Any]) -> dict[str, Array]:
        """Take the positions out of a command's options, and add those of earlier commands."""
        known = dict(self.memory.positions)
        for option, size in zip(POSITION_OPTIONS, self.shape, strict=True):
            if (value := given.pop(option, None)) is not None:
                known[option] = as_positions(f"{self.command}: {option}", value)
                if len(known[option]) != size:
                    raise GenconnError(
                        f"{self.command}: {option} has {len(known[option])} rows, for {size} cells"
                    )
        return known

    def positions(self, known: dict[str, Array], end: int, needed: bool) -> Array:
        option = POSITION_OPTIONS[end]
        if option in known:
            return known[option]
        if not needed:
            return _check.frozen(np.zeros((self.shape[end], 3), np.float32))
        return groups.coordinates(self.command, self.groups[end], f"; or pass {option}=")

    def append(self, c: Connections) -> slice | None:
        """Make the synapses, and return the rows that they take, or None if that is all."""
        if len(c) > BLOCK and not standalone.is_active() and self._can_grow():
            self._grow(c)
        elif len(c):
            self.synapses.connect(i=c.i, j=c.j)
        else:  # Brian2 refuses empty arrays, and also to run a Synapses that was never connected
            self.synapses.connect(False)
        self.memory.history += c.history
        self.memory.partial |= c.partial
        return slice(self.count, self.count + len(c)) if self.count else None

    def _can_grow(self) -> bool:
        return all(hasattr(self.synapses, name) for name in ("_resize", "_update_synapse_numbers"))

    def _grow(self, c: Connections) -> None:
        """End as ``connect`` does, without the four copies that it first makes of each array."""
        self.synapses.connect(i=c.i[:1], j=c.j[:1])
        self.synapses._resize(self.count + len(c))
        for name, cells, group in zip(_ENDS, (c.i, c.j), self.groups, strict=True):
            start = groups.whole_of(group)[1]
            column = self.synapses.variables[name].get_value()[self.count :]
            _fill(column, cells + np.int32(start) if start else cells)
        self.synapses._update_synapse_numbers(self.count + 1)

    def check_delays(self, delays: Array) -> None:
        if len(delays) and delays.min() < 0:
            raise self.problem(f"cannot have a negative delay, got {delays.min()} s")
