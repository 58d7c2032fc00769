"""Records what a script sets between its steps in a dry run, for the protocol of a Model."""

import functools
from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import model
from ..elements import schedule
from ..elements.element import Element
from ..elements.obstacles import not_for_a_model
from ..elements.reading import value_of
from ..elements.state import Simulator
from ..elements.tables import GATES
from ..formulas.expressions import Formula
from ..formulas.traced import TracedFloat, formula_of
from ..hsolve import notes
from ..hsolve.solver import Solver, fetched
from ..model.cells import STATIC
from ..object_types import catalogue
from ..scripting.outcomes import Stop, Unknown, Value
from .described import Described, replaced
from .electrodes import ElectrodeWatcher
from .leaving_out import draws
from .snapshot import Snapshot
from .structure import Structure

_OFTEN_SET = "inject", "Gbar", "gbar", "Ek", "rate", "frequency", "level1", "baselevel", "amplitude"


class _WatchedFields(dict[str, Value]):
    """Fields that report each write."""

    __slots__ = ("owner", "written")
    owner: int  # the element's place in the snapshot
    # An element and its hsolve each have a copy of a field, so the key says which was written.
    written: dict[tuple[int, str, int], "_WatchedFields"]

    def __setitem__(self, name: str, value: Value) -> None:
        super().__setitem__(name, value)
        self.written[self.owner, name, id(self)] = self

    def update(self, *given: Any, **more: Value) -> None:  # type: ignore[override]
        for name, value in dict(*given, **more).items():
            self[name] = value


def _has_new_formula(described: Described, name: str, value: Value) -> bool:
    """Return whether a traced script sets a stimulus or a conductance from other variables.

    That counts as a change even if the number stays, so that a port can follow those variables.
    """
    old = described.values[name]
    is_traced = TracedFloat in (type(value), type(old))
    return is_traced and name in _OFTEN_SET and formula_of(value) != formula_of(old)


def _stepped_fields(described: Described, element: Element) -> frozenset[str]:
    """Return the fields that a step changes. Setting one always counts as a change.

    ``described`` is the record of the element, or an example that stands for it.
    """
    mechanism, values = described.mechanism, described.values
    if mechanism.is_solver:
        return frozenset()
    unused = [gate for gate in GATES if mechanism.has_gate_tables and not values[f"{gate}power"]]
    return _states(described.kind, tuple(unused), tuple(replaced(element)))


@functools.cache
def _states(kind: str, unused: tuple[str, ...], overwritten: tuple[str, ...]) -> frozenset[str]:
    states = catalogue.states_of(kind).difference(unused)
    return states.union(overwritten, ["countdown", "Im", "table_end"])


