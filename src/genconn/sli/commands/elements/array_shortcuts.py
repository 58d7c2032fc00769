"""``getfield``, ``setfield`` and ``addmsg`` for all passes of a loop at once.

These are the ``on_arrays`` of the fast paths in `shortcuts`; see `language.vector_loops`. Each
checks that the command will succeed in every pass, and raises `Unusual` otherwise. It changes
nothing itself, but tells the batch what to change later.
"""

import functools
import itertools
import operator
import re
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from ...._compile import Array
from ....elements import fields
from ....elements.element import Element
from ....elements.message_store import shows_text
from ....elements.tables import InterpolationTable
from ....elements.tree import ElementTree
from ....object_types.kinds import ObjectType
from ....scripting.outcomes import Failed, Stop
from ...language.vector_loops import columns
from ...language.vector_loops.batch import ANYTHING
from ...language.vector_loops.columns import Texts, Unusual
from ...language.vector_loops.evaluation import Passes

Word = str | Texts

_COORDINATES = ("x", "y", "z")
_SYNAPSES = "the list of synapses"  # the subject that a SPIKE message changes
# An entry of a table, with # for the index that varies. The other index of a 2D table is fixed.
_ENTRY = re.compile(r"(\w+)->table(?:\[(\d{1,9})\])?\[#\](?:\[(\d{1,9})\])?", re.ASCII)
_SYNAPSE_COLUMNS = {"].weight": "weight", "].delay": "delay"}
_NUMBER = re.compile(r"-?\d+(\.\d*)?(e[-+]?\d+)?", re.ASCII)
_KIND, _RECEIVED = operator.attrgetter("kind"), operator.attrgetter("received")


class _Found:
    """The elements that some paths name, and what has been read of them."""

    def __init__(self, elements: list[Element], signature: object = None) -> None:
        self.elements = elements
        self.signature = signature  # of the paths, if they are absolute and so can be kept
        self.coordinates: dict[str, Word] = {}

    @functools.cached_property
    def numbers(self) -> dict[Element, int]:
        """A number for each distinct element."""
        return dict(zip(self.elements, itertools.count()))

    @functools.cached_property
    def codes(self) -> Array:
        return self.codes_of(self.elements)

    def codes_of(self, elements: Sequence[Any]) -> Array:
        """Return the `numbers` of some elements, and -1 for those that are not among these."""
        return np.fromiter(map(self.numbers.get, elements, itertools.repeat(-1)), np.int64)

    @functools.cached_property
    def kinds(self) -> list[ObjectType]:
        kinds = list(map(_KIND, self.numbers))
        return list(dict(zip(map(id, kinds), kinds, strict=True)).values())


def _element_at(tree: ElementTree, path: str) -> Element:
    """Find an element, unless a command might take the word for a list, an option or nothing."""
    element = None if not path or "," in path or path[0] in "-|>" else tree.find(path)
    if element is None:
        raise Unusual
    return element


def _find(tree: ElementTree, passes: Passes, path: Word) -> _Found:
    """Find the element that a path names in each pass, or only one if the path does not vary.

    A path is resolved as by ``tree.find``. What only `wildcards.expand` would match is `Unusual`.
    """
    if isinstance(path, str):
        return _Found([_element_at(tree, path)])
    if path.found is None:
        signature = path.signature()
        known = itertools.chain(passes.batch.found, passes.batch.kept)
        path.found = next((each for each in known if each.signature == signature), None)
        if path.found is None:
            path.found = _look_up(tree, passes.strings(path), signature)
            passes.batch.found.append(path.found)
    return path.found  # type: ignore[no-any-return]


def _look_up(tree: ElementTree, paths: list[str], signature: object) -> _Found:
    try:
        return _Found(list(map(tree.by_path.__getitem__, paths)), signature)
    except KeyError:
        return _Found([_element_at(tree, path) for path in paths])


def _in_each_pass(passes: Passes, elements: list[Element]) -> list[Element]:
    return elements if len(elements) == passes.count else elements * passes.count


def _changed(tree: ElementTree, passes: Passes, path: Word) -> _Found:
    """Find elements that are to be changed. That must not start an action of the script's."""
    found = _find(tree, passes, path)
    if any(kind.actions or not kind.is_described for kind in found.kinds):
        raise Unusual
    return found


def _as_text(passes: Passes, path: Word, values: Array) -> Word:
    return passes.batch.convert.to_text(values[0] if isinstance(path, str) else values)


def get_coordinate(tree: ElementTree, passes: Passes, path: Word, name: str) -> Word:
    """The coordinates are kept, because a loop over targets runs again for each source."""
    found = _find(tree, passes, path)
    passes.reads(name, found.elements)
    if name not in found.coordinates:
        values = np.fromiter(map(operator.attrgetter(name), found.elements), np.float64)
        found.coordinates[name] = _as_text(passes, path, values)
        if found.signature and found not in passes.batch.kept:
            passes.batch.kept.append(found)
    return found.coordinates[name]


