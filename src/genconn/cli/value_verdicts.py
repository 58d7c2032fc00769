"""``genconn run --against``, for a file of voltages or other sampled values."""

import argparse
from pathlib import Path
from typing import NamedTuple

import numpy as np

from .. import plot
from .._compile import Array
from .._display import counted, printable
from ..errors import GenconnError
from ..io import atomic
from ..io.runs import voltage_files
from ..io.runs.run_files import column_names
from ..io.runs.voltage_files import SampledValues
from ..model import Traces
from ..sli.running import Result
from . import verdicts
from .results import draw

_MOST_NAMED = 5


class _Sides(NamedTuple):
    """The rows to compare. The sides agree only if they have equally many."""

    ours: Array
    theirs: Array
    names: list[str]  # of the columns after the first
    slack: Array | float  # by how much a value may differ
    origin: str  # of our rows
    notes: list[str]


def _own_file(
    theirs: SampledValues,
    result: Result,
    folder: Path,
    given: argparse.Namespace,
    batch: atomic.Batch,
) -> _Sides:
    """Pair a file with the one of that name that the script has written in this run."""
    name = Path(given.against).name
    written = [each for each in result.files if Path(each).name == name]
    if len(written) != 1:
        raise GenconnError(
            f"--against: the script writes {len(written) or 'no'} files named {name}; give the "
            "elements of that file's columns, in order, with --record"
        )
    file = batch.current(folder / written[0])
    if not file.stat().st_size:
        raise GenconnError(f"no verdict: the script has written nothing to its own {name}")
    ours = voltage_files.read(file).rows
    rows = theirs.rows[: len(ours)] if verdicts.is_cut_short(given) else theirs.rows
    names = [f"column {k + 1}" for k in range(1, rows.shape[1])]
    return _Sides(ours, rows, names, 0.0, f"the script's own {name}", [])


def _by_trial(rows: Array) -> list[Array]:
    """Split samples where their time does not rise, which only a reset can cause."""
    return np.split(rows, np.flatnonzero(np.diff(rows[:, 0]) <= 0) + 1)


def _recorded(theirs: SampledValues, traces: Traces, dt: float, is_cut: bool) -> _Sides:
    """Pair the rows of a file with what ``--record`` has recorded at their times.

    A file has the time at the start of a step, and the values at its end.
    """
    trials = _by_trial(np.column_stack([traces.times - dt, *traces.columns.values()]))
    # A file's times may have so few digits that they repeat.
    others = np.split(theirs.rows, np.flatnonzero(np.diff(theirs.rows[:, 0]) < 0) + 1)
    ours, kept, notes = [], [], []
    if len(others) < len(trials):
        notes.append(
            f"not compared: the first {len(trials) - len(others):,} of the run's {len(trials):,} "
            "trials, which the file does not have"
        )
    for trial, other in zip(trials[-len(others) :], others, strict=False):
        other = other[other[:, 0] < trial[-1, 0] + dt / 2]
        if not len(other):
            continue
        spacing = np.median(np.diff(other[:, 0])) if len(other) > 1 else dt
        steps = np.searchsorted(trial[:, 0], other[:, 0] - dt / 2)
        if other[-1, 0] * theirs.relative + theirs.absolute > dt / 2:  # too few digits
            steps = steps[0] + round(spacing / dt) * np.arange(len(other))
        if trial[-1, 0] - other[-1, 0] > spacing + dt / 2:
            notes.append(
                f"not compared: the run from {other[-1, 0]:g}, where the file ends, to "
                f"{trial[-1, 0] + dt:g}"
            )
        ours.append(np.column_stack([other[:, 0], trial[np.minimum(steps, len(trial) - 1), 1:]]))
        kept.append(other)
    if not kept:
        raise GenconnError(
            "no verdict: nothing was compared, as the file has no row within the run"
        )
    rows = np.concatenate(kept)
    slack = 1.001 * (theirs.absolute + theirs.relative * np.abs(rows))
    if not is_cut:  # rows after the end of the run are then a difference
        rows = np.concatenate([rows, theirs.rows[len(rows) :]])
    names = column_names(traces)
    listed = ", ".join(names[:_MOST_NAMED]) + (", ..." if len(names) > _MOST_NAMED else "")
    return _Sides(np.concatenate(ours), rows, names, slack, listed, notes[:_MOST_NAMED])


def of_values(
    theirs: SampledValues,
    result: Result,
    folder: Path | None,
    given: argparse.Namespace,
    batch: atomic.Batch,
) -> int:
    """Print how a run's values compare with those of a file, and return the exit status."""
    if given.record and result.model and len(result.traces.times):
        dt = result.model.protocol.dt
        sides = _recorded(theirs, result.traces, dt, verdicts.is_cut_short(given))
    elif folder is not None and not given.record:
        sides = _own_file(theirs, result, folder, given, batch)
    else:
        raise GenconnError(
            "--against: to compare a file of values, the run must take steps, and --record must "
            "name the file's columns"
        )
    if sides.ours.shape[1] != sides.theirs.shape[1]:
        raise GenconnError(
            f"--against: {given.against} has {counted(sides.theirs.shape[1] - 1, 'column')} after "
            f"the time, but the run has {sides.ours.shape[1] - 1} ({sides.origin})"
        )
    count = min(len(sides.ours), len(sides.theirs))
    ours, rows = sides.ours[:count], sides.theirs[:count]
    if not np.isfinite(rows[:, -1:] if rows.shape[1] == 1 else rows[:, 1:]).any():
        raise GenconnError(f"no verdict: nothing was compared, as {given.against} has no number")
    with np.errstate(invalid="ignore"):
        gaps = np.abs(ours - rows)
    is_close = np.isfinite(rows) & (gaps <= sides.slack)
    is_alike = is_close | (ours == rows) | (np.isnan(ours) & np.isnan(rows))
    has_all_rows = len(sides.ours) == len(sides.theirs)
    status = verdicts.status(bool(is_alike.all()) and has_all_rows, result, given)

    lines = [
        f"compared: {counted(count, 'row')} of {counted(max(rows.shape[1] - 1, 1), 'value')}, of "
        f"the {counted(len(theirs.rows), 'row')} in {given.against}, with {sides.origin}",
        *sides.notes,
    ]
    if not is_alike.all():
        row, column = np.argwhere(~is_alike)[0]
        lines.append(
            f"first divergence: {['column 1', *sides.names][column]} at {rows[row, 0]:g}: "
            f"{ours[row, column]:.9g} against GENESIS's {rows[row, column]:.9g}; "
            f"at most {np.nanmax(gaps[~is_alike], initial=0):.3g} apart"
        )
    elif not has_all_rows:
        lines.append(
            f"different: genconn has {counted(len(sides.ours), 'row')}, and GENESIS "
            f"{len(sides.theirs):,}"
        )
    else:
        largest = np.max(gaps[np.isfinite(gaps)], initial=0)
        lines.append(f"identical, to the digits that the file has: at most {largest:.3g} apart")
    print(*map(printable, lines), sep="\n")
    if given.plot:
        shown = {
            (f"{name}, {who}", "Vm"): side[:, k]
            for k, name in enumerate(sides.names[:_MOST_NAMED], 1)
            for who, side in (("genconn", ours), ("GENESIS", rows))
        }
        draw(lambda ax: plot.traces(Traces(rows[:, 0], shown), ax), given.plot, batch)
    return status