class Watcher:
    """Follows the element tree through a dry run, from the first ``step`` on.

    A Model runs without its script, so it needs a list of what the script would set, and when. The
    watcher replaces the fields of each stepped element with a dictionary that reports writes.
    Before each ``step``, `collect` adds those writes to the list, and refuses a change of
    structure. After it, `stepped` makes the states unknown, since a dry run has not computed them.
    """

    def __init__(self, simulator: Simulator, snapshot: Snapshot) -> None:
        self._simulator, self._tree, self._snapshot = simulator, simulator.tree, snapshot
        self._structure = Structure(simulator, snapshot)
        self._electrodes = ElectrodeWatcher(simulator, snapshot)
        self._written: dict[tuple[int, str, int], _WatchedFields] = {}
        # For each field: the steps at which it is set, in which elements, and to which values.
        self._changes: dict[str, tuple[array[int], array[int], array[float]]] = {}
        self.draws = snapshot.draws()  # random numbers
        self.is_plastic = snapshot.is_plastic
        self.rows, self.synapses = snapshot.synapses()
        self._columns = {"weight": self.synapses.weights, "delay": self.synapses.delays}
        self._is_first = True
        # The formulas of the changes in a traced script, by the step, the element and the field.
        self.formulas: dict[tuple[int, int, str], Formula] = {}
        solvers = snapshot.all.solvers(range(len(snapshot.stepped)))
        for place, (element, solver) in enumerate(zip(snapshot.stepped, solvers, strict=True)):
            element.fields = self._watched(place, element.stored_fields)
            if solver is not None and element in solver.copies:
                solver.copies[element] = self._watched(place, solver.copies[element])

    def _watched(self, place: int, fields: Mapping[str, Value]) -> _WatchedFields:
        watched = _WatchedFields(fields)
        watched.owner, watched.written = place, self._written
        return watched

    def _add(self, name: str, target: int, value: float) -> None:
        """Record a change at the present step. ``target`` numbers an element or a synapse."""
        if name not in self._changes:
            self._changes[name] = array("q"), array("i"), array("d")
        steps, targets, values = self._changes[name]
        steps.append(self._simulator.steps)
        targets.append(target)
        values.append(value)
        if type(value) is TracedFloat:
            self.formulas[self._simulator.steps, target, name] = value.formula

    def _set(self, described: Described, name: str, value: Value) -> None:
        """Record that a field was set, unless it is a parameter that keeps its value."""
        if isinstance(value, Unknown):
            raise Stop(
                f"{name} of {described.element.path} is set from a value that only the run can "
                f"give: {value.origin}; the exact run (genconn run, or run_script) supports such "
                "a script"
            )
        if described.kind != STATIC and name in _stepped_fields(described, described.element):
            self._add(name, self._snapshot.number_of(described), value)
        elif value != described.values[name] or _has_new_formula(described, name, value):
            if name in (*catalogue.structural_fields_of(described.kind), "tmin"):
                raise not_for_a_model(f"a change of {name} after the first step")
            described.values[name] = value
            self._add(name, self._snapshot.number_of(described), value)
            self.draws = self.draws or draws(described)

    def collect(self) -> None:
        """Note what was set since the last step."""
        if what := self._structure.change():
            raise not_for_a_model(f"a change of {what} after the first step")
        self._collect_written_fields()
        for described in self._snapshot.static.values():
            for name in described.values:
                self._set(described, name, value_of(self._tree, described.element, name))
        self._collect_synapses()
        self._electrodes.collect()

    def _collect_written_fields(self) -> None:
        for (place, name, _), fields in list(self._written.items()):
            described = self._snapshot.all[place]
            is_on_element = fields is described.element.fields
            if name == "has tables" and not described.uses_solver_copies:
                raise not_for_a_model("a change of a table after the first step")
            if name not in described.values or name in ("h", "step") or name not in fields:
                continue
            if not (is_on_element and described.uses_solver_copies):
                self._set(described, name, fields[name])
            elif name in ("inject", "Gbar", "gmax", "Em", "frequency") and (
                described.solver
                and described.solver.copies[described.element].get(name) != fields[name]
            ):
                # The solver goes on with its copy, since the script has not called HPUT.
                notes.ignored_setting(self._simulator.script, described.element, name)

    def _collect_synapses(self) -> None:
        """Record the weights and delays that differ. NaN stands for a weight that is unknown."""
        for name, old in self._columns.items():
            new = self._tree.synapses.read(name, self.rows)
            for k in np.flatnonzero((new != old) & ~np.isnan(new)).tolist():
                if self.is_plastic and name == "delay":
                    self._simulator.refuse_in_model_after_step("a plastic delay")
                self._add(name, k, float(new[k]))
            self._columns[name] = new

    def stepped(self) -> None:
        """Make the fields that a step changes unknown to the script."""
        unknown = self._simulator.script.unknown
        if self._is_first:
            for element in self._simulator.schedule:
                element.forget_states()
                if element.writes_tables:
                    element.forget_tables()
            self._structure.note_tables()
        records, touched = self._snapshot.all, {place for place, _, _ in self._written}
        places = range(len(self._snapshot.stepped)) if self._is_first else sorted(touched)
        for place, solver in zip(places, records.solvers(places), strict=True):
            element, example = records.elements[place], records.example_at(place)
            if example.uses_solver_copies:
                self._forget_solver_states(place, example, solver)
                continue
            element.has_run, kind, fields = True, element.kind, element.fields
            for name in _stepped_fields(example, element).intersection(example.values):
                if name in kind.states or name not in kind.fields:
                    fields.pop(name, None)
                else:
                    fields[name] = unknown(f"the field {name} of {self._snapshot.paths[place]}")
        if self.is_plastic:
            self._tree.unknown_fields.setdefault("synapse", unknown("a plastic weight"))
            self._tree.synapses.write("weight", self.rows, np.array(np.nan))
            self._columns["weight"] = self._tree.synapses.read("weight", self.rows)
        self._written.clear()
        self._is_first = False

    def _forget_solver_states(self, place: int, described: Described, solver: Solver) -> None:
        """Make a solver's copies of the states unknown, and the fields that it writes back."""
        element = self._snapshot.all.elements[place]
        if element not in solver.copies:
            return
        copies = solver.copies[element]
        unknown = self._simulator.script.unknown(f"the state of {self._snapshot.paths[place]}")
        for name in _stepped_fields(described, element).intersection(copies):
            copies[name] = unknown
        if described.mechanism.is_spike_source:
            element.fields["lastevent"] = unknown
        elif element in solver.shown and solver.plan.mode == 2:
            element.fields["Vm"] = fetched(self._simulator, element, "Vm", None)
        elif element in solver.shown:
            clocks = schedule.clocks(self._tree)
            clock = clocks.get(value_of(self._tree, solver.element, "outclock"))
            solver.fetch(element, None if clock and clock.period == 1 else -1)

    def electrodes(self) -> tuple[model.Electrode, ...]:
        """Return the efields. One that the script has changed between its steps has an obstacle."""
        return tuple(self._electrodes.electrodes)

    def changes(self) -> dict[str, model.Changes]:
        """Return all that was recorded, by the name of the field."""
        return {
            name: model.Changes(*map(np.array, columns)) for name, columns in self._changes.items()
        }
