"""Chooses a port's time step, and writes ``report.md``, which compares it with the exact run."""

import io
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..compare import runs
from ..compare.yardsticks import liveliest_somas, measure_yardsticks
from ..errors import import_extra
from ..model import Spikes, Traces, firing
from ..object_types.registry import FIRING
from ..plot.runs import overlaid
from ..simulation.exact_run import run_exactly
from . import current_steps
from .draft import Draft

_SUBSTEPS = 1, 2, 4, 8
_MOST_SHIFT, _MOST_VOLTAGE = 1e-3, 5e-4  # seconds, and volts


def _table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> list[str]:
    return [f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows)]


def _png(figure: Any) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=110)
    return file.getvalue()


def _moved(draft: Draft, coarse: Traces, fine: Traces) -> tuple[float, float]:
    """Return the largest shift of an action potential, and the largest change in a quiet cell."""
    shift, voltage, unit = 0.0, 0.0, draft.system.units.voltage
    for path in fine:
        first, second = runs.peaks(fine[path] * unit, coarse[path] * unit)
        if abs(len(first) - len(second)) > 1:
            shift = np.inf
        elif count := min(len(first), len(second)):
            shift = max(shift, np.abs(first[:count] - second[:count]).max() * draft.system.dt)
        else:
            voltage = max(voltage, np.abs(fine[path] - coarse[path]).max() * unit)
    return shift, voltage


def _choose_step(draft: Draft) -> tuple[list[str], bytes]:
    """Set ``draft.substeps``, and return the report's section on that with its picture.

    The step is halved until single cells converge. A network's figures jump about with any change.
    """
    model, groups = current_steps.model_of(draft.system)
    steps, dt = model.protocol.steps, model.protocol.dt
    single, found, rows = Draft(model, steps * dt, []), {}, []
    with tempfile.TemporaryDirectory(prefix="genconn-") as folder:
        for substeps in _SUBSTEPS:
            single.substeps = draft.substeps = substeps
            found[substeps] = single.run(Path(folder), steps * dt)
            coarse = substeps // 2
            if coarse:
                shift, voltage = _moved(single, found[coarse][1], found[2 * coarse][1])
                moved = f"{shift * 1e3:.2f} ms" if np.isfinite(shift) else "their number changes"
                rows.append([f"{coarse} to {2 * coarse}", moved, f"{voltage * 1e3:.2f} mV"])
                if shift <= _MOST_SHIFT and voltage <= _MOST_VOLTAGE:
                    draft.substeps = coarse
                    break
    port = found[draft.substeps]
    paths = [path for path in groups if path in port[1]]
    exact = run_exactly(model, steps, [(model.paths.index(p), "Vm") for p in paths])
    titles, amp = {}, model.units.factor("amp")
    for path in paths:
        currents = current_steps.currents(draft.system, groups[path]) * amp * 1e9
        titles[path] = f"{groups[path].name}: {', '.join(f'{x:g}' for x in currents)} nA"
    verdict = ""
    if draft.substeps == _SUBSTEPS[-1]:
        verdict = "They have not converged; that is usual for cells that burst or fire irregularly."
    lines = [
        "\n## The step\n",
        "The first cell of each type gets three steps of current, and no other input. The port has "
        f"the coarsest step whose halving moves no action potential by over {_MOST_SHIFT * 1e3:g} "
        f"ms, and no quiet cell by over {_MOST_VOLTAGE * 1e3:g} mV: {draft.substeps} for each of "
        f"GENESIS's. {verdict}\n",
        *_table(["Substeps", "Action potentials move", "Quiet cells move"], rows),
        "\n![Each cell type's response to steps of current](report_steps.png)",
    ]
    return lines, _png(overlaid(model, {"exact": exact, "port": port}, titles))


def _groups(draft: Draft, exact: Spikes, port: Spikes, seconds: float) -> list[str]:
    """Return the report's table of spike counts by group."""
    paths, cells = draft.system.model.paths, set(firing.of_cells(draft.system.model))
    sources: dict[str, list[str]] = {}
    inputs: dict[str, list[str]] = {}
    for group in draft.system.groups:
        for builder in (builder for builder in group.builders if builder.part.kind in FIRING):
            name = group.name if builder.event == "spike" else f"{group.name} {builder.label}"
            members = [paths[k] for k in builder.part.elements.tolist() if k >= 0]
            if cells.isdisjoint(members):
                inputs[f"{name} (input)"] = members
            else:
                sources[name] = members
    if len(sources) > 1:
        sources["all"] = [path for members in sources.values() for path in members if path in cells]
    rows = []
    for name, members in (sources | inputs).items():
        sides = [runs.counts(side.among(members)) for side in (exact, port)]
        totals = [f"{side.sum():,} ({side.mean() / seconds:.3g} Hz)" for side in sides]
        distance = runs.Distance(0, *runs.agreement(*sides), *[np.nan] * 3)
        rows.append([name, f"{len(members):,}", *totals, *distance.shown()[1:3]])
    headings = "Group", "Cells", "Exact", "Port", "Change", "Correlation of the cells' counts"
    note = "The row for all cells leaves out the inputs.\n" if inputs and "all" in sources else ""
    return ["\n## By group\n", *filter(None, [note]), *_table(headings, rows)] if rows else []


def files(draft: Draft, folder: Path, time: float) -> dict[str, bytes]:
    """Choose the draft's step, run it in ``folder``, and return the report with its pictures."""
    import_extra("matplotlib.figure", "plot")
    model, pictures, step_section = draft.system.model, {}, list[str]()
    if draft.system.first_somas():
        step_section, pictures["report_steps.png"] = _choose_step(draft)
    steps = max(round(time / model.protocol.dt), 1)
    somas = liveliest_somas(draft.system, steps)
    columns = [(k, "Vm") for k in somas]
    exact = run_exactly(model, steps, columns)
    found = {"exact": exact, "port": draft.run(folder, time, somas)}
    pictures["report_spikes.png"] = _png(overlaid(model, found))
    yardsticks = measure_yardsticks(model, steps, columns)
    distances = {
        name: runs.distance(model, exact, run) for name, run in (found | yardsticks.runs).items()
    }
    seconds = time * model.units.time
    lines = [
        f"# The port against the exact run, over {seconds:g} s\n",
        "The exact run is made by genconn's reference engine, which reproduces GENESIS; it does "
        "not run in Brian2. The port is `run.py`, as it was written, and runs in Brian2.\n",
        f"{runs.scope(model, exact, seconds)}\n",
        *_table(*runs.table(distances)),
        f"\n{runs.LEGEND}\n\n{yardsticks.explanation}",
        "\n![Voltages and spikes of both](report_spikes.png)",
        *_groups(draft, found["exact"][0], found["port"][0], seconds),
        *step_section,
    ]
    return pictures | {"report.md": ("\n".join(lines) + "\n").encode()}
