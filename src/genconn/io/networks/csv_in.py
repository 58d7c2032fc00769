"""Read a table of source, destination, weight and delay."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ... import _check, paths
from ..._compile import Array
from ...connections import Connections
from ...errors import DelayWarning, GenconnError, warn
from ...network import Network, Population, note_time_unit
from ...rules import array_work
from ..decoding import warn_if_guessed
from ..failures import advice
from ..tables.layouts import ColumnLayout, Schema
from ..tables.numbers import TIMES, WEIGHTS, NumberReader, small_indices
from ..tables.rows import TableFile, TextRows, warn_if_last_is_total
from .cell_names import populations_of, unguarded

COLUMNS = ("source", "destination", "weight", "delay")
LARGEST_INDEX = 10**8  # beyond this, numbers that are far apart are names
_ENDS = COLUMNS[:2]
_SOURCES = ("source", "src", "pre", "presynaptic", "from")
_DESTINATIONS = ("destination", "dest", "dst", "target", "post", "postsynaptic", "to")
_ENDINGS = ("", "id", "index", "idx", "cell", "neuron", "nodeid", "gid", "rootid", "ptrootid")
SCHEMA = Schema(
    {
        "source": ["i", "sources", "bodyidpre", *(a + b for a in _SOURCES for b in _ENDINGS)],
        "destination": [
            *("j", "targets", "destinations", "bodyidpost"),
            *(a + b for a in _DESTINATIONS for b in _ENDINGS),
        ],
        "weight": ["w", "weights", "synweight", "synapticweight"],
        "delay": ["d", "delays", "syndelay", "synapticdelay"],
        "type": ["linktype", "edgetype", "synapsetype", "syntype", "synapsemodel"],
        "source_population": [a + b for a in _SOURCES for b in ("population", "pop")],
        "destination_population": [a + b for a in _DESTINATIONS for b in ("population", "pop")],
    },
    required=2,
    text_columns=2,
    unnamed=4,
    labels=("type", "source_population", "destination_population"),
)


@dataclass(frozen=True)
class TableHints:
    """What the user says of a table, that it cannot say itself."""

    decimal: str | None = None
    columns: Sequence[str | None] | None = None
    header: bool | None = None
    delay_unit: float | None = None
    first_index: int | None = None
    shape: tuple[int, int] | None = None


class _NameNumbers(dict[str, int]):
    """Numbers names in the order in which they appear."""

    def __init__(self, composes: bool = False) -> None:
        self._composes = composes  # so that a letter with an accent has one spelling
        self.lines: list[int] = []  # on which each was first seen

    def __missing__(self, name: str) -> int:
        if self._composes and (composed := unicodedata.normalize("NFC", name)) != name:
            return self[composed]
        self[name] = len(self)
        return len(self) - 1

    def codes(self, texts: list[str], lines: Sequence[int]) -> Array:
        known = len(self)
        codes = np.fromiter(map(self.__getitem__, texts), np.int32, len(texts))
        new = np.flatnonzero(codes >= known)
        self.lines += [lines[k] for k in new[np.unique(codes[new], return_index=True)[1]]]
        return codes


def look_like_milliseconds(delays: Array) -> bool:
    """Few models have a delay of over half a second, or none under a tenth."""
    longest = delays.max(initial=0)
    return bool(longest > 0.5 or (longest >= 0.1 and delays[delays > 0].min() >= 0.0999))


def read(path: Path, told: TableHints) -> Network:
    names, types = _NameNumbers(), _NameNumbers(composes=True)
    with TableFile(path, SCHEMA, told.columns, told.header) as table:
        layout, numbers = table.layout, NumberReader(table.layout, told.decimal)
        unit = told.delay_unit or (1e-3 if layout.writer in ("PyNN", "NEST") else 1.0)
        scales = {
            "weight": numbers.scale("weight", WEIGHTS),
            "delay": numbers.scale("delay", TIMES, unit),
        }
        parts: dict[str, list[Array]] = {
            name: [np.empty(0, np.float32 if name in scales else np.int32)]
            for name in (*COLUMNS, "type")
            if name in layout.places
        }
        for rows in table:
            for name, part in parts.items():
                if name in scales:
                    part.append(numbers.column(rows, name, scales[name]).astype(np.float32))
                elif name == "type":
                    part.append(types.codes(rows.texts(name), rows.lines))
                else:
                    part.append(_cells(rows, name, layout, names))
        numbers.finish()
    columns = {name: np.concatenate(parts.pop(name)) for name in list(parts)}
    _warn_of_guesses(path, layout, told, columns)
    ends = [columns.pop(name) for name in _ENDS]
    kinds = list(map(unguarded, types))
    warn_if_guessed(path, [*names, *kinds])
    if (numbered := _as_numbers(ends, names)) is None:
        if told.shape is not None or told.first_index is not None:
            raise GenconnError("shape and first_index are for cells that are numbered, not named")
        populations, family, member = populations_of(list(names))
        families = [family[~end] for end in ends]
        network = _split(populations, families, [member[~end] for end in ends], columns, kinds)
    else:
        if "weight" in columns:
            warn_if_last_is_total(*numbered, columns["weight"])
        populations, cells = _by_number(numbered, layout, told)
        network = _split(populations, [0, len(populations) - 1], cells, columns, kinds)
        for projection in network.projections:
            is_told = told.shape is not None or "shape" in layout.notes
            projection.connections._shape_is_guess = not (is_told or populations[0].paths)
    if layout.notes.get("delay") == "ms" and not (told.delay_unit or "delay" in layout.units):
        note_time_unit(network, 1e-3)  # the table of an import, whose numbers stay the script's
    return network


def _cells(rows: TextRows, end: str, layout: ColumnLayout, names: _NameNumbers) -> Array:
    """Return numbers as they are, and a name as the complement of its code."""
    if f"{end}_population" not in layout.places:
        indices = small_indices(rows, end)
        return ~names.codes(rows.texts(end), rows.lines) if indices is None else indices
    pairs = zip(rows.texts(f"{end}_population"), rows.texts(end), strict=True)
    return ~names.codes([f"{group}[{cell}]" for group, cell in pairs], rows.lines)


def _warn_of_guesses(
    path: Path, layout: ColumnLayout, told: TableHints, columns: dict[str, Array]
) -> None:
    absent = {"weight", "delay"} - layout.places.keys()
    if layout.spare_columns and absent and told.columns is None:
        warn(
            f"{path} has columns that were not recognised, and none for "
            f"{' or '.join(sorted(absent))}; if it should have one, correct the header"
        )
    has_unit = told.delay_unit or "delay" in layout.units or "delay" in layout.notes
    if has_unit or layout.writer in ("PyNN", "NEST") or "delay" in absent:
        return
    if look_like_milliseconds(columns["delay"]):
        warn(
            f"{path} has delays of up to {columns['delay'].max():g} s; if they are in ms, "
            + advice(
                "pass delay_unit=1e-3 (or delay_unit=1 to confirm seconds)",
                "give --delay-unit 1e-3 (or --delay-unit 1 to confirm seconds)",
            ),
            DelayWarning,
        )


def _as_numbers(ends: list[Array], names: _NameNumbers) -> list[Array] | None:
    """Return None if the cells have names."""
    if not names:
        return ends
    numbers = [
        int(name) if re.fullmatch(r"\d{1,18}", name, re.ASCII) else paths.whole_number(name)
        for name in names
    ]
    strays = [
        (name, line) for name, line, n in zip(names, names.lines, numbers, strict=True) if n is None
    ]
    if not strays:
        return [np.where(end < 0, np.array(numbers)[np.maximum(~end, 0)], end) for end in ends]
    if all(re.fullmatch(r"\d+", name, re.ASCII) for name, _ in strays) and all(
        (end < 0).all() for end in ends
    ):
        return None
    is_mixed = len(strays) < len(names) or any((end >= 0).any() for end in ends)
    if is_mixed or re.fullmatch(r"[-+\d.,eE]+", strays[0][0]):
        name, line = strays[0]
        raise GenconnError(
            f"line {line}: cells must be all names or all whole numbers from 0, got {name!r}"
        )
    return None


def _by_number(
    ends: list[Array], layout: ColumnLayout, told: TableHints
) -> tuple[list[Population], list[Array]]:
    shape = told.shape
    if shape is None and (match := re.fullmatch(r"(\d+)x(\d+)", layout.notes.get("shape", ""))):
        shape = int(match[1]), int(match[2])
    highest = [int(end.max(initial=-1)) for end in ends]
    if shape is None and max(highest) >= LARGEST_INDEX:
        ids, cells = np.unique(np.concatenate(ends), return_inverse=True)
        if len(ids) < max(highest) / 100:
            if layout.header == list(COLUMNS) and max(highest) < _check.MAX_CELLS:
                warn(
                    "the cells' numbers are so large that they were taken as names; for "
                    "indices, " + advice("pass shape=", "give --shape")
                )
            return [Population("cells", paths=list(map(str, ids.tolist())))], np.split(cells, 2)
    first = int(layout.writer == "NEST") if told.first_index is None else told.first_index
    lowest = min(int(end.min(initial=_check.MAX_CELLS)) for end in ends)
    if lowest < first:
        raise GenconnError(
            f"it has the cell {lowest}, but its first index is {first}; "
            + advice(
                "set the first index with first_index=", "set the first index with --first-index"
            )
        )
    if layout.writer == "R" and told.first_index is None and lowest > 0:
        warn(
            "this table seems to come from R, which counts from 1, and it has no cell 0; "
            + advice(
                "pass first_index=1 (or first_index=0 to confirm that it counts from 0)",
                "give --first-index 1 (or --first-index 0 to confirm that it counts from 0)",
            )
        )
    sizes = shape or (max(max(highest) + 1 - first, 0),) * 2
    for name, size, cell in zip(_ENDS, sizes, highest, strict=True):
        if cell - first >= size:
            raise GenconnError(f"it has the {name} {cell}, which is outside the shape {sizes}")
    labels = ("cells",) if sizes[0] == sizes[1] else ("sources", "targets")
    return list(map(Population, labels, sizes)), [end - first if first else end for end in ends]


def _split(
    populations: list[Population],
    families: Sequence[Any],
    cells: list[Array],
    columns: dict[str, Array],
    types: list[str],
) -> Network:
    """Make a projection for each type and pair of populations, in the order of their rows."""
    network, count = Network(populations), len(cells[0])
    source, target, kind = (np.broadcast_to(x, count) for x in (*families, columns.pop("type", 0)))
    groups: list[Any] = [slice(None)]
    if (np.ndim(families[0]) and len(populations) > 1) or len(types) > 1:
        groups = array_work.groups_in_order(
            (kind.astype(np.int64) * len(populations) + source) * len(populations) + target
        )
    for rows in groups:
        a, b = (populations[end[rows][0] if count else k] for end, k in ((source, 0), (target, -1)))
        values = {name: column[rows] for name, column in columns.items()}
        c = Connections(cells[0][rows], cells[1][rows], **values, shape=(len(a), len(b)))
        network.connect(a.name, b.name, c, types[kind[rows][0]] if types else "")
    return network
