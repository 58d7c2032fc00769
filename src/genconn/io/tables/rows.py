"""Stream the rows of a table. Clean stretches go to numpy's parser; the rest is read by hand."""

import itertools
import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import IO

import numpy as np

from ... import _memory
from ..._compile import Array
from ..._display import counted
from ...errors import GenconnError, holding_warnings, warn
from ..decoding import lines_of, open_text, read_line
from .fields import COMMENTS, FAILED_CELL, is_comment, split, without_remark
from .layouts import ColumnLayout, Schema, find_layout

_MOST_TITLE_LINES = 1000
_CHUNK_CHARACTERS = 1 << 20
_BYTES_A_ROW = 64
_TOTALS = ("total", "sum", "mean", "average", "gesamt", "somme", "suma", "moyenne", "mittelwert")
_TOTAL = re.compile(
    r"((grand|sub)\W?)?(total[es]?|sum(me|a)?|mean|average|gesamt\w*|somme|moyenne|mittelwert)\W*",
    re.I,
)
_THOUSANDS = re.compile(r"\.000(?![\deE])")
_RULE = re.compile(r"\s*-{3,}[-\s]*")


class TextRows:
    """Some rows, by column, as text."""

    def __init__(self, columns: dict[str, list[str]], lines: Sequence[int]) -> None:
        self._columns, self.lines = columns, lines
        self.values: dict[str, Array] = {}  # of the columns that numpy has read

    def texts(self, name: str) -> list[str]:
        return self._columns[name]

    @property
    def may_have_thousands(self) -> bool:
        """Whether a number may end in .000, which numpy would take for a whole one."""
        return True


class _ParsedRows(TextRows):
    """Plain numbers, whose text is only split if somebody asks."""

    def __init__(self, text: str, first: int, layout: ColumnLayout, values: Array) -> None:
        super().__init__({}, range(first, first + len(values)))
        self._text, self._layout = text, layout
        self.values = {name: values[:, k] for name, k in layout.places.items()}

    @cached_property
    def _cells(self) -> list[str]:
        return self._text.replace(self._layout.delimiter, " ").split()

    def texts(self, name: str) -> list[str]:
        return self._cells[self._layout.places[name] :: self._layout.width]

    @cached_property
    def may_have_thousands(self) -> bool:
        return bool(_THOUSANDS.search(self._text))


