"""Chooses a port's time step, and writes ``report.md``, which compares it with GENESIS."""

import functools
import io
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..compare import evidence, runs
from ..compare.verdict import judge
from ..compare.yardsticks import liveliest_somas
from ..errors import import_extra
from ..model import Spikes, Traces, firing
from ..object_types.registry import FIRING
from ..plot.runs import overlaid
from ..simulation.exact_run import run_exactly
from . import current_steps
from .drafting import BaseDraft
from .readme import table, tables_section

_SUBSTEPS = 1, 2, 4, 8
_MOST_SHIFT, _MOST_VOLTAGE = 1e-3, 5e-4  # seconds, and volts


def _png(figure: Any) -> bytes:
    file = io.BytesIO()
    figure.savefig(file, format="png", dpi=110)
    return file.getvalue()


def _moved(draft: BaseDraft, coarse: Traces, fine: Traces) -> tuple[float, float]:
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


def _choose_step(draft: BaseDraft) -> tuple[list[str], bytes]:
    """Set ``draft.substeps``, and return the report's section on that with its picture.

    The step is halved until single cells converge. A network's figures jump about with any change.
    """
    model, groups = current_steps.model_of(draft.by_cell_type)
    steps, dt = model.protocol.steps, model.protocol.dt
    single, found, rows = type(draft)(model, steps * dt, [], draft.script.plan), {}, []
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
        currents = current_steps.currents(draft.by_cell_type, groups[path]) * amp * 1e9
        titles[path] = f"{groups[path].name}: {', '.join(f'{x:g}' for x in currents)} nA"
    if draft.substeps == _SUBSTEPS[-1]:
        outcome = (
            "The cells had not converged at the shortest time step that was tried, as is usual "
            "for cells that burst or fire irregularly. The port uses that one, and so takes "
            f"{draft.substeps} time steps for each of GENESIS's."
        )
    elif draft.substeps == 1:
        outcome = "GENESIS's time step passes that test, so the port keeps it."
    else:
        outcome = f"The port therefore takes {draft.substeps} time steps for each of GENESIS's."
    lines = [
        "\n## The port's time step\n",
        "To choose the time step, genconn simulated the first cell of each type with three "
        "current pulses and no other input. It halved the time step until halving it again moved "
        f"no action potential by more than {_MOST_SHIFT * 1e3:g} ms, and no voltage of a silent "
        f"cell by more than {_MOST_VOLTAGE * 1e3:g} mV. {outcome} `SUBSTEPS` in `run.py` sets "
        "that number.\n",
        *table(["Substeps", "Shift of action potentials", "Change in silent cells"], rows),
        "\n![Each cell type's response to pulses of current](report_steps.png)",
    ]
    return lines, _png(overlaid(model, {"exact": exact, "port": port}, titles))


def _groups(draft: BaseDraft, exact: Spikes, port: Spikes, seconds: float) -> list[str]:
    """Return the report's table of spike counts by group."""
    paths, cells = draft.system.model.paths, set(firing.of_cells(draft.system.model))
    sources: dict[str, list[str]] = {}
    inputs: dict[str, list[str]] = {}
    for group in draft.by_cell_type.groups:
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
    return ["\n## Spikes by group\n", *filter(None, [note]), *table(headings, rows)] if rows else []


def _run_shorter(
    draft: BaseDraft, substeps: int, folder: Path, time: float, somas: Sequence[int], factor: int
) -> runs.Run:
    """Run a draft with ``factor`` times some substeps, and leave its own number as it was."""
    kept, draft.substeps = draft.substeps, substeps * factor
    try:
        return draft.run(folder, time, somas)
    finally:
        draft.substeps = kept


def files(
    draft: BaseDraft,
    folder: Path,
    time: float,
    with_tables: BaseDraft | None = None,
) -> tuple[dict[str, bytes], str]:
    """Choose the draft's step, run it in ``folder``, and return the report's files and its verdict.

    ``with_tables`` is the same port with GENESIS's tables in place of formulas, which is run only
    if the verdict needs it.
    """
    import_extra("matplotlib.figure", "plot")
    model, pictures, step_section = draft.system.model, {}, list[str]()
    has_own_draws = draft.system.has_statistical_inputs
    if draft.by_cell_type.first_somas():
        step_section, pictures["report_steps.png"] = _choose_step(draft)
    steps = max(round(time / model.protocol.dt), 1)
    somas = liveliest_somas(draft.by_cell_type, steps)
    columns = [(k, "Vm") for k in somas]
    exact, port = run_exactly(model, steps, columns), draft.run(folder, time, somas)
    pictures["report_spikes.png"] = _png(overlaid(model, {"exact": exact, "port": port}))

    def runner(version: BaseDraft) -> evidence.Runner:
        return functools.partial(_run_shorter, version, draft.substeps, folder, time, somas)

    found = evidence.gather(
        model,
        columns,
        exact,
        port,
        again=runner(draft),
        with_tables=runner(with_tables) if with_tables else None,
        has_own_draws=has_own_draws,
        has_departures=bool(draft.departures),
        own_substeps=draft.substeps,
    )
    seconds, verdict = time * model.units.time, judge(found).sentence
    lines = [
        f"# The port compared with GENESIS, over {seconds:g} s\n",
        verdict,
        "\n![Voltages and spikes of the exact run and of the port](report_spikes.png)",
        "\n## The evidence\n",
        "GENESIS's results come from the *exact run*, in which genconn's reference engine "
        "reproduces GENESIS bit for bit. The port's results come from `run.py`, in "
        f"{draft.simulator}. `README.md` lists where the port's method departs from GENESIS's.\n",
        f"{runs.scope(model, exact, seconds, has_own_draws)}\n",
        *table(*evidence.table(found, "port")),
        f"\n{evidence.legend(found)}",
        *_groups(draft, exact[0], port[0], seconds),
        *tables_section(draft),
        *step_section,
    ]
    return pictures | {"report.md": ("\n".join(lines) + "\n").encode()}, verdict
