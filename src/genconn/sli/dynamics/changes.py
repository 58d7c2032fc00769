"""Note what a script sets between its steps."""

from array import array
from collections.abc import Hashable
from typing import Any

import numpy as np

from ... import model
from ..._compile import Array
from ..outcomes import Stop, Unknown, Value
from . import catalogue, schedule
from .describing import Described
from .reading import named, value_of
from .snapshot import Snapshot, draws
from .state import Stepper

_PLASTIC = ("stdp_rules", "hebbsynchan")


class _Watched(dict[str, Value]):
    """Fields that report each write."""

    __slots__ = ("owner", "written")
    owner: Described
    written: dict[tuple[Described, str], "_Watched"]

    def __setitem__(self, name: str, value: Value) -> None:
        super().__setitem__(name, value)
        self.written[self.owner, name] = self

    def update(self, *given: Any, **more: Value) -> None:  # type: ignore[override]
        for name, value in dict(*given, **more).items():
            self[name] = value

    def __ior__(self, other: Any) -> "_Watched":  # type: ignore[override,misc]
        self.update(other)
        return self


class Watcher:
    """From the first step on, states are unknown to the script, and the structure must stay."""

    def __init__(self, host: Stepper, snapshot: Snapshot, number: dict[Described, int]) -> None:
        self._host, self._world, self._snapshot, self._number = host, host.world, snapshot, number
        self._written: dict[tuple[Described, str], _Watched] = {}
        self._found: dict[str, tuple[array[int], array[int], array[float]]] = {}
        self.draws = any(map(draws, snapshot.stepped.values()))
        self.is_plastic = any(each.kind in _PLASTIC for each in snapshot.all)
        self._rows, self.synapses = self._synapses()
        self._columns = {"weight": self.synapses.weights, "delay": self.synapses.delays}
        self._root, self._marks = self._world.root, self._cheap_marks()
        self._structure = self._full_structure()
        self._tables = {t: t.revision for each in snapshot.all for t in each.tables.values()}
        self._is_first = True
        for each in snapshot.stepped.values():
            each.element.fields = self._watched(each, each.element.fields)
            if each.solver is not None and each.element in each.solver.held:
                held = each.solver.held
                held[each.element] = self._watched(each, held[each.element])

    def _watched(self, each: Described, fields: dict[str, Value]) -> _Watched:
        watched = _Watched(fields)
        watched.owner, watched.written = each, self._written
        return watched

    def _synapses(self) -> tuple[Array, model.Synapses]:
        synapses, stepped = self._world.synapses, self._snapshot.stepped
        ends = np.full((2, len(synapses.ends)), -1, np.int32)
        received = [b""]
        for k, element in enumerate(synapses.ends):
            if (each := stepped.get(element)) is not None:
                if each.kind in model.cells.SPIKE_SOURCES:
                    ends[0, k] = self._number[each]
                elif element.is_channel:
                    ends[1, k] = self._number[each]
                    received.append(bytes(element.received))
        rows = np.sort(np.frombuffer(b"".join(received), np.int32))
        rows = rows[ends[0, synapses.read("source", rows)] >= 0]
        sources, targets = (
            ends[k, synapses.read(n, rows)] for k, n in enumerate(("source", "target"))
        )
        weights, delays = (synapses.read(name, rows) for name in ("weight", "delay"))
        return rows, model.Synapses(sources, targets, weights, delays)

    def _cheap_marks(self) -> Hashable:
        world, host = self._world, self._host
        counts = world.relinks, len(world.synapses), world.synapses.removals, host.settings_changed
        return *counts, host.reschedules, len(world.doubtful_fields)

    def _full_structure(self) -> dict[str, Hashable]:
        host, stepped = self._host, self._snapshot.stepped
        clocks = schedule.clocks(self._world)
        runs = [e for e in host.schedule if e.kind.base in (*catalogue.TRANSLATED, "hsolve")]
        return {
            "the elements that are stepped": (*runs, *host.tasks),
            "messages": tuple(tuple(element.incoming) for element in stepped),
            "synapses": tuple(bytes(element.received) for element in stepped if element.is_channel),
            "clocks": (clocks[0], *(clocks.get(element.clock) for element in stepped)),
            "methods or solvers": tuple((host.method_of(e), e.solver) for e in stepped),
            "the cells of stdp_rules": tuple(
                tuple(cells) if isinstance(cells, list) else None
                for cells in host.plastic_cells.values()
            ),
            "fields whose values cannot be known": tuple(
                name
                for name in self._world.doubtful_fields
                if name == "table" or any(name in each.values for each in stepped.values())
            ),
        }

    def _check_structure(self) -> None:
        if self._world.root is not self._root:
            raise Stop("deleteall after the first step is not translated")
        if (marks := self._cheap_marks()) != self._marks:
            self._marks = marks
            for what, state in self._full_structure().items():
                if state != self._structure[what]:
                    raise Stop(f"a change of {what} after the first step is not translated")
        if any(table.revision != revision for table, revision in self._tables.items()):
            raise Stop("a change of a table after the first step is not translated")

    def _add(self, name: str, target: int, value: float) -> None:
        steps, targets, values = self._found.setdefault(name, (array("q"), array("i"), array("d")))
        steps.append(self._host.steps)
        targets.append(target)
        values.append(value)

    def _set(self, each: Described, name: str, value: Value) -> None:
        if isinstance(value, Unknown):
            raise Stop(
                f"{name} of {each.element.path} is set from a value that only the run can give: "
                f"{value.origin}"
            )
        if each.kind != "static" and name in self._stepped_fields(each):
            self._add(name, self._number[each], value)
        elif value != each.values[name]:
            if name in catalogue.shape_of(each.kind):
                raise Stop(f"a change of {name} after the first step is not translated")
            each.values[name] = value
            self._add(name, self._number[each], value)
            self.draws = self.draws or draws(each)

    def _stepped_fields(self, each: Described) -> frozenset[str]:
        if each.kind == "hsolve":
            return frozenset()
        states = catalogue.states_of(each.kind)
        pairs = (pair.split(":") for pair in catalogue.TRANSLATED[each.kind].replaced.split())
        replaced = [name for message, name in pairs if any(named(each.element, message))]
        return states.union(replaced, ["countdown"])

    def collect(self) -> None:
        """Note what was set since the last step."""
        self._check_structure()
        for (each, name), fields in list(self._written.items()):
            is_own = fields is each.element.fields
            if name == "has tables" and not each.is_held:
                raise Stop("a change of a table after the first step is not translated")
            if name not in each.values or name in ("h", "step") or name not in fields:
                continue
            if not (is_own and each.is_held):
                self._set(each, name, fields[name])
            elif name in ("inject", "Gbar", "gmax", "Em", "frequency") and (
                each.solver and each.solver.held[each.element].get(name) != fields[name]
            ):
                self._host.note_unheard(each.element, name)
        for each in self._snapshot.static.values():
            for name in each.values:
                self._set(each, name, value_of(self._world, each.element, name))
        for name, old in self._columns.items():
            new = self._world.synapses.read(name, self._rows)
            for k in np.flatnonzero((new != old) & ~np.isnan(new)).tolist():
                self._host.refuse_after_step(self.is_plastic and name == "delay", "a plastic delay")
                self._add(name, k, float(new[k]))
            self._columns[name] = new

    def stepped(self) -> None:
        """Forget what a step changes."""
        unknown = self._host.unknown
        if self._is_first:
            for element in self._host.schedule:
                element.forget_states()
        touched = {each for each, _ in self._written}
        for each in self._snapshot.stepped.values() if self._is_first else touched:
            element = each.element
            element.has_run = True
            for name in self._stepped_fields(each).intersection(each.values):
                if name in element.kind.states or name not in element.kind.fields:
                    element.fields.pop(name, None)
                else:
                    element.fields[name] = unknown(f"the field {name} of {element.path}")
            if each.solver and element in each.solver.shown and each.solver.plan.mode > 2:
                each.solver.fetch(element)
        if self.is_plastic:
            self._world.doubtful_fields.setdefault("synapse", unknown("a plastic weight"))
            self._world.synapses.write("weight", self._rows, np.array(np.nan))
            self._columns["weight"] = self._world.synapses.read("weight", self._rows)
        self._written.clear()
        self._is_first = False

    def changes(self) -> dict[str, model.Changes]:
        return {
            name: model.Changes(*map(np.array, columns)) for name, columns in self._found.items()
        }
