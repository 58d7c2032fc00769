"""Turns the messages of the element tree into `Readings`, with no object for each message."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from itertools import compress
from operator import itemgetter
from typing import Any

import numpy as np

from .._compile import Array
from ..elements.element import Element, Message
from ..elements.message_store import Columns, MessageStore
from ..elements.obstacles import Untranslated
from ..hsolve.members import Link
from ..model.indexing import Numbering, distinct, ranges
from ..model.input_lists import NO_SLOT, SlotForm
from .purposes import sort_of_solved
from .readings import Readings

# In place of a slot's source: the element that sends the message, and the one that receives it.
_SENDER, _READER = -1, -2
_FEW = 64  # messages are looked through more quickly without numpy


class Senders:
    """Numbers the elements that messages read: first those that are stepped, and then others."""

    def __init__(self, place_of: Mapping[Element, int]) -> None:
        self.place_of = place_of
        self.outside: Numbering[Element] = Numbering()

    def number(self, element: Element) -> int:
        place = self.place_of.get(element)
        return len(self.place_of) + self.outside[element] if place is None else place


def slots_of(
    forms: Numbering[SlotForm],
    links: Iterable[tuple[int, Sequence[Link]]],
    number_of: Callable[[Element], int],
) -> list[Array]:
    """Return the readers, forms, sources and numbers of the slots in some readers' links."""
    pairs = list(links)
    listed = [link for _, own in pairs for link in own]
    # A message without slots gets one that holds a number, and then a form of its own.
    slots = [slot for _, own in listed for slot in own or (0.0,)]
    lengths = np.array([len(own) for _, own in listed], np.int32)
    counts = np.maximum(lengths, 1)
    readers = np.array([reader for reader, _ in pairs], np.int32)
    readers = readers.repeat([len(own) for _, own in pairs]).repeat(counts)
    positions = ranges(np.where(lengths, 0, NO_SLOT), counts)
    message_names, field_names = Numbering[str](), Numbering[str | None]({None: 0})
    message_of = message_names.of([message for message, _ in listed]).repeat(counts)
    field_of = field_names.of([None if isinstance(slot, float) else slot[1] for slot in slots])

    firsts, form_of = distinct(message_of, positions - NO_SLOT, field_of)
    messages, fields = list(message_names), list(field_names)
    examples = zip(
        *(own[firsts].tolist() for own in (message_of, positions, field_of)), strict=True
    )
    form_of = forms.of(SlotForm(messages[m], k, fields[f]) for m, k, f in examples)[form_of]
    sources, numbers, is_field = readers.copy(), np.zeros(len(slots)), field_of > 0
    named: Iterable[Any] = compress(slots, is_field.tolist())
    sources[is_field] = list(map(number_of, map(itemgetter(0), named)))
    numbers[~is_field] = np.array(list(compress(slots, (~is_field).tolist())))
    return [readers, form_of, sources, numbers]


