"""The input and output that the subcommands share: files, pictures, messages and exit statuses."""

import argparse
import contextlib
import logging
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextvars import ContextVar
from pathlib import Path
from typing import Any

from .._display import counted, printable
from ..errors import GenconnError, import_extra
from ..io import atomic, decoding, failures, formats, load, save
from ..model import Model
from ..network import Network
from ..scripting.report import Abridged, HarmlessSummary

SAME, DIFFERS, ERROR = 0, 1, 2
_MOST_WARNINGS = 15


def say(message: str) -> None:
    print(f"genconn: {printable(message)}", file=sys.stderr)


class _WarningPrinter:
    """Prints a command's warnings as they come, and keeps the harmless ones for its last line."""

    def __init__(self, most: int | None) -> None:
        self._most = most
        self._seen: set[str] = set()
        # A command may read its script more than once. The last reading counts.
        self.notes: Mapping[str, Any] = {}
        self._harmless: HarmlessSummary | None = None

    def show(self, message: object, *details: object, **more: object) -> None:
        text = message.args[0] if isinstance(message, Warning) and message.args else None
        if self._most is None and isinstance(text, Abridged):
            for line in text.in_full:
                self._say_once(line)
        elif isinstance(text, HarmlessSummary):
            self._harmless = text
        else:
            self._say_once(str(message))

    def _say_once(self, text: str) -> None:
        if text not in self._seen:
            self._seen.add(text)
            if self._most is None or len(self._seen) <= self._most:
                say(f"warning: {text}")
            elif len(self._seen) == self._most + 1:
                say(f"warning: there are more than {self._most}; --all-warnings lists them all")

    def say_summary(self) -> None:
        ignored, names = self.notes.get("passed_over"), self.notes.get("ignored_commands", ())
        parts = [f"ignored commands: {ignored}"] if ignored else []
        if self._harmless:
            parts.append(f"harmless warnings: {self._harmless.counts}")
        if self._most is not None and (names or self._harmless):
            parts.append("--all-warnings lists them")
        if parts:
            say("; ".join(parts))
        for line in names if self._most is None else ():
            say(line)


_printer: ContextVar[_WarningPrinter] = ContextVar("warning_printer")


@contextlib.contextmanager
def saying_warnings(given: argparse.Namespace) -> Iterator[None]:
    """Print each distinct warning on a line, and at the end one line for all that is harmless.

    With ``--all-warnings``, or if the subcommand lacks that option, every warning is printed.
    """
    printer = _WarningPrinter(None if getattr(given, "all_warnings", True) else _MOST_WARNINGS)
    usual = warnings.showwarning
    logging.captureWarnings(True)  # now, or else importing Brian2 would take them over
    was_captured = warnings.showwarning is usual
    token = _printer.set(printer)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = printer.show
            yield
    finally:
        _printer.reset(token)
        logging.captureWarnings(was_captured)
        with contextlib.suppress(OSError):  # after SIGHUP, the terminal is gone
            printer.say_summary()


def summarise_ignored(notes: Mapping[str, Any]) -> None:
    """Have the counts of a script's ignored commands printed in the command's summary line."""
    if printer := _printer.get(None):
        printer.notes = notes


def load_network(path: str, given: argparse.Namespace) -> Network:
    loaded = load_file(path, given)
    return loaded.network if isinstance(loaded, Model) else loaded


def load_file(path: str, given: argparse.Namespace, beside: str | None = None) -> Network | Model:
    """The options for tables do not apply to a file that is given ``beside`` a table."""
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
    print(f"wrote {counted(count, 'synapse')} to {given.output}")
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
