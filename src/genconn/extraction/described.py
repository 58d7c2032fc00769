"""The record of one element on its way from the element tree into a Model.

Its ``values`` become the fields of a `model.Part`. Most have the names of GENESIS's fields.
Extraction adds some, such as ``h`` and ``period`` for the clock, and ``slot0`` for a number that is
written in a message.

Under an hsolve in chanmodes 2 to 5, one field can have three values, which a prefix tells apart:

    Gk         The solver's copy, which the step works on.
    given_Gk   What the solver gives out in chanmodes 4 and 5, where ``findsolvefield`` points
               (GENESIS: hines/hines_struct.h, the array givals). Chanmode 5 scales it.
    shown_Gk   The element's own field, which ``getfield`` and ordinary messages read. It is stale
               unless the solver writes it back; see `hsolve.outputs`.

A record has the prefixed values only if something may read them.
"""

from dataclasses import dataclass, field

import numpy as np

from ..elements.element import Element
from ..elements.message_store import MessageStore
from ..elements.reading import named
from ..elements.schedule import Phase
from ..elements.tables import InterpolationTable
from ..hsolve.members import Link
from ..hsolve.solver import Solver
from ..object_types.mechanism import Mechanism
from ..object_types.registry import mechanism_of
from ..scripting.outcomes import Value

_FEW_MESSAGES = 64  # are looked through more quickly as objects than as arrays


@dataclass(eq=False, slots=True)
class Described:
    """An element as a run steps it: its values, its tables, and the messages that it reads.

    Under an hsolve these are what the solver really uses, which can differ from the element's own.
    """

    element: Element
    kind: str  # its built-in type, or STATIC if it is read but not stepped
    phase: Phase
    values: dict[str, Value] = field(default_factory=dict)
    # Its messages, each a type and the slots. If it simply reads the messages that it receives,
    # only one of each sort is here, or none; `Snapshot.readings` has them all.
    links: list[Link] = field(default_factory=list)
    tables: dict[str, InterpolationTable] = field(default_factory=dict)
    calc_mode: int | None = None  # a solver's, in place of the tables' own
    solver: Solver | None = None  # that steps it
    obstacle: str = ""  # why it cannot be run; see `elements.obstacles`
    # The fields that its solver writes back as it steps, each with the name of the solver's value.
    shown: dict[str, str] = field(default_factory=dict)
    place: int = -1  # among the records of its snapshot, or -1 if it has been left out
    mechanism: Mechanism = field(init=False)  # looked up once, as every message asks for it

    def __post_init__(self) -> None:
        self.mechanism = mechanism_of(self.kind)

    @property
    def keeps_old_current(self) -> bool:
        """Whether it is a compartment whose Im is never updated.

        In chanmodes 0 and 1, a solver updates Im only in compartments whose messages it reads
        (GENESIS: hines/h_calc.c, do_hcalc).
        """
        solver = self.solver
        if solver is None or self.uses_solver_copies or self.element not in solver.row_of:
            return False
        return not solver.plan.reads_messages[solver.row_of[self.element]]

    @property
    def uses_solver_copies(self) -> bool:
        """Whether it is stepped from a solver's copies of its fields."""
        return self.solver is not None and self.solver.plan.mode >= 2


def replaced(element: Element) -> list[str]:
    """Return the fields of an element that its messages overwrite in every step."""
    overwritten_by, solver = element.mechanism.overwritten_by, element.solver
    if not overwritten_by or (store := element.message_store) is None:
        return []
    if solver is not None and solver.plan.mode >= 2:
        live = solver.live.get(element, ())
        messages = named(element, *overwritten_by)
        types = {each.type for each in messages if each.source.solver or each in live}
    elif solver is not None and element in solver.row_of:
        is_read = solver.plan.reads_messages[solver.row_of[element]]
        types = _types_received(element, store) if is_read else set()
    else:
        types = _types_received(element, store)
    fields: list[str] = []
    for message_type, names in overwritten_by.items():
        if not types.isdisjoint(element.kind.synonyms((message_type,))):
            fields += names
    return fields


def _types_received(element: Element, store: MessageStore) -> set[str]:
    if element.mailbox is None or len(element.incoming) <= _FEW_MESSAGES:
        return {message.type for message in named(element, *element.mechanism.overwritten_by)}
    return {store.forms[k].type for k in np.unique(store.columns(element).forms).tolist()}
