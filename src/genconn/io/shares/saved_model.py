"""Looks into a saved model, in memory that does not grow with its elements or its synapses."""

import array
import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..._compile import Array
from ...errors import GenconnError
from ...model.cells import NODE
from ...model.indexing import places_in
from ...model.units import UnitEvidence
from ...object_types.registry import mechanism_of
from .. import description
from ..runs import model_files
from . import archive, lazy_json
from .archive import Archive, StoredArray

Entry = dict[str, Any]  # a type or a part, as `genconn.io.runs.model_files` describes it
_MOST_PENDING = 1000  # parts whose fields wait to be added to the evidence


def damaged(what: str) -> GenconnError:
    return GenconnError(f"it is damaged: {what} do not fit its elements")


@dataclass(eq=False)
class StoredType:
    """A `CellType` in the file. Here, each of its rows is a *cell*, even if it is only a device."""

    first_cell: int  # the cells of all types are numbered consecutively
    size: int
    is_input: bool  # whether it is among the model's inputs, and not its cell types
    counts: dict[str, int] = field(default_factory=dict)  # of its parts, by object type
    trees: int = 0  # of compartments in each cell; several if gap junctions join them
    # For each slot that reads outside the cell, the sender in each cell.
    senders: list[Array] = field(default_factory=list)

    @property
    def cells(self) -> slice:
        return slice(self.first_cell, self.first_cell + self.size)

    @property
    def is_rule(self) -> bool:
        """Whether it is a rule of plasticity, which acts on each channel by itself."""
        return all(mechanism_of(kind).is_plasticity_rule for kind in self.counts)


class Located(NamedTuple):
    """Where some elements are."""

    cells: Array
    parts: Array  # the place of each in its cell


