"""``genconn compare``."""

import argparse
import json
from pathlib import Path

from .. import compare
from ..errors import GenconnError
from ..io import atomic, load
from ..io.runs import script_files
from ..model import Model
from . import scripts
from .arguments import NETWORK, TABLE_GROUPS, Add, reads_networks
from .results import DIFFERS, SAME, check_picture, guarding, load_network, quiet_pyplot, save_figure

SUMMARY = "run a model or a network in several simulators, and compare them"
DETAILS = (
    "A model runs with its own cells, and each simulator is compared with the exact run. These "
    "runs are expected to differ, so the exit status is 0. A network runs with standard "
    "integrate-and-fire cells, and the exit status is 1 if the simulators' wiring or spikes "
    "differ. A saved model counts as a network, unless you give --time or the simulator neuron. "
    "For a network, --seed seeds the cells' currents and initial voltages (default: 1)."
)
EXAMPLES = {
    "model.g --simulators brian2 neuron --time 0.3 --plot both.png": "Compare a model.",
    "net.npz --simulators brian2 nest": "Compare a network.",
}
USAGE = "%(prog)s MODEL|NET [options] [-- ARGUMENT ...]"
GROUPS = {
    "the comparison": ("--simulators", "--json", "--plot"),
    **scripts.GROUPS,
    "running a model in NEURON": ("--coreneuron", "--solve-trees", "--lengthen-delays"),
    "running a network": ("--duration", "--dt", "--weight-scale", "--inhibitory", "--rounding"),
    **TABLE_GROUPS,
    **scripts.LAST_GROUPS,
}
DEFAULTS = {"may_be_circuit": True}


def arguments(add: Add) -> None:
    add(
        "script",
        metavar="MODEL|NET",
        help="a GENESIS script (.g), a .zip or a folder that contains one, or a saved model "
        f"(.npz); or a network, which is {NETWORK}",
    )
    add(
        "--simulators",
        nargs="+",
        metavar="NAME",
        help="the simulators to compare: for a model, brian2 and neuron (default: both); for a "
        "network, any of brian2, nest, pynn:neuron, pynn:nest and pynn:brian2 (default: brian2 "
        "nest)",
    )
    scripts.takes_a_time(add)
    scripts.takes_model_options(add)
    scripts.takes_neuron(add)
    reads_networks(add)
    add(
        "--json",
        action="store_true",
        help="print the result as JSON, and nothing else, on standard output",
    )
    add(
        "--plot",
        metavar="FIG",
        help="draw the simulators' spikes over each other, and a model's voltages, as a .png, "
        ".pdf or .svg file",
    )
    add(
        "--duration",
        type=float,
        default=0.5,
        metavar="SECONDS",
        help="simulate a network for this long, in seconds (default: 0.5)",
    )
    add(
        "--dt",
        type=float,
        default=1e-4,
        metavar="SECONDS",
        help="the time step for a network, in seconds (default: 0.0001)",
    )
    add(
        "--weight-scale",
        type=float,
        metavar="AMPERES",
        help="the synaptic current for a weight of 1, in amperes (default: chosen so that the "
        "synapses affect the firing)",
    )
    add(
        "--inhibitory",
        nargs="+",
        metavar="NAME",
        help="the source populations or link types whose synapses inhibit, as negative weights "
        "always do (default: synapses onto imported channels with an Ek below -50 mV)",
    )
    add(
        "--rounding",
        choices=["nearest", "genesis"],
        default="nearest",
        help="round delays to the nearest time step, or upwards as GENESIS does (default: nearest)",
    )


def _takes_own_cells(given: argparse.Namespace) -> bool:
    """Unless asked for them, a saved model stands for its wiring, as a network's file does."""
    if given.script.endswith(".g"):
        return True
    is_asked = given.time or "neuron" in (given.simulators or ())
    return bool(
        is_asked and given.script.endswith(".npz") and isinstance(load(given.script), Model)
    )


def run(given: argparse.Namespace) -> int:
    if not Path(given.script).is_dir():  # a folder that comes this far is a circuit
        script_files.require_script(given.script)
    if given.plot:
        check_picture(given.plot)
    with guarding([given.script], {"--plot": given.plot}) as batch:
        if _takes_own_cells(given):
            from . import own_cells  # Brian2 is slow to import

            return own_cells.run(given, batch)
        return _of_a_network(given, batch)


def _of_a_network(given: argparse.Namespace, batch: atomic.Batch) -> int:
    if given.time or given.then or given.set or given.coreneuron:
        raise GenconnError("--time, --then, --set and --coreneuron are for a model, not a network")
    pyplot = quiet_pyplot() if given.plot else None
    names = ("duration", "dt", "weight_scale", "inhibitory", "rounding")
    options = {name: getattr(given, name) for name in names}
    report = compare.compare_simulators(
        load_network(given.script, given),
        given.simulators or ["brian2", "nest"],
        seed=1 if given.seed is None else given.seed,
        **options,
    )
    if report.is_empty:
        raise GenconnError("no verdict: there was neither a synapse nor a spike to compare")
    if pyplot:
        ax = report.plot(pyplot.subplots(figsize=(11, 6), layout="constrained")[1])
        save_figure(ax.figure, given.plot, batch)
    print(json.dumps(report.to_json(), indent=2) if given.json else report)
    return SAME if report.identical else DIFFERS
