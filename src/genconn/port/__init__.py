"""Writes a model as the Brian2 code that a person would have written: a *port*.

A `Model` goes in, and a folder of Python modules comes out, which the user owns and edits. Read
`draft` first. It builds the model's `EquationSystem`, and has each of the port's files written by
the module of the same name: `cells`, `inputs`, `wiring`, `monitors`, `sizes`, `data`, `run` and
`readme`. Those are helped by:

- `spatial` and `cell_values`, for a cell's morphology and the values of its variables;
- `retracing`, which finds the wiring commands that give a projection's synapses;
- `formatting`, which lays out source code and adds its imports.

`reporting` then runs the draft, chooses its time step on the model from `current_steps`, and
compares it with the exact run. Last, `folder` writes the files.
"""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..model import Model
from ..simulation.sampling import recorded
from ..step_program import edits
from . import folder, readme, reporting
from .draft import Draft
from .folder import check as check_folder

__all__ = ["check_folder", "write"]

_USUAL_SECONDS = 0.5
_TRIAL_STEPS = 50


def write(
    model: Model,
    path: str | os.PathLike[str],
    time: float | None = None,
    report: bool = True,
    record: Sequence[str | tuple[str, str]] = (),
) -> list[str]:
    """Write a port into the folder at ``path``, and return the names of its files.

    If a file there was edited, or the port does not run, nothing is written. ``time`` is the port's
    duration, in the script's unit. ``report`` adds a comparison with the exact run. ``record`` has
    paths, or pairs of a path and a field, for the port's ``traces.csv``.
    """
    check_folder(path)
    model = edits.applied(model)
    protocol, usual = model.protocol, _USUAL_SECONDS / model.units.time
    duration = time or protocol.steps * protocol.dt or usual
    if protocol.known_steps is not None:
        duration = min(duration, protocol.known_steps * protocol.dt) or duration
    draft = Draft(model, duration, recorded(record))
    folder.check(path, ["README.md", *draft.files()])
    with tempfile.TemporaryDirectory(prefix="genconn-") as scratch:
        if report:
            files = reporting.files(
                draft, Path(scratch), duration if time else min(duration, usual)
            )
        else:
            files = {}
            draft.run(Path(scratch), _TRIAL_STEPS * protocol.dt)
        files |= draft.files()
        files["README.md"] = readme.text(draft, sorted(files)).encode()
        folder.write(path, files)
    return sorted(files)
