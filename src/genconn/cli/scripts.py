"""What the subcommands that take a GENESIS script share."""

import argparse
import contextlib
import gc
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from ..errors import GenconnError
from ..io import load_model
from ..model import Model, units
from ..simulation.engines import EngineOptions, engines
from ..simulation.model_outputs.recorder import OutputRequest
from ..sli import Limits, import_model
from .arguments import Add, takes_settings
from .results import summarise_ignored

USAGE = "%(prog)s MODEL [options] [-- ARGUMENT ...]"
# The headings in a subcommand's help, for the options that are added here.
GROUPS = {
    "choosing what runs": (
        "--time",
        "--then",
        "--set",
        "--seed",
        "--time-unit",
        "--nodes",
        "--group-numbered",
    ),
    "finding the script and its files": ("--script", "--list-scripts", "-I", "--cwd", "--remap"),
}
LAST_GROUPS = {
    "warnings and limits": (
        "--all-warnings",
        "--strict",
        "--max-seconds",
        "--max-depth",
        "--max-elements",
        "--max-synapses",
        "--max-nodes",
        "--max-events",
    ),
}


def takes_a_script(add: Add) -> None:
    add(
        "-I",
        "--include",
        action="append",
        default=[],
        metavar="DIR",
        help="also search this folder for included scripts, after the script's folder, the "
        "working folder and SIMPATH; may be repeated",
    )
    takes_settings(
        add,
        "set a global variable of the script, in the script's own units, overriding every value "
        "that the script assigns to it; may be repeated",
    )
    add(
        "--script",
        dest="main_script",
        metavar="NAME",
        help="use this script of a .zip or a folder as the main one (default: the one that its "
        "README starts, or the only candidate)",
    )
    add(
        "--list-scripts",
        action="store_true",
        help="list the scripts of a .zip or a folder that could be the main one, and stop",
    )
    add(
        "--remap",
        type=_remapping,
        action="append",
        default=[],
        metavar="OLD[=NEW]",
        help="where the script reads from the absolute path OLD, read from the folder NEW "
        "instead (default NEW: the top of the archive); may be repeated",
    )
    add(
        "--cwd",
        metavar="DIR",
        help="the folder that GENESIS would be started in, which is searched for files that are "
        "not beside the script (default: the current folder)",
    )
    add(
        "--group-numbered",
        action="store_true",
        help="treat sibling elements named n0, n1, ... as one population (default: one each)",
    )
    add(
        "--seed",
        type=int,
        metavar="N",
        help="use this random seed where the script would take one from the clock, as a "
        "randseed without a number does",
    )
    add(
        "--all-warnings",
        action="store_true",
        help="list every warning and ignored command; by default, harmless ones are only counted, "
        "similar ones are grouped, and at most 15 are printed",
    )
    add(
        "--strict",
        action="store_true",
        help="stop at unknown commands, and at errors after which GENESIS would continue",
    )
    for name, kind, text in (
        (
            "seconds",
            float,
            "seconds of real time that the script's own commands may take, not counting the "
            "simulation",
        ),
        ("depth", int, "nesting depth of function calls and of includes"),
        ("elements", int, "number of elements that the script may create"),
        ("synapses", int, "number of synapses that the script may create"),
    ):
        default = getattr(Limits(), name)
        shown = f"{default:.0f}" if default else "as many as fit in memory"
        add(
            f"--max-{name}",
            type=kind,
            default=default,
            metavar="N",
            help=f"limit the {text} (default: {shown})",
        )


def _remapping(text: str) -> tuple[str, str]:
    old, _, new = text.partition("=")
    if not old:
        raise argparse.ArgumentTypeError(f"must be OLD or OLD=NEW, got {text!r}")
    return old, new


@contextlib.contextmanager
def collecting_rarely() -> Iterator[None]:
    """A script makes millions of objects that all stay, so searching for garbage is in vain."""
    usual = gc.get_threshold()
    gc.set_threshold(10_000_000)
    try:
        yield
    finally:
        gc.freeze()
        gc.set_threshold(*usual)


