"""The elements that take part in a run, with the field that each message really reads.

An element of the tree meets one of four fates:

- It is *stepped*, if the schedule or an hsolve steps it and nothing below applies.
- It is *static*, if a message reads a field of it that no step changes. The element may be a
  neutral that has a constant, or a disabled one. The Model gets a part of the kind STATIC with only
  the fields that are read, and the script can still set them between steps. A stepped element can
  have such a part too, for a coordinate or an added field.
- It is *left out*, if it has an obstacle or only measures, and no cell or spike depends on it. All
  that reads it is left out with it.
- It is ignored, if it is neither stepped nor read.

If a cell or a spike does depend on an obstacle, the run is refused.
"""

from collections.abc import Callable, Iterable, Iterator

import numpy as np

from .. import model
from .._compile import Array
from ..elements import fields, obstacles, schedule, stand_ins
from ..elements.element import Element
from ..elements.reading import value_of
from ..elements.schedule import Phase
from ..elements.state import Simulator
from ..hsolve.outputs import SHOWN
from ..model.cells import STATIC
from ..model.timing import LEAST_FREQUENCY
from ..object_types import catalogue, kinds
from ..scripting.outcomes import Stop, Unknown
from .described import Described
from .describing import ElementDescriber
from .purposes import Purpose
from .solver_members import SolverDescriber

Source = tuple[Described, str]  # an element and one of its fields
Reading = tuple[str, tuple[Source, ...]]  # the type of a message, and the source of each slot
WEIGHT = "synapse["  # how the name of a synapse's field begins


def draws(described: Described) -> bool:
    """Return whether an element takes numbers from the random stream as it steps."""
    if described.uses_solver_copies:
        return bool(described.values.get("has_frequency"))
    has_frequency = (
        described.element.has_synapses and described.values.get("frequency", 0) > LEAST_FREQUENCY
    )
    is_random = any(name == "RAND_ACTIVATION" for name, _ in described.links)
    return bool(described.mechanism.always_draws or has_frequency or is_random)


def _is_needed(described: Described) -> bool:
    """Return whether an element matters to the run even if no message reads it.

    That includes whatever may draw random numbers, since leaving it out would shift the stream.
    """
    mechanism = described.mechanism
    if mechanism.is_membrane or mechanism.is_spike_source or mechanism.is_plasticity_rule:
        return True
    if mechanism.is_solver or described.solver:
        return True
    if described.element.is_axon:
        return bool(described.element.sent)
    if mechanism.is_event_buffer and not described.obstacle:
        return True
    if not described.obstacle:
        return draws(described)
    is_scripted = bool({"INIT", "PROCESS"}.intersection(described.element.kind.actions))
    is_random = any(name == "RAND_ACTIVATION" for name, _ in described.links)
    may_draw = described.element.has_synapses or is_random
    return mechanism.always_draws or is_scripted or may_draw


def can_give(source: Described, name: str) -> bool:
    """Return whether a run has a field of an element, or can compute it on demand."""
    solver = source.solver
    if name in source.values or name.startswith("given_"):
        return True
    if name == "activation":
        return source.mechanism.keeps_activation and solver is None
    if name.removeprefix(SHOWN) != "Im" or not source.element.is_compartment:
        return False
    if solver is None:
        return True
    if solver.plan.mode < 2:
        return not (source.keeps_old_current or solver.plan.order.is_symmetric)
    return solver.plan.mode >= 4 and (name == "Im" or "Im" in source.shown)


def _has_leak(described: Described) -> bool:
    """Return whether its solver works out a leak current that ``findsolvefield`` can find."""
    return (
        described.element.is_compartment
        and described.solver is not None
        and described.solver.plan.mode >= 4
    )


