"""Says what a message to an output element reads, in the run of a Model.

A Model has each state once. GENESIS's outputs read the elements' own fields, which under an hsolve
are copies that it renews on a clock of their own, or never (see `hsolve.outputs`). So a column is
either a state that is sampled and held, or a value that only the script changes.
"""

from itertools import takewhile
from typing import NamedTuple

from ...elements import schedule
from ...elements.element import Element, Message
from ...elements.obstacles import Untranslated
from ...elements.reading import source_of, value_of
from ...elements.state import Simulator
from ...extraction.described import Described, replaced
from ...extraction.routes import WEIGHT, can_give
from ...extraction.snapshot import Snapshot, Source
from ...hsolve import outputs as solver_outputs
from ...object_types import catalogue, kinds
from ...scripting.outcomes import Value
from ...scripting.scalars import f32
from .journal import FIRED

_GIVEN = "given_"  # see `extraction.described`


class Reading(NamedTuple):
    """A field that a message reads."""

    element: Element
    field: str
    is_sampled: bool = True  # or else no step changes it
    of_solver: bool = False  # it is the copy that the element's hsolve has
    hold: int = 1  # the steps between two renewals of the value
    is_single: bool = False
    shown_as: tuple[Element, str] | None = None  # where its hsolve writes the value back

    def value(self, simulator: Simulator) -> Value:
        """Return the present value of a field that is not sampled."""
        if not self.of_solver:
            return value_of(simulator.tree, self.element, self.field)
        value = self.element.solver.value(self.element, self.field)
        return f32(value) if self.is_single and isinstance(value, float) else value


