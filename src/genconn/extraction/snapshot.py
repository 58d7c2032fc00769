"""The elements that take part in a run, with what each message really reads."""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from .. import model
from .._compile import Array
from ..elements import fields, obstacles, schedule, stand_ins
from ..elements.element import Element
from ..elements.reading import value_of
from ..elements.state import Simulator
from ..hsolve.outputs import SHOWN
from ..model.cells import STATIC
from ..object_types import catalogue, kinds
from ..scripting.outcomes import Stop, Unknown
from ..step_program.kernel_builder import LEAST_FREQUENCY
from .described import Described
from .describing import ElementDescriber
from .purposes import Purpose
from .solver_members import SolverDescriber

Source = tuple[Described, str]
Reading = tuple[str, tuple[Source, ...]]
WEIGHT = "synapse["  # how the name of a synapse's field begins


def draws(each: Described) -> bool:
    if each.uses_solver_copies:
        return bool(each.values.get("has_frequency"))
    has_frequency = each.element.is_channel and each.values.get("frequency", 0) > LEAST_FREQUENCY
    is_random = any(name == "RAND_ACTIVATION" for name, _ in each.links)
    return bool(each.mechanism.always_draws or has_frequency or is_random)


def _is_needed(each: Described) -> bool:
    """Whether it matters to the run even if it sends no message."""
    mechanism = each.mechanism
    if mechanism.is_membrane or mechanism.is_spike_source or mechanism.is_plasticity_rule:
        return True
    if mechanism.is_solver or each.solver:
        return True
    if each.element.is_axon:
        return bool(each.element.sent)
    if mechanism.is_event_buffer and not each.obstacle:
        return True
    if not each.obstacle:
        return draws(each)
    is_scripted = bool({"INIT", "PROCESS"}.intersection(each.element.kind.actions))
    is_random = any(name == "RAND_ACTIVATION" for name, _ in each.links)
    may_draw = each.element.is_channel or is_random
    return mechanism.always_draws or is_scripted or may_draw


def can_give(each: Described, name: str) -> bool:
    """Whether a run can keep a field, if need be only on demand."""
    solver = each.solver
    if name in each.values or name.startswith("given_"):
        return True
    if name == "activation":
        return each.mechanism.keeps_activation and solver is None
    if name.removeprefix(SHOWN) != "Im" or not each.element.is_compartment:
        return False
    if solver is None:
        return True
    if solver.plan.mode < 2:
        return not (each.keeps_old_current or solver.plan.order.is_symmetric)
    return solver.plan.mode >= 4 and (name == "Im" or "Im" in each.shown)


def _has_leak(each: Described) -> bool:
    """Whether its solver works out a leak current that ``findsolvefield`` can find."""
    return each.element.is_compartment and each.solver is not None and each.solver.plan.mode >= 4


