"""``genconn port``: import a script, and let `genconn.port` write it as Brian2 or NEURON code."""

import argparse
from pathlib import Path

from . import scripts
from .arguments import Add
from .results import SAME, quiet_pyplot

SUMMARY = "write a GENESIS script as Brian2 or NEURON code to read and edit"
EXAMPLE = "model.g -o ported"
USAGE, GROUPS = scripts.USAGE, scripts.GROUPS | scripts.LAST_GROUPS


def arguments(add: Add) -> None:
    scripts.takes_a_model(add)
    add("-o", "--output", required=True, metavar="FOLDER", help="edited files are never replaced")
    add(
        "--simulator",
        choices=["brian2", "neuron"],
        default="brian2",
        help="default: brian2. A NEURON port is Python and .mod files, and never needs genconn",
    )
    add(
        "--time",
        type=scripts.a_time,
        metavar="T",
        help="how long run.py and the report run, in the script's unit",
    )
    add(
        "--record",
        action="append",
        default=[],
        metavar="PATH[:FIELD]",
        help="let run.py write Vm or another field to traces.csv; may be repeated",
    )
    add(
        "--no-report",
        action="store_true",
        help="keep GENESIS's step, and do not compare the port with the exact run",
    )
    add(
        "--self-contained",
        action="store_true",
        help="write a port that needs only Brian2, with its synapses as data",
    )
    add(
        "--tables",
        action="store_true",
        help="keep the tables that the script fills in loops, in place of their formulas",
    )


def run(given: argparse.Namespace) -> int:
    from .. import port  # Brian2 is slow to import

    if not given.no_report:
        quiet_pyplot()
    port.check_folder(given.output)
    model = scripts.model_of(given, given.time, as_far_as_known=True, trace=True)
    print(model)
    print("writing and testing the port, which can take minutes for a large model", flush=True)
    names = port.write(
        model,
        given.output,
        given.time,
        not given.no_report,
        given.record,
        self_contained=given.self_contained,
        tables=given.tables,
        simulator=given.simulator,
    )
    if not given.no_report:
        print(Path(given.output, "report.md").read_text("utf-8").split("\n\n")[1])
    shown = dict.fromkeys("".join(name.partition("/")[:2]) for name in names)
    print(
        f"wrote {', '.join(shown)} to {given.output}; to run the port, type python run.py in that "
        "folder"
    )
    return SAME