def takes_neuron(add: Add) -> None:
    add("--coreneuron", action="store_true", help="in NEURON, simulate with CoreNEURON")
    add(
        "--solve-trees",
        action="store_true",
        help="in NEURON, integrate each cell with the Crank-Nicolson method even where the "
        "script has no hsolve (default: follow GENESIS's method)",
    )
    add(
        "--lengthen-delays",
        action="store_true",
        help="in NEURON, raise delays between cells to at least two time steps, which a run on "
        "several MPI ranks needs",
    )


def neuron_options(given: argparse.Namespace) -> dict[str, bool]:
    return {n: getattr(given, n) for n in ("coreneuron", "lengthen_delays", "solve_trees")}


def takes_a_model(add: Add) -> None:
    add(
        "script",
        metavar="MODEL",
        help="a GENESIS script (.g), a .zip or a folder that contains one, or a saved model (.npz)",
    )
    takes_model_options(add)


def takes_model_options(add: Add) -> None:
    add(
        "--then",
        default="",
        metavar="TEXT",
        help="run these GENESIS commands after the script's last line, such as the function "
        "that one of its buttons would call",
    )
    add(
        "--time-unit",
        choices=["s", "ms"],
        help="the script's unit of time (default: inferred from its time step and time constants)",
    )
    takes_nodes(add)
    takes_a_script(add)


def takes_nodes(add: Add) -> None:
    add(
        "--nodes",
        type=int,
        metavar="N",
        help="the number of nodes of a PGENESIS script, if its paron command does not give one",
    )


def takes_a_time(add: Add) -> None:
    add(
        "--time",
        type=a_time,
        metavar="T",
        help="simulate for this long, in the script's unit of time and counted across resets "
        "(default: as long as the script does)",
    )


def a_time(text: str) -> float:
    with contextlib.suppress(ValueError):
        if 0 < float(text) < math.inf:
            return float(text)
    raise argparse.ArgumentTypeError(f"must be a time above 0, got {text!r}")


def options(given: argparse.Namespace) -> dict[str, Any]:
    return {
        "variables": dict(given.set),
        "seed": given.seed,
        "strict": given.strict,
        "limits": Limits(
            given.max_seconds, given.max_depth, given.max_elements, given.max_synapses
        ),
        "cwd": given.cwd,
        "group_numbered": given.group_numbered,
        "arguments": given.script_arguments,
        "archive": given.archive,
        "remap": dict(given.remap),
    }


def checking_engine(given: argparse.Namespace) -> contextlib.AbstractContextManager[EngineOptions]:
    """Return the engine of ``--check``, which takes no step."""
    time_unit = getattr(given, "time_unit", None)
    return engines("run", "cpp_standalone", "genesis", None, time_unit, True)


def time_unit_of_saved(given: argparse.Namespace) -> float | None:
    """Return --time-unit in seconds. A saved model takes no other of a script's options."""
    if given.then or given.set or given.seed is not None or given.script_arguments:
        raise GenconnError(
            "--then, --set and --seed need the script, not a saved model, and so do arguments "
            "after --; give the .g file instead"
        )
    return units.told("--time-unit", given.time_unit)


def model_of(
    given: argparse.Namespace,
    until: float | None,
    as_far_as_known: bool = False,
    trace: bool = False,
    outputs: OutputRequest | None = None,
) -> Model:
    if given.script.endswith(".npz"):
        unit = time_unit_of_saved(given)
        model = load_model(given.script)
        return replace(model, time_unit=unit) if unit else model
    with collecting_rarely():
        model = import_model(
            given.script,
            given.include,
            then=given.then,
            until=until,
            time_unit=given.time_unit,
            as_far_as_known=as_far_as_known,
            nodes=given.nodes,
            trace=trace,
            outputs=outputs or False,
            **options(given),
        )
    summarise_ignored(model.notes)
    return model