class Snapshot:
    """``watch`` is given the snapshot, and returns the fields that will be sampled."""

    def __init__(
        self,
        simulator: Simulator,
        purpose: Purpose,
        watch: Callable[["Snapshot"], Iterable[Source]] | None = None,
    ) -> None:
        self._simulator, self.purpose = simulator, purpose
        self.describer = ElementDescriber(simulator, purpose)
        self._solver_describer = SolverDescriber(self.describer)
        if simulator.schedule_flaw:
            raise Stop(f"the script's schedule is not translated: it has {simulator.schedule_flaw}")
        self.stepped = {each.element: each for each in self._describe_all()}
        self._place = {each: k for k, each in enumerate(self.stepped.values())}
        self.is_plastic = any(each.mechanism.changes_weights for each in self._place)
        self.static: dict[Element, Described] = {}
        self.remote: list[tuple[Array, int]] = []  # rows of synapses, and their source on a peer
        self.left_out: dict[Element, str] = {}  # and why
        self.readings = {each: self.resolved(each) for each in self._place}
        for each in self._place if simulator.tasks != schedule.USUAL_TASKS else ():
            self._check_turn(each)
        watched = list(watch(self)) if watch else []
        self._leave_out({source for source, _ in watched})
        read = [s for each in self.stepped.values() for _, own in self.readings[each] for s in own]
        wanted = [
            s for s in (*watched, *read) if s[0].element not in self.left_out or s[0].kind == STATIC
        ]
        for name in ("Im", f"{SHOWN}Im") if simulator.keeps("Im") else ():
            wanted += [(each, name) for each in self.stepped.values() if can_give(each, name)]
        if simulator.keeps(name := "activation"):
            wanted += [(each, name) for each in self.stepped.values() if can_give(each, name)]
        if simulator.keeps("leak"):
            wanted += [(each, "given_leak") for each in self.stepped.values() if _has_leak(each)]
        for source, name in wanted:
            if name not in source.values and not name.startswith(WEIGHT):
                self._supply(source, name)
        used = {source for source, _ in wanted}
        self.static = {e: each for e, each in self.static.items() if each in used}
        self.all = [*self.stepped.values(), *self.static.values()]
        self.number = {each: k for k, each in enumerate(self.all)}

    def _describe_all(self) -> Iterator[Described]:
        """Yield the elements in the order of a step."""
        describer = self.describer
        for element, phase in self._simulator.schedule.items():
            base, mechanism = element.kind.base, element.mechanism
            is_output = kinds.is_passive(base) and not mechanism.is_translated
            if element.clock not in describer.clocks or (is_output and not element.kind.actions):
                continue
            if mechanism.is_solver:
                yield from self._solver_describer.describe(element, phase)
            elif not schedule.is_scripted(element):
                yield describer.checked(
                    Described(element, base, phase), describer.describe_scheduled
                )

    def _supply(self, each: Described, name: str) -> None:
        value = each.element.fields.get(name.removeprefix(SHOWN), 0.0)
        each.values[name] = value if type(value) is float and not name.startswith("given_") else 0.0
        if each.uses_solver_copies and name in (f"{SHOWN}Im", "given_leak"):
            each.values.setdefault("Im", 0.0)
        elif name == "Im" and each.solver is not None and not each.uses_solver_copies:
            self._solver_describer.add_neighbours(each)
            self.readings[each] = self.resolved(each)

    def resolved(self, each: Described) -> list[Reading]:
        """A number in a message becomes a field of its reader."""
        readings, numbers = [], 0
        for name, slots in each.links:
            sources = []
            for slot in slots:
                if isinstance(slot, float):
                    each.values[field := f"slot{numbers}"], numbers = slot, numbers + 1
                    sources.append((each, field))
                else:
                    sources.append(self._source(each, name, *slot))
            readings.append((name, tuple(sources)))
        return readings

    def _source(self, reader: Described, message: str, element: Element, name: str) -> Source:
        source, cause = self.stepped.get(element), ""
        name = self.purpose.field_to_read(element, name)
        if name == f"{SHOWN}lastevent":
            name = "lastevent"
        is_own = name.startswith(SHOWN) and not (source and can_give(source, name))
        if is_own:  # the element's own field, which its solver leaves as it is
            name = name.removeprefix(SHOWN)
        is_own = is_own or (name == "Im" and source is not None and source.keeps_old_current)
        if source is not None and source.obstacle and name not in ("x", "y", "z", *element.added):
            return source, name
        if name.startswith(WEIGHT) and self.is_plastic and source is not None:
            if reader not in self._place and (fields.synapse_part(name) or "  ")[1] == "weight":
                return source, name
            cause = "a message of a field of a plastic synapse"
        elif message == "BUFFER" and reader.mechanism.is_axon and source is None:
            cause = "an axon whose buffer is not stepped"
        elif source is None and element.solver is not None and not element.mechanism.is_container:
            cause = "a message from a cell whose solver does not run"
        elif "->" in name and element.writes_tables:
            cause = "a message from the entries of a table that records"
        elif source is not None and not is_own and name not in ("x", "y", "z", *element.added):
            if can_give(source, name) and self.purpose.can_send(source, name):
                self._check_timing(reader, message, source, name)
                return source, name
            is_unknown = name not in element.kind.fields and "->" not in name
            if is_unknown or name in catalogue.NOT_KEPT or source.solver:
                cause = f"a message of the field {name} of a {source.kind}"
        static = self.static.setdefault(element, Described(element, STATIC, schedule.OUTPUTS))
        value = value_of(self._simulator.tree, element, name)
        if isinstance(value, Unknown):
            cause = cause or obstacles.from_unknown(value)
        else:
            static.values[name] = value
        reader.obstacle = reader.obstacle or cause
        return static, name

    def _check_timing(self, reader: Described, message: str, source: Described, name: str) -> None:
        """Give the reader an obstacle if a run would read the field at another moment than GENESIS."""
        is_earlier = self._place[source] < self._place.get(reader, len(self._place))
        cause = reader.mechanism.obstacle_to_reading(reader, message, source, name, is_earlier)
        if not cause and message == "THRESH" and reader.solver and source.phase < schedule.DEVICES:
            cause = "a THRESH message into a solver that is not from a device"
        cause = cause or source.mechanism.obstacle_to_sending(reader, source, name)
        reader.obstacle = cause or reader.obstacle

    def _check_turn(self, each: Described) -> None:
        """A schedule of the script's own may put a spike source among the cells."""
        if each.phase != schedule.IN_TURN or not each.mechanism.is_spike_source or each.solver:
            return
        synapses, place = self._simulator.tree.synapses, self._place
        targets = (self.stepped.get(synapses.ends[synapses.target[k]]) for k in each.element.sent)
        if each.mechanism.always_draws or any(t and place[t] > place[each] for t in targets):
            each.obstacle = f"a {each.kind} between cells, in a schedule of the script's own"
        each.values["in_its_turn"] = 1.0

    def _leave_out(self, watched: set[Described]) -> None:
        """Refuse what leads to a cell or a spike. Leave the rest out, with what depends on it."""
        simulator, everything = self._simulator, list(self.stepped.values())
        blocked = [each for each in everything if each.obstacle]
        meters = [each for each in everything if self.purpose.may_be_spared(simulator.tree, each)]
        if not blocked and not meters:
            return
        acting = [
            e for e in everything if _is_needed(e) or stand_ins.may_act(simulator.tree, e.element)
        ]
        needed = set(self._upstream(acting))
        if found := [e for e in blocked if e in needed or not (needed or _only_measures(e))]:
            raise obstacles.refusal((each.obstacle, each.element.path) for each in found)
        if idle := [(e.obstacle, e.element.path) for e in blocked if not _only_measures(e)]:
            simulator.script.note(f"not run, since nothing reads them: {obstacles.listed(idle)}")
        spared = set(meters)
        kept = [e for e in self.purpose.readers(everything, needed) if e not in spared]
        spared.difference_update(self._upstream([*kept, *watched]))
        simulator.script.report.passed_over["output"] += len(spared) + len(blocked) - len(idle)
        readers: dict[Described, list[Described]] = {}
        for each in everything:
            for source in self._sources(each):
                readers.setdefault(source, []).append(each)
        waiting = [(each, each.obstacle) for each in (*spared, *blocked)]
        while waiting:
            each, cause = waiting.pop()
            if self.stepped.pop(each.element, None):
                self.left_out[each.element] = cause
                waiting += ((reader, cause) for reader in readers.get(each, ()))

    def _sources(self, each: Described) -> list[Described]:
        return [source for _, slots in self.readings.get(each, ()) for source, _ in slots]

    def _upstream(self, waiting: list[Described]) -> Iterator[Described]:
        seen = set(waiting)
        while waiting:
            yield (each := waiting.pop())
            new = set(self._sources(each)) - seen
            seen |= new
            waiting += new

    def synapses(self) -> tuple[Array, model.Synapses]:
        """Return the synapses that carry events, after their rows among all."""
        synapses = self._simulator.tree.synapses
        ends = np.full((2, len(synapses.ends)), -1, np.int32)
        received = [b""]
        for k, element in enumerate(synapses.ends):
            if (each := self.stepped.get(element)) is not None:
                if each.mechanism.is_spike_source or each.mechanism.is_axon:
                    ends[0, k] = self.number[each]
                elif element.is_channel or each.mechanism.takes_axons:
                    ends[1, k] = self.number[each]
                    received.append(bytes(element.received))
        rows = np.sort(np.frombuffer(b"".join(received), np.int32))
        sources = ends[0, synapses.read("source", rows)]
        if self.remote:
            true = np.full(len(synapses), -1, np.int32)
            for own, number in self.remote:
                true[own] = number
            sources = np.maximum(sources, true[rows])
        rows, sources = rows[sources >= 0], sources[sources >= 0]
        targets = ends[1, synapses.read("target", rows)]
        weights, delays = (synapses.read(name, rows) for name in ("weight", "delay"))
        return rows, model.Synapses(sources, targets, weights, delays)


def _only_measures(each: Described) -> bool:
    return kinds.is_passive(each.kind) or each.mechanism.is_harmless_if_left_out
