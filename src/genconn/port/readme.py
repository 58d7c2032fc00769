"""Writes a port's README, and its list of requirements."""

import importlib.metadata
import platform
import re
import textwrap
from collections.abc import Iterable, Sequence

from .._display import counted, listed
from .._version import __version__
from ..equations.builder import TableOutcome
from ..equations.dimensions import UNIT_OF
from ..equations.fields import POTENTIAL
from ..equations.naming import last_name
from ..formulas.expressions import ancestors, number
from ..model import firing
from ..model.trace import CLOCK_SEED
from ..object_types.registry import AXONS, SOLVERS
from . import parameters
from .draft import Draft
from .drafting import BaseDraft
from .formatting import printable, remark
from .sizes import cell_count

_FILES = {
    "run.py": "Builds the network, runs it, and saves and draws the results.",
    "parameters.py": "The script's variables, the time step and the duration.",
    "inputs.py": "Input spikes, injected currents, and what the script sets as it runs.",
    "wiring.py": "The synapses, and the other messages between groups.",
    "data.npz": "Arrays that are too long for the code, in SI units.",
    "support.py": "Helper functions, which contain no part of the model.",
    "requirements.txt": "The Python packages that the port needs.",
    "report.md": "How closely this port's results match GENESIS's.",
}
_OF_A_MODULE = "The equations and values of a type of cell or device."
_MOST_NAMED = 8
COARSE = 0.02  # a table that is further from its formula is worth a warning


def plain_text(text: str) -> str:
    """Return a script's text as plain text in Markdown."""
    return re.sub(r"([^\w ,.;:=/%'-]|_)", r"\\\1", printable(text))


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> list[str]:
    return [f"| {' | '.join(row)} |" for row in (headings, ["---"] * len(headings), *rows)]


def pinned(*names: str) -> str:
    """Return the lines of a requirements.txt, with the versions with which the port was tried."""
    lines = []
    for name in names:
        try:
            lines.append(f"{name}=={importlib.metadata.version(name)}\n")
        except importlib.metadata.PackageNotFoundError:
            lines.append(f"{name}\n")
    return "".join(lines)


def requirements(draft: Draft) -> str:
    if draft.is_self_contained:
        return pinned("brian2", "numpy", "sympy", "matplotlib")
    return f"genconn>={__version__}\nbrian2\nmatplotlib\n"


def table_outcomes(draft: BaseDraft) -> dict[str, TableOutcome]:
    """Return what has become of each table that the port uses, by a name for it."""
    found = {}
    for group in draft.system.groups:
        for outcome in group.equations.table_outcomes:
            location = draft.system.locate(outcome.element)
            label = location.builder.label if location else ""
            owner = "" if group.equations.is_for_neuron and label else group.name
            found[" ".join(filter(None, (owner, label, outcome.name)))] = outcome
    return found


def tables_section(draft: BaseDraft) -> list[str]:
    """Return the section on which tables have become formulas, and why the others have not."""
    outcomes = table_outcomes(draft)
    if not outcomes:
        return []
    kept = {name: outcome.why_kept for name, outcome in outcomes.items() if outcome.why_kept}
    lines = [
        "\n## Formulas and tables\n",
        "GENESIS looks up rates in tables. Where it can, this port uses the formula with which "
        f"the script fills a table instead. It does so for {len(outcomes) - len(kept)} of "
        f"{counted(len(outcomes), 'table')}.",
    ]
    if kept:
        reasons = ((f"`{name}`", plain_text(reason)) for name, reason in kept.items())
        lines += ["The port keeps the following as tables:\n", *table(("Table", "Why"), reasons)]
    rows = []
    for name, outcome in outcomes.items():
        if max(outcome.errors, default=0) > COARSE / 4:
            points = (
                f"{outcome.computed_points}, smoothed by TABFILL"
                if outcome.computed_points
                else "all"
            )
            errors = [f"{100 * x:.2g}%" if x > 1e-4 else "under 0.01%" for x in outcome.errors]
            rows.append((f"`{name}`", points, errors[0], errors[1] if len(errors) > 1 else ""))
    if rows:
        lines += [
            "\nBetween the points that the script computes, a table differs from its formula, and "
            "that can move spikes. The tables below differ most: at 99% of their points, the "
            "difference is at most the one shown. To keep GENESIS's tables, run `genconn port` "
            "again with `--tables`.\n",
            *table(("Table", "Points computed", "Steady state or value", "Time constant"), rows),
        ]
    return lines


def _groups(draft: Draft) -> list[str]:
    """Return a table of the port's cells and inputs, and the number of its synapses."""
    system, rows = draft.system, []
    for group in system.groups:
        membranes = [b for b in group.builders if b.part.mechanism.is_membrane]
        made_of = group.cell_type.parts[0].kind
        if membranes:
            made_of = counted(group.compartments * len(membranes), "compartment")
            paths = (system.model.paths[b.part.elements.max()] for b in group.builders)
            names = (x for x, b in zip(paths, group.builders, strict=True) if b not in membranes)
            parts = dict.fromkeys(f"`{remark(last_name(x).partition('[')[0])}`" for x in names)
            made_of += f", with {', '.join(parts)}" if parts else ""
        rows.append((f"`{group.name}`", f"{cell_count(group):,}", made_of))
    lines = [*table(("Group", "Number", "Each is made of"), rows), ""]
    if count := len(system.model.synapses.sources):
        lines.append(f"The model has {counted(count, 'synapse')}.\n")
    return lines


