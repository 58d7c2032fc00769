"""Runs a port's parameters.py with some of its values changed. It needs no simulator."""

import argparse
import difflib
import math
import re
import sys
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np

_ALWAYS_USED = "DURATION", "NOISE_SEED"


class _Pinned(dict[str, Any]):
    """The variables of parameters.py as it runs. An assignment to a changed one is overruled."""

    def __init__(self, changes: Mapping[str, Any]) -> None:
        self.changes = changes

    def __setitem__(self, name: str, value: Any) -> None:
        super().__setitem__(name, self.changes.get(name, value))


def _run_parameters(path: Path, changes: Mapping[str, Any]) -> dict[str, Any]:
    variables = _Pinned(changes)
    exec(compile(path.read_text("utf-8"), path, "exec"), {}, variables)
    return dict(variables)


def is_used_in_the_port(name: str, folder: Path = Path(__file__).parent) -> bool:
    """Return whether the port's code uses a name anywhere but in its assignment."""
    texts = (x.read_text("utf-8") for x in folder.glob("*.py") if x.name != "support.py")
    return len(re.findall(rf"\b{re.escape(name)}\b", "\n".join(texts))) > 1


def changed_parameters(
    path: Path,
    changes: dict[str, Any],
    is_parameter: Callable[[Any], bool],
    converted: Callable[[str, Any, Any, Mapping[str, Any]], Any],
) -> SimpleNamespace:
    """Return the values in a parameters.py. Those that derive from a changed one follow it.

    ``converted`` receives a name, its new and its usual value, and all the usual values. It returns
    the value that the variable is to have.
    """
    usual = _run_parameters(path, {})
    names = [name for name, value in usual.items() if is_parameter(value)]
    imported = sys.modules.get("parameters")
    if imported and Path(imported.__file__ or "").resolve() == path:  # it may have been assigned to
        assigned = {name: getattr(imported, name, usual[name]) for name in names}
        changes = {n: x for n, x in assigned.items() if repr(x) != repr(usual[n])} | changes
    pinned = {}
    for given, value in changes.items():
        name = given if given in names else f"{given.lstrip('_')}_"
        if given in usual.get("FIXED", ()):
            option = "--seed N" if given == "--seed" else f"--set {given}=VALUE"
            raise ValueError(
                f"this port cannot change {given}, because {usual['FIXED'][given]}; run genconn "
                f"port again with {option}"
            )
        if name not in names or not (
            name in _ALWAYS_USED or is_used_in_the_port(name, path.parent)
        ):
            near = " or ".join(difflib.get_close_matches(given, set(names) - {name}, 2))
            raise ValueError(
                (
                    f"this port cannot change {given}: it is not a number in parameters.py that "
                    "the model depends on. The cells' other values are in their modules. If it is "
                    "a variable of the script, run genconn port again with --set."
                )
                + (f" Did you mean {near}?" if near else "")
            )
        if np.ndim(value) or isinstance(value, dict):
            raise ValueError(f"{given} takes one number, since it is a variable of the script")
        if given in usual.get("WHOLE_NUMBERS", ()) and value % 1:
            raise ValueError(f"{given} is an int in the script, and cannot be {value}")
        for each in (name, *usual.get("ALSO_SETS", {}).get(name, ())):
            if each == name or each not in changes:
                pinned[each] = converted(given, value, usual[each], usual)
    try:
        values = _run_parameters(path, pinned)
    except ArithmeticError as error:
        raise ValueError(f"parameters.py cannot be computed with these values: {error}") from None
    for name, value in values.items():
        is_a_size = name in ("GENESIS_DT", "DURATION") or name.endswith(("_GRID", "_COUNT"))
        if is_a_size and not np.min(np.asarray(value)) > 0 and np.min(np.asarray(usual[name])) > 0:
            raise ValueError(f"{name} must be above 0, but these values make it {value}")
    for condition, holds in values.get("CONDITIONS", {}).items():
        if not holds:
            raise ValueError(
                f"this port matches the script only as long as {condition}; for other values, run "
                "genconn port again with --set"
            )
    return SimpleNamespace(**values)


def command_line_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        description="Run the model. Numbers are in the script's units."
    )
    parser.add_argument(
        "time",
        nargs="?",
        type=float,
        metavar="T",
        help="how long to simulate (default: DURATION in parameters.py)",
    )
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a variable of parameters.py, and the values computed from it; may be repeated",
    )
    parser.add_argument(
        "--seed",
        type=int,
        metavar="N",
        help="the random seed, if the script takes its seed from the clock",
    )
    return parser


def parameters_from(
    parser: argparse.ArgumentParser, given: argparse.Namespace, load: Callable[..., SimpleNamespace]
) -> SimpleNamespace:
    """Return the parameters as a command line changes them, or end with the parser's error."""
    changes: dict[str, Any] = {} if given.time is None else {"DURATION": given.time}
    try:
        for name, _, text in (setting.partition("=") for setting in given.set):
            if name == "DURATION" and given.time is not None:
                raise ValueError("T and DURATION both set the duration; give only one of them")
            changes[name] = _finite(name, text)
        if given.time is not None and not 0 < given.time < math.inf:
            raise ValueError(f"T must be a time above 0, but is {given.time}")
        usual = load()
        if given.seed is not None and "--seed" in getattr(usual, "FIXED", ()):
            changes["--seed"] = given.seed  # which is refused, with the reason
        elif given.seed is not None and hasattr(usual, "clock_seed"):
            changes["clock_seed"] = given.seed
        elif given.seed is not None:
            said = (
                "the script does not take its seed from the clock, so --seed changes only the "
                "noise that the simulator itself draws"
            )
            print(f"warning: {said}", file=sys.stderr)
        p = load(**changes)
    except ValueError as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
    if given.seed is not None:
        p.NOISE_SEED = given.seed % 2**32
    if getattr(p, "KNOWN_UNTIL", p.DURATION) + p.GENESIS_DT / 2 < p.DURATION:
        said = (
            f"the script's protocol is known only until {p.KNOWN_UNTIL}, so its settings stay "
            "unchanged after that"
        )
        print(f"warning: {said}; see README.md", file=sys.stderr)
    return p


def _finite(name: str, text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ValueError(f"this port cannot set {name} to {text!r}; --set takes NAME=NUMBER")


def steps_taken(
    dt: float, amounts: Sequence[float], counts: Sequence[int] = (), resets: Sequence[int] = ()
) -> Any:
    """Return how many steps a script has taken at the end of each of its ``step`` commands.

    The amounts at the places ``counts`` are numbers of steps, and the others are durations. A reset
    comes before the commands at ``resets``. GENESIS adds its time up, and compares it with a
    duration in single precision.
    """
    step, now, taken = float(f"{dt:.12g}"), 0.0, []
    for k, amount in enumerate(amounts):
        now = 0.0 if k in resets else now
        most = int(amount + 1e-6) if k in counts else int(amount / dt * 1.001) + 2
        times = np.add.accumulate([now, *[step] * max(most, 1)])[1:]
        if k not in counts:
            elapsed = times - float(np.float32(now))
            times = times[: 1 + np.searchsorted(elapsed, float(np.float32(amount)))]
        now = times[-1]
        taken.append(len(times))
    return np.cumsum(taken)