class SavedModel:
    """The description of a saved model, with a summary of each of its types."""

    def __init__(self, file: Archive) -> None:
        self.array = file.array
        if "genconn" not in file:
            raise GenconnError("it is an .npz file, but not a model saved by genconn")
        description.require_known_version(lazy_json.parse(file.member("genconn")))
        if model_files.KEY not in file:
            raise GenconnError(
                "it contains a network, not a whole model; a saved model is what genconn.save "
                "writes for the result of genconn.import_model"
            )
        self.described: Entry = lazy_json.parse(file.member(model_files.KEY))
        model_files.require_known_version(self.described)
        self.element_count = len(self.described["paths"])
        self.types: list[StoredType] = []
        self.cell_count, self.has_nodes = 0, False
        self.unit_evidence = UnitEvidence()
        self._pending: dict[bool, list[dict[str, Array]]] = {False: [], True: []}
        # Where each part's elements are stored. A large cell has too many parts to keep objects.
        self._element_members: list[str] = []
        self._element_starts = array.array("q")
        for key in ("cell_types", "inputs"):
            for entry in self.described[key]:
                self.types.append(self._summary(entry, key == "inputs"))
                self.cell_count += self.types[-1].size
        for are_compartments, fields in self._pending.items():
            self.unit_evidence.add(fields, are_compartments)
            fields.clear()
        self._require_each_element_once()

    def entries(self) -> Iterator[tuple[StoredType, Entry]]:
        """Yield each type with its description."""
        described = (entry for key in ("cell_types", "inputs") for entry in self.described[key])
        return zip(self.types, described, strict=True)

    def type_of(self, cells: Array) -> Array:
        """Return the index in ``types`` for each of some cells."""
        return np.searchsorted([each.first_cell for each in self.types], cells, "right") - 1

    def paths(self, elements: Array) -> tuple[str, ...]:
        return tuple(lazy_json.take(self.described["paths"], elements.tolist()))

    def indices(self, values: Array, count: int, what: str) -> Array:
        """Return some indices into ``count`` things, unless they are not that."""
        if values.dtype.kind != "i" or ((values < 0) | (values >= count)).any():
            raise damaged(what)
        return values

    def _summary(self, entry: Entry, is_input: bool) -> StoredType:
        (first_part,) = lazy_json.take(entry["parts"], [0])
        size = len(self.array(first_part["elements"]))
        found, cable = StoredType(self.cell_count, size, is_input), _Cable()
        for place, part in enumerate(entry["parts"]):
            member, start, *shape = part["elements"]
            if shape != [size] or not size:
                raise damaged("its cell types")
            self._element_members.append(sys.intern(member))
            self._element_starts.append(start)
            found.counts[part["kind"]] = found.counts.get(part["kind"], 0) + 1
            mechanism = mechanism_of(part["kind"])
            self._add_evidence(part, size, mechanism.is_compartment)
            if mechanism.is_membrane:
                cable.add(place, part["inputs"])
            if not mechanism.is_plasticity_rule:
                found.senders += self._senders_outside(part, size)
        found.trees = cable.trees()
        return found

    def _senders_outside(self, part: Entry, size: int) -> list[Array]:
        """Return the senders of a part's messages from other cells, as one row for each slot."""
        slots = (slot for _, own in part["inputs"] for slot in own)
        rows = (self.array(senders).read() for _, _, senders in slots if senders)
        senders = np.fromiter(rows, np.dtype((np.int32, (size,))))
        return [self.indices(senders, self.element_count, "its messages")] if len(senders) else []

    def _add_evidence(self, part: Entry, size: int, is_compartment: bool) -> None:
        names, reference = part["fields"]
        rows = {
            name: self.array(reference).row(k)
            for k, name in enumerate(names)
            if name in UnitEvidence.FIELDS or name == NODE
        }
        if nodes := rows.pop(NODE, None):
            self.has_nodes = self.has_nodes or any(block.any() for _, block in nodes.blocks())
        pending = self._pending[is_compartment]
        for first in range(0, size if rows else 0, archive.BLOCK):
            pending.append({n: row.read(first, first + archive.BLOCK) for n, row in rows.items()})
            if len(pending) >= _MOST_PENDING or len(pending) * size >= archive.BLOCK:
                self.unit_evidence.add(pending, is_compartment)
                pending.clear()

    def _parts(self) -> Iterator[tuple[StoredType, int, StoredArray]]:
        """Yield the type of every part, its place there, and its elements."""
        stored = zip(self._element_members, self._element_starts, strict=True)
        for each in self.types:
            for place in range(sum(each.counts.values())):
                yield each, place, self.array([*next(stored), each.size])

    def _require_each_element_once(self) -> None:
        """Compare a checksum of all parts' elements with that of the places in the paths."""

        def checksum(elements: Array) -> int:
            return int(np.square(elements.astype(np.uint64) + np.uint64(1)).sum())

        count, difference = self.element_count, 0
        for _, _, elements in self._parts():
            for _, block in elements.blocks():
                difference += checksum(self.indices(block, count, "its cell types"))
        if (difference - count * (count + 1) * (2 * count + 1) // 6) % 2**64:
            raise damaged("its paths")

    def locate(self, elements: Array) -> Located:
        """Find some elements, whose numbers must rise."""
        found = Located(*np.full((2, len(elements)), -1, np.int32))
        for each, place, stored in self._parts() if len(elements) else ():
            for first, block in stored.blocks():
                places = places_in(elements, block)
                rows = np.flatnonzero(places >= 0)
                found.cells[places[rows]] = each.first_cell + first + rows
                found.parts[places[rows]] = place
        if (found.cells < 0).any():
            raise damaged("its paths")
        return found

    def elements_of(self, is_chosen: Array) -> Array:
        """Return in rising order all elements of the cells in a mask."""
        pieces = [np.empty(0, np.int32)]
        rows = {each: np.flatnonzero(is_chosen[each.cells]) for each in self.types}
        pieces += (stored.take(rows[each]) for each, _, stored in self._parts() if len(rows[each]))
        return np.sort(np.concatenate(pieces))


class _Cable:
    """Counts the trees among the compartments of a cell."""

    def __init__(self) -> None:
        self._count = 0
        self._to_parents: set[tuple[int, int]] = set()  # a child and its parent
        self._from_children: set[tuple[int, int]] = set()

    def add(self, place: int, inputs: Iterable[Any]) -> None:
        self._count += 1
        parents = []
        for message, slots in inputs:
            for name, sender, _ in list(slots)[:1]:
                if message in ("PARENT", "AXIAL"):
                    parents.append((place, sender))
                if message == "PARENT" or (message == "RAXIAL" and name == "Ra"):
                    edge = (place, sender) if message == "PARENT" else (sender, place)
                    self._from_children.add(edge)
        self._to_parents.update(parents[:1])

    def trees(self) -> int:
        return self._count - len(self._to_parents & self._from_children)
