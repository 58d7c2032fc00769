"""Lists the elements that a run steps, in the order of a step, and has them all described."""

from collections.abc import Hashable, Sequence
from functools import partial
from itertools import compress

import numpy as np

from .._compile import Array
from ..elements import schedule
from ..elements.element import Element
from ..elements.message_store import Columns
from ..elements.schedule import Phase
from ..hsolve.members import Link
from ..model.indexing import Numbering, distinct, groups
from ..model.input_lists import SlotForm
from ..object_types import kinds
from . import batching
from .described import Described
from .describing import ElementDescriber, written_link
from .incoming import IncomingMessages, Senders, slots_of
from .readings import Readings
from .records import Records
from .solver_batches import SolverBatches
from .solver_members import SolverDescriber


class Listing:
    """The records of all that the schedule and its hsolves step, and the links that they read.

    Outputs and elements that call the script get no record. Like elements are put into batches, and
    the rest are then described one by one.

    Attributes:
        records: the elements in the order of a step.
        senders: numbers for those, and for other elements that their messages read.
        links: the slots of all messages, whose sources have those numbers.
    """

    def __init__(self, describer: ElementDescriber, solvers: SolverDescriber) -> None:
        self._describer, self._solvers = describer, solvers
        self._simulator, self._tree = describer.simulator, describer.simulator.tree
        self.forms: Numbering[SlotForm] = Numbering()
        self._scheduled = list(self._simulator.schedule)
        self._phases = list(self._simulator.schedule.values())
        self._sort_of = Numbering[Hashable]().of(
            [
                (id(e.kind), e.clock, e.method, id(e.tables), tuple(e.added), e.has_run, e.solver)
                for e in self._scheduled
            ]
        )
        is_listed_once = self._list()
        self._plain_places = np.flatnonzero(~self._is_member)
        self._reader_of = np.cumsum(~self._is_member) - 1
        self._with_usual_links = ~self._is_member

        columns = self._tree.messages.columns()
        readers = self.records.elements_in(~self._is_member)
        self._incoming = IncomingMessages(
            self._tree.messages, readers, describer.used_link, columns
        )
        in_batches = self._put_batches(columns) if is_listed_once else []
        del columns
        self.links = self._describe_the_rest(in_batches)

    def _is_stepped(self, element: Element) -> bool:
        mechanism, kind = element.mechanism, element.kind
        is_output = kinds.is_passive(kind.base) and not mechanism.is_translated
        if element.clock not in self._describer.clocks or (is_output and not kind.actions):
            return False
        return mechanism.is_solver or not schedule.is_scripted(element)

    def _list(self) -> bool:
        """List the elements, with each hsolve's members in its place. Tell if none came twice.

        For each, note the entry of the schedule that steps it, and its rank among the elements of
        that entry.
        """
        scheduled, sort_of = self._scheduled, self._sort_of
        examples = [scheduled[k] for k in distinct(sort_of)[0].tolist()]
        is_stepped = np.array(list(map(self._is_stepped, examples)), bool)[sort_of]
        is_solver = np.array([each.mechanism.is_solver for each in examples], bool)[sort_of]
        counts, flags = is_stepped.astype(np.intp), is_stepped.tolist()
        elements: list[Element] = []
        first = 0
        for k in np.flatnonzero(is_stepped & is_solver).tolist():
            elements += compress(scheduled[first:k], flags[first:k])
            members = self._solvers.members(scheduled[k])
            elements += members
            counts[k], first = len(members), k + 1
        elements += compress(scheduled[first:], flags[first:])
        self._steppers = np.repeat(np.arange(len(scheduled)), counts)
        self._ranks = np.arange(len(elements)) - (np.cumsum(counts) - counts)[self._steppers]

        place_of = dict(zip(elements, range(len(elements)), strict=True))
        is_listed_once = len(place_of) == len(elements)
        if not is_listed_once:  # such an element has its first place, and its last description
            lasts, elements = list(place_of.values()), list(place_of)
            self._steppers, self._ranks = self._steppers[lasts], self._ranks[lasts]
            place_of = dict(zip(elements, range(len(elements)), strict=True))
        self._is_member = is_solver[self._steppers]
        self.records, self.senders = Records(elements), Senders(place_of)
        return is_listed_once

    def _describe(self, place: int) -> Described:
        stepper = self._steppers.item(place)
        element, phase = self._scheduled[stepper], self._phases[stepper]
        if self._is_member[place]:
            return self._solvers.describe(element, self._ranks.item(place), phase)
        described = Described(element, element.kind.base, phase)
        return self._describer.checked(described, partial(self._describe_scheduled, place))

    def _describe_scheduled(self, place: int, described: Described) -> None:
        """The element's mechanism sees one link of each sort, and may put others in their place."""
        self._describer.describe_scheduled(described)
        links = described.links = self._incoming.links_of(self._reader_of.item(place))
        described.mechanism.describe(described, self._simulator)
        self._with_usual_links[place] = described.links is links

    def _put_batches(self, columns: Columns) -> list[Sequence[Array]]:
        """Put like elements into batches. Return the slots of the hsolves' members among them."""
        is_special = self._incoming.readers_of(lambda link: link[0] == "RAND_ACTIVATION")
        places = self._plain_places[~is_special]
        steppers = self._steppers[places]
        phases = np.fromiter(self._phases, np.int8, len(self._phases))
        for same in groups(distinct(self._sort_of[steppers], phases[steppers])[1]):
            batching.put_by_own_fields(self._tree, self.records, places[same], self._describe)

        is_first = self._is_member & (self._ranks == 0)
        hsolves: list[tuple[int, Element, Phase]] = []
        for place in np.flatnonzero(is_first).tolist():
            stepper = self._steppers.item(place)
            hsolves.append((place, self._scheduled[stepper], self._phases[stepper]))
        batches = SolverBatches(self._describer, self._solvers, self.records, self.senders)
        return [
            *batches.put_copies(hsolves, columns, self.forms, self._describe),
            *batches.put_channels(hsolves, columns, self.forms, self._describe),
        ]

    def _describe_the_rest(self, in_batches: list[Sequence[Array]]) -> Readings:
        """Describe the elements that are in no batch, and return the links of all elements."""
        records, count = self.records, len(self.records)
        own_links: list[tuple[int, Sequence[Link]]] = []
        blocked = []
        for place in records.without_description():
            described = self._describe(place)
            records.put(place, described)
            if described.obstacle:
                self._with_usual_links[place] = False
                blocked.append(described)
            elif not self._with_usual_links[place]:
                own_links.append((place, described.links))

        places = np.where(self._with_usual_links, np.arange(count), -1)[self._plain_places]
        usual = self._incoming.readings(self.forms, self.senders, places, count)
        del self._incoming
        slots = [*in_batches, slots_of(self.forms, own_links, self.senders.number)]
        others = Readings.of_slots(self.forms, count, slots)
        return usual.together_with(others.together_with(self._written_links(blocked)))

    def _written_links(self, blocked: list[Described]) -> Readings:
        """Elements with an obstacle depend on every sender, whatever they would have read."""
        elements = [described.element for described in blocked]
        incoming = IncomingMessages(self._tree.messages, elements, written_link)
        for k, described in enumerate(blocked):
            described.links = incoming.links_of(k)
        places = np.array([described.place for described in blocked], np.int32)
        return incoming.readings(self.forms, self.senders, places, len(self.records))
