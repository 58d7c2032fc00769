"""Write the spikes and the traces of a run."""

import contextlib
import os
from collections.abc import Callable, Iterator
from typing import TextIO

import numpy as np

from ..._parallel import BLOCK
from ...model import Traces
from ...model.trials import TrialSpikes
from .. import atomic, failures
from ..tables.quoting import as_field


@contextlib.contextmanager
def _new(path: str | os.PathLike[str], batch: atomic.Batch) -> Iterator[TextIO]:
    """Open a file that takes its name only if all goes well.

    An error in opening or closing it names the file. One that the caller raises is left alone.
    """
    with contextlib.ExitStack() as stack:
        with failures.about(path, "write") as file:
            temporary = stack.enter_context(atomic.new_file(file, batch))
            text = stack.enter_context(temporary.open("w", encoding="utf-8", newline=""))
        yield text
        with failures.about(path, "write"):
            stack.close()


def write_spikes(
    spikes: TrialSpikes, path: str | os.PathLike[str], batch: atomic.Batch, names_trials: bool
) -> None:
    """Write the columns ``cell,time`` in the order of the run, and if asked, ``trial``."""
    names = list(map(as_field, spikes.paths))
    line = "{},{:.12g},{}\n" if names_trials else "{},{:.12g}\n"
    with _new(path, batch) as text:
        text.write("cell,time,trial\n" if names_trials else "cell,time\n")
        for start in range(0, len(spikes.times), BLOCK):
            cells, times, trials = (
                column[start : start + BLOCK].tolist()
                for column in (spikes.cells, spikes.times, spikes.trials)
            )
            text.write("".join(map(line.format, map(names.__getitem__, cells), times, trials)))


def column_names(traces: Traces) -> list[str]:
    """Name each trace ``path:field``, or by its path alone if the field is Vm."""
    return [path if field == "Vm" else f"{path}:{field}" for path, field in traces.columns]


@contextlib.contextmanager
def writing_traces(
    path: str | os.PathLike[str], batch: atomic.Batch
) -> Iterator[Callable[[Traces], None]]:
    """Yield a function that appends traces to a CSV file, so that a run need not keep them."""
    has_header = False

    def append(traces: Traces) -> None:
        nonlocal has_header
        if not has_header:
            text.write(",".join(["time", *map(as_field, column_names(traces))]) + "\n")
            has_header = True
        line, columns = "%.12g" + ",%r" * len(traces.columns) + "\n", traces.columns.values()
        for start in range(0, len(traces.times), size := 1 + BLOCK // (1 + len(columns))):
            rows = np.transpose([x[start : start + size] for x in (traces.times, *columns)])
            text.write(line * len(rows) % tuple(rows.ravel().tolist()))

    with _new(path, batch) as text:
        yield append


def write_traces(traces: Traces, path: str | os.PathLike[str], batch: atomic.Batch) -> None:
    with writing_traces(path, batch) as append:
        append(traces)
