"""Loads a port's parameters, with any changes, and reads its command line."""

import argparse
import atexit
import difflib
import functools
import math
import re
import shutil
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import brian2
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


def _is_parameter(value: Any) -> bool:
    is_number = isinstance(value, int | float | brian2.Quantity) and np.ndim(value) == 0
    return is_number and not isinstance(value, brian2.Unit)


def is_used_in_the_port(name: str) -> bool:
    """Return whether a name stands in the port's code anywhere but where it gets its value."""
    own = Path(__file__)
    texts = (x.read_text("utf-8") for x in own.parent.glob("*.py") if x != own)
    return len(re.findall(rf"\b{re.escape(name)}\b", "\n".join(texts))) > 1


def _with_unit(name: str, value: Any, usual: Any, script_units: Sequence[Any]) -> Any:
    """Return a parameter's new value. A plain number is taken to be in the script's units."""
    dimensions = brian2.get_dimensions(usual)
    if np.ndim(value) or isinstance(value, dict):
        raise ValueError(f"{name} takes one number, since it is a variable of the script")
    if not brian2.is_dimensionless(value):
        if not brian2.have_same_dimensions(value, usual):
            raise ValueError(f"{name} needs the unit of {usual!r}, but was given {value!r}")
        return value
    if dimensions.is_dimensionless:
        return int(value) if isinstance(usual, int) and value % 1 == 0 else value
    kg, s, amp = map(dimensions.get_dimension, ("kg", "s", "A"))
    powers = 2 * kg + amp, s + 3 * kg, kg + amp  # of the units of voltage, time and conductance
    size = math.prod(float(unit) ** n for unit, n in zip(script_units, powers, strict=True))
    return brian2.Quantity(value * size, dim=dimensions)


def load_parameters(beside: str, /, **changes: Any) -> SimpleNamespace:
    """Return the values in the parameters.py that lies beside a file, with some of them changed.

    Values that derive from a changed one follow it. A plain number is in the script's units.
    """
    path = Path(beside).resolve().with_name("parameters.py")
    usual = _run_parameters(path, {})
    names = [name for name, value in usual.items() if _is_parameter(value)]
    imported = sys.modules.get("parameters")
    if imported and Path(imported.__file__ or "").resolve() == path:  # it may have been assigned to
        assigned = {name: getattr(imported, name, usual[name]) for name in names}
        changes = {n: x for n, x in assigned.items() if repr(x) != repr(usual[n])} | changes
    pinned = {}
    for given, value in changes.items():
        name = given if given in names else f"{given.lstrip('_')}_"
        if given in usual.get("FIXED", ()):
            raise ValueError(f"this port cannot follow {given}, because {usual['FIXED'][given]}")
        if name not in names or not (name in _ALWAYS_USED or is_used_in_the_port(name)):
            near = " or ".join(difflib.get_close_matches(given, set(names) - {name}, 2))
            raise ValueError(
                f"this port cannot follow {given}: it is not a number in parameters.py that the "
                "model depends on. The cells' own values are in values() in their modules."
                + (f" Did you mean {near}?" if near else "")
            )
        if given in usual.get("WHOLE_NUMBERS", ()) and value % 1:
            raise ValueError(f"{given} is an int in the script, and cannot be {value}")
        for each in (name, *usual.get("ALSO_SETS", {}).get(name, ())):
            if each == name or each not in changes:
                pinned[each] = _with_unit(given, value, usual[each], usual["SCRIPT_UNITS"])
    try:
        values = _run_parameters(path, pinned)
    except ArithmeticError as error:
        raise ValueError(f"parameters.py cannot take these values: {error}") from None
    for name, value in values.items():
        is_a_size = name in ("GENESIS_DT", "DURATION") or name.endswith(("_GRID", "_COUNT"))
        if is_a_size and not np.min(np.asarray(value)) > 0 and np.min(np.asarray(usual[name])) > 0:
            raise ValueError(f"{name} must be above 0, but these values make it {value}")
    for condition, holds in values.get("CONDITIONS", {}).items():
        if not holds:
            raise ValueError(f"this port can follow the script only as long as {condition}")
    return SimpleNamespace(**values)