class ColumnReader:
    """Follows messages to the fields of one element tree, or raises `Untranslated`.

    An exact run can compute all that a script-driven run can. For differential equations, the Model
    gets nothing added, and a back end is asked for the plain field.
    """

    def __init__(self, simulator: Simulator, is_exact: bool) -> None:
        self._simulator, self._is_exact = simulator, is_exact
        self.note_clocks()

    def note_clocks(self) -> None:
        self._clocks = schedule.clocks(self._simulator.tree)

    def to_keep(self, snapshot: Snapshot, message: Message, slot: int) -> Source | None:
        """Return the field of a slot, if a snapshot that is being taken might leave it out."""
        try:
            reading = self._through_solver(message, slot)
        except Untranslated:
            return None
        if isinstance(reading, float) or not reading.is_sampled:
            return None
        if (place := snapshot.stepped.place_of.get(reading.element)) is None:
            return None
        example, name = snapshot.all.example_at(place), reading.field
        if example.obstacle or not can_give(example, name):
            return None
        mechanism, is_there = example.mechanism, name in example.values
        if is_there and (mechanism.is_membrane or mechanism.is_spike_source):
            return None  # these are never left out
        is_in_equations = is_there and mechanism.has_equations and not mechanism.is_costly
        return (snapshot.all[place], name) if self._is_exact or is_in_equations else None

    def reading(self, snapshot: Snapshot, message: Message, slot: int) -> Reading | float:
        """Return what a slot reads, or the number that stands in it."""
        reading = self._through_solver(message, slot)
        if isinstance(reading, float) or not reading.is_sampled:
            return reading
        element, name = reading.element, reading.field
        if name in ("x", "y", "z") or name in element.added:
            return reading._replace(is_sampled=False)
        if cause := snapshot.left_out.get(element):
            raise Untranslated(f"{cause} is not supported")
        is_scheduled = element in self._simulator.schedule
        is_in_model = element in snapshot.stepped or element in snapshot.left_out
        has_states = not (element.mechanism.is_container or element.kind.base in kinds.GRAPHICS)
        if is_in_model != is_scheduled and element.solver is None and has_states:
            if not element.mechanism.is_translated:
                raise Untranslated(f"the type {element.kind.base} is not supported")
            raise Untranslated("it is not stepped throughout the run")
        if element in snapshot.left_out:
            return reading  # a back end may yet work it out, as it does an efield's potential
        if is_in_model:
            example = snapshot.all.example_at(snapshot.stepped.place_of[element])
            return self._of_stepped(reading, example, snapshot.is_plastic)
        if element.solver is not None and not element.mechanism.is_container:
            raise Untranslated("its hsolve does not run")
        return reading._replace(is_sampled=False)

    def _of_stepped(self, reading: Reading, example: Described, is_plastic: bool) -> Reading:
        element, name = reading.element, reading.field
        constant = reading._replace(is_sampled=False)
        if name.startswith(WEIGHT) and is_plastic:
            raise Untranslated("the fields of plastic synapses are not recorded")
        if "->" in name and element.writes_tables:
            raise Untranslated("the entries of a recording table are not known")
        if name == "Im" and example.keeps_old_current:
            return constant
        if not can_give(example, name):
            is_hidden = name not in element.kind.fields and "->" not in name
            if is_hidden or name in catalogue.NOT_KEPT or example.solver is not None:
                raise Untranslated("the run does not compute it")
            return constant
        if name == "state" and _only_marks_spikes(example):
            return reading._replace(field=FIRED)
        is_derived = name in catalogue.NOT_KEPT or name.startswith((_GIVEN, solver_outputs.TOTAL))
        if is_derived or name in catalogue.states_of(example.kind) or name in replaced(element):
            return reading
        return constant

    def _through_solver(self, message: Message, slot: int) -> Reading | float:
        """Return the value of an hsolve's that a slot reads, or else the element's own field."""
        source = source_of(message, slot)
        if isinstance(source, float):
            return source
        element, name = source
        solver = element.solver
        if solver is None or element.mechanism.is_solver:
            return Reading(element, name)
        if solver.plan.mode < 2:
            if name == "previous_state":
                raise Untranslated("hsolve does not update it")
            return Reading(element, name)
        if element is not message.source:  # the slot is a name from findsolvefield
            return Reading(*self._known_as(element, name), of_solver=True)
        if element.mechanism.has_unknown_outputs and element in solver.shown:
            raise Untranslated("reading it from its hsolve is not supported")
        if name == "lastevent":
            return Reading(element, name)
        hold = solver_outputs.period_of_writing_back(self._simulator.tree, element, self._clocks)
        written_back = {"Vm": "Vm"} if solver.plan.mode == 2 else solver.written_back(element)
        in_solver = written_back.get(name) if hold else None
        if in_solver is None:
            return Reading(element, name, is_sampled=False)
        if in_solver == "0":  # GENESIS itself writes this
            return 0.0
        if in_solver == "unknown" or (in_solver in solver_outputs.DERIVED and self._is_exact):
            raise Untranslated("reading it from its hsolve is not supported")
        if in_solver not in solver_outputs.DERIVED:
            source = self._known_as(element, in_solver)
        is_single = name in solver_outputs.IN_SINGLE_PRECISION
        return Reading(*source, True, True, hold, is_single, (element, name))

    def _known_as(self, element: Element, name: str) -> tuple[Element, str]:
        """Return the element and the field that the run has for a value of an hsolve's."""
        if self._is_exact or not name.startswith(_GIVEN):
            return element, name
        if name == "given_Ek":
            return element.solver.source_of_potential(element)  # type: ignore[no-any-return]
        if element.solver.plan.mode == 5 and element.mechanism.solver_scale:
            raise Untranslated("chanmode 5 gives it as a fraction of the largest conductance")
        return element, name.removeprefix(_GIVEN)


def require_earlier_sources(simulator: Simulator, element: Element) -> None:
    """A device, or an output in a schedule of the script's own, may come before its source."""
    order = simulator.schedule
    if order[element] != schedule.Phase.OUTPUT:
        later = {element, *takewhile(lambda each: each is not element, reversed(list(order)))}
        if any(message.source in later for message in element.incoming):
            raise Untranslated(
                "a message from an element that is stepped after it is not supported"
            )


def _only_marks_spikes(source: Described) -> bool:
    """Return whether ``state`` is ``output_amp`` in the step of a spike, and otherwise 0."""
    mechanism = source.mechanism
    is_spikegen = mechanism.is_spike_source and mechanism.has_threshold_in_cell_files
    return is_spikegen and not source.uses_solver_copies and source.values["period"] == 1
