"""What the subcommands read, write, say and exit with."""

import argparse
import sys
from typing import Any

from .._display import printable
from ..errors import GenconnError, import_extra
from ..io import atomic, failures, formats, load, save
from ..model import Model
from ..network import Network

SAME, DIFFERS, ERROR = 0, 1, 2


def say(message: str) -> None:
    print(f"genconn: {printable(message)}", file=sys.stderr)


def load_network(path: str, given: argparse.Namespace, beside: str | None = None) -> Network:
    """The options for tables do not bear on a file that stands ``beside`` a table."""
    names = "decimal", "columns", "header", "delay_unit", "first_index", "shape"
    if beside is not None and not formats.is_table(path) and formats.is_table(beside):
        names = ()  # type: ignore[assignment]
    loaded: Network | Model = load(path, **{name: getattr(given, name) for name in names})
    return loaded.network if isinstance(loaded, Model) else loaded


def check_output(given: argparse.Namespace) -> None:
    """Find a bad name before the work, not after it."""
    with failures.about(given.output, "write") as path:
        formats.format_of(path, given.format)
        path.absolute().parent.stat()


def save_network(network: Any, given: argparse.Namespace) -> int:
    save(network, given.output, given.format)
    count = network.synapse_count if isinstance(network, Network) else len(network)
    print(f"wrote {count:,} synapses to {given.output}")
    return SAME


def quiet_pyplot() -> Any:
    import_extra("matplotlib", "plot").use("Agg")
    return import_extra("matplotlib.pyplot", "plot")


def check_picture(name: str) -> str:
    """Return the kind of picture that a file's name asks for."""
    canvas = import_extra("matplotlib.backend_bases", "plot").FigureCanvasBase
    with failures.about(name, "write") as path:
        if (kind := path.suffix[1:].lower()) not in canvas.get_supported_filetypes():
            raise GenconnError(
                "its extension must name a kind of picture, such as .png, .pdf or .svg"
            )
    return kind


def save_figure(figure: Any, name: str) -> None:
    kind = check_picture(name)
    with failures.about(name, "write") as path, atomic.new_file(path) as temporary:
        figure.savefig(temporary, format=kind, dpi=120)
