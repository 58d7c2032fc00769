"""Writes look-ups in interpolation tables, for the mechanisms.

A table lies in float_state with its last row and column twice, so that interpolation at its very
end needs no test. A value beyond either end takes the entry at that end (GENESIS:
olf/new_interp.c, TabInterp).
"""

from collections.abc import Callable, Hashable, Mapping

import numpy as np

from .._compile import Array
from ..model import Table
from .kernel_builder import Given, KernelBuilder
from .program import as_value, own

Change = tuple[Hashable, Callable[[Array], Array]]  # a key, and what is stored in place of values
AS_THEY_ARE: Change = ("plain", lambda values: values)


def table_of(kernel: KernelBuilder, name: str) -> Table:
    """Return the first element's table. Those of the others have the same form."""
    return kernel.kernels.model.tables[kernel.part.tables[name][0]]


def placed(kernel: KernelBuilder, name: str, change: Change = AS_THEY_ARE) -> dict[str, Given]:
    """Return the address of each element's table, and its grid along each axis."""
    numbers, each = np.unique(kernel.part.tables[name], return_inverse=True)
    rows = []
    for number in numbers.tolist():
        table = kernel.kernels.model.tables[number]
        shape = table.values.shape

        def padded(values: Array = table.values) -> Array:
            return np.pad(change[1](values), (0, 1), "edge").ravel()

        start = kernel.kernels.program.reserve_once((number, change[0]), padded)
        if table.is_written:
            kernel.kernels.written_tables[number] = start
        grid = table.starts, table.densities, [size - 1 for size in shape]
        rows.append([start, shape[-1] + 1, *(axis[k] for k in (0, -1) for axis in grid)])
    names = "start", "width", "x_low", "x_density", "x_last", "y_low", "y_density", "y_last"
    columns = zip(names, np.array(rows, float)[each].T, strict=True)
    if kernel.part.mechanism.has_own_tables:
        return {name: own(name, values) for name, values in columns}
    return {name: kernel.shared(name, values) for name, values in columns}


def take_grid(kernel: KernelBuilder, name: str) -> None:
    """Let statements name a table's address as ``start``, and its last index as ``x_last``."""
    grid = placed(kernel, name)
    for key in ("start", "x_last"):
        kernel.variables[key] = as_value(key, grid[key], kernel.domain.size)  # type: ignore[assignment]


def look_up(
    kernel: KernelBuilder,
    result: str,
    name: str,
    x: Given,
    y: Given | None = None,
    change: Change = AS_THEY_ARE,
) -> None:
    """Add ``result = name(x)``, or ``name(x, y)``. A table of one row ignores x."""
    table, grid = table_of(kernel, name), placed(kernel, name, change)
    is_line = table.values.ndim == 1 or len(table.values) == 1
    if is_line:
        x = y = x if y is None else y
    across = "within((x - x_low) * x_density, x_last)"
    along = "within((y - y_low) * y_density, y_last)"
    if not table.interpolates:
        row = "" if is_line else f" + trunc({across}) * width"
        text = f"{result} = entry(start{row}, {along})"
    elif table.values.ndim == 1 or (is_line and kernel.uses_solver_copies):
        text = f"{result} = between(start, {along})"
    else:
        text = _on_plane(result, across, along, is_line, kernel.uses_solver_copies)
    kernel.add(text, x=x, y=0.0 if y is None else y, **grid)


def look_up_pair(
    kernel: KernelBuilder, results: Mapping[str, tuple[str, Change]], x: Given, y: Given
) -> None:
    """Look up two tables at one place, as for the two rates of a gate.

    ``results`` has the name of each one's table, and its change. Plain tables with one grid are
    stored with their entries in turn, so that one load fetches both.
    """
    (first, (one, one_change)), (second, (other, other_change)) = results.items()
    if (numbers := _plain_pair(kernel, one, other)) is None:
        for result, (name, change) in results.items():
            look_up(kernel, result, name, x, y, change)
        return
    a, b = (kernel.kernels.model.tables[number] for number in numbers)
    start = kernel.kernels.program.reserve_once(
        (numbers, one_change[0], other_change[0]),
        lambda: np.stack([one_change[1](a.values), other_change[1](b.values)], 1).ravel(),
    )
    grid = {
        "start": start,
        "y_low": a.starts[0],
        "y_density": a.densities[0],
        "y_last": len(a.values) - 1,
    }
    kernel.add(
        f"""
        pair_place = within((y - y_low) * y_density, y_last)
        {first} = first_of_pair(start, pair_place)
        {second} = second_of_pair(start, pair_place)
        """,
        y=y,
        **{
            name: kernel.shared(name, np.full(kernel.domain.size, value, float))
            for name, value in grid.items()
        },
    )


def _plain_pair(kernel: KernelBuilder, *names: str) -> tuple[int, ...] | None:
    """Return the numbers of some tables, if all elements share them and they can be interleaved."""
    columns = [kernel.part.tables[name] for name in names]
    if kernel.part.mechanism.has_own_tables or any((each != each[0]).any() for each in columns):
        return None
    numbers = tuple(each.item(0) for each in columns)
    tables = [kernel.kernels.model.tables[number] for number in numbers]
    if any(table.interpolates or table.is_written or table.values.ndim != 1 for table in tables):
        return None
    grids = {(table.starts[0], table.densities[0], len(table.values)) for table in tables}
    return numbers if len(grids) == 1 else None


def _on_plane(result: str, across: str, along: str, is_line: bool, uses_solver_copies: bool) -> str:
    """Return a bilinear interpolation.

    A solver orders its terms in another way than the element does. At the far edge it stays in the
    last row, where the element goes by the row before.
    """
    lines = []
    for axis, place in [("y", along)] if is_line else [("y", along), ("x", across)]:
        last = f"{axis}_last" if uses_solver_copies else f"{axis}_last - 1"
        lines.append(f"{axis}_place = {place}")
        lines.append(f"{axis}_cell = within(trunc({axis}_place), {last})")
        lines.append(f"{axis}_share = {axis}_place - {axis}_cell")
    lines.append(
        "corner = start + y_cell" if is_line else "corner = start + y_cell + x_cell * width"
    )
    a, b, c, d = (f"load(corner{step})" for step in ("", " + 1", " + width", " + width + 1"))
    t, u = "x_share", "y_share"
    if is_line:
        value = f"{u} * ({b} - {a}) + {a}"
    elif uses_solver_copies:
        value = f"(1 - {t}) * ((1 - {u}) * {a} + {u} * {b}) + {t} * ((1 - {u}) * {c} + {u} * {d})"
    else:
        value = (
            f"(1 - {t}) * (1 - {u}) * {a} + {t} * (1 - {u}) * {c} + {t} * {u} * {d}"
            f" + (1 - {t}) * {u} * {b}"
        )
    return "\n".join([*lines, f"{result} = {value}"])
