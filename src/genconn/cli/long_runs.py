"""The options of ``genconn run`` for long runs: threads, progress and checkpoints."""

import argparse

from ..errors import GenconnError
from ..simulation.checkpoints import request
from ..simulation.engines import MOST_THREADS
from .arguments import Add

GROUPS = {
    "long runs": ("--threads", "--progress", "--checkpoint", "--checkpoint-every", "--resume")
}


def arguments(add: Add) -> None:
    add(
        "--threads",
        type=int,
        metavar="N",
        help=f"simulate on at most N threads, from 1 to {MOST_THREADS}; the results are the same "
        "for any N (default: the number that genconn finds fastest)",
    )
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show the run's progress and the time left, even when the output goes to a file "
        "(default: only on a terminal)",
    )
    add(
        "--checkpoint",
        metavar="FILE",
        help="save the state of the run to this file at intervals, on Ctrl-C or SIGTERM, and on "
        "reaching --time",
    )
    add(
        "--checkpoint-every",
        type=float,
        metavar="SECONDS",
        help="the real time between checkpoints, in seconds (default: "
        f"{request.SECONDS_BETWEEN:g})",
    )
    add(
        "--resume",
        metavar="FILE",
        help="continue a run from this checkpoint; its files are then the same as those of an "
        "uninterrupted run",
    )


def checkpoints(given: argparse.Namespace) -> request.CheckpointRequest | None:
    """Return what the user asks of checkpoints. ``--check`` takes no step, and so has none."""
    asked = request.checked(given.checkpoint, given.checkpoint_every, given.resume)
    return None if given.check else asked


def check(given: argparse.Namespace) -> None:
    if given.threads is not None and given.threads < 1:
        raise GenconnError(f"--threads must be 1 or more, got {given.threads}")
    if checkpoints(given) and given.sweep:
        raise GenconnError(
            "--checkpoint and --resume are for a single run, and not for --sweep; start each run "
            "with --set and a checkpoint of its own"
        )


def refuse_for(given: argparse.Namespace, other_run: str) -> None:
    """Refuse these options for a run that the reference engine does not step."""
    for name in ("threads", "progress", "checkpoint", "resume"):
        if getattr(given, name) and not (name == "progress" and given.sweep):
            raise GenconnError(
                f"--{name} is for scripts that run on the reference engine, and not for {other_run}"
            )
