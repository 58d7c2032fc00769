"""The arithmetic of the commands that fill and reshape tables, with GENESIS's roundings.

A gate has two tables: A (``first``) has alpha, and B (``second``) has alpha + beta.
"""

import numpy as np

from .._compile import Array
from ..formulas.expressions import AXES, Formula
from ..object_types.constants import FARADAY, GAS_CONSTANT, ZERO_CELSIUS
from ..scripting.scalars import exp, f32
from .tables import InterpolationTable

_TINY = 1e-6  # a divisor below this counts as singular
_B_SPLINE, _LINEAR = 0, 2  # the modes of TABFILL that GENESIS implements
_single = np.float32


def _grid(start: float, step: float, count: int) -> Array:
    """Return evenly spaced points by adding the step again and again, as GENESIS's loops do."""
    return np.add.accumulate(np.append(start, np.full(count - 1, step)))


def _rate(numbers: list[float], grid: Array) -> tuple[Array, Array]:
    """Return (a + b x) / (c + exp((x + d) / f)), and the places where it is singular."""
    a, b, c, d, f = numbers
    if abs(f) < _TINY:
        return np.zeros(len(grid)), np.empty(0, int)
    divisor = c + np.array(list(map(exp, ((grid + d) / f).tolist())))
    return (a + b * grid) / divisor, np.flatnonzero(np.abs(divisor) < _TINY)


@np.errstate(all="ignore")
def set_up(
    command: str, first: InterpolationTable, second: InterpolationTable, numbers: list[float]
) -> None:
    """Fill a gate's tables as ``setupalpha`` or ``setuptau`` does, from five numbers for each.

    It is a quirk that a singular point repeats the entry before it. In B that entry includes alpha
    already, so alpha is counted twice there (GENESIS: olf/new_interp.c, setup_tab_values).
    """
    grid = _grid(first.xmin, first.dx, first.xdivs + 1)
    a, singular_in_a = _rate(numbers[:5], grid)
    b, singular_in_b = _rate(numbers[5:], grid)
    for k in singular_in_a.tolist():
        a[k] = a[k - 1] if k else 0.0
    added = a if command == "setupalpha" else np.zeros(len(a))
    b += added
    for k in singular_in_b.tolist():
        b[k] = (b[k - 1] if k else 0.0) + added[k]
    if command == "setuptau":
        a, b = (np.where(np.abs(a) < _TINY, 0.0, top / a) for top in (b, 1.0))
    first.values[:], second.values[:] = a, b
    first.formula = second.formula = command, tuple(numbers)


def set_up_gate(table: InterpolationTable, numbers: list[float], xmin: float, xmax: float) -> None:
    """Fill one table as ``setupgate`` does.

    Unlike `set_up`, it works in single precision and takes each value half a division further on
    (GENESIS: olf/new_interp.c, SetupGate).
    """
    a, b, c, d, f = numbers
    dx = f32((xmax - xmin) / table.xdivs)
    x, value = f32(xmin + dx / 2), 0.0
    for k in range(table.xdivs + 1):
        if abs(f) >= _TINY and abs(divisor := f32(c + exp(f32(f32(x + d) / f)))) >= _TINY:
            value = f32(f32(a + f32(b * x)) / divisor)
        table.values[k], x = value, f32(x + dx)
    table.changed()


@np.errstate(all="ignore")
def tweak(command: str, first: InterpolationTable, second: InterpolationTable) -> None:
    """Convert alpha and beta (``tweakalpha``) or tau and minf (``tweaktau``) to A and B.

    Tau and minf pass through single precision (GENESIS: olf/new_interp.c, tweak_tab_values).
    """
    if command == "tweakalpha":
        second.values += first.values
    else:
        tau, steady = first.values.astype(_single), second.values.astype(_single)
        floor = np.where(tau < 0, _single(-_TINY), _single(_TINY))
        tau = np.where(np.abs(tau).astype(float) < _TINY, floor, tau)
        first.values[:], second.values[:] = steady / tau, 1.0 / tau.astype(float)
    first.changed()
    second.changed()


