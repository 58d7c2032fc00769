"""Writes the script's own files, such as those of an asc_file, from a run in NEURON."""

import os
from collections.abc import Collection
from pathlib import Path
from typing import Any

from genconn import _check
from genconn.io import atomic
from genconn.simulation.model_outputs.running import Destination, RunWithOutputs
from genconn.simulation.output_folder import EarlierFiles

from .runtime import ranks
from .simulation import Simulation


def with_outputs(simulation: Simulation, duration: Any, destination: Destination) -> RunWithOutputs:
    """Have a simulation sample what the files need, for a caller that ends the batch of files."""
    return RunWithOutputs(simulation, duration, destination, ranks.broadcast)


def run_with_outputs(
    simulation: Simulation,
    folder: str | os.PathLike[str],
    duration: Any = None,
    *,
    overwrite: bool = False,
    skip: Collection[str] = (),
) -> list[str]:
    """Run a new simulation, and write the script's own files as `genconn.run_script` would.

    The model must have been imported with ``outputs=True``. A file whose values NEURON cannot
    compute is refused before the run. Under MPI all ranks must call it, and rank 0 writes.

    Parameters
    ----------
    simulation
        A simulation from `build` that has not run yet.
    folder
        The folder in which all files are written, whatever paths the script gives them.
    duration
        How long to simulate, as in `Simulation.run`.
    overwrite
        Whether to replace files that are already there. They are replaced only if the run succeeds.
    skip
        The paths of output elements to leave out, or the names of files that commands write.
        A ``*`` matches any text.

    Returns
    -------
    list of str
        The names of the files that were written. The list is empty on every rank except rank 0.
    """
    if not isinstance(folder, str | os.PathLike):
        raise _check.fail("run_with_outputs: folder", "the name of a folder", folder)
    overwrite = _check.flag("run_with_outputs: overwrite", overwrite)
    skipped = [skip] if isinstance(skip, str) else skip
    if not isinstance(skipped, Collection) or not all(isinstance(each, str) for each in skipped):
        raise _check.fail("run_with_outputs: skip", "a list of paths or names", skip)
    with atomic.Batch(tidies_up=True) as batch:
        destination = Destination(Path(folder), EarlierFiles(batch, overwrite), skipped)
        return with_outputs(simulation, duration, destination).run()
