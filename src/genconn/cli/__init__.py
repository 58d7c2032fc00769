"""The ``genconn`` command. It exits with 0, with 1 for "differs", and with 2 for an error.

Each subcommand is a module with a ``SUMMARY``, an ``EXAMPLE``, its ``arguments`` and its ``run``.
`help_text` also uses its ``DETAILS``, ``USAGE``, ``GROUPS`` and ``EXAMPLES``, if it has those.
One that takes a script is started by `launching`, which finds the main script of an archive.
"""

import argparse
import atexit
import contextlib
import gc
import importlib
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from .._display import printable
from .._version import __version__
from ..io import failures
from . import endings, help_text
from .arguments import options_of
from .results import DIFFERS, ERROR, SAME, saying_warnings

__all__ = ["DIFFERS", "ERROR", "SAME", "main"]

_SUBCOMMANDS = (
    "run",
    "info",
    "plot",
    "report",
    "port",
    "import",
    "connect",
    "convert",
    "diff",
    "compare",
)
# What `launching` needs to know of a subcommand. Its module's DEFAULTS can say otherwise.
_DEFAULTS = {
    "needs_steps": False,  # a script that takes no step is of no use to it
    "may_be_circuit": False,  # a folder may be a SONATA circuit, and not an archive
    "archive": None,
}


class _UsageError(Exception):
    """The words of the command line do not fit the command."""


class _CommandLineParser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise _UsageError(f"{self.prog}: error: {printable(message)} (see {self.prog} --help)")


def make_parser(first_word: str = "") -> _CommandLineParser:
    """Make the parser. If the first word names a subcommand, no other is imported."""
    parser = _CommandLineParser(
        prog="genconn",
        description="Run GENESIS models exactly, port them to Brian2 and NEURON, and build, "
        "import and compare their wiring.",
        epilog="genconn COMMAND --help lists the options of a command. --time, --set and "
        "--sweep use the script's own units, and the help of each other option gives its unit. "
        "Exit status: 0 for success, 1 if a comparison finds a difference, and 2 for an error.",
    )
    parser.add_argument(
        "--version",
        action="version",
        version=f"genconn {__version__}",
        help="show genconn's version and exit",
    )
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name in [first_word] if first_word in _SUBCOMMANDS else _SUBCOMMANDS:
        module = importlib.import_module(f".{name}_" if name == "import" else f".{name}", __name__)
        command = help_text.add_subcommand(commands, name, module)
        command.set_defaults(run=module.run, **(_DEFAULTS | getattr(module, "DEFAULTS", {})))
    return parser


def _repeated(arguments: Sequence[str]) -> list[str]:
    """Let ``-I a b`` stand for ``-I a -I b``, and likewise ``--set``."""
    fits: dict[str, Any] = {
        "-I": os.path.isdir,
        "--include": os.path.isdir,
        "--set": re.compile(r"\w+=").match,
    }
    words: list[str] = []
    for word in arguments:
        if len(words) > 1 and words[-2] in fits and fits[words[-2]](word):
            words.append(words[-2])
        words.append(word)
    return words


def _parsed(words: list[str]) -> argparse.Namespace:
    """Parse a command. Once the script has been named, the words after ``--`` are its own."""
    parser = make_parser(words[0] if words else "")
    cut = words.index("--") if "--" in words else len(words)
    given = None
    # In "-I lib model", the last folder is the model, and not another one for -I.
    for start in (_repeated(words[:cut]), words[:cut]):
        with contextlib.suppress(_UsageError):
            given = given or parser.parse_args(start)
    if given is None or (cut < len(words) and not _takes_a_script(given)):
        given, cut = parser.parse_args(_repeated(words)), len(words)
    given.source = getattr(given, "script", None)  # which stays, where an archive is opened
    given.typed, given.script_arguments = words[:cut], words[cut + 1 :]
    return given


def _takes_a_script(given: argparse.Namespace) -> bool:
    return hasattr(given, "script")


def _spare_garbage_collection() -> None:
    """Modules and models stay until the process ends, so searching them for garbage is in vain."""
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # the process is ours
        _spare_garbage_collection()
    try:
        given = _parsed(list(sys.argv[1:] if arguments is None else arguments))
    except _UsageError as error:
        print(error, file=sys.stderr)
        sys.exit(ERROR)
    except KeyboardInterrupt as stop:  # parsing imports the subcommand, which takes a moment
        return endings.interrupted(stop)
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")

    def command() -> int:
        with saying_warnings(given):
            if _takes_a_script(given):
                from . import launching

                status = launching.run(given.run, given)
            else:
                status = given.run(given)
            sys.stdout.flush()
        return status

    with endings.cleaning_up_after_signals(), failures.advising(options_of(given)):
        return endings.status_of(command)
