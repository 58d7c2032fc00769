"""Describes like elements together: one in full, and the values of the others as arrays."""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np

from .._compile import Array
from ..elements.tree import ElementTree
from ..model.indexing import Numbering, distinct, groups, same_bits
from ..model.timing import LEAST_FREQUENCY
from ..object_types import catalogue, kinds
from ..object_types.mechanism import Mechanism
from ..scripting.outcomes import Value
from .described import Described
from .describing import MOST_SYNAPSES
from .records import Batch, Records, plain_values

FEWEST = 4  # in a batch; fewer elements are described more quickly one by one

# An element has these although they are not among its ``fields``.
_ATTRIBUTES = ("x", "y", "z", "index", "nsynapses")

Fields = Mapping[str, Value]


class _Layer:
    """A mapping of fields for each of some elements. Copies of an element often share one."""

    def __init__(self, mappings: Sequence[Fields]) -> None:
        identities = np.fromiter(map(id, mappings), np.uintp, len(mappings))
        _, firsts, self._mapping_of = np.unique(identities, True, True)
        self._mappings = list(map(mappings.__getitem__, firsts.tolist()))
        names: Numbering[tuple[str, ...]] = Numbering()
        self.names_of = names.of(map(tuple, self._mappings))[self._mapping_of]
        self.names = list(names)

    def read(self, chosen: Array, names: Sequence[str]) -> tuple[Array, Array]:
        """Return `plain_values` of some of the elements."""
        numbers = self._mapping_of[chosen]
        firsts, which = distinct(numbers)
        mappings = list(map(self._mappings.__getitem__, numbers[firsts].tolist()))
        values, is_plain = plain_values(mappings, names)
        return values[:, which], is_plain[which]


def put_by_own_fields(
    tree: ElementTree, records: Records, places: Array, describe: Callable[[int], Described]
) -> None:
    """Put elements into batches that are stepped from their own fields, and not a solver's copies.

    They must have one type, clock and method, the same tables and the same added fields.
    """
    first = records.elements[places[0]]
    mechanism = first.mechanism
    if len(places) < FEWEST or not mechanism.is_translated or _looks_at_each_element(mechanism):
        return
    names = catalogue.fields_of(first.kind.base)
    for name in names:
        if name in first.added or name in _ATTRIBUTES or kinds.stem(name) in tree.unknown_fields:
            return
    fields = [records.elements[place].stored_fields for place in places.tolist()]
    put_batches(records, places, [fields], names, describe)


def _looks_at_each_element(mechanism: Mechanism) -> bool:
    """Return whether a mechanism could describe two copies differently, apart from their values."""
    own = type(mechanism)
    has_a_say = own.describe, own.writes_tables
    is_usual = has_a_say == (Mechanism.describe, Mechanism.writes_tables)
    return not (is_usual or mechanism.is_described_alike)


def put_batches(
    records: Records,
    places: Array,
    layers: Sequence[Sequence[Fields]],
    wanted: Collection[str] | None,
    describe: Callable[[int], Described],
) -> None:
    """Put some elements into batches, as far as their values allow that.

    The elements must be alike in all that ``describe`` looks at, apart from the fields that it
    copies from ``layers``. Each layer has a mapping for each element, and overrides the layers
    before it. ``wanted`` may restrict the fields that are copied.
    """
    elements = records.elements
    channels = places.tolist() if elements[places[0]].has_synapses else []
    if max([len(elements[place].received) for place in channels], default=0) > MOST_SYNAPSES:
        return  # one of them has an obstacle
    structural = catalogue.structural_fields_of(elements[places[0]].kind.base)
    for chosen, columns in _with_same_names(list(map(_Layer, layers)), wanted):
        choices = [columns.pop(name) for name in structural if name in columns]
        if "frequency" in columns:  # it decides whether a channel draws random numbers
            choices.append((columns["frequency"] > LEAST_FREQUENCY).astype(float))
        for same in groups(same_bits(choices, len(chosen))):
            if len(same) < FEWEST or (example := describe(places.item(chosen[same[0]]))).obstacle:
                continue
            first, is_plain = plain_values([example.values], list(example.values))
            if is_plain.all():
                values = np.repeat(first, len(same), axis=1)
                for row, name in zip(values, example.values, strict=True):
                    if name in columns:
                        row[:] = columns[name][same]
                records.put_batch(places[chosen[same]], Batch(example, values))


def _with_same_names(
    layers: list[_Layer], wanted: Collection[str] | None
) -> Iterator[tuple[Array, dict[str, Array]]]:
    """Yield sets of elements that have set the same fields to plain numbers, and those numbers."""
    for chosen in groups(distinct(*(layer.names_of for layer in layers))[1]):
        if len(chosen) < FEWEST:
            continue
        columns: dict[str, Array] = {}
        are_plain = np.ones(len(chosen), bool)
        for layer in layers:
            names = layer.names[layer.names_of[chosen[0]]]
            copied = [name for name in names if wanted is None or name in wanted]
            values, is_plain = layer.read(chosen, copied)
            columns.update(zip(copied, values, strict=True))
            are_plain &= is_plain
        if not are_plain.all():
            chosen, columns = chosen[are_plain], {n: c[are_plain] for n, c in columns.items()}
        if len(chosen):
            yield chosen, columns
