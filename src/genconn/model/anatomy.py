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
from ..object_types.registry import mechanism_of
from .cells import FROM_PARENT, CellType
from .indexing import Numbering, distinct, groups, ranges, same_bits
from .input_lists import SlotForm
from .part_table import PartTable, table_of

GEOMETRY = ("len", "dia", "x0", "y0", "z0", "x", "y", "z")  # the columns of Model.geometry
_KINETIC = re.compile(r"power$|index$|^(instant|Z_conc|tau[12]|KMg_[AB])$|_(alpha|beta)_")
_INDEX = re.compile(r"\[\d+\](?=[/@]|$)")
_NUMBER = re.compile(r"(?<![\[\d])\d+")
_MOST_NAMED = 8


class ChannelKind(NamedTuple):
    """A channel kind groups the channels that have the same object type, gates and kinetics.

    Attributes
    ----------
    name
        The name that most of the channels have.
    type
        GENESIS's object type.
    elements
        The channels, as indices in ``Model.paths``.
    """

    name: str
    type: str
    elements: Array


@dataclass(frozen=True, eq=False, repr=False)
class Cells:
    """This class groups the cells that have the same name, the same tree and the same channels.

    Arrays of elements and of sizes have a row for each cell, and a column for each compartment or
    channel. The root is the first compartment, and a parent comes before its children. Sizes are in
    the script's unit of length. They are NaN in a model that was saved in format 1.

    Attributes
    ----------
    name, paths
        A pattern that names all the cells, and the path of the element that contains each.
    compartments, channels
        The elements, as indices in ``Model.paths``.
    parents
        For each compartment, the column of its parent, or -1 for the root.
    lengths, diameters
        The sizes of the compartments. A sphere has a length of 0.
    starts, ends
        The end points of the compartments, with x, y and z along the last axis.
    channel_compartments, channel_kinds
        For each channel, the column of its compartment, and its `ChannelKind`.
    """

    name: str
    paths: tuple[str, ...]
    compartments: Array
    parents: Array
    lengths: Array
    diameters: Array
    starts: Array
    ends: Array
    channels: Array
    channel_compartments: Array
    channel_kinds: tuple[ChannelKind, ...]

    def __len__(self) -> int:
        return len(self.compartments)

    def describe(self) -> str:
        """Return a line that counts a cell's compartments and names its channels."""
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
        return f"<Cells {self.name}: {counted(len(self), 'cell')} of {self.describe()}>"


class Anatomy(NamedTuple):
    """An anatomy describes a model's cells as trees of compartments with channels.

    `Model.anatomy` returns one. ``cells`` has a `Cells` for each name and shape of cell, and
    ``channel_kinds`` has each `ChannelKind`.
    """

    cells: tuple[Cells, ...]
    channel_kinds: tuple[ChannelKind, ...]


def of(paths: Sequence[str], types: Sequence[CellType], geometry: Array) -> Anatomy:
    """Regroup cell types, which serve stepping, into the cells that a modeller would name."""
    table, firsts = table_of(types)
    kinds, kind_of = _channel_kinds(paths, table, firsts, types)
    # For each form of tree: the compartments and the channels of such trees, and a rank for each.
    trees: dict[tuple[tuple[int, ...], ...], tuple[list[Array], list[Array], list[int]]] = {}
    count = 0
    for cell_type, first in zip(types, firsts, strict=True):
        parts = np.arange(first, first + len(cell_type.parts))
        elements = table.elements_of(parts).reshape(len(parts), -1).T  # a row for each cell
        for membranes, above, channels, holders in _trees(paths, table, parts):
            like = trees.setdefault((tuple(above), tuple(holders)), ([], [], []))
            like[0].append(elements.take(membranes, axis=1))
            like[1].append(elements.take(channels, axis=1))
            like[2].extend(range(count, count := count + len(elements)))
    alike = []
    for (parents, homes), (own_compartments, own_channels, ranks) in trees.items():
        compartments, carried = np.concatenate(own_compartments), np.concatenate(own_channels)
        families = _families([paths[k] for k in compartments[:, 0].tolist()])
        keys = zip(families, map(np.ndarray.tobytes, kind_of[carried]), strict=True)
        for same in groups(Numbering[Hashable]().of(keys)):
            alike.append((ranks[same[0]], parents, homes, compartments[same], carried[same]))
    cells = []
    for _, parents, homes, compartments, carried in sorted(alike, key=lambda entry: entry[0]):
        roots = [_paths.split(paths[k]) for k in compartments[:, 0].tolist()]
        order = sorted(range(len(roots)), key=roots.__getitem__)
        compartments, carried = compartments[order], carried[order]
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


def _families(paths: list[str]) -> list[tuple[str, ...]]:
    """Return the names along each path. Numbers are ignored, so that cell1 and cell2 are alike."""
    plain = [_INDEX.sub("", path) for path in paths]
    names = {path: _paths.split(_NUMBER.sub("#", path))[0] for path in set(plain)}
    return list(map(names.__getitem__, plain))


