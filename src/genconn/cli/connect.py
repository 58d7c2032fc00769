"""``genconn connect``."""

import argparse
from typing import Any

from ..io import load_positions
from ..random import GenesisRNG
from ..sli import run_commands
from .arguments import TABLE_GROUPS, Add, reads_tables, takes_settings, writes
from .results import check_output, guarding, save_network

SUMMARY = "build a network by applying GENESIS's wiring commands to cell positions from files"
EXAMPLE = '--sources a.csv --seed 1 -o net.npz "volumeconnect -probability 0.1"'
USAGE = "%(prog)s --sources FILE -o OUT [options] LINE [LINE ...]"
GROUPS = {
    "the cells": ("--sources", "--destinations", "--length-unit"),
    "the wiring": ("--seed", "--generator", "--set"),
    "saving the network": ("-o", "--format"),
    **TABLE_GROUPS,
}


def arguments(add: Add) -> None:
    reads_tables(add, "_,x,y")
    add(
        "commands",
        nargs="+",
        metavar="LINE",
        help="a GENESIS wiring command in quotes, with lengths in metres and delays in seconds; "
        "its element paths may be left out",
    )
    add(
        "--sources",
        required=True,
        metavar="FILE",
        help="the positions of the source cells, as a table or an .npy file of x, y and "
        "optionally z",
    )
    add(
        "--destinations",
        metavar="FILE",
        help="the positions of the destination cells (default: the same as the sources)",
    )
    writes(add, "-o", "--output")
    add(
        "--seed",
        type=int,
        metavar="N",
        help="the random seed, as for GENESIS's randseed (default: as in a script without "
        "randseed, or a fresh seed for keyed)",
    )
    add(
        "--generator",
        choices=["nr", "sprng", "keyed"],
        default="nr",
        help="the random stream: nr and sprng replay GENESIS's two generators, and keyed is "
        "genconn's own (default: nr, as in GENESIS)",
    )
    add(
        "--length-unit",
        type=float,
        default=1.0,
        metavar="METRES",
        help="the unit of the positions in metres, such as 1e-6 for micrometres, unless a "
        "file's header names one (default: 1)",
    )
    takes_settings(add, "define a variable that the commands use; may be repeated")


def run(given: argparse.Namespace) -> int:
    check_output(given)
    with guarding([given.sources, given.destinations], {"-o": given.output}):
        return save_network(_connected(given), given)


def _connected(given: argparse.Namespace) -> Any:
    sources, destinations = (
        load_positions(
            path,
            length_unit=given.length_unit,
            decimal=given.decimal,
            columns=given.columns,
            header=given.header,
        )
        for path in (given.sources, given.destinations or given.sources)
    )
    rng = given.seed if given.generator == "keyed" else GenesisRNG(given.seed, given.generator)
    return run_commands(given.commands, sources, destinations, rng=rng, variables=_typed(given.set))


def _typed(settings: list[tuple[str, str]]) -> dict[str, Any]:
    def read(text: str) -> Any:
        for kind in (int, float):
            try:
                return kind(text)
            except ValueError:
                continue
        return text

    return {name: read(text) for name, text in settings}
