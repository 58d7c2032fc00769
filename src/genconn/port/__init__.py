"""Write a model as the Brian2 code that a person would have written."""

import os
import tempfile
from collections.abc import Sequence
from pathlib import Path

from ..model import Model
from ..simulation.sampling import recorded
from ..step_program import edits
from . import folder, notes, reporting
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
    """Return the names of the files. If one was edited, or the port does not run, none is written.

    ``record`` has paths, or pairs of a path and a field, for the port's ``traces.csv``.
    """
    check_folder(path)
    model = edits.applied(model)
    protocol, usual = model.protocol, _USUAL_SECONDS / model.units.time
    own = time or protocol.steps * protocol.dt or usual
    if protocol.known_steps is not None:
        own = min(own, protocol.known_steps * protocol.dt) or own
    draft = Draft(model, own, recorded(record))
    folder.check(path, ["README.md", *draft.files()])
    with tempfile.TemporaryDirectory(prefix="genconn-") as scratch:
        if report:
            files = reporting.files(draft, Path(scratch), own if time else min(own, usual))
        else:
            files = {}
            draft.run(Path(scratch), _TRIAL_STEPS * protocol.dt)
        files |= draft.files()
        files["README.md"] = notes.text(draft, sorted(files)).encode()
        folder.write(path, files)
    return sorted(files)
