"""``genconn port``: import a script, and let `genconn.port` write it as Brian2 or NEURON code."""

import argparse
from pathlib import Path

from . import scripts
from .arguments import Add
from .results import SAME, quiet_pyplot

SUMMARY = "write a GENESIS script as Brian2 or NEURON code to read and edit"
DETAILS = (
    "The port is a folder of code, which you start with python run.py. Its report.md says how "
    "close its results are to those of the exact run."
)
EXAMPLES = {
    "model.g -o ported": "Write a Brian2 port.",
    "model.g --simulator neuron -o ported": "Write a NEURON port.",
}
USAGE = "%(prog)s MODEL -o FOLDER [options] [-- ARGUMENT ...]"
GROUPS = {
    "the port": ("-o", "--simulator", "--record", "--no-report", "--self-contained", "--tables"),
    **scripts.GROUPS,
    **scripts.LAST_GROUPS,
}


def arguments(add: Add) -> None:
    scripts.takes_a_model(add)
    add(
        "-o",
        "--output",
        required=True,
        metavar="FOLDER",
        help="write the port into this folder; genconn refuses to replace files there that you "
        "have edited",
    )
    add(
        "--simulator",
        choices=["brian2", "neuron"],
        default="brian2",
        help="the simulator to write code for; a NEURON port consists of Python and .mod files, "
        "and runs without genconn (default: brian2)",
    )
    add(
        "--time",
        type=scripts.a_time,
        metavar="T",
        help="how long the port's run.py and its report simulate, in the script's unit of time "
        "(default: as long as the script does, or 0.5 s if it takes no step)",
    )
    add(
        "--record",
        action="append",
        default=[],
        metavar="PATH[:FIELD]",
        help="make run.py save a field (default: Vm) of the elements at PATH to traces.csv; may "
        "be repeated",
    )
    add(
        "--no-report",
        action="store_true",
        help="skip the comparison of the port with the exact run, and keep the script's time "
        "step, which that comparison may shorten",
    )
    add(
        "--self-contained",
        action="store_true",
        help="write a Brian2 port that runs without genconn, by storing its synapses as data",
    )
    add(
        "--tables",
        action="store_true",
        help="keep the look-up tables that the script fills in loops (default: replace them "
        "with their formulas)",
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
