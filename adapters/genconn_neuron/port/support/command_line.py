"""Loads the port's parameters and data, and reads its command line."""

import argparse
import ast
import contextlib
import functools
import io
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

from genconn.port.runtime import parameter_file

from ...runtime import ranks
from ...runtime.errors import ModelError

FOLDER = Path(__file__).resolve().parent.parent  # of the port


def _as_given(name: str, value: Any, usual: Any, others: Any) -> Any:
    return int(value) if isinstance(usual, int) and value % 1 == 0 else value


@functools.cache
def names_that_follow(given: str) -> set[str]:
    """Return the names in parameters.py whose values derive from one of them, with its own."""
    found = {given, f"{given.lstrip('_')}_"}
    found.update(*(getattr(load_parameters(), "ALSO_SETS", {}).get(name, ()) for name in [*found]))
    for statement in ast.parse((FOLDER / "parameters.py").read_text("utf-8")).body:
        names = [node for node in ast.walk(statement) if isinstance(node, ast.Name)]
        if any(node.id in found for node in names if isinstance(node.ctx, ast.Load)):
            found.update(node.id for node in names if isinstance(node.ctx, ast.Store))
    return found


def load_parameters(**changes: float) -> SimpleNamespace:
    """Return the values in parameters.py, with some changed. Those that derive from them follow."""

    def is_parameter(value: Any) -> bool:
        return isinstance(value, int | float)

    path = FOLDER / "parameters.py"
    return parameter_file.changed_parameters(path, changes, is_parameter, _as_given)


@functools.cache
def load_data(beside: str) -> dict[str, Any]:
    """Return the arrays in the data.npz next to a file."""
    return dict(np.load(Path(beside).with_name("data.npz")))


def ends_of_steps(
    dt: float, amounts: Sequence[float], counts: Sequence[int] = (), resets: Sequence[int] = ()
) -> Any:
    """Return the times at which a script's ``step`` commands end, to the exact time step."""
    return parameter_file.steps_taken(dt, amounts, counts, resets) * dt


def read_command_line(
    words: Sequence[str] | None = None,
) -> tuple[SimpleNamespace, argparse.Namespace]:
    """Return the parameters as the command line has changed them, and its other options."""
    parser = parameter_file.command_line_parser()
    parser.add_argument("--coreneuron", action="store_true", help="simulate with CoreNEURON")
    parser.add_argument(
        "--lengthen-delays",
        action="store_true",
        help=(
            "lengthen delays between cells to at least two time steps, which a run on several MPI "
            "ranks needs"
        ),
    )
    with contextlib.ExitStack() as stack:
        if not ranks.is_first():  # every rank finds the same mistakes
            stack.enter_context(contextlib.redirect_stderr(io.StringIO()))
            stack.enter_context(contextlib.redirect_stdout(io.StringIO()))
        given = parser.parse_args(words)
        return parameter_file.parameters_from(parser, given, load_parameters), given


@contextlib.contextmanager
def errors_in_one_line() -> Iterator[None]:
    """End the program without a traceback if the model cannot be built or run."""
    try:
        with ranks.unguarded():
            yield
    except ModelError as error:
        if ranks.is_first():
            print(f"run.py: error: {error}", file=sys.stderr)
        sys.exit(2)
