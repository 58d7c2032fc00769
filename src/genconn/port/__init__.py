"""This package writes a model as a *port*: Brian2 or NEURON code to read and edit.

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
    """Write a model as Brian2 or NEURON code that you can read, edit and run.

    This is what ``genconn port`` does. The port is run once as a test, which needs a C++ compiler.
    If that run fails, nothing is written.

    Parameters
    ----------
    model
        The model, from `genconn.import_model`. Import it with ``trace=True``, or the port will
        have neither the script's variables nor the formulas with which its loops fill tables.
    path
        The folder to write. An earlier port in it is replaced, unless one of its files was edited.
    time
        How long the port and its report simulate, in the script's unit of time. By default, the
        port runs as long as the script does, and the report covers at most 0.5 s of that. If the
        script takes no step, both run for 0.5 s.
    report
        Whether to choose the port's time step by a test of convergence, and to write ``report.md``,
        which compares the port with the exact run. Otherwise the port uses GENESIS's time step.
    record
        What the port writes to ``traces.csv``: paths, whose ``Vm`` is recorded, or pairs of a path
        and a field. By default, a model without spike detectors records the voltage of one soma
        of each cell type, and any other model records nothing.
    self_contained
        Whether to write a Brian2 port that does not import genconn. Its synapses are then listed
        as data. A NEURON port never imports genconn.
    tables
        Whether to keep GENESIS's tables instead of the formulas that fill them. A fine table from
        ``setupalpha`` or ``setuptau`` becomes a formula in either case.
    simulator
        "brian2" for Python modules, or "neuron" for Python modules and NMODL files.

    Returns
    -------
    list of str
        The names of the files that were written, relative to the folder.

    Raises
    ------
    GenconnError
        If the model has a feature that a port does not support, if the test run fails, or if the
        port would replace a file that was edited or that genconn did not write.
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
