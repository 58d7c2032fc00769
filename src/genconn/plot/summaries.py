"""Pictures that need no positions, and a page of everything."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np

from .. import _check, paths
from .._display import counted
from .._parallel import BLOCK
from ..errors import GenconnError, import_extra
from ..io.runs import spike_files
from ..model import Spikes, Traces
from ..model.trains import as_spike_trains
from . import canvas, cells, profiles

_PIXELS = 300
_MOST_DOTS = 200_000
_MOST_SPIKES = 4000
_MOST_NAMES = 16


def matrix(subject: canvas.Subject, ax: Any = None) -> Any:
    """Draw the connection matrix of a network or a projection, and return the axes.

    The colour gives the number of synapses per pair of cells. In a large network, it is the mean
    over a block of cells.
    """
    network, ax = canvas.network_of("matrix", subject), canvas.axes(ax)
    starts, totals = [], []
    for end in ("source", "target"):
        sizes = {
            name: len(network.population(name))
            for name in (getattr(p, end) for p in network.projections)
        }
        starts.append(dict(zip(sizes, np.cumsum([0, *sizes.values()]).tolist(), strict=False)))
        totals.append(max(1, sum(sizes.values())))
    steps = [-(-total // _PIXELS) for total in totals]
    widths = [
        np.diff([*range(0, total, step), total]) for total, step in zip(totals, steps, strict=True)
    ]
    counts = np.zeros(len(widths[0]) * len(widths[1]))
    for p in network.projections:
        for k in range(0, len(p.connections), 8 * BLOCK):
            i, j = (
                column[k : k + 8 * BLOCK].astype(np.int64)
                for column in (p.connections.i, p.connections.j)
            )
            pixels = (i + starts[0][p.source]) // steps[0] * len(widths[1]) + (
                j + starts[1][p.target]
            ) // steps[1]
            counts += np.bincount(pixels, minlength=len(counts))
    density = counts.reshape(len(widths[0]), -1) / np.outer(*widths)
    extent = (-0.5, len(widths[1]) * steps[1] - 0.5, len(widths[0]) * steps[0] - 0.5, -0.5)
    image = ax.imshow(
        np.where(density > 0, density, np.nan),
        extent=extent,
        aspect="auto",
        vmin=0,
        cmap="viridis_r",
        interpolation="nearest",
    )
    ax.figure.colorbar(image, ax=ax, label="synapses per pair", shrink=0.8)
    ax.set(
        xlabel="destination",
        ylabel="source",
        xlim=(-0.5, totals[1] - 0.5),
        ylim=(totals[0] - 0.5, -0.5),
    )
    for axis, line, first, total in (
        (ax.yaxis, ax.axhline, starts[0], totals[0]),
        (ax.xaxis, ax.axvline, starts[1], totals[1]),
    ):
        if 1 < len(first) <= _MOST_NAMES:
            bounds = np.array([*first.values(), total]) - 0.5
            axis.set_ticks((bounds[1:] + bounds[:-1]) / 2, map(canvas.as_text, first), fontsize=7)
            for bound in bounds[1:-1]:
                line(bound, color="k", linewidth=0.5)
            if axis is ax.xaxis:
                for label in axis.get_ticklabels():
                    label.set(rotation=30, horizontalalignment="right")
    return ax


def degrees(subject: canvas.Subject, ax: Any = None) -> Any:
    """Draw histograms of the cells' in-degrees and out-degrees, and return the axes."""
    samples = dict(
        zip(
            ("out-degree", "in-degree"),
            canvas.network_of("degrees", subject).degrees(),
            strict=True,
        )
    )
    ax, both = canvas.axes(ax), np.concatenate([*samples.values()])
    low, high = (int(both.min()), int(both.max())) if len(both) else (0, 0)
    width = (high - low) // 60 + 1
    edges = np.arange(low - width, high + 2 * width + 1, width) - 0.5
    for label, sample in samples.items():
        ax.stairs(np.histogram(sample, edges)[0], edges, label=label, linewidth=1.5)
    ax.set(xlabel="synapses", ylabel="cells")
    ax.legend()
    return ax


def _read(path: str | os.PathLike[str]) -> Any:
    file = spike_files.read_by_path(path)
    return Spikes(file.paths, file.cells, file.times) if file.paths else file.trains()


