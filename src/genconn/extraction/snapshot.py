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

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property, partial
from itertools import compress

import numpy as np

from .. import _memory, model
from .._compile import Array
from .._display import counted
from ..elements import schedule
from ..elements.element import Element
from ..elements.obstacles import Untranslated
from ..elements.state import Simulator
from ..elements.tree import ElementTree
from ..hsolve.outputs import SHOWN
from ..model.input_lists import NUMBER, SlotForm
from ..scripting.outcomes import Stop
from . import leaving_out
from .described import Described
from .describing import ElementDescriber
from .incoming import IncomingMessages, slots_of
from .listing import Listing
from .purposes import Purpose
from .readings import Readings
from .records import Records
from .routes import WEIGHT, Router, can_give
from .solver_members import SolverDescriber

# What extraction adds to the memory of the tree, at its peak.
_BYTES_AN_ELEMENT, _BYTES_A_MESSAGE, _BYTES_A_SYNAPSE = 500, 80, 40

Source = tuple[Described, str]  # an element and one of its fields
Reading = tuple[str, tuple[Source, ...]]  # the type of a message, and the source of each slot


def _has_leak(described: Described) -> bool:
    """Return whether its solver works out a leak current that ``findsolvefield`` can find."""
    return (
        described.element.is_compartment
        and described.solver is not None
        and described.solver.plan.mode >= 4
    )


def _require_memory(tree: ElementTree) -> None:
    """Refuse a model that cannot be extracted, before any of its arrays is made."""
    elements, messages, synapses = tree.element_count, len(tree.messages), len(tree.synapses)
    _memory.require_more(
        f"setting up {counted(elements, 'element')}, {counted(messages, 'message')} and "
        f"{counted(synapses, 'synapse')}",
        _BYTES_AN_ELEMENT * elements + _BYTES_A_MESSAGE * messages + _BYTES_A_SYNAPSE * synapses,
    )


def _reads(field: str, form: SlotForm) -> bool:
    return form.field == field


class _Paths(dict[Element | None, str]):
    """The paths of the elements that have children, so that each is worked out once."""

    def __missing__(self, parent: Element) -> str:
        path = self[parent] = "" if parent.parent is None else self.of([parent])[0]
        return path

    def of(self, elements: Iterable[Element]) -> list[str]:
        return [
            f"{self[e.parent]}/{e.name}[{e.index}]" if e.index else f"{self[e.parent]}/{e.name}"
            for e in elements
        ]


class _Stepped(Mapping[Element, Described]):
    """The record of each stepped element. Asking for a record makes it, so ask only for few."""

    def __init__(self, records: Records, place_of: Mapping[Element, int]) -> None:
        self._records, self.place_of = records, place_of

    def __getitem__(self, element: Element) -> Described:
        return self._records[self.place_of[element]]  # type: ignore[no-any-return]

    def __contains__(self, element: object) -> bool:
        return element in self.place_of

    def __iter__(self) -> Iterator[Element]:
        return iter(self.place_of)

    def __len__(self) -> int:
        return len(self.place_of)


