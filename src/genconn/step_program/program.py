"""A step of the model as a list of operations, each on many elements at once."""

import enum
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._compile import Array
from . import assignments, intrinsics


class Stage(enum.IntEnum):
    """The parts of a step, in order."""

    RESTART = enum.auto()
    INIT = enum.auto()
    RANDOM_BUFFERS = enum.auto()
    BUFFERS = enum.auto()
    AXONS = enum.auto()
    RANDOM_SPIKES = enum.auto()
    SPIKES = enum.auto()
    EARLY_EVENTS = enum.auto()  # to the channels that have not yet been stepped
    DRAWS = enum.auto()
    CELLS = enum.auto()
    LATE_EVENTS = enum.auto()  # to the others
    DEVICES = enum.auto()
    METERS = enum.auto()
    LEARNING = enum.auto()
    OUTPUT = enum.auto()
    CLOCK = enum.auto()


class Scope(enum.Enum):
    """How freely a value may differ without a change of the code."""

    LITERAL = enum.auto()  # it chooses the rule
    SHARED = enum.auto()  # it may have any value, as long as all rows agree or disagree as before
    OWN = enum.auto()  # each row may have any


@dataclass(eq=False, slots=True)
class Variable:
    name: str  # GENESIS's name for the field, or one of ours; never a script's
    values: Array
    scope: Scope = Scope.OWN
    is_scratch: bool = False  # set before it is read, in every step
    varies: bool = False  # within a run
    address: int | None = None  # in the pool


@dataclass(eq=False, slots=True)
class Gather:
    """For each row of an operation, a row of any variable."""

    size: int
    pieces: list[tuple[Variable, Array, Array]]  # a variable, its rows, and the rows they serve

    @classmethod
    def of(cls, variable: Variable, rows: Array) -> "Gather":
        return cls(len(rows), [(variable, rows, np.arange(len(rows)))])

    @property
    def varies(self) -> bool:
        return any(variable.varies for variable, _, _ in self.pieces)

    @property
    def values(self) -> Array:
        values = np.empty(self.size)
        for variable, rows, served in self.pieces:
            values[served] = variable.values[rows]
        return values


Value: TypeAlias = Variable | Gather


def variables_of(value: Value) -> list[Variable]:
    return [value] if isinstance(value, Variable) else [piece[0] for piece in value.pieces]


@dataclass(eq=False)
class Domain:
    """Rows on which operations run, one after another: elements, or synapses."""

    size: int
    is_wide: bool = False  # a row is a whole cell, and takes all its operations in one go


@dataclass(eq=False, slots=True)
class Operation:
    statements: tuple[assignments.Statement, ...]
    bound: dict[str, Value]  # the other names are local
    domain: Domain
    stage: Stage
    period: int = 1  # it changes its variables only in every so many steps
    order: Array | None = None  # if the rows of all such operations must run in one order
    settling: tuple[assignments.Statement, ...] = ()  # what need run only when a parameter changes

    @property
    def written(self) -> list[str]:
        targets = dict.fromkeys(statement.target for statement in self.statements)
        return [name for name in targets if name in self.bound]


class StateArray:
    """One array that is put together from many."""

    def __init__(self, dtype: type) -> None:
        self.dtype, self.size = dtype, 0
        self._blocks: list[tuple[int, Array]] = []

    def reserve(self, values: Array) -> int:
        """Return where the values will lie."""
        self._blocks.append((self.size, values))
        return self.leave(len(values))

    def leave(self, count: int) -> int:
        """The same for zeros."""
        self.size += count
        return self.size - count

    def fill(self, zeros: Array) -> Array:
        for start, values in self._blocks:
            zeros[start : start + len(values)] = values
        return zeros


class Program:
    """Operations, and all that they work on: a pool of ``float_state``, and one of whole ``int_state``."""

    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self.float_state, self.int_state = StateArray(np.float64), StateArray(np.int32)
        self._shared: dict[Hashable, int] = {}
        self.header = Variable("clock", np.zeros(intrinsics.HEADER), varies=True)
        self.pin(self.header)
        self.counters = np.zeros(intrinsics.COUNTERS, np.int64)
        self.int_state.reserve(self.counters)

    def reserve_once(self, key: Hashable, values: Callable[[], Array]) -> int:
        if key not in self._shared:
            self._shared[key] = self.float_state.reserve(values())
        return self._shared[key]

    def place_of(self, key: Hashable) -> int | None:
        return self._shared.get(key)

    def pin(self, variable: Variable) -> int:
        """Keep a variable in the pool, where any operation can reach it."""
        if variable.address is None:
            variable.address = self.float_state.reserve(variable.values)
        return variable.address

    def addresses(self, value: Value) -> Array:
        if isinstance(value, Variable):
            return self.pin(value) + np.arange(len(value.values))
        addresses = np.empty(value.size, np.int64)
        for variable, rows, served in value.pieces:
            addresses[served] = self.pin(variable) + rows
        return addresses

    def add(
        self,
        domain: Domain,
        stage: Stage,
        text: str,
        period: int = 1,
        **bound: Value | Array | float,
    ) -> None:
        values = {name: as_value(name, value, domain.size) for name, value in bound.items()}
        self.append(Operation(assignments.parse(text), values, domain, stage, period))

    def append(self, operation: Operation) -> None:
        self.operations.append(operation)
        for name in operation.written:
            for variable in variables_of(operation.bound[name]):
                variable.varies = True


def as_value(name: str, value: Value | Array | float, size: int) -> Value:
    """A number is part of the rule. An array is data."""
    if isinstance(value, Variable | Gather):
        return value
    scope = Scope.SHARED if isinstance(value, np.ndarray) else Scope.LITERAL
    return Variable(name, np.full(size, value, float), scope)


def own(name: str, values: Array) -> Variable:
    return Variable(name, np.array(values, float))
