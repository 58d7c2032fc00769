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
        help=f"step on at most N threads, from 1 to {MOST_THREADS}; the results are the same for "
        "any N (default: the cores that pay off)",
    )
    add(
        "--progress",
        action=argparse.BooleanOptionalAction,
        help="show how far the run has come and the time left, also in a log file (default: on a "
        "terminal only)",
    )
    add(
        "--checkpoint",
        metavar="FILE",
        help="save the run to this file from time to time, on Ctrl-C or SIGTERM, and at --time",
    )
    add(
        "--checkpoint-every",
        type=float,
        metavar="SECONDS",
        help=f"the real time between checkpoints (default: {request.SECONDS_BETWEEN:g})",
    )
    add(
        "--resume",
        metavar="FILE",
        help="go on from a checkpoint; the files are then those of an uninterrupted run",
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
                f"--{name} is for scripts that genconn's own engine steps, and not for {other_run}"
            )
