"""``genconn connect``."""

import argparse
from typing import Any

from ..io import load_positions
from ..random import GenesisRNG
from ..sli import run_commands
from .arguments import Add, reads_tables, takes_settings, writes
from .results import check_output, guarding, save_network

SUMMARY = "run GENESIS wiring lines on positions from files"
EXAMPLE = '--sources a.csv --seed 1 -o net.npz "volumeconnect -probability 0.1"'


def arguments(add: Add) -> None:
    reads_tables(add)
    add("commands", nargs="+", metavar="LINE", help="GENESIS command lines; paths may be left out")
    add("--sources", required=True, metavar="FILE", help="x, y and perhaps z: a table, or .npy")
    add("--destinations", metavar="FILE", help="by default, the sources")
    writes(add, "-o", "--output")
    add("--seed", type=int, help="as for randseed")
    add(
        "--generator",
        choices=["nr", "sprng", "keyed"],
        default="nr",
        help="GENESIS's default (nr), its sprng, or genconn's parallel streams",
    )
    add(
        "--length-unit",
        type=float,
        default=1.0,
        metavar="METRES",
        help="of the files, unless their headers say",
    )
    takes_settings(add, "a variable that the lines use")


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
