"""``genconn import``."""

import argparse
import contextlib
import gc
from collections.abc import Iterator

from ..sli import Limits, import_script
from .arguments import Add, takes_settings, writes
from .results import check_output, save_network, say

SUMMARY = "import the wiring of a GENESIS script"
EXAMPLE = "model.g -o net.npz -I genesis/Scripts/neurokit/prototypes"


def arguments(add: Add) -> None:
    add("script", metavar="MODEL.g", help="it runs up to its first step; no GENESIS is needed")
    writes(add, "-o", "--output")
    add(
        "-I",
        "--include",
        action="append",
        default=[],
        metavar="DIR",
        help="search here for includes, after SIMPATH; may be repeated",
    )
    takes_settings(add, "fix a global variable, whatever the script assigns to it; may be repeated")
    add("--cwd", metavar="DIR", help="look here for what is not beside the script (default: .)")
    add(
        "--group-numbered",
        action="store_true",
        help="make one population of siblings named n0, n1, ...",
    )
    add("--seed", type=int, help="the seed for a bare randseed")
    add(
        "--strict",
        action="store_true",
        help="stop at unknown commands, and at errors that GENESIS would survive",
    )
    for name, kind, text in (
        ("seconds", float, "running time"),
        ("depth", int, "depth of calls and of includes"),
        ("elements", int, "number of elements"),
        ("synapses", int, "number of synapses"),
    ):
        default = getattr(Limits(), name)
        add(
            f"--max-{name}",
            type=kind,
            default=default,
            metavar="N",
            help=f"limit the {text} (default: {default or 'what fits in memory'})",
        )


@contextlib.contextmanager
def _collecting_rarely() -> Iterator[None]:
    """A script makes millions of objects that all stay, so searching for garbage is in vain."""
    usual = gc.get_threshold()
    gc.set_threshold(10_000_000)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*usual)


def run(given: argparse.Namespace) -> int:
    check_output(given)
    limits = Limits(given.max_seconds, given.max_depth, given.max_elements, given.max_synapses)
    options = {
        "variables": dict(given.set),
        "seed": given.seed,
        "strict": given.strict,
        "limits": limits,
        "cwd": given.cwd,
        "group_numbered": given.group_numbered,
    }
    with _collecting_rarely():
        network = import_script(given.script, given.include, **options)
    if network.notes["passed_over"]:
        say(f"commands passed over: {network.notes['passed_over']}")
    print(network)
    return save_network(network, given)