def select(p: SimpleNamespace, names: Iterable[str]) -> dict[str, Any]:
    """Return some parameters as keyword arguments."""
    return {name: getattr(p, name) for name in names}


@functools.cache
def load_data(beside: str) -> dict[str, Any]:
    """Return the arrays in the data.npz that lies beside a file. They are in SI."""
    return dict(np.load(Path(beside).with_name("data.npz")))


def read_command_line(beside: str, words: Sequence[str] | None = None) -> SimpleNamespace:
    """Return the parameters, as ``[T] [--set NAME=VALUE ...] [--seed N]`` has changed them."""
    parser = argparse.ArgumentParser(
        description="Run the model. Numbers are in the script's units."
    )
    parser.add_argument("time", nargs="?", type=float, metavar="T", help="how long to run")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help="change a value of parameters.py, and all that derive from it; may be repeated",
    )
    parser.add_argument("--seed", type=int, metavar="N", help="replace the script's bare randseed")
    given = parser.parse_args(words)
    changes: dict[str, Any] = {} if given.time is None else {"DURATION": given.time}
    try:
        for name, _, text in (setting.partition("=") for setting in given.set):
            if name == "DURATION" and given.time is not None:
                raise ValueError("T and DURATION are the same; give one of them")
            changes[name] = _finite(name, text)
        if given.time is not None and not 0 < given.time < math.inf:
            raise ValueError(f"T must be a time above 0, but is {given.time}")
        usual = load_parameters(beside)
        if given.seed is not None and "--seed" in getattr(usual, "FIXED", ()):
            changes["--seed"] = given.seed  # which is refused, with the reason
        elif given.seed is not None and hasattr(usual, "clock_seed"):
            changes["clock_seed"] = given.seed
        elif given.seed is not None:
            said = "the script has no bare randseed, so --seed changes only noise that Brian2 draws"
            print(f"warning: {said}", file=sys.stderr)
        p = load_parameters(beside, **changes)
    except ValueError as error:
        parser.exit(2, f"{parser.prog}: error: {error}\n")
    if given.seed is not None:
        p.NOISE_SEED = given.seed % 2**32
    if getattr(p, "KNOWN_UNTIL", p.DURATION) + p.GENESIS_DT / 2 < p.DURATION:
        said = f"what the script sets is known only until {p.KNOWN_UNTIL}"
        print(f"warning: {said}; see README.md", file=sys.stderr)
    return p


def _finite(name: str, text: str) -> float:
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise ValueError(f"this port cannot set {name} to {text!r}; --set takes NAME=NUMBER")


def ends_of_steps(
    dt: Any, amounts: Sequence[Any], time_unit: Any, resets: Sequence[int] = ()
) -> Any:
    """Return the times at which a script's ``step`` commands end, to the very step.

    Each amount is a duration or a number of steps. A reset comes before the commands at ``resets``.
    GENESIS adds its time up, and compares it with a duration in single precision.
    """
    step, now, counts = float(f"{dt / time_unit:.12g}"), 0.0, []
    for k, amount in enumerate(amounts):
        now = 0.0 if k in resets else now
        is_count = brian2.is_dimensionless(amount)
        most = int(amount + 1e-6) if is_count else int(amount / dt * 1.001) + 2
        times = np.add.accumulate([now, *[step] * max(most, 1)])[1:]
        if not is_count:
            elapsed = times - float(np.float32(now))
            times = times[: 1 + np.searchsorted(elapsed, float(np.float32(amount / time_unit)))]
        now = times[-1]
        counts.append(len(times))
    return np.cumsum(counts) * dt


def temporary_folder() -> str:
    """Return a folder to compile in, which no other run shares and which is deleted at the end."""
    folder = tempfile.mkdtemp(prefix="brian2-")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder
