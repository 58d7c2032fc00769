"""Find the columns of a table, as people and other tools save them."""

import ast
import itertools
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from ... import _check
from ..._display import counted
from ...errors import GenconnError, did_you_mean, warn
from ..failures import advice
from .fields import BLANKS, NUMBER, is_comment, split, without_remark

_DELIMITERS = ("\t", ";", "|", ",", " ")  # a space stands for any run of blanks
_HEADING = re.compile(r"(.*?)\s*[(\[]\s*(.*?)\s*[)\]]")
_UNIT_SUFFIX = re.compile(r"(.+?)(?:\s+in\s+|[\s_/]+)(\w{1,12})")
_PYNN_COLUMNS = re.compile(r"#\s*columns\s*=\s*([\[(].{0,2000}[\])])\s*")
_PYNN_POSITIONS = re.compile(r"#\s*(population|assembly)\s*=")
_NOTE = re.compile(r"(shape|delay)=(\w+)", re.IGNORECASE)
_ROWS_LOOKED_AT = 50


@dataclass(frozen=True)
class Schema:
    """What a kind of table holds. Without a header, its columns come in this order."""

    headings: Mapping[str, Sequence[str]]  # each column's name, and the other names it goes by
    required: int  # the first so many must be there
    text_columns: int = 0  # the first so many may hold names
    unnamed: int = 0  # a table with no header has at most so many columns; 0 for all
    labels: tuple[str, ...] = ()  # further columns of text
    least_width: int = 0  # a line with fewer columns is neither a header nor data

    def recognise(self, heading: str) -> tuple[str, str] | None:
        """Return the column and its unit, for a heading such as "Delay (ms)" or "x_um"."""
        readings = [(heading, "")]
        readings += [m.groups() for p in (_HEADING, _UNIT_SUFFIX) if (m := p.fullmatch(heading))]  # type: ignore[misc]
        for word, unit in readings:
            if unit and re.sub(r"\W", "", word).lower() in self.labels:
                continue
            word = re.sub(r"[\s_.-]+", "", word).lower()
            for name, others in self.headings.items():
                if word == name or word in others:
                    return name, unit
        return None


@dataclass
class ColumnLayout:
    delimiter: str
    width: int
    places: dict[str, int]
    units: dict[str, str] = field(default_factory=dict)
    start: int = 0  # the number of lines before the data
    header: list[str] = field(default_factory=list)
    writer: str = ""  # "PyNN", "R", ..., where the file shows that
    has_row_labels: bool = False
    notes: dict[str, str] = field(default_factory=dict)  # those that genconn adds to a header

    def has(self, *headings: str) -> bool:
        """Look for headings, whatever their letter case and the marks between their words."""
        return set(headings) <= {re.sub(r"[\W_]", "", cell).lower() for cell in self.header}

    @property
    def spare_columns(self) -> int:
        return self.width - len(self.places) - self.has_row_labels


def find_layout(
    lines: list[str], schema: Schema, columns: Sequence[str | None] | None, header: bool | None
) -> ColumnLayout:
    """``columns`` and ``header`` are what the user says, in place of what the file does."""
    finder = _LayoutFinder(lines, schema)
    if columns is not None:
        return finder.as_told(columns, header)
    if header is not None:
        _check.flag("header", header)
    return finder.of_pynn() or finder.with_default_header(header) or finder.as_people_write(header)


def _counts_up(cells: Sequence[str]) -> bool:
    if not all(cell.isdecimal() for cell in cells):
        return False
    return all(int(b) == int(a) + 1 for a, b in itertools.pairwise(cells))


