"""Cells as their modeller thinks of them: trees of compartments, with kinds of channel on them."""

import re
from collections import Counter
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .. import paths as _paths
from .._compile import Array
from .._display import counted
from ..object_types.registry import MEMBRANES
from .cells import FROM_PARENT, CellType, Part

GEOMETRY = ("len", "dia", "x0", "y0", "z0", "x", "y", "z")  # the columns of Model.geometry
_KINETIC = re.compile(r"power$|index$|^(instant|Z_conc|tau[12]|KMg_[AB])$|_(alpha|beta)_")
_MOST_NAMED = 8


class ChannelKind(NamedTuple):
    """Channels of one object type with the same gates and kinetics, wherever they are."""

    name: str  # that most of them have
    type: str
    elements: Array  # places in Model.paths


@dataclass(frozen=True, eq=False, repr=False)
class Cells:
    """Cells with one name, one tree, and the same kinds of channel in the same places.

    Arrays of elements and of sizes have a row for each cell, and a column for each compartment or
    channel. The root is the first compartment, and a parent comes before its children.
    """

    name: str
    paths: tuple[str, ...]  # of the element that holds each cell
    compartments: Array  # places in Model.paths
    parents: Array  # a column for each compartment; -1 for the root
    lengths: Array  # 0 for a sphere. Like all sizes, NaN in a model of format 1
    diameters: Array
    starts: Array  # x, y and z along the last axis
    ends: Array
    channels: Array  # places in Model.paths
    channel_compartments: Array  # a column for each channel
    channel_kinds: tuple[ChannelKind, ...]  # for each channel

    def __len__(self) -> int:
        return len(self.compartments)

    def describe(self) -> str:
        count = len(self.parents)
        names = list(dict.fromkeys(kind.name for kind in self.channel_kinds))
        text = "1 compartment" if count == 1 else f"{count:,} compartments"
        if not names:
            return text
        listed = ", ".join([*names[:_MOST_NAMED], "..."] if len(names) > _MOST_NAMED else names)
        if len(self.channel_kinds) == len(names):
            return f"{text}; {listed}"
        kind_count = len(set(map(id, self.channel_kinds)))
        kinds = counted(kind_count, "kind")
        return f"{text}; {len(self.channel_kinds):,} channels of {kinds}: {listed}"

    def __repr__(self) -> str:
        return f"<Cells {self.name}: {len(self):,} of {self.describe()}>"


class Anatomy(NamedTuple):
    """A model's cells, grouped by their names and shapes, and the kinds of their channels."""

    cells: tuple[Cells, ...]
    channel_kinds: tuple[ChannelKind, ...]


def of(paths: Sequence[str], types: Sequence[CellType], geometry: Array) -> Anatomy:
    """Regroup cell types, which serve stepping, into the cells that a modeller would name."""
    kinds, kind_of = _channel_kinds(paths, types)
    alike: dict[tuple[Any, ...], list[tuple[Array, Array]]] = {}
    for cell_type in types:
        for membranes, parents, channels, homes in _trees(paths, cell_type):
            rows = _elements_by_cell(cell_type, membranes), _elements_by_cell(cell_type, channels)
            for compartments, carried in zip(*rows, strict=True):
                # Numbers in names are ignored, so that cell1 and cell2 are alike.
                family = _paths.split(re.sub(r"(?<![\[\d])\d+", "#", paths[compartments[0]]))[0]
                key = family, tuple(parents), tuple(homes), kind_of[carried].tobytes()
                alike.setdefault(key, []).append((compartments, carried))
    cells = []
    for (_, parents, homes, _), members in alike.items():
        members.sort(key=lambda member: _paths.split(paths[member[0][0]]))
        compartments, carried = map(np.array, zip(*members, strict=True))
        sizes = geometry[compartments]
        tops = _tops(paths, compartments)
        cells.append(
            Cells(
                name=_paths.summary(tops),
                paths=tuple(tops),
                compartments=compartments,
                parents=np.array(parents),
                lengths=sizes[..., 0],
                diameters=sizes[..., 1],
                starts=sizes[..., 2:5],
                ends=sizes[..., 5:],
                channels=carried,
                channel_compartments=np.array(homes, int),
                channel_kinds=tuple(kinds[k] for k in kind_of[carried[0]].tolist()),
            )
        )
    return Anatomy(tuple(cells), kinds)


def _elements_by_cell(cell_type: CellType, parts: list[int]) -> Array:
    """Return the elements of some parts, with a row for each cell."""
    elements = np.array([cell_type.parts[k].elements for k in parts], np.int32)
    return elements.reshape(len(parts), len(cell_type)).T