class IncomingMessages:
    """The messages that some elements receive, with the link that each of them amounts to.

    The link depends only on the form of the message and on the object types at its two ends, and
    on how an hsolve steps the sender. So it is worked out once, for an example of each such *sort*.
    """

    def __init__(
        self,
        store: MessageStore,
        readers: Sequence[Element],
        link_of: Callable[[Message], Link | None],
        columns: Columns | None = None,
    ) -> None:
        """``link_of`` returns None for a message that no step reads, or raises `Untranslated`.

        ``columns`` may give all messages of the tree, if the caller has them at hand.
        """
        self._store, self._reader_count = store, len(readers)
        if columns is None:
            rows = b"".join(reader.incoming_rows for reader in readers)
            columns = store.columns_at(np.frombuffer(rows, np.int32))
        reader_of = np.full(len(store.ends) + 1, -1, np.int32)  # the last is for no serial number
        reader_of[[reader.serial for reader in readers]] = np.arange(len(readers))
        targets = reader_of[columns.targets]
        order = np.argsort(targets, kind="stable")[np.count_nonzero(targets < 0) :]
        self._rows, self._readers = columns.rows[order], targets[order]
        sources, forms = columns.sources[order], columns.forms[order]
        del order, targets
        self._starts = np.searchsorted(self._readers, np.arange(len(readers) + 1, dtype=np.int32))

        firsts, self._sender_of = distinct(sources)
        self._senders = list(map(store.ends.__getitem__, sources[firsts].tolist()))
        sender_sorts = Numbering[Hashable]().of(
            [id(e.kind) if e.solver is None else sort_of_solved(e) for e in self._senders]
        )
        reader_sorts = Numbering[int]().of([id(each.kind) for each in readers])
        firsts, self._sort_of = distinct(
            reader_sorts[self._readers], forms, sender_sorts[self._sender_of]
        )
        self._examples = list(map(store.message, self._rows[firsts].tolist()))
        self._outcomes = [_outcome(link_of, message) for message in self._examples]

    def links_of(self, reader: int) -> list[Link]:
        """Return a link for each sort of message that a reader gets, or raise `Untranslated`."""
        sorts = self._sort_of[self._starts[reader] : self._starts[reader + 1]]
        if len(sorts) > _FEW:
            sorts = sorts[distinct(sorts)[0]]
        links = []
        for sort in dict.fromkeys(sorts.tolist()):
            if isinstance(outcome := self._outcomes[sort], str):
                raise Untranslated(outcome)
            if outcome is not None:
                links.append(outcome)
        return links

    def readers_of(self, test: Callable[[Link], bool]) -> Array:
        """Return a mask of the readers with a link that passes a test, or with an obstacle."""
        passes = [
            isinstance(each, str) or (each is not None and test(each)) for each in self._outcomes
        ]
        mask = np.zeros(self._reader_count, bool)
        mask[self._readers[np.array(passes, bool)[self._sort_of]]] = True
        return mask

    def readings(
        self, forms: Numbering[SlotForm], senders: Senders, places: Array, count: int
    ) -> Readings:
        """Return the slots of the links, in readings for ``count`` readers.

        ``places`` has the number of each reader there, in ascending order, or -1 to leave it out.
        """
        # First the slots of the examples, and then those of every message, which repeat them.
        pieces = []
        for message, outcome in zip(self._examples, self._outcomes, strict=True):
            pieces.append(_example_slots(forms, senders, message, outcome))
        sizes = np.array(list(map(len, pieces)), np.int32)
        table = np.array([slot for piece in pieces for slot in piece], np.int32).reshape(-1, 3)
        example_forms, example_sources, number_positions = table.T

        readers = places.astype(np.int32)[self._readers]
        lengths = np.where(readers >= 0, sizes[self._sort_of], 0)
        entries = ranges((np.cumsum(sizes, dtype=np.int32) - sizes)[self._sort_of], lengths)
        numbers = np.zeros(len(entries))
        for position in set(number_positions.tolist()) - {-1}:
            holds_number = (number_positions == position)[entries]
            rows = np.repeat(self._rows, lengths)[holds_number]
            numbers[holds_number] = self._store.slot_numbers(rows, position)
        sources = example_sources[entries]
        sender_numbers = np.array(list(map(senders.number, self._senders)), np.int32)
        for stand_in, ends in ((_SENDER, sender_numbers[self._sender_of]), (_READER, readers)):
            np.copyto(sources, np.repeat(ends, lengths), where=sources == stand_in)
        counts = np.zeros(count + 1, np.int64)  # the last is for the readers that are left out
        counts[places] = np.diff(np.append(0, np.cumsum(lengths))[self._starts])
        return Readings(forms, counts[:-1], example_forms[entries], sources, numbers)


def _outcome(link_of: Callable[[Message], Link | None], message: Message) -> Link | str | None:
    try:
        return link_of(message)
    except Untranslated as cause:
        return str(cause)


def _example_slots(
    forms: Numbering[SlotForm], senders: Senders, message: Message, link: Link | str | None
) -> list[tuple[int, int, int]]:
    """Return each slot's form and source, and its position if it holds a number, or else -1."""
    if link is None or isinstance(link, str):
        return []
    name, slots = link
    if not slots:
        return [(forms[SlotForm(name, NO_SLOT, None)], _READER, -1)]
    found = []
    for position, slot in enumerate(slots):
        if isinstance(slot, float):
            found.append((forms[SlotForm(name, position, None)], _READER, position))
        else:
            source = _SENDER if slot[0] is message.source else senders.number(slot[0])
            found.append((forms[SlotForm(name, position, slot[1])], source, -1))
    return found
