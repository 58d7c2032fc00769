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
    """A table stores a function, such as a gate's rate, on an even grid of one axis or two.

    Attributes
    ----------
    values
        The entries, with one dimension for each axis.
    starts
        The first grid point of each axis.
    densities
        The number of divisions per unit, for each axis.
    interpolates
        Whether a look-up interpolates between entries.
    formula, coefficients
        The command that filled the table, such as "setupalpha", and that command's coefficients.
    is_written
        Whether the run changes the values.
    """

    values: Array
    starts: tuple[float, ...]
    densities: tuple[float, ...]
    interpolates: bool
    formula: str = ""
    coefficients: tuple[float, ...] = ()
    is_written: bool = False


class Synapses(NamedTuple):
    """This record lists the synapses that carry spikes, in the order of their creation.

    Attributes
    ----------
    sources, targets
        The spike source and the synaptic channel of each synapse, as indices in ``Model.paths``.
    weights, delays
        The weight of each synapse, and its delay in the script's unit of time.
    """

    sources: Array
    targets: Array
    weights: Array
    delays: Array


class Slot(NamedTuple):
    """A slot is one value that a message carries, which is a field of the sending element.

    Attributes
    ----------
    field
        The name of the sender's field.
    part
        If the sender is in the same cell, its index in ``CellType.parts``.
    elements
        Otherwise the sender for each cell, as indices in ``Model.paths``.
    """

    field: str
    part: int = -1
    elements: Array | None = None


class Input(NamedTuple):
    """An input is a message that a part receives.

    ``message`` is its type, such as "CHANNEL", and ``slots`` are its values, such as Gk and Ek.
    """

    message: str
    slots: tuple[Slot, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Part:
    """A part is one element across all cells of a type. Each array has an entry for each cell.

    The fields and inputs are those that the element really uses. Under an hsolve, they are the
    solver's own copies.

    Attributes
    ----------
    kind
        GENESIS's object type, or "static" for an element that is only read.
    elements
        The elements, as indices in ``Model.paths``.
    fields
        GENESIS's fields at the first time step, by name. There are three more: ``h`` is the time
        step of the element's clock, ``period`` is that time step as a multiple of the model's, and
        ``chanmode`` is that of the element's hsolve, or -1.
    tables
        The element's tables by name, as indices in ``Model.tables``.
    inputs
        The messages that the element receives, as a sequence of `Input`.
    """

    kind: str
    elements: Array
    fields: dict[str, Array]
    tables: dict[str, Array]
    inputs: Sequence[Input]

    @cached_property
    def mechanism(self) -> Mechanism:
        """What genconn knows about its object type."""
        return mechanism_of(self.kind)

    @property
    def chanmode(self) -> int:
        """The chanmode of the hsolve that solves the part, or -1 if none does."""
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
    """A cell type groups the cells that have the same elements and messages.

    Their parameters may differ. ``len`` gives the number of cells, and ``parts`` has a `Part` for
    each element of a cell, in the order in which GENESIS updates them.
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
        """The part that represents a cell: the compartment without a parent, or else the first."""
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
