"""Turn cables on their side: a row for each compartment, and one part for each kind of element.

Where a compartment lacks an element, that row's is a copy of another's, which has no effect.
"""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from ..model.cells import CellType, Input, Part, Slot
from .builder import NotPorted
from .regrouping import shape_of
from .trees import HOME

# Messages whose terms are added up, so that a row can do without.
_ADDED = frozenset(
    [
        "CHANNEL",
        "INJECT",
        "PUMP",
        "GAP",
        "EREST",
        "I_Ca",
        "fI_Ca",
        "INCREASE",
        "DECREASE",
        "ACTIVATION",
        "PERMEABILITY",
        "ADD_GBAR",
        "INFLUX",
        "OUTFLUX",
        "FINFLUX",
        "FOUTFLUX",
        "STOREINFLUX",
        "STOREOUTFLUX",
        "DIFF_UP",
        "DIFF_DOWN",
        "BDIFF_UP",
        "BDIFF_DOWN",
        "BUFFER",
        "TAUPUMP",
        "EQTAUPUMP",
        "MMPUMP",
        "HILLPUMP",
    ]
)
_SIZES = ("Gbar", "gbar", "gmax", "norm", "Gk", "frequency", "vmax")
_CONDUCTANCES = re.compile(r"chan|tabcurrent|ddsyn|leakage")
_ROUNDS = 4  # how far back the messages of an element count for its kind


class Piece(NamedTuple):
    """One compartment of like cells."""

    parts: Sequence[Part]
    sorts: dict[int, int]  # of each of its elements, the membrane first


class Sorter:
    """Elements are of one sort if one set of equations serves them."""

    def __init__(self, paths: Sequence[str]) -> None:
        self._paths = paths
        self._numbers: dict[Hashable, int] = {"membrane": 0}

    def _number(self, key: Hashable) -> int:
        return self._numbers.setdefault(key, len(self._numbers))

    def pieces(self, cell_type: CellType) -> list[Piece]:
        parts = cell_type.parts
        members: dict[int, list[int]] = {}
        for k, part in enumerate(parts):
            home = next(m for m in reversed(part.inputs) if m.message == HOME)
            members.setdefault(home.slots[0].part, []).append(k)
        return [Piece(parts, self._sorts(parts, own)) for own in members.values()]

    def _sorts(self, parts: Sequence[Part], members: list[int]) -> dict[int, int]:
        counts, sorts = Counter[Hashable](), {members[0]: 0}
        for k in sorted(members[1:], key=lambda k: self._paths[parts[k].elements[0]]):
            part, name = parts[k], self._paths[parts[k].elements[0]].rpartition("/")[2]
            tables = tuple(numbers.item(0) for numbers in part.tables.values())
            if _CONDUCTANCES.search(part.kind) or part.kind in ("Mg_block", "spikegen"):
                name = "" if tables else re.sub(r"[\d\[\]]+$", "", name)
            counts[key := (part.kind, name, tables, shape_of(part))] += 1
            sorts[k] = self._number((key, counts[key]))
        first = dict(sorts)
        for _ in range(_ROUNDS):
            heard = {
                k: tuple(_key(m, sorts, k) for m in parts[k].inputs if not _adds(parts[k], m))
                for k in sorts
            }
            sorts = {k: own and self._number((own, heard[k])) for k, own in first.items()}
        return sorts


def _adds(part: Part, message: Input) -> bool:
    return message.message in _ADDED and part.kind != "Mg_block"


def _key(message: Input, sorts: dict[int, int], reader: int) -> Hashable:
    slots = ((s.field, "own" if s.part == reader else sorts.get(s.part)) for s in message.slots)
    return message.message, *slots


