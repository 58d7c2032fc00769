"""One picture of a run: its spikes, and its recorded fields with an axis for each unit."""

from typing import Any

import numpy as np

from .._compile import Array
from .._display import counted
from ..errors import import_extra
from ..model import Model, Spikes, Traces, trials
from ..model.field_units import FieldUnit, field_unit, time_unit_of
from . import canvas, summaries

_MOST_CURVES, _MOST_UNITS, _MOST_BOUNDARIES = 10, 8, 50
_Column = tuple[str, str]


def results(spikes: Spikes, traces: Traces, model: Model | None = None) -> Any:
    """Return a figure of a run, with a raster of its spikes above its recorded fields.

    Fields of one unit share an axis. The ``model`` tells the units; without it, or where the script
    does not show a unit, each field's name has its own axis. Trials follow one another, with a
    dotted line between them.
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
    times = traces.elapsed(starts) if isinstance(traces, trials.TrialTraces) else traces.times
    if has_raster:
        summaries.spikes(Spikes(spikes.paths, spikes.cells, trials.elapsed(spikes)), axes[0])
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
    in_sequence = f", through {len(durations):,} trials" if len(durations) > 1 else ""
    axes[-1].set_xlabel(label + in_sequence)
    if more := len(by_unit) - len(shown):
        figure.suptitle(f"Not drawn: the fields of {counted(more, 'more unit')}", fontsize=9)
    return figure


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