def sums_section(draft: BaseDraft) -> list[str]:
    """Return the section on the electrodes and membrane currents that the port records."""
    electrodes = [f"`{remark(x.path)}`" for x in draft.sums if x.field == POTENTIAL]
    currents = [f"`{remark(x.path)}:{x.field}`" for x in draft.sums if x.field != POTENTIAL]
    if not draft.sums:
        return []
    sentences = []
    if electrodes:
        sentences.append(
            f"`traces.csv` has the field potential at {counted(len(electrodes), 'electrode')} "
            f"(GENESIS's `efield`): {listed(electrodes, _MOST_NAMED)}."
        )
    if currents:
        sentences.append(
            f"`traces.csv` has {counted(len(currents), 'membrane current')}: "
            f"{listed(currents, _MOST_NAMED)}."
        )
    sentences.append(
        "Each is a weighted sum of the cells' variables, in the script's units. The weights were "
        "computed for the original sizes and positions of the compartments. To change those, edit "
        "the script and port it again."
    )
    return ["\n## Field potentials and membrane currents\n", " ".join(sentences)]


def parameters_section(draft: BaseDraft) -> list[str]:
    script, rows = draft.script, []
    for parameter in script.used():
        definition = parameters.definition_text(script, parameter)
        unit = UNIT_OF.get(script.dimension(parameter), "1")
        value = script.python(number(script.value_in_a_port(script.definition(parameter))), unit)
        shown = f"`{value}`" if definition == value else f"`{definition}` = `{value}`"
        meaning = (
            "the seed of the random numbers"
            if parameter.variable.name == CLOCK_SEED
            else parameter.comment
        )
        rows.append(
            (
                f"`{script.name(parameter)}`",
                shown,
                plain_text(meaning[:200]),
                f"`{remark(parameter.place)}`",
            )
        )
    lines = ["\n## Parameters\n"]
    if script.trace is None:
        return [
            *lines,
            "The model was imported without `trace=True`, so the script's variables are not "
            "known. All values are in the cells' modules.",
        ]
    if rows:
        lines += [
            "You can change these variables of the script in `parameters.py`, or with `--set`. "
            "The model's other values are in the cells' modules.\n"
        ]
        lines += table(("Name", "Value", "The script's comment", "From"), rows)
    else:
        lines.append(
            "The model's values are in the cells' modules; none of them comes from a variable of "
            "the script that you can change here."
        )
    if parameters.fixed_variables(script):
        lines.append(
            "\n`FIXED` in `parameters.py` lists the variables that you cannot change in this "
            "port, with the reasons. To change one, port the script again with `genconn port "
            "--set`."
        )
    return lines


def _differences(draft: Draft) -> list[str]:
    system, model = draft.system, draft.system.model
    is_solved = any(model.parts(*SOLVERS))
    method = (
        "an hsolve"
        if is_solved
        else (
            "exponential Euler, in which a compartment sees its neighbours' voltages one time step "
            "late"
        )
    )
    has_trees = any(group.equations.is_cable for group in system.groups)
    trees = ", and a `SpatialNeuron` solves for its voltages together" if has_trees else ""
    lines = [
        "The integration method `one_by_one` advances one variable after another by exponential "
        f"Euler{trees}. GENESIS used {method}.",
    ]
    if system.projections:
        lines.append(
            "Brian2 rounds delays to the nearest time step, whereas GENESIS rounds them up, unless "
            "they are less than a tenth of a time step above a whole number of steps."
        )
    if model.protocol.resets:
        lines.append(
            "Trials follow one another in one run. As GENESIS's `reset` does, `restart` restores "
            "the cells' initial state, and synapses drop the events of an earlier trial."
        )
    return lines + common_differences(draft)


def common_differences(draft: BaseDraft) -> list[str]:
    """Return the sentences on how a port differs from GENESIS that hold for any simulator."""
    system, model = draft.system, draft.system.model
    lines = [
        (
            f"The port takes {draft.substeps} time steps for each of GENESIS's; `report.md` "
            "explains why."
        )
        if draft.substeps > 1
        else "The port uses GENESIS's time step. For a shorter one, raise `SUBSTEPS` in `run.py`.",
    ]
    if any(model.parts(*AXONS)):
        lines.append(
            "The pulse of an `axon` is replaced by one event of the same area, at the middle of "
            "the pulse."
        )
    lines += (text.format(f"`{remark(path)}`") + "." for text, path in draft.departures)
    if system.units.voltage != 1:
        time = "ms" if system.units.time != 1 else "s"
        lines.append(
            "A GENESIS script does not state its units. This one's numbers were read as mV, "
            f"{time} and mS; another unit of conductance would change the labels, not the "
            "voltages."
        )
    if model.protocol.known_steps is not None:
        until = model.protocol.known_steps * model.protocol.dt
        cause = " ".join(remark(word) for word in model.protocol.limit.split()[:60])
        lines.append(
            f"**The script is ported only until time {until:g}** (`{cause}`). In a longer run, "
            "every setting keeps the value that it had at that time."
        )
    return lines


