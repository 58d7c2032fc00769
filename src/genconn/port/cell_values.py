"""Writes the lines of a cell's module that give a group its morphology and its values."""

import textwrap
from collections import Counter

import numpy as np

from .._compile import Array
from ..equations.builder import Setting
from ..equations.groups import EquationGroup, is_alike
from ..equations.quantities import number, prefix, quantity
from ..equations.system import EquationSystem
from . import spatial
from .data import PortData
from .formatting import WIDTH, assigned, bracketed, filled, remark, string, with_unit
from .sizes import PopulationSizes, cell_count, order_by_cell

_MOST_LISTED = 24
_BY_REGION = '''def by_region{suffix}(rest, **values):
    """Return a value for each compartment."""
    listed = [values.pop(name, rest) for name in REGIONS{upper}]
    if values:
        raise ValueError(f"there is no region {{min(values)}}")
    return np.array(listed)[{numbers}]'''


def _is_repeated(values: Array, count: int) -> bool:
    """Return whether an array consists of ``count`` equal pieces."""
    pieces = values.reshape(count, -1)
    return bool((pieces == pieces[0]).all())


class ValueWriter:
    """Writes one group's values in the most readable form that fits.

    That is one number if they are alike, else a number for each region of the cell, else a short
    list, and else an array in ``data.npz``.
    """

    def __init__(
        self, system: EquationSystem, group: EquationGroup, data: PortData, sizes: PopulationSizes
    ) -> None:
        self._system, self._group, self._data, self._sizes = system, group, data, sizes
        self._suffix = ""
        self._regions: tuple[list[str], Array] | None = None
        self._has_used_regions = False

    def find_regions(self, columns: list[Array], suffix: str) -> None:
        """Divide a large cell into regions. ``suffix`` ends the names of the code for those."""
        count, model = self._group.compartments, self._system.model
        if count > _MOST_LISTED:
            paths = [model.paths[k] for k in self._group.cell_type.parts[0].elements[:count]]
            self._regions = spatial.regions(paths, [column[:count] for column in columns])
            self._suffix = suffix

    def helpers(self) -> list[str]:
        """Return the definitions of REGIONS and by_region, if any value has used them."""
        if self._regions is None or not self._has_used_regions:
            return []
        (names, numbers), upper = self._regions, self._suffix.upper()
        counts = np.bincount(numbers)
        lines = [f"    {string(name)},  # {n:,}" for name, n in zip(names, counts, strict=True)]
        head = "# Regions of like compartments, by their most usual name, and how many they have"
        stored = self._data.stored(f"{self._group.name}_regions", numbers)
        return [
            "\n".join([head, f"REGIONS{upper} = [", *lines, "]"]),
            _BY_REGION.format(suffix=self._suffix, upper=upper, numbers=stored),
        ]

    def _by_region(self, values: Array, size: float) -> str | None:
        """Return a call of by_region for values in units of ``size``, if they go by region."""
        if self._regions is None or len(values) != len(self._regions[1]):
            return None
        names, numbers = self._regions
        of_regions = values[np.unique(numbers, return_index=True)[1]]
        if not np.array_equal(of_regions[numbers], values):
            return None
        self._has_used_regions = True
        texts = [number(x / size) for x in of_regions]
        rest = Counter(texts).most_common(1)[0][0]
        arguments = [f"{n}={text}" for n, text in zip(names, texts, strict=True) if text != rest]
        return f"by_region{self._suffix}({', '.join([*arguments, f'rest={rest}'])})"

    def listed(self, name: str, values: Array, unit: str, repeats: bool = False) -> str:
        """Return an expression for some values. With ``repeats``, they recur in every cell."""
        if is_alike(values):
            return quantity(values[0], unit)
        shown_unit, size = prefix(float(np.abs(values).max()), unit)
        text = self._by_region(values, size)
        if text is None and len(values) <= _MOST_LISTED:
            text = f"[{', '.join(number(x / size) for x in values)}]"
        if text is None:
            text, shown_unit = self._data.stored(f"{self._group.name}_{name}", values), unit
        text = f"np.resize({text}, len(cells))" if repeats else text
        return with_unit(text, shown_unit)

    def assignment(self, name: str, setting: Setting) -> list[str]:
        """Return the lines that set a variable: its usual values, and then the few exceptions."""
        group, (values, unit) = self._group, setting
        rows, count = values.reshape(-1, group.compartments), cell_count(group)
        usual = np.array([np.median(column) for column in rows.T]) if count > 1 else values
        exceptions = np.flatnonzero(~np.isclose(rows, usual, rtol=5e-7, atol=0))
        if len(exceptions) > count / 4:
            usual, exceptions = values, exceptions[:0]
        lines = [assigned(f"cells.{name}", self.listed(name, usual, unit, count > 1))]
        if len(exceptions):
            key = f"{group.name}_{name}_cells"
            lines.append(
                assigned("some", self._sizes.same_cells(group, exceptions, self._data, key))
            )
            lines.append(
                assigned(f"cells.{name}[some]", self.listed(name, values[exceptions], unit))
            )
        return lines

    def from_data(self, title: str, settings: dict[str, Setting]) -> list[str]:
        """Return the lines that set many variables at once from ``data.npz``."""
        columns = [setting.values for setting in settings.values()]
        records = np.rec.fromarrays(columns, [(name, float) for name in settings])
        key = self._data.stored(f"{self._group.name}_{title}", records)
        return [
            f"    listed = np.resize({key}, len(cells))",
            "    cells.set_states({n: listed[n] for n in listed.dtype.names}, units=False)",
        ]

    def morphology(self, shape: spatial.CableShape) -> str:
        """Return the statement that makes a cable's morphology."""
        key, data = self._group.name, self._data
        is_short = len(shape.parents) <= _MOST_LISTED
        parents = (
            shape.parents.tolist() if is_short else data.stored(f"{key}_parents", shape.parents)
        )
        arguments = [f"parents={parents}"]
        for name, values in (("length", shape.length), ("diameter", shape.diameter)):
            arguments.append(f"{name}={self.listed(name, values, 'meter')}")
        if cell_count(self._group) > 1:
            arguments.append(f"copies={self._sizes.of(self._group)}")
        if shape.symmetric.any():
            arguments.append(f"symmetric={data.value(f'{key}_symmetric', shape.symmetric > 0)}")
        if not np.allclose(ratios := shape.resistance, 1, rtol=1e-6):
            ratios = ratios[0] if (ratios == ratios[0]).all() else ratios.ravel()
            arguments.append(f"resistance={self.listed('resistance', ratios, '1')}")
        if shape.ends is not None and shape.ends.any():
            arguments.append(f"ends={data.stored(f'{key}_ends', shape.ends)}")
        arguments = [filled(text, 8) if len(text) > WIDTH - 9 else text for text in arguments]
        return "\n".join([*self._order(is_short), bracketed("morphology = cable", arguments)])

    def _order(self, is_short: bool) -> list[str]:
        """Return a comment that says which compartment each index stands for."""
        elements = self._group.cell_type.parts[0].elements[: self._group.compartments]
        names = [self._system.model.paths[k].rpartition("/")[2] for k in elements]
        if is_short:
            comment = f"In this order: {', '.join(map(remark, names))}"
        else:
            stored = self._data.stored(f"{self._group.name}_compartments", np.array(names))
            comment = f"{stored} has their names. The first is {remark(names[0])}"
        return textwrap.wrap(comment, WIDTH, initial_indent="    # ", subsequent_indent="    # ")

    def changes(self, needed: set[str]) -> list[str]:
        """Return the lines that repeat what the script sets between its steps."""
        group, data, lines = self._group, self._data, []
        for name, (times, rows, values, unit) in group.changes.items():
            if name not in needed:
                continue
            key, count = f"{group.name}_{name}", cell_count(group)
            order = order_by_cell(group, rows)
            if order is not None and all(_is_repeated(x[order], count) for x in (times, values)):
                # Every cell gets the same changes, so only the first cell's are listed.
                first = order[: len(order) // count]
                form = f"np.tile({{}}, {self._sizes.of(group)})"
                times, values = times[first], values[first]
                cells = self._sizes.in_each_cell(group, rows[first], data, f"{key}_cells")
            else:
                form, cells = "{}", self._sizes.same_cells(group, rows, data, f"{key}_cells")
            times_text = form.format(data.listed(f"{key}_times", times))
            values_text = form.format(data.listed(f"{key}_values", values))
            arguments = [
                "cells",
                f'"{name}"',
                f"times={times_text} * second",
                f"cells={cells}",
                f"values={with_unit(values_text, unit)}",
            ]
            lines += [
                "    # What the script sets between its steps",
                bracketed("changes = timed_changes", arguments),
                "    cells.contained_objects.extend(changes)",
            ]
        return lines
