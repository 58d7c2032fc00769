"""The user's options for checkpoints. A run that has none imports no other module from here."""

import os
from pathlib import Path
from typing import Any, NamedTuple

from ... import _check
from ...errors import GenconnError
from ...io import failures

SECONDS_BETWEEN = 600.0


class CheckpointRequest(NamedTuple):
    file: Path | None  # to which checkpoints are written
    seconds: float  # of real time between two of them
    resume: Path | None


def checked(file: Any, seconds: Any, resume: Any) -> CheckpointRequest | None:
    """Return what the three options ask for, or None if they ask for nothing."""
    for name, value in (("checkpoint", file), ("resume", resume)):
        if value is not None and not (isinstance(value, str | os.PathLike) and os.fspath(value)):
            raise _check.fail(failures.advice(name, f"--{name}"), "the name of a file", value)
    every = failures.advice("checkpoint_every", "--checkpoint-every")
    if seconds is not None and file is None:
        raise GenconnError(f"{every} needs {failures.advice('checkpoint', '--checkpoint')}")
    if file is None and resume is None:
        return None
    return CheckpointRequest(
        None if file is None else Path(file),
        SECONDS_BETWEEN if seconds is None else _check.positive(every, seconds, _check.TIME),
        None if resume is None else Path(resume),
    )
