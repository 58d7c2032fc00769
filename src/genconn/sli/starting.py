"""Check the options that every use of a script takes, and start a `Genesis` with them."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from .. import _check
from .._display import counted
from ..archives.relocation import Relocation
from ..elements.stream import RandomStream
from ..errors import GenconnError, did_you_mean
from ..io.runs import script_files
from ..object_types.kinds import CONSTANTS
from ..scripting.garbage import collecting_less
from ..scripting.limits import Limits
from ..scripting.report import Report
from ..scripting.running_script import RunningScript
from ..simulation.progress import ProgressDisplay
from ..simulation.script_files import ScriptFiles
from .genesis import CommandTable, Genesis
from .language.interpreter import Interpreter
from .language.syntax import Global
from .pgenesis.node import Node

# The fields of `ScriptStart` that a user gives by keyword.
USER_OPTIONS = frozenset(
    (
        "variables",
        "seed",
        "strict",
        "limits",
        "cwd",
        "group_numbered",
        "arguments",
        "archive",
        "remap",
    )
)


def check_then(caller: str, then: object) -> None:
    if not isinstance(then, str):
        raise _check.fail(f"{caller}: then", "script text", then)


@dataclass
class ScriptStart:
    """A script and the user's options for it, which `import_script` describes.

    It makes the `Genesis` that runs the script, and one more for each further node of PGENESIS.
    Afterwards, ``notes`` has the warnings and the counts of the ignored commands.
    """

    path: str | os.PathLike[str]
    include: Sequence[str | os.PathLike[str]]
    variables: Mapping[str, Any] | None = None
    seed: int | None = None
    strict: bool = False
    limits: Limits | None = None
    cwd: str | os.PathLike[str] | None = None
    group_numbered: bool = False
    arguments: Sequence[Any] = ()
    archive: str | os.PathLike[str] | None = None
    remap: Mapping[str, str | os.PathLike[str]] | None = None
    files: type[ScriptFiles] = ScriptFiles
    make_interpreter: Callable[..., Interpreter] = Interpreter

    def __post_init__(self) -> None:
        self.script = Path(os.path.abspath(self.path))
        self.progress = ProgressDisplay()
        self.notes: dict[str, Any] = {}
        script_files.require_script(self.path)
        if not os.path.isfile(self.script):
            raise GenconnError(f"cannot read {self.path}: no such file")
        if isinstance(self.include, str | os.PathLike):
            self.include = [self.include]
        self.include = list(self.include)
        for folder in self.include:
            if not os.path.isdir(folder):
                raise GenconnError(f"the include folder {folder} does not exist")
        if self.cwd is not None and not os.path.isdir(self.cwd):
            raise GenconnError(f"the working folder {self.cwd} does not exist")
        self.group_numbered = _check.flag("import_script: group_numbered", self.group_numbered)
        if isinstance(self.arguments, str) or not isinstance(self.arguments, Iterable):
            raise _check.fail("import_script: arguments", "a list of words", self.arguments)
        self.arguments = [str(word) for word in self.arguments]
        self._relocation = Relocation.checked(self.archive, self.remap)
        # A later import, as for a port, must find the same files from any working folder.
        self.archive = None if self.archive is None else os.path.abspath(self.archive)
        self.remap = {str(old): new for old, new in self._relocation.remap.items()}
        if self.seed is not None:
            self.seed = _check.whole("import_script: seed", self.seed, -(2**31), 2**31 - 1)

    def _genesis(self, table: CommandTable, report: Report) -> Genesis:
        limits = self.limits or Limits()
        # What lies in the user's current folder has nothing to do with an archive.
        working = Path(os.path.abspath(self.cwd or (self.script.parent if self.archive else ".")))
        files = self.files(
            self.script.parent, list(map(str, self.include)), limits.file_size, working
        )
        if self.cwd is not None:
            files.environment["PWD"] = str(working)
        stream = RandomStream(clock_seed=self.seed)
        script = RunningScript(limits, report)
        files.relocation = replace(
            self._relocation,
            note=script.note,
            note_each=lambda text: report.note_once(script.where, text),
        )
        genesis = Genesis(script, files, table, stream, self.group_numbered, self.make_interpreter)
        genesis.script.show_progress = partial(self._show_progress, genesis)
        genesis.interpreter.script_arguments = list(self.arguments)
        genesis.interpreter.pins = {
            name: str(value) for name, value in (self.variables or {}).items()
        }
        for name, number in CONSTANTS.items():
            genesis.interpreter.assign(genesis.interpreter.declare(name, "int"), number)
        return genesis

    def _show_progress(self, genesis: Genesis) -> None:
        self.progress.show(
            f"{counted(len(genesis.tree.synapses), 'synapse')}, at {genesis.script.where}"
        )

    def peer_of(self, first: Node) -> Node:
        """Nodes share the file system, the clock and the time limit."""
        table = replace(first.genesis.table, commands=first.genesis.interpreter.commands)
        peer = self._genesis(table, first.script.report.for_peer())
        peer.files.share_with(first.genesis.files)
        peer.stream.clock_owner = first.genesis.stream
        peer.script.deadline = first.script.deadline
        return Node(peer, first.launch)

    @contextlib.contextmanager
    def running(self, table: CommandTable, report: Report) -> Iterator[Genesis]:
        """Make the first GENESIS, and give its warnings when the script is over."""
        genesis = self._genesis(table, report)
        try:
            with collecting_less():
                yield genesis
        finally:
            self.progress.clear()
            warnings = report.emit()
        self.notes = {
            "script": self.script.name,
            **report.notes_on_ignored(),
            "warnings": warnings,
        }
        if self.seed is None and genesis.stream.clock_was_read:
            self.notes["clock_seed"] = genesis.stream.clock_seed

    def check_use(self, genesis: Genesis, *peers: Genesis) -> None:
        """Object to a variable, a seed or arguments of the user's that the script never used."""
        for name in genesis.interpreter.pins:
            if not any(
                getattr(h.interpreter.symbols.get(name), "pinned", False) for h in (genesis, *peers)
            ):
                hint = did_you_mean(
                    name, set(genesis.interpreter.names_of(Global)) - set(CONSTANTS)
                )
                raise GenconnError(
                    f"{self.script.name} declares no global variable {name!r}; {hint}"
                )
        if self.seed is not None and not genesis.stream.clock_was_read:
            genesis.script.note(
                "--seed (seed=) has no effect, because the script never calls randseed without a "
                "number"
            )
        if self.arguments and not genesis.interpreter.has_read_script_arguments:
            genesis.script.note(
                "the script's arguments have no effect, because it never reads argv or $1"
            )
