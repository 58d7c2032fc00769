"""Reads what one rank needs of a saved model, and makes a `Model` of it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from ..._compile import Array
from ...errors import GenconnError
from ...model import CellType, Changes, Input, Model, Part, Slot, Synapses, Table, soundness
from ...model.anatomy import GEOMETRY
from ...model.context import Context
from ...model.electrodes import Currents, Electrode
from ...model.indexing import places_in
from ...model.protocol import SYNAPSE_FIELDS, Protocol
from ...model.share import COPY, OWN, STAND_IN, STAND_IN_FIELD, Share, Totals
from ...network import Network
from ...object_types.registry import AXONS, RANDOM_SOURCES
from ..runs import model_files
from . import lazy_json
from .archive import StoredArray
from .decomposition import Decomposition
from .saved_model import Entry, SavedModel, damaged

_NONE = np.empty(0, np.int32)


def _joined(arrays: Iterable[Array]) -> Array:
    return np.concatenate([_NONE, *arrays])


def _senders(types: Iterable[CellType]) -> Array:
    """Return the elements that the messages of some types read outside their cells."""
    parts = (part for each in types for part in each.parts)
    slots = (slot for part in parts for message in part.inputs for slot in message.slots)
    return _joined(slot.elements for slot in slots if slot.elements is not None)


class ShareReader:
    """Reads the share of one rank. Until `read` renumbers them, indices are the whole model's."""

    def __init__(self, saved: SavedModel, decomposition: Decomposition, rank: int) -> None:
        self._saved, self._decomposition, self._rank = saved, decomposition, rank
        self._is_own_cell = decomposition.owners == rank
        self._own = saved.elements_of(self._is_own_cell)

    def read(self) -> Share:
        saved = self._saved
        synapse_rows, synapses = self._synapses()
        sources = np.unique(synapses.sources)
        source_cells = saved.locate(sources).cells
        is_needed = self._is_own_cell.copy()
        is_needed[source_cells[~self._decomposition.is_dependent[source_cells]]] = True
        cell_types, inputs = self._types(self._decomposition.with_senders(is_needed))
        held = np.sort(_joined(p.elements for t in (*cell_types, *inputs) for p in t.parts))
        elements, wanted = held, np.union1d(sources, _senders(inputs))
        while len(wanted := wanted[places_in(elements, wanted) < 0]):
            stand_ins = list(self._stand_ins(wanted))
            inputs += stand_ins
            elements, wanted = np.union1d(elements, wanted), np.unique(_senders(stand_ins))
        roles = np.full(len(elements), STAND_IN, np.int8)
        roles[elements.searchsorted(held)] = COPY
        roles[elements.searchsorted(self._own)] = OWN

        def renumbered(numbers: Array) -> Array:
            return places_in(elements, numbers).astype(np.int32)

        parts = [part for each in (*cell_types, *inputs) for part in each.parts]
        tables = np.unique(_joined(numbers for part in parts for numbers in part.tables.values()))
        model = Model(
            Network(),
            saved.paths(elements),
            tuple(_renumbered(each, elements, tables) for each in cell_types),
            tuple(_renumbered(each, elements, tables) for each in inputs),
            self._tables(tables),
            Synapses(renumbered(synapses.sources), renumbered(synapses.targets), *synapses[2:]),
            self._protocol(elements, roles, synapse_rows),
            self._notes(),
            self._geometry(elements),
            saved.described.get("time_unit"),
            electrodes=tuple(self._electrodes(elements)),
            context=self._context(np.flatnonzero(roles == STAND_IN)),
        )
        if cause := soundness.flaw(model):
            raise GenconnError(f"it is damaged: {cause}")
        return Share(model, elements, roles, self._totals())

    def _context(self, stand_ins: Array) -> Context:
        saved = self._saved
        kinds = frozenset(kind for each in saved.types for kind in each.counts)
        readers = (kind for each in saved.types if each.senders for kind in each.counts)
        is_driven = any(kind in RANDOM_SOURCES for kind in readers)
        return Context(saved.unit_evidence, kinds, saved.has_nodes, is_driven, stand_ins)

    def _totals(self) -> Totals:
        saved = self._saved
        cells = sum(each.size * each.trees for each in saved.types)
        synapses = len(saved.array(next(iter(saved.described["synapses"]))))
        return Totals(cells, saved.element_count, synapses)

    def _rows_with(self, column: StoredArray, wanted: Array, count: int, what: str) -> Array:
        """Return the rows in which a column of indices into ``count`` things has a wanted one."""
        found = [np.empty(0, np.int64)]
        for first, block in column.blocks():
            is_wanted = places_in(wanted, self._saved.indices(block, count, what)) >= 0
            found.append(first + np.flatnonzero(is_wanted))
        return np.concatenate(found)

    def _columns(self, references: Iterable[Any], what: str) -> list[StoredArray]:
        columns = list(map(self._saved.array, references))
        if len({column.shape for column in columns}) != 1:
            raise damaged(what)
        return columns

    def _synapses(self) -> tuple[Array, Synapses]:
        """Return the synapses onto this rank's cells, and their places among all synapses."""
        count, what = self._saved.element_count, "its synapses"
        columns = self._columns(self._saved.described["synapses"], what)
        rows = self._rows_with(columns[1], self._own, count, what)
        synapses = Synapses(*(column.take(rows) for column in columns))
        self._saved.indices(synapses.sources, count, what)
        return rows, synapses

    def _types(self, is_held: Array) -> tuple[list[CellType], list[CellType]]:
        """Return the cell types and the inputs, with only the cells in a mask."""
        found: dict[bool, list[CellType]] = {False: [], True: []}
        for stored, entry in self._saved.entries():
            if stored.is_rule:
                found[stored.is_input] += self._rules(entry, is_held[stored.cells])
            elif len(rows := np.flatnonzero(is_held[stored.cells])):
                parts = tuple(self._part(part, rows, part["inputs"]) for part in entry["parts"])
                found[stored.is_input].append(CellType(entry["name"], parts))
        return found[False], found[True]

    def _rules(self, entry: Entry, is_held: Array) -> Iterator[CellType]:
        """Yield each rule of plasticity, with only the messages of this rank's channels."""
        (part,) = entry["parts"]
        messages: list[list[Any]] = [[] for _ in is_held]
        for message in part["inputs"]:
            _, ((_, _, channels), *_) = message
            is_own = places_in(self._own, self._saved.array(channels).read()) >= 0
            for row in np.flatnonzero(is_own).tolist():
                messages[row].append(message)
        for row, own in enumerate(messages):
            if own or is_held[row]:
                yield CellType(entry["name"], (self._part(part, np.array([row]), own),))

    def _stand_ins(self, elements: Array) -> Iterator[CellType]:
        """Yield a type for each part that has some of these elements.

        They lose their messages. Only an axon keeps its, since it relays another element's spikes.
        """
        cells, places = self._saved.locate(elements)
        type_of = self._saved.type_of(cells)
        present = set(type_of.tolist())
        for number, (stored, entry) in enumerate(self._saved.entries()):
            if number not in present:
                continue
            is_of_type = type_of == number
            for place in np.unique(places[is_of_type]).tolist():
                rows = np.sort(cells[is_of_type & (places == place)]) - stored.first_cell
                (part,) = lazy_json.take(entry["parts"], [place])
                messages = part["inputs"] if part["kind"] in AXONS else ()
                inputs = [
                    (name, [_from_outside(slot, entry) for slot in slots])
                    for name, slots in messages
                ]
                stand_in = self._part(part, rows, inputs)
                stand_in.fields[STAND_IN_FIELD] = np.ones(len(rows))
                yield CellType(entry["name"], (stand_in,))

    def _part(self, entry: Entry, rows: Array, messages: Iterable[Any]) -> Part:
        def taken(reference: Any) -> Array:
            return self._saved.array(reference).take(rows)

        inputs = tuple(
            Input(name, tuple(Slot(field, k, at and taken(at)) for field, k, at in slots))
            for name, slots in messages
        )
        names, values = entry["fields"]
        columns = self._saved.array(values).take_columns(rows) if len(names) else ()
        fields = dict(zip(names, columns, strict=True))
        tables = {name: taken(reference) for name, reference in entry["tables"].items()}
        return Part(entry["kind"], taken(entry["elements"]), fields, tables, inputs)

    def _whole(self, reference: Any) -> Array:
        return self._saved.array(reference).read()

    def _tables(self, numbers: Array) -> tuple[Table, ...]:
        entries = self._saved.described["tables"]
        self._saved.indices(numbers, len(entries), "its tables")
        chosen = map(lazy_json.loaded, lazy_json.take(entries, numbers.tolist()))
        return tuple(model_files.table_from(entry, self._whole) for entry in chosen)

    def _protocol(self, elements: Array, roles: Array, synapse_rows: Array) -> Protocol:
        entry, changes = lazy_json.loaded(self._saved.described["protocol"]), {}
        simulated = elements[roles != STAND_IN]
        for name, references in entry["changes"].items():
            columns = self._columns(references, "its protocol")
            if name in SYNAPSE_FIELDS:
                wanted, listed, count = synapse_rows, synapse_rows, self._totals().synapses
            else:
                wanted, listed, count = simulated, elements, self._saved.element_count
            if len(rows := self._rows_with(columns[1], wanted, count, "its protocol")):
                steps, targets, values = (column.take(rows) for column in columns)
                changes[name] = Changes(steps, listed.searchsorted(targets), values)
        protocol = model_files.protocol_from(entry | {"changes": {}}, self._whole)
        return replace(protocol, changes=changes)

    def _notes(self) -> dict[str, Any]:
        """Only the first rank reports, and some notes list every spike source."""
        notes = self._saved.described["notes"]
        if self._rank == 0:
            return dict(lazy_json.loaded(notes))
        return {name: note for name, note in notes.items() if isinstance(note, str)}

    def _geometry(self, elements: Array) -> Array | None:
        if not (reference := self._saved.described.get("geometry")):
            return None
        stored = self._saved.array(reference)
        if stored.shape != (self._saved.element_count, len(GEOMETRY)):
            raise damaged("its sizes")
        return stored.take(elements)

    def _electrodes(self, elements: Array) -> Iterator[Electrode]:
        """Yield every electrode with the currents of this rank's own elements."""
        count, what = self._saved.element_count, "its electrodes"
        found: dict[tuple[Any, ...], tuple[Array, Array]] = {}  # an array has common senders
        for entry in map(lazy_json.loaded, self._saved.described.get("electrodes", ())):
            currents = []
            for field, senders, weights, is_from_last_step in entry["currents"]:
                columns, key = self._columns([senders, weights], what), tuple(senders)
                if key not in found:
                    rows = self._rows_with(columns[0], self._own, count, what)
                    found[key] = rows, elements.searchsorted(columns[0].take(rows))
                rows, own = found[key]
                currents.append(Currents(field, own, columns[1].take(rows), is_from_last_step))
            yield Electrode(**entry | {"currents": tuple(currents)})


def _from_outside(slot: Any, cell_type: Entry) -> list[Any]:
    """Return the description of a slot whose sender is named by its elements, and not its part."""
    field, place, elements = slot
    if not elements:
        (sender,) = lazy_json.take(cell_type["parts"], [place])
        elements = sender["elements"]
    return [field, -1, elements]


def _renumbered(cell_type: CellType, elements: Array, tables: Array) -> CellType:
    """Return a type whose indices are places among some elements and tables."""

    def places(numbers: Array) -> Array:
        return places_in(elements, numbers).astype(np.int32)

    def slot(old: Slot) -> Slot:
        return old if old.elements is None else old._replace(elements=places(old.elements))

    def part(old: Part) -> Part:
        inputs = tuple(Input(name, tuple(map(slot, slots))) for name, slots in old.inputs)
        own = {name: tables.searchsorted(numbers) for name, numbers in old.tables.items()}
        return Part(old.kind, places(old.elements), old.fields, own, inputs)

    return CellType(cell_type.name, tuple(map(part, cell_type.parts)))
