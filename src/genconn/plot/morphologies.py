"""Draw a cell to scale, once for each channel, coloured by that channel's density."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from .._display import counted
from ..errors import import_extra
from ..model.measures import number, spread
from ..model.morphology import Density, Morphology
from . import canvas, panels
from .panels import Picture

_MOST_PANELS = 20
_ABSENT = "0.82"  # the colour of a compartment without the channel
_AS_IN_THE_FILE = "values as in the cell file; a density is in S/m² if the script is in SI"
_SLENDER = 3.0  # a cell so many times as long as it is wide is drawn lying down
_CIRCLE = np.column_stack([f(np.linspace(0, 2 * np.pi, 33)) for f in (np.cos, np.sin)])


class _Outline(NamedTuple):
    """A cell in the plane of the picture."""

    polygons: list[Array]  # one for each compartment
    low: Array  # the corners of the box around them
    high: Array
    view: str  # says how it is seen


def picture(cell: Morphology, channels: Sequence[str] | None = None) -> Picture:
    """Return the picture of a cell. By default it shows the channels that vary most."""
    title = f"{cell.name}: {counted(len(cell), 'compartment')}"
    present = {name: each for name, each in cell.densities.items() if (each.values > 0).any()}
    if channels is not None:
        panels.chosen("morphology", "channel", cell.densities, channels)
        present = {name: cell.densities[name] for name in channels}
    if len(cell) == 1:
        height = 1.3 + 0.25 * len(present)
        return Picture(f"{title}{_size(cell)}", height, partial(_draw_bars, present))
    if channels is None and len(present) > _MOST_PANELS:
        names = sorted(present, key=lambda name: -len(np.unique(present[name].values)))
        title += f", {_MOST_PANELS} of its {len(present):,} channels"
        present = {name: present[name] for name in present if name in names[:_MOST_PANELS]}
    outline = _outline(cell)
    if not present and (cell.diameters > 0).all():
        scale, unit = (1e6, "µm") if cell.is_in_metres else (1, "")
        present = {"diameter": Density(cell.diameters * scale, unit)}
    shown = present or {"no channels": Density(np.full(len(cell), np.nan), "")}
    width, height = outline.high - outline.low
    columns = min(len(shown), 2 if width > _SLENDER * height else 4 if width > height else 5)
    row_height = min(max((panels.WIDTH / columns - 0.8) * height / width, 0.55), 4.5) + 0.5
    draw = partial(_draw_cells, cell, outline, shown, columns)
    return Picture(
        f"{title}, {outline.view}", row_height * panels.rows_for(len(shown), columns), draw
    )


def _size(cell: Morphology) -> str:
    if not (cell.is_in_metres and cell.diameters[0] > 0):
        return ""
    length, diameter = (number(size[0] * 1e6) for size in (cell.lengths, cell.diameters))
    if cell.lengths[0]:
        return f", a cylinder {length} µm long and {diameter} µm wide"
    return f", a sphere {diameter} µm wide"


def _draw_bars(densities: dict[str, Density], figure: Any) -> None:
    """A single compartment has no shape worth drawing, so its densities are shown as bars."""
    by_unit: dict[str, dict[str, float]] = {}
    for name, (values, unit) in densities.items():
        unit = "absolute value" if name.endswith("(absolute)") else unit
        by_unit.setdefault(unit, {})[canvas.as_text(name)] = float(values[0])
    if not by_unit:
        figure.text(0.5, 0.4, "The cell has no channel with a density.", ha="center")
        return
    axes = panels.grid(figure, len(by_unit), len(by_unit))
    for ax, (unit, own) in zip(axes, by_unit.items(), strict=True):
        values = np.array(list(own.values()))
        bars = ax.barh(list(own), values, 0.6, log=_spans_decades(values))
        ax.bar_label(bars, list(map(number, values)), padding=3, fontsize=8)
        ax.set_xlabel(f"density ({unit})" if "/" in unit else unit or _AS_IN_THE_FILE)
        ax.invert_yaxis()
        ax.margins(x=0.1)


def _spans_decades(values: Array) -> bool:
    return bool(len(values) and values.min() > 0 and values.max() > 30 * values.min())


def _draw_cells(
    cell: Morphology, outline: _Outline, densities: dict[str, Density], columns: int, figure: Any
) -> None:
    collections, colors = (
        import_extra(f"matplotlib.{name}", "plot") for name in ("collections", "colors")
    )
    # The edges keep a thin dendrite visible, which at its true width might fall between pixels.
    edge = 0.45 if len(cell) > 300 else 0.9 if len(cell) > 70 else 1.6
    if max(sides := outline.high - outline.low) > 20 * min(sides):
        edge *= 3
    # The palest end of viridis would hardly show against the white.
    viridis = import_extra("matplotlib", "plot").colormaps["viridis"]
    palette = colors.ListedColormap(viridis(np.linspace(0, 0.92, 128)))
    axes = panels.grid(figure, len(densities), columns)
    for ax, (name, (values, unit)) in zip(axes, densities.items(), strict=True):
        has_it = values > 0
        shown, title = values[has_it], name
        style = {
            "linewidths": edge,
            "edgecolors": "face",
            "joinstyle": "bevel",
            "rasterized": len(cell) > 300,
        }
        without = [outline.polygons[k] for k in np.flatnonzero(~has_it)]
        ax.add_collection(collections.PolyCollection(without, facecolors=_ABSENT, **style))
        # The thickest are drawn last, so that a soma is not hidden by what starts at its centre.
        order = np.flatnonzero(has_it)[np.argsort(cell.diameters[has_it], kind="stable")]
        coloured = collections.PolyCollection([outline.polygons[k] for k in order], **style)
        ax.add_collection(coloured)
        if len(shown) and shown.max() > 1.01 * shown.min():
            norm = colors.LogNorm() if _spans_decades(shown) else colors.Normalize(0)
            coloured.set(array=values[order], cmap=palette, norm=norm)
            bar = figure.colorbar(
                coloured, cax=ax.inset_axes((1.02, 0.05, 0.07 * columns / 8, 0.9))
            )
            if not _spans_decades(shown):
                bar.ax.yaxis.set_major_formatter("{x:g}")  # with no exponent above the bar
            bar.ax.tick_params(labelsize=7)
            title += f" ({unit})" if unit else ""
        elif len(shown):
            coloured.set_facecolor("tab:blue")
            title += f": {spread(np.median(shown), unit)}"
        panels.set_title(ax, title)
        margin = 0.03 * max(outline.high - outline.low)
        ax.update_datalim([outline.low - margin, outline.high + margin])
        ax.margins(0)
        ax.autoscale_view()
        ax.set_aspect("equal", "datalim")
        ax.set_axis_off()
    if cell.is_in_metres and any(not unit and (v > 0).any() for v, unit in densities.values()):
        figure.supxlabel(_AS_IN_THE_FILE, fontsize=8)
    if (cell.diameters > 0).all():
        _add_scale_bar(axes[0], outline, cell.is_in_metres)


def _add_scale_bar(ax: Any, outline: _Outline, is_in_metres: bool) -> None:
    longest = max(outline.high - outline.low) / 3
    decade = 10 ** math.floor(math.log10(longest))
    length = max(step * decade for step in (1, 2, 5) if step * decade <= longest)
    label = f"{number(length * 1e6)} µm" if is_in_metres else f"{length:g} (script's unit)"
    artists = import_extra("mpl_toolkits.axes_grid1.anchored_artists", "plot")
    place = {"bbox_to_anchor": (0, 0), "bbox_transform": ax.transAxes, "borderpad": 0}
    bar = artists.AnchoredSizeBar(
        ax.transData,
        length,
        label,
        "upper left",
        frameon=False,
        fontproperties={"size": 8},
        **place,
    )
    ax.add_artist(bar)
    bar.set_clip_on(False)


def _outline(cell: Morphology) -> _Outline:
    lengths, widths = cell.lengths, cell.diameters
    if not (widths > 0).all():  # the script gives only resistances and capacitances
        lengths, widths = np.full(len(cell), 1.0), np.full(len(cell), 0.2)
        (starts, ends), view = (
            _schematic(cell.parents, lengths, widths),
            "drawn schematically, without sizes",
        )
    elif _has_true_places(cell):
        starts, ends, view = _projected(cell)
    else:
        starts, ends = _schematic(cell.parents, lengths, widths)
        view = "with true sizes but schematic directions"
    polygons = list(map(_polygon, starts, ends, lengths, widths))
    corners = np.concatenate(polygons)
    return _Outline(polygons, corners.min(axis=0), corners.max(axis=0), view)


def _starts(cell: Morphology) -> Array:
    """Return where each compartment starts. Some commands move only the ends."""
    distances = np.linalg.norm(cell.ends - cell.starts, axis=1)
    is_kept = np.isclose(distances, cell.lengths, 1e-3, 0) | (cell.lengths == 0)
    if is_kept[:2].all() and is_kept.mean() > 0.95:
        return np.where(is_kept[:, None], cell.starts, cell.ends[cell.parents])
    starts = cell.ends[cell.parents]
    onward = cell.ends[1] - cell.ends[0]
    starts[0] = cell.ends[0] - cell.lengths[0] * onward / (np.linalg.norm(onward) or 1)
    return starts


def _has_true_places(cell: Morphology) -> bool:
    """Return whether the coordinates agree with the lengths, and keep the branches apart."""
    starts, is_cylinder = _starts(cell), cell.lengths > 0
    ratios = np.linalg.norm(cell.ends - starts, axis=1)[is_cylinder] / cell.lengths[is_cylinder]
    if not len(ratios) or not np.mean((ratios > 0.5) & (ratios < 2)) > 0.6:
        return False
    if len(np.unique(cell.ends[is_cylinder], axis=0)) < 0.75 * len(ratios):
        return False
    sides = np.sort(np.ptp(np.concatenate([starts, cell.ends]), axis=0))
    is_on_a_line = sides[1] < 1e-3 * sides[2]
    return not (is_on_a_line and cell.lengths.sum() > 1.15 * sides[2])


def _projected(cell: Morphology) -> tuple[Array, Array, str]:
    """Look along the axis in which the cell is thinnest."""
    starts = _starts(cell)
    sides = np.ptp(np.concatenate([starts, cell.ends]), axis=0)
    hidden = 2 - int(np.argmin(sides[::-1]))  # z, where there is a choice
    across, up = (axis for axis in range(3) if axis != hidden)
    if sides[up] > _SLENDER * sides[across]:
        across, up = up, across
    view = f"with {'xyz'[across]} to the right and {'xyz'[up]} up"
    return starts[:, [across, up]], cell.ends[:, [across, up]], view


def _schematic(parents: Array, lengths: Array, widths: Array) -> tuple[Array, Array]:
    """Fan a tree out from its root, and give each branch an angle in proportion to its tips."""
    tips = (np.bincount(parents[1:], minlength=len(parents)) == 0).astype(float)
    for k in range(len(parents) - 1, 0, -1):
        tips[parents[k]] += tips[k]
    has_one_stem = np.count_nonzero(parents == 0) == 1
    per_tip = min(np.pi / tips[0], 0.7) if has_one_stem else 2 * np.pi / (tips[0] + 1)
    next_angle = np.full(
        len(parents), -per_tip * tips[0] / 2
    )  # where the next child's share begins
    starts, ends = np.zeros((2, len(parents), 2))
    starts[0, 0] = -lengths[0]
    for k, parent in enumerate(parents.tolist()[1:], 1):
        next_angle[k] = next_angle[parent]
        next_angle[parent] += per_tip * tips[k]
        angle = next_angle[k] + per_tip * tips[k] / 2
        direction = np.array([np.cos(angle), np.sin(angle)])
        starts[k] = ends[parent] + (0 if lengths[parent] else widths[parent] / 2) * direction
        ends[k] = starts[k] + (lengths[k] or widths[k] / 2) * direction
    return starts, ends


def _polygon(start: Array, end: Array, length: float, width: float) -> Array:
    """Return a cylinder as a rectangle. A sphere, or a cylinder seen from its end, is a circle."""
    step = end - start
    if not length or (seen := math.hypot(*step)) < 0.05 * min(width, length):
        return end + width / 2 * _CIRCLE
    side = np.array([-step[1], step[0]]) * (width / 2 / seen)
    return np.array([start + side, end + side, end - side, start - side])
