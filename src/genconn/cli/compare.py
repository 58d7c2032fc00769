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
from .arguments import NETWORK, Add, reads_networks
from .results import DIFFERS, SAME, check_picture, guarding, load_network, quiet_pyplot, save_figure

SUMMARY = "run a model or a network in several simulators, and compare them"
EXAMPLE = "model.g --simulators brian2 neuron --time 0.3 --plot both.png"
DEFAULTS = {"may_be_circuit": True}


def arguments(add: Add) -> None:
    add("script", metavar="MODEL|NET", help=f"a script, its archive or a saved model; or {NETWORK}")
    add(
        "--simulators",
        nargs="+",
        metavar="NAME",
        help="for a model, brian2 and neuron; for a network, brian2, nest, pynn:neuron, "
        "pynn:nest and pynn:brian2 (default: the first two)",
    )
    add("--time", type=scripts.a_time, metavar="T", help="of a model, in its script's unit")
    scripts.takes_model_options(add)
    scripts.takes_neuron(add)
    reads_networks(add)
    add("--json", action="store_true", help="print JSON, and nothing else, on standard output")
    add("--plot", metavar="FIG", help="save the overlaid rasters")
    add("--duration", type=float, default=0.5, metavar="SECONDS", help="default: 0.5")
    add("--dt", type=float, default=1e-4, metavar="SECONDS", help="default: 0.0001")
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