@np.errstate(all="ignore")
def refine(table: InterpolationTable, count: int, mode: int) -> None:
    """Resample a table to ``count`` divisions, as the action TABFILL does.

    The B-spline does not pass through the old points, and is replaced by straight lines at both
    ends (GENESIS: olf/new_interp.c, fill_table).
    """
    if count < 3 or mode not in (_B_SPLINE, _LINEAR):
        return
    last = table.xdivs
    if mode == _B_SPLINE and last < 3:  # GENESIS reads beyond the table
        table.forget()
        return
    old, places = table.values, _grid(0.0, last / count, count + 1)
    i = places.astype(np.int64)
    t = places - i

    def near(offset: int) -> Array:
        return old[np.clip(i + offset, 0, last)]

    new = np.where(i < last, t * (near(1) - near(0)) + near(0), old[last])
    if mode == _B_SPLINE:
        square, cube, sixth = t * t, t * t * t, 1 / 6
        curve = (
            (-sixth * cube + square / 2 - t / 2 + sixth) * near(-1)
            + (cube / 2 - square + 2 / 3) * near(0)
            + (-(cube / 2) + square / 2 + t / 2 + sixth) * near(1)
            + sixth * cube * near(2)
        )
        new = np.where((i > 1) & (i <= last - 2), curve, new)
    table.values, table.xdivs = new, count
    table.space_evenly()


@np.errstate(all="ignore")
def scale(
    first: InterpolationTable, second: InterpolationTable, what: str, numbers: list[float]
) -> None:
    """Stretch and shift alpha, beta, tau or minf, as ``scaletabchan`` does.

    ``what`` is the first letter of the quantity. Entries are moved without interpolation, and pass
    through single precision (GENESIS: olf/new_interp.c, ScaleTabchan).
    """
    sx, sy, ox, oy = map(_single, numbers)
    a, b, last = first.values, second.values, first.xdivs
    dx = f32((first.xmax - first.xmin) / last)
    start = (first.xmin * (1.0 - float(sx)) / float(sx) - float(ox)) / dx
    places = start + (np.arange(last + 1, dtype=_single) / sx).astype(float)
    j = np.clip(np.nan_to_num(places), 0, last).astype(np.int64)

    def moved(values: Array, least: float = 0.0) -> Array:
        result = oy + values.astype(_single) * sy
        return np.where(result < 0, _single(least), result)

    if what == "a":
        alpha = np.maximum((float(oy) + a[j] * float(sy)).astype(_single), 0)
        a[:], b[:] = alpha, alpha + (b - a).astype(_single)
    elif what == "b":
        b[:] = moved(b[j].astype(_single) - a[j].astype(_single)) + a
    elif what == "t":
        tau = moved(1.0 / b[j], 1e-8)
        a[:], b[:] = (a / b).astype(_single) / tau, 1.0 / tau.astype(float)
    elif what == "m":
        a[:] = moved(a[j] / b[j]) * b
    first.changed()
    second.changed()


@np.errstate(all="ignore")
def set_up_ghk(
    slopes: InterpolationTable, currents: InterpolationTable, numbers: list[float]
) -> None:
    """Tabulate the Goldman-Hodgkin-Katz current and its slope, as ``setupghk`` does.

    The concentration that is given as 0 runs along the second axis. A table with one row has the
    voltage there instead (GENESIS: olf/tabcurrent.c, SetupGHK).
    """
    charge, celsius, inside, outside = numbers
    rows, columns = currents.values.shape
    v = _grid(currents.xmin if rows > 1 else currents.ymin, currents.dx, rows)[:, None]
    varied = _grid(currents.ymin, currents.dy, columns)
    if rows > 1:
        ci, co = (np.array(inside), varied) if inside > 0 else (varied, np.array(outside))
    else:
        ci, co = np.array(inside), np.array(outside)
    zf = charge * FARADAY
    k = zf / (GAS_CONSTANT * f32(celsius + ZERO_CELSIUS))
    energy = v * k
    boltzmann = np.array(list(map(exp, (-energy).ravel().tolist())))[:, None]
    flow = zf * (ci - co * boltzmann)
    rest = 1 - boltzmann
    is_near_0 = np.abs(energy) < _TINY
    slope = k * (flow / rest - k * zf * (ci - co) * v * boltzmann / (rest * rest))
    slopes.values[:] = np.where(is_near_0, 0.5 * (ci + co) * zf * k, slope)
    currents.values[:] = np.where(is_near_0, -flow / (1 - 0.5 * energy), -energy * flow / rest)
    slopes.changed()
    currents.changed()


@np.errstate(all="ignore")
def potentials(slopes: InterpolationTable, currents: InterpolationTable) -> InterpolationTable:
    """Return the reversal potentials that a solver tabulates for a tabcurrent."""
    table, shape = currents.copy(), currents.values.shape
    if table.xdivs:
        v = _grid(table.xmin, 1 / table.invdx, shape[0])[:, None]
    else:
        v = _grid(table.ymin, 1 / table.invdy, shape[1])
    table.values = (currents.values + slopes.values * v) / slopes.values
    if (slope := slopes.description) and (current := currents.description):
        voltage = AXES[0 if table.xdivs else 1]
        ratio = Formula("named", (current.formula,), "current") / slope.formula
        table.describe(current._replace(formula=voltage + ratio))
    return table
