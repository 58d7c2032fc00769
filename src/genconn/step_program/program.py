"""The step program as mechanisms write it: a list of operations, each on many elements at once.

A `Program` is one time step. It runs its operations stage by stage (`Stage`), and within a stage
in the order in which they were added. An `Operation` runs some statements (see `assignments`) once
for each index of a `Domain`. Each name in the statements is *bound* to a `Variable` or a `Gather`,
which has one value for each index, or else is local to that index. For example::

    cells = Domain(100)
    voltage = Variable("Vm", np.zeros(100))
    program.add(cells, Stage.CELLS, "Vm += h * (rest - Vm) / tau", Vm=voltage, h=1e-4, ...)

An operation reads the bound names in its expressions and writes those that it assigns. Through
intrinsics (see `library`) it may also read and write the state arrays by address. Nothing here has
been placed in memory unless something needed its address; `layout` does the rest.
"""

import enum
from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from .._compile import Array
from . import assignments, intrinsics

CACHE_LINE = 8  # doubles


class Stage(enum.IntEnum):
    """The parts of a step, in order."""

    RESTART = enum.auto()  # empties the event queues after a reset
    INIT = enum.auto()  # GENESIS's INIT action: elements remember their states
    RANDOM_BUFFERS = enum.auto()
    BUFFERS = enum.auto()
    AXONS = enum.auto()
    RANDOM_SPIKES = enum.auto()
    SPIKES = enum.auto()
    EARLY_EVENTS = enum.auto()  # go to the channels that have not yet been stepped
    DRAWS = enum.auto()  # the random numbers that cells need, in GENESIS's order
    CELLS = enum.auto()
    LATE_EVENTS = enum.auto()  # go to the other channels
    DEVICES = enum.auto()
    METERS = enum.auto()  # devices that read what has been stepped before them
    LEARNING = enum.auto()
    OUTPUT = enum.auto()  # probes are sampled, and spikes noted
    CLOCK = enum.auto()  # the time advances


class Scope(enum.Enum):
    """How freely a variable's values may change without a change of the compiled code."""

    LITERAL = enum.auto()  # not at all: the value may be printed in the code, or choose the code
    SHARED = enum.auto()  # freely, as long as values that were all equal stay so
    OWN = enum.auto()  # freely, for each index


@dataclass(eq=False, slots=True)
class Variable:
    """A state or a parameter, with one double for each index of a domain."""

    name: str  # GENESIS's name for the field, or one of ours; never a script's
    values: Array  # before the first step
    scope: Scope = Scope.OWN
    is_scratch: bool = False  # it is set in every step before it is read, so it may need no memory
    varies: bool = False  # within a run
    address: int | None = None  # of its first value in float_state, once it has one


@dataclass(eq=False, slots=True)
class Gather:
    """An indirect reference: for each index of an operation, one value of any variable.

    It is how an element reads the sender of a message. An operation may also assign to it.
    """

    size: int
    # Each piece is a variable, some of its indices, and the operation's indices that those serve.
    pieces: list[tuple[Variable, Array, Array]]

    @classmethod
    def of(cls, variable: Variable, indices: Array) -> "Gather":
        """Refer to some values of one variable."""
        return cls(len(indices), [(variable, indices, np.arange(len(indices)))])

    @property
    def varies(self) -> bool:
        return any(variable.varies for variable, _, _ in self.pieces)

    @property
    def values(self) -> Array:
        """A copy of the values before the first step."""
        values = np.empty(self.size)
        for variable, indices, served in self.pieces:
            values[served] = variable.values[indices]
        return values


Value: TypeAlias = Variable | Gather


def variables_of(value: Value) -> list[Variable]:
    """Return the variables that a value reaches."""
    return [value] if isinstance(value, Variable) else [piece[0] for piece in value.pieces]


@dataclass(eq=False)
class Domain:
    """What an operation loops over, in order: like elements, or synapses, or messages."""

    size: int
    is_wide: bool = False  # an index is a whole cell, which runs all its operations in one go


