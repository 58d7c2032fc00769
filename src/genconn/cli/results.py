"""The input and output that the subcommands share: files, pictures, messages and exit statuses."""

import argparse
import contextlib
import logging
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from .._display import printable
from ..errors import GenconnError, import_extra
from ..io import atomic, decoding, failures, formats, load, save
from ..model import Model
from ..network import Network

SAME, DIFFERS, ERROR = 0, 1, 2


def say(message: str) -> None:
    print(f"genconn: {printable(message)}", file=sys.stderr)


@contextlib.contextmanager
def saying_warnings(most: int | None) -> Iterator[None]:
    """Print each distinct warning as one line of the command's, up to ``most`` of them."""
    seen: set[str] = set()

    def show(message: object, *details: object, **more: object) -> None:
        if (text := str(message)) not in seen:
            seen.add(text)
            if most is None or len(seen) <= most:
                say(f"warning: {text}")
            elif len(seen) == most + 1:
                say("warning: there are more; --all-warnings shows them")

    usual = warnings.showwarning
    logging.captureWarnings(True)  # now, or else importing Brian2 would take them over
    was_captured = warnings.showwarning is usual
    try:
        with warnings.catch_warnings():
            warnings.showwarning = show
            yield
    finally:
        logging.captureWarnings(was_captured)


def load_network(path: str, given: argparse.Namespace) -> Network:
    loaded = load_file(path, given)
    return loaded.network if isinstance(loaded, Model) else loaded


def load_file(path: str, given: argparse.Namespace, beside: str | None = None) -> Network | Model:
    """The options for tables do not bear on a file that stands ``beside`` a table."""
    names = "decimal", "columns", "header", "delay_unit", "first_index", "shape"
    if beside is not None and not formats.is_table(path) and formats.is_table(beside):
        names = ()  # type: ignore[assignment]
    return load(path, **{name: getattr(given, name) for name in names})


@contextlib.contextmanager
def guarding(
    inputs: Iterable[str | None], outputs: Mapping[str, str | None]
) -> Iterator[atomic.Batch]:
    """Refuse an output that names another, or any file that the command reads.

    ``outputs`` gives the names of files by their options. Inputs that are found only on the way,
    such as included scripts, are refused when they are opened.
    """
    with atomic.Batch(tidies_up=True) as batch, decoding.reporting_reads(batch.protect):
        for name in filter(None, inputs):
            batch.protect(Path(name))
        for option, output in outputs.items():
            if output:
                with failures.about(output, "write") as path:
                    path.absolute().parent.stat()
                    batch.claim(path, option)
        yield batch


def check_output(given: argparse.Namespace) -> None:
    """Find a bad name before the work, not after it."""
    with failures.about(given.output, "write") as path:
        formats.format_of(path, given.format)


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


def save_figure(figure: Any, name: str, batch: atomic.Batch) -> None:
    kind = check_picture(name)
    with failures.about(name, "write") as path, atomic.new_file(path, batch) as temporary:
        figure.savefig(temporary, format=kind, dpi=120)


def draw(on_axes: Callable[[Any], Any], name: str, batch: atomic.Batch) -> None:
    ax = on_axes(quiet_pyplot().subplots(figsize=(11, 6), layout="constrained")[1])
    save_figure(ax.figure, name, batch)