def rasters(trains: Mapping[str, Any], ax: Any = None, mark: Any = None) -> Any:
    """Overlay the rasters of several sets of spikes, and return the axes.

    For a large or busy network, only some of the cells are shown.

    Parameters
    ----------
    trains
        A dict of the sets by their names. A set can be anything that
        `genconn.compare.compare_spikes` takes.
    ax
        The matplotlib axes to draw on. By default new ones are made.
    mark
        A spike to mark, such as the ``first_divergence`` of a comparison.
    """
    if not isinstance(trains, Mapping):
        raise _check.fail("rasters: trains", "a dict that gives each set of spikes a name", trains)
    trains = {
        name: _read(own) if isinstance(own, str | os.PathLike) else own
        for name, own in trains.items()
    }
    by_path = [spikes for spikes in trains.values() if isinstance(spikes, Spikes)]
    common = list(dict.fromkeys(path for spikes in by_path for path in spikes.paths))
    trains = {
        str(name): as_spike_trains("rasters", own.among(common) if isinstance(own, Spikes) else own)
        for name, own in trains.items()
    }
    ax = canvas.axes(ax)
    every = max((len(train) for train in trains.values()), default=0) // _MOST_SPIKES + 1
    every = max(every, max((train.size for train in trains.values()), default=0) // 60)
    phase = mark.cell % every if mark else 0
    styles = [
        {"marker": "o", "fillstyle": "none", "markersize": 5},
        {"marker": ".", "markersize": 4},
        {"marker": "|", "markersize": 8},
    ]
    for k, (name, train) in enumerate(trains.items()):
        shown = train.cells % every == phase
        style = styles[k % len(styles)]
        ax.plot(
            train.times[shown] * 1e3,
            train.cells[shown],
            ls="",
            markeredgewidth=0.7,
            label=canvas.as_text(name),
            **style,
        )
    if mark:
        ax.plot(
            mark.time * 1e3,
            mark.cell,
            "ks",
            fillstyle="none",
            markersize=12,
            label="first divergence",
        )
    ax.set(xlabel="time (ms)", ylabel="cell" + f" (1 in {every} shown)" * (every > 1))
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def spikes(spikes: Spikes, ax: Any = None) -> Any:
    """Draw the ``spikes`` of a run as a raster, and return the axes.

    Each array of spike sources has its own colour. Time is in the script's unit.
    """
    return raster(spikes, thinning_of(spikes), canvas.axes(ax))


def thinning_of(spikes: Spikes) -> int:
    """A raster of very many spikes shows only one in so many sources of each array."""
    return len(spikes.times) // _MOST_DOTS + 1


def raster(spikes: Spikes, every: int, ax: Any) -> Any:
    arrays, start = paths.families(spikes.paths), 0
    for k, (names, members) in enumerate(arrays.items()):
        own = spikes.among([path for _, path in members][::every])
        label = paths.pattern(names, paths.array_levels(indices for indices, _ in members))
        size = {"marker": ".", "markersize": 1} if len(spikes) > 100 else {"marker": "|"}
        style = size | ({"label": canvas.as_text(label)} if k < 10 else {"color": "gray"})
        ax.plot(own.times, start + every * own.cells, ls="", rasterized=True, **style)
        start += len(members)
    ax.set(xlabel="time", ylabel="spike source" + f" (1 in {every} shown)" * (every > 1))
    ax.set_ylim(-1, max(start, 1))
    if arrays:
        scale = 8 if len(spikes) > 100 else 1
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1), markerscale=scale)
    return ax


def traces(traces: Traces, ax: Any = None) -> Any:
    """Draw the first ten recorded fields in the ``traces`` of a run, and return the axes.

    Trials are overlaid. Times and values are in the script's units.
    """
    ax, starts = canvas.axes(ax), np.flatnonzero(np.diff(traces.times) <= 0) + 1
    for (path, field), values in list(traces.columns.items())[:10]:
        label = canvas.as_text(path + f" {field}" * (field != "Vm"))
        ax.plot(
            *(np.insert(x, starts, np.nan) for x in (traces.times, values)), lw=0.8, label=label
        )
    ax.set(xlabel="time", ylabel=", ".join(dict.fromkeys(field for _, field in traces.columns)))
    if traces.columns:
        ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def overview(
    subject: canvas.Subject, projection: int | None = None, cell: int | None = None
) -> Any:
    """Return a figure of a network's matrix and degrees, and of one projection in space.

    Parameters
    ----------
    subject
        A `Network`, a `Projection`, a `Connections` or a Brian2 ``Synapses``.
    projection
        The index of the projection to draw in space. By default it is the largest.
    cell
        The index of the source whose targets are drawn. By default it is a central one.
    """
    network = canvas.network_of("overview", subject)
    projections = network.projections
    if projection is not None and not 0 <= projection < len(projections):
        raise GenconnError(
            f"plot: no projection {projection}; the network has "
            f"{counted(len(projections), 'projection')}, numbered from 0"
        )
    chosen = (
        max(projections, key=lambda p: len(p.connections), default=None)
        if projection is None
        else projections[projection]
    )
    c = chosen.connections if chosen else None
    pyplot = import_extra("matplotlib.pyplot", "plot")
    if c is None or not len(c) or c.source_positions is None or c.dest_positions is None:
        if cell is not None:
            raise GenconnError(
                "plot: a cell's targets can be drawn only for a projection with positions and "
                "synapses"
            )
        figure, (left, right) = pyplot.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
    else:
        if cell is None:
            senders = np.flatnonzero(np.bincount(c.i))
            points = c.source_positions[senders]
            cell = int(senders[np.linalg.norm(points - points.mean(axis=0), axis=1).argmin()])
        figure, grid = pyplot.subplots(2, 3, figsize=(15, 8.5), layout="constrained")
        left, right = grid[0, :2]
        cells.targets_of(c, cell, grid[0, 2])
        for draw, ax in zip(
            (profiles.probability, profiles.weight, profiles.delay), grid[1], strict=True
        ):
            draw(c, ax)
        if chosen and len(projections) > 1:
            grid[1, 1].set_title(canvas.as_text(chosen.label), fontsize=9)
    matrix(network, left).set_title(counted(network.synapse_count, "synapse"))
    degrees(network, right)
    return canvas.shown_once(figure)
