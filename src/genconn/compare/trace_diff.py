"""Find the first difference between two files of traces, for ``genconn diff``."""

from collections.abc import Sequence

import numpy as np

from .._compile import Array
from .._display import counted
from ..errors import GenconnError
from ..io.runs import trace_files
from ..io.runs.trace_files import TraceFile
from .file_diff import OWN_TIME_PRECISION, FileDiff, only_in_one, time_scales


def diff(
    names: tuple[str, str],
    decimal: str | None,
    time_tolerance: float | None,
    value_tolerance: float,
) -> FileDiff:
    """Compare two files row by row. Columns are paired by name, or else in their order."""
    files, notes = [trace_files.read(name, decimal) for name in names], list[str]()
    for file, name in zip(files, names, strict=True):
        if not np.isfinite(file.values).any():
            raise GenconnError(f"no verdict: nothing was compared, as {name} has no value")
    if files[0].has_times != files[1].has_times:
        raise GenconnError("no verdict: only one of the files has times, so no row can be paired")
    scales = time_scales([file.time_unit for file in files], names, notes)
    files = [file._replace(times=file.times * x) for file, x in zip(files, scales, strict=True)]
    files, columns, differences = _paired_columns(files, names)
    if files[0].is_of_genesis != files[1].is_of_genesis:
        k = 1 if files[0].is_of_genesis else 0
        files[k] = _as_genesis_samples(files[k], files[1 - k], names[k], notes)
    first, second = files
    count = min(len(first.times), len(second.times))

    times, values = ([x[:count] for x in pair] for pair in zip(first[:2], second[:2], strict=True))
    if time_tolerance is None:
        latest = np.abs(times[0]).max() * first.trials[-1]
        time_slack = _rounding(files, times) + OWN_TIME_PRECISION * latest
    else:
        time_slack = time_tolerance
    is_apart = np.abs(times[0] - times[1]) > time_slack
    with np.errstate(invalid="ignore"):
        gaps = np.abs(values[0] - values[1])
        is_close = np.isfinite(gaps) & (gaps <= value_tolerance + _rounding(files, values))
    is_alike = is_close | (values[0] == values[1]) | (np.isnan(values[0]) & np.isnan(values[1]))

    def against(a: object, b: object) -> str:
        return f"{a} in {names[0]}, and {b} in {names[1]}"

    if len(first.times) != len(second.times):
        rows = against(counted(len(first.times), "row"), f"{len(second.times):,}")
        longer = max(files, key=lambda file: len(file.times))
        differences.insert(0, f"only one file continues to {_place(longer, count)}: {rows}")
    if len(unlike := np.flatnonzero(is_apart | ~is_alike.all(axis=1))):
        row = int(unlike[0])
        if is_apart[row]:
            shown = against(*(f"{each[row]:.12g}" for each in times))
            line = f"trial {first.trials[row]}, row {row + 1:,}: the time is {shown}"
        else:
            column = int(np.argmin(is_alike[row]))
            shown = against(*(each[row, column] for each in values))
            line = f"{_place(first, row)}: {columns[column]} is {shown}"
        differences.insert(0, f"first difference: {line}")
    compared = f"{counted(count, 'row')} of {counted(len(columns), 'column')}"
    if largest := np.max(gaps, where=np.isfinite(gaps), initial=0):
        compared += f", whose values are at most {largest:.3g} apart"
    return FileDiff(compared, differences, notes)


def _place(file: TraceFile, row: int) -> str:
    if not file.has_times:
        return f"row {row + 1:,}"
    return f"trial {file.trials[row]}, time {file.times[row]:.10g}"


def _rounding(files: Sequence[TraceFile], numbers: Sequence[Array]) -> Array | float:
    """Return how far apart the files' digits may put equal numbers. Like files round alike."""
    first, second = ((file.relative, file.absolute) for file in files)
    if first == second:
        return 0.0
    sides = zip(files, numbers, strict=True)
    return 1.001 * sum(file.absolute + file.relative * np.abs(each) for file, each in sides)


def _paired_columns(
    files: list[TraceFile], names: Sequence[str]
) -> tuple[list[TraceFile], list[str], list[str]]:
    """Return the files with only the columns that both have, their names, and what is left over."""
    first, second = files
    if not (first.names and second.names):
        widths = [file.values.shape[1] for file in files]
        if widths[0] != widths[1]:
            raise GenconnError(
                f"no verdict: {names[0]} has {counted(widths[0], 'column')} after the time and "
                f"{names[1]} has {widths[1]:,}, and without headers they cannot be paired"
            )
        numbered = [f"column {k + 2}" for k in range(widths[0])]
        return files, first.names or second.names or numbered, []
    places = [{name: k for k, name in enumerate(file.names)} for file in files]
    if not (common := [name for name in first.names if name in places[1]]):
        raise GenconnError(
            "no verdict: nothing was compared, as the files have no column in common: "
            f"{names[0]} has {first.names[0]}, and {names[1]} has {second.names[0]}"
        )
    paired = [
        file._replace(values=file.values[:, [place[name] for name in common]])
        for file, place in zip(files, places, strict=True)
    ]
    return paired, common, only_in_one("column", [first.names, second.names], names)


def _as_genesis_samples(
    ours: TraceFile, theirs: TraceFile, name: str, notes: list[str]
) -> TraceFile:
    """Return those rows of a file of genconn's that one of GENESIS's should have, timed as there.

    GENESIS gives a row the time at which its step began, and may sample on a slower clock. Unless
    its file is appended to, a reset starts that again, so it holds only the last trials.
    """
    starts = np.where(np.diff(ours.trials, prepend=0) > 0, 0, np.roll(ours.times, 1))
    skipped = max(int(ours.trials[-1] - theirs.trials[-1]), 0)
    if skipped:
        first = "trial" if skipped == 1 else f"{skipped:,} trials"
        notes.append(
            f"not compared: the first {first} of {name}, as GENESIS restarts its file at each reset"
        )
    kept = []
    for trial in range(skipped + 1, ours.trials[-1] + 1):
        rows = np.arange(*np.searchsorted(ours.trials, [trial, trial + 1]))
        wanted = theirs.times[slice(*np.searchsorted(theirs.trials + skipped, [trial, trial + 1]))]
        stride = 1
        if len(wanted) > 1 and len(rows) > 1:
            stride = max(round((wanted[1] - wanted[0]) / (starts[rows[1]] - starts[rows[0]])), 1)
        kept.append(rows[::stride])
    rows = np.concatenate(kept)
    if count := int((ours.trials > skipped).sum()) - len(rows):
        notes.append(f"not compared: {counted(count, 'row')} of {name}, between GENESIS's samples")
    notes.append("times are those at the start of each step, as GENESIS writes them")
    return ours._replace(times=starts[rows], values=ours.values[rows], trials=ours.trials[rows])
