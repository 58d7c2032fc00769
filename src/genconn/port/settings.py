"""The lines of a cell's module that give a group its values."""

import textwrap
from collections import Counter

import numpy as np

from .._compile import Array
from ..equations.builder import Setting
from ..equations.groups import EquationGroup, is_alike
from ..equations.quantities import number, prefix, quantity, spaced
from ..equations.system import EquationSystem
from . import spatial
from .data import Data
from .sizes import Sizes, count_of, first_of_each
from .source import WIDTH, assigned, bracketed, filled, remark, string

_MOST_LISTED = 24
_BY_REGION = '''def by_region{ending}(rest, **values):
    """Return a value for each compartment."""
    listed = [values.pop(name, rest) for name in REGIONS{upper}]
    if values:
        raise ValueError(f"there is no region {{min(values)}}")
    return np.array(listed)[{numbers}]'''


class Settings:
    def __init__(
        self, system: EquationSystem, group: EquationGroup, data: Data, sizes: Sizes
    ) -> None:
        self._system, self._group, self._data, self._sizes = system, group, data, sizes
        self._ending = ""
        self._regions: tuple[list[str], Array] | None = None
        self._has_used_regions = False

    def find_regions(self, columns: list[Array], ending: str) -> None:
        count, model = self._group.compartments, self._system.model
        if count > _MOST_LISTED:
            paths = [model.paths[k] for k in self._group.cell_type.parts[0].elements[:count]]
            self._regions = spatial.regions(paths, [own[:count] for own in columns])
            self._ending = ending

    def helpers(self) -> list[str]:
        if self._regions is None or not self._has_used_regions:
            return []
        (names, numbers), upper = self._regions, self._ending.upper()
        counts = np.bincount(numbers)
        lines = [f"    {string(name)},  # {n:,}" for name, n in zip(names, counts, strict=True)]
        head = "# Regions of like compartments, by their most usual name, and how many they have"
        stored = self._data.stored(f"{self._group.name}_regions", numbers)
        return [
            "\n".join([head, f"REGIONS{upper} = [", *lines, "]"]),
            _BY_REGION.format(ending=self._ending, upper=upper, numbers=stored),
        ]

    def _by_region(self, values: Array, size: float) -> str | None:
        if self._regions is None or len(values) != len(self._regions[1]):
            return None
        names, numbers = self._regions
        own = values[np.unique(numbers, return_index=True)[1]]
        if not np.array_equal(own[numbers], values):
            return None
        texts, self._has_used_regions = [number(x / size) for x in own], True
        rest = Counter(texts).most_common(1)[0][0]
        given = [f"{n}={text}" for n, text in zip(names, texts, strict=True) if text != rest]
        return f"by_region{self._ending}({', '.join([*given, f'rest={rest}'])})"

    def listed(self, name: str, values: Array, unit: str, repeats: bool = False) -> str:
        """Return an expression for the values of a row each, or of one cell's rows."""
        if is_alike(values):
            return quantity(values[0], unit)
        own, size = prefix(float(np.abs(values).max()), unit)
        text = self._by_region(values, size)
        if text is None and len(values) <= _MOST_LISTED:
            text = f"[{', '.join(number(x / size) for x in values)}]"
        if text is None:
            text, own = self._data.stored(f"{self._group.name}_{name}", values), unit
        text = f"np.resize({text}, len(cells))" if repeats else text
        return text if unit == "1" else f"{text} * {spaced(own)}"

    def assignment(self, name: str, setting: Setting) -> list[str]:
        group, (values, unit) = self._group, setting
        rows, count = values.reshape(-1, group.compartments), count_of(group)
        usual = np.array([np.median(column) for column in rows.T]) if count > 1 else values
        odd = np.flatnonzero(~np.isclose(rows, usual, rtol=5e-7, atol=0))
        if len(odd) > count / 4:
            usual, odd = values, odd[:0]
        lines = [assigned(f"cells.{name}", self.listed(name, usual, unit, count > 1))]
        if len(odd):
            key = f"{group.name}_{name}_cells"
            lines.append(assigned("some", self._sizes.same_cells(group, odd, self._data, key)))
            lines.append(assigned(f"cells.{name}[some]", self.listed(name, values[odd], unit)))
        return lines

    def from_data(self, title: str, settings: dict[str, Setting]) -> list[str]:
        key = self._data.stored(
            f"{self._group.name}_{title}",
            np.rec.fromarrays(
                [s.values for s in settings.values()], [(n, float) for n in settings]
            ),
        )
        return [
            f"    listed = np.resize({key}, len(cells))",
            "    cells.set_states({n: listed[n] for n in listed.dtype.names}, units=False)",
        ]

    def morphology(self, shape: spatial.Shape) -> str:
        key, data = self._group.name, self._data
        is_short = len(shape.parents) <= _MOST_LISTED
        parents = (
            shape.parents.tolist() if is_short else data.stored(f"{key}_parents", shape.parents)
        )
        given = [f"parents={parents}"]
        for name, values in (("length", shape.length), ("diameter", shape.diameter)):
            given.append(f"{name}={self.listed(name, values, 'meter')}")
        given += [f"copies={self._sizes.of(self._group)}"] * (count_of(self._group) > 1)
        if shape.symmetric.any():
            given.append(f"symmetric={data.value(f'{key}_symmetric', shape.symmetric > 0)}")
        if not np.allclose(own := shape.resistance, 1, rtol=1e-6):
            own = own[0] if (own == own[0]).all() else own.ravel()
            given.append(f"resistance={self.listed('resistance', own, '1')}")
        if shape.ends is not None and shape.ends.any():
            given.append(f"ends={data.stored(f'{key}_ends', shape.ends)}")
        given = [filled(each, 8) if len(each) > WIDTH - 9 else each for each in given]
        return "\n".join([*self._order(is_short), bracketed("morphology = cable", given)])

    def _order(self, is_short: bool) -> list[str]:
        elements = self._group.cell_type.parts[0].elements[: self._group.compartments]
        names = [self._system.model.paths[k].rpartition("/")[2] for k in elements]
        if is_short:
            said = f"In this order: {', '.join(map(remark, names))}"
        else:
            stored = self._data.stored(f"{self._group.name}_compartments", np.array(names))
            said = f"{stored} has their names. The first is {remark(names[0])}"
        return textwrap.wrap(said, WIDTH, initial_indent="    # ", subsequent_indent="    # ")

    def changes(self, needed: set[str]) -> list[str]:
        group, data, lines = self._group, self._data, []
        for name, (times, rows, values, unit) in group.changes.items():
            if name not in needed:
                continue
            key, order, count = f"{group.name}_{name}", first_of_each(group, rows), count_of(group)
            by_cell = (
                [] if order is None else [x[order].reshape(count, -1) for x in (times, values)]
            )
            if order is not None and all((own == own[0]).all() for own in by_cell):
                first, form = (
                    order[: len(order) // count],
                    f"np.tile({{}}, {self._sizes.of(group)})",
                )
                times, values = times[first], values[first]
                cells = self._sizes.in_each_cell(group, rows[first], data, f"{key}_cells")
            else:
                form, cells = "{}", self._sizes.same_cells(group, rows, data, f"{key}_cells")
            given = [
                "cells",
                f'"{name}"',
                f"times={form.format(data.listed(f'{key}_times', times))} * second",
                f"cells={cells}",
                f"values={form.format(data.listed(f'{key}_values', values))}"
                + f" * {spaced(unit)}" * (unit != "1"),
            ]
            lines += [
                "    # What the script sets between its steps",
                bracketed("changes = timed_changes", given),
                "    cells.contained_objects.extend(changes)",
            ]
        return lines
