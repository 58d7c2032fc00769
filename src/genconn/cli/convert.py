"""``genconn convert``."""

import argparse

from .arguments import NETWORK, Add, reads_networks, writes
from .results import check_output, guarding, load_network, save_network

SUMMARY = "save a network in another format"
EXAMPLE = "net.npz circuit --format sonata"


def arguments(add: Add) -> None:
    reads_networks(add)
    add("input", metavar="IN", help=NETWORK)
    writes(add, "output")


def run(given: argparse.Namespace) -> int:
    check_output(given)
    with guarding([given.input], {"the output": given.output}):
        return save_network(load_network(given.input, given), given)
