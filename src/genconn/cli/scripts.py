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
        help="search here for includes, after SIMPATH; may be repeated",
    )
    takes_settings(add, "fix a global variable, whatever the script assigns to it; may be repeated")
    add(
        "--script",
        dest="main_script",
        metavar="NAME",
        help="the main script in a .zip or a folder, where several could be",
    )
    add(
        "--list-scripts",
        action="store_true",
        help="only list the scripts of a .zip or a folder that could be the main one",
    )
    add(
        "--remap",
        type=_remapping,
        action="append",
        default=[],
        metavar="OLD[=NEW]",
        help="read from the folder NEW what the script reads from the absolute path OLD; without "
        "NEW, from the top of the archive; may be repeated",
    )
    add("--cwd", metavar="DIR", help="look here for what is not beside the script (default: .)")
    add(
        "--group-numbered",
        action="store_true",
        help="make one population of siblings named n0, n1, ...",
    )
    add("--seed", type=int, help="the seed where the script leaves it to the clock")
    add(
        "--all-warnings",
        action="store_true",
        help="list every warning and ignored command; by default, harmless ones are only counted, "
        "similar ones are grouped, and at most 15 are printed",
    )
    add(
        "--strict",
        action="store_true",
        help="stop at unknown commands, and at errors that GENESIS would survive",
    )
    for name, kind, text in (
        ("seconds", float, "seconds that the script itself may take; stepping does not count"),
        ("depth", int, "depth of calls and of includes"),
        ("elements", int, "number of elements"),
        ("synapses", int, "number of synapses"),
    ):
        default = getattr(Limits(), name)
        add(
            f"--max-{name}",
            type=kind,
            default=default,
            metavar="N",
            help=f"limit the {text} (default: {default or 'what fits in memory'})",
        )


def _remapping(text: str) -> tuple[str, str]:
    old, _, new = text.partition("=")
    if not old:
        raise argparse.ArgumentTypeError(f"must be OLD=NEW, got {text!r}")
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
    add("--coreneuron", action="store_true", help="in NEURON, let CoreNEURON take the steps")
    add(
        "--solve-trees",
        action="store_true",
        help="in NEURON, use Crank-Nicolson also where the script has no hsolve",
    )
    add(
        "--lengthen-delays",
        action="store_true",
        help="in NEURON, make delays between cells two steps at least, as several ranks need",
    )


def neuron_options(given: argparse.Namespace) -> dict[str, bool]:
    return {n: getattr(given, n) for n in ("coreneuron", "lengthen_delays", "solve_trees")}


def takes_a_model(add: Add) -> None:
    add(
        "script",
        metavar="MODEL",
        help="a GENESIS script; a .zip or a folder that holds one; or a model saved as .npz",
    )
    takes_model_options(add)


def takes_model_options(add: Add) -> None:
    add(
        "--then",
        default="",
        metavar="TEXT",
        help="script text to run when the script has ended, such as what a button would call",
    )
    add(
        "--time-unit",
        choices=["s", "ms"],
        help="the script's unit of time, where its numbers do not show it",
    )
    add("--nodes", type=int, metavar="N", help="PGENESIS: as for mpirun, if paron does not say")
    takes_a_script(add)


def takes_a_time(add: Add) -> None:
    add(
        "--time",
        type=a_time,
        metavar="T",
        help="how long to run, in the script's unit; by default as long as the script steps",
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


def say_passed_over(notes: dict[str, Any]) -> None:
    summarise_ignored(notes.get("passed_over", ""))


def time_unit_of_saved(given: argparse.Namespace) -> float | None:
    """Return --time-unit in seconds. A saved model takes no other of a script's options."""
    if given.then or given.set or given.seed is not None or given.script_arguments:
        raise GenconnError(
            "--then, --set and --seed need the script, not a saved model, and so do arguments"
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
    say_passed_over(model.notes)
    return model
