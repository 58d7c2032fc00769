"""One picture of a run: its spikes, and its recorded fields with an axis for each unit."""

from typing import Any

import numpy as np

from .. import paths
from .._compile import Array
from .._display import counted
from ..errors import import_extra
from ..model import Model, Spikes, Traces, trials
from ..model.blocks import in_blocks
from ..model.field_units import FieldUnit, field_unit, time_unit_of
from ..model.graphs import extremes
from . import canvas, summaries

_MOST_CURVES, _MOST_UNITS, _MOST_BOUNDARIES = 10, 8, 50
_MOST_POINTS, _STRETCHES = 200_000, 3_000  # a longer trace is thinned to so many stretches
_Column = tuple[str, str]


def results(spikes: Spikes, traces: Traces, model: Model | None = None) -> Any:
    """Return a figure of a run, with a raster of its spikes above its recorded fields.

    Trials follow one another, with a dotted line between them.

    Parameters
    ----------
    spikes, traces
        The ``spikes`` and the ``traces`` of a run.
    model
        The model that was run, which gives the units. Fields with the same unit share an axis.
        Where the unit is not known, each field name has its own axis.
    """
    by_unit = list(_by_unit(traces, model).items())
    shown = by_unit[:_MOST_UNITS]
    has_raster = bool(len(spikes.times)) or not shown
    heights = [3.2 if len(spikes) > 10 else 1.4] * has_raster + [2.4] * len(shown)
    figure = import_extra("matplotlib.figure", "plot").Figure(
        (11, max(sum(heights) + 0.5, 4)), layout="constrained"
    )
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    durations = spikes.durations if isinstance(spikes, trials.TrialSpikes) else ()
    starts = np.cumsum([0.0, *durations])
    if isinstance(traces, trials.TrialTraces) and len(traces.times) > _MOST_POINTS:
        drawn = [column for _, (_, columns) in shown for column in columns[:_MOST_CURVES]]
        traces = _thinned(traces, drawn)
    times = traces.elapsed(starts) if isinstance(traces, trials.TrialTraces) else traces.times
    if has_raster:
        every = summaries.thinning_of(spikes)
        summaries.raster(_of_some_sources(spikes, every), every, axes[0])
        axes[0].locator_params(axis="y", integer=True)
    for ax, (_, (unit, columns)) in zip(axes[has_raster:], shown, strict=True):
        _draw_fields(ax, traces, times, unit, columns)
    for ax in axes:
        ax.set_xlabel("")
        for start in starts[1:-1] if len(durations) <= _MOST_BOUNDARIES else ():
            ax.axvline(start, color="gray", linestyle=":", linewidth=0.8)
    if starts[-1] > 0:
        axes[-1].set_xlim(0, starts[-1])
    label = time_unit_of(model).label("time")
    in_sequence = f", over {len(durations):,} trials" if len(durations) > 1 else ""
    axes[-1].set_xlabel(label + in_sequence)
    if more := len(by_unit) - len(shown):
        figure.suptitle(f"Not drawn: the fields of {counted(more, 'more unit')}", fontsize=9)
    return figure


def _of_some_sources(spikes: Spikes, every: int) -> Spikes:
    """Return the spikes that a raster shows, at their times since the start of the run."""
    if every > 1 and isinstance(spikes, trials.TrialSpikes):
        families = paths.families(spikes.paths).values()
        shown = {path for members in families for _, path in members[::every]}
        is_shown = np.array([path in shown for path in spikes.paths])
        pieces = [
            [column[is_shown[block[0]]] for column in block]
            for block in in_blocks(spikes.cells, spikes.times, spikes.trials)
        ]
        cells, times, numbers = map(np.concatenate, zip(*pieces, strict=True))
        spikes = trials.TrialSpikes(spikes.paths, cells, times, numbers, spikes.durations)
    return Spikes(spikes.paths, spikes.cells, trials.elapsed(spikes))


def _thinned(traces: trials.TrialTraces, drawn: list[_Column]) -> trials.TrialTraces:
    """Keep the extremes of equal stretches of time, far more than a picture has pixels."""
    stretch, pieces, first_rows, count = len(traces.times) // _STRETCHES, [], [], 0
    columns = [traces.times, *(traces.columns[column] for column in drawn)]
    for rows in traces.rows:
        first_rows.append(count)
        for block in in_blocks(*(column[rows] for column in columns)):
            kept = extremes(np.arange(len(block[0])) // stretch, *block[1:])
            pieces.append([column[kept] for column in block])
            count += len(kept)
    times, *values = map(np.concatenate, zip(*pieces, strict=True))
    return trials.TrialTraces(times, dict(zip(drawn, values, strict=True)), first_rows)


def _by_unit(traces: Traces, model: Model | None) -> dict[object, tuple[FieldUnit, list[_Column]]]:
    groups: dict[object, tuple[FieldUnit, list[_Column]]] = {}
    for path, field in traces.columns:
        unit = field_unit(model, path, field)
        groups.setdefault(unit if unit.is_known else field, (unit, []))[1].append((path, field))
    return groups


def _draw_fields(
    ax: Any, traces: Traces, times: Array, unit: FieldUnit, columns: list[_Column]
) -> None:
    resets = np.flatnonzero(np.diff(traces.times) <= 0) + 1  # no line is drawn across one
    names = list(dict.fromkeys(field for _, field in columns))
    for path, field in columns[:_MOST_CURVES]:
        label = canvas.as_text(f"{path} {field}" if len(names) > 1 else path)
        x, y = (np.insert(each, resets, np.nan) for each in (times, traces[path, field]))
        ax.plot(x, y, linewidth=0.8, label=label)
    ax.set_ylabel(canvas.as_text(unit.label(", ".join(names))))
    title = f"{_MOST_CURVES} of {len(columns):,}" if len(columns) > _MOST_CURVES else None
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1), title=title, fontsize=8)