@dataclass(eq=False, slots=True)
class Operation:
    """Statements that run once for each index of a domain, in one stage of every step."""

    statements: tuple[assignments.Statement, ...]
    bound: dict[str, Value]  # all other names are local
    domain: Domain
    stage: Stage
    period: int = 1  # it changes its variables only in every so many steps
    # A key for each index. All operations with these statements then run as one, sorted by key,
    # which is how random numbers are drawn in GENESIS's order.
    order: Array | None = None
    # Statements that need run only when a parameter has changed. `layout` sets them apart.
    settling: tuple[assignments.Statement, ...] = ()

    @property
    def written(self) -> list[str]:
        """The bound names that it assigns."""
        targets = dict.fromkeys(statement.target for statement in self.statements)
        return [name for name in targets if name in self.bound]


class StateArray:
    """The plan of a state array: its size so far, and what it starts with. It holds no memory."""

    def __init__(self) -> None:
        self.size = 0
        self._stretches: list[tuple[int, Array]] = []

    def reserve(self, values: Array) -> int:
        """Add a stretch that starts with some values, and return its address.

        The values are not copied until `fill`, so the caller may still change them.
        """
        self._stretches.append((self.size, values))
        return self.leave(len(values))

    def leave(self, count: int) -> int:
        """Add a stretch that starts with zeros, and return its address."""
        self.size += count
        return self.size - count

    def align(self) -> None:
        """Let the next stretch begin a line of the processor's cache, where vectors load best."""
        self.leave(-self.size % CACHE_LINE)

    def fill(self, zeros: Array) -> Array:
        """Write the first values into an array of zeros, and return that."""
        for start, values in self._stretches:
            zeros[start : start + len(values)] = values
        return zeros


class Program:
    """The operations of one step, and the plan of the two state arrays that they work on.

    ``header`` and ``counters`` are the first entries of ``float_state`` and ``int_state``.
    `intrinsics` says what they hold. ``synapse_variables`` are those that the intrinsics for event
    queues reach by address.
    """

    def __init__(self) -> None:
        self.operations: list[Operation] = []
        self.float_state, self.int_state = StateArray(), StateArray()
        self.synapse_variables: list[Variable] = []
        self._shared: dict[Hashable, int] = {}
        self.header = Variable("clock", np.zeros(intrinsics.HEADER), varies=True)
        self.pin(self.header)
        self.counters = np.zeros(intrinsics.COUNTERS, np.int64)
        self.int_state.reserve(self.counters)

    def reserve_once(self, key: Hashable, values: Callable[[], Array]) -> int:
        """Return the address of values that many share, such as a table. ``key`` names them."""
        if key not in self._shared:
            self._shared[key] = self.float_state.reserve(values())
        return self._shared[key]

    def pin(self, variable: Variable) -> int:
        """Give a variable a place in float_state, if it has none, and return its address."""
        if variable.address is None:
            variable.address = self.float_state.reserve(variable.values)
        return variable.address

    def addresses(self, value: Value) -> Array:
        """Return the address of the value for each index. This pins the variables."""
        if isinstance(value, Variable):
            return self.pin(value) + np.arange(len(value.values))
        addresses = np.empty(value.size, np.int64)
        for variable, indices, served in value.pieces:
            addresses[served] = self.pin(variable) + indices
        return addresses

    def add(
        self,
        domain: Domain,
        stage: Stage,
        text: str,
        period: int = 1,
        **bound: Value | Array | float,
    ) -> None:
        """Append an operation, given as text. The keywords bind its names."""
        values = {name: as_value(name, value, domain.size) for name, value in bound.items()}
        self.append(Operation(assignments.parse(text), values, domain, stage, period))

    def append(self, operation: Operation) -> None:
        """Append an operation, and note that what it writes varies."""
        self.operations.append(operation)
        for name in operation.written:
            for variable in variables_of(operation.bound[name]):
                variable.varies = True


def as_value(name: str, value: Value | Array | float, size: int) -> Value:
    """Make a variable of a number or an array. A number is part of the code; an array is data."""
    if isinstance(value, Variable | Gather):
        return value
    scope = Scope.SHARED if isinstance(value, np.ndarray) else Scope.LITERAL
    return Variable(name, np.full(size, value, float), scope)


def own(name: str, values: Array) -> Variable:
    """Make a variable in which each index may have any value, from a copy of some values."""
    return Variable(name, np.array(values, float))