def _channel_kinds(
    paths: Sequence[str], table: PartTable, firsts: list[int], types: Sequence[CellType]
) -> tuple[tuple[ChannelKind, ...], Array]:
    """Return the kinds of channel, and the index of each element's kind, or -1."""
    parts = ranges(np.array(firsts, np.intp), np.array([len(t.parts) for t in types], np.intp))
    keys: Numbering[tuple[Any, ...]] = Numbering()
    key_of = np.full(len(paths), -1, np.int32)
    for same in groups(table.shape_of[parts]):
        kind, fields, tables = table.shapes[table.shape_of[parts[same[0]]]]
        if not mechanism_of(kind).is_channel:
            continue
        elements, chosen = table.elements_of(parts[same]), table.columns_of(parts[same])
        traits = [*map(fields.__getitem__, filter(_KINETIC.search, fields)), *tables.values()]
        if columns := [trait[chosen] for trait in traits]:
            examples, which = distinct(same_bits(columns, len(chosen)))
            rows = zip(*(column[examples].tolist() for column in columns), strict=True)
            key_of[elements] = keys.of((kind, *row) for row in rows)[which]
        else:  # A channel whose gates are other elements can be told from its like only by name.
            key_of[elements] = keys.of((kind, bare_name(paths[k])) for k in elements.tolist())
    channels = table.elements_of(parts)
    channels = channels[key_of[channels] >= 0]
    kind_of = np.full(len(paths), -1, np.int32)
    kind_of[channels] = distinct(key_of[channels])[1]
    kinds, listed, channels = [], list(keys), np.sort(channels).astype(np.intp)
    for elements in (channels[same] for same in groups(kind_of[channels])):
        names = Counter([paths[k].rpartition("/")[2] for k in elements.tolist()])
        counts: Counter[str] = Counter()
        for name, count in names.items():
            counts[bare_name(name)] += count
        kinds.append(
            ChannelKind(counts.most_common(1)[0][0], listed[key_of[elements[0]]][0], elements)
        )
    return tuple(kinds), kind_of


def is_prototype(path: str) -> bool:
    """Return whether an element is in /library, where scripts keep what they copy into cells."""
    return path.startswith(("/library/", "/library@", "/library,")) or path == "/library"


def bare_name(path: str) -> str:
    """Return an element's name, without its index or its node."""
    return _paths.split_address(path.rpartition("/")[2])[0].partition("[")[0]


def _senders(table: PartTable, parts: Array, messages: Sequence[str]) -> list[list[int]]:
    """Return the places of the receiver and the sender of some messages within a cell's parts."""

    def is_wanted(forms: Sequence[SlotForm]) -> Array:
        return np.array([form.position == 0 and form.message in messages for form in forms], bool)

    slots = ranges(table.first_slots[parts], table.slot_counts[parts])
    slots = slots[is_wanted(table.forms)[table.form_of[slots]] & (table.places[slots] >= 0)]
    pairs = [np.stack([table.part_of[slots] - parts[0], table.places[slots]], axis=1)]
    for index, inputs in table.lists.items():
        if parts[0] <= index <= parts[-1] and (wanted := is_wanted(inputs.forms)).any():
            senders = inputs.parts[wanted[inputs.form_of] & (inputs.parts >= 0)]
            senders = senders[distinct(senders)[0]]
            pairs.append(np.stack([np.full(len(senders), inputs.place), senders], axis=1))
    joined = np.concatenate(pairs)
    return joined[np.argsort(joined[:, 0], kind="stable")].tolist()  # type: ignore[no-any-return]


def _trees(
    paths: Sequence[str], table: PartTable, parts: Array
) -> Iterator[tuple[list[int], list[int], list[int], list[int]]]:
    """Yield each tree's compartments and their parents, and its channels and their compartments.

    Gap junctions and graded synapses join several trees in one type.
    """
    part_paths = [paths[k] for k in table.elements[table.first_elements[parts]].tolist()]
    shapes, shape_of = np.unique(table.shape_of[parts], return_inverse=True)
    mechanisms = [mechanism_of(table.shapes[k].kind) for k in shapes.tolist()]
    is_membrane = np.array([each.is_membrane for each in mechanisms])[shape_of]
    is_channel = np.array([each.is_channel for each in mechanisms])[shape_of]
    membranes = {k: part_paths[k] for k in np.flatnonzero(is_membrane).tolist()}
    first_parents = {pair[0]: pair[1] for pair in reversed(_senders(table, parts, FROM_PARENT))}
    above = {k: first_parents.get(k, -1) for k in membranes}
    below: dict[int, list[int]] = {k: [] for k in (-1, *membranes)}
    for k, parent in above.items():
        below[parent if parent in membranes and above[parent] != k else -1].append(k)
    currents = _senders(table, parts, ("CHANNEL", "INJECT"))
    home = {sender: k for k, sender in currents if k in membranes}
    by_path = {path: k for k, path in membranes.items()}
    carried: dict[int, list[int]] = {k: [] for k in membranes}
    for k in np.flatnonzero(is_channel).tolist():
        if k not in home:
            holder = part_paths[k]
            while holder and holder not in by_path:
                holder = holder.rpartition("/")[0]
            home[k] = by_path.get(holder, -1)
        carried.get(home[k], []).append(k)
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
            channels += sorted(carried[k], key=part_paths.__getitem__)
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
