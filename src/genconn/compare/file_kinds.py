"""Tell from its content whether a file holds a network, spikes or traces."""

import contextlib
import itertools
import re
from pathlib import Path

from .. import paths
from ..errors import GenconnError
from ..io import failures, formats
from ..io.networks import csv_in, matrix_market
from ..io.runs import nwb_in, spike_files, trace_files, voltage_files
from ..io.tables.fields import BLANKS, NUMBER, without_remark
from ..io.tables.rows import header_of

NETWORK, SPIKES, TRACES = KINDS = "network", "spikes", "traces"
_SEPARATORS = re.compile(rf"[{BLANKS};|\n]+")
_FRACTION = re.compile(r"[.,]\d*[1-9]|[eE]-")


def kinds_in(name: str) -> tuple[str, ...]:
    """Return what a file holds. That may be spikes and traces in NWB, or nothing that shows."""
    with failures.about(name, "read") as file:
        file.stat()
        if file.is_dir():
            return (NETWORK,)
        if nwb_in.is_nwb(file):
            return tuple(itertools.compress((SPIKES, TRACES), nwb_in.contents(file)))
        if nwb_in.is_hdf5(file):
            return (SPIKES,)
        if voltage_files.is_binary(file):
            return (TRACES,)
        with contextlib.suppress(GenconnError):  # GENESIS's files may have any extension
            if formats.format_of(file, None, reading=True) in ("npz", "sonata"):
                return (NETWORK,)
        if matrix_market.is_one(file):
            return (NETWORK,)
        schemas = csv_in.SCHEMA, spike_files.SCHEMA, trace_files.SCHEMA
        for kind, schema in zip(KINDS, schemas, strict=True):
            if header_of(file, schema):
                return (kind,)
        kinds = _without_header(file)
    return (TRACES,) if kinds == (SPIKES,) and voltage_files.holds_voltages(name) else kinds


def _without_header(file: Path) -> tuple[str, ...]:
    """A network's rows start with two cells. Those of results have a time among the first two.

    Whether results are spikes or traces is left to the caller.
    """
    lines = voltage_files.first_lines(file)
    if lines and all(map(spike_files.SPIKEHISTORY.fullmatch, lines)):
        return (SPIKES,)
    rows = []
    for line in lines:
        cells = _SEPARATORS.split(without_remark(line).replace('"', "").strip())
        if len(cells) == 1 or cells[0].endswith(","):  # the commas are not decimal marks
            cells = line.replace('"', "").replace(",", " ").split()
        if cells and all(
            NUMBER.fullmatch(cell) or "/" in cell or "[" in cell for cell in cells[:2]
        ):
            rows.append(cells)
    if not rows:
        return ()
    numbers = [cell for row in rows for cell in row[:2] if NUMBER.fullmatch(cell)]
    is_plain = all(NUMBER.fullmatch(word) and "," not in word for x in lines for word in x.split())
    if is_plain and spike_files.is_asc_file(lines):
        return (SPIKES,)
    has_fraction = any(_FRACTION.search(x) and paths.whole_number(x) is None for x in numbers)
    has_path_and_time = all(len(r) == 2 and r[0][0] == "/" and NUMBER.fullmatch(r[1]) for r in rows)
    return (SPIKES,) if has_fraction or has_path_and_time else (NETWORK,)
