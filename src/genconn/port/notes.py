"""A port's README: its files, and what differs from GENESIS."""

from ..brian.equations.blueprint import Blueprint
from .data import Data
from .source import remark

_FILES = {
    "run.py": "the step, the duration and the network",
    "monitors.py": "what is recorded, `spikes.csv` and `raster.png`",
    "inputs.py": "random spikes and timetables",
    "wiring.py": "synapses, and the other messages between groups",
}


def _differences(blueprint: Blueprint) -> list[str]:
    model = blueprint.model
    terms = [term for group in blueprint.groups for term in group.equations.terms]
    is_least = blueprint.substeps == blueprint.least_substeps
    is_solved = any(model.parts("hsolve"))
    own = "hsolve's implicit step" if is_solved else "exponential Euler, element by element"
    lines = [f"All equations are stepped together by rk4. GENESIS used {own}."]
    if blueprint.substeps > 1:
        reason = "to stay stable" if is_least else "as fewer came less close (see report.md)"
        lines.append(f"rk4 takes {blueprint.substeps} steps for each of GENESIS's, {reason}.")
    if any(term.part.tables for term in terms if term.part.kind == "tabchannel"):
        lines.append(
            "Rates are formulas where the script gave formulas, and other tables are interpolated. "
            "GENESIS looks every rate up in a table."
        )
    if blueprint.projections:
        lost = " hsolve shifts events and loses some; here all arrive." * is_solved
        lines.append(f"Brian2 rounds delays to the nearest step, and GENESIS up.{lost}")
    if any("period" in term.values and term.common("period") > 1 for term in terms):
        lines.append("Elements on slower clocks are stepped with the rest.")
    if blueprint.units.voltage != 1:
        time = "ms" if blueprint.units.time != 1 else "s"
        lines.append(
            f"The script has no units. Its numbers were read as mV, {time} and mS; another unit of "
            "conductance would change the labels, not the voltages."
        )
    if model.protocol.known_steps is not None:
        until = model.protocol.known_steps * model.protocol.dt
        lines.append(f"What the script sets is known only until {until:g}; then it stays as it is.")
    return [*lines, "So single spikes drift away from GENESIS's. `genconn run` gives its very own."]


def text(blueprint: Blueprint, modules: list[str], data: Data, has_report: bool) -> str:
    files = {name: _FILES.get(name, "equations, parameters and first state") for name in modules}
    if data.arrays:
        files["data.npz"] = "long lists and tables, which `data.py` reads"
    if has_report:
        files["report.md"] = "how far this port is from the exact run"
    lines = [
        f"# `{remark(blueprint.model.notes.get('script', 'A GENESIS model'))}` in Brian2",
        "",
        "`python run.py [T]` runs it. It needs genconn and a C++ compiler, and not the script.",
        "The files are yours: `genconn port` never replaces one that was edited.",
        "",
        "| File | Holds |",
        "| --- | --- |",
        *(f"| `{name}` | {about} |" for name, about in files.items()),
        "",
        "## What differs from GENESIS",
        "",
        *(f"- {line}" for line in _differences(blueprint)),
    ]
    return "\n".join(lines) + "\n"
