"""`Component`, the equations of one mechanism, and `Placement`, which says where it goes."""

import hashlib
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from genconn._compile import Array
from genconn.equations.builder import EquationBuilder, EquationTable, Event
from genconn.equations.dimensions import Dimension
from genconn.equations.groups import EquationGroup
from genconn.step_program import assignments

NONSPECIFIC, ELECTRODE = "", "electrode current"  # the carriers of a current that are no ions


class State(NamedTuple):
    change: str  # its rate of change; empty if only events change it
    is_trapezoid: bool = False  # whether an hsolve steps it by the trapezoidal rule
    is_gate: bool = False  # if so, it starts at its steady state unless it is given a value
    starts_at_zero: bool = False  # if not, it has a parameter for its initial value


class Current(NamedTuple):
    expression: str  # inward, as in GENESIS
    carrier: str = NONSPECIFIC  # or ELECTRODE, or the name of an ion


class Slot(NamedTuple):
    """One kind of event that a point process receives. A NetCon's second weight is its index."""

    pending: str  # the variable that sums the weights of one step's events
    states: tuple[str, ...] = ()  # to which they add; none if the sum is a pulse of one step
    factor: str = ""  # an expression that multiplies them


@dataclass(eq=False)
class Component:
    """The equations of one mechanism: a channel with its gates, a calcium pool, or a device.

    Variables have the names that they had in their group, and expressions are in SI. It is plain
    data, without any value of a parameter, so that MPI ranks can compare theirs.
    """

    kind: str  # what it is, such as "tabchannel" or "gap_junction"
    identity: str = ""  # a name that tells it from others of the same equations, if they need one
    is_point: bool = False  # a point process, and not a density mechanism
    is_pool: bool = False
    is_stepwise: bool = False  # it takes GENESIS's steps, and has no DERIVATIVE block
    is_for_port: bool = False  # if not, only genconn steps it, and always with a fixed step
    has_axial_lag: bool = False  # no hsolve: its compartment steps by exponential Euler
    is_link_source: bool = False  # a point process that must be the only one of its kind there
    dimensions: dict[str, Dimension] = field(default_factory=dict)  # of all variables and tables
    parameters: list[str] = field(default_factory=list)
    fixed: list[str] = field(default_factory=list)  # parameters that INITIAL may build on
    inputs: list[str] = field(default_factory=list)  # that links set
    pointers: list[str] = field(default_factory=list)  # variables of other mechanisms
    # Variables that are per area in a point process, or absolute in a density mechanism.
    in_other_units: list[str] = field(default_factory=list)
    states: dict[str, State] = field(default_factory=dict)  # in the order of their steps
    definitions: dict[str, str] = field(default_factory=dict)
    previous_values: dict[str, str] = field(default_factory=dict)
    currents: list[Current] = field(default_factory=list)
    slots: list[Slot] = field(default_factory=list)
    events: list[Event] = field(default_factory=list)
    emitted: int | None = None  # the index of the event that is its spike
    primed: list[str] = field(default_factory=list)  # definitions that are read before a step
    reads_ions: dict[str, str] = field(default_factory=dict)  # the ion of each concentration
    writes_ions: dict[str, str] = field(default_factory=dict)  # the ion of each such variable
    reads_current: dict[str, str] = field(default_factory=dict)  # the ion of that variable
    tables: dict[str, EquationTable] = field(default_factory=dict)
    # The remaining fields do not count when components are compared.
    outputs: list[str] = field(default_factory=list)  # definitions that are read from outside
    helpers: list[str] = field(default_factory=list)  # the types of its other elements
    wanted_names: dict[str, str] = field(default_factory=dict)
    remarks: dict[str, str] = field(default_factory=dict)

    def key(self) -> str:
        """Return a text that is equal for components which differ only in their names."""
        numbered = {name: f"#{k}" for k, name in enumerate(self.dimensions)}
        values = [value for name, value in vars(self).items() if name not in _NOT_IN_THE_TEXT]
        # A word before "=" is the name of a record's field, which a variable may have too.
        text = re.sub(r"\w+=|\w+", lambda word: numbered.get(word[0], word[0]), repr(values))
        digest = hashlib.sha256(f"{self.kind} {self.identity} {text}".encode())
        for table in self.tables.values():
            digest.update(table.values.tobytes() + repr(table[1:]).encode())
        return digest.hexdigest()

    def is_per_area(self, variable: str) -> bool:
        """Return whether a variable has a density mechanism's units, such as S/cm2."""
        return self.is_point == (variable in self.in_other_units)

    def depends_on(self, *expressions: str) -> set[str]:
        """Return every name that some expressions read, also through definitions."""
        waiting, found = assignments.words_in(" ".join(expressions)), set[str]()
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += assignments.words_in(self.definitions.get(name, ""))
        return found


_NOT_IN_THE_TEXT = "kind", "identity", "tables", "outputs", "helpers", "wanted_names", "remarks"


@dataclass(eq=False)
class Placement:
    """A component in the rows of one group."""

    group: EquationGroup
    component: Component
    label: str  # by which a compartment knows it
    builder: EquationBuilder  # of the element that it stands for
    event: str = ""  # the name of its spike in the group's equations, if it has one
    rows: Array | None = None  # if only some rows have it
    # For each variable that it reads of another mechanism: its placement, and the variable there.
    foreign: dict[str, tuple["Placement", str]] = field(default_factory=dict)
