"""``genconn diff``."""

import argparse

from .. import compare
from .._display import printable
from ..compare import file_kinds, spike_diff, trace_diff
from ..compare.file_diff import FileDiff
from ..compare.file_kinds import KINDS, NETWORK, SPIKES, TRACES
from ..errors import GenconnError
from ..io.runs import trial_files
from ..io.runs.spike_files import SpikeFileHints
from ..model import Model
from . import arguments as shared
from .results import DIFFERS, SAME, load_file

SUMMARY = "compare two files of spikes, of traces or of networks, and name the first difference"
DETAILS = (
    "Spikes and traces may come from genconn run, from a port or from GENESIS. Of a saved model, "
    "only the wiring is compared, not the cells. The exit status is 1 if the files differ."
)
EXAMPLE = "before.csv after.csv"
USAGE = "%(prog)s A B [options]"
GROUPS = {
    "choosing what to compare": ("--kind", "--cells"),
    "tolerances": tuple(f"--{name}-tolerance" for name in ("time", "value", "weight", "delay")),
    **shared.TABLE_GROUPS,
}

_HOLDS = {NETWORK: "a network", SPIKES: "spikes", TRACES: "traces"}
# The options that bear on only some kinds of file.
_OPTIONS = {
    **dict.fromkeys(("weight_tolerance", "delay_tolerance", "delay_unit", "shape"), (NETWORK,)),
    **dict.fromkeys(("columns", "header", "first_index"), (NETWORK, SPIKES)),
    "time_tolerance": (SPIKES, TRACES),
    "value_tolerance": (TRACES,),
    "cells": (SPIKES,),
}


def arguments(add: shared.Add) -> None:
    add(
        "first",
        metavar="A",
        help="a file of spikes or of traces, or an .nwb file; or a network, which is "
        f"{shared.NETWORK}",
    )
    add("second", metavar="B", help="the file to compare it with, which must be of the same kind")
    add(
        "--kind",
        choices=KINDS,
        help="say what the files contain (default: detected from their contents)",
    )
    for name, meaning in {
        "time": "in the files' unit of time, or in seconds if their units differ (default: the "
        "precision of their digits)",
        "value": "in the units of the traces (default: 0)",
        "weight": "for networks (default: 0)",
        "delay": "in seconds, for networks (default: 0)",
    }.items():
        add(
            f"--{name}-tolerance",
            type=_tolerance,
            metavar="X",
            help=f"the largest difference at which two {name}s count as equal, {meaning}",
        )
    add(
        "--cells",
        metavar="PATH",
        help="compare only these spike sources, such as /net/cell[]/soma/spike, and match them "
        "by their indices",
    )
    shared.reads_networks(add)


def _tolerance(text: str) -> float:
    try:
        if float(text) >= 0:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number, 0 or more, got {text!r}")


def run(given: argparse.Namespace) -> int:
    first, second = (str(trial_files.spike_file_of(x) or x) for x in (given.first, given.second))
    notes: list[str] = []
    kinds = (given.kind,) if given.kind else _common_kinds(first, second, given.columns, notes)
    for option, fitting in _OPTIONS.items():
        if getattr(given, option) is not None and not set(fitting) & set(kinds):
            held = " and ".join(_HOLDS[kind] for kind in kinds)
            raise GenconnError(
                f"--{option.replace('_', '-')} does not apply to files that contain {held}"
            )
    if kinds == (NETWORK,):
        return _of_networks(given)
    found = [_of_results(kind, (first, second), given, len(kinds) > 1) for kind in kinds]
    print(*found, *map(printable, notes), sep="\n")
    return SAME if all(diff.identical for diff in found) else DIFFERS


def _common_kinds(
    first: str, second: str, columns: str | None, notes: list[str]
) -> tuple[str, ...]:
    """Return what both files hold. One that shows nothing, as an empty one, follows the other."""
    if columns is not None:
        return (SPIKES,) if "time" in columns.split(",") else (NETWORK,)
    a, b = file_kinds.kinds_in(first), file_kinds.kinds_in(second)
    if not (a and b):
        return (a or b or (NETWORK,))[:1]
    if not (common := tuple(kind for kind in a if kind in b)):
        held = [" and ".join(_HOLDS[kind] for kind in kinds) for kinds in (a, b)]
        raise GenconnError(
            f"{first} contains {held[0]}, but {second} contains {held[1]}, so they cannot be "
            "compared; if a table has been misread, give --kind"
        )
    for name, kinds in ((first, a), (second, b)):
        notes += (f"not compared: the {kind} of {name}" for kind in kinds if kind not in common)
    return common


def _of_results(
    kind: str, names: tuple[str, str], given: argparse.Namespace, may_be_silent: bool
) -> FileDiff:
    if kind == TRACES:
        tolerances = given.time_tolerance, given.value_tolerance or 0.0
        return trace_diff.diff(names, given.decimal, *tolerances)
    hints = SpikeFileHints(
        None,
        given.first_index,
        given.cells or "",
        None,
        given.columns,
        given.header,
        True,
        given.decimal,
    )
    return spike_diff.diff(names, hints, given.time_tolerance, may_be_silent)


def _of_networks(given: argparse.Namespace) -> int:
    tolerances = {
        "weight_tolerance": given.weight_tolerance or 0.0,
        "delay_tolerance": given.delay_tolerance or 0.0,
    }
    loaded = (
        load_file(given.first, given, given.second),
        load_file(given.second, given, given.first),
    )
    first, second = (each.network if isinstance(each, Model) else each for each in loaded)
    if not first.synapse_count and not second.synapse_count:
        raise GenconnError("no verdict: nothing was compared, as neither network has a synapse")
    diff = compare.compare_networks(first, second, **tolerances)
    print(diff)
    if any(isinstance(each, Model) for each in loaded):
        print("not compared: the model's cells, inputs and protocol")
    return SAME if diff.identical else DIFFERS
