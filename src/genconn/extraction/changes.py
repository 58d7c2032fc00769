"""Records what a script sets between its steps in a dry run, for the protocol of a Model."""

from array import array
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import model
from ..elements import schedule
from ..elements.obstacles import not_for_a_model
from ..elements.reading import value_of
from ..elements.state import Simulator
from ..elements.tables import GATES
from ..formulas.expressions import Formula
from ..formulas.traced import TracedFloat, formula_of
from ..hsolve import notes
from ..hsolve.solver import fetched
from ..model.cells import STATIC
from ..object_types import catalogue
from ..scripting.outcomes import Stop, Unknown, Value
from .described import Described, replaced
from .leaving_out import draws
from .snapshot import Snapshot
from .structure import Structure

_OFTEN_SET = "inject", "Gbar", "gbar", "Ek", "rate", "frequency", "level1", "baselevel", "amplitude"


class _WatchedFields(dict[str, Value]):
    """Fields that report each write."""

    __slots__ = ("owner", "written")
    owner: Described
    # An element and its hsolve each have a copy of a field, so the key says which was written.
    written: dict[tuple[Described, str, int], "_WatchedFields"]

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
        self._written: dict[tuple[Described, str, int], _WatchedFields] = {}
        # For each field: the steps at which it is set, in which elements, and to which values.
        self._changes: dict[str, tuple[array[int], array[int], array[float]]] = {}
        self.draws = snapshot.draws()  # random numbers
        self.is_plastic = snapshot.is_plastic
        self.rows, self.synapses = snapshot.synapses()
        self._columns = {"weight": self.synapses.weights, "delay": self.synapses.delays}
        self._is_first = True
        # The formulas of the changes in a traced script, by the step, the element and the field.
        self.formulas: dict[tuple[int, int, str], Formula] = {}
        for described in snapshot.stepped.values():
            described.element.fields = self._watched(described, described.element.fields)
            if described.solver is not None and described.element in described.solver.copies:
                copies = described.solver.copies
                copies[described.element] = self._watched(described, copies[described.element])

    def _watched(self, described: Described, fields: Mapping[str, Value]) -> _WatchedFields:
        watched = _WatchedFields(fields)
        watched.owner, watched.written = described, self._written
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
                f"give: {value.origin}; genconn run and run_script follow such a script"
            )
        if described.kind != STATIC and name in self._stepped_fields(described):
            self._add(name, self._snapshot.number_of(described), value)
        elif value != described.values[name] or _has_new_formula(described, name, value):
            if name in (*catalogue.structural_fields_of(described.kind), "tmin"):
                raise not_for_a_model(f"a change of {name} after the first step")
            described.values[name] = value
            self._add(name, self._snapshot.number_of(described), value)
            self.draws = self.draws or draws(described)

    def _stepped_fields(self, described: Described) -> frozenset[str]:
        """Return the fields that a step changes. Setting one always counts as a change."""
        if described.mechanism.is_solver:
            return frozenset()
        is_gated = described.mechanism.has_gate_tables
        unused = [gate for gate in GATES if is_gated and not described.values[f"{gate}power"]]
        states = catalogue.states_of(described.kind).difference(unused)
        return states.union(replaced(described.element), ["countdown", "Im", "table_end"])

    def collect(self) -> None:
        """Note what was set since the last step."""
        if what := self._structure.change():
            raise not_for_a_model(f"a change of {what} after the first step")
        self._collect_written_fields()
        for described in self._snapshot.static.values():
            for name in described.values:
                self._set(described, name, value_of(self._tree, described.element, name))
        self._collect_synapses()

    def _collect_written_fields(self) -> None:
        for (described, name, _), fields in list(self._written.items()):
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
        touched = {described for described, _, _ in self._written}
        for described in self._snapshot.stepped.values() if self._is_first else touched:
            element = described.element
            if described.uses_solver_copies:
                self._forget_solver_states(described)
                continue
            element.has_run = True
            for name in self._stepped_fields(described).intersection(described.values):
                if name in element.kind.states or name not in element.kind.fields:
                    element.fields.pop(name, None)
                else:
                    element.fields[name] = unknown(f"the field {name} of {element.path}")
        if self.is_plastic:
            self._tree.unknown_fields.setdefault("synapse", unknown("a plastic weight"))
            self._tree.synapses.write("weight", self.rows, np.array(np.nan))
            self._columns["weight"] = self._tree.synapses.read("weight", self.rows)
        self._written.clear()
        self._is_first = False

    def _forget_solver_states(self, described: Described) -> None:
        """Make a solver's copies of the states unknown, and the fields that it writes back."""
        element, solver = described.element, described.solver
        if solver is None or element not in solver.copies:
            return
        copies = solver.copies[element]
        unknown = self._simulator.script.unknown(f"the state of {element.path}")
        copies.update(dict.fromkeys(self._stepped_fields(described).intersection(copies), unknown))
        if described.mechanism.is_spike_source:
            element.fields["lastevent"] = unknown
        elif element in solver.shown and solver.plan.mode == 2:
            element.fields["Vm"] = fetched(self._simulator, element, "Vm", None)
        elif element in solver.shown:
            clocks = schedule.clocks(self._tree)
            clock = clocks.get(value_of(self._tree, solver.element, "outclock"))
            solver.fetch(element, None if clock and clock.period == 1 else -1)

    def changes(self) -> dict[str, model.Changes]:
        """Return all that was recorded, by the name of the field."""
        return {
            name: model.Changes(*map(np.array, columns)) for name, columns in self._changes.items()
        }
