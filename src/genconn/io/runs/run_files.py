"""Write the spikes and the traces of a run."""

import contextlib
import itertools
import os
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..._compile import Array
from ..._parallel import BLOCK
from ...model import Traces
from ...model.trials import TrialSpikes
from .. import atomic, failures
from ..tables.quoting import as_field
from . import bulk_text


@contextlib.contextmanager
def _new(path: str | os.PathLike[str], batch: atomic.Batch) -> Iterator[Callable[[bytes], None]]:
    """Yield a function that writes to a file, which takes its name only if all goes well.

    An error in writing names the file. One that the caller raises is left alone.
    """

    def write(data: bytes) -> None:
        try:
            opened.write(data)
        except OSError:
            with failures.about(path, "write"):
                raise

    with contextlib.ExitStack() as stack:
        with failures.about(path, "write") as file:
            temporary = stack.enter_context(atomic.new_file(file, batch))
            opened = stack.enter_context(temporary.open("wb"))
        yield write
        with failures.about(path, "write"):
            stack.close()


@contextlib.contextmanager
def writing_spikes(
    path: str | os.PathLike[str], batch: atomic.Batch, names_trials: bool
) -> Iterator[Callable[[Sequence[str], Array, Array, int], None]]:
    """Yield a function that appends spikes to a CSV file, so that a run need not keep them.

    The columns are ``cell,time``, and if asked, ``trial``. The function takes the paths of all
    sources so far, the cells and times of some spikes, and their trial.
    """
    labels = np.empty(0, object)

    def append(paths: Sequence[str], cells: Array, times: Array, trial: int) -> None:
        nonlocal labels
        if len(labels) < len(paths):
            labels = np.array([as_field(path).encode() for path in paths], object)
        ending = f",{{:.12g}},{trial}\n" if names_trials else ",{:.12g}\n"
        for start in range(0, len(times), BLOCK):
            block = slice(start, start + BLOCK)
            write(bulk_text.spike_lines(labels[cells[block]], times[block], ending.format))

    with _new(path, batch) as write:
        write(b"cell,time,trial\n" if names_trials else b"cell,time\n")
        yield append


def write_spikes(
    spikes: TrialSpikes, path: str | os.PathLike[str], batch: atomic.Batch, names_trials: bool
) -> None:
    starts = np.flatnonzero(np.diff(spikes.trials, prepend=-1)).tolist()
    with writing_spikes(path, batch, names_trials) as append:
        for start, stop in itertools.pairwise([*starts, len(spikes.trials)]):
            trial = int(spikes.trials[start])
            append(spikes.paths, spikes.cells[start:stop], spikes.times[start:stop], trial)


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
            write(",".join(["time", *map(as_field, column_names(traces))]).encode() + b"\n")
            has_header = True
        line, columns = b"%.12g" + b",%r" * len(traces.columns) + b"\n", traces.columns.values()
        for start in range(0, len(traces.times), size := 1 + BLOCK // (1 + len(columns))):
            rows = np.transpose([x[start : start + size] for x in (traces.times, *columns)])
            if columns and rows.size >= bulk_text.FEWEST_NUMBERS:
                write(bulk_text.rows_as_csv(rows[:, 0], rows[:, 1:]))
            else:
                write(line * len(rows) % tuple(rows.ravel().tolist()))

    with _new(path, batch) as write:
        yield append


def write_traces(traces: Traces, path: str | os.PathLike[str], batch: atomic.Batch) -> None:
    with writing_traces(path, batch) as append:
        append(traces)
