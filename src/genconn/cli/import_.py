"""``genconn import``."""

import argparse
from dataclasses import replace

from ..errors import GenconnError
from ..lens import import_lens, is_lens_script
from ..network import Network
from ..sli import Limits, import_script
from . import endings, scripts
from .arguments import Add, writes
from .results import check_output, guarding, save_network, summarise_ignored

SUMMARY = "import the wiring of a GENESIS, PGENESIS or LENS script"
DETAILS = (
    "genconn reads a GENESIS script up to its first step, or a LENS script up to its training, "
    "and saves the synapses with their weights and delays. Nothing is simulated."
)
EXAMPLE = "model.g -o net.npz -I genesis/Scripts/neurokit/prototypes"
USAGE = "%(prog)s SCRIPT -o OUT [options] [-- ARGUMENT ...]"
GROUPS = {
    "saving the network": ("-o", "--format", "--net"),
    **scripts.GROUPS,
    **scripts.LAST_GROUPS,
}


def arguments(add: Add) -> None:
    add(
        "script",
        metavar="SCRIPT",
        help="a GENESIS, PGENESIS or LENS script, or a .zip or a folder that contains a GENESIS "
        "or PGENESIS script",
    )
    writes(add, "-o", "--output")
    scripts.takes_a_script(add)
    scripts.takes_nodes(add)
    add(
        "--time-unit",
        choices=["s", "ms"],
        help="the script's unit of time, which is recorded with the network; the delays keep the "
        "script's numbers (default: inferred from its time step and time constants)",
    )
    add(
        "--max-nodes",
        type=int,
        default=Limits.nodes,
        metavar="N",
        help="limit the number of nodes that a PGENESIS script may ask for (default: "
        f"{Limits.nodes})",
    )
    add(
        "--net",
        metavar="NAME",
        help="save this network of a LENS script (default: the script's current one)",
    )


def _imported(given: argparse.Namespace) -> Network:
    options = scripts.options(given)
    if not is_lens_script(given.script):
        if given.net is not None:
            raise GenconnError(f"--net is for LENS scripts, and {given.script} is not one")
        options["limits"] = replace(options["limits"], nodes=given.max_nodes)
        options |= {"nodes": given.nodes, "time_unit": given.time_unit}
        return import_script(given.script, given.include, **options)
    if given.time_unit:
        raise GenconnError("--time-unit is not for LENS scripts, whose links have no delays")
    if any([given.include, given.nodes, options.pop("cwd"), options.pop("group_numbered")]):
        raise GenconnError("-I, --cwd, --nodes and --group-numbered are not for LENS scripts")
    if any([options.pop(name) for name in ("arguments", "archive", "remap")]):  # noqa: C419
        raise GenconnError("archives, --remap and arguments after -- are not for LENS scripts")
    return import_lens(given.script, net=given.net, **options)


def run(given: argparse.Namespace) -> int:
    check_output(given)
    with (
        guarding([given.script], {"-o": given.output}),
        scripts.collecting_rarely(),
        endings.ending_at_once(),
    ):
        network = _imported(given)
    summarise_ignored(network.notes)
    print(network)
    return save_network(network, given)
