"""Writes a model as the Brian2 code that a person would have written: a *port*.

A `Model` goes in, and a folder of Python modules comes out, which the user owns and edits. Read
`draft` first. It builds the model's `EquationSystem`, and has each of the port's files written by
the module of the same name: `parameters`, `cells`, `inputs`, `wiring`, `run`, `data`, `support`
and `readme`. Those share a `context`, and are helped by:

- `spatial`, `densities` and `cell_values`, for a cell's morphology and the values of its variables;
- `values`, `sizes` and `timing`, which write values, numbers of cells and times as code;
- `electrodes`, for the field potentials and membrane currents that it records;
- `protocol`, for what the script does to its cells;
- `retracing`, which runs the script's wiring commands again to see whether they give the same
  synapses, and `commands` and `streams`, which write those commands and their random numbers;
- `formatting`, which lays out source code and adds its imports;
- `runtime`, the helpers that `support` copies into a port.

`following` then tests that the draft follows each of the script's variables. `reporting` runs it,
chooses its time step on the model from `current_steps`, and compares it with the exact run. Last,
`folder` writes the files. Those three take any `drafting.BaseDraft`, and so serve for the ports of
`genconn_neuron` too.
"""

import os
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from ..adapters import registry
from ..equations.script_parameters import ParameterPlan
from ..errors import warn
from ..model import Model
from ..simulation.sampling import recorded
from ..step_program import edits
from . import folder, following, readme, reporting
from .draft import Draft
from .drafting import PortWriter
from .folder import check as check_folder

__all__ = ["check_folder", "write"]

_USUAL_SECONDS = 0.5
_TRIAL_STEPS = 50
_BRIAN2 = PortWriter(Draft, readme.text, readme.requirements)


def write(
    model: Model,
    path: str | os.PathLike[str],
    time: float | None = None,
    report: bool = True,
    record: Sequence[str | tuple[str, str]] = (),
    *,
    self_contained: bool = False,
    tables: bool = False,
    simulator: str = "brian2",
) -> list[str]:
    """Write a port into the folder at ``path``, and return the names of its files.

    If a file there was edited, or the port does not run, nothing is written. The port has the
    script's variables and formulas if the model was imported with ``trace=True``.

    time
        The port's duration, in the script's unit.
    report
        Add a comparison with the exact run.
    record
        Paths, or pairs of a path and a field, for the port's ``traces.csv``. By default, that has
        the somas' voltages if no cell has a spikegen.
    self_contained
        Write a port that needs only Brian2. Its synapses are then listed as data.
    tables
        Keep GENESIS's tables, except where ``setupalpha`` or ``setuptau`` has filled a fine one.
    simulator
        "brian2", or "neuron" for Python and NMODL files. Such a port is always self-contained.
    """
    writer = _BRIAN2 if simulator == "brian2" else registry.simulator(simulator).port_writer()
    check_folder(path)
    model = edits.applied(model)
    protocol, usual = model.protocol, _USUAL_SECONDS / model.units.time
    duration = time or protocol.steps * protocol.dt or usual
    if protocol.known_steps is not None:
        duration = min(duration, protocol.known_steps * protocol.dt) or duration
    is_the_scripts = not time and duration == protocol.steps * protocol.dt
    plan, own_time = ParameterPlan(keeps_tables=tables), None if is_the_scripts else duration
    draft = writer.draft(model, own_time, recorded(record), plan, self_contained)
    folder.check(path, ["README.md", "requirements.txt", *draft.files()])
    draft = following.verified(draft)
    outcomes = readme.table_outcomes(draft)
    if coarse := [name for name, x in outcomes.items() if max(x.errors, default=0) > readme.COARSE]:
        warn(
            f"GENESIS's table for {coarse[0]} is coarse, so it differs from the formula that the "
            "port uses instead, which can move spikes. The port's README lists all such tables, "
            "and --tables keeps them"
        )
    with tempfile.TemporaryDirectory(prefix="genconn-") as scratch:
        files, verdict = dict[str, bytes](), ""
        if report:
            with_tables = None
            if not tables and any(not outcome.why_kept for outcome in outcomes.values()):
                with_tables = draft.like(model, replace(draft.script.plan, keeps_tables=True))
            span = duration if time else min(duration, usual)
            files, verdict = reporting.files(draft, Path(scratch), span, with_tables)
        else:
            draft.run(Path(scratch), _TRIAL_STEPS * protocol.dt)
        files |= draft.files() | {"requirements.txt": writer.requirements(draft).encode()}
        files["README.md"] = writer.readme(draft, sorted(files), verdict).encode()
        folder.write(path, files)
    return sorted(files)