def _channel_kinds(
    paths: Sequence[str], types: Sequence[CellType]
) -> tuple[tuple[ChannelKind, ...], Array]:
    """Return the kinds of channel, and the index of each element's kind, or -1."""
    numbers: dict[Hashable, int] = {}
    kind_of = np.full(len(paths), -1, np.int32)
    traits: dict[tuple[str, ...], list[str]] = {}
    for part in (part for each in types for part in each.parts if part.mechanism.is_channel):
        if (names := tuple(part.fields)) not in traits:
            traits[names] = list(filter(_KINETIC.search, names))
        columns = [*map(part.fields.__getitem__, traits[names]), *part.tables.values()]
        rows = zip(part.elements.tolist(), *(c.tolist() for c in columns), strict=True)
        for element, *values in rows:
            # A channel whose gates are other elements can be told from its like only by its name.
            values = values or [bare_name(paths[element])]
            kind_of[element] = numbers.setdefault((part.kind, *values), len(numbers))
    kinds = []
    order = np.argsort(kind_of, kind="stable")
    groups = np.split(order, np.searchsorted(kind_of[order], np.arange(len(numbers))))[1:]
    for key, elements in zip(numbers, groups, strict=True):
        counts = Counter(bare_name(paths[k]) for k in elements.tolist())
        kinds.append(ChannelKind(counts.most_common(1)[0][0], key[0], elements))  # type: ignore[index]
    return tuple(kinds), kind_of


def is_prototype(path: str) -> bool:
    """Return whether an element is in /library, where scripts keep what they copy into cells."""
    return path.startswith(("/library/", "/library@", "/library,")) or path == "/library"


def bare_name(path: str) -> str:
    """Return an element's name, without its index or its node."""
    return _paths.split_address(path.rpartition("/")[2])[0].partition("[")[0]


def _senders(part: Part, messages: Sequence[str]) -> list[int]:
    """Return the parts of the same cell that send one of these messages to a part."""
    slots = (each.slots[0] for each in part.inputs if each.message in messages)
    return [slot.part for slot in slots if slot.elements is None]


def _trees(
    paths: Sequence[str], cell_type: CellType
) -> Iterator[tuple[list[int], list[int], list[int], list[int]]]:
    """Yield each tree's compartments and their parents, and its channels and their compartments.

    Gap junctions and graded synapses join several trees in one type.
    """
    parts = cell_type.parts
    membranes = {k: paths[p.elements[0]] for k, p in enumerate(parts) if p.kind in MEMBRANES}
    above = {k: next(iter(_senders(parts[k], FROM_PARENT)), -1) for k in membranes}
    below: dict[int, list[int]] = {k: [] for k in (-1, *membranes)}
    for k, parent in above.items():
        below[parent if parent in membranes and above[parent] != k else -1].append(k)
    home = {sender: k for k in membranes for sender in _senders(parts[k], ("CHANNEL", "INJECT"))}
    by_path = {path: k for k, path in membranes.items()}
    carried: dict[int, list[int]] = {k: [] for k in membranes}
    for k, part in enumerate(parts):
        if part.mechanism.is_channel:
            holder = paths[part.elements[0]]
            while holder and holder not in by_path:
                holder = holder.rpartition("/")[0]
            carried.get(home.get(k, by_path.get(holder, -1)), []).append(k)
    column: dict[int, int] = {}
    for root in (*below[-1], *membranes):  # a ring has no root, and is cut open
        if root in column:
            continue
        order, parents, column[root] = [root], [-1], 0
        for k in order:
            for child in (each for each in below[k] if each not in column):
                column[child] = len(order)
                order.append(child)
                parents.append(column[k])
        channels, homes = [], []
        for k in order:
            channels += sorted(carried[k], key=lambda channel: paths[parts[channel].elements[0]])
            homes += [column[k]] * len(carried[k])
        yield order, parents, channels, homes


def _tops(paths: Sequence[str], compartments: Array) -> list[str]:
    """Return for each cell the path of the element that holds its compartments."""
    steps = [paths[k].split("/") for k in compartments[0].tolist()]
    depth = next(
        (k for k, names in enumerate(zip(*steps, strict=False)) if len(set(names)) > 1),
        min(map(len, steps)),
    )
    if len(steps) == 1 and steps[0][-1] == "soma":
        depth -= 1
    return ["/".join(paths[k].split("/")[: max(depth, 2)]) for k in compartments[:, 0].tolist()]
