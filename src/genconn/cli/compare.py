"""``genconn compare``."""

import argparse
import json

from .. import compare
from .arguments import NETWORK, Add, reads_networks
from .results import DIFFERS, SAME, load_network, quiet_pyplot, save_figure

SUMMARY = "run a network in several simulators, and compare the spikes"
EXAMPLE = "net.npz --simulators brian2 nest"


def arguments(add: Add) -> None:
    reads_networks(add)
    add("network", metavar="NET", help=NETWORK)
    add(
        "--simulators",
        nargs="+",
        default=["brian2", "nest"],
        metavar="NAME",
        help="brian2, nest, pynn:neuron, pynn:nest, pynn:brian2 (default: the first two)",
    )
    add("--json", action="store_true", help="print JSON, and nothing else, on standard output")
    add("--plot", metavar="FIG", help="save the overlaid rasters")
    add("--duration", type=float, default=0.5, metavar="SECONDS", help="default: 0.5")
    add("--dt", type=float, default=1e-4, metavar="SECONDS", help="default: 0.0001")
    add("--seed", type=int, default=1, help="of the drive; default: 1")
    add(
        "--weight-scale",
        type=float,
        metavar="AMPERES",
        help="for a weight of 1; by default chosen so that synapses matter",
    )
    add(
        "--inhibitory",
        nargs="+",
        metavar="NAME",
        help="source populations or link types that inhibit",
    )
    add(
        "--rounding",
        choices=["nearest", "genesis"],
        default="nearest",
        help="of delays to the step",
    )


def run(given: argparse.Namespace) -> int:
    pyplot = quiet_pyplot() if given.plot else None
    names = ("duration", "dt", "seed", "weight_scale", "inhibitory", "rounding")
    options = {name: getattr(given, name) for name in names}
    report = compare.compare_simulators(
        load_network(given.network, given), given.simulators, **options
    )
    if pyplot:
        ax = report.plot(pyplot.subplots(figsize=(11, 6), layout="constrained")[1])
        save_figure(ax.figure, given.plot)
    print(json.dumps(report.to_json(), indent=2) if given.json else report)
    return SAME if report.identical else DIFFERS
