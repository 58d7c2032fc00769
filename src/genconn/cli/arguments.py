"""The arguments that several subcommands share."""

import argparse
from collections.abc import Callable
from typing import Any, TypeAlias

from ..io import formats

Add: TypeAlias = Callable[..., Any]  # a parser's add_argument
NETWORK = "a .npz, .csv or .tsv file (the tables also .gz), or a SONATA folder"
FILE_OPTIONS = ("output", "traces", "plot", "graphs")  # each names a file to write


def files_named(given: argparse.Namespace) -> list[str]:
    """Return the files that a command is asked to write."""
    return [name for option in FILE_OPTIONS if (name := getattr(given, option, None))]


def options_of(given: argparse.Namespace) -> set[str]:
    """Return the options that a subcommand has, for messages that advise one."""
    return {"--" + name.replace("_", "-") for name in vars(given)}


def reads_tables(add: Add) -> None:
    add(
        "--decimal",
        choices=[".", ","],
        metavar="MARK",
        help="'.' or ',', if a table's numbers are ambiguous",
    )
    add("--columns", metavar="NAME,NAME,...", help="a table's columns, in order; _ leaves one out")
    add(
        "--header",
        action=argparse.BooleanOptionalAction,
        help="whether a table's first row is a header",
    )


def reads_networks(add: Add) -> None:
    reads_tables(add)
    add("--delay-unit", type=float, metavar="SECONDS", help="of a table, such as 1e-3 for ms")
    add("--first-index", type=int, metavar="N", help="a table's number for its first cell")
    add(
        "--shape",
        type=int,
        nargs=2,
        metavar=("SOURCES", "DESTINATIONS"),
        help="the numbers of a table's cells",
    )


def writes(add: Add, *flags: str) -> None:
    add(*flags, metavar="OUT", help=NETWORK, **({"required": True} if flags[0] == "-o" else {}))
    add("--format", choices=formats.FORMATS, help="in place of what the name of OUT says")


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
