"""``genconn info``."""

import argparse
from typing import Any

from .._display import printable
from .arguments import NETWORK, Add, reads_networks
from .results import SAME, load_network

SUMMARY = "describe a network"
EXAMPLE = "net.npz"
_MOST_HISTORIES = 50


def arguments(add: Add) -> None:
    reads_networks(add)
    add("network", metavar="NET", help=NETWORK)


def run(given: argparse.Namespace) -> int:
    network = load_network(given.network, given)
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
    return SAME


def _brief(value: Any) -> str:
    if (
        isinstance(value, list)
        and value
        and all(isinstance(v, dict) and "shape" in v for v in value)
    ):
        return " ".join(f"{region['shape']}{tuple(region['numbers'])}" for region in value)
    return str(value)
