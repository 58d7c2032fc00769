"""``genconn report``: describe a model, run it, and let `genconn.report` put it all on one page."""

import argparse
import contextlib
import copy
import io
import platform
import shlex
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path
from typing import Any

from .. import plot
from .._display import printable
from .._version import __version__
from ..errors import GenconnError, holding_warnings, warn
from ..io import atomic, failures
from ..model import Model
from ..report import page
from ..scripting.report import HarmlessSummary
from ..simulation.engines import engines
from ..simulation.sampling import recorded
from ..sli.running import NeedsNodes, Result, RunRequest, run_as_requested
from . import launching, runners, scripts, subjects
from .arguments import Add
from .command_lines import repeating
from .results import SAME, guarding, quiet_pyplot, say

SUMMARY = "run a model, and put its description, pictures and results on one web page"
DETAILS = (
    "The page also lists the warnings, and the command and program versions that made it. It is "
    "a single file, which opens without an internet connection."
)
EXAMPLES = {
    "model.g -o model.html": "Run the script as it is written.",
    "136175.zip --script cn_cip_main.g --time 0.5 -o cn.html": "Run the start of a script.",
}
USAGE = "%(prog)s MODEL -o PAGE.html [options] [-- ARGUMENT ...]"
GROUPS = {"the report": ("-o", "--record", "--no-run"), **scripts.GROUPS, **scripts.LAST_GROUPS}
DEFAULTS = {
    "needs_steps": True,
    # The settings of ``genconn run`` that this command does not offer.
    "target": "cpp_standalone",
    "delivery": "genesis",
    **dict.fromkeys(("method", "max_events", "check", "traces")),
}


def arguments(add: Add) -> None:
    scripts.takes_a_model(add)
    add(
        "-o",
        "--output",
        required=True,
        metavar="PAGE.html",
        help="save the report as this HTML file",
    )
    add(
        "--record",
        action="append",
        default=[],
        metavar="PATH[:FIELD]",
        help="record and draw a field (default: Vm) of the elements at PATH; PATH may have "
        "wildcards, and the option may be repeated",
    )
    add("--no-run", action="store_true", help="describe and draw the model without simulating it")
    scripts.takes_a_time(add)


def run(given: argparse.Namespace) -> int:
    quiet_pyplot()
    if given.no_run and given.record:
        raise GenconnError("--record needs a run, so it cannot be used with --no-run")
    with failures.about(given.output, "write") as path:
        if path.suffix.lower() not in (".html", ".htm") or path.is_dir():
            raise GenconnError("a report is a web page, so it needs a file that ends in .html")
    with guarding([given.script], {"-o": given.output}) as batch:
        text = page.as_html(_contents(given, batch))
        with failures.about(path, "write"), atomic.new_file(path, batch) as temporary:
            temporary.write_text(text, "utf-8", "replace")
    print(printable(f"wrote {given.output}"))
    return SAME


def _contents(given: argparse.Namespace, batch: atomic.Batch) -> page.Contents:
    printed = io.StringIO()
    with _collecting_warnings() as warnings:
        model = subjects.outline_of(given, given.time)
        seeded = copy.copy(given)  # the run must have the network that is described
        if given.seed is None and not given.script.endswith(".npz"):
            seeded.seed = model.notes.get("clock_seed")
        with contextlib.redirect_stdout(printed):
            result = None if given.no_run else _run(seeded, model, batch)
        model_pictures = plot.figures(model)
    has_run = result is not None and bool(result.steps)
    if result is not None and not has_run:
        launching.list_controls(result.controls)
    remarks = list(_remarks(given, result))
    if not (has_run or given.no_run):
        say(remarks[0])
    libraries = {name: version(name) for name in ("numpy", "llvmlite", "matplotlib")}
    return page.Contents(
        title=model.notes.get("script") or Path(given.script).name,
        description=model.info(everything=True),
        model_pictures=model_pictures,
        summary=result.summary() if result and has_run else None,
        remarks=remarks,
        result_pictures=list(_result_pictures(result)) if result else [],
        printed=printed.getvalue(),
        warnings=warnings,
        command=repeating(given, model.notes | (result.notes if result else {})),
        versions={"genconn": __version__, "Python": platform.python_version(), **libraries},
    )


@contextlib.contextmanager
def _collecting_warnings() -> Iterator[list[str]]:
    """Yield a list that will have each warning once. The terminal gets them as well."""
    texts: list[str] = []
    try:
        with holding_warnings() as held:
            yield texts
    finally:
        for text, category in dict.fromkeys(held):
            texts += text.in_full if isinstance(text, HarmlessSummary) else [text]
            warn(text, category)


def _run(given: argparse.Namespace, model: Model, batch: atomic.Batch) -> Result | None:
    if not given.script.endswith(".npz"):
        with contextlib.suppress(NeedsNodes):
            return _run_script(given)
    if given.time is None and not model.protocol.steps:
        return None
    with contextlib.redirect_stdout(None):  # the page has a fuller description
        return runners.in_brian(given, batch)


def _run_script(given: argparse.Namespace) -> Result:
    settings = given.target, given.delivery, given.max_events, given.time_unit
    with engines("report", *settings) as engine, scripts.collecting_rarely():
        columns = recorded(given.record)
        request = RunRequest(
            engine, given.time, given.then, columns, shows_voltage=True, graphs=True
        )
        return run_as_requested(given.script, given.include, request, **scripts.options(given))


def _remarks(given: argparse.Namespace, result: Result | None) -> Iterator[str]:
    if given.no_run:
        yield "The model was not run, because of --no-run."
    elif result is None or not result.steps:
        buttons = (
            [choice.text for choice in result.controls.choices if choice.steps] if result else []
        )
        button = f" or --then {shlex.quote(buttons[0])}" if buttons else ""
        yield f"The script takes no step of its own, so there are no results; add --time T{button}."
    elif result.ended_at and given.time:
        yield f"The run was cut short by --time {given.time:g}."


def _result_pictures(result: Result) -> Iterator[tuple[str, Any]]:
    if result.graphs:
        yield "The script's own graphs", plot.script_graphs(result.graphs)
    if result.steps and (len(result.spikes.times) or result.traces.columns):
        shown = ["spikes"] if len(result.spikes.times) else []
        shown += ["recorded fields"] if result.traces.columns else []
        figure = plot.results(result.spikes, result.traces, result.model)
        yield " and ".join(shown).capitalize(), figure
