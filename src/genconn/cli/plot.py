"""``genconn plot``."""

import argparse

from .. import plot
from .arguments import NETWORK, Add, reads_networks
from .results import SAME, guarding, load_network, quiet_pyplot, save_figure

SUMMARY = "draw a network"
EXAMPLE = "net.npz -o net.png"


def arguments(add: Add) -> None:
    reads_networks(add)
    add("network", metavar="NET", help=NETWORK)
    add("-o", "--output", required=True, metavar="FIG", help="a .png, .pdf or .svg file")
    add(
        "--projection",
        type=int,
        metavar="K",
        help="the one to draw in space, from 0; by default the largest",
    )
    add("--cell", type=int, metavar="I", help="the source whose targets to draw")


def run(given: argparse.Namespace) -> int:
    quiet_pyplot()
    with guarding([given.network], {"-o": given.output}) as batch:
        figure = plot.overview(load_network(given.network, given), given.projection, given.cell)
        save_figure(figure, given.output, batch)
    return SAME