class _Column:
    """One sort of element, as it is gathered."""

    def __init__(self, first: Part, size: int) -> None:
        self.kind, self.tables, self.size = first.kind, first.tables, size
        self.elements = np.full(size, -1, np.int32)
        self.fields: dict[str, Array] = {}
        self.messages: dict[Any, tuple[Array, list[Array]]] = {}  # which rows, and from where

    def take(self, piece: Piece, k: int, rows: slice) -> None:
        part, counts = piece.parts[k], Counter[Hashable]()
        self.elements[rows] = part.elements
        for name, values in part.fields.items():
            if name not in self.fields:
                self.fields[name] = np.full(self.size, values[0])
            self.fields[name][rows] = values
        for message in (m for m in part.inputs if m.message not in (HOME, "PARENT")):
            counts[key := _key(message, piece.sorts, k)] += 1
            if (key := (key, counts[key])) not in self.messages:
                sources = [np.full(self.size, -1, np.int32) for _ in message.slots]
                self.messages[key] = np.zeros(self.size), sources
            has, sources = self.messages[key]
            has[rows] = 1 if message.slots[0].elements is None else message.slots[0].elements >= 0
            for own, (_, source, elements) in zip(sources, message.slots, strict=True):
                if source not in piece.sorts:
                    own[rows] = piece.parts[source].elements if elements is None else elements


def _is_silent(columns: dict[int, _Column], sort: int) -> Array:
    """Return the rows in which an element gives nothing of itself."""
    column = columns[sort]
    is_absent = column.elements < 0
    if column.kind == "Mg_block":
        channels = [key[0][1][1] for key in column.messages if key[0][0].startswith("CHANNEL")]  # type: ignore[index]
        return (
            is_absent & (channels[-1] is None or _is_silent(columns, channels[-1]))
            if channels
            else is_absent
        )
    return is_absent & bool(
        _CONDUCTANCES.search(column.kind) or column.kind in ("mmpump", "hillpump")
    )


def _part(columns: dict[int, _Column], sort: int) -> Part:
    column, places = columns[sort], {own: k for k, own in enumerate(columns)}
    fields, is_absent, inputs = column.fields, column.elements < 0, []  # type: tuple[dict[str, Array], Array, list[Input]]
    if is_absent.any():
        fields["is_there"] = 1.0 - is_absent
        for name in fields.keys() & {*_SIZES, *"XY" * ("norm" in fields)}:
            fields[name][is_absent] = 0
    for key, (has, sources) in column.messages.items():
        (name, *slots), _ = key
        own = [sort if source == "own" else source for _, source in slots]
        is_idle = is_absent | (has > 0)
        if own[0] is None:
            is_idle |= name in ("INJECT", "ACTIVATION", "I_Ca", "INFLUX")  # its variable stays 0
        elif own[0] != sort:
            is_idle |= _is_silent(columns, own[0])
        if not is_idle.all() and (name not in _ADDED or column.kind == "Mg_block"):
            raise NotPorted(f"{column.kind} with other {name} messages in each compartment")
        if not is_idle.all():
            fields[f"has_{len(inputs)}"] = has
        made = (
            Slot(field, -1, elements) if source is None else Slot(field, places[source])
            for (field, _), source, elements in zip(slots, own, sources, strict=True)
        )
        inputs.append(Input(name, tuple(made)))
    tables = {name: np.full(column.size, numbers[0]) for name, numbers in column.tables.items()}
    return Part(column.kind, column.elements, fields, tables, tuple(inputs))


def _sheet(name: str, pieces: Sequence[Piece], rows: Sequence[slice], size: int) -> CellType:
    columns: dict[int, _Column] = {}
    for piece, own in zip(pieces, rows, strict=True):
        for k, sort in piece.sorts.items():
            if sort not in columns:
                columns[sort] = _Column(piece.parts[k], size)
            columns[sort].take(piece, k, own)
    return CellType(name, tuple(_part(columns, sort) for sort in columns))


def of_cells(cell_type: CellType, sorter: Sorter) -> CellType:
    """The compartments of one cell come after those of another, each depth first."""
    pieces = sorter.pieces(cell_type)
    rows = [slice(k, None, len(pieces)) for k in range(len(pieces))]
    return _sheet(cell_type.name, pieces, rows, len(pieces) * len(cell_type))


def by_mix(cell_types: Sequence[CellType], sorter: Sorter) -> Iterator[CellType]:
    """Each has the compartments, of any cells, that hold the same sorts of element."""
    mixes: dict[Hashable, list[Piece]] = {}
    for piece in (piece for each in cell_types for piece in sorter.pieces(each)):
        mixes.setdefault(frozenset(piece.sorts.values()), []).append(piece)
    for number, pieces in enumerate(mixes.values()):
        ends = np.cumsum([0, *(len(piece.parts[0].elements) for piece in pieces)]).tolist()
        yield _sheet(f"mix{number}", pieces, list(map(slice, ends, ends[1:])), ends[-1])