def commands(draft: BaseDraft) -> str:
    """Return the block of commands that install and run a port, once with a changed parameter."""
    script = draft.script
    of_the_step = ancestors(script.trace.dt) if script.trace else ()
    examples = [
        f"python run.py --set {script.name(x)}={1.1 * x.value:.2g}\n"
        for x in script.used()
        if x.variable.kind == "float" and x.value and not script.definition(x).leaves
        if x not in of_the_step
    ]
    return f"```sh\npip install -r requirements.txt\npython run.py\n{''.join(examples[:1])}```\n"


def _usage(draft: Draft) -> list[str]:
    """Return how to run the port, and how to take a cell from it."""
    needs = "" if draft.is_self_contained else "genconn, "
    results = "`spikes.csv`, `traces.csv`" if draft.has_traces else "`spikes.csv`"
    lines = [
        "\n## How to run it\n",
        f"The port needs Python (it was tested with {platform.python_version()}), {needs}Brian2 "
        "and a C++ compiler. It needs neither GENESIS nor the script.\n",
        commands(draft),
        "`python run.py T` runs for the time T. `--set` changes a parameter. `--seed` sets the "
        "random seed, if the script takes its seed from the clock. Numbers are in the script's "
        f"units, which `SCRIPT_UNITS` in `parameters.py` names. The run writes {results} and "
        "`figure.png`.",
    ]
    if draft.system.first_somas() and not firing.of_cells(draft.model):
        lines[-1] += (
            " No spike detector (`spikegen`) receives input from a cell, so `spikes.csv` does not "
            "list the cells' action potentials."
        )
    if any(block.count("\nSCALE = ") for block in draft.sources()["parameters"].blocks):
        lines[-1] += " To change the size of the network, set `SCALE`."
    cell = next((name for name in draft.cells.equations if "cell" in name), None)
    if cell:
        lines.append(
            f"\nTo use the cells in your own network, call `{cell}.make(n)`, which returns n new "
            f"cells. Its keyword arguments change their parameters. The top of `{cell}.py` names "
            "the soma, the threshold and the synaptic channels."
        )
    return lines


def heading(draft: BaseDraft) -> list[str]:
    """Return a README's title, and the sentences on where the model comes from."""
    model = draft.system.model
    script = remark(model.notes.get("script", "A GENESIS model"))
    words = [*(model.trace.options if model.trace else ())]
    words += [f"--time {draft.time:g}"] if draft.time else []
    options = " ".join(printable(word).replace("`", "'") for word in words)
    return [
        f"# `{script}` in {draft.simulator}\n",
        f"This is the GENESIS model `{script}`, ported to {draft.simulator} by genconn "
        + __version__
        + (f" with the options `{options}`" if options else "")
        + ". The model is its authors' work; please cite their publication.\n",
        "<!-- Before you share this port, add that publication, the figure that the port "
        "reproduces, your own name, and a licence here. -->\n",
    ]


def text(draft: Draft, names: list[str], verdict: str = "") -> str:
    """Return the README of a port that has the files in ``names``."""
    shown = [name for name in _FILES if name in names]
    shown[2:2] = [name for name in names if name.endswith(".py") and name not in _FILES]
    lines = [
        *heading(draft),
        *_groups(draft),
        *([f"{verdict} See [the report](report.md).\n"] if verdict else []),
        *table(
            ("File", "What it contains"), ((f"`{n}`", _FILES.get(n, _OF_A_MODULE)) for n in shown)
        ),
        *_usage(draft),
        *sums_section(draft),
        *parameters_section(draft),
        "\n## Equations\n",
        "The equations are in Brian2's notation. A channel has the gates `X`, `Y` and `Z`, the "
        "conductance `Gk`, the reversal potential `Ek` and the current `Ik`, as in GENESIS. A "
        "current into the cell is positive, and `exprel(x)` is (exp(x) - 1)/x.",
    ]
    for name, equations in draft.cells.equations.items():
        lines += [f"\n### `{name}.py`\n", "```text", equations, "```"]
    lines += [
        "\n## Values\n",
        "These are the cells' constants and initial values. `p.` marks a parameter.",
    ]
    for name, values in draft.cells.values.items():
        lines += [f"\n### `{name}.py`\n", "```text", textwrap.dedent(values), "```"]
    lines += [*tables_section(draft), "\n## What differs from GENESIS\n"]
    lines += (f"- {line}" for line in _differences(draft))
    return "\n".join(lines) + "\n"
