"""Interpolation tables, which scripts also use as arrays. Copies of an element share its tables."""

import copy
import re
from collections.abc import Sequence

import numpy as np

from ..formulas.expressions import opaque
from ..formulas.tables import TableFormula
from ..scripting.outcomes import Unknown, Value
from ..scripting.scalars import atod, atoi, divide, truncate

_ENTRY = re.compile(r"table\[(\d{1,9})\](?:\[(\d{1,9})\])?", re.ASCII)
_INTEGER_PARTS = ("xdivs", "ydivs", "calc_mode")
_FLOAT_PARTS = (
    "xmin",
    "xmax",
    "dx",
    "invdx",
    "ymin",
    "ymax",
    "dy",
    "invdy",
    "sx",
    "sy",
    "ox",
    "oy",
)
_NO_INTERP, _LIN_INTERP, _FIXED = range(3)  # the values of calc_mode
GATES = ("X", "Y", "Z")
CURRENT_TABLES = ("G_tab", "I_tab")
MOST_ENTRIES = 50_000_000
# For each value of Xindex, Yindex or Zindex, what the two axes of a gate's 2D tables stand for: the
# voltage, or the first or second concentration.
AXES_AT_RESET = {
    0: ("", "v"),
    1: ("", "c1"),
    2: ("", "c2"),
    3: ("", "c1"),
    -1: ("v", "c1"),
    -2: ("v", "c2"),
    -3: ("v", "c1"),
    -4: ("c1", "c2"),
    -5: ("c1", "c2"),
}