class _LayoutFinder:
    """Works out a table's delimiter, header and columns from its first lines.

    Each public method tries one way in which a table may have been written.
    """

    def __init__(self, lines: list[str], schema: Schema) -> None:
        self._lines, self._schema = lines, schema
        self._needed = list(itertools.islice(schema.headings, schema.required))
        self._filled = [
            k for k, line in enumerate(lines) if line.strip(BLANKS) and not is_comment(line)
        ]

    def _rows(self, start: int, delimiter: str) -> list[list[str]]:
        numbers = itertools.islice((k for k in self._filled if k >= start), _ROWS_LOOKED_AT)
        return [split(without_remark(self._lines[k]), delimiter) for k in numbers]

    def _delimiter(self, k: int, least: int = 2) -> str:
        line = without_remark(self._lines[k])
        return next((d for d in _DELIMITERS if len(split(line, d)) >= least), " ")

    def _in_usual_order(self, count: int, first: int = 0) -> dict[str, int]:
        most = self._schema.unnamed or len(self._schema.headings)
        if count > most:
            remedy = advice(
                "add a header, or pass columns=,",
                "add a header, or give --columns,",
                "add a header",
            )
            raise GenconnError(
                f"line {self._filled[0] + 1} has {counted(count, 'column')}; {remedy} to say "
                f"which are {', '.join(self._needed)}"
            )
        return dict(zip(self._schema.headings, range(first, first + count), strict=False))

    def _named(
        self, names: Sequence[str | None], layout: ColumnLayout, strict: bool
    ) -> ColumnLayout:
        for k, name in enumerate(names):
            if match := self._schema.recognise(name or ""):
                if layout.places.setdefault(match[0], k) != k:
                    raise GenconnError(
                        f"more than one column could be {match[0]}; rename all but one of them"
                    )
                layout.units |= {match[0]: match[1]} if match[1] else {}
            elif strict and name not in (None, "", "-", "_"):
                hint = did_you_mean(str(name), self._schema.headings)
                raise GenconnError(
                    f"columns: {name!r} is not a known column (None or - leaves a column out); "
                    f"{hint}"
                )
        if missing := [name for name in self._needed if name not in layout.places]:
            raise GenconnError(f"the columns {_check.shown(list(names))} lack {missing[0]}")
        return layout

    def as_told(self, columns: Sequence[str | None], header: bool | None) -> ColumnLayout:
        names = columns.split(",") if isinstance(columns, str) else columns
        if not isinstance(names, Sequence) or not all(isinstance(n, str | None) for n in names):
            raise _check.fail("columns", "a list of names", columns)
        if not self._filled:
            return self._named(names, ColumnLayout(",", len(names), {}), strict=True)
        first, delimiter = self._filled[0], self._delimiter(self._filled[-1], min(len(names), 2))
        rows = self._rows(first, delimiter)
        if header is None:
            is_text = not any(
                NUMBER.fullmatch(cell) or "/" in cell or "[" in cell for cell in rows[0]
            )
            header = is_text or self._is_default_header(rows, delimiter)
        width = max(len(names), len(rows[-1]))
        return self._named(
            names, ColumnLayout(delimiter, width, {}, start=first + header), strict=True
        )

    def of_pynn(self) -> ColumnLayout | None:
        for line in itertools.takewhile(is_comment, self._lines):
            if match := _PYNN_COLUMNS.fullmatch(line):
                names = [str(name) for name in ast.literal_eval(match[1])]
                if len(names) > 5 and all(len(name) == 1 for name in names):
                    names[2:] = ["".join(names[2:])]  # save("weight", ...) spells it out
            elif _PYNN_POSITIONS.match(line) and "x" in self._schema.headings:
                names = ["index", "x", "y", "z"]
            else:
                continue
            rows = self._rows(0, " ")
            if rows and len(rows[0]) != len(names):
                raise GenconnError(
                    f"PyNN's header names {counted(len(names), 'column')}, but the rows have "
                    f"{len(rows[0])}; save it with format='list'"
                )
            if names[0] == "index" and not _counts_up([f"{float(row[0]):.0f}" for row in rows]):
                raise GenconnError("it has PyNN's header, but its first column is not the index")
            return self._named(
                names, ColumnLayout(" ", len(names), {}, header=names, writer="PyNN"), False
            )
        return None

    def _is_default_header(self, rows: list[list[str]], delimiter: str) -> bool:
        """pandas heads an array's columns 0, 1, 2, and writes its floats as 3.0."""
        names = rows[0][1:] if rows[0][:1] == [""] else rows[0]
        if len(names) < 2 or names != list(map(str, range(len(names)))):
            return False
        below = [cell for row in rows[1:] for cell in row[-len(names) :]]
        if len(names) < len(rows[0]) or (
            below and not any(c.lstrip("-").isdecimal() for c in below)
        ):
            return True
        if below and delimiter != " ":
            warn(
                f"the first row, {delimiter.join(names)!r}, was read as data, but may be pandas's "
                "default header; "
                + advice(
                    "say which with header=True or header=False",
                    "say which with --header or --no-header",
                    "give the file a header that names its columns",
                )
            )
        return False

    def with_default_header(self, header: bool | None) -> ColumnLayout | None:
        """Its names say nothing: pandas's 0, 1, 2, or R's V1, V2 or X1, X2."""
        if not self._filled or header is False:
            return None
        first = self._filled[0]
        delimiter = self._delimiter(first)
        rows = self._rows(first, delimiter)
        labelled = rows[0][:1] in ([""], ["Unnamed: 0"])
        names = rows[0][labelled:]
        of_r = any(names == [f"{v}{k + 1}" for k in range(len(names))] for v in "VX")
        if header and self._as_header(self._lines[first], first + 1):
            return None
        if not names or not (header or of_r or self._is_default_header(rows, delimiter)):
            return None
        layout = ColumnLayout(delimiter, len(rows[0]), {}, start=first + 1, writer="R" * of_r)
        layout.has_row_labels = labelled or self._lacks_a_heading(layout)
        layout.width = len(names) + layout.has_row_labels
        layout.places = self._in_usual_order(len(names), layout.has_row_labels)
        return layout

    def _lacks_a_heading(self, layout: ColumnLayout) -> bool:
        """R's write.table, and pandas between blanks, give the row labels none."""
        rows = self._rows(layout.start, layout.delimiter)
        if not rows or any(len(row) != layout.width + 1 for row in rows):
            return False
        labels = [row[0] for row in rows]
        is_quoted = self._lines[next(k for k in self._filled if k >= layout.start)].startswith('"')
        if is_quoted and layout.delimiter != ",":
            return True
        return (
            labels[0] in ("0", "1")
            and _counts_up(labels)
            and (len(rows) > 1 or layout.delimiter != ",")
        )

    def _completed(self, layout: ColumnLayout, start: int) -> ColumnLayout:
        layout.start, layout.has_row_labels = start, layout.header[:1] in ([""], ["Unnamed: 0"])
        is_of_r = self._lines[start - 1].startswith('""')
        if self._lacks_a_heading(layout):
            layout.places = {name: k + 1 for name, k in layout.places.items()}
            layout.width, layout.has_row_labels = layout.width + 1, True
            is_of_r = self._rows(start, layout.delimiter)[0][0] == "1"
        if (layout.has("synapsemodel") or layout.has("targetthread")) or any(
            line.startswith("# NEST version") for line in self._lines[:start]
        ):
            layout.writer = "NEST"
        elif is_of_r:
            layout.writer = "R"
        return layout

    def as_people_write(self, header: bool | None) -> ColumnLayout:
        lines = self._lines
        first_data: tuple[int, ColumnLayout] | None = None
        for k, line in enumerate(lines):
            bare = line.lstrip(BLANKS + "#%/") if is_comment(line) else without_remark(line)
            layout = None if header is False else self._as_header(bare, k + 1)
            if layout and is_comment(line):  # numpy writes its header as a comment
                following = next((x for x in lines[k + 1 :] if x.strip() and not is_comment(x)), "")
                data = self._as_data(without_remark(following))
                if first_data or not data or data.width != layout.width:
                    continue
                layout.delimiter = data.delimiter
            if layout and first_data and first_data[1].width == layout.width:
                raise GenconnError(
                    f"line {k + 1} is a header, but line {first_data[0] + 1} above it is data; "
                    "put the header first"
                )
            if layout:
                return self._completed(layout, k + 1)
            if first_data and k > first_data[0] + 10:
                break
            if not first_data and not is_comment(line) and (data := self._as_data(bare)):
                first_data = k, data
        names = ", ".join(self._needed)
        if first_data is None:
            width = max(self._schema.required, self._schema.least_width)
            raise GenconnError(
                f"it has neither a header with the columns {names}, nor rows of numbers with at "
                f"least {counted(width, 'column')}"
            )
        start, layout = first_data
        for k, line in enumerate(lines[:start]):
            cells = [] if is_comment(line) else split(line, layout.delimiter)
            numeric = sum(bool(NUMBER.fullmatch(cell)) for cell in cells)
            is_prose = layout.delimiter == " " and numeric * 2 < len(cells) > layout.width
            if (
                len(cells) > 1
                and not is_prose
                and (len(cells) >= layout.width or numeric * 2 > len(cells))
            ):
                raise GenconnError(
                    f"line {k + 1}: {line.strip()[:60]!r} is neither data nor a header with the "
                    f"columns {names}; if it is a title, start it with #"
                )
        layout.start = start
        if (of_nest := self._of_nest(layout)) is not None:
            return of_nest
        layout.places = self._in_usual_order(layout.width)
        return layout

    def _of_nest(self, layout: ColumnLayout) -> ColumnLayout | None:
        """DumpLayerNodes and DumpLayerConnections write no header, and start with node IDs."""
        rows = self._rows(layout.start, " ")
        if layout.delimiter != " " or not all(row[0].isdecimal() and int(row[0]) for row in rows):
            return None
        names: list[str | None]
        if "x" in self._schema.headings and layout.width in (3, 4):
            ids, *axes = zip(*rows, strict=False)
            is_line = layout.width == 3 and all(len(set(axis)) == 1 for axis in axes)
            if is_line or not _counts_up(ids) or any(len(row) != layout.width for row in rows):
                return None
            names = [None, *"xyz"[: layout.width - 1]]
        elif "source" in self._schema.headings and layout.width in (6, 7):
            names = ["source", "destination", "weight", "delay"]
        else:
            return None
        warn(
            f"a table with no header was read in NEST's format, with the columns {names}; if it "
            "is another kind, " + advice("pass columns=", "give --columns", "add a header")
        )
        return self._named(
            names, ColumnLayout(" ", layout.width, {}, start=layout.start, writer="NEST"), True
        )

    def _as_header(self, line: str, number: int) -> ColumnLayout | None:
        for delimiter in _DELIMITERS:
            cells = split(line.replace("synapse model", "synapse_model"), delimiter)
            notes = {m[1].lower(): m[2].lower() for m in map(_NOTE.fullmatch, cells) if m}
            while cells and _NOTE.fullmatch(cells[-1]):
                cells.pop()
            found = [
                (k, match)
                for k, cell in enumerate(cells)
                if (match := self._schema.recognise(cell))
            ]
            # "x_error" beside "x" is another column, not x in some unit.
            plain = {name for _, (name, unit) in found if not unit}
            found = [(k, (n, unit)) for k, (n, unit) in found if not (unit and n in plain)]
            places = {name: k for k, (name, _) in found}
            if len(cells) < self._schema.least_width or not set(self._needed) <= set(places):
                continue
            if (
                delimiter == " "
                and len(cells) > 2 * len(places)
                and not self._heads_rows(cells, number)
            ):
                return None  # a sentence that happens to hold the words
            if len(places) < len(found):
                twice = next(name for k, (name, _) in found if places[name] != k)
                raise GenconnError(
                    f"line {number}: more than one column could be {twice}; rename all but one of "
                    "them"
                )
            units = {name: unit for _, (name, unit) in found if unit}
            return ColumnLayout(delimiter, len(cells), places, units, header=cells, notes=notes)
        return None

    def _heads_rows(self, cells: list[str], start: int) -> bool:
        rows = self._rows(start, " ")
        return bool(rows) and len(rows[0]) - len(cells) in (0, 1)

    def _as_data(self, line: str) -> ColumnLayout | None:
        schema = self._schema
        for delimiter in _DELIMITERS:
            cells = split(line, delimiter)
            is_number = [bool(NUMBER.fullmatch(cell)) for cell in cells]
            named = all(
                number or "/" in cell or "[" in cell
                for cell, number in zip(cells[: schema.text_columns], is_number, strict=False)
            )
            is_wide = len(cells) >= max(schema.required, schema.least_width)
            if is_wide and named and all(is_number[schema.text_columns :]):
                return ColumnLayout(
                    delimiter,
                    len(cells),
                    dict(zip(schema.headings, range(len(cells)), strict=False)),
                )
        return None
