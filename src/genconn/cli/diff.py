"""``genconn diff``."""

import argparse

from .. import compare
from .arguments import NETWORK, Add, reads_networks
from .results import DIFFERS, SAME, load_network

SUMMARY = "compare two networks, synapse by synapse"
EXAMPLE = "genesis.csv port.npz"


def arguments(add: Add) -> None:
    reads_networks(add)
    add("first", metavar="A", help=NETWORK)
    add("second", metavar="B", help="the same")
    for name in ("weight", "delay"):
        add(
            f"--{name}-tolerance",
            type=float,
            default=0.0,
            metavar="X",
            help=f"the largest {name} difference that is none",
        )


def run(given: argparse.Namespace) -> int:
    tolerances = {
        "weight_tolerance": given.weight_tolerance,
        "delay_tolerance": given.delay_tolerance,
    }
    diff = compare.compare_networks(
        load_network(given.first, given, given.second),
        load_network(given.second, given, given.first),
        **tolerances,
    )
    print(diff)
    return SAME if diff.identical else DIFFERS