class Snapshot:
    """The elements of a run, as they are at one ``step`` of the script.

    Making one describes every element in the schedule, resolves its messages, and decides what is
    left out. It raises `Stop` if the model cannot be run.

    Attributes:
        stepped: the record of each element that is stepped, in the order of a step.
        static: the record of each element that has a static part.
        all: both together. ``number`` gives the index in it, which numbers the Model's elements.
        readings: for each record, its incoming messages, with the source of every slot.
        left_out: the elements that are left out, each with its obstacle, or "" if it has none.
        remote: for PGENESIS, rows of synapses and the number of their source on another node.
    """

    def __init__(
        self,
        simulator: Simulator,
        purpose: Purpose,
        watch: Callable[["Snapshot"], Iterable[Source]] | None = None,
    ) -> None:
        """``watch`` returns the fields that outputs will sample, before anything is left out."""
        self._simulator, self.purpose = simulator, purpose
        self.describer = ElementDescriber(simulator, purpose)
        self._solver_describer = SolverDescriber(self.describer)
        self.static: dict[Element, Described] = {}
        self.left_out: dict[Element, str] = {}
        self.remote: list[tuple[Array, int]] = []
        if simulator.schedule_flaw:
            raise Stop(f"the script's schedule is not translated: it has {simulator.schedule_flaw}")

        self.stepped = {described.element: described for described in self._describe_all()}
        self._place = {described: k for k, described in enumerate(self.stepped.values())}
        self.is_plastic = any(described.mechanism.changes_weights for described in self._place)
        self.readings = {described: self.resolved(described) for described in self._place}
        if simulator.tasks != schedule.USUAL_TASKS:
            for described in self._place:
                self._check_source_among_cells(described)

        sampled = list(watch(self)) if watch else []
        self._leave_out({source for source, _ in sampled})
        self._keep_fields([*self._fields_read(sampled), *self._fields_for_the_script()])
        self.all = [*self.stepped.values(), *self.static.values()]
        self.number = {described: k for k, described in enumerate(self.all)}

    def _fields_read(self, sampled: list[Source]) -> list[Source]:
        """Return the fields that outputs and messages read, in what has not been left out."""
        read = list(sampled)
        for reader in self.stepped.values():
            for _, slots in self.readings[reader]:
                read += slots
        return [
            (source, name)
            for source, name in read
            if source.element not in self.left_out or source.kind == STATIC
        ]

    def _fields_for_the_script(self) -> list[Source]:
        """Return the costly fields that a run computes only because the script may ask for them."""
        keeps, stepped = self._simulator.keeps, self.stepped.values()
        names = ["Im", f"{SHOWN}Im"] if keeps("Im") else []
        if keeps("activation"):
            names.append("activation")
        wanted = [
            (described, name)
            for name in names
            for described in stepped
            if can_give(described, name)
        ]
        if keeps("leak"):
            wanted += [(described, "given_leak") for described in stepped if _has_leak(described)]
        return wanted

    def _keep_fields(self, wanted: list[Source]) -> None:
        """Add the wanted fields that the records lack, and drop static parts that nothing reads."""
        for source, name in wanted:
            if name not in source.values and not name.startswith(WEIGHT):
                self._supply(source, name)
        used = {source for source, _ in wanted}
        self.static = {element: part for element, part in self.static.items() if part in used}

    def _describe_all(self) -> Iterator[Described]:
        """Yield the records in the order of a step. Outputs and script functions get none."""
        describer = self.describer
        for element, phase in self._simulator.schedule.items():
            base, mechanism = element.kind.base, element.mechanism
            is_output = kinds.is_passive(base) and not mechanism.is_translated
            if element.clock not in describer.clocks or (is_output and not element.kind.actions):
                continue
            if mechanism.is_solver:
                yield from self._solver_describer.describe(element, phase)
            elif not schedule.is_scripted(element):
                described = Described(element, base, phase)
                yield describer.checked(described, describer.describe_scheduled)

    def _supply(self, described: Described, name: str) -> None:
        """Add a field that is computed only on demand, with what its computation needs."""
        value = described.element.fields.get(name.removeprefix(SHOWN), 0.0)
        if not isinstance(value, float) or name.startswith("given_"):
            value = 0.0
        described.values[name] = value
        if described.uses_solver_copies and name in (f"{SHOWN}Im", "given_leak"):
            described.values.setdefault("Im", 0.0)
        elif name == "Im" and described.solver is not None and not described.uses_solver_copies:
            self._solver_describer.add_neighbours(described)
            self.readings[described] = self.resolved(described)

    def resolved(self, reader: Described) -> list[Reading]:
        """Return an element's messages, with the record and the field that each slot reads.

        A number that is written in a message becomes a field of the reader: slot0, slot1 and so on.
        """
        readings, constants = [], 0
        for name, slots in reader.links:
            sources = []
            for slot in slots:
                if isinstance(slot, float):
                    field = f"slot{constants}"
                    constants += 1
                    reader.values[field] = slot
                    sources.append((reader, field))
                else:
                    sources.append(self._source(reader, name, *slot))
            readings.append((name, tuple(sources)))
        return readings

    def _source(self, reader: Described, message: str, element: Element, name: str) -> Source:
        """Return the record and the field that one slot of a message reads.

        That is the stepped element if the run keeps the field, and otherwise a static part with the
        field's present value. If neither would give what GENESIS reads, the reader has an obstacle.
        """
        source, cause = self.stepped.get(element), ""
        name = self.purpose.field_to_read(element, name)
        if name == f"{SHOWN}lastevent":
            name = "lastevent"
        # A field of a solver's member is stale if the solver never writes it back.
        is_stale = name.startswith(SHOWN) and not (source and can_give(source, name))
        if is_stale:
            name = name.removeprefix(SHOWN)
        is_stale = is_stale or (name == "Im" and source is not None and source.keeps_old_current)
        is_never_stepped = name in ("x", "y", "z") or name in element.added
        if source is not None and source.obstacle and not is_never_stepped:
            return source, name  # the reader shares the fate of its source
        if name.startswith(WEIGHT) and self.is_plastic and source is not None:
            part = fields.synapse_part(name)
            if reader not in self._place and part and part[1] == "weight":  # an output samples it
                return source, name
            cause = "a message of a field of a plastic synapse"
        elif message == "BUFFER" and reader.mechanism.is_axon and source is None:
            cause = "an axon whose buffer is not stepped"
        elif source is None and element.solver is not None and not element.mechanism.is_container:
            cause = "a message from a cell whose solver does not run"
        elif "->" in name and element.writes_tables:
            cause = "a message from the entries of a table that records"
        elif source is not None and not is_stale and not is_never_stepped:
            if can_give(source, name) and self.purpose.can_send(source, name):
                self._check_timing(reader, message, source, name)
                return source, name
            is_unknown = name not in element.kind.fields and "->" not in name
            if is_unknown or name in catalogue.NOT_KEPT or source.solver:
                cause = f"a message of the field {name} of a {source.kind}"
        if (static := self.static.get(element)) is None:
            static = self.static[element] = Described(element, STATIC, Phase.OUTPUT)
        value = value_of(self._simulator.tree, element, name)
        if isinstance(value, Unknown):
            cause = cause or obstacles.from_unknown(value)
        else:
            static.values[name] = value
        reader.obstacle = reader.obstacle or cause
        return static, name

    def _check_timing(self, reader: Described, message: str, source: Described, name: str) -> None:
        """Give the reader an obstacle if a run would read the field at the wrong moment."""
        is_earlier = self._place[source] < self._place.get(reader, len(self._place))
        cause = reader.mechanism.obstacle_to_reading(reader, message, source, name, is_earlier)
        if not cause and message == "THRESH" and reader.solver and source.phase < Phase.DEVICE:
            cause = "a THRESH message into a solver that is not from a device"
        cause = cause or source.mechanism.obstacle_to_sending(reader, source, name)
        reader.obstacle = cause or reader.obstacle

    def _check_source_among_cells(self, source: Described) -> None:
        """Mark a spike source that a custom schedule steps among the cells, and not before them.

        It gets an obstacle if it draws random numbers, or if a target is stepped after it.
        """
        is_scheduled_source = source.mechanism.is_spike_source and not source.solver
        if not is_scheduled_source or source.phase != schedule.AS_LISTED:
            return
        synapses, place = self._simulator.tree.synapses, self._place
        targets = (self.stepped.get(synapses.ends[synapses.target[k]]) for k in source.element.sent)
        if source.mechanism.always_draws or any(t and place[t] > place[source] for t in targets):
            source.obstacle = f"a {source.kind} between cells, in a schedule of the script's own"
        source.values["in_its_turn"] = 1.0

    def _leave_out(self, sampled: set[Described]) -> None:
        """Refuse an obstacle that a cell or a spike depends on. Leave out others, and meters."""
        tree, script = self._simulator.tree, self._simulator.script
        everything = list(self.stepped.values())
        blocked = [described for described in everything if described.obstacle]
        meters = [
            described for described in everything if self.purpose.may_be_spared(tree, described)
        ]
        if not blocked and not meters:
            return
        acting = [e for e in everything if _is_needed(e) or stand_ins.may_act(tree, e.element)]
        needed = set(self._upstream(acting))

        # If nothing is needed, the script is about its other elements, so their obstacles count.
        fatal = [e for e in blocked if e in needed or (not needed and not _only_measures(e))]
        if fatal:
            raise obstacles.refusal(
                (described.obstacle, described.element.path) for described in fatal
            )
        unread = [(e.obstacle, e.element.path) for e in blocked if not _only_measures(e)]
        if unread:
            script.note(f"not run, since nothing reads them: {obstacles.listed(unread)}")

        spared = set(meters)
        kept = [e for e in self.purpose.readers(everything, needed) if e not in spared]
        spared.difference_update(self._upstream([*kept, *sampled]))
        script.report.passed_over["output"] += len(spared) + len(blocked) - len(unread)
        self._remove_with_readers([*spared, *blocked])

    def _remove_with_readers(self, removed: list[Described]) -> None:
        """Move elements to ``left_out``, and with them all that reads them, directly or not."""
        readers: dict[Described, list[Described]] = {}
        for described in self.stepped.values():
            for source in self._sources(described):
                readers.setdefault(source, []).append(described)
        waiting = [(described, described.obstacle) for described in removed]
        while waiting:
            described, cause = waiting.pop()
            if self.stepped.pop(described.element, None):
                self.left_out[described.element] = cause
                waiting += ((reader, cause) for reader in readers.get(described, ()))

    def _sources(self, reader: Described) -> list[Described]:
        return [source for _, slots in self.readings.get(reader, ()) for source, _ in slots]

    def _upstream(self, waiting: list[Described]) -> Iterator[Described]:
        """Yield some elements and all that they read, directly or not. This empties the list."""
        seen = set(waiting)
        while waiting:
            described = waiting.pop()
            yield described
            new = set(self._sources(described)) - seen
            seen |= new
            waiting += new

    def synapses(self) -> tuple[Array, model.Synapses]:
        """Return the synapses between stepped elements: their rows in the tree, and their data."""
        store = self._simulator.tree.synapses
        # The Model's number for each of the store's ends, or -1 if it is not stepped as such.
        as_source = np.full(len(store.ends), -1, np.int32)
        as_target = np.full(len(store.ends), -1, np.int32)
        received = []
        for k, element in enumerate(store.ends):
            if (described := self.stepped.get(element)) is not None:
                if described.mechanism.is_spike_source or described.mechanism.is_axon:
                    as_source[k] = self.number[described]
                elif element.has_synapses or described.mechanism.takes_axons:
                    as_target[k] = self.number[described]
                    received.append(bytes(element.received))
        rows = np.sort(np.frombuffer(b"".join(received), np.int32))
        sources = as_source[store.read("source", rows)]
        if self.remote:
            remote_sources = np.full(len(store), -1, np.int32)
            for remote_rows, number in self.remote:
                remote_sources[remote_rows] = number
            sources = np.maximum(sources, remote_sources[rows])
        rows, sources = rows[sources >= 0], sources[sources >= 0]
        targets = as_target[store.read("target", rows)]
        weights, delays = store.read("weight", rows), store.read("delay", rows)
        return rows, model.Synapses(sources, targets, weights, delays)


def _only_measures(described: Described) -> bool:
    """Return whether an element can be left out without a warning."""
    return kinds.is_passive(described.kind) or described.mechanism.is_harmless_if_left_out
