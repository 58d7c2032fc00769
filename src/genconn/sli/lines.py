"""Run GENESIS wiring lines, as users have them, on positions instead of elements."""

import copy
import math
import re
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _check
from .._display import counted
from ..connections import Connections, concatenate
from ..elements.stream import RandomStream
from ..errors import GenconnError, warn
from ..positions import as_positions
from ..random import GenesisRNG, Seed, as_stream
from ..rules import catalogue
from ..scripting.limits import Limits
from ..scripting.outcomes import Stop
from ..scripting.report import Report
from ..scripting.running_script import RunningScript
from ..scripting.scalars import scan_float
from ..simulation.script_files import ScriptFiles
from .commands.synapses import wiring_options
from .commands.table import ALL
from .genesis import CommandTable, Genesis
from .language.command import Command
from .language.scanner import Scanner

Apply = Callable[[str, dict[str, Any]], None]
_OF_THE_STREAM = ("randseed", "setrand", "rand", "gaussian")
_BRACKETS = re.compile(r"\[([^\]]*)")
_RANGE = re.compile(r"(\d{1,18})(?:-(\d{1,18}))?", re.ASCII)


def run_commands(
    text: str | Iterable[str],
    sources: ArrayLike | Connections,
    destinations: ArrayLike | None = None,
    *,
    rng: Seed = None,
    variables: Mapping[str, Any] | None = None,
) -> Connections:
    """`genconn.run_commands`, for GENESIS's lines."""
    made = sources.copy() if isinstance(sources, Connections) else None
    ends: Any = sources, sources if destinations is None else destinations
    if made is not None:
        if destinations is not None:
            raise GenconnError(
                "run_commands: a connection list already has its destinations, so leave out that "
                "argument"
            )
        ends, shape = (made.source_positions, made.dest_positions), made.shape
    else:
        ends = (
            as_positions("run_commands: sources", ends[0]),
            as_positions("run_commands: destinations", ends[1]),
        )
        shape = len(ends[0]), len(ends[1])

    def apply(command: str, keywords: dict[str, Any]) -> None:
        nonlocal made
        if command in catalogue.DIMENSIONS:
            new = catalogue.pair_rule(command, ends[0], ends[1], keywords).build()
            made = new if made is None else concatenate([made, new])
        elif made is None:
            raise GenconnError(
                f"{command}: a connect command must come first, or you must pass a connection "
                "list instead of positions"
            )
        else:
            catalogue.edit(command, made, keywords)

    run_lines(text, apply, shape, rng, variables)
    if made is None:
        raise GenconnError(
            "run_commands: the lines contain no connect command, such as volumeconnect"
        )
    return made


def joined(text: str | Iterable[str]) -> str:
    lines = [text] if isinstance(text, str) else list(text)
    if not all(isinstance(line, str) for line in lines):
        raise _check.fail("run_commands: the commands", "text", text)
    return "\n".join(lines).replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")


def run_lines(
    text: str | Iterable[str],
    apply: Apply,
    shape: tuple[int, int],
    rng: Seed,
    variables: Mapping[str, Any] | None,
) -> None:
    """Pass each wiring line to ``apply``. ``shape`` counts the sources and the destinations."""
    script = joined(text)
    # A rehearsal finds mistakes in the text before anything is changed.
    rehearsal = _Lines(lambda command, keywords: None, shape, copy.deepcopy(rng))
    rehearsal.run(script, variables or {})
    for message in rehearsal.warnings.values():
        warn(message)
    with as_stream("run_commands", rng)._undone_on_error():
        _Lines(apply, shape, rng).run(script, variables or {})


