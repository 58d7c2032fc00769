"""Writes a NEURON port's README, and its list of requirements."""

import platform
from collections.abc import Iterator

from genconn._display import counted
from genconn.port import readme
from genconn.port.formatting import remark
from genconn.port.readme import table

from ..runtime.cells import INJECT, MEMBRANE
from .draft import NeuronDraft

_FILES = {
    "run.py": "Runs the model, and saves and draws the results.",
    "parameters.py": "The script's variables, the time step and the duration.",
    "network.py": "Makes the cells, connects them, and defines what is set and recorded.",
    "inputs.py": "The random spikes and timetables that drive the cells.",
    "devices.py": "A class for each stimulator, and for each cell without a cable.",
    "mechanisms/": "A .mod file for each kind of channel, synapse, pool and device.",
    "data.npz": "Arrays that are too long for the code.",
    "support/": "Helper modules, which contain no part of the model.",
    "requirements.txt": "The Python packages that the port needs.",
    "report.md": "How closely this port's results match GENESIS's.",
}
_OF_A_CELL = "The class of one type of cell: its sections, channels and synapses."
_OWN_NETWORK = """```python
from neuron import h
from {module} import {name}

cell = {name}()
clamp = h.IClamp(cell.soma(0.5))
clamp.delay, clamp.dur, clamp.amp = 5, 20, 0.5  # ms, ms and nA
voltage = h.Vector().record(cell.soma(0.5)._ref_v)

h.load_file("stdrun.hoc")
h.dt, h.secondorder = {dt:.6g}, {order}  # as in this port
cell.initialize()  # before each finitialize: it sets the script's voltages
h.finitialize()
h.continuerun(30)
print(voltage.max())
```
"""


def requirements(draft: NeuronDraft) -> str:
    return readme.pinned("neuron", "numpy", "matplotlib")


def _populations(draft: NeuronDraft) -> list[str]:
    rows = []
    for each in draft.classes:
        population = each.population
        labels = (x.label for x in population.insertions if x.label not in (MEMBRANE, INJECT))
        made_of = ", ".join(f"`{label}`" for label in dict.fromkeys(labels))
        if not population.is_device:
            made_of = f"{counted(len(population.compartments), 'section')}, with {made_of}"
        rows.append((f"`{each.module}.{each.name}`", f"{len(population.paths):,}", made_of))
    lines = [*table(("Class", "Number", "Each is made of"), rows), ""]
    if count := len(draft.system.model.synapses.sources):
        lines.append(f"The model has {counted(count, 'synapse')}.\n")
    return lines


def _usage(draft: NeuronDraft) -> list[str]:
    results = "`spikes.csv`, `traces.csv`" if draft.has_traces else "`spikes.csv`"
    lines = [
        "\n## How to run it\n",
        f"The port needs Python (it was tested with {platform.python_version()}), NEURON 9, "
        "`make` and a C++ compiler. It does not need genconn, GENESIS or the script. The "
        "mechanisms are compiled on first use and after any edit, into `~/.cache/neuron-ports` or "
        "the folder that `NEURON_PORT_CACHE` names.\n",
        readme.commands(draft),
        "`python run.py T` runs for the time T. `--set` changes a parameter. `--seed` sets the "
        "random seed, if the script takes its seed from the clock. Numbers are in the script's "
        f"units. The run writes {results} and `figure.png`. `mpirun -n 4 python run.py` divides "
        "the cells among four processes, and `--coreneuron` simulates with CoreNEURON.",
    ]
    if cell := next((each for each in draft.classes if not each.population.is_device), None):
        dt, order = draft.plan.dt / draft.substeps, 2 * draft.plan.is_trapezoid
        lines += [
            "\n## Use a cell in your own network\n",
            _OWN_NETWORK.format(module=cell.module, name=cell.name, dt=dt, order=order),
            "`cell.sections` has the sections by name. `cell.synapse(label, compartment)` returns "
            "a synaptic channel, and `cell.connect_to(synapse, weight, delay)` returns a NetCon "
            "from the cell; keep a reference to it, or NEURON deletes it. Keyword arguments of "
            "the class change the variables of `parameters.py` for that cell, in the script's "
            "units. Gap junctions, stimuli and the plasticity of single synapses belong to "
            "`network.py`, and are not part of a class.",
        ]
    return lines


def _mechanisms(draft: NeuronDraft) -> list[str]:
    rows = [
        (
            f"`{mechanism.file_name}`",
            "point process" if mechanism.file.is_point else "density",
            readme.plain_text(mechanism.file.about),
            "; ".join(f"`{x}`" for x in mechanism.file.interface if x.startswith("USEION")),
        )
        for mechanism in draft.library.all
    ]
    if not rows:
        return []
    return [
        "\n## Mechanisms\n",
        "Each file in `mechanisms/` has its equations with their units. `X`, `Y` and `Z` are "
        "GENESIS's names for the gates of a channel. A concentration keeps the script's own unit, "
        "which NEURON calls mM. The leak is NEURON's own `pas`. GENESIS has no species of ions, "
        "so a channel that feeds no concentration pool has a nonspecific current and its own "
        "`erev`, and there is no `ena` or `ina`.\n",
        *table(("File", "Kind", "What it is", "Ions"), rows),
    ]


def _differences(draft: NeuronDraft) -> Iterator[str]:
    method = "Crank-Nicolson" if draft.plan.is_trapezoid else "backward Euler"
    yield (
        f"NEURON solves for the voltages of each cell together by {method}, and for gates by "
        "`cnexp`. GENESIS solves for the voltages together only in an hsolve, and then uses the "
        "trapezoidal rule for gates. The results converge as the time step shrinks."
    )
    classes_of: dict[str, list[str]] = {}
    for each in draft.classes:
        for note in each.population.notes:
            classes_of.setdefault(note, []).append(f"`{remark(each.name)}`")
    yield from (f"{', '.join(names)}: {note}" for note, names in classes_of.items())
    if draft.system.model.protocol.resets:
        yield "Each trial begins with `finitialize`, which drops pending events and keeps weights."
    yield from readme.common_differences(draft)


def text(draft: NeuronDraft, names: list[str], verdict: str = "") -> str:
    """Return the README of a port that has the files in ``names``."""
    present = {"".join(name.partition("/")[:2]) for name in names}
    shown = [name for name in _FILES if name in present]
    shown[2:2] = sorted(name for name in present if name.endswith(".py") and name not in _FILES)
    lines = [
        *readme.heading(draft),
        *_populations(draft),
        *([f"{verdict} See [the report](report.md).\n"] if verdict else []),
        *table(
            ("File", "What it contains"), ((f"`{n}`", _FILES.get(n, _OF_A_CELL)) for n in shown)
        ),
        *_usage(draft),
        *readme.sums_section(draft),
        *readme.parameters_section(draft),
        *_mechanisms(draft),
        *readme.tables_section(draft),
        "\n## What differs from GENESIS\n",
        *(f"- {line}" for line in _differences(draft)),
    ]
    return "\n".join(lines) + "\n"