def get_synapse_count(tree: ElementTree, passes: Passes, path: Word, name: str) -> Word:
    counts = _synapse_counts(passes, _find(tree, passes, path))
    # Even one channel's count varies, if the loop adds to it.
    is_fixed = not any(change.access.subject == _SYNAPSES for change in passes.batch.changes)
    return _as_text(passes, path, counts) if is_fixed else Texts((counts,))


def _synapse_counts(passes: Passes, found: _Found) -> Array:
    """Return how many synapses each pass finds, with those that the batch has yet to add."""
    if not all(kind.mechanism.takes_spikes for kind in found.kinds):
        raise Unusual
    channels = found.elements
    passes.reads(_SYNAPSES, channels, allows_for_earlier=True)
    counts = np.empty(passes.count, np.int32)
    counts[:] = np.fromiter(map(len, map(_RECEIVED, channels)), np.int32)
    times = passes.times
    for subject, adding_times, targets in (change.access for change in passes.batch.changes):
        if subject != _SYNAPSES or found.numbers.keys().isdisjoint(targets):
            continue
        # The new synapses are sorted by a key of their channel and then their time.
        span = max(times[-1], adding_times[-1]) + 1
        asked = found.codes * span
        added = np.sort(
            (asked if targets is channels else found.codes_of(targets) * span) + adding_times
        )
        counts += added.searchsorted(asked + times, "right") - added.searchsorted(asked)
    return counts


def get_field(tree: ElementTree, passes: Passes, path: Word, name: Word) -> Word:
    elements = _find(tree, passes, path).elements
    passes.reads(*_what_is_read(passes, elements, name))
    if isinstance(name, str):
        names = [name] * len(elements)
    else:
        elements, names = _in_each_pass(passes, elements), passes.strings(name)
    try:
        values = [fields.get(tree, *pair) for pair in zip(elements, names, strict=True)]
    except (Failed, Stop):
        raise Unusual from None
    types = set(map(type, values))
    if not types <= {int, float, str}:
        raise Unusual
    if isinstance(path, str) and isinstance(name, str):
        return tree.text_of(values[0])  # type: ignore[no-any-return]
    if types == {float}:
        return Texts((np.array(values),))
    return Texts.of(list(map(tree.text_of, values)))


def _what_is_read(
    passes: Passes, elements: list[Element], name: Word
) -> tuple[Hashable, Sequence[Hashable]]:
    """Return the subject and the items of a ``getfield``."""
    if isinstance(name, str):
        is_own = all(name in each.kind.fields and name not in each.added for each in elements)
        return name if is_own and name != "nsynapses" else ANYTHING, elements
    parts = passes.batch.convert.numbered(name)
    entries = _entries(elements[0], *parts) if parts and len(elements) == 1 else None
    return (ANYTHING, elements) if entries is None else (entries[0], entries[1].tolist())


def _entries(
    element: Element, prefix: str, indices: Array, suffix: str
) -> tuple[InterpolationTable, Array] | None:
    """Return the table whose entries some names mean, and their places in its flattened values."""
    entry = _ENTRY.fullmatch(f"{prefix}#{suffix}") if prefix.endswith("[") else None
    if entry is None or "#" in prefix or not fields.has(element, f"{entry[1]}->table"):
        return None
    table = element.tables.get(entry[1])
    row, column = ([int(text)] if text else [] for text in entry.groups()[1:])
    index: Any = *row, indices, *column
    if table is None or table.unknown_entries or len(index) != table.values.ndim:
        return None
    if any(np.max(each) >= size for each, size in zip(index, table.values.shape, strict=True)):
        return None
    return table, np.asarray(np.ravel_multi_index(index, table.values.shape))


def _numbers(passes: Passes, word: Word) -> Array:
    """Return the number in each pass, of a word that is nothing but a number."""
    if isinstance(word, Texts) and word.numbers is None:
        raise Unusual
    return passes.spread(passes.batch.convert.to_float(word))


def set_fields(tree: ElementTree, passes: Passes, path: Word, *items: Word) -> None:
    found = _changed(tree, passes, path)
    for name, word in zip(items[::2], items[1::2], strict=True):
        if isinstance(word, str) and not word[-1:].isdigit():
            raise Unusual
        values = _numbers(passes, word)
        if isinstance(name, str) and not fields.synapse_part(name):
            _set_plain_field(passes, found, name, values)
            continue
        prefix, indices, suffix = _indexed_name(passes, name)
        if prefix == "synapse[" and suffix in _SYNAPSE_COLUMNS:
            _set_synapses(tree, passes, found, indices, _SYNAPSE_COLUMNS[suffix], values)
        elif isinstance(path, str) and (
            entries := _entries(found.elements[0], prefix, indices, suffix)
        ):
            _set_entries(passes, *entries, values)
        else:
            raise Unusual


