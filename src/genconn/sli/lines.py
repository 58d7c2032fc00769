"""Run GENESIS wiring lines, as users have them, on positions instead of elements."""

import copy
from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from .. import _check
from ..connections import Connections, concatenate
from ..elements.stream import RandomStream
from ..errors import GenconnError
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
            raise GenconnError("run_commands: a list has its own destinations")
        ends = made.source_positions, made.dest_positions

    def apply(command: str, keywords: dict[str, Any]) -> None:
        nonlocal made
        if command in catalogue.DIMENSIONS:
            new = catalogue.pair_rule(command, ends[0], ends[1], keywords).build()
            made = new if made is None else concatenate([made, new])
        elif made is None:
            raise GenconnError(f"{command}: a connect command must come first")
        else:
            catalogue.edit(command, made, keywords)

    run_lines(text, apply, rng, variables)
    if made is None:
        raise GenconnError("run_commands: there is no connect command")
    return made


def joined(text: str | Iterable[str]) -> str:
    lines = [text] if isinstance(text, str) else list(text)
    if not all(isinstance(line, str) for line in lines):
        raise _check.fail("run_commands: the commands", "text", text)
    return "\n".join(lines).replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff")


def run_lines(
    text: str | Iterable[str], apply: Apply, rng: Seed, variables: Mapping[str, Any] | None
) -> None:
    script = joined(text)
    # A rehearsal finds mistakes in the text before anything is changed.
    _Lines(lambda command, keywords: None, copy.deepcopy(rng)).run(script, variables or {})
    with as_stream("run_commands", rng)._undone_on_error():
        _Lines(apply, rng).run(script, variables or {})


class _Lines:
    """Runs wiring lines with a small command table, whose wiring commands go to ``apply``."""

    def __init__(self, apply: Apply, rng: Seed) -> None:
        self._apply, self._rng = apply, rng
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
            raise Stop(f"{name} needs GENESIS's own random stream, not a keyed one")
        if name == "randseed" and not words:
            raise Stop("a bare randseed cannot be repeated; give it a seed")
        return ALL[name].run(genesis, words)

    def _wire(self, command: str, genesis: Genesis, words: list[str]) -> int:
        paths, keywords = wiring_options.parse(command, words, partial(_number, command))
        for end, path in zip(
            ("destination",) if command == "syndelay" else ("source", "destination"),
            paths,
            strict=False,
        ):
            if (
                command != "syndelay"
                and not path.startswith(("/", ".", "^"))
                and scan_float(path) is not None
            ):
                raise Stop(f"{command}: {path!r} is neither a path nor the value of an option")
            if self._paths.setdefault(end, path) != path:
                raise Stop(
                    f"{command} names the {end} {path}, but an earlier line named "
                    f"{self._paths[end]}; "
                    "run the lines of each projection apart, or import the whole script"
                )
        rng = self._rng
        if isinstance(
            rng, int
        ):  # a second command of one kind must not repeat the first one's numbers
            kind = (
                "connect" if command in catalogue.DIMENSIONS else catalogue.FLAVOURS[command].column
            )
            rng += self._uses[kind] << 64
            self._uses[kind] += 1
        self._apply(command, {**keywords, "rng": rng})
        return 0


def _number(command: str, text: str) -> float:
    try:
        return float(text.replace("_", "?"))
    except ValueError:
        raise Stop(f"{command}: {text!r} is not a number") from None
