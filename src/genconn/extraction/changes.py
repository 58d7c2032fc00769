"""Note what a script sets between its steps."""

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
from ..hsolve import notes
from ..hsolve.solver import fetched
from ..model.cells import STATIC
from ..object_types import catalogue
from ..scripting.outcomes import Stop, Unknown, Value
from .described import Described, replaced
from .snapshot import Snapshot, draws
from .structure import Structure


class _Watched(dict[str, Value]):
    """Fields that report each write."""

    __slots__ = ("owner", "written")
    owner: Described
    # An element and its hsolve each have a copy of a field, so the key says which was written.
    written: dict[tuple[Described, str, int], "_Watched"]

    def __setitem__(self, name: str, value: Value) -> None:
        super().__setitem__(name, value)
        self.written[self.owner, name, id(self)] = self

    def update(self, *given: Any, **more: Value) -> None:  # type: ignore[override]
        for name, value in dict(*given, **more).items():
            self[name] = value


class Watcher:
    """From the first step on, states are unknown to the script, and the structure must stay."""

    def __init__(self, simulator: Simulator, snapshot: Snapshot) -> None:
        self._simulator, self._world, self._snapshot = simulator, simulator.tree, snapshot
        self._number, self._structure = snapshot.number, Structure(simulator, snapshot)
        self._written: dict[tuple[Described, str, int], _Watched] = {}
        self._found: dict[str, tuple[array[int], array[int], array[float]]] = {}
        self.draws = any(map(draws, snapshot.stepped.values()))
        self.is_plastic = snapshot.is_plastic
        self._rows, self.synapses = snapshot.synapses()
        self._columns = {"weight": self.synapses.weights, "delay": self.synapses.delays}
        self._is_first = True
        for each in snapshot.stepped.values():
            each.element.fields = self._watched(each, each.element.fields)
            if each.solver is not None and each.element in each.solver.copies:
                held = each.solver.copies
                held[each.element] = self._watched(each, held[each.element])

    def _watched(self, each: Described, fields: Mapping[str, Value]) -> _Watched:
        watched = _Watched(fields)
        watched.owner, watched.written = each, self._written
        return watched

    def _add(self, name: str, target: int, value: float) -> None:
        steps, targets, values = self._found.setdefault(name, (array("q"), array("i"), array("d")))
        steps.append(self._simulator.steps)
        targets.append(target)
        values.append(value)

    def _set(self, each: Described, name: str, value: Value) -> None:
        if isinstance(value, Unknown):
            raise Stop(
                f"{name} of {each.element.path} is set from a value that only the run can give: "
                f"{value.origin}; genconn run and run_script follow such a script"
            )
        if each.kind != STATIC and name in self._stepped_fields(each):
            self._add(name, self._number[each], value)
        elif value != each.values[name]:
            if name in (*catalogue.shape_of(each.kind), "tmin"):
                raise not_for_a_model(f"a change of {name} after the first step")
            each.values[name] = value
            self._add(name, self._number[each], value)
            self.draws = self.draws or draws(each)

    def _stepped_fields(self, each: Described) -> frozenset[str]:
        if each.mechanism.is_solver:
            return frozenset()
        is_gated = each.mechanism.has_gate_tables
        unused = [gate for gate in GATES if is_gated and not each.values[f"{gate}power"]]
        states = catalogue.states_of(each.kind).difference(unused)
        return states.union(replaced(each.element), ["countdown", "Im", "table_end"])

    def collect(self) -> None:
        """Note what was set since the last step."""
        if what := self._structure.change():
            raise not_for_a_model(f"a change of {what} after the first step")
        for (each, name, _), fields in list(self._written.items()):
            is_own = fields is each.element.fields
            if name == "has tables" and not each.uses_solver_copies:
                raise not_for_a_model("a change of a table after the first step")
            if name not in each.values or name in ("h", "step") or name not in fields:
                continue
            if not (is_own and each.uses_solver_copies):
                self._set(each, name, fields[name])
            elif name in ("inject", "Gbar", "gmax", "Em", "frequency") and (
                each.solver and each.solver.copies[each.element].get(name) != fields[name]
            ):
                notes.ignored_setting(self._simulator.script, each.element, name)
        for each in self._snapshot.static.values():
            for name in each.values:
                self._set(each, name, value_of(self._world, each.element, name))
        for name, old in self._columns.items():
            new = self._world.synapses.read(name, self._rows)
            for k in np.flatnonzero((new != old) & ~np.isnan(new)).tolist():
                if self.is_plastic and name == "delay":
                    self._simulator.refuse_in_model_after_step("a plastic delay")
                self._add(name, k, float(new[k]))
            self._columns[name] = new

    def stepped(self) -> None:
        """Forget what a step changes."""
        unknown = self._simulator.script.unknown
        if self._is_first:
            for element in self._simulator.schedule:
                element.forget_states()
                if element.writes_tables:
                    element.forget_tables()
            self._structure.note_tables()
        touched = {each for each, _, _ in self._written}
        for each in self._snapshot.stepped.values() if self._is_first else touched:
            element = each.element
            if each.uses_solver_copies:
                self._forget_held(each)
                continue
            element.has_run = True
            for name in self._stepped_fields(each).intersection(each.values):
                if name in element.kind.states or name not in element.kind.fields:
                    element.fields.pop(name, None)
                else:
                    element.fields[name] = unknown(f"the field {name} of {element.path}")
        if self.is_plastic:
            self._world.doubtful_fields.setdefault("synapse", unknown("a plastic weight"))
            self._world.synapses.write("weight", self._rows, np.array(np.nan))
            self._columns["weight"] = self._world.synapses.read("weight", self._rows)
        self._written.clear()
        self._is_first = False

    def _forget_held(self, each: Described) -> None:
        """The element itself keeps its old fields, unless the solver writes them back."""
        element, solver = each.element, each.solver
        if solver is None or element not in solver.copies:
            return
        held, unknown = (
            solver.copies[element],
            self._simulator.script.unknown(f"the state of {element.path}"),
        )
        held.update(dict.fromkeys(self._stepped_fields(each).intersection(held), unknown))
        if each.mechanism.is_spike_source:
            element.fields["lastevent"] = unknown
        elif element in solver.shown and solver.plan.mode == 2:
            element.fields["Vm"] = fetched(self._simulator, element, "Vm", None)
        elif element in solver.shown:
            clock = schedule.clocks(self._world).get(
                value_of(self._world, solver.element, "outclock")
            )
            solver.fetch(element, None if clock and clock[1] == 1 else -1)

    def changes(self) -> dict[str, model.Changes]:
        return {
            name: model.Changes(*map(np.array, columns)) for name, columns in self._found.items()
        }
