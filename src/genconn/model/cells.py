"""Cell types: their parts, the messages between those, and their look-up tables."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from .._compile import Array
from .._display import counted
from ..object_types.mechanism import Mechanism
from ..object_types.registry import mechanism_of

FROM_PARENT = ("AXIAL", "PARENT")  # the messages that a compartment gets from its parent
STATIC = "static"  # the kind of a part that is only read, and never stepped
NO_SOLVER = -1
BACKWARD_EULER, CRANK_NICOLSON = 10, 11  # the methods of an hsolve
NODE = "node"  # a field of each part that PGENESIS steps, by which it also has its random stream


@dataclass(frozen=True, eq=False)
class Table:
    """A look-up table, such as a gate's rates: values on an even grid of one axis or two."""

    values: Array
    starts: tuple[float, ...]  # the first grid point of each axis
    densities: tuple[float, ...]  # the divisions per unit of each axis
    interpolates: bool
    formula: str = ""  # the command that filled it, such as "setupalpha"
    coefficients: tuple[float, ...] = ()  # of that command
    is_written: bool = False  # whether the run changes its values


class Synapses(NamedTuple):
    """The synapses that carry events, in the order of their creation."""

    sources: Array  # places in Model.paths
    targets: Array
    weights: Array
    delays: Array


class Slot(NamedTuple):
    """One value that a message carries: a field of the element that sends it.

    The sender is either a ``part`` of the same cell, or else any element, given for each cell.
    """

    field: str
    part: int = -1  # an index into CellType.parts
    elements: Array | None = None  # indices into Model.paths, one for each cell


class Input(NamedTuple):
    """A message that a part receives, such as ``CHANNEL`` with the slots ``Gk`` and ``Ek``."""

    message: str
    slots: tuple[Slot, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Part:
    """One element of every cell of a type. Each array has an entry for each cell.

    ``fields`` holds GENESIS's fields at the first step, and beside them ``h``, the step of the
    element's clock; ``period``, that step in steps of the model; and ``chanmode``, that of the
    hsolve that steps it, or -1. Fields and inputs are those that the element really uses: under
    an hsolve, they are the solver's own copies.
    """

    kind: str  # GENESIS's object type, or "static" for an element that is only read
    elements: Array  # places in Model.paths
    fields: dict[str, Array]
    tables: dict[str, Array]  # places in Model.tables
    inputs: Sequence[Input]  # a tuple, or an `input_lists.InputList` if they are many

    @cached_property
    def mechanism(self) -> Mechanism:
        """What genconn knows about its object type."""
        return mechanism_of(self.kind)

    @property
    def chanmode(self) -> int:
        """The chanmode of the hsolve that steps it, or -1."""
        return int(self.common("chanmode")) if self.has_field("chanmode") else NO_SOLVER

    def has_field(self, field: str) -> bool:
        return field in self.fields

    def common(self, field: str) -> float:
        """Return a field that is part of the structure, and so the same in every cell."""
        return float(self.fields[field][0])

    def __repr__(self) -> str:
        return f"<Part: {len(self.elements):,} x {self.kind}>"


def describe_solver(solver: Part) -> str:
    method = "Crank-Nicolson" if solver.common("method") == CRANK_NICOLSON else "backward Euler"
    return f"hsolve, chanmode {solver.common('chanmode'):.0f}, {method}"


@dataclass(frozen=True, eq=False, repr=False)
class CellType:
    """Cells whose parts and messages are the same, and which can therefore be stepped together.

    Their parameters may differ. The length of a cell type is the number of its cells.
    """

    name: str
    parts: tuple[Part, ...]  # in the order in which they are stepped

    def __len__(self) -> int:
        return len(self.parts[0].elements)

    @cached_property
    def has_membrane(self) -> bool:
        return any(part.mechanism.is_membrane for part in self.parts)

    @property
    def root(self) -> Part:
        """The part that stands for a cell: the membrane without a parent, or else its first."""
        membranes = [part for part in self.parts if part.mechanism.is_membrane]
        roots = (p for p in membranes if not any(m.message in FROM_PARENT for m in p.inputs))
        return next(roots, None) or [*membranes, self.parts[0]][0]

    def describe(self) -> str:
        """Return a line that counts the parts by their object types, and names the solver."""
        counts = Counter(part.kind for part in self.parts if not part.mechanism.is_solver)
        listed = ", ".join(kind if n == 1 else f"{n:,} x {kind}" for kind, n in counts.items())
        solvers = [describe_solver(part) for part in self.parts if part.mechanism.is_solver]
        return "; ".join([listed, *solvers[:1]])

    def __repr__(self) -> str:
        return f"<CellType {self.name}: {counted(len(self), 'cell')} of {self.describe()}>"
