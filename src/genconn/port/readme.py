"""Writes a port's README, which lists its files and what differs from GENESIS."""

from ..object_types.registry import AXONS, SOLVERS
from .draft import Draft
from .formatting import remark

_FILES = {
    "run.py": "the step, the duration and the network",
    "sizes.py": "how many cells there are",
    "monitors.py": "what is recorded: `spikes.csv`, `traces.csv` and `raster.png`",
    "inputs.py": "random spikes and timetables",
    "wiring.py": "synapses, and the other messages between groups",
    "data.npz": "long lists and tables, which `data.py` reads",
    "report.md": "how far this port is from the exact run",
}


def _differences(draft: Draft, has_report: bool) -> list[str]:
    system, model = draft.system, draft.system.model
    builders = [builder for group in system.groups for builder in group.builders]
    is_solved = any(model.parts(*SOLVERS))
    method = "an hsolve" if is_solved else "exponential Euler, which lags between compartments"
    lines = [
        "`one_by_one` steps each variable in its turn by exponential Euler, and a `SpatialNeuron` "
        f"solves for its voltages together. GENESIS used {method}.",
        f"It takes {draft.substeps} for each of GENESIS's steps; report.md says why."
        if has_report
        else "It takes GENESIS's step. Raise `SUBSTEPS` in run.py to see whether that matters.",
    ]
    tabulated = (builder.part.mechanism for builder in builders if builder.part.tables)
    if any(mechanism.has_gate_tables and not mechanism.has_2d_tables for mechanism in tabulated):
        lines.append(
            "GENESIS looks all rates up in tables. Here they are formulas where the script gave "
            "formulas and its table is fine enough to match them. Beyond a table's range GENESIS "
            "holds its last entry, and so does the `clip` before each formula."
        )
    if system.projections:
        lines.append("Brian2 rounds delays to the nearest step, and GENESIS up.")
    if any(model.parts(*AXONS)):
        lines.append("An axon's pulse is one event of the same area, in its middle.")
    lines += (text.format(f"`{remark(path)}`") + "." for text, path in draft.departures)
    if model.protocol.resets:
        lines.append(
            "Trials follow one another in one run. As at GENESIS's reset, `restart` brings the "
            "cells' first state back, and synapses drop the events of an earlier trial."
        )
    if system.units.voltage != 1:
        time = "ms" if system.units.time != 1 else "s"
        lines.append(
            f"The script has no units. Its numbers were read as mV, {time} and mS; another unit of "
            "conductance would change the labels, not the voltages."
        )
    if model.protocol.known_steps is not None:
        until = model.protocol.known_steps * model.protocol.dt
        cause = " ".join(remark(word) for word in model.protocol.limit.split()[:60])
        lines.append(
            f"**The script is ported only until {until:g}** (`{cause}`). In a longer run, all "
            "stays as it was set by then."
        )
    ending = "So single spikes drift away from GENESIS's. `genconn run` reproduces those exactly."
    return [*lines, ending]


def text(draft: Draft, names: list[str]) -> str:
    """Return the README of a port that has the files in ``names``."""
    shown = [
        name for name in names if name in _FILES or (name.endswith(".py") and name != "data.py")
    ]
    script = remark(draft.system.model.notes.get("script", "A GENESIS model"))
    lines = [
        f"# `{script}` in Brian2",
        "",
        "`python run.py [T]` runs it. It needs genconn and a C++ compiler, and not the script.",
        "The files are yours: `genconn port` never replaces one that was edited.",
        "",
        "| File | Holds |",
        "| --- | --- |",
        *(f"| `{n}` | {_FILES.get(n, 'equations, parameters and first state')} |" for n in shown),
        "",
        "## What differs from GENESIS",
        "",
        *(f"- {line}" for line in _differences(draft, "report.md" in names)),
    ]
    return "\n".join(lines) + "\n"