class TableFile:
    """An open table. Iterate over it for its rows."""

    def __init__(
        self,
        path: Path,
        schema: Schema,
        columns: Sequence[str | None] | None = None,
        header: bool | None = None,
    ) -> None:
        self._file: IO[str] = open_text(path)
        self._labels = schema.labels
        try:
            held, size = [], 0
            for line in itertools.islice(lines_of(self._file), _MOST_TITLE_LINES):
                held.append(line.rstrip("\n"))
                if (size := size + len(line)) > _CHUNK_CHARACTERS:
                    break
            self.layout = find_layout(
                ["" if _RULE.fullmatch(x) else x for x in held], schema, columns, header
            )
            self._held = held[self.layout.start :]
        except BaseException:
            self._file.close()
            raise

    def __enter__(self) -> "TableFile":
        return self

    def __exit__(self, *details: object) -> None:
        self._file.close()

    def __iter__(self) -> Iterator[TextRows]:
        text, line, count = "".join(held + "\n" for held in self._held), self.layout.start + 1, 0
        while text := text + self._file.read(_CHUNK_CHARACTERS) + read_line(self._file):
            while (
                '"' in text
                and text.count('"') % 2
                and len(text) < 4 * _CHUNK_CHARACTERS
                and (more := read_line(self._file))
            ):
                text += more
            text += "\n" * (not text.endswith("\n"))
            rows = (
                self._numeric(text, line)
                or self._regular(text, line)
                or self._irregular(text, line)
            )
            count += len(rows.lines)
            _memory.require(f"its first {count:,} rows", count * _BYTES_A_ROW)
            if rows.lines:
                yield rows
            text, line = "", line + (len(rows.lines) if rows.values else text.count("\n"))

    def _numeric(self, text: str, line: int) -> TextRows | None:
        """Parse a whole chunk at once, if it holds nothing but plain numbers."""
        layout = self.layout
        blanks = " \t" if layout.delimiter == " " else layout.delimiter
        if not text.isascii() or text.encode().translate(
            None, f"0123456789+-.eE\n{blanks}".encode()
        ):
            return None
        lines = text.split("\n")[:-1]
        if not lines[0].strip():
            return None
        try:
            values = np.loadtxt(
                lines, delimiter=layout.delimiter.strip(" ") or None, comments=None, ndmin=2
            )
        except ValueError:
            return None
        return (
            _ParsedRows(text, line, layout, values)
            if values.shape == (len(lines), layout.width)
            else None
        )

    def _regular(self, text: str, line: int) -> TextRows | None:
        """Split a whole chunk at once, if every line is a plain row."""
        delimiter, width = self.layout.delimiter, self.layout.width
        if not text.isascii() or any(mark in text for mark in ('"', "\x1a", *COMMENTS)):
            return None
        if "---" in text or (
            self.layout.width > len(self.layout.places) and _may_have_totals(text)
        ):
            return None
        if delimiter == " ":
            cells = text.replace("\n", " \0 ").split()
        elif any(blank in text for blank in " \t" if blank != delimiter):
            return None
        else:
            cells = text.replace("\n", f"{delimiter}\0{delimiter}").split(delimiter)[:-1]
        count = text.count("\n")
        if len(cells) != count * (width + 1) or cells[width :: width + 1].count("\0") != count:
            return None
        columns = {name: cells[k :: width + 1] for name, k in self.layout.places.items()}
        if any("" in column for column in columns.values()):
            return None
        return TextRows(columns, range(line, line + count))

    def _records(self, text: str, first: int) -> Iterator[tuple[int, list[str]]]:
        delimiter = self.layout.delimiter
        lines = enumerate(text.split("\n")[:-1], first)
        for number, line in lines:
            if is_comment(line) or _RULE.fullmatch(line):
                continue
            while line.count('"') % 2 and re.search(rf'(^|[{delimiter}]) *"[^"]*(""[^"]*)*$', line):
                more = next(lines, None)
                if more is None:
                    raise GenconnError(f"line {number}: a quotation mark is never closed")
                line += " " + more[1]
            if cells := split(without_remark(line), delimiter):
                yield number, cells

    def _irregular(self, text: str, first: int) -> TextRows:
        layout, numbers = self.layout, []
        columns: dict[str, list[str]] = {name: [] for name in layout.places}
        used = set(layout.places.values())
        for number, cells in self._records(text, first):
            labels = (cell for k, cell in enumerate(cells[: layout.width]) if k not in used)
            if total := next(filter(_TOTAL.fullmatch, labels), None):
                warn(f"line {number} is labelled {total!r}, and was left out as a row of totals")
                continue
            if len(cells) > layout.width or (len(cells) < layout.width and layout.delimiter == " "):
                commas = "; with decimal commas, separate columns by semicolons" * (
                    layout.delimiter == ","
                )
                raise GenconnError(
                    f"line {number} has {counted(len(cells), 'column')}, not {layout.width}{commas}"
                )
            for name, k in layout.places.items():
                if name in self._labels and not "".join(cells[k : k + 1]):
                    columns[name].append("")
                    continue
                if k >= len(cells) or not cells[k]:
                    raise GenconnError(f"line {number}: {name} is missing")
                if cells[k][0] == "#" and FAILED_CELL.fullmatch(cells[k]):
                    raise GenconnError(
                        f"line {number}: {name} is the spreadsheet error {cells[k]!r}"
                    )
                columns[name].append(cells[k])
            numbers.append(number)
        return TextRows(columns, numbers)


def header_of(path: Path, schema: Schema) -> list[str]:
    """Return a table's header, if it names the columns that a schema needs. Nothing is refused."""
    try:
        with holding_warnings(), TableFile(path, schema) as table:
            return table.layout.header
    except GenconnError:
        return []


def _may_have_totals(text: str) -> bool:
    lowered = text.lower()
    return any(word in lowered for word in _TOTALS)


def warn_if_last_is_total(*columns: Array) -> None:
    """A row of totals need not be labelled."""
    if len(columns[0]) > 3 and sum(bool(column[-1]) for column in columns) > 1:
        for column in columns:
            if abs(column[-1] - column[:-1].sum(dtype=float)) > 1e-5 * abs(column[-1]):
                return
        warn("the last row is the sum of the others; if it is a row of totals, delete it")