class Snapshot:
    """The elements of a run, as they are at one ``step`` of the script.

    Making one describes every element in the schedule, resolves its messages, and decides what is
    left out. It raises `Stop` if the model cannot be run.

    Attributes:
        all: the records of the stepped elements in the order of a step, and then the static parts.
            An element's place among them is its number in the Model, after ``first_number``.
        stepped: the record of each element that is stepped.
        static: the record of each element that has a static part.
        readings: the slots of all their messages, with the record and the field that each reads.
        messages: the tree's store of messages.
        left_out: the elements that are left out, each with its obstacle, or "" if it has none.
        first_number: for PGENESIS, how many elements the nodes before this one have.
        path_ending: for PGENESIS, what follows each path in the Model, such as "@2".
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
        self.messages = simulator.tree.messages
        self.first_number, self.path_ending = 0, ""
        self.remote: list[tuple[Array, int]] = []
        if simulator.schedule_flaw:
            raise Stop(
                f"the script's schedule is not supported, because it has {simulator.schedule_flaw}"
            )

        _require_memory(simulator.tree)
        listing = Listing(self.describer, self._solver_describer)
        self.all, self._senders = listing.records, listing.senders
        self.stepped = _Stepped(self.all, self._senders.place_of)
        self._router = Router(simulator.tree, purpose, self.all, self._senders)
        self.static, self.is_plastic = self._router.static, self._router.is_plastic
        self.readings = self._router.resolved(listing.links)
        del listing
        if simulator.tasks != schedule.USUAL_TASKS:
            for place in np.flatnonzero(self.all.mask(_is_source_among_cells)).tolist():
                self._check_source_among_cells(self.all[place])

        self._sampled_by_files: list[Readings] = []
        sampled = list(watch(self)) if watch else []
        self._drop_all_but(self._choose(sampled))

    def _choose(self, sampled: list[Source]) -> Array:
        """Return a mask of the records that the run keeps, and give those the fields it needs."""
        records = self.all
        self.readings = self.readings.for_readers(len(records))
        is_sampled = np.zeros(len(records), bool)
        is_sampled[[source.place for source, _ in sampled]] = True
        for readings in self._sampled_by_files:
            is_sampled[readings.sources[readings.where(lambda form: form.field is not None)]] = True
        causes = leaving_out.left_out(
            self._simulator, self.purpose, records, self.readings, is_sampled
        )
        self.left_out = {records.elements[place]: cause for place, cause in causes.items()}
        is_kept = np.ones(len(records), bool)
        is_kept[list(causes)] = False
        self.readings = self.readings.only_of(is_kept)

        places_of: dict[str, set[int]] = {}
        for source, name in sampled:
            places_of.setdefault(name, set()).add(source.place)
        wanted = [(np.array(sorted(places)), name) for name, places in places_of.items()]
        wanted += self._fields_on_demand() + self._fields_for_the_script()
        self._supply_all([(places[is_kept[places]], name) for places, name in wanted])
        is_read = np.pad(is_sampled, (0, len(records) - len(is_sampled)))
        is_read[self.readings.sources] = True
        return np.append(is_kept[: len(self.stepped)], is_read[len(self.stepped) :])

    def _drop_all_but(self, is_kept: Array) -> None:
        """Drop the other records, and give those that remain their final places."""
        self._new_places = np.where(is_kept, np.cumsum(is_kept) - 1, -1).astype(np.int32)
        self._old_elements = self.all.elements
        old = self.readings = self.readings.for_readers(len(is_kept))
        if is_kept.all():
            return
        if "paths" in vars(self):
            self.paths = list(compress(self.paths, is_kept.tolist()))
        count = int(is_kept[: len(self.stepped)].sum())
        self.all = self.all.only(is_kept)
        self.stepped = _Stepped(self.all, dict(zip(self.all.elements, range(count), strict=False)))
        self.static = {element: part for element, part in self.static.items() if part.place >= 0}
        sources = self._new_places[old.sources]
        self.readings = Readings(old.forms, old.counts[is_kept], old.form_of, sources, old.numbers)

    @cached_property
    def paths(self) -> list[str]:
        """The paths of the stepped elements."""
        return _Paths().of(self.stepped)

    def number_of(self, described: Described) -> int:
        """Return the Model's number for an element that is not left out."""
        return self.first_number + described.place

    def _fields_on_demand(self) -> list[tuple[Array, str]]:
        """Return the fields that messages read, with the places of sources that may lack them."""
        found = []
        for name in sorted(self._router.on_demand):
            is_read = np.zeros(len(self.all), bool)
            for readings in (self.readings, *self._sampled_by_files):
                is_read[readings.sources[readings.where(partial(_reads, name))]] = True
            found.append((np.flatnonzero(is_read), name))
        return found

    def _fields_for_the_script(self) -> list[tuple[Array, str]]:
        """Return the costly fields that a run computes only because the script may ask for them."""
        keeps = self._simulator.keeps
        names = ["Im", f"{SHOWN}Im"] if keeps("Im") else []
        if keeps("activation"):
            names.append("activation")
        masks = {name: self.all.mask(partial(can_give, name=name)) for name in names}
        if keeps("leak"):
            masks["given_leak"] = self.all.mask(_has_leak)
        return [(np.flatnonzero(mask[: len(self.stepped)]), name) for name, mask in masks.items()]

    def _supply(self, places: Array, name: str, is_read: bool = True) -> list[Described]:
        """Give some elements a field if they lack it. Return those of them that have records.

        It starts with the element's own value if ``is_read``, and otherwise with 0.
        """
        records = self.all
        lacks = [name not in records.example_at(place).values for place in places.tolist()]
        places, stored = places[np.array(lacks, bool)], name.removeprefix(SHOWN)
        own = (records.elements[place].stored_fields.get(stored) for place in places.tolist())
        values = [value if is_read and isinstance(value, float) else 0.0 for value in own]
        # A number with a formula, in a traced script, can stand only in a record.
        is_traced = np.array([type(value) is not float for value in values], bool)
        has_record = records.have_records(places) | is_traced
        records.extend_batches(places[~has_record], name, np.array(values)[~has_record])
        supplied = [records[place] for place in places[has_record].tolist()]
        for described, value in zip(supplied, compress(values, has_record), strict=True):
            described.values[name] = value
        return supplied

    def _supply_all(self, wanted: list[tuple[Array, str]]) -> None:
        """Add the wanted fields that the records lack, with what their computation needs."""
        with_neighbours = []
        for places, name in wanted:
            if name.startswith(WEIGHT) or not len(places):
                continue
            supplied = self._supply(places, name, not name.startswith("given_"))
            if name in (f"{SHOWN}Im", "given_leak"):
                is_copied = [self.all.example_at(k).uses_solver_copies for k in places.tolist()]
                self._supply(places[is_copied], "Im", is_read=False)
            for source in supplied if name == "Im" else ():
                if source.solver is not None and not source.uses_solver_copies:
                    self._solver_describer.add_neighbours(source)
                    with_neighbours.append((source.place, source.links))
        if with_neighbours:
            forms = self.readings.forms
            slots = slots_of(forms, with_neighbours, self._senders.number)
            new = self._router.resolved(Readings.of_slots(forms, len(self.stepped), [slots]))
            new, old = (each.for_readers(len(self.all)) for each in (new, self.readings))
            self.readings = old.only_of(new.counts == 0).together_with(new)

    def resolved(self, output: Described) -> list[Reading]:
        """Return the links of an output, with the record and the field that each slot reads.

        A number that is written in a message becomes a field of the output: slot0, slot1 and so on.
        This is for ``watch``, which must return the sources that it samples.
        """
        readings = []
        for message, slots in output.links:
            sources = []
            for slot in slots:
                if isinstance(slot, float):
                    field = f"{NUMBER}{len(output.values)}"
                    output.values[field] = slot
                    sources.append((output, field))
                else:
                    sources.append(self._source(output, message, *slot))
            readings.append((message, tuple(sources)))
        return readings

    def _source(self, output: Described, message: str, element: Element, name: str) -> Source:
        sender = self.stepped.get(element, element)
        route = self._router.route(output, message, sender, name, True)
        if route.is_static or isinstance(sender, Element):
            sender, cause = self._router.static_part(element, route)
        else:
            cause = route.cause
        output.obstacle = output.obstacle or cause
        return sender, route.field

    def sample_for(self, files: Sequence[Described]) -> Readings:
        """Return the slots of all messages to some outputs, and keep the fields that they read.

        This is for ``watch``. An output gets an obstacle if one of its messages cannot be followed.
        The sources are places before anything is left out; see `final_places`.
        """
        elements = [file.element for file in files]
        incoming = IncomingMessages(self.messages, elements, self.describer.link_of)
        places = np.arange(len(files))
        for k, file in enumerate(files):
            try:
                incoming.links_of(k)
            except Untranslated as cause:
                file.obstacle, places[k] = str(cause), -1
        links = incoming.readings(self.readings.forms, self._senders, places, len(files))
        self._sampled_by_files.append(self._router.resolved(links, files))
        return self._sampled_by_files[-1]

    def final_places(self, places: Array) -> Array:
        """Return where the records are that `sample_for` named, or raise `Untranslated`."""
        new_places: Array = self._new_places[places]
        if len(gone := places[new_places < 0]):
            raise Untranslated(self.left_out[self._old_elements[gone[0]]])
        return new_places

    def forget_messages(self) -> None:
        """Free the memory of all slots but those that `static_sources` needs."""
        old = self.readings
        is_kept = old.sources >= len(self.stepped)
        counts = np.bincount(old.readers()[is_kept], minlength=len(old.counts))
        columns = old.form_of[is_kept], old.sources[is_kept], old.numbers[is_kept]
        self.readings = Readings(old.forms, counts, *columns)

    def static_sources(self, reader: Described) -> list[Source]:
        """Return the fields of static parts that an element reads."""
        readings, forms = self.readings, list(self.readings.forms)
        first = self._first_slots[reader.place]
        slots = slice(first, first + readings.counts[reader.place])
        sources, form_of = readings.sources[slots], readings.form_of[slots]
        static = np.flatnonzero(sources >= len(self.stepped)).tolist()
        return [(self.all[sources[k]], forms[form_of[k]].field or "") for k in static]

    @cached_property
    def _first_slots(self) -> Array:
        return self.readings.firsts()

    def _check_source_among_cells(self, source: Described) -> None:
        """Mark a spike source that a custom schedule steps among the cells, and not before them.

        It gets an obstacle if it draws random numbers, or if a target is stepped after it.
        """
        synapses, place_of = self._simulator.tree.synapses, self.stepped.place_of
        targets = (synapses.ends[synapses.target[row]] for row in source.element.sent)
        has_later_target = any(place_of.get(target, -1) > source.place for target in targets)
        if source.mechanism.always_draws or has_later_target:
            source.obstacle = (
                f"a {source.kind} between cells, in a schedule that the script defines"
            )
        source.values["in_its_turn"] = 1.0

    def draws(self) -> bool:
        """Return whether any element takes numbers from the random stream as it steps."""
        return bool(self.all.mask(leaving_out.draws)[: len(self.stepped)].any())

    def synapses(self) -> tuple[Array, model.Synapses]:
        """Return the synapses between stepped elements: their rows in the tree, and their data."""
        store, records, place_of = self._simulator.tree.synapses, self.all, self.stepped.place_of
        sends = records.with_mechanism(lambda each: each.is_spike_source or each.is_axon)
        receives = records.with_mechanism(lambda each: each.takes_spikes or each.takes_axons)
        places = np.array([place_of.get(element, -1) for element in store.ends], np.int32)
        # The Model's number for each of the store's ends, or -1 if it is not stepped as such.
        as_source, as_target = (
            np.where(np.append(mask, False)[places], places + self.first_number, -1).astype(
                np.int32
            )
            for mask in (sends, receives & ~sends)
        )
        targets_among_ends = compress(store.ends, (as_target >= 0).tolist())
        received = b"".join([bytes(element.received) for element in targets_among_ends])
        rows = np.sort(np.frombuffer(received, np.int32))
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


def _is_source_among_cells(described: Described) -> bool:
    is_scheduled_source = described.mechanism.is_spike_source and not described.solver
    return is_scheduled_source and described.phase == schedule.AS_LISTED
