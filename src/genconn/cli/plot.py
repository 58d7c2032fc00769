"""``genconn plot``."""

import argparse
from typing import Any

from .. import plot
from ..errors import GenconnError
from ..model import CellFile, Model
from ..model.morphology import NO_GATES
from ..network import Network
from ..plot.models import PARTS
from . import subjects
from .arguments import Add
from .results import SAME, check_picture, guarding, quiet_pyplot, save_figure, say

SUMMARY = "draw a model, a cell file or a network"
DETAILS = (
    "For a model, it draws the cells, coloured by the densities of their channels; the steady "
    "states and time constants of the gates; and the network."
)
EXAMPLE = "model.g -o model.png"
USAGE, DEFAULTS = "%(prog)s MODEL -o FIG [options] [-- ARGUMENT ...]", subjects.DEFAULTS
GROUPS = {"drawing": ("-o", "--only", "--channel", "--projection", "--cell"), **subjects.GROUPS}


def arguments(add: Add) -> None:
    add(
        "-o",
        "--output",
        required=True,
        metavar="FIG",
        help="save the picture as this .png, .pdf or .svg file",
    )
    add(
        "--only",
        choices=PARTS,
        action="append",
        help="draw only this part of a model (default: all parts); may be repeated",
    )
    add(
        "--channel",
        action="append",
        metavar="NAME",
        help="show only this channel, named as genconn info lists it; may be repeated",
    )
    add(
        "--projection",
        type=int,
        metavar="K",
        help="draw the network, and show its projection number K in space, counted from 0 "
        "(default: the largest)",
    )
    add(
        "--cell",
        type=int,
        metavar="I",
        help="draw the network, and show the targets of source cell I, counted from 0 (default: "
        "a central cell)",
    )
    subjects.takes_a_subject(add)


def run(given: argparse.Namespace) -> int:
    quiet_pyplot()
    with guarding([given.script], {"-o": given.output}) as batch:
        check_picture(given.output)
        save_figure(_figure(subjects.subject_of(given), given), given.output, batch)
    return SAME


def _figure(subject: Model | CellFile | Network, given: argparse.Namespace) -> Any:
    if given.projection is not None or given.cell is not None:
        if isinstance(subject, CellFile):
            raise GenconnError("--projection and --cell need a network, not a cell file")
        subject = subject.network if isinstance(subject, Model) else subject
    if isinstance(subject, Network):
        if given.only or given.channel:
            raise GenconnError(
                "--only and --channel need a model or a cell file, and cannot be used with "
                "--projection or --cell"
            )
        return plot.overview(subject, given.projection, given.cell)
    if isinstance(subject, CellFile):
        for sentence in (NO_GATES, *subject.omissions):
            say(sentence)
    return plot.model(subject, given.only or PARTS, given.channel)
