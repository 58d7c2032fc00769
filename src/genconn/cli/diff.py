"""``genconn diff``."""

import argparse

from .. import compare
from ..errors import GenconnError
from ..model import Model
from .arguments import NETWORK, Add, reads_networks
from .results import DIFFERS, SAME, load_file

SUMMARY = "compare two networks, synapse by synapse"
DETAILS = "Of a saved model, only the wiring is compared, not the cells."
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
