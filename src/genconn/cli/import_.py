"""``genconn import``."""

import argparse

from ..sli import import_script
from . import scripts
from .arguments import Add, writes
from .results import check_output, save_network

SUMMARY = "import the wiring of a GENESIS script"
EXAMPLE = "model.g -o net.npz -I genesis/Scripts/neurokit/prototypes"


def arguments(add: Add) -> None:
    add("script", metavar="MODEL.g", help="it runs up to its first step; no GENESIS is needed")
    writes(add, "-o", "--output")
    scripts.takes_a_script(add)


def run(given: argparse.Namespace) -> int:
    check_output(given)
    with scripts.collecting_rarely():
        network = import_script(given.script, given.include, **scripts.options(given))
    scripts.say_passed_over(network.notes)
    print(network)
    return save_network(network, given)
