"""The arguments that several subcommands share."""

import argparse
from collections.abc import Callable
from typing import Any, TypeAlias

from ..io import formats

Add: TypeAlias = Callable[..., Any]  # a parser's add_argument
NETWORK = "a .npz file, a .csv or .tsv table (optionally .gz), or a SONATA folder"
# The heading in a subcommand's help for the options of `reads_networks`.
TABLE_GROUPS = {
    "reading a table": (
        "--decimal",
        "--columns",
        "--header",
        "--delay-unit",
        "--first-index",
        "--shape",
    ),
}
FILE_OPTIONS = ("output", "traces", "plot", "graphs")  # each names a file to write


def files_named(given: argparse.Namespace) -> list[str]:
    """Return the files that a command is asked to write."""
    return [name for option in FILE_OPTIONS if (name := getattr(given, option, None))]


def options_of(given: argparse.Namespace) -> set[str]:
    """Return the options that a subcommand has, for messages that advise one."""
    return {"--" + name.replace("_", "-") for name in vars(given)}


def reads_tables(add: Add, example: str) -> None:
    add(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="the decimal mark of a table, '.' or ',' (default: detected from its numbers)",
    )
    add(
        "--columns",
        metavar="NAME,NAME,...",
        help=f"the names of a table's columns in order, such as {example}, where _ skips a "
        "column (default: from the header, or else the usual order)",
    )
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="say whether a table's first row is a header (default: detected)",
    )


def reads_networks(add: Add) -> None:
    reads_tables(add, "source,destination,_,delay")
    add(
        "--delay-unit",
        type=float,
        metavar="SECONDS",
        help="the unit of a table's delays in seconds, such as 1e-3 for ms, unless its header "
        "names one (default: 1, or 1e-3 for files of NEST and PyNN)",
    )
    add(
        "--first-index",
        type=int,
        metavar="N",
        help="the number that a table gives to its first cell (default: 0, or 1 for files of "
        "NEST and of a GENESIS spikehistory)",
    )
    add(
        "--shape",
        type=int,
        nargs=2,
        metavar=("SOURCES", "DESTINATIONS"),
        help="the numbers of source and destination cells of a table (default: from its header, "
        "or else from its largest indices)",
    )


def writes(add: Add, *flags: str) -> None:
    add(
        *flags,
        metavar="OUT",
        help=f"save the network as {NETWORK}",
        **({"required": True} if flags[0] == "-o" else {}),
    )
    add(
        "--format",
        choices=formats.FORMATS,
        help="save the network in this format (default: from the extension of OUT)",
    )


def takes_settings(add: Add, text: str) -> None:
    add(
        "--set",
        type=_setting,
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help=text,
    )


def _setting(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (name and sign):
        raise argparse.ArgumentTypeError(f"must be NAME=VALUE, got {text!r}")
    return name, value
