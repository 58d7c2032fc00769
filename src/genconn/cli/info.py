"""``genconn info``."""

import argparse
from typing import Any

from .._display import printable
from ..model import Model, description
from ..network import Network
from . import scripts, subjects
from .arguments import Add
from .results import SAME

SUMMARY = "describe a model, a cell file or a network"
DETAILS = (
    "For a model, it lists the cell types, channels, populations, projections, inputs and "
    "protocol, the variables that --set can change, and what --record can save."
)
EXAMPLE = "model.g"
USAGE, GROUPS, DEFAULTS = scripts.USAGE, subjects.GROUPS, subjects.DEFAULTS
_MOST_HISTORIES = 50


def arguments(add: Add) -> None:
    add(
        "--all",
        action="store_true",
        help="list every row of every table (default: long tables are cut short)",
    )
    add(
        "--time",
        type=scripts.a_time,
        metavar="T",
        help="read the script's protocol up to this time, in the script's unit (default: as far "
        "as genconn gets in about a second)",
    )
    subjects.takes_a_subject(add)


def run(given: argparse.Namespace) -> int:
    subject = subjects.subject_of(given, given.time)
    if isinstance(subject, Network):
        _print_network(subject)
    elif isinstance(subject, Model):
        print(subject.info(given.all))
    else:
        print(description.of_cell_file(subject, given.all))
    return SAME


def _print_network(network: Network) -> None:
    print(network)
    for k, projection in enumerate(network.projections[:_MOST_HISTORIES]):
        for step in projection.connections.history:
            options = ", ".join(f"{name}={_brief(value)}" for name, value in step.options.items())
            seed = f"; {step.rng.get('generator')} seed {step.rng.get('seed')}" if step.rng else ""
            print(
                printable(
                    f"projection {k}: {step.command}({options}){seed}; genconn {step.version}"
                )
            )


def _brief(value: Any) -> str:
    if (
        isinstance(value, list)
        and value
        and all(isinstance(v, dict) and "shape" in v for v in value)
    ):
        return " ".join(f"{region['shape']}{tuple(region['numbers'])}" for region in value)
    return str(value)
