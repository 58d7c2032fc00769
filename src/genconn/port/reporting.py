"""How far a port is from the exact run, measured by running both."""

import io
import re
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._compile import Array
from ..brian import projects
from ..brian.equations.blueprint import Blueprint
from ..brian.simulation import build
from ..compare import by_path
from ..errors import GenconnError, ScriptWarning, import_extra
from ..model import Model, Spikes, Traces
from ..model.cells import SPIKE_SOURCES
from . import current_steps

_SIDES = {"exact": "black", "port": "tab:orange"}
_BINS, _MOST_PANELS = 50, 8
_MOST_TRIALS, _FEWEST_SPIKES = 6, 1000
_MOST_CHANGE, _LEAST_CORRELATION = 0.03, 0.8
Port = Callable[[], dict[str, bytes]]
Sources = dict[str, tuple[Spikes, Spikes]]


def _run(
    model: Model, time: float | None, recorded: list[str], method: str | None = None
) -> tuple[Spikes, Traces]:
    with projects.kept(model, "cpp_standalone", method):
        simulation = build(model, method)
        for path in recorded:
            simulation.record(path)
        with warnings.catch_warnings(action="ignore", category=ScriptWarning):
            simulation.run(time)
            return simulation.spikes, simulation.traces


def _run_as_written(folder: str, files: Mapping[str, bytes], time: float) -> Spikes:
    for file, content in files.items():
        Path(folder, file).write_bytes(content)
    command = [sys.executable, "-B", "run.py", repr(time)]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if done.returncode:
        causes = re.findall(r"(?m)^\w*Error.*", done.stderr) or ["it was stopped"]
        raise GenconnError(f"the port does not run ({causes[0]}); --no-report writes it even so")
    found = by_path.read(Path(folder, "spikes.csv"))
    return found if isinstance(found, Spikes) else Spikes([], *found)


class _Trial(NamedTuple):
    substeps: int
    spikes: Spikes
    change: float  # of the cells' count
    correlation: float


def _agreement(exact: Array, port: Array) -> tuple[float, float]:
    change = port.sum() / exact.sum() - 1 if exact.any() else np.nan
    return change, np.corrcoef(exact, port)[0, 1] if exact.std() and port.std() else np.nan


def _trials(blueprint: Blueprint, port: Port, exact: Spikes, time: float) -> list[_Trial]:
    """Try finer steps until the port is as close as GENESIS is to itself at half its step."""
    model, trials = blueprint.model, []
    cells = [model.paths[k] for k in model.elements("spikegen").tolist()]
    wanted = _counts(exact.among(cells))
    with tempfile.TemporaryDirectory(prefix="genconn-") as folder:
        for factor in range(1, _MOST_TRIALS + 1):
            blueprint.substeps = factor * blueprint.least_substeps
            spikes = _run_as_written(folder, port(), time)
            change, correlation = _agreement(wanted, _counts(spikes.among(cells)))
            trials.append(_Trial(blueprint.substeps, spikes, change, correlation))
            is_off = [abs(each.change) > _MOST_CHANGE for each in trials]
            if not (is_off[-1] or correlation < _LEAST_CORRELATION):
                return trials
            if wanted.sum() < _FEWEST_SPIKES or is_off[-2:] == [True, True]:
                break  # the step is not the cause
    blueprint.substeps = blueprint.least_substeps
    return trials


def _trial_lines(trials: list[_Trial], kept: int) -> list[str]:
    return [
        "\n## Steps that were tried\n",
        f"The port has the coarsest step that gives a count within {_MOST_CHANGE:.0%} and a "
        f"correlation of {_LEAST_CORRELATION}, or else the first. Where the figures jump about, "
        "the network is chaotic: any edit can move them as far.\n",
        "| Steps for each of GENESIS's | Change | Correlation |",
        "| --- | --- | --- |",
        *(
            f"| {each.substeps}{' (kept)' * (each.substeps == kept)} | {_shown(*each[2:])} |"
            for each in trials
        ),
    ]


def _shown(change: float, correlation: float) -> str:
    return f"{change:+.1%} | {correlation:.3f}".replace("+nan%", "").replace("nan", "")


def _figure(rows: int, columns: int, height: float) -> Any:
    figure = import_extra("matplotlib.figure", "plot").Figure
    size = 3.6 * max(columns, 2), height * rows + 0.4
    return figure(size, layout="constrained").subplots(rows, columns, squeeze=False)


def _png(panels: Any) -> bytes:
    panels[0, 0].figure.savefig(file := io.BytesIO(), format="png", dpi=110)
    return file.getvalue()


