"""Puts the like members of hsolves into batches, within one large cell and across duplicates."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from itertools import compress

import numpy as np

from .._compile import Array
from ..elements.element import Element, Message
from ..elements.message_store import Columns
from ..elements.obstacles import Untranslated
from ..elements.reading import value_of
from ..elements.schedule import Phase
from ..hsolve.members import Child, Link
from ..hsolve.solver import LIVE_MESSAGES, Solver
from ..model.indexing import Numbering, distinct, groups
from ..model.input_lists import SlotForm
from ..object_types.mechanism import SolverRole
from . import batching
from .described import Described
from .describing import ElementDescriber
from .incoming import IncomingMessages, Senders, slots_of
from .records import Records
from .solver_members import SolverDescriber

_NO_FIELDS: batching.Fields = {}


class SolverBatches:
    """Finds the members of hsolves that can be described together, and makes their batches."""

    def __init__(
        self,
        describer: ElementDescriber,
        solvers: SolverDescriber,
        records: Records,
        senders: Senders,
    ) -> None:
        self._describer, self._solvers, self._records = describer, solvers, records
        self._senders = senders
        self._tree, self._place_of = describer.simulator.tree, senders.place_of
        count = len(records)
        self._solver_of = np.full(count, -1, np.int32)  # the place of its solver's first member
        self._is_plain = np.zeros(count, bool)
        self._solver_sorts, self._member_sorts = np.zeros((2, count), np.int32)
        self._copies, self._fixed = [_NO_FIELDS] * count, [_NO_FIELDS] * count
        self._sorts: Numbering[Hashable] = Numbering()

    def put_copies(
        self,
        hsolves: list[tuple[int, Element, Phase]],
        messages: Columns,
        forms: Numbering[SlotForm],
        describe: Callable[[int], Described],
    ) -> list[Sequence[Array]]:
        """Make batches in chanmodes 2 to 5, and return their slots as `slots_of` does.

        Each hsolve comes with the place of its first member. A member is *plain* if it reads no
        message as it runs, and has no field written back. Its values are then the solver's copies,
        with what SETUP has fixed, and its links are the same in every duplicate of the solver.
        """
        by_plan: dict[int, list[tuple[int, Solver, Phase]]] = {}
        for first, element, phase in hsolves:
            if not self._solvers.obstacle(element) and element.solver.plan.mode >= 2:
                by_plan.setdefault(id(element.solver.plan), []).append(
                    (first, element.solver, phase)
                )
        if not by_plan:
            return []
        slots = [self._take_in(duplicates, forms) for duplicates in by_plan.values()]
        self._rule_out_receivers(messages)

        places = np.flatnonzero(self._is_plain)
        elements = self._records.elements_in(self._is_plain)
        own_sorts = self._sorts.of([(id(e.kind), e.clock, tuple(e.added)) for e in elements])
        _, sort_of = distinct(self._solver_sorts[places], self._member_sorts[places], own_sorts)
        for same in groups(sort_of):
            if len(same) >= batching.FEWEST:
                self._put_like(places[same], describe)
        return self._in_batches(slots)

    def put_channels(
        self,
        hsolves: list[tuple[int, Element, Phase]],
        messages: Columns,
        forms: Numbering[SlotForm],
        describe: Callable[[int], Described],
    ) -> list[Sequence[Array]]:
        """Make batches of the tabchannels that solvers in chanmode 1 step, and return their slots.

        Such a channel reads the Vm of its compartment, and at most one CONCEN.
        """
        found: list[tuple[int, int, int]] = []  # a channel's place, its compartment's, and a sort
        for first, element, phase in hsolves:
            if not self._solvers.obstacle(element) and element.solver.plan.mode == 1:
                solver = element.solver
                rows = [step.row for step in self._solvers.steps(solver)]
                count = len(rows) - len(solver.plan.compartments) - 1
                sort = self._sorts[self._solver_sort(solver, phase)]
                found += [(first + k, first + count + rows[k], sort) for k in range(count)]
        if not found:
            return []
        places, compartments, solver_sorts = np.array(found, np.int32).T
        channels = list(map(self._records.elements.__getitem__, places.tolist()))
        incoming = IncomingMessages(self._tree.messages, channels, self._concentration, messages)
        links = incoming.readings(forms, self._senders, places, len(self._records))
        readers = links.readers()
        message_counts = np.bincount(readers, links.where(_is_first), len(self._records))
        is_plain = (message_counts[places] <= 1) & ~incoming.readers_of(lambda link: False)
        own_sorts = self._sorts.of(
            [(id(e.kind), id(e.tables), tuple(e.added), e.has_run) for e in channels]
        )
        for same in groups(distinct(solver_sorts[is_plain], own_sorts[is_plain])[1]):
            batching.put_by_own_fields(self._tree, self._records, places[is_plain][same], describe)

        voltage = np.full(len(places), forms[SlotForm("VOLTAGE", 0, "Vm")])
        slots = [
            [places, voltage, compartments, np.zeros(len(places))],
            [readers, links.form_of, links.sources, links.numbers],
        ]
        return self._in_batches(slots)

    def _concentration(self, message: Message) -> Link | None:
        """Return the link of a CONCEN message. An EK keeps its channel out of the batches."""
        synonyms = message.target.kind.synonyms
        if message.type in synonyms(("EK",)):
            raise Untranslated("an EK message")
        is_read = message.type in synonyms(("CONCEN",))
        return self._describer.link_of(message) if is_read else None

    def _in_batches(self, slots: list[list[Array]]) -> list[Sequence[Array]]:
        """Return the slots whose readers were put into a batch."""
        in_batch = self._records.in_batches()
        return [[column[in_batch[own[0]]] for column in own] for own in slots]

    def _take_in(
        self, duplicates: list[tuple[int, Solver, Phase]], forms: Numbering[SlotForm]
    ) -> list[Array]:
        """Note what the members of some solvers with one plan are like, and return their slots."""
        steps = self._solvers.steps(duplicates[0][1])
        count, firsts = len(steps), np.array([first for first, _, _ in duplicates], np.int32)
        children = [step.child for step in steps]
        fixed = [child.values if child else _NO_FIELDS for child in children]
        for first, solver, phase in duplicates:
            stretch = slice(first, first + count)
            copies = solver.copies
            self._copies[stretch] = [
                copies.get(member, _NO_FIELDS) for member in self._records.elements[stretch]
            ]
            self._fixed[stretch] = fixed
            self._solver_sorts[stretch] = self._sorts[self._solver_sort(solver, phase)]
        places = firsts[:, np.newaxis] + np.arange(count)
        self._member_sorts[places] = self._sorts.of(map(_member_sort, children))
        self._solver_of[places], self._is_plain[places] = firsts[:, np.newaxis], True
        for _, solver, _ in duplicates:
            special = [*solver.shown, *compress(solver.live, solver.live.values())]
            if solver.copies.get(solver.element):  # it adds up currents
                special.append(solver.element)
            for member in special:
                if member in self._place_of:
                    self._is_plain[self._place_of[member]] = False

        rank_of = defaultdict(lambda: -1, {step.element: rank for rank, step in enumerate(steps)})
        links = enumerate(step.links for step in steps)
        readers, form_of, sources, numbers = slots_of(forms, links, rank_of.__getitem__)
        self._is_plain[places[:, readers[sources < 0]]] = False  # they read what is no member
        readers, sources = ((firsts[:, np.newaxis] + own).ravel() for own in (readers, sources))
        return [readers, np.tile(form_of, len(firsts)), sources, np.tile(numbers, len(firsts))]

    def _solver_sort(self, solver: Solver, phase: Phase) -> Hashable:
        """Return all that the descriptions of a solver's members take from the solver."""
        plan, element = solver.plan, solver.element
        modes = [value_of(self._tree, element, name) for name in ("calcmode", "storemode")]
        if not all(type(mode) in (int, float) for mode in modes):
            return solver
        its_plan = id(plan) if len(plan.table_steps) > 1 else None  # which scales its tables
        clock = self._solvers.clock_of(solver)
        return phase, solver.method, *modes, plan.storemode, its_plan, *clock.values()

    def _rule_out_receivers(self, messages: Columns) -> None:
        """A member is not plain if it gets a message from outside, or one that solvers read."""
        store, members = self._tree.messages, np.flatnonzero(self._solver_of >= 0)
        place_of = np.full(len(store.ends) + 1, -1, np.int32)  # the last is for no serial number
        place_of[[e.serial for e in self._records.elements_in(self._solver_of >= 0)]] = members
        is_received = (place_of >= 0)[messages.targets]
        targets, sources = (place_of[e[is_received]] for e in (messages.targets, messages.sources))
        is_live = np.array([form.type in LIVE_MESSAGES for form in store.forms], bool)
        is_foreign = (sources < 0) | (self._solver_of[sources] != self._solver_of[targets])
        self._is_plain[targets[is_foreign | is_live[messages.forms[is_received]]]] = False

    def _put_like(self, places: Array, describe: Callable[[int], Described]) -> None:
        listed = places.tolist()
        elements = list(map(self._records.elements.__getitem__, listed))
        layers = [list(map(own.__getitem__, listed)) for own in (self._copies, self._fixed)]
        if elements[0].mechanism.solver_role is SolverRole.SPIKE_GENERATOR:
            layers.append([{"lastevent": value_of(self._tree, e, "lastevent")} for e in elements])
        batching.put_batches(self._records, places, layers, None, describe)


def _is_first(form: SlotForm) -> bool:
    return form.position <= 0


def _member_sort(child: Child | None) -> Hashable:
    return child and (child.role, *child.tables.items())
