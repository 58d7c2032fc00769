"""Several runs of one model, overlaid."""

from collections.abc import Mapping
from typing import Any

from ..errors import import_extra
from ..model import Model, Spikes, Traces, firing, trials

_COLOURS = "black", "tab:orange", "tab:blue", "tab:green", "tab:purple"
_LABELS = {"exact": "exact (genconn's reference engine)"}
_MOST_TRACES, _MOST_CELLS = 4, 60


def overlaid(
    model: Model, runs: Mapping[str, tuple[Spikes, Traces]], titles: Mapping[str, str] | None = None
) -> Any:
    """Return a figure of voltages, and unless there are ``titles`` for those, of cells' spikes."""
    units, (_, traces) = model.units, next(iter(runs.values()))
    paths = list(titles or [path for path, field in traces.columns if field == "Vm"][:_MOST_TRACES])
    cells = firing.of_cells(model)
    every = [own.among(cells) for own, _ in runs.values()]
    active = [] if titles else [path for path in cells if any(len(own[path]) for own in every)]
    shown = active[:: -(-len(active) // _MOST_CELLS)] if active else []
    raster = [min(0.6 + 0.1 * len(shown), 3.4)] if shown else []
    heights = [2.2] * len(paths) + raster or [2.2]  # in inches
    new = import_extra("matplotlib.figure", "plot").Figure
    figure = new((9, sum(heights) + 0.8), layout="constrained")
    axes = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    for k, (name, (own, voltages)) in enumerate(runs.items()):
        style = {"c": _COLOURS[k % len(_COLOURS)], "label": _LABELS.get(name, name)}
        for ax, path in zip(axes, paths, strict=False):
            values = voltages[path, "Vm"] * units.voltage * 1e3
            times = [(n + 1) * model.protocol.dt * units.time * 1e3 for n in range(len(values))]
            ax.plot(times, values, lw=0.9 if k else 1.6, **style)
            ax.set_title(titles[path] if titles else path, parse_math=False)
            ax.set_ylabel("Vm (mV)")
        if shown:
            few, marks = own.among(shown), "|x+.1"
            axes[-1].plot(
                trials.elapsed(few) * units.time * 1e3,
                few.cells,
                marks[k % 5],
                ms=4,
                mew=0.7,
                **style,
            )
            axes[-1].locator_params(axis="y", integer=True, min_n_ticks=1)
            some = "" if len(shown) == len(cells) else f" ({len(shown)} of {len(cells):,} shown)"
            axes[-1].set(ylabel=f"cell{some}")
    axes[-1].set_xlabel("time (ms)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=3)
    return figure