class InterpolationTable:
    """A function sampled on an even grid, with the fields of GENESIS's ``Interpol`` structure.

    ``values`` has one axis, or two in a table that is also indexed by y. A script can set
    ``xdivs``, ``xmin``, ``dx`` and the others one by one, so they need not agree with each other or
    with ``values``. Single entries can be unknown, and so can the table altogether (``is_known``).

    Call `changed` after writing to ``values``. A Model has the frozen form of this, `model.Table`.
    """

    def __init__(
        self, xdivs: int, xmin: float, xmax: float, y: tuple[int, float, float] | None = None
    ) -> None:
        self.xdivs, self.xmin, self.xmax = xdivs, xmin, xmax
        self.ydivs, self.ymin, self.ymax = y or (0, 0.0, 0.0)
        self.dx, self.dy = divide(xmax - xmin, xdivs), divide(self.ymax - self.ymin, self.ydivs)
        self.invdx = divide(1.0, self.dx) if abs(self.dx) > 1e-50 else 1.0
        self.invdy = divide(1.0, self.dy)
        self.calc_mode = _LIN_INTERP
        self.sx = self.sy = 1.0
        self.ox = self.oy = 0.0
        shape = (xdivs + 1, self.ydivs + 1) if y else (xdivs + 1,)
        self.is_known = min(shape) > 0 and (xdivs + 1) * (self.ydivs + 1) <= MOST_ENTRIES
        self.values = np.zeros(shape if self.is_known else 0)
        self.unknown_entries: dict[tuple[int, ...], Unknown] = {}
        # The command that filled it, and that command's numbers, for as long as they describe it.
        self.formula: tuple[str, tuple[float, ...]] | None = None
        self.revision = 0  # grows with every change
        self._described: tuple[int, TableFormula] | None = None  # at which revision, and how

    @property
    def description(self) -> TableFormula | None:
        """Its formula, if the script is traced. That is opaque after a change that was not."""
        if self._described is None:
            return None
        revision, description = self._described
        if revision == self.revision or description.formula.obstacle:
            return description
        stale = opaque("the script sets its entries one by one", description.formula)
        return description._replace(formula=stale)

    def describe(self, description: TableFormula) -> None:
        self._described = self.revision, description

    @property
    def is_complete(self) -> bool:
        """Whether every entry up to ``xdivs`` and ``ydivs`` exists and is known."""
        if not self.is_known or self.unknown_entries:
            return False
        rows, *columns = self.values.shape
        return 0 <= self.xdivs < rows and (not columns or 0 <= self.ydivs < columns[0])

    def changed(self) -> None:
        self.formula = None
        self.revision += 1

    def forget(self) -> None:
        """Make the table unknown."""
        self.is_known = False
        self.changed()

    def copy(self) -> "InterpolationTable":
        twin = copy.copy(self)
        twin.values, twin.unknown_entries = self.values.copy(), dict(self.unknown_entries)
        return twin

    def _index(self, part: str) -> tuple[int, ...] | None:
        """Return the index in a name such as "table[3]", or None if there is no such entry."""
        entry = _ENTRY.fullmatch(part)
        index = tuple(int(text) for text in entry.groups() if text) if entry else ()
        fits = len(index) == self.values.ndim and all(map(int.__lt__, index, self.values.shape))
        return index if fits else None

    def get(self, part: str) -> Value:
        """Return what a name such as "table[3]" or "xmin" holds, or None if that is not known."""
        if not self.is_known:
            return None
        if part in _INTEGER_PARTS or part in _FLOAT_PARTS:
            return getattr(self, part)
        index = self._index(part)
        return None if index is None else self.unknown_entries.get(index, self.values.item(index))

    def put(self, part: str, value: str | Unknown) -> None:
        """Set an entry or a field from text. Any other part makes the table unknown."""
        formula = self.formula
        self.changed()
        if (index := self._index(part)) is not None:
            if isinstance(value, Unknown):
                self.unknown_entries[index] = value
            else:
                self.values[index] = atod(value)
                self.unknown_entries.pop(index, None)
        elif isinstance(value, str) and (part in _INTEGER_PARTS or part in _FLOAT_PARTS):
            setattr(self, part, atoi(value) if part in _INTEGER_PARTS else atod(value))
            self.formula = formula if part == "calc_mode" else None
        elif not _ENTRY.fullmatch(part):  # an entry past the end leaves the table as it is
            self.forget()

    def put_number(self, index: int, value: float) -> bool:
        """Set an entry quickly. Return False, and do nothing, if `put` is needed for it."""
        if self.unknown_entries or self.values.ndim > 1 or index >= len(self.values):
            return False
        self.values[index] = value
        self.formula = None  # as in `changed`, without a call in a script's innermost loop
        self.revision += 1
        return True

    def rescale(self, part: str, value: float) -> None:
        """Stretch (sx, sy) or shift (ox, oy) the table, undoing the setting that it had before.

        (GENESIS: olf/new_interp.c, scale_table)
        """
        new = {"sx": self.sx, "sy": self.sy, "ox": self.ox, "oy": self.oy, part: value}
        if self.unknown_entries or self.values.ndim > 1:
            self.forget()
        if (new["oy"], new["sy"]) != (self.oy, self.sy):
            factor = 1.0 if abs(self.sy) < 1e-30 else new["sy"] / self.sy
            with np.errstate(all="ignore"):
                self.values[:] = new["oy"] + (self.values - self.oy) * factor
        self.xmin = new["ox"] + divide((self.xmin - self.ox) * new["sx"], self.sx)
        self.xmax = new["ox"] + divide((self.xmax - self.ox) * new["sx"], self.sx)
        self.sx, self.sy, self.ox, self.oy = new["sx"], new["sy"], new["ox"], new["oy"]
        self.space_evenly()

    def space_evenly(self) -> None:
        """Work out ``dx`` and ``invdx`` again from the range."""
        self.dx = divide(self.xmax - self.xmin, self.xdivs)
        self.invdx = divide(1.0, self.dx)
        self.changed()

    def at(self, x: float, y: float = 0.0) -> float:
        """Look a value up. Beyond the range, it is the value at the nearer end.

        Without interpolation it is the entry below, and not the nearest one (GENESIS:
        olf/new_interp.c, TabInterp; olf/interp2d.c, Tab2DInterp).
        """
        if self.values.ndim > 1:
            return self._on_plane(x, y)
        entry, place = self.values.item, (float(x) - self.xmin) * self.invdx
        if self.calc_mode == _NO_INTERP:
            return float(entry(_clamped(place, self.xdivs)))
        if self.calc_mode != _LIN_INTERP:
            return self.oy if self.calc_mode == _FIXED else 0.0
        if not 0 < place < self.xdivs:
            return float(entry(self.xdivs if place > 0 else 0))
        low = int(place)
        return float((place - low) * (entry(low + 1) - entry(low)) + entry(low))

    def _on_plane(self, x: float, y: float) -> float:
        entry = self.values.item
        across, along = (x - self.xmin) * self.invdx, (y - self.ymin) * self.invdy
        if self.calc_mode == _NO_INTERP:
            return float(entry(_clamped(across, self.xdivs), _clamped(along, self.ydivs)))
        j, u = _division(along, self.ydivs)
        if not self.xdivs:
            return float(u * (entry(0, j + 1) - entry(0, j)) + entry(0, j))
        i, t = _division(across, self.xdivs)
        return float(
            (1 - t) * (1 - u) * entry(i, j)
            + t * (1 - u) * entry(i + 1, j)
            + t * u * entry(i + 1, j + 1)
            + (1 - t) * u * entry(i, j + 1)
        )


def _clamped(place: float, divisions: int) -> int:
    return min(max(truncate(place), 0), divisions)


def _division(place: float, divisions: int) -> tuple[int, float]:
    """Return the division in which a place on an axis lies, and how far into it."""
    place = min(place, divisions) if place > 0 else 0.0
    low = min(int(place), divisions - 1)
    return low, place - low


def new_tables(
    names: Sequence[str], words: list[str], is_2d: bool = False
) -> dict[str, InterpolationTable] | None:
    """Make tables from TABCREATE's divisions, minimum and maximum, or None if words are missing."""
    if len(words) < (6 if is_2d else 3):
        return None
    y = (atoi(words[3]), atod(words[4]), atod(words[5])) if is_2d else None
    return {
        name: InterpolationTable(atoi(words[0]), atod(words[1]), atod(words[2]), y)
        for name in names
    }
