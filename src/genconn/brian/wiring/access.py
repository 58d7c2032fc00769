"""Read and write a Brian2 ``Synapses`` on any device."""

from dataclasses import dataclass
from typing import Any

import brian2
import numpy as np
from brian2.core.variables import DynamicArrayVariable

from ... import _check
from ..._compile import Array
from ..._display import counted
from ..._parallel import BLOCK, in_blocks
from ...connections import Connections
from ...errors import GenconnError, did_you_mean, warn
from ...positions import as_positions
from .. import internals, standalone
from . import placing
from .facts import Facts, memory_of

POSITION_OPTIONS = ("source_positions", "dest_positions")
_ENDS = ("_synaptic_pre", "_synaptic_post")


def unit_of(name: str, dimension: Any) -> _check.PhysicalDimension:
    kind = "a plain number" if dimension.is_dimensionless else f"in {brian2.get_unit(dimension)!r}"
    return _check.PhysicalDimension(f"{kind}, as {name} is", _check.powers_of(dimension))


def _fill(target: Array, values: Array | float) -> None:
    source = np.broadcast_to(values, target.shape)
    in_blocks(len(target), lambda k: np.copyto(target[k], source[k]), "", 4 * BLOCK)


@dataclass(frozen=True)
class SynapseVariable:
    """A variable with one value for each synapse."""

    command: str
    synapses: Any
    owner: Any  # the Synapses, or one of its pathways
    name: str

    @property
    def variable(self) -> Any:
        return self.owner.variables[self.name]

    @property
    def unit(self) -> _check.PhysicalDimension:
        return unit_of(self.name, self.variable.dim)

    def values(self, dtype: type) -> Array:
        """Return a copy, with NaN for what a standalone device cannot tell yet."""
        is_queued = standalone.is_active() and not brian2.get_device().has_been_run
        if is_queued:
            return np.array(standalone.queued_values(self.synapses, self.variable), dtype)
        return np.array(self.variable.get_value(), dtype)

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
                f"{command}: this command needs a Brian2 Synapses, got a {type(synapses).__name__}"
            )
        self.command, self.synapses = command, synapses
        self.groups = synapses.source, synapses.target
        self.shape = len(synapses.source), len(synapses.target)
        self._memory = memory_of(synapses)
        try:
            len(synapses)
        except NotImplementedError:
            raise self.problem(
                "was connected by a string or a probability, so on a standalone device its "
                "synapses are unknown until it runs; connect it with arrays of indices, or with "
                "genconn's commands"
            ) from None

    @property
    def count(self) -> int:
        return len(self.synapses)

    @property
    def was_connected(self) -> bool:
        return bool(self.count or internals.was_connected(self.synapses))  # a restore connects too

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

    def weights(self, name: str) -> SynapseVariable:
        names = self.own_variables()
        if name not in names:
            hint = did_you_mean(str(name), names)
            raise self.problem(f"has no variable={name!r} with a value for each synapse; {hint}")
        column = SynapseVariable(self.command, self.synapses, self.synapses, name)
        if np.dtype(column.variable.dtype).kind != "f":
            raise self.problem(
                f"declares variable={name!r} as an integer or a boolean, but a weight must be a "
                "real number"
            )
        return column

    def pathways(self) -> dict[str, Any]:
        return {pathway.objname: pathway for pathway in internals.pathways_of(self.synapses)}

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

    def delays(self, name: str) -> SynapseVariable:
        if self.shared_delay(name) is not None:
            raise self.problem(
                f"has one delay for all the synapses of pathway {name!r}; create it without the "
                "argument delay="
            )
        return SynapseVariable(self.command, self.synapses, self.pathways()[name], "delay")

    def indices(self) -> tuple[Array, Array]:
        """Return i and j. They may be views of Brian2's arrays, which a connect invalidates."""
        if not len(self.synapses):  # a standalone device has nothing to read
            return np.empty(0, np.int32), np.empty(0, np.int32)
        columns = []
        for name, group in zip(_ENDS, self.groups, strict=True):
            cells = np.asarray(self.synapses.variables[name].get_value(), np.int32)
            start = placing.whole_of(group)[1]
            columns.append(cells - np.int32(start) if start else cells[:])
        return columns[0], columns[1]

    def given_positions(self, given: dict[str, Any]) -> dict[str, Array]:
        """Take the positions out of a command's options, and add those of earlier commands."""
        known = dict(self.facts.positions)
        for option, size in zip(POSITION_OPTIONS, self.shape, strict=True):
            if (value := given.pop(option, None)) is not None:
                known[option] = as_positions(f"{self.command}: {option}", value)
                if len(known[option]) != size:
                    raise GenconnError(
                        f"{self.command}: {option} has {counted(len(known[option]), 'row')}, but "
                        f"the group has {counted(size, 'cell')}"
                    )
        return known

    def positions(self, known: dict[str, Array], end: int, needed: bool) -> Array:
        option = POSITION_OPTIONS[end]
        if option in known:
            return known[option]
        if not needed:
            return _check.frozen(np.zeros((self.shape[end], 3), np.float32))
        return placing.coordinates(self.command, self.groups[end], f"; or pass {option}=")

    def _values(self, column: SynapseVariable, dtype: type) -> Array:
        return column.values(dtype)

    def _write(
        self, column: SynapseVariable, values: Array | float, rows: Array | slice | None
    ) -> None:
        column.write(values, rows)

    def read(
        self, column: SynapseVariable, needed: Array | None = None, dtype: type = np.float32
    ) -> Array:
        """Return a copy. Only the rows in ``needed`` have to be known."""
        values = self._values(column, dtype)
        if standalone.is_active() and np.isnan(values if needed is None else values[needed]).any():
            raise GenconnError(
                f"{self.command}: {column.name} of {self.synapses.name!r} depends on a string "
                "expression or on a run, so a standalone device cannot supply its values yet; "
                "set it from numbers or an array"
            )
        if column.name == "delay" and self.facts.delays_are_lost:
            warn(
                f"{self.command}: in this version of Brian2, restore() leaves out delays, so "
                f"those of {self.synapses.name!r} are not the stored ones; set them again"
            )
        return values

    def write(
        self, column: SynapseVariable, values: Array | float, rows: Array | slice | None
    ) -> None:
        self._write(column, values, rows)
        if column.name == "delay" and rows is None:
            self.note(delays_are_lost=False)

    @property
    def facts(self) -> Facts:
        return self._memory.facts

    def note(self, **changes: Any) -> None:
        self._memory.note(**changes)

    def append(self, c: Connections) -> slice | None:
        """Make the synapses, and return the rows that they take, or None if that is all."""
        start = self.count
        self._connect(c)
        self.note(history=(*self.facts.history, *c.history), partial=self.facts.partial | c.partial)
        return slice(start, start + len(c)) if start else None

    def _connect(self, c: Connections) -> None:
        start, was_used = self.count, self.was_connected
        if len(c) > BLOCK and not standalone.is_active() and self._can_grow():
            self._grow(c)
        elif len(c):
            self.synapses.connect(i=c.i, j=c.j)
        else:  # Brian2 refuses empty arrays, and also to run a Synapses that was never connected
            self.synapses.connect(False)
        if was_used and not standalone.is_active():
            # After a restore, Brian2 hands out rows that still hold what they held before.
            own = set(self.own_variables()) & self.synapses.equations.names
            own.discard(self.synapses.multisynaptic_index)
            variables = [self.synapses.variables[name] for name in own]
            for variable in (*variables, *(p.variables["delay"] for p in self.pathways().values())):
                if not variable.scalar:
                    _fill(variable.get_value()[start:], variable.get_value().dtype.type(0))

    def _can_grow(self) -> bool:
        return all(hasattr(self.synapses, name) for name in ("_resize", "_update_synapse_numbers"))

    def _grow(self, c: Connections) -> None:
        """End as ``connect`` does, without the four copies that it first makes of each array."""
        old = self.count
        self.synapses.connect(i=c.i[:1], j=c.j[:1])
        internals.resize(self.synapses, old + len(c))
        for name, cells, group in zip(_ENDS, (c.i, c.j), self.groups, strict=True):
            start = placing.whole_of(group)[1]
            column = self.synapses.variables[name].get_value()[old:]
            _fill(column, cells + np.int32(start) if start else cells)
        internals.count_synapses(self.synapses, old + 1)

    def check_delays(self, delays: Array) -> None:
        if len(delays) and delays.min() < 0:
            raise self.problem(f"cannot have a negative delay, got {delays.min()} s")