def _indexed_name(passes: Passes, name: Word) -> tuple[str, Array, str]:
    """Split a name such as ``synapse[{k}].weight`` around its index."""
    if isinstance(name, str):
        number, column = fields.synapse_part(name) or (0, "")
        return "synapse[", np.full(passes.count, number), f"].{column}"
    if (parts := passes.batch.convert.numbered(name)) is None:
        raise Unusual
    return parts


def _set_plain_field(passes: Passes, found: _Found, name: str, values: Array) -> None:
    elements, singles = _in_each_pass(passes, found.elements), columns.in_single(values).tolist()

    def set_coordinate(start: int, stop: int) -> None:
        for k in range(start, stop):
            setattr(elements[k], name, singles[k])

    def set_field(start: int, stop: int) -> None:
        for k in range(start, stop):
            elements[k].fields[name] = singles[k]

    if name in _COORDINATES:
        passes.will_change(name, elements, set_coordinate, may_come_last=True, moves_elements=True)
        return
    for kind in found.kinds:
        field = kind.fields.get(name)
        # Setting Em may set initVm too.
        if name == "Em" or not field or field.storage != "float" or field.is_derived:
            raise Unusual
    passes.will_change(name, elements, set_field)


def _set_synapses(
    tree: ElementTree,
    passes: Passes,
    found: _Found,
    indices: Array,
    column: str,
    values: Array,
) -> None:
    if (indices >= _synapse_counts(passes, found)).any():
        raise Unusual
    channels, numbers = _in_each_pass(passes, found.elements), indices.tolist()
    singles = values.astype(np.float32)

    def apply(start: int, stop: int) -> None:
        lists = map(_RECEIVED, channels[start:stop])
        rows = np.fromiter(map(operator.getitem, lists, numbers[start:stop]), np.intp)
        tree.synapses.write(column, rows, singles[start:stop])  # of repeats, the last one stays

    passes.will_change(f"synapse.{column}", channels, apply, may_come_last=True)


def _set_entries(passes: Passes, table: InterpolationTable, places: Array, values: Array) -> None:
    def apply(start: int, stop: int) -> None:
        table.values.put(places[start:stop], values[start:stop])  # of repeats, the last one stays
        table.changed()

    passes.will_change(table, places.tolist(), apply, may_come_last=True)


def add_synapses(tree: ElementTree, passes: Passes, first: Word, second: Word, _: str) -> None:
    senders, receivers = _changed(tree, passes, first), _changed(tree, passes, second)
    if not all("spiking" in kind.classes for kind in senders.kinds):
        raise Unusual
    if not all(kind.mechanism.takes_spikes for kind in receivers.kinds):
        raise Unusual
    sources = _in_each_pass(passes, senders.elements)
    targets = _in_each_pass(passes, receivers.elements)

    def apply(start: int, stop: int) -> None:
        add = tree.synapses.add
        for k in range(start, stop):
            add(sources[k], targets[k])

    passes.will_change(_SYNAPSES, targets, apply)


def add_messages(
    tree: ElementTree, passes: Passes, first: Word, second: Word, type: str, *slots: Word
) -> None:
    senders, receivers = _changed(tree, passes, first), _changed(tree, passes, second)
    for kind in receivers.kinds:
        accepted = kind.messages.get(type)
        if accepted is None or accepted.slots != len(slots):
            raise Unusual
    names = tuple(_slot_name(slot, senders.kinds) for slot in slots)
    numbers = [_numbers(passes, slot) for slot, name in zip(slots, names, strict=True) if not name]
    sources, targets, store = senders.elements, receivers.elements, tree.messages
    if not store.has_room(passes.count) or (numbers and any(map(shows_text, targets))):
        raise Unusual

    def apply(start: int, stop: int) -> None:
        form = store.form(type, names)
        if stop - start == passes.count:
            i, j = (np.arange(passes.count) % len(ends) for ends in (sources, targets))
            store.add_many(sources, targets, i, j, form, numbers)
            return
        for k in range(start, stop):
            first, *more = [column.item(k) for column in numbers] or [None]
            store.add(sources[k % len(sources)], targets[k % len(targets)], form, first, more)

    passes.will_change("the list of messages", targets, apply)


def _slot_name(slot: Word, source_kinds: list[ObjectType]) -> str | None:
    """Return the field that a slot of a message names, or None if it holds a number."""
    if isinstance(slot, Texts) or _NUMBER.fullmatch(slot):
        return None
    if not all(slot in kind.fields for kind in source_kinds):
        raise Unusual
    return slot