def _counts(spikes: Spikes) -> Array:
    return np.bincount(spikes.cells, minlength=len(spikes))


def _draw_steps(blueprint: Blueprint) -> bytes | None:
    model, trials = current_steps.model_of(blueprint)
    if not trials:
        return None
    recorded, units = [path for trial in trials for path in trial.paths], blueprint.units
    sides = [_run(model, None, recorded, method)[1] for method in (None, "rk4")]
    panels = _figure(len(trials), len(trials[0].paths), 2.4)
    for row, (name, paths, currents) in zip(panels, trials, strict=True):
        for ax, path, current in zip(row, paths, currents, strict=True):
            for traces, (side, colour) in zip(sides, _SIDES.items(), strict=True):
                voltage = traces[path] * units.voltage * 1e3
                ax.plot(traces.times * units.time * 1e3, voltage, c=colour, lw=0.9, label=side)
            ax.set(title=f"{name}, {current * 1e9:g} nA", xlabel="time (ms)", ylabel="Vm (mV)")
    panels[0, 0].legend()
    return _png(panels)


def _draw_spikes(sources: Sources, time: float, unit: float) -> bytes:
    shown = sorted(sources.items(), key=lambda item: -len(item[1][0].times))[:_MOST_PANELS]
    panels, edges = _figure(len(shown), 2, 2.8), np.linspace(0, time, _BINS + 1)
    for (rates, cells), (name, sides) in zip(panels, shown, strict=True):
        for spikes, (side, colour) in zip(sides, _SIDES.items(), strict=True):
            heights = np.histogram(spikes.times, edges)[0] / len(spikes) / (edges[1] * unit)
            rates.stairs(heights, edges * unit * 1e3, color=colour, label=side)
        rates.set(title=name, xlabel="time (ms)", ylabel="mean rate (Hz)")
        cells.axline((0, 0), slope=1, c="0.7", lw=0.8)
        cells.plot(*map(_counts, sides), ".", c=_SIDES["port"], alpha=0.4)
        cells.set(title="spikes of each cell", xlabel="exact", ylabel="port")
    panels[0, 0].legend()
    return _png(panels)


def _row(name: str, sides: tuple[Spikes, Spikes], seconds: float) -> str:
    exact, port = map(_counts, sides)
    counts = [f"{each.sum():,} ({each.mean() / seconds:.3g} Hz)" for each in (exact, port)]
    return f"| {' | '.join([name, f'{len(exact):,}', *counts, _shown(*_agreement(exact, port))])} |"


def files(blueprint: Blueprint, port: Port, time: float) -> dict[str, bytes]:
    """``port`` gives the port's files at the blueprint's step, which is settled here."""
    model, unit = blueprint.model, blueprint.units.time
    lines, made = ["# The port against the exact run"], {}
    if len(model.elements(*SPIKE_SOURCES)):
        exact = _run(model, time, [])[0]
        trials = _trials(blueprint, port, exact, time)
        ported = next(each.spikes for each in trials if each.substeps == blueprint.substeps)
        sources: Sources = {}
        for group in blueprint.groups:
            for term in group.equations.terms:
                if term.part.kind in SPIKE_SOURCES:
                    own = [model.paths[k] for k in term.part.elements.tolist()]
                    name = group.name + f" {term.label}" * (term.event != "spike")
                    sources[name] = exact.among(own), ported.among(own)
        every = {"all": (exact, ported.among(exact.paths))} if len(sources) > 1 else {}
        lines += [
            f"\n## The network, over {time * unit:g} s\n",
            "The exact run has GENESIS's spikes. The port is `run.py`, as it was written.\n",
            "| Group | Cells | Exact | Port | Change | Correlation of the cells' counts |",
            "| --- | --- | --- | --- | --- | --- |",
            *(_row(name, sides, time * unit) for name, sides in (sources | every).items()),
            "\n![Rates, and each cell's count of spikes](report_spikes.png)",
        ]
        lines += _trial_lines(trials, blueprint.substeps) * (len(trials) > 1)
        made["report_spikes.png"] = _draw_spikes(sources, time, unit)
    if picture := _draw_steps(blueprint):
        lines += [
            "\n## Current steps\n",
            "The first cell of each type, with no other input, and a current into its root from "
            f"{current_steps.START * 1e3:g} to {current_steps.STOP * 1e3:g} ms.",
            "\n![Each cell type's response to steps of current](report_steps.png)",
        ]
        made["report_steps.png"] = picture
    return made | {"report.md": ("\n".join(lines) + "\n").encode()}