class _Lines:
    """Runs wiring lines with a small command table, whose wiring commands go to ``apply``."""

    def __init__(self, apply: Apply, shape: tuple[int, int], rng: Seed) -> None:
        self._apply, self._rng = apply, rng
        self._sizes = {"source": shape[0], "destination": shape[1]}
        self.warnings: dict[str, str] = {}  # the first about each subject
        self._paths: dict[str, str] = {}
        self._uses: Counter[str] = Counter()

    def run(self, script: str, variables: Mapping[str, Any]) -> None:
        commands = {
            name: command
            for name, command in ALL.items()
            if command.is_quick or name in ("echo", "floatformat")
        }
        commands |= {name: Command(partial(self._draw, name)) for name in _OF_THE_STREAM}
        commands |= {name: Command(partial(self._wire, name)) for name in wiring_options.COMMANDS}
        limits = Limits(seconds=1e9)
        stream = RandomStream(self._rng if isinstance(self._rng, GenesisRNG) else None)
        files = ScriptFiles(Path.cwd(), [], limits.file_size)
        genesis = Genesis(
            RunningScript(limits, Report(True)), files, CommandTable(commands), stream
        )
        for name, value in variables.items():
            kind = "str" if isinstance(value, str) else "int" if isinstance(value, int) else "float"
            genesis.interpreter.assign(
                genesis.interpreter.declare(name, kind),
                value if kind != "float" else _check.number(name, value, _check.ANY),
            )
        genesis.interpreter.run(Scanner(script, "commands"))

    def _draw(self, name: str, genesis: Genesis, words: list[str]) -> Any:
        if self._rng is None:
            self._rng = genesis.stream.rng
        if not isinstance(self._rng, GenesisRNG):
            raise Stop(
                f"{name} needs GENESIS's random stream, not a keyed one; remove it, or use a "
                "GenesisRNG as rng (in genconn connect, --generator nr or sprng)"
            )
        if name == "randseed" and not words:
            raise Stop(
                "randseed without a seed gives a network that cannot be repeated; give it a seed"
            )
        return ALL[name].run(genesis, words)

    def _wire(self, command: str, genesis: Genesis, words: list[str]) -> int:
        paths, keywords = wiring_options.parse(command, words, partial(_number, command))
        connects = command in catalogue.DIMENSIONS
        ends = ("destination",) if command == "syndelay" else ("source", "destination")
        for end, path in zip(ends, paths, strict=False):
            if (
                command != "syndelay"
                and not path.startswith(("/", ".", "^"))
                and scan_float(path) is not None
            ):
                raise Stop(f"{command}: {path!r} is neither a path nor the value of an option")
            if self._paths.setdefault(end, path) != path:
                raise Stop(
                    f"{command} names the {end} {path}, but an earlier line named "
                    f"{self._paths[end]}; run the lines of each projection separately, or import "
                    "the whole script"
                )
            if warning := _check_path(command, end, path, self._sizes[end], connects):
                self.warnings.setdefault(end, warning)
        if len(paths) == 2 and (warning := _check_holes(command, keywords)):
            self.warnings.setdefault("holes", warning)
        rng = self._rng
        # A second command of one kind must not repeat the first one's numbers.
        if isinstance(rng, int | np.integer):
            kind = "connect" if connects else catalogue.FLAVOURS[command].column
            rng = int(rng) + (self._uses[kind] << 64)
            self._uses[kind] += 1
        self._apply(command, {**keywords, "rng": rng})
        return 0


def _most_elements(path: str) -> float:
    """Return how many elements a path can select at most. Without brackets, that is index 0."""
    most = 1.0
    for level in path.split("/"):
        name = level.partition("[")[0]
        brackets = _BRACKETS.findall(level)
        ranges = [found for text in brackets if (found := _RANGE.fullmatch(text))]
        if "#" in name or "?" in name or (brackets and not ranges):
            return math.inf
        most *= min((max(int(r[2] or r[1]) - int(r[1]) + 1, 0) for r in ranges), default=1)
    return most


def _check_path(command: str, end: str, path: str, size: int, connects: bool) -> str | None:
    """Refuse a path that selects fewer than ``size`` cells. Return a warning if it may do so.

    The lines run without an element tree, so the user must pass only the cells that a path selects.
    Only a command that ``connects`` is refused, because any other is right if the remaining cells
    have no synapses.
    """
    most = sum(_most_elements(part) for part in path.split(",") if part)
    has_selector = any(_BRACKETS.findall(path))
    if most == size or (most > size and not has_selector):
        return None
    applies = f"here paths are ignored, and the line applies to {counted(size, end)}"
    advice = "pass only the cells that the path selects, or leave the paths out"
    if most > size:
        return f"{command}: {path} may select only some cells in GENESIS, but {applies}; {advice}"
    selected = counted(int(most), "element")
    found = f"{command}: {path} selects at most {selected} in GENESIS, but {applies}; {advice}"
    if connects and has_selector:  # a plain name may be meant as a label for the population
        raise Stop(found)
    return found


def _check_holes(command: str, keywords: dict[str, Any]) -> str | None:
    """Return a warning if GENESIS would accept the line, but select nothing for lack of a mask."""
    unmasked = [end for end in ("source", "dest") if f"{end}mask" not in keywords]
    if not unmasked or any(f"{end}hole" not in keywords for end in unmasked):
        return None
    end = unmasked[0]
    return (
        f"{command}: with -{end}hole but no -{end}mask, GENESIS makes no synapses, but here all "
        f"cells outside the hole are selected; add a -{end}mask to get the same result in both"
    )


def _number(command: str, text: str) -> float:
    try:
        return float(text.replace("_", "?"))
    except ValueError:
        raise Stop(f"{command}: {text!r} is not a number") from None
