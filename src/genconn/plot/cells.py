"""One cell's partners, seen from above, with the regions that chose them."""

import itertools
from typing import Any

import numpy as np

from .. import _check
from .._compile import Array
from .._display import counted
from ..connections import Step
from ..errors import import_extra
from ..regions import Region
from ..rules import distance
from ..rules.pairs.finder import inside_from
from ..rules.pairs.region_table import region_table
from ..rules.reader import recorded_period
from . import canvas, connect_commands

_PIXELS = 500
_MOST_DOTS = 20_000
_STYLES = {"mask": "tab:green", "hole": "tab:red"}


def targets_of(subject: canvas.Subject, cell: int, ax: Any = None) -> Any:
    """Draw the destinations of one source cell from above, and return the axes.

    ``subject`` is one projection with positions, and ``cell`` is the index of the source. The
    picture also outlines the masks and holes of the connect commands that apply to that cell.
    """
    return _partners("targets_of", subject, cell, ax, outgoing=True)


def sources_of(subject: canvas.Subject, cell: int, ax: Any = None) -> Any:
    """Draw the sources of one destination cell from above, and return the axes.

    ``subject`` is one projection with positions, and ``cell`` is the index of the destination. The
    picture also outlines the masks and holes of the connect commands that apply to that cell.
    """
    return _partners("sources_of", subject, cell, ax, outgoing=False)


def _partners(command: str, subject: canvas.Subject, cell: int, ax: Any, outgoing: bool) -> Any:
    c = canvas.one_list(command, subject, needs_positions=True)
    ends: list[Any] = [(c.i, c.source_positions), (c.j, c.dest_positions)]
    (own, own_points), (other, points) = ends if outgoing else ends[::-1]
    cell = _check.whole(f"{command}: cell", cell, 0, len(own_points) - 1)
    rows, here = np.flatnonzero(own == cell), own_points[cell]
    partners = points[other[rows]]

    (low, high), border = distance.extent(points, here[None])[:, :2], 0.06
    if len(points) > _MOST_DOTS and len(rows):  # too many to draw: close in
        (low, high), border = distance.extent(partners, here[None])[:, :2], 0.25
    margin = border * max(high - low) or 1.0
    low, high = low - margin, high + margin
    scale, unit = canvas.length_unit(max(high - low))
    shown = points[((points[:, :2] >= low) & (points[:, :2] <= high)).all(axis=1)]
    size = float(np.clip(3e4 / max(len(shown), 1), 1, 40))
    if len(shown) > _MOST_DOTS:
        shown = np.random.default_rng(0).choice(shown, _MOST_DOTS, replace=False)

    ax = canvas.axes(ax)
    ax.scatter(*shown[:, :2].T * scale, s=size / 3, color="0.8", linewidths=0, rasterized=True)
    weights = c.weight[rows]
    varies = len(rows) > 0 and weights.min() < weights.max()
    colour = {"c": weights} if varies else {"color": "tab:blue"}
    dots = ax.scatter(*partners[:, :2].T * scale, s=max(size, 6), linewidths=0, **colour)
    if varies:
        ax.figure.colorbar(dots, ax=ax, label="weight", shrink=0.8)
    ax.plot(*here[:2] * scale, "k+", markersize=11)
    height = float(np.median(partners[:, 2] if len(rows) else points[:, 2])) if len(points) else 0.0
    commands = connect_commands.applying_to(c, cell, outgoing)
    _outline_regions(ax, commands, here, outgoing, (low, high), height, scale)
    ax.set(
        xlim=(low[0] * scale, high[0] * scale),
        ylim=(low[1] * scale, high[1] * scale),
        xlabel=f"x ({unit})",
        ylabel=f"y ({unit})",
        aspect="equal",
        title=f"{counted(len(rows), 'target' if outgoing else 'source')} of cell {cell}",
    )
    return ax


def _outline_regions(
    ax: Any,
    commands: list[tuple[Step, bool]],
    here: Array,
    outgoing: bool,
    view: tuple[Array, Array],
    z: float,
    scale: float,
) -> None:
    """Let the engine judge a grid of points at height z, so that the outline wraps as it does.

    ``commands`` also says of each whether it is certain to apply; if not, its outline is dashed.
    """
    x, y = np.meshgrid(*np.linspace(*view, _PIXELS).T)
    grid = np.column_stack([x.ravel(), y.ravel(), np.full(x.size, z)]).astype(np.float32)
    drawn, seen = {}, set()
    for step, is_certain in sorted(commands, key=lambda command: not command[1]):
        options = step.options
        relative = bool(options.get("relative"))
        views: list[Any] = [] if outgoing else [("source", None, 1.0, distance.OPEN)]
        if relative or outgoing:
            sign = 1.0 if outgoing else -1.0
            views.append(("dest", here if relative else None, sign, recorded_period(options)))
        for (kind, colour), (end, origin, sign, wrap) in itertools.product(_STYLES.items(), views):
            key = repr((kind, end, options.get(end + kind), origin, wrap, options.get("torus")))
            if not options.get(end + kind) or key in seen:
                continue
            seen.add(key)
            regions = [Region.from_json(region) for region in options[end + kind]]
            inside = np.zeros(x.size)
            tested = grid if origin is None else ((grid - origin) * sign).astype(np.float32)
            span = distance.extent(tested) if options.get("torus") else None
            inside[inside_from(grid, region_table(regions, None, wrap, span), origin, sign)] = 1
            if 0 < inside.sum() < x.size:
                style = "solid" if is_certain else "dashed"
                ax.contour(
                    x * scale,
                    y * scale,
                    inside.reshape(x.shape),
                    [0.5],
                    colors=colour,
                    linewidths=1.2,
                    linestyles=style,
                )
                drawn[kind if is_certain else f"{kind} that may apply"] = colour, style
    if drawn:
        line = import_extra("matplotlib.lines", "plot").Line2D
        ax.legend(
            [line([], [], color=colour, linestyle=style) for colour, style in drawn.values()],
            list(drawn),
            loc="upper right",
        )
